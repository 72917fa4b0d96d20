"""What the ego's own brakes and steering are counted on to do."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.config import Config
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.gate import UNLIMITED, GateLimits
from lcplan_ros.world.outputs import AS_DECLARED, Response
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import DT, State, advance, clip, load, store

RESERVE = 0.875  # the share of the vehicle's braking and jerk that an escape counts on
GENTLE_BRAKING = 2.0  # m/s²
HARD_JERK = 12.0  # m/s³ at which hard braking sets in, if the vehicle can
LONGEST_BRAKING = 12.0  # s
UNNOTICED = 0.05  # m/s² by which a plan may ask for more than the vehicle gives
UNNOTICED_TURN = 1e-3  # 1/m, likewise
BRISK_ONSET = 6.0  # m/s³ at least, with which a plan is held back
CATCHING_UP = 0.5  # s in which it then regains its speed
SHORTEST_REJOIN = 4.0  # m over which it steers back to its plan, at the least
PROMPT_STEERING = 0.1  # s of lag that the controller makes up for, even behind a gate
STRAYING = 0.08  # rad by which the heading may stray, for each second of the lag beyond that
QUICK_STEERING = 0.15  # s of lag up to which the whole steering rate can be used
SPEEDING_UP = (
    2.0  # m/s that the car may gain before its escape brakes, for a gate whose limits fall with speed
)


class Actuators(NamedTuple):
    braking: float
    jerk: float  # of the command, as a gate limits it: the lag comes after
    lag: float
    steer_rate: float  # 1/(m s), likewise of the command
    steer_lag: float  # the part of it that counts as coming after that limit
    latency: float  # s from a scene to the first effect of its escape
    lateral_acceleration: float = UNLIMITED  # that a gate lets the steering ask for
    lateral_jerk: float = UNLIMITED


class Commands(NamedTuple):
    drive: float  # m/s²
    steering: float  # curvature


def dead_rows(config: Config) -> int:
    """Return the rows of a motion that are over before a command takes effect."""
    return math.ceil(config.vehicle.delay / DT - 1e-6)


def frozen_rows(config: Config) -> int:
    """Return the rows of a plan that are kept from the last. Its escape leaves it one row later."""
    return round(config.planner.frozen_horizon / DT) + dead_rows(config)


def _gate(config: Config, response: Response, speed: float) -> GateLimits:
    """Return what the gate passes all the way from a speed to rest."""
    return config.gate.limits(0.0, speed + SPEEDING_UP, response.engaging)


def _late_steering(config: Config, response: Response) -> float:
    lag = config.vehicle.steer_lag + response.steer_lag
    return float(min(max(2.0 * (lag - PROMPT_STEERING), 0.0), lag))


def actuators_of(config: Config, response: Response = AS_DECLARED, speed: float = 0.0) -> Actuators:
    """Return the declared vehicle behind its gate at a speed, as much weaker as it has been seen to be."""
    vehicle, gate = config.vehicle, _gate(config, response, speed)
    steering = RESERVE / (1.0 + max(vehicle.understeer(), 0.0) * speed**2)  # the rest is the controller's
    return Actuators(
        float(min(vehicle.max_braking, gate.acceleration) * response.braking),
        float(min(vehicle.max_jerk, gate.jerk)),
        float(vehicle.acceleration_lag + response.drive_lag),
        min(vehicle.body.max_curvature_rate, gate.steering_rate / vehicle.wheelbase),
        _late_steering(config, response),
        (frozen_rows(config) + 1) * DT,
        steering * gate.lateral_acceleration,
        steering * gate.lateral_jerk,
    )


def rules_of(config: Config, response: Response = AS_DECLARED) -> Rules:
    """Return the rules with the margin that this vehicle needs: slow steering lets a long nose stray."""
    rules, body = config.safety.rules, config.vehicle.body
    straying = STRAYING * _late_steering(config, response) * (body.rear_axle + body.half_length)
    return rules._replace(
        margin=rules.margin + straying, vulnerable_margin=rules.vulnerable_margin + straying
    )


def body_of(config: Config, response: Response = AS_DECLARED, speed: float = 0.0) -> Body:
    """Return the body with the steering rate to plan on. Slow wheels need the rest to lead their lag."""
    body, lag = config.vehicle.body, config.vehicle.steer_lag + response.steer_lag
    gate = _gate(config, response, speed)
    rate = min(body.max_curvature_rate, gate.steering_rate / body.wheelbase)
    return body._replace(
        max_curvature_rate=rate if lag <= QUICK_STEERING else rate * QUICK_STEERING / lag,
        max_acceleration=min(body.max_acceleration, gate.acceleration),
    )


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
def commands_at(actuators: Actuators, motion: Floats, row: int) -> Commands:
    """Return the commands under which a motion has come to a row."""
    before, now = load(motion, max(row - 1, 0)), load(motion, row)
    drive = before.acceleration + (now.acceleration - before.acceleration) / _share(actuators.lag)
    steering = before.curvature + (now.curvature - before.curvature) / _share(actuators.steer_lag)
    return Commands(max(drive, -actuators.braking), steering)


@inline
def _asked(lag: float, rate: float, now: float, command: float, wanted: float) -> float:
    """Return the command that leads a lag toward a value, as far as a gate lets it change in one row."""
    return clip(now + (wanted - now) / _share(lag), command - rate * DT, command + rate * DT)


@inline
def respond(
    actuators: Actuators, body: Body, jerk: float, now: State, last: Commands, wanted: Commands
) -> tuple[Commands, Commands]:
    """Return the acceleration and curvature nearest to the wanted ones a row later, and their commands."""
    drive = max(_asked(actuators.lag, jerk, now.acceleration, last.drive, wanted.drive), -actuators.braking)
    acceleration = now.acceleration + _share(actuators.lag) * (drive - now.acceleration)
    per_speed = 1.0 / max(now.speed * now.speed, 1.0)
    sharpest, rate = actuators.lateral_acceleration * per_speed, actuators.lateral_jerk * per_speed
    aim = clip(
        clip(wanted.steering, -sharpest, sharpest), now.curvature - rate * DT, now.curvature + rate * DT
    )
    aim = limit_steering(body, now, aim)
    steering = _asked(actuators.steer_lag, min(actuators.steer_rate, rate), now.curvature, last.steering, aim)
    curvature = now.curvature + _share(actuators.steer_lag) * (steering - now.curvature)
    curvature = clip(curvature if actuators.steer_lag > 0.0 else aim, -body.max_curvature, body.max_curvature)
    return Commands(acceleration, curvature), Commands(drive, steering)


@inline
def foreseen(actuators: Actuators, line: Floats, now: State) -> State:
    """Return the pose to steer from: where the vehicle will be once slow wheels have answered."""
    length = now.speed * actuators.steer_lag
    turn = length * (now.curvature - curvature_at(line, now.s))
    d = now.d + length * math.sin(now.heading + 0.5 * turn)
    return State(now.s, d, now.heading + turn, now.speed, now.acceleration, now.curvature)


@inline
def _rejoining(line: Floats, now: State, before: State, planned: State) -> Commands:
    """Return what brings a motion that has been held back toward its plan, whose last row was `before`."""
    reach = max(2.0 * CATCHING_UP * now.speed, SHORTEST_REJOIN)
    bend = curvature_at(line, now.s + now.speed * DT) - curvature_at(line, planned.s)
    correction = 2.0 * (before.heading - now.heading) / reach + (before.d - now.d) / reach**2
    acceleration = planned.acceleration + (before.speed - now.speed) / CATCHING_UP
    return Commands(acceleration, planned.curvature + bend + correction)


@kernel
def drive(
    line: Floats, body: Body, actuators: Actuators, plan: Floats, frozen: int, caps: Floats, driven: Floats
) -> bool:
    """Write the plan as the vehicle drives it, within each row's cap on acceleration. Say if that differs."""
    for k in range(frozen + 1):
        store(driven, k, load(plan, k))
    now, commands, differs = load(plan, frozen), commands_at(actuators, plan, frozen), False
    for k in range(frozen + 1, len(plan)):
        planned = load(plan, k)
        wanted = Commands(planned.acceleration, planned.curvature)
        if differs:
            wanted = _rejoining(line, now, load(plan, k - 1), planned)
        cap = max(caps[k], now.acceleration - max(onset_jerk(-caps[k]), BRISK_ONSET) * DT)
        wanted = Commands(min(wanted.drive, cap, body.max_acceleration), wanted.steering)
        given, commands = respond(actuators, body, actuators.jerk, now, commands, wanted)
        differs |= abs(given.steering - planned.curvature) > UNNOTICED_TURN
        if planned.speed <= 0.0 and not differs:  # the brakes let go of a car at rest at their leisure
            commands = Commands(0.0, commands.steering)
        elif abs(given.drive - planned.acceleration) > UNNOTICED:
            differs = True
        now = advance(line, now, given.drive, given.steering) if differs else planned
        store(driven, k, now)
    return differs
