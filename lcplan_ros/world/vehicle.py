"""The vehicle model that particles, optimisers and escapes share.

It is the kinematic bicycle, taken at the rear axle and written in the lane frame.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import TIGHT, curvature_at
from lcplan_ros.world.single import HALF, ONE, TWO, ZERO, f32, larger, share, square, turned

DT = 0.1  # s between the rows of a motion
STEP = f32(DT)
LEAST_RADIUS = f32(0.2)  # the share of a bend's radius to which the frame may shrink on its inside
_BEYOND_PARABOLA = f32(0.2)  # fits a fraction to the exact root and arc tangent, within 2 %
_TIGHT_RADIUS = f32(1.0 / TIGHT)  # m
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


@inline
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def stands_out(bend: float, reach: float) -> float:
    """Return how far a straight body lies to the outside of a bend, `reach` metres from its rear axle."""
    return HALF * bend * reach * reach


@inline
def _foreshortening(body: Body, bend: float) -> float:
    """It fades out in easier bends, where the guard goes by the parabola, which errs on the safe side."""
    reach, tight = body.rear_axle + body.half_length, share(TWO * abs(bend) * _TIGHT_RADIUS - ONE)
    return ONE / (ONE + tight * (abs(bend) * body.half_width + _BEYOND_PARABOLA * square(bend * reach)))


@inline
def nose_stands_out(body: Body, bend: float) -> float:
    """The same for the outer front corner, from the outer flank's circle. It holds in the tightest turns."""
    return stands_out(bend, body.rear_axle + body.half_length) * _foreshortening(body, bend)


@inline
def nose_ahead(body: Body, bend: float) -> float:
    """Return the metres of s by which that corner is ahead of the rear axle."""
    return (body.rear_axle + body.half_length) * _foreshortening(body, bend)


@inline
def stretch_at(bend: float, d: float) -> float:
    """Return the metres of s that a metre along the lane makes, at an offset from a bend."""
    return ONE / larger(ONE - bend * d, LEAST_RADIUS)


@inline
def speed_up(now: State, acceleration: float) -> tuple[float, float, float]:
    """Return the length of a step in which the acceleration ramps, and the speed and acceleration after."""
    speed = now.speed + HALF * STEP * (now.acceleration + acceleration)
    acceleration = acceleration if speed > ZERO else larger(acceleration, ZERO)
    speed = larger(speed, ZERO)
    return HALF * STEP * (now.speed + speed), speed, acceleration


@inline
def advance(line: Floats, now: State, acceleration: float, curvature: float) -> State:
    """Step by DT while acceleration and curvature ramp to the given values. Never reverses."""
    length, speed, acceleration = speed_up(now, acceleration)
    bend = curvature_at(line, now.s + 0.5 * length)
    stretch = stretch_at(bend, now.d)
    turn = length * (0.5 * (now.curvature + curvature) - bend * stretch * math.cos(now.heading))
    chord = now.heading + 0.5 * turn
    s = now.s + length * math.cos(chord) * stretch
    d = now.d + length * math.sin(chord)
    return State(s, d, now.heading + turn, speed, acceleration, curvature)


@inline
def advance_along(bend: float, now: State, acceleration: float, turn: float) -> State:
    """The same step for a loop over particles: on a given bend, from which the curvatures count."""
    length, speed, acceleration = speed_up(now, acceleration)
    stretch = stretch_at(bend, now.d)
    swing = HALF * length * (now.curvature + turn + bend * stretch * now.heading * now.heading)
    cos, sin = turned(now.heading + HALF * swing)
    return State(
        now.s + length * cos * stretch, now.d + length * sin, now.heading + swing, speed, acceleration, turn
    )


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
