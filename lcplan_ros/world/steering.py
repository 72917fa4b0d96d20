"""The steering law of particles and escapes: to a lateral offset, as fast as the limits allow.

Saturated, it gives the two trapezoids of lateral acceleration of Sheng's eq. 6. Being a feedback
law, it also starts from the middle of a manoeuvre and works at walking pace, where heading and
steering bind instead. It is a cascade: the offset asks for a heading, and the heading for a turn.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.single import HALF, ONE, TWO, ZERO, f32, larger, share, smaller, square, within
from lcplan_ros.world.vehicle import DT, STEP, State, clip, nose_stands_out

MAX_HEADING = f32(0.55)  # rad against the lane
SLOWEST = f32(0.5)  # m/s that a slower car steers as if it had
# At town speeds, brisker steering feels no harsher: it comes in below the first speed, wholly by the second.
ROAD_SPEED, TOWN_SPEED = f32(12.0), f32(6.0)  # m/s
TOWN_DRIFT, TOWN_ACCELERATION, TOWN_JERK = f32(2.0), f32(2.4), f32(6.0)  # sideways: m/s, m/s², m/s³
TOWN_SETTLING = f32(0.6)  # the share of the settling time that is left there
LOCK, WHEEL_RATE = f32(0.95), f32(0.93)  # the shares of the vehicle's steering and its rate that are used
TURN_BACK, UNWIND = f32(0.77), f32(0.9)  # the shares of those that ending a heading or a turn counts on
HEADING_LAG, NOSE_LAG = f32(0.4), f32(0.5)  # the inner loops' lags, as shares of the offset's
LEAST_LAGS = f32(0.4), f32(0.3), f32(0.25)  # m: of the offset, the heading and the nose
NOSE_EASING = f32(0.55), f32(0.8)  # shares of the steering rate that turning the nose away counts on
FLAT_EASING, STEEP_EASING = f32(1.05), f32(1.3)  # that share at no heading, and its fall per rad
NOSE_AHEAD, NOSE_SPEED = f32(0.7), f32(0.8)  # s of speeding up that it allows for, and m/s at the least
NOSE_TURN = f32(0.02)  # 1/m that it may count on at any speed
SWERVE, SWERVE_RATE = f32(1.2), f32(3.0)  # a turn this far beyond the limit is ended so much more briskly


class Agility(NamedTuple):
    """How briskly to move sideways."""

    speed: float  # m/s
    acceleration: float
    jerk: float
    settling: float  # s; the time constant of the last metre


class Course(NamedTuple):
    """Metres to the left: from the rear axle to its target, and from the nose to its two bounds."""

    target: float
    right: float
    left: float


@inline
def approach(error: float, rate: float, lag: float) -> tuple[float, float]:
    """Return the pace at which to close an error, and its slope with respect to the error.

    From afar it is the pace that `rate` can just bring to rest; close by it is error / lag.
    """
    root = math.sqrt(TWO * rate * abs(error) + square(rate * lag))
    return math.copysign(root - rate * lag, error), rate / root


@inline
def _in_town(speed: float) -> float:
    return share((ROAD_SPEED - speed) / (ROAD_SPEED - TOWN_SPEED))


@inline
def turn_limits(body: Body, agility: Agility, speed: float) -> tuple[float, float]:
    """Return the sharpest turn at a speed, and its fastest change."""
    slow, per_turn = _in_town(speed), square(ONE / larger(speed, SLOWEST))
    most = larger(agility.acceleration, TOWN_ACCELERATION * slow) * per_turn
    rate = larger(agility.jerk, TOWN_JERK * slow) * per_turn
    return smaller(most, LOCK * body.max_curvature), smaller(rate, WHEEL_RATE * body.max_curvature_rate)


@inline
def turn_along(body: Body, agility: Agility, now: State, sin: float, course: Course) -> float:
    """Return the next turn along a course. That, and `now.curvature` here, count from the lane's bend."""
    reach, speed = body.rear_axle + body.half_length, larger(now.speed, SLOWEST)
    slow, slowness = _in_town(speed), ONE / speed
    most, rate = turn_limits(body, agility, speed)
    steepest = smaller(MAX_HEADING, larger(agility.speed, TOWN_DRIFT * slow) * slowness)
    settling = agility.settling * (ONE - (ONE - TOWN_SETTLING) * slow) * speed  # m

    heading, slope = approach(course.target, TURN_BACK * most, larger(LEAST_LAGS[0], settling))
    slope = ZERO if abs(heading) > steepest else slope
    lag = larger(LEAST_LAGS[1], HEADING_LAG * agility.settling * speed)
    turn, _ = approach(within(heading, -steepest, steepest) - now.heading, UNWIND * rate * slowness, lag)
    turn -= slope * sin

    # The nose's slope is heading + reach * turn, and the steering can change it only so fast.
    # The steeper the car stands, the more of that is kept in hand.
    easing = within(FLAT_EASING - STEEP_EASING * abs(now.heading), *NOSE_EASING) * reach * rate
    easing /= larger(speed + NOSE_AHEAD * larger(now.acceleration, ZERO), NOSE_SPEED)
    easing += UNWIND * smaller(most, NOSE_TURN)
    lag = larger(LEAST_LAGS[2], NOSE_LAG * settling)
    turn = smaller(turn, (approach(course.left, easing, lag)[0] - now.heading) / reach)
    turn = larger(turn, (approach(course.right, easing, lag)[0] - now.heading) / reach)

    step = STEP * rate * (SWERVE_RATE if abs(now.curvature) > SWERVE * most else ONE)
    return within(within(turn, -most, most), now.curvature - step, now.curvature + step)


@inline
def course_to(
    body: Body, now: State, sin: float, bends: tuple[float, float], target: float, right: float, left: float
) -> Course:
    """Return the course to d = target with the nose between right and left, given `bends_ahead`.

    In a bend the nose stands out, so the rear axle keeps to the inside: it is the sweep that is centred.
    """
    reach = body.rear_axle + body.half_length
    nose = now.d + reach * sin - nose_stands_out(body, bends[0])
    return Course(target + HALF * nose_stands_out(body, bends[1]) - now.d, right - nose, left - nose)


@inline
def bends_ahead(line: Floats, body: Body, s: float, speed: float) -> tuple[float, float]:
    """Return the bend that sets how far the nose stands out, now and half a second on."""
    at = s + (body.rear_axle + body.half_length) / 3.0  # which is exact if the bend changes evenly
    return curvature_at(line, at), curvature_at(line, at + 0.5 * speed)


@inline
def steer(
    line: Floats, body: Body, agility: Agility, now: State, target: float, right: float, left: float
) -> float:
    """Return the next curvature on the way to d = target, with the nose between right and left."""
    sin = math.sin(now.heading)
    course = course_to(body, now, sin, bends_ahead(line, body, now.s, now.speed), target, right, left)
    here, ahead = curvature_at(line, now.s), curvature_at(line, now.s + now.speed * DT)
    stretch = 1.0 / max(1.0 - ahead * now.d, 0.2)
    turning = State(now.s, now.d, now.heading, now.speed, now.acceleration, now.curvature - here * stretch)
    return limit_steering(body, now, ahead * stretch + turn_along(body, agility, turning, sin, course))


@inline
def limit_steering(body: Body, now: State, curvature: float) -> float:
    """Return the nearest curvature that the steering can reach in one step."""
    step = body.max_curvature_rate * DT
    reachable = clip(curvature, now.curvature - step, now.curvature + step)
    return clip(reachable, -body.max_curvature, body.max_curvature)
