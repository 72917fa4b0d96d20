"""The steering law of candidates and escapes: to a lateral offset, as fast as the limits allow.

Saturated, it gives the two trapezoids of lateral acceleration of Sheng's eq. 6. Being a feedback
law, it also starts from the middle of a manoeuvre and works at walking pace, where heading and
steering bind instead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.jit import inline
from lcplan_ros.world.vehicle import DT, Body, State, clip

MAX_HEADING = 0.55  # rad against the lane


class Agility(NamedTuple):
    """How briskly to move sideways."""

    speed: float  # m/s
    acceleration: float
    jerk: float
    settling: float  # s; the time constant of the last metre


@inline
def approach(error: float, rate: float, lag: float) -> tuple[float, float]:
    """Return the pace at which to close an error, and its slope with respect to the error.

    From afar it is the pace that `rate` can just bring to rest; close by it is error / lag.
    """
    root = math.sqrt(2.0 * rate * abs(error) + (rate * lag) ** 2)
    return math.copysign(root - rate * lag, error), rate / root


@inline
def steer(
    line: Floats, body: Body, agility: Agility, now: State, target: float, right: float, left: float
) -> float:
    """Return the next curvature on the way to d = target, with the nose between right and left.

    In a bend the nose stands out, so the rear axle keeps to the inside: it is the sweep that is centred.
    """
    reach = body.rear_axle + body.half_length
    stands_out = 0.5 * curvature_at(line, now.s + reach / 3.0) * reach**2
    target += 0.25 * curvature_at(line, now.s + reach / 3.0 + 0.5 * now.speed) * reach**2
    speed = max(now.speed, 0.5)
    slow = clip((12.0 - speed) / 6.0, 0.0, 1.0)  # at town speeds, brisker steering feels no harsher
    most = min(0.95 * body.max_curvature, max(agility.acceleration, 2.4 * slow) / speed**2)
    rate = min(0.93 * body.max_curvature_rate, max(agility.jerk, 6.0 * slow) / speed**2)

    steepest = min(MAX_HEADING, max(agility.speed, 2.0 * slow) / speed)
    settling = agility.settling * (1.0 - 0.4 * slow) * speed  # m
    heading, slope = approach(target - now.d, 0.77 * most, max(0.4, settling))
    if abs(heading) > steepest:
        heading, slope = math.copysign(steepest, heading), 0.0
    turn, _ = approach(heading - now.heading, 0.9 * rate / speed, max(0.3, 0.4 * agility.settling * speed))
    turn -= slope * math.sin(now.heading)

    nose = now.d + reach * math.sin(now.heading) - stands_out
    # The nose's slope is heading + reach * turn, and the steering can change it only so fast.
    # The steeper the car stands, the more of that is kept in hand.
    share = clip(1.05 - 1.3 * abs(now.heading), 0.55, 0.8)
    easing = share * reach * rate / max(speed + 0.7 * max(now.acceleration, 0.0), 0.8) + 0.9 * min(most, 0.02)
    lag = max(0.25, 0.5 * settling)
    turn = min(turn, (approach(left - nose, easing, lag)[0] - now.heading) / reach)
    turn = max(turn, (approach(right - nose, easing, lag)[0] - now.heading) / reach)

    here, ahead = curvature_at(line, now.s), curvature_at(line, now.s + now.speed * DT)
    stretch = 1.0 / max(1.0 - ahead * now.d, 0.2)
    turning = now.curvature - here * stretch
    if abs(turning) > 1.2 * most:  # a swerve is ended more briskly than a change is begun
        rate *= 3.0
    turn = clip(clip(turn, -most, most), turning - rate * DT, turning + rate * DT)
    return limit_steering(body, now, ahead * stretch + turn)


@inline
def limit_steering(body: Body, now: State, curvature: float) -> float:
    """Return the nearest curvature that the steering can reach in one step."""
    step = body.max_curvature_rate * DT
    reachable = clip(curvature, now.curvature - step, now.curvature + step)
    return clip(reachable, -body.max_curvature, body.max_curvature)
