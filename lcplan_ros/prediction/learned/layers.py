"""Network layers in float32, with torch's arithmetic and parameter names.

Activations are (features, columns): the batch is the contiguous axis, so the loops vectorise. The columns
are `padded`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel, routine
from lcplan_ros.prediction.learned.product import LANES, ROWS, tile
from lcplan_ros.world.arrays import Floats32

Weights = Mapping[str, Floats32]
F = np.float32
GRU_SCRATCH = 6  # rows for each of the hidden state: three gates, from the input and from that state


def padded(columns: int) -> int:
    return -(-columns // LANES) * LANES


def widened(values: Floats32) -> Floats32:
    """Return a contiguous copy with padded columns."""
    wide = np.zeros((len(values), padded(values.shape[1])), F)
    wide[:, : values.shape[1]] = values
    return wide


class Dense(NamedTuple):
    weight: Floats32
    bias: Floats32
    floor: F

    def __call__(self, x: Floats32) -> Floats32:
        out = np.empty((len(self.bias), x.shape[1]), F)
        _apply(self, x, out)
        return out


class Cell(NamedTuple):
    """A GRU's or an LSTM's gates: what they take from the input, and from the hidden state."""

    given: Dense
    kept: Dense


def dense_of(weights: Weights, name: str, suffix: str = "", relu: bool = False) -> Dense:
    weight, bias = (np.array(weights[f"{name}.{part}{suffix}"], F, order="C") for part in ("weight", "bias"))
    return Dense(weight, bias, F(0.0 if relu else -np.inf))


def cell_of(weights: Weights, name: str) -> Cell:
    return Cell(dense_of(weights, name, "_ih"), dense_of(weights, name, "_hh"))


def update_lstm(gates: Cell, x: Floats32, hidden: Floats32, cell: Floats32) -> None:
    _lstm(gates.given(x), gates.kept(hidden), hidden, cell)


@routine
def apply(layer: Dense, x: Floats32, out: Floats32) -> None:
    """Write a layer's output into the first rows of `out`."""
    rows, columns = len(layer.bias), x.shape[1]
    if len(x) != layer.weight.shape[1] or len(out) < rows or out.shape[1] != columns:
        raise ValueError("a layer's shapes do not match")
    if rows % ROWS or columns % LANES:
        raise ValueError("a layer's shapes are not whole tiles")
    for column in range(0, columns, LANES):
        for row in range(0, rows, ROWS):
            tile(layer.weight, layer.bias, layer.floor, x, out, row, column)


@kernel
def _apply(layer: Dense, x: Floats32, out: Floats32) -> None:
    apply(layer, x, out)


@inline
def _tanh(value: F) -> F:
    """Lambert's continued fraction: within 1e-4, and unlike the library's it vectorises."""
    x = min(max(value, F(-4.97)), F(4.97))
    xx = x * x
    above = x * (F(135135.0) + xx * (F(17325.0) + xx * (F(378.0) + xx)))
    return above / (F(135135.0) + xx * (F(62370.0) + xx * (F(3150.0) + xx * F(28.0))))


@inline
def _sigmoid(value: F) -> F:
    return F(0.5) + F(0.5) * _tanh(F(0.5) * value)


@routine
def update_gru(layer: Dense, gates: Cell, x: Floats32, hidden: Floats32, scratch: Floats32) -> None:
    """Put x through a layer and into a GRU. `scratch` needs GRU_SCRATCH rows for each of `hidden`."""
    size = len(hidden)
    given, kept = scratch[: 3 * size], scratch[3 * size :]
    apply(layer, x, kept)
    apply(gates.given, kept[: len(layer.bias)], given)
    apply(gates.kept, hidden, kept)
    for i in range(size):
        state, given_reset, kept_reset = hidden[i], given[i], kept[i]
        given_keep, kept_keep = given[size + i], kept[size + i]
        given_new, kept_new = given[2 * size + i], kept[2 * size + i]
        for n in range(len(state)):
            new = _tanh(given_new[n] + _sigmoid(given_reset[n] + kept_reset[n]) * kept_new[n])
            state[n] = new + _sigmoid(given_keep[n] + kept_keep[n]) * (state[n] - new)


@kernel
def _lstm(gates: Floats32, kept: Floats32, hidden: Floats32, cell: Floats32) -> None:
    size = len(hidden)
    for i in range(4 * size):
        gate, more = gates[i], kept[i]
        for n in range(len(gate)):
            gate[n] += more[n]
    for i in range(size):
        admit, keep, new, show = gates[i], gates[size + i], gates[2 * size + i], gates[3 * size + i]
        memory, state = cell[i], hidden[i]
        for n in range(len(state)):
            memory[n] = _sigmoid(keep[n]) * memory[n] + _sigmoid(admit[n]) * _tanh(new[n])
            state[n] = _sigmoid(show[n]) * _tanh(memory[n])
