"""The vehicle model that candidates, optimisers and escapes share.

It is the kinematic bicycle, taken at the rear axle and written in the lane frame.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.jit import inline

DT = 0.1  # s between the rows of a motion
STEPS = 48  # a planned motion has STEPS + 1 rows
S, D, HEADING, SPEED, ACCELERATION, CURVATURE = range(6)  # its columns, as in State


class State(NamedTuple):
    """The rear axle in the lane frame. The heading is relative to the reference line."""

    s: float
    d: float
    heading: float
    speed: float
    acceleration: float
    curvature: float


class Body(NamedTuple):
    """The ego's shape and what its actuators can do."""

    half_length: float
    half_width: float
    rear_axle: float  # m from the rear axle forward to the centre
    wheelbase: float
    max_curvature: float
    max_curvature_rate: float  # 1/(m s)
    max_acceleration: float
    max_braking: float


@inline
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def advance(line: Floats, now: State, acceleration: float, curvature: float) -> State:
    """Step by DT while acceleration and curvature ramp to the given values. Never reverses."""
    speed = now.speed + 0.5 * DT * (now.acceleration + acceleration)
    if speed <= 0.0:
        speed, acceleration = 0.0, max(acceleration, 0.0)
    length = 0.5 * DT * (now.speed + speed)
    bend = curvature_at(line, now.s + 0.5 * length)
    stretch = 1.0 / max(1.0 - bend * now.d, 0.2)
    turn = length * (0.5 * (now.curvature + curvature) - bend * stretch * math.cos(now.heading))
    chord = now.heading + 0.5 * turn
    s = now.s + length * math.cos(chord) * stretch
    d = now.d + length * math.sin(chord)
    return State(s, d, now.heading + turn, speed, acceleration, curvature)


@inline
def centre_of(body: Body, state: State) -> tuple[float, float]:
    """Return s and d of the footprint's centre."""
    return (
        state.s + body.rear_axle * math.cos(state.heading),
        state.d + body.rear_axle * math.sin(state.heading),
    )


@inline
def load(motion: Floats, k: int) -> State:
    row = motion[k]
    return State(row[S], row[D], row[HEADING], row[SPEED], row[ACCELERATION], row[CURVATURE])


@inline
def store(motion: Floats, k: int, state: State) -> None:
    for column in range(6):
        motion[k, column] = state[column]
