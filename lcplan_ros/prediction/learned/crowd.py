"""The cars as the networks see them: a batch of scenes, each with the ego and the tracks as nodes.

Training and driving both go through this module and graph.py, so they cannot drift apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.prediction.predictor import DRIFT_TIME
from lcplan_ros.world.arrays import Floats32, Record, Records
from lcplan_ros.world.scene import DRIFT, FUTURE, PAST, SIGMA_D, SIGMA_S, SPEED, TICK, D, S
from lcplan_ros.world.vehicle import clip

TRACKS = 32  # that are nodes; those that get no forecast keep their speed, and may be followed
STEPS, STEP_TICKS = 12, 2  # a network acts 12 times, each 0.4 s; the last action then holds
ALONG, ACROSS, SPREAD_S, SPREAD_D, CORRELATION = range(5)  # rows of an action
GAIN_ALONG, GAIN_ACROSS = 2.0, 0.5  # m/s² for a unit of action
LONG_STANDING = 10.0  # s after which a car counts as parked wherever it is
QUEUE_GAP = 20.0  # m; a standing car with nothing to wait for within this is parked
STEERED, COASTING, PARKED = 0.0, 1.0, 2.0  # roles: moved by the network, at constant velocity, not at all

NODE = np.dtype(
    [
        (name, np.float32)
        for name in (
            *("s", "d", "speed", "drift", "acceleration", "half_length", "half_width"),
            "heading",  # of the ego, whose nose is what followers react to
            "first_speed",  # at the time of the scene
            "standing",
            "seen",  # 0 where the sample is filled in
            "slip",  # speed that the positions show and the reported speed does not
            "role",
        )
    ]
)


class Crowd(NamedTuple):
    """Node 0 is the ego. An absent node has NaN for s."""

    now: Records  # (scenes, nodes) of NODE
    past: Floats32  # (scenes, 1 + cars, PAST, 4), NaN where unseen: the first nodes, which get forecasts
    lanes: Floats32  # (scenes, lanes): d of the lanes' centres, or NaN

    @property
    def cars(self) -> int:
        return self.past.shape[1] - 1


def replay(crowd: Crowd) -> Records:
    """Set each node's role and acceleration, and return (PAST * scenes, nodes): the past without gaps."""
    frames = crowd.now.view(np.float32)[None].repeat(PAST, axis=0).view(NODE)
    _replay(crowd.now, crowd.past, crowd.lanes, frames)
    return frames.reshape(-1, crowd.now.shape[1])


def roll_out(crowd: Crowd, paths: Floats32, act: Callable[[Records], Floats32]) -> Floats32:
    """Return (paths, cars, FUTURE, 6) forecasts. Path p belongs to scene p modulo their number.

    `act` is given the (paths, nodes) nodes, and returns actions with a column for each path and car.
    """
    nodes, forecasts = starts_of(crowd, paths)
    for step in range(STEPS):
        _advance(nodes, act(nodes), paths, step, forecasts)
    return forecasts


def starts_of(crowd: Crowd, paths: Floats32) -> tuple[Records, Floats32]:
    """Return the nodes and the blank forecasts from which a roll-out starts."""
    nodes = np.concatenate([crowd.now.view(np.float32)] * (len(paths) // len(crowd.now))).view(NODE)
    return nodes, np.zeros((len(paths), crowd.cars, FUTURE, 6), np.float32)


@inline
def lane_offset(lanes: Floats32, d: float) -> float:
    offset = math.inf
    for centre in lanes:
        if abs(d - centre) < abs(offset):
            offset = d - centre
    return offset


@inline
def _trail(ego: Record, ahead: float, aside: float) -> None:
    """Turn the ego as its rear axle trails a move of its centre."""
    arm = 0.65 * ego.half_length
    course = math.atan2(aside, max(ahead, 1e-3))
    ego.heading += (course - ego.heading) * (1.0 - math.exp(-math.hypot(ahead, aside) / arm))


@inline
def _take(node: Record, row: Floats32) -> None:
    node.s, node.d, node.speed, node.drift = row[S], row[D], row[SPEED], row[DRIFT]


@inline
def _fill(frames: Records, past: Floats32, known: bool) -> None:
    """Fill one node's frames, newest first. Where it was not seen, it kept its speed."""
    for k in range(PAST - 2, -1, -1):
        node, later = frames[k], frames[k + 1]
        node.seen = known and not math.isnan(past[k, S] + past[k, D] + past[k, SPEED] + past[k, DRIFT])
        if node.seen:
            _take(node, past[k])
        else:
            node.s, node.d, node.speed, node.drift = later.s - TICK * later.speed, later.d, later.speed, 0.0
        measured = node.seen * later.seen
        later.acceleration = measured * clip((later.speed - node.speed) / TICK, -9.0, 6.0)
        later.slip = measured * clip((later.s - node.s) / TICK - 0.5 * (later.speed + node.speed), -3.0, 3.0)


@inline
def _is_still(frames: Records) -> bool:
    now = frames[PAST - 1]
    travelled = now.s - frames[0].s
    return abs(now.speed) < 0.4 and (now.standing > 0.5 or abs(travelled) < 0.25)


@inline
def _waits(nodes: Records, i: int) -> bool:
    """Return whether something that may move is close ahead of a standing car."""
    car = nodes[i]
    for j in range(len(nodes)):
        other = nodes[j]
        aside = abs(other.d - car.d) - other.half_width - car.half_width
        near = 0.0 < other.s - car.s < QUEUE_GAP + car.half_length + other.half_length
        if near and other.role != PARKED and aside < (1.3 if j == 0 else 0.0):
            return True
    return False


@inline
def _cast(nodes: Records, frames: Records, lanes: Floats32, cars: int) -> None:
    """Give each node its role. The networks know cars that drive our way, and nothing else."""
    for i in range(1, len(nodes)):
        node = nodes[i]
        crossing = abs(node.drift) > max(node.speed, 0.0) + 0.7
        usual = node.speed > -0.5 and node.half_length > 0.7 and abs(lane_offset(lanes, node.d)) < 2.5
        node.role = STEERED if i <= cars and usual and not crossing else COASTING
    changed = True
    while changed:  # a row of parked cars is found from its front
        changed = False
        for i in range(1, len(nodes)):
            node = nodes[i]
            still = node.role != PARKED and abs(node.drift) < 0.3 and _is_still(frames[:, i])
            if still and (node.standing > LONG_STANDING or not _waits(nodes, i)):
                node.role, changed = PARKED, True


@kernel
def _replay(now: Records, past: Floats32, lanes: Floats32, frames: Records) -> None:
    cars = past.shape[1] - 1
    for b in range(len(now)):
        for i in range(now.shape[1]):
            for k in range(PAST):
                node = frames[k, b, i]
                node.first_speed, node.seen, node.acceleration, node.slip = node.speed, 1.0, 0.0, 0.0
            _fill(frames[:, b, i], past[b, min(i, cars)], i <= cars)
            now[b, i] = frames[PAST - 1, b, i]
        for k in range(1, PAST - 1):
            ego, before = frames[k, b, 0], frames[k - 1, b, 0]
            ego.heading = before.heading
            _trail(ego, ego.s - before.s, ego.d - before.d)
        _cast(now[b], frames[:, b], lanes[b], cars)


@inline
def _move(node: Record, along: float, across: float, fade: float) -> None:
    if node.role == PARKED:
        node.speed = node.drift = node.acceleration = 0.0
        return
    speed, drift = node.speed, node.drift * fade
    if node.role == STEERED:
        speed = max(node.speed + TICK * clip(along, -9.0, 4.0), 0.0)
        drift = clip(node.drift + TICK * across, -0.5 * speed, 0.5 * speed)
    node.s += 0.5 * TICK * (node.speed + speed)
    node.d += 0.5 * TICK * (node.drift + drift)
    node.acceleration, node.speed, node.drift = (speed - node.speed) / TICK, speed, drift
    node.slip = 0.0


@inline
def _write(row: Floats32, node: Record) -> None:
    row[S], row[D], row[SPEED], row[DRIFT] = node.s, node.d, node.speed, node.drift


@inline
def growth(action: float) -> float:
    """Return the rate, in m/s, at which a standard deviation grows: a smooth max(action, 0)."""
    return 0.25 * (action + math.sqrt(action * action + 0.04))


@kernel
def _advance(nodes: Records, actions: Floats32, paths: Floats32, step: int, forecasts: Floats32) -> None:
    advance(nodes, actions, paths, step, forecasts)


@inline
def advance(nodes: Records, actions: Floats32, paths: Floats32, step: int, forecasts: Floats32) -> None:
    """Move the nodes through one step of a roll-out, and write that part of the forecasts."""
    first, last = step * STEP_TICKS, FUTURE - 1 if step == STEPS - 1 else (step + 1) * STEP_TICKS
    cars, fade = forecasts.shape[1], math.exp(-TICK / DRIFT_TIME)
    for p in range(len(nodes)):
        ego = nodes[p, 0]
        for k in range(first + 1, last + 1):
            _trail(ego, paths[p, k, S] - paths[p, k - 1, S], paths[p, k, D] - paths[p, k - 1, D])
            ego.acceleration = clip((paths[p, k, SPEED] - paths[p, k - 1, SPEED]) / TICK, -9.0, 6.0)
            _take(ego, paths[p, k])
            for i in range(1 + cars, nodes.shape[1]):
                _move(nodes[p, i], 0.0, 0.0, fade)
        for i in range(cars):
            node, action, rows = nodes[p, 1 + i], actions[:, p * cars + i], forecasts[p, i]
            spread = TICK * (node.role == STEERED)
            wider_s, wider_d = spread * growth(action[SPREAD_S]), spread * growth(action[SPREAD_D])
            _write(rows[first], node)
            for k in range(first + 1, last + 1):
                _move(node, GAIN_ALONG * action[ALONG], GAIN_ACROSS * action[ACROSS], fade)
                _write(rows[k], node)
                rows[k, SIGMA_S], rows[k, SIGMA_D] = (
                    rows[k - 1, SIGMA_S] + wider_s,
                    rows[k - 1, SIGMA_D] + wider_d,
                )
