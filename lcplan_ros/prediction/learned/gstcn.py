"""The graph-based spatial-temporal convolutional network of Sheng et al. (2023), section IV-B."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.prediction.learned.crowd import STEPS, Crowd, advance, replay, starts_of
from lcplan_ros.prediction.learned.graph import FEATURES, describe_into
from lcplan_ros.prediction.learned.layers import (
    GRU_SCRATCH,
    Cell,
    Dense,
    Weights,
    apply,
    cell_of,
    dense_of,
    padded,
    update_gru,
    widened,
)
from lcplan_ros.prediction.learned.weights import Shapes, cell_shapes, dense_shapes
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.scene import PAST

WIDE, HIDDEN, ACTIONS = 48, 32, 8
WINDOW, STRIDE = 3, 2  # of the temporal convolution, in ticks
SCRATCH = GRU_SCRATCH * HIDDEN  # rows


class Half(NamedTuple):
    """The encoder or the decoder: two layers and a GRU."""

    first: Dense
    second: Dense
    memory: Cell


class Gstcn:
    SHAPES: Shapes = {
        **dense_shapes("spatial", FEATURES, HIDDEN),
        **dense_shapes("temporal", WINDOW * HIDDEN, HIDDEN),
        **cell_shapes("encoder", HIDDEN, HIDDEN, gates=3),
        **dense_shapes("graph", FEATURES, WIDE),
        **dense_shapes("message", WIDE, HIDDEN),
        **cell_shapes("decoder", HIDDEN, HIDDEN, gates=3),
        **dense_shapes("head", HIDDEN, ACTIONS),
    }

    def __init__(self, weights: Weights) -> None:
        spatial, temporal, graph, message = (
            dense_of(weights, name, relu=True) for name in ("spatial", "temporal", "graph", "message")
        )
        self._encoder = Half(spatial, temporal, cell_of(weights, "encoder"))
        self._decoder = Half(graph, message, cell_of(weights, "decoder"))
        self._head = dense_of(weights, "head")

    def encode(self, crowd: Crowd) -> Floats32:
        """Return what the past says of each car, as (features, scenes * cars)."""
        count = len(crowd.now) * crowd.cars
        hidden = np.zeros((HIDDEN, padded(count)), np.float32)
        rows = np.empty((SCRATCH + PAST * HIDDEN, padded(count)), np.float32)
        _encode(self._encoder, replay(crowd), crowd.lanes, crowd.cars, hidden, rows)
        return hidden[:, :count]

    def decode(self, crowd: Crowd, code: Floats32, paths: Floats32) -> Floats32:
        hidden = widened(np.concatenate([code] * (len(paths) // len(crowd.now)), axis=1))
        nodes, forecasts = starts_of(crowd, paths)
        rows = np.empty((SCRATCH + WIDE, hidden.shape[1]), np.float32)
        _decode(self._decoder, self._head, nodes, crowd.lanes, paths, hidden, rows, forecasts)
        return forecasts


@kernel
def _encode(net: Half, frames: Records, lanes: Floats32, cars: int, hidden: Floats32, rows: Floats32) -> None:
    scenes, features, ticks = len(frames) // PAST, rows[:FEATURES], rows[SCRATCH:]
    for k in range(PAST):
        describe_into(frames[k * scenes : (k + 1) * scenes], lanes, cars, features)
        apply(net.first, features, ticks[k * HIDDEN :])
    for k in range(0, PAST - WINDOW + 1, STRIDE):
        window = ticks[k * HIDDEN : (k + WINDOW) * HIDDEN]
        update_gru(net.second, net.memory, window, hidden, rows)


@kernel
def _decode(
    net: Half,
    head: Dense,
    nodes: Records,
    lanes: Floats32,
    paths: Floats32,
    hidden: Floats32,
    rows: Floats32,
    forecasts: Floats32,
) -> None:
    for step in range(STEPS):
        describe_into(nodes, lanes, forecasts.shape[1], rows[:FEATURES])
        apply(net.first, rows[:FEATURES], rows[SCRATCH:])
        update_gru(net.second, net.memory, rows[SCRATCH:], hidden, rows)
        apply(head, hidden, rows)
        advance(nodes, rows, paths, step, forecasts)
