"""Rolls a manoeuvre out against a forecast: line up with the gap, edge toward it, go in given room."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.planning.course import between_lanes, nose_of, path_of, within_lane
from lcplan_ros.planning.following import cruise, ease
from lcplan_ros.planning.gaps import GOING, PROBING, WAITING, Gap, assess, phase_of
from lcplan_ros.planning.pace import (
    Moment,
    dead_end,
    for_gap,
    for_poise,
    for_road,
    for_steering,
    for_traffic,
)
from lcplan_ros.planning.surroundings import PARKED, Surroundings
from lcplan_ros.safety.assumptions import GIVING_WAY
from lcplan_ros.world.arrays import Floats, Floats32, Ints, Record, Records
from lcplan_ros.world.corridor import along, lane_at, station
from lcplan_ros.world.geometry import bounds, footprint
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.lanes import ARRIVED, SPARE_WIDTH, may_cross
from lcplan_ros.world.scene import ENTER, NO_TRACK
from lcplan_ros.world.steering import steer
from lcplan_ros.world.vehicle import DT, STEPS, State, advance, centre_of, store

STRAIGHT = 0.09  # rad against the lane, at which a change is over
# Before a dead end, beside traffic that only creeps, the ego keeps a reserve of distance to the line.
# It spends that in the last metres, so that it waits at an angle.
DEAD_END, LAST_METRES, RESERVE = 60.0, 8.0, 0.86  # m
CREEPING_FLOW = 2.8  # m/s
ANGLED = 0.12  # rad
NEAR = 24  # tracks that one rollout attends to

OUTCOME = np.dtype(
    [
        ("phase", np.int64),  # at the start
        ("beside_at", np.float64),  # s until the nose is beside the gap, or infinity
        ("goes_at", np.float64),  # until the gap may be entered
        ("arrives_at", np.float64),  # until the change is over
        ("lack", np.float64),  # m by which the gap is too small at the end
        ("offside", np.float64),  # m by which the ego is not beside it then
        ("held_by", np.int64),  # the track that limits the speed at the start, or NO_TRACK
    ]
)


class Candidates(NamedTuple):
    """Manoeuvres as rolled out."""

    manoeuvres: Records
    motions: Floats  # (manoeuvres, STEPS + 1, 6)
    outcomes: Records


def roll_out(
    world: Surroundings, manoeuvres: Records, traffic: Floats32, start: State, t: float, begun: int = -1
) -> Candidates:
    """Roll out from `start`, t seconds after the scene, each against its own traffic or all against one.

    `begun` is the manoeuvre that is under way, for which less room is enough.
    """
    count = len(manoeuvres)
    result = Candidates(manoeuvres, np.empty((count, STEPS + 1, 6)), np.empty(count, OUTCOME))
    _roll_out_all(world, traffic, start, float(t), begun, result, np.empty(NEAR, np.int64))
    return result


@inline
def _attend(world: Surroundings, lane: int, start: State, near: Ints) -> int:
    """List the tracks that can get in the way, ahead and in or beside the lanes used. Return how many."""
    count, sight = 0, 30.0 + 7.0 * start.speed + start.speed**2 / 3.0
    for sweep in range(2):  # what stands squarely in the way first, in case there is no room for all
        for i in range(len(world.tracks)):
            track = world.tracks[i]
            centre = along(world.corridor.centre[lane], track.s)
            right, left = min(track.d, track.bound_for), max(track.d, track.bound_for)
            aside = max(right - max(centre, start.d), min(centre, start.d) - left)
            aside -= world.body.half_width + track.half_width
            ahead = track.s + track.half_length + 3.0 * max(track.speed - start.speed, 0.0) > start.s - 3.0
            seen = track.s - track.half_length - start.s < sight - 7.0 * min(track.speed, 0.0)
            beside = 0.0 <= aside < (2.5 if track.standing > PARKED else 1.2)
            if ahead and seen and (beside if sweep else aside < 0.0) and count < NEAR:
                near[count] = i
                count += 1
    return count


@inline
def _coming_from(world: Surroundings, lane: int, start: State, side: float) -> int:
    """Return the lane that the ego is leaving for `lane`, or that lane itself if it is simply in it."""
    corridor = world.corridor
    s, d = centre_of(world.body, start)
    home, behind = lane_at(corridor, s, d), lane - int(side)
    settled = abs(along(corridor.centre[lane], s) - start.d) < 0.9 and side * start.heading < STRAIGHT
    if home != lane or settled or not 0 <= behind < len(corridor.centre):
        return home
    return behind if along(corridor.width[behind], s) > 0.0 else lane


@inline
def _roll_out(
    world: Surroundings,
    manoeuvre: Record,
    traffic: Floats32,
    now: State,
    t: float,
    going: bool,
    near: Ints,
    motion: Floats,
    outcome: Record,
) -> None:
    corridor, body = world.corridor, world.body
    lane, leader, follower = int(manoeuvre.lane), int(manoeuvre.leader), int(manoeuvre.follower)
    side = math.copysign(1.0, along(corridor.centre[lane], now.s) - now.d)
    home = _coming_from(world, lane, now, side)
    invited = follower != NO_TRACK and world.tracks[follower].yielding > GIVING_WAY
    blocked_at = dead_end(world, home, near)
    outcome.beside_at = outcome.goes_at = outcome.arrives_at = math.inf
    gap = Gap(math.inf, math.inf, 0.0, 0.0, side * math.inf, 0.0, 0.0, False)
    for k in range(STEPS + 1):
        store(motion, k, now)
        shape = footprint(corridor.line, body, now)
        ego, course = bounds(shape), within_lane(world, lane, near, now)
        if abs(shape.d - course.target) < ARRIVED and abs(now.heading) < STRAIGHT:
            outcome.arrives_at = min(outcome.arrives_at, k * DT)
        changing, phase = home != lane and outcome.arrives_at > k * DT, GOING
        across = (going or k == 0) and lane_at(corridor, shape.s, shape.d) == lane
        if changing and not across:
            gap = assess(world, traffic, leader, follower, side, now, ego, t + k * DT)
            phase = phase_of(gap, now, manoeuvre.reach == ENTER, going)
            i = station(len(corridor.line), shape.s + (0.0 if going else now.speed))
            if not (
                gap.taken or may_cross(corridor, i, home, lane - home, 2.0 * body.half_width + SPARE_WIDTH)
            ):
                phase = WAITING
        goal, runway = course, blocked_at - ego.front
        cornered = phase == PROBING and not invited and gap.flow < CREEPING_FLOW and runway < DEAD_END
        if changing:
            reserve = RESERVE if cornered and runway > LAST_METRES else 0.0
            course = between_lanes(
                body, within_lane(world, home, near, now), goal, gap, side, phase, reserve, now
            )
        going = phase == GOING
        outcome.goes_at = min(outcome.goes_at, k * DT if going else math.inf)
        outcome.beside_at = min(outcome.beside_at, k * DT if gap.offside <= 0.0 else math.inf)

        short = side * (course.target - nose_of(body, now))  # of the line, while probing
        poising = cornered and runway <= LAST_METRES and (side * now.heading > ANGLED or short > 0.2)
        pressing = invited or (phase == PROBING and short > (0.04 if poising else 0.5))
        pressing = pressing and gap.flow < 2.0 * CREEPING_FLOW  # beside faster traffic the road is saved
        moment = Moment(
            t + k * DT, now, path_of(body, now, ego, course), course.target, changing, going, pressing
        )
        held, holder = for_traffic(world, traffic, near, moment)
        free = min(cruise(world, now, manoeuvre.speed), for_road(world, home, lane, moment))
        if changing and going:
            spare = side * ((course.left if side > 0.0 else course.right) - nose_of(body, now))
            free = min(free, for_steering(body, now, side, spare))
        if poising:
            free = min(free, for_poise(world, traffic, follower, short, moment))
            if now.speed < 0.02 and free < 0.0 and min(gap.ahead + 2.5, gap.behind + 1.0) > 0.0:
                course = goal  # a gap is coming: turn the wheels while standing
        elif changing and leader != NO_TRACK:
            free = min(free, for_gap(world, traffic, manoeuvre, gap, moment))
        if k == 0:
            outcome.phase, outcome.held_by = phase, holder if held < free else NO_TRACK
        curvature = steer(
            corridor.line, body, world.manners.agility, now, course.target, course.right, course.left
        )
        now = advance(corridor.line, now, ease(world, now, min(held, free)), curvature)
    outcome.lack, outcome.offside = (0.0, 0.0) if going else (gap.lack, gap.offside)


@kernel
def _roll_out_all(
    world: Surroundings,
    traffic: Floats32,
    start: State,
    t: float,
    begun: int,
    result: Candidates,
    scratch: Ints,
) -> None:
    for c in range(len(result.manoeuvres)):
        manoeuvre, own = result.manoeuvres[c], traffic[min(c, len(traffic) - 1)]
        near = scratch[: _attend(world, int(manoeuvre.lane), start, scratch)]
        _roll_out(world, manoeuvre, own, start, t, c == begun, near, result.motions[c], result.outcomes[c])
