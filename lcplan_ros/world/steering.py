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
    """Return the next curvature on the way to d = target, with the nose between right and left."""
    speed = max(now.speed, 0.5)
    most = min(0.92 * body.max_curvature, agility.acceleration / speed**2)
    rate = min(0.85 * body.max_curvature_rate, agility.jerk / speed**2)

    steepest = min(MAX_HEADING, agility.speed / speed)
    heading, slope = approach(target - now.d, 0.75 * most, max(0.7, agility.settling * speed))
    if abs(heading) > steepest:
        heading, slope = math.copysign(steepest, heading), 0.0
    turn, _ = approach(heading - now.heading, 0.8 * rate / speed, max(0.4, 0.4 * agility.settling * speed))
    turn -= slope * math.sin(now.heading)

    reach = body.rear_axle + body.half_length
    nose = now.d + reach * math.sin(now.heading)
    distance = max(0.6, agility.settling * speed)
    turn = min(turn, ((left - nose) / distance - now.heading) / reach)
    turn = max(turn, ((right - nose) / distance - now.heading) / reach)

    here, ahead = curvature_at(line, now.s), curvature_at(line, now.s + now.speed * DT)
    stretch = 1.0 / max(1.0 - ahead * now.d, 0.2)
    turning = now.curvature - here * stretch
    turn = clip(clip(turn, -most, most), turning - rate * DT, turning + rate * DT)
    return limit_steering(body, now, ahead * stretch + turn)


@inline
def limit_steering(body: Body, now: State, curvature: float) -> float:
    """Return the nearest curvature that the steering can reach in one step."""
    step = body.max_curvature_rate * DT
    reachable = clip(curvature, now.curvature - step, now.curvature + step)
    return clip(reachable, -body.max_curvature, body.max_curvature)
