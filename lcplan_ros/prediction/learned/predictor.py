"""Puts a trained network behind the Predictor protocol."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from lcplan_ros.config import VehicleConfig
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.prediction.learned.crowd import NODE, TRACKS, Crowd
from lcplan_ros.prediction.predictor import extrapolate
from lcplan_ros.world.arrays import Floats32, Record, Records
from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.inputs import ObstacleClass
from lcplan_ros.world.lanes import index_of
from lcplan_ros.world.scene import DRIFT, FUTURE, SIGMA_D, SIGMA_S, SPEED, TICK, D, S, Scene

NOT_DRIVEN = float(ObstacleClass.BICYCLE), float(ObstacleClass.PEDESTRIAN)


class Network(Protocol):
    def encode(self, crowd: Crowd) -> Floats32:
        """Return what does not depend on the ego's path."""

    def decode(self, crowd: Crowd, code: Floats32, paths: Floats32) -> Floats32:
        """Return (paths, cars, FUTURE, 6) forecasts."""


class LearnedPredictor:
    def __init__(self, network: Network, vehicle: VehicleConfig) -> None:
        self._network, self._vehicle = network, vehicle
        self._latest: tuple[Scene, Crowd, Floats32] | None = None  # planners ask again about a scene

    def predict(self, scene: Scene, paths: Floats32) -> Floats32:
        if scene.neighbours == 0 or len(paths) == 0:
            return np.zeros((len(paths), scene.neighbours, FUTURE, 6), np.float32)
        latest = self._latest
        if latest is None or latest[0] is not scene:
            crowd = crowd_of(scene, self._vehicle)
            latest = self._latest = scene, crowd, self._network.encode(crowd)
        forecasts = self._network.decode(*latest[1:], np.ascontiguousarray(paths, np.float32))
        _amend(scene.tracks, forecasts)
        return forecasts


def crowd_of(scene: Scene, vehicle: VehicleConfig) -> Crowd:
    tracks = scene.tracks[: max(TRACKS, scene.neighbours)]
    now = np.zeros((1, 1 + len(tracks)), NODE)
    shape = (vehicle.length / 2, vehicle.width / 2, scene.state.heading)
    _copy(scene.history[0, -1], shape, tracks, now[0])
    lanes = np.empty((1, len(scene.corridor.centre)), np.float32)
    _find_lanes(scene.corridor, index_of(scene.corridor, scene.state.s), lanes[0])
    return Crowd(now, np.array(scene.history[None], np.float32), lanes)


@kernel
def _find_lanes(corridor: Corridor, i: int, centres: Floats32) -> None:
    for lane in range(len(centres)):
        centres[lane] = corridor.centre[lane, i] if corridor.width[lane, i] > 0.0 else np.nan


@inline
def _copy_track(track: Record, node: Record) -> None:
    node.s, node.d, node.speed, node.drift = track.s, track.d, track.speed, track.drift
    node.half_length, node.half_width, node.standing = track.half_length, track.half_width, track.standing


@kernel
def _copy(own: Floats32, shape: tuple[float, float, float], tracks: Records, nodes: Records) -> None:
    ego = nodes[0]
    ego.s, ego.d, ego.speed, ego.drift = own[S], own[D], own[SPEED], own[DRIFT]
    ego.half_length, ego.half_width, ego.heading = shape
    for i in range(len(tracks)):
        _copy_track(tracks[i], nodes[1 + i])


@kernel
def _amend(tracks: Records, forecasts: Floats32) -> None:
    """No forecast is surer than constant velocity would be from the same track.

    The networks know only drivers, and would draw a cyclist to the middle of the lane.
    """
    for forecast in forecasts:
        for i in range(len(forecast)):
            track = tracks[i]
            if track.kind in NOT_DRIVEN:
                extrapolate(tracks[i : i + 1], forecast[i : i + 1])
            for k in range(FUTURE):
                row = forecast[i, k]
                row[SIGMA_S] = max(row[SIGMA_S], track.position_noise + track.speed_noise * k * TICK)
                row[SIGMA_D] = max(row[SIGMA_D], track.position_noise)
