"""The graph-based spatial-temporal convolutional network of Sheng et al. (2023), section IV-B."""

from __future__ import annotations

import numpy as np

from lcplan_ros.prediction.learned.crowd import Crowd, replay, roll_out
from lcplan_ros.prediction.learned.graph import FEATURES, describe
from lcplan_ros.prediction.learned.layers import Dense, GruCell, Weights, padded, widened
from lcplan_ros.prediction.learned.weights import Shapes, cell_shapes, dense_shapes
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.scene import PAST

WIDE, HIDDEN, ACTIONS = 48, 32, 8
WINDOW, STRIDE = 3, 2  # of the temporal convolution, in ticks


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
        self._spatial, self._temporal, self._graph, self._message = (
            Dense(weights, name, relu=True) for name in ("spatial", "temporal", "graph", "message")
        )
        self._encoder, self._decoder = GruCell(weights, "encoder"), GruCell(weights, "decoder")
        self._head = Dense(weights, "head")

    def encode(self, crowd: Crowd) -> Floats32:
        """Return what the past says of each car, as (features, scenes * cars)."""
        count = len(crowd.now) * crowd.cars
        spatial = self._spatial(describe(replay(crowd), crowd.lanes, crowd.cars))
        ticks = np.zeros((PAST, HIDDEN, padded(count)), np.float32)
        ticks[..., :count] = spatial[:, : PAST * count].reshape(HIDDEN, PAST, count).transpose(1, 0, 2)
        hidden = np.zeros_like(ticks[0])
        for first in range(0, PAST - WINDOW + 1, STRIDE):
            window = ticks[first : first + WINDOW].reshape(WINDOW * HIDDEN, -1)
            self._encoder.update(self._temporal(window), hidden)
        return hidden[:, :count]

    def decode(self, crowd: Crowd, code: Floats32, paths: Floats32) -> Floats32:
        hidden = widened(np.tile(code, len(paths) // len(crowd.now)))

        def act(nodes: Records) -> Floats32:
            self._decoder.update(self._message(self._graph(describe(nodes, crowd.lanes, crowd.cars))), hidden)
            return self._head(hidden)

        return roll_out(crowd, paths, act)
