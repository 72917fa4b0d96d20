"""Who gives way: a small recurrent network that watches each driver for as long as it is tracked."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import VehicleConfig
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.prediction.learned import graph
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
)
from lcplan_ros.prediction.learned.predictor import crowd_of
from lcplan_ros.prediction.learned.weights import Shapes, cell_shapes, dense_shapes
from lcplan_ros.world.arrays import Floats32, Ints, Records, copy_of
from lcplan_ros.world.scene import Scene
from lcplan_ros.world.vehicle import clip

MODEL = "yielding"
PERIOD = 0.1  # s between two looks, whatever the planner's rate
WILLING = 0.3  # m: a driver who follows an ego this far from its path gives way; the guard lets it no nearer
SENSED = 6  # rows of features after the graph's
FEATURES, WIDE, HIDDEN = graph.FEATURES + SENSED, 48, 32
ODDS, NOTICE, SPREAD, ROOM, OUTPUTS = range(5)  # rows of the output
USUAL_NOTICE, LEAST_SPREAD, USUAL_ROOM = 1.0, 0.05, 5.0  # m


def features_of(scene: Scene, vehicle: VehicleConfig) -> Floats32:
    """Return the features, with a column for each of the scene's neighbours."""
    crowd = crowd_of(scene, vehicle)
    _prepare(crowd.now[0], scene.tracks, scene.state.acceleration)
    features = np.zeros((FEATURES, padded(crowd.cars)), np.float32)
    features[: graph.FEATURES] = graph.describe(crowd.now, crowd.lanes, crowd.cars)
    _sense(scene.tracks[: crowd.cars], features[graph.FEATURES :])
    return features


class Layers(NamedTuple):
    observe: Dense
    mix: Dense
    memory: Cell
    head: Dense


class Yielding:
    SHAPES: Shapes = {
        **dense_shapes("observe", FEATURES, WIDE),
        **dense_shapes("mix", WIDE, HIDDEN),
        **cell_shapes("memory", HIDDEN, HIDDEN, gates=3),
        **dense_shapes("head", HIDDEN, OUTPUTS),
    }

    def __init__(self, weights: Weights, vehicle: VehicleConfig) -> None:
        observe, mix = (dense_of(weights, name, relu=True) for name in ("observe", "mix"))
        self._layers = Layers(observe, mix, cell_of(weights, "memory"), dense_of(weights, "head"))
        self._vehicle, self._epoch, self._looked = vehicle, 0, -math.inf
        self._serials, self._hidden = np.zeros(0, np.int64), np.zeros((HIDDEN, 0), np.float32)

    def estimate(self, scene: Scene) -> Scene:
        """Return the scene with what is estimated of its neighbours' drivers filled in."""
        if scene.epoch != self._epoch or scene.time < self._looked:
            self._epoch, self._looked, self._serials = scene.epoch, -math.inf, self._serials[:0]
        if not scene.neighbours:
            return scene
        tracks = copy_of(scene.tracks)
        serials = tracks["serial"][: scene.neighbours].astype(np.int64)
        hidden = np.zeros((HIDDEN, padded(len(serials))), np.float32)
        _recall(self._serials, self._hidden, serials, hidden)
        rows = np.empty((GRU_SCRATCH * HIDDEN + WIDE, hidden.shape[1]), np.float32)
        looks = scene.time >= self._looked + 0.75 * PERIOD
        features = features_of(scene, self._vehicle) if looks else rows[:0]
        _estimate(self._layers, features, hidden, rows, tracks[: len(serials)])
        if looks:
            self._looked, self._serials, self._hidden = scene.time, serials, hidden
        return replace(scene, tracks=tracks)


@kernel
def _prepare(nodes: Records, tracks: Records, acceleration: float) -> None:
    for i in range(len(nodes)):
        node = nodes[i]
        node.acceleration = tracks[i - 1].acceleration if i else acceleration
        node.first_speed, node.seen = node.speed, 1.0


@kernel
def _sense(tracks: Records, features: Floats32) -> None:
    """Describe how well each is seen, its size, and its slightest and hardest braking."""
    for i in range(len(tracks)):
        track, out = tracks[i], features[:, i]
        out[0], out[1] = min(8.0 * track.speed_noise, 2.0), min(15.0 * track.position_noise, 2.0)
        out[2], out[3] = min(4.0 * track.age, 2.0), min(track.half_length / 4.0, 2.5)
        out[4], out[5] = clip(2.0 * track.acceleration, -1.0, 1.0), track.acceleration / 3.0


@kernel
def _recall(known: Ints, kept: Floats32, serials: Ints, hidden: Floats32) -> None:
    for i in range(len(serials)):
        for j in range(len(known)):
            if known[j] == serials[i] and serials[i] > 0:
                for row in range(HIDDEN):
                    hidden[row, i] = kept[row, j]


@kernel
def _estimate(net: Layers, features: Floats32, hidden: Floats32, rows: Floats32, tracks: Records) -> None:
    """Take another look, if there are features, and write what is then believed."""
    if len(features):
        apply(net.observe, features, rows[-WIDE:])
        update_gru(net.mix, net.memory, rows[-WIDE:], hidden, rows)
    apply(net.head, hidden, rows)
    _write(rows, tracks)


@inline
def _write(outputs: Floats32, tracks: Records) -> None:
    for i in range(len(tracks)):
        track = tracks[i]
        track.willing = 1.0 / (1.0 + math.exp(-outputs[ODDS, i]))
        track.notice = max(USUAL_NOTICE + outputs[NOTICE, i], WILLING)
        track.notice_spread = LEAST_SPREAD + math.exp(min(outputs[SPREAD, i], 0.0))
        track.room = USUAL_ROOM * math.exp(min(outputs[ROOM, i], 3.0))
