"""What the ego's own brakes and steering are counted on to do."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.config import Config
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.outputs import AS_DECLARED, Response
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import ACCELERATION, DT, Body, advance, clip, load, store

RESERVE = 0.875  # the share of the vehicle's braking and jerk that an escape counts on
GENTLE_BRAKING = 2.0  # m/s²
HARD_JERK = 12.0  # m/s³ at which hard braking sets in, if the vehicle can
LONGEST_BRAKING = 12.0  # s
UNNOTICED = 0.05  # m/s² by which a plan may ask for more than the vehicle gives
BRISK_ONSET = 6.0  # m/s³ at least, with which a plan is held back
QUICK_STEERING = 0.15  # s of lag up to which the whole steering rate can be used
CATCHING_UP = 0.5  # s in which a motion that was held back regains its plan's speed


class Actuators(NamedTuple):
    braking: float
    jerk: float  # of the command, as a gate limits it: the lag comes after
    lag: float
    latency: float  # s from a scene to the first effect of its escape


def dead_rows(config: Config) -> int:
    """Return the rows of a motion that are over before a command takes effect."""
    return math.ceil(config.vehicle.delay / DT - 1e-6)


def frozen_rows(config: Config) -> int:
    """Return the rows of a plan that are kept from the last. Its escape leaves it one row later."""
    return round(config.planner.frozen_horizon / DT) + dead_rows(config)


def actuators_of(config: Config, response: Response = AS_DECLARED) -> Actuators:
    """Return the declared vehicle, made as much weaker as it has been seen to be."""
    vehicle = config.vehicle
    return Actuators(
        float(vehicle.max_braking * response.braking),
        float(vehicle.max_jerk),
        float(vehicle.acceleration_lag + response.drive_lag),
        (frozen_rows(config) + 1) * DT,
    )


def body_of(config: Config, response: Response = AS_DECLARED) -> Body:
    """Return the body with the steering rate to plan on. Slow wheels need the rest to lead their lag."""
    body, lag = config.vehicle.body, config.vehicle.steer_lag + response.steer_lag
    if lag <= QUICK_STEERING:
        return body
    return body._replace(max_curvature_rate=body.max_curvature_rate * QUICK_STEERING / lag)


@inline
def braking_range(actuators: Actuators, speed: float) -> tuple[float, float]:
    """Return the gentlest and the hardest braking of an escape."""
    hardest = RESERVE * actuators.braking
    return min(max(GENTLE_BRAKING, speed / LONGEST_BRAKING), hardest), hardest


@inline
def onset_jerk(braking: float) -> float:
    """Gentle braking also sets in gently."""
    return clip(3.0 * braking - 3.0, 3.0, HARD_JERK)


@inline
def _share(lag: float) -> float:
    """Return how much of a step a first-order lag passes in one row."""
    return 1.0 - math.exp(-DT / max(lag, 1e-3))


@inline
def command_at(actuators: Actuators, motion: Floats, row: int) -> float:
    """Return the command under which a motion has come to a row."""
    before, now = motion[max(row - 1, 0), ACCELERATION], motion[row, ACCELERATION]
    return max(before + (now - before) / _share(actuators.lag), -actuators.braking)


@inline
def respond(
    actuators: Actuators, jerk: float, now: float, command: float, wanted: float
) -> tuple[float, float]:
    """Return the acceleration that is nearest to the wanted one a row later, and the command for it."""
    share = _share(actuators.lag)
    asked = clip(now + (wanted - now) / share, command - jerk * DT, command + jerk * DT)
    asked = max(asked, -actuators.braking)
    return now + share * (asked - now), asked


@kernel
def drive(
    line: Floats, body: Body, actuators: Actuators, plan: Floats, frozen: int, most: float, driven: Floats
) -> bool:
    """Write the plan as the vehicle drives it, with an acceleration of at `most`. Say if that differs."""
    for k in range(frozen + 1):
        store(driven, k, load(plan, k))
    now, command, differs = load(plan, frozen), command_at(actuators, plan, frozen), False
    for k in range(frozen + 1, len(plan)):
        planned = load(plan, k)
        wanted = planned.acceleration + (load(plan, k - 1).speed - now.speed) / CATCHING_UP
        wanted = min(
            wanted,
            max(most, now.acceleration - max(onset_jerk(-most), BRISK_ONSET) * DT),
            body.max_acceleration,
        )
        acceleration, command = respond(actuators, actuators.jerk, now.acceleration, command, wanted)
        if planned.speed <= 0.0 and not differs:
            command = 0.0  # the brakes let go of a car at rest at their leisure
        elif abs(acceleration - planned.acceleration) > UNNOTICED:
            differs = True
        if differs:
            bend = curvature_at(line, now.s + now.speed * DT) - curvature_at(line, planned.s)
            planned = advance(line, now, acceleration, limit_steering(body, now, planned.curvature + bend))
        now = planned
        store(driven, k, now)
    return differs
