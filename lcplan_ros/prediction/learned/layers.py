"""Network layers in float32, with torch's arithmetic and parameter names.

Activations are (features, columns): the batch is the contiguous axis, so the loops vectorise.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lcplan_ros.world.arrays import Floats32
from lcplan_ros.world.jit import inline, kernel

Weights = Mapping[str, Floats32]
F = np.float32
LANES = 16  # columns are a multiple of this


def padded(columns: int) -> int:
    return -(-columns // LANES) * LANES


def widened(values: Floats32) -> Floats32:
    """Return a contiguous copy with padded columns."""
    wide = np.zeros((len(values), padded(values.shape[1])), F)
    wide[:, : values.shape[1]] = values
    return wide


class Dense:
    def __init__(self, weights: Weights, name: str, suffix: str = "", relu: bool = False) -> None:
        self._weight, self._bias = weights[f"{name}.weight{suffix}"], weights[f"{name}.bias{suffix}"]
        self._floor = F(0.0 if relu else -np.inf)

    def __call__(self, x: Floats32) -> Floats32:
        out: Floats32 = self._weight.dot(x)
        _activate(self._bias, self._floor, out)
        return out


class GruCell:
    def __init__(self, weights: Weights, name: str) -> None:
        self._input, self._hidden = Dense(weights, name, "_ih"), Dense(weights, name, "_hh")

    def update(self, x: Floats32, hidden: Floats32) -> None:
        _gru(self._input(x), self._hidden(hidden), hidden)


class LstmCell:
    def __init__(self, weights: Weights, name: str) -> None:
        self._input, self._hidden = Dense(weights, name, "_ih"), Dense(weights, name, "_hh")

    def update(self, x: Floats32, hidden: Floats32, cell: Floats32) -> None:
        _lstm(self._input(x), self._hidden(hidden), hidden, cell)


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


@kernel
def _activate(bias: Floats32, floor: F, out: Floats32) -> None:
    for i in range(len(out)):
        row, shift = out[i], bias[i]
        for n in range(len(row)):
            value = row[n] + shift
            row[n] = floor if value < floor else value


@kernel
def _gru(given: Floats32, kept: Floats32, hidden: Floats32) -> None:
    size = len(hidden)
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
