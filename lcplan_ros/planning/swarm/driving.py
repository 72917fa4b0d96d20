"""Drives particles: their knots go through the speed law, the steering law and the vehicle model."""

from __future__ import annotations

import math

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.swarm.block import KNOTS, LANE, LANES, PACE, PLACE
from lcplan_ros.planning.swarm.task import Pace, Task
from lcplan_ros.world.arrays import Floats, Floats32, Record, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import SPACING, curvature_at
from lcplan_ros.world.single import (
    HALF,
    ONE,
    TINY,
    TWO,
    ZERO,
    above,
    either,
    f32,
    larger,
    share,
    smaller,
    square,
    turned,
    within,
)
from lcplan_ros.world.steering import approach, course_to, limit_steering, steer, turn_along
from lcplan_ros.world.vehicle import (
    DT,
    STEP,
    State,
    advance,
    advance_along,
    nose_ahead,
    stands_out,
    store,
    stretch_at,
)

URGENT_BRAKING = f32(3.7)  # m/s²; a particle that asks for more is in an emergency
EMERGENCY_JERK = f32(10.0)  # m/s³
URGENCY = f32(2.0)  # m/s² beyond firm braking at which that jerk is wholly used
EASING = f32(0.7)  # the share of the jerk limit with which an acceleration is ended
CREEP = f32(0.08)  # m/s; a particle that wants less stands
HOLDING = f32(0.3)  # m/s² that bring it to rest
LAST_BRAKING = f32(0.1)  # m/s² that are left at rest, so that a stop does not take for ever
LOOK_AHEAD = f32(1.0)  # s by which the speed law sees a lower limit coming
SLOWING = f32(1.9)  # m/s under its speed that a limit may ask a car for, so that it brakes gently
FREE_SIDE = f32(4.0)  # how fast the nose's bound recedes on the side that the car comes from
TAIL_ROOM, LEAST_SWING = f32(0.08), f32(0.03)  # m that the tail keeps from an edge, and may swing in any case
SPEED_LAG = f32(0.5)  # s in which the last of a speed error is closed


@inline
def wanted_at(knots: tuple[float, float, float, float, float, float], t: float) -> float:
    first, second, third, sooner, later, ramp = knots
    return (
        first + (second - first) * share((t - sooner) / ramp) + (third - second) * share((t - later) / ramp)
    )


@inline
def _knots_of(block: Record, control: int, p: int) -> tuple[float, float, float, float, float, float]:
    at = block.position
    return (
        at[control, 0, p],
        at[control, 1, p],
        at[control, 2, p],
        at[control, 3, p],
        at[control, 4, p],
        at[control, 5, p],
    )


@inline
def accelerate(pace: Pace, now: State, speed: float) -> float:
    """Return the next acceleration toward a speed: within the jerk limit, and fading out before rest."""
    wanted, _ = approach(speed - now.speed, EASING * pace.jerk, SPEED_LAG)
    wanted = within(smaller(wanted, -HOLDING) if speed < CREEP else wanted, -pace.braking, pace.acceleration)
    urgent = wanted < -URGENT_BRAKING
    fading = math.sqrt(TWO * pace.jerk * above(now.speed + STEP * now.acceleration, ZERO)) + LAST_BRAKING
    wanted = wanted if urgent else larger(wanted, -fading)
    onset = pace.jerk + above(EMERGENCY_JERK, pace.jerk) * share((-wanted - URGENT_BRAKING) / URGENCY)
    release = TWO * pace.jerk if now.acceleration < -URGENT_BRAKING else pace.jerk
    return within(wanted, now.acceleration - STEP * onset, now.acceleration + STEP * release)


@inline
def aim(place: float, d: float, road: tuple[float, float, float, float]) -> tuple[float, float, float]:
    """Return a place's d and the nose's bounds. The nose may swing past it only within a lane."""
    centre, to_right, to_left, slack = road
    target = centre + place * (to_left if place > ZERO else to_right) / LANE
    swing = above(slack, smaller(abs(place), abs(abs(place) - LANE)))
    return (
        target,
        target - swing - FREE_SIDE * above(target, d),
        target + swing + FREE_SIDE * above(d, target),
    )


@inline
def spare_the_tail(body: Body, now: State, turn: float, bend: float, right: float, left: float) -> float:
    """Return a turn that is no sharper than keeps the tail within the road's edges, as it swings out.

    Only a long overhang is ever held back. As the car draws away from the edge, it may turn ever more.
    """
    side, overhang = math.copysign(ONE, turn), larger(body.half_length - body.rear_axle, TINY)
    tail = now.d - overhang * now.heading - stands_out(bend, overhang)
    room = larger(side * (tail - either(turn > ZERO, right, left)) - body.half_width - TAIL_ROOM, LEAST_SWING)
    leaving = overhang * above(side * now.heading, ZERO)
    sharpest = (leaving + room + math.sqrt(room * (room + TWO * leaving))) / square(overhang)
    return side * smaller(abs(turn), sharpest)


@inline
def _station(road: Records, s: float) -> np.uint32:
    return np.uint32(within(s * f32(1.0 / SPACING) + HALF, ZERO, f32(len(road) - 1)))


@inline
def station_at(road: Records, s: float) -> Record:
    return road[_station(road, s)]


@inline
def _soon(body: Body, s: float, speed: float) -> float:
    return s + TWO * body.half_length + LOOK_AHEAD * speed


@inline
def _allowed(here: Record, soon: Record, speed: float) -> float:
    return larger(smaller(here.safe_speed, soon.safe_speed), speed - SLOWING)


@inline
def state_of(block: Record, p: int) -> State:
    return State(
        block.s[p], block.d[p], block.heading[p], block.speed[p], block.acceleration[p], block.turn[p]
    )


@inline
def put(block: Record, p: int, now: State) -> None:
    block.s[p], block.d[p], block.heading[p] = now.s, now.d, now.heading
    block.speed[p], block.acceleration[p], block.turn[p] = now.speed, now.acceleration, now.curvature


@inline
def read_road(block: Record, task: Task) -> None:
    """Look up the road under each particle. The loops that gather are scalar, so they do little else."""
    road, stations = task.road, block.stations
    for p in range(LANES):
        stations[0, p] = _station(road, block.s[p])
        stations[1, p] = _station(road, _soon(task.body, block.s[p], block.speed[p]))
    for p in range(LANES):
        here = road[stations[0, p]]
        block.bend[p], block.right_edge[p], block.left_edge[p] = here.bend, here.right_edge, here.left_edge
        block.safe_speed[p] = _allowed(here, road[stations[1, p]], block.speed[p])
    for p in range(LANES):
        stations[0, p] = _station(road, block.s[p] + nose_ahead(task.body, block.bend[p]))
    for p in range(LANES):
        ahead = road[stations[0, p]]
        block.nose_bend[p], block.slack[p] = ahead.bend, ahead.slack
        block.centre[p], block.to_right[p], block.to_left[p] = ahead.centre, ahead.to_right, ahead.to_left
        block.right_ahead[p], block.left_ahead[p] = ahead.right_edge, ahead.left_edge
        block.right_line[p], block.left_line[p] = ahead.right_line, ahead.left_line
    for p in range(LANES):
        block.nose_bend[p] = (TWO * block.bend[p] + block.nose_bend[p]) * f32(1.0 / 3.0)


@inline
def drive_row(block: Record, task: Task, row: int) -> None:
    t = STEP * f32(row)
    for p in range(LANES):
        now, bend = state_of(block, p), block.nose_bend[p]
        sin = turned(now.heading)[1]
        road = block.centre[p], block.to_right[p], block.to_left[p], block.slack[p]
        course = course_to(
            task.body, now, sin, (bend, bend), *aim(wanted_at(_knots_of(block, PLACE, p), t), now.d, road)
        )
        lock, needed = task.body.max_curvature, block.bend[p] * stretch_at(block.bend[p], now.d)
        turn = turn_along(task.body, task.agility, now, sin, course)
        turn = spare_the_tail(task.body, now, turn, block.bend[p], block.right_edge[p], block.left_edge[p])
        wheel = STEP * task.body.max_curvature_rate
        turn = within(
            within(turn, now.curvature - wheel, now.curvature + wheel), -lock - needed, lock - needed
        )
        acceleration = accelerate(
            task.pace, now, smaller(wanted_at(_knots_of(block, PACE, p), t), block.safe_speed[p])
        )
        put(block, p, advance_along(block.bend[p], now, acceleration, turn))


@kernel
def unroll(line: Floats, body: Body, task: Task, now: State, knots: Floats32, motion: Floats) -> None:
    """Drive one particle by the same laws in float64, reading the road at every row."""
    store(motion, 0, now)
    for row in range(len(motion) - 1):
        place, speed = (
            wanted_at(to_fixed_tuple(knots[PLACE], KNOTS), row * DT),
            wanted_at(to_fixed_tuple(knots[PACE], KNOTS), row * DT),
        )
        ahead = station_at(task.road, now.s + nose_ahead(body, curvature_at(line, now.s)))
        course = aim(place, now.d, (ahead.centre, ahead.to_right, ahead.to_left, ahead.slack))
        here, soon = station_at(task.road, now.s), station_at(task.road, _soon(body, now.s, now.speed))
        speed = min(speed, _allowed(here, soon, now.speed))
        curvature = steer(line, body, task.agility, now, *course)
        following = here.bend * stretch_at(here.bend, now.d)
        turn = spare_the_tail(body, now, curvature - following, here.bend, here.right_edge, here.left_edge)
        now = advance(
            line, now, accelerate(task.pace, now, speed), limit_steering(body, now, following + turn)
        )
        store(motion, row + 1, now)
