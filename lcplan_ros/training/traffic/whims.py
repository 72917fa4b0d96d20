"""An ego that probes, merges and backs out at random.

Its whims do not depend on how the others answer. Otherwise a network would learn that they give way from
the mere fact that the ego goes in.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.sim.drivers import PARKED, bumper_gap, idm
from lcplan_ros.sim.world import STEP
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.vehicle import clip

PEDAL_LAG = 0.25  # s
Temper = tuple[float, float, float]  # the chances that a whim is to hold the lane, to probe and to change
EVEN, PROBING = (0.25, 0.4, 0.35), (0.1, 0.7, 0.2)


class Whim(NamedTuple):
    """What the ego wants for a while."""

    d: float
    faster: float  # m/s more than the traffic there


class Whimsical:
    """Drives row 0 of some cars."""

    def __init__(self, random: np.random.Generator, cars: Records, centres: Floats, temper: Temper) -> None:
        self._random, self._cars, self._centres, self._temper = random, cars, centres, temper
        self._whim, self._until = Whim(float(cars["d"][0]), 0.0), random.uniform(0.0, 3.0)

    def step(self, time: float) -> None:
        if time >= self._until:
            self._whim = _whim(self._random, self._centres, float(self._cars["d"][0]), self._temper)
            self._until = time + self._random.uniform(1.5, 6.0)
        _drive_ego(self._cars, *self._whim)


def _whim(random: np.random.Generator, centres: Floats, d: float, temper: Temper) -> Whim:
    lane = int(np.argmin(np.abs(centres - d)))
    beside = centres[random.choice([i for i in (lane - 1, lane + 1) if 0 <= i < len(centres)])]
    share = random.choice([0.0, random.uniform(0.1, 0.5), 1.0], p=temper)
    return Whim(float(centres[lane] + share * (beside - centres[lane])), random.normal(0.2, 1.3))


@inline
def _look_about(cars: Records, aim: float) -> tuple[float, float, float]:
    """Return the d that cars alongside leave room for, the acceleration that those ahead do, and the flow."""
    ego = cars[0]
    most, flow, nearest = math.inf, ego.desired_speed, 40.0
    nose = ego.d + 0.5 * ego.length * math.sin(ego.heading)
    for j in range(1, len(cars)):
        other = cars[j]
        room = 0.5 * (ego.width + other.width) + 0.2
        closing = max(other.speed - ego.speed, 0.0)
        if other.s > ego.s and min(abs(other.d - ego.d), abs(other.d - nose)) < room:
            most = min(most, idm(ego, bumper_gap(ego, other), other.speed))
        elif bumper_gap(ego, other) < 0.3 and bumper_gap(other, ego) < closing**2 / 8.0 - 1.0:
            aim = min(aim, other.d - room - 0.2) if other.d > ego.d else max(aim, other.d + room + 0.2)
        if other.model < PARKED and abs(other.d - aim) < 3.3 and abs(other.s - ego.s) < nearest:
            flow, nearest = other.speed, abs(other.s - ego.s)
    return aim, most, flow


@inline
def _steer(ego: Record, aim: float, length: float) -> None:
    """Move the centre by a length, on a course toward a d; the body trails it."""
    course = clip((aim - ego.d) / (2.0 + 1.0 * ego.speed), -0.6, 0.6)
    slip = min(0.3, 3.0 / (ego.speed**2 + 1.0))
    course = clip(course, ego.heading - slip, ego.heading + slip)
    ego.s, ego.d = ego.s + length * math.cos(course), ego.d + length * math.sin(course)
    ego.drift = length * math.sin(course) / STEP
    ego.heading += (course - ego.heading) * (1.0 - math.exp(-length / 1.3))


@kernel
def _drive_ego(cars: Records, aim: float, faster: float) -> None:
    ego = cars[0]
    aim, most, flow = _look_about(cars, aim)
    wanted = clip(min(flow + faster * (1.0 + 0.05 * flow) - ego.speed, max(most, -6.0)), -6.0, 2.0)
    ego.acceleration += STEP / PEDAL_LAG * (max(wanted, min(most, -2.5)) - ego.acceleration)
    before, ego.speed = ego.speed, max(ego.speed + STEP * ego.acceleration, 0.0)
    _steer(ego, aim, 0.5 * STEP * (before + ego.speed) / max(math.cos(ego.heading), 0.7))
