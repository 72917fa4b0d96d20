"""The traffic graph. A car has edges to its leader, to the ego and to all cars ahead of it.

Each kind of edge gives some rows of features, so that one dense layer over them is a relational
graph convolution. Edges only point forward: nobody reacts to an ego that is behind them.
"""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel, routine
from lcplan_ros.prediction.learned.crowd import LONG_STANDING, lane_offset
from lcplan_ros.prediction.learned.layers import padded
from lcplan_ros.world.arrays import Floats32, Record, Records
from lcplan_ros.world.scene import TICK
from lcplan_ros.world.vehicle import clip

OWN, LEADER, EGO, AHEAD, FEATURES = 0, 9, 16, 29, 32  # the first row of each group, and the end
SIGHT = 120.0  # m


def describe(nodes: Records, lanes: Floats32, cars: int) -> Floats32:
    """Return the features, with a column for each frame of nodes and each of its first cars."""
    features = np.empty((FEATURES, padded(len(nodes) * cars)), np.float32)
    _describe(nodes, lanes, cars, features)
    return features


@inline
def _ramp(value: float, zero: float, one: float) -> float:
    return clip((value - zero) / (one - zero), 0.0, 1.0)


@inline
def _squash(value: float, scale: float) -> float:
    return 2.0 * value / (scale + abs(value))


@inline
def _own(out: Floats32, car: Record, lanes: Floats32) -> None:
    out[0], out[1] = car.speed / 15.0, _squash(car.speed, 1.5)
    out[2], out[3] = _squash(car.drift, 1.0), clip(lane_offset(lanes, car.d), -2.0, 2.0)
    out[4], out[5] = _squash(car.acceleration, 2.0), _squash(car.speed - car.first_speed, 3.0)
    out[6], out[7], out[8] = car.slip, car.seen, min(car.standing / LONG_STANDING, 1.0)


@inline
def _following(out: Floats32, car: Record, other: Record, weight: float) -> None:
    """Describe another car as something to follow, in seven rows."""
    gap = max(other.s - car.s - other.half_length - car.half_length, 0.0)
    closing, speed = car.speed - other.speed, max(car.speed, 0.0)
    out[0] = weight
    out[1] = weight * 2.0 * _ramp(gap, 6.0, 0.0)
    out[2] = weight * _squash((2.0 + 1.5 * speed) / (gap + 0.3), 1.0)
    out[3] = weight * _squash(closing, 3.0)
    out[4] = weight * _squash(closing * (abs(closing) + 0.5 * speed) / (gap + 0.5), 2.0)
    out[5] = weight * _squash(other.acceleration, 2.0)
    out[6] = weight * 20.0 / (gap + 10.0)


@inline
def _ego(out: Floats32, car: Record, ego: Record) -> None:
    side = math.copysign(1.0, car.d - ego.d)
    apart = side * (car.d - ego.d - TICK * ego.drift)
    nose = ego.half_length * clip(side * ego.heading, -0.7, 0.7)
    clearance = apart - car.half_width - ego.half_width - abs(nose)
    ahead = ego.s - car.s
    weight = _ramp(ahead, -0.3, 0.7) * _ramp(clearance, 2.2, 1.6) * _ramp(ahead, SIGHT, 0.7 * SIGHT)
    if weight > 0.0:
        _following(out, car, ego, weight)
        out[7] = weight * 2.0 * _ramp(clearance, 1.4, 1.0)
        out[8] = weight * 2.0 * _ramp(clearance, 0.55, 0.05)
        out[9] = weight * 2.0 * _ramp(apart - car.half_width, 1.65, 1.35)
        out[10] = weight * clip(clearance, -1.0, 2.0)
        out[11] = weight * nose
        out[12] = weight * 2.0 * _ramp(ahead - car.half_length - ego.half_length, -3.0, 0.5)


@inline
def _traffic(out: Floats32, nodes: Records, i: int) -> None:
    """Describe the leader, and how the cars ahead move, weighted by their nearness."""
    car, leader, least = nodes[i], 0, SIGHT
    own_lane = own_closing = other_lanes = other_closing = 0.0
    for j in range(1, len(nodes)):
        other = nodes[j]
        ahead = other.s - car.s
        if not 0.0 < ahead < SIGHT:
            continue
        apart = min(abs(other.d - car.d), abs(other.d + other.drift - car.d))
        nearness = 1.0 / (ahead + 10.0)
        if apart < other.half_width + car.half_width + 0.3:
            own_lane, own_closing = own_lane + nearness, own_closing + nearness * (car.speed - other.speed)
            if ahead < least:
                leader, least = j, ahead
        else:
            other_lanes += nearness
            other_closing += nearness * (car.speed - other.speed)
    if leader:
        _following(out[LEADER:], car, nodes[leader], 1.0)
    out[AHEAD] = _squash(own_closing / (own_lane + 0.005), 3.0)
    out[AHEAD + 1] = _squash(other_closing / (other_lanes + 0.005), 3.0)
    out[AHEAD + 2] = _squash(own_lane, 0.15)


@kernel
def _describe(nodes: Records, lanes: Floats32, cars: int, features: Floats32) -> None:
    describe_into(nodes, lanes, cars, features)


@routine
def describe_into(nodes: Records, lanes: Floats32, cars: int, features: Floats32) -> None:
    for row in range(len(features)):
        for column in range(features.shape[1]):
            features[row, column] = 0.0
    for frame in range(len(nodes)):
        for i in range(1, 1 + cars):
            car, out = nodes[frame, i], features[:, frame * cars + i - 1]
            if not math.isnan(car.s):
                _own(out, car, lanes[frame % len(lanes)])
                _ego(out[EGO:], car, nodes[frame, 0])
                _traffic(out, nodes[frame], i)
