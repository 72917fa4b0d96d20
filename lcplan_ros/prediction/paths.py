"""The ego's paths that a predictor is asked about."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.world.arrays import Floats, Floats32, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import Corridor, along
from lcplan_ros.world.scene import (
    DRIFT,
    ENTER,
    FUTURE,
    MANOEUVRE,
    NO_LANE,
    NO_TRACK,
    SPEED,
    TICK,
    D,
    S,
    Scene,
)
from lcplan_ros.world.vehicle import DT, centre_of, load

MOVING_OVER = 0.8  # s: the time constant with which a plain path nears its lane's centre
STEEPEST = 0.4  # m across for each m along


def plain_paths(scene: Scene) -> tuple[Records, Floats32]:
    """Return manoeuvres and their paths, at the present speed: holding the lane, then any wanted change."""
    lanes, (s, d, speed, _) = [scene.lane], scene.history[0, -1].tolist()
    if scene.target_lane not in (NO_LANE, scene.lane):
        lanes.append(scene.lane + (1 if scene.target_lane > scene.lane else -1))
    paths = np.empty((len(lanes), FUTURE, 4), np.float32)
    for lane, path in zip(lanes, paths, strict=True):
        _fill_plain(scene.corridor, lane, s, d, speed, path)
    return np.array([(lane, NO_TRACK, NO_TRACK, speed, ENTER) for lane in lanes], MANOEUVRE), paths


def paths_of(body: Body, motions: Floats, delay: int) -> Floats32:
    """Return motions as a predictor takes them. They start `delay` steps after the scene."""
    paths = np.empty((len(motions), FUTURE, 4), np.float32)
    _fill_paths(body, motions, delay, paths)
    return paths


@kernel
def _fill_plain(corridor: Corridor, lane: int, s: float, d: float, speed: float, path: Floats32) -> None:
    offset = d - along(corridor.centre[lane], s)
    lag = max(MOVING_OVER, abs(offset) / (math.e * STEEPEST * max(speed, 1e-3)))
    for k in range(FUTURE):
        u, row = k * TICK / lag, path[k]
        row[S], row[SPEED] = s + speed * k * TICK, speed
        row[D] = along(corridor.centre[lane], row[S]) + offset * (1.0 + u) * math.exp(-u)
        row[DRIFT] = -offset * u * math.exp(-u) / lag


@kernel
def _fill_paths(body: Body, motions: Floats, delay: int, paths: Floats32) -> None:
    for c in range(len(motions)):
        for k in range(FUTURE):
            wanted = k * round(TICK / DT) - delay
            step = min(max(wanted, 0), motions.shape[1] - 1)
            state, row = load(motions[c], step), paths[c, k]
            s, d = centre_of(body, state)
            row[SPEED] = state.speed * math.cos(state.heading)
            row[DRIFT] = state.speed * (math.sin(state.heading) + body.rear_axle * state.curvature)
            row[S], row[D] = s + row[SPEED] * (wanted - step) * DT, d
