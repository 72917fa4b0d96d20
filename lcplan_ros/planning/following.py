"""The laws of speed that candidates are made of: cruise, keep a gap, follow, stop.

Limits on acceleration and jerk give each change of speed Sheng's trapezoid (eq. 8), or a triangle
when the change is small.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.planning.surroundings import EASY_BRAKING, Other, Surroundings
from lcplan_ros.safety.assumptions import Run
from lcplan_ros.safety.envelope import fastest_within, hardest_escape, room_to_stop
from lcplan_ros.world.corridor import along
from lcplan_ros.world.geometry import Box
from lcplan_ros.world.jit import inline
from lcplan_ros.world.steering import approach
from lcplan_ros.world.vehicle import DT, State, clip

FIRM_BRAKING = 3.4  # m/s²; beyond it comfort no longer counts
EMERGENCY_JERK = 10.0  # m/s³
CLOSE = 0.35  # m that braking leaves at the least, in a change or before a line
GAP_LAG = 0.6  # s; time constants of the gap and the speed
SPEED_LAG = 0.45
CREEP = 0.08  # m/s; slower than this, the car stops
SPARE_TIME, SPARE_BRAKING = 0.07, 0.97  # s, and a share: kept in hand, so that a plan is not refused


class Keeping(NamedTuple):
    gap: float  # m
    braking: float  # m/s², when closing up to it
    least: float  # m that braking for it must leave


@inline
def cruise(world: Surroundings, now: State, speed: float) -> float:
    """Return the acceleration toward a speed, or toward the safe speed if that is lower."""
    here = min(along(world.safe_speed, now.s), along(world.safe_speed, now.s + 2.0 * world.body.half_length))
    soon = along(world.safe_speed, now.s + 2.0 * world.body.half_length + 1.2 * now.speed)
    error = min(speed, here, soon) - now.speed
    wanted, _ = approach(error, 0.7 * world.manners.jerk, 0.25)
    if speed < CREEP and now.speed < 0.3:
        return -0.5
    return clip(wanted, -1.3 * EASY_BRAKING, world.manners.acceleration)


@inline
def keep_gap(
    now: State, excess: float, speed: float, acceleration: float, braking: float, back_off: float
) -> float:
    """Return the acceleration that closes an excess of distance to a moving point, or opens a lack."""
    closing, slope = approach(excess, braking, GAP_LAG)
    if closing < -back_off:
        closing, slope = -back_off, 0.0
    if speed + closing < CREEP:
        return min(-now.speed / SPEED_LAG, -0.3)
    anticipation = acceleration / (1.0 + 0.15 * max(excess, 0.0))
    return (speed + closing - now.speed) / SPEED_LAG + slope * (speed - now.speed) + 0.7 * anticipation


@inline
def follow(now: State, nose: float, leader: Other, keeping: Keeping) -> float:
    """Return the acceleration for a car in the ego's path. It brakes hard only as far as it must."""
    gap, speed = leader.box.rear - nose, max(leader.speed, 0.0)
    closing = max(now.speed - leader.speed, 0.0)
    least = min(max(CLOSE + 0.4 * speed, keeping.least), 0.7 * gap)
    needed = closing**2 / (2.0 * max(gap - least - 0.25 * closing, 0.05))
    if leader.acceleration < -0.5:
        to_rest = gap - keeping.least - 0.15 - 0.25 * now.speed + speed**2 / (-2.0 * leader.acceleration)
        needed = max(needed, min(now.speed**2 / (2.0 * max(to_rest, 0.05)), needed - leader.acceleration))
    back_off = min(0.15 + 0.15 * now.speed, 0.5 + 0.06 * now.speed)
    acceleration = keep_gap(now, gap - keeping.gap, speed, leader.acceleration, keeping.braking, back_off)
    if needed > keeping.braking + 0.3:
        acceleration = min(acceleration, -1.05 * needed)
    crowded = 2.0 * max(1.0 - gap / (0.35 + 0.45 * now.speed), 0.0)
    return max(acceleration, -max(min(keeping.braking + 0.3 + crowded, FIRM_BRAKING), 1.15 * needed))


@inline
def within_guard(world: Surroundings, now: State, i: int, gap: float, leader_speed: float) -> float:
    """Return the acceleration that keeps the ego inside the guard's envelope toward track i."""
    hardest = hardest_escape(world.actuators, now.speed, 0.0)
    escape = Run(now.speed, 0.0, hardest.wait + SPARE_TIME, SPARE_BRAKING * hardest.braking)
    fastest = fastest_within(escape, room_to_stop(world.rules, world.tracks[i], gap, leader_speed))
    shrinking = (leader_speed - now.speed) / (escape.wait + fastest / escape.braking)
    return max((fastest - now.speed) / 0.8 + shrinking, -FIRM_BRAKING)


@inline
def stop_before(now: State, distance: float, short: float, braking: float) -> float:
    """Return the acceleration that stops the nose `short` metres before a line."""
    wall = Other(Box(distance + 0.3, math.inf, 0.0, 0.0), 0.0, 0.0)
    return follow(now, 0.0, wall, Keeping(short + 0.3, braking, CLOSE))


@inline
def pass_slowly(now: State, distance: float, aside: float) -> float:
    """Return the acceleration for something ahead that stands `aside` metres from the ego's path."""
    speed = 2.5 + 9.0 * max(aside - 0.25, 0.0) + 4.0 * max(aside - 1.0, 0.0)
    room = max(distance - 1.2 * now.speed, 0.0)
    return max((math.sqrt(speed**2 + 2.0 * EASY_BRAKING * room) - now.speed) / SPEED_LAG, -EASY_BRAKING)


@inline
def ease(world: Surroundings, now: State, wanted: float) -> float:
    """Return the next acceleration: toward the wanted one within the jerk limit, ending at zero at rest."""
    jerk = world.manners.jerk
    if wanted < -FIRM_BRAKING:
        wanted = max(wanted, -0.85 * world.body.max_braking)
        return clip(wanted, now.acceleration - EMERGENCY_JERK * DT, now.acceleration + 2.0 * jerk * DT)
    speed = max(now.speed + DT * now.acceleration, 0.0)
    wanted = max(wanted, -math.sqrt(2.0 * jerk * speed) - 0.1)
    release = 2.0 * jerk if now.acceleration < -FIRM_BRAKING else jerk
    return clip(wanted, now.acceleration - jerk * DT, now.acceleration + release * DT)
