"""Rolls a manoeuvre out against a forecast: line up with the gap, edge toward it, go in when there is room."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.prediction import following
from lcplan_ros.prediction.following import (
    cruise,
    ease,
    follow,
    keep_gap,
    pass_slowly,
    steering_room,
    stop_before,
)
from lcplan_ros.prediction.gaps import Gap, assess
from lcplan_ros.prediction.surroundings import Surroundings, other_at, with_destination
from lcplan_ros.world.arrays import Floats, Floats32, Ints, Record, Records
from lcplan_ros.world.corridor import along, lane_at, station
from lcplan_ros.world.geometry import Box, bounds, footprint, side_gap
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.lanes import SPARE_WIDTH, may_cross
from lcplan_ros.world.rules import margin_at
from lcplan_ros.world.scene import ENTER, NO_TRACK
from lcplan_ros.world.steering import steer
from lcplan_ros.world.vehicle import DT, STEPS, State, advance, centre_of, clip, store

WAITING, PROBING, GOING = range(3)  # the phases of a manoeuvre
ARRIVED = 0.5  # m from the lane's centre
PARKED = 1.0  # s of standing, after which a thing is steered around rather than waited for
NEAR = 24  # tracks that one rollout attends to

OUTCOME = np.dtype(
    [
        ("phase", np.int64),  # at the start
        ("beside_at", np.float64),  # s until the nose is beside the gap, or infinity
        ("goes_at", np.float64),  # until the gap may be entered
        ("arrives_at", np.float64),
        ("lack", np.float64),  # m by which the gap is too small at the end
        ("offside", np.float64),  # m by which the ego is not beside it then
        ("held_by", np.int64),  # the track that limits the speed at the start, or NO_TRACK
    ]
)


class Course(NamedTuple):
    """Where the rear axle is heading across the road, and the bounds for the nose."""

    target: float
    right: float
    left: float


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
    """List the tracks that can get in the way: ahead, in or beside the lanes used. Return how many."""
    body, count = world.body, 0
    for i in range(len(world.tracks)):
        track = world.tracks[i]
        centre = along(world.corridor.centre[lane], track.s)
        reach = body.half_width + track.half_width + (2.5 if track.standing > PARKED else 1.2)
        right, left = min(centre, start.d) - reach, max(centre, start.d) + reach
        ahead = track.s + track.half_length + 3.0 * max(track.speed - start.speed, 0.0) > start.s - 3.0
        in_reach = (
            track.s - track.half_length - start.s
            < 30.0 + 7.0 * (start.speed - min(track.speed, 0.0)) + start.speed**2 / 3.0
        )
        beside = max(track.d, track.bound_for) > right and min(track.d, track.bound_for) < left
        if ahead and in_reach and beside and count < NEAR:
            near[count] = i
            count += 1
    return count


@inline
def _within_lane(world: Surroundings, lane: int, near: Ints, now: State) -> Course:
    """Return the course along a lane, around whatever stands in part of it."""
    body, corridor = world.body, world.corridor
    centre = along(corridor.centre[lane], now.s + 0.5 * now.speed)
    slack = max(0.5 * along(corridor.width[lane], now.s) - body.half_width - 0.1, 0.0)
    right, left = centre - slack, centre + slack
    lowest, highest = right, left
    target = clip(centre + world.manners.lateral_bias, right, left)
    for i in near:
        track = world.tracks[i]
        distance = track.s - track.half_length - now.s
        passed = track.s + track.half_length < now.s - body.half_length + body.rear_axle
        if track.standing < PARKED or passed or distance > 14.0 + 3.0 * now.speed:
            continue
        aside = track.d - along(corridor.centre[lane], track.s)
        least = track.half_width + body.half_width + world.rules.margin + 0.05
        if abs(aside) + slack + 0.05 < least:
            continue  # it blocks the lane
        if aside < 0.0:
            lowest = max(lowest, centre + aside + least + 0.55)
        else:
            highest = min(highest, centre + aside - least - 0.55)
    if lowest > right and highest < left and lowest > highest:
        target = 0.5 * (lowest + highest)
    elif lowest > right or highest < left:
        target = max(target, lowest) if lowest > right and target < lowest else min(target, highest)
    return Course(clip(target, right, left), right, left)


@inline
def _phase(gap: Gap, now: State, reach: float, begun: bool) -> int:
    """Stricter about starting than about going on, so that a gap at the threshold causes no chatter."""
    spare = -0.2 - 0.03 * now.speed if begun else 0.05 + 0.08 * now.speed
    if reach == ENTER and gap.taken and gap.offside <= 0.0:
        return GOING
    if reach == ENTER and gap.ahead > min(spare, 0.3 * spare) and gap.behind > spare:
        return GOING
    return PROBING if gap.offside <= clip(8.0 - 0.7 * now.speed, 0.0, 4.5) else WAITING


@inline
def _course(
    world: Surroundings, home: Course, goal: Course, gap: Gap, side: float, phase: int, now: State
) -> Course:
    right, left = min(home.right, goal.right), max(home.left, goal.left)
    if phase == GOING:
        return Course(goal.target, right, left)
    # In a crawl the ego may lean over the line; at speed it stays inside its own lane.
    lean = clip(1.6 - 0.15 * now.speed, 0.0, 1.0)
    own_edge = home.left if side > 0.0 else -home.right
    limit = side * min(side * gap.line - world.body.half_width, own_edge + lean)
    waiting = home.target + side * lean * max(side * (now.d - home.target), 0.0)  # nor does it swing back
    target = limit if phase == PROBING or side * limit < side * waiting else waiting
    target = clip(target, right, left)
    return Course(target, right, max(limit, right)) if side > 0.0 else Course(target, min(limit, left), left)


@inline
def _path(world: Surroundings, now: State, ego: Box, course: Course) -> Box:
    """Return the stretch of d that the front of the car covers now, or is about to."""
    body = world.body
    nose = now.d + (body.rear_axle + body.half_length) * math.sin(now.heading)
    soon = clip(nose + now.heading * min(now.speed, 3.0), min(nose, course.target), max(nose, course.target))
    return Box(ego.rear, ego.front, min(nose, soon) - body.half_width, max(nose, soon) + body.half_width)


@inline
def _for_traffic(
    world: Surroundings,
    traffic: Floats32,
    near: Ints,
    now: State,
    path: Box,
    course: Course,
    changing: bool,
    going: bool,
    t: float,
) -> tuple[float, int]:
    """Return the highest acceleration that the tracks ahead allow, and the one that sets it."""
    body, margin = world.body, margin_at(world.rules, now.speed)
    aim = Box(path.rear, path.front, course.target - body.half_width, course.target + body.half_width)
    least, holder = math.inf, NO_TRACK
    for i in near:
        track, other = world.tracks[i], other_at(world.tracks, traffic, i, t)
        box = with_destination(other.box, world.tracks, i)
        distance = box.rear - path.front
        if box.front < path.front - 1.0 and not (track.standing > PARKED and box.front > path.rear):
            continue
        aside, aside_later = side_gap(path, box), side_gap(aim, box)
        # What the ego will have steered clear of long before it gets there does not hold it up.
        dodged = (
            aside_later > world.rules.margin
            and distance > 3.0 + (2.0 - 0.8 * aside) * now.speed - 4.0 * aside
            and not changing
        )
        if aside < (0.8 * margin if distance > 0.0 else 0.05) and box.front > path.front - 1.0 and not dodged:
            speed = max(other.speed, 0.0)
            if changing:
                wanted = following.merging_gap(speed, track.position_noise)
            else:
                wanted = following.STANDING_GAP + world.manners.headway * speed
            overlap = min(margin - aside, 2.0 * body.half_width + margin)
            if aside_later > 0.0 and changing and going:
                wanted = max(wanted, steering_room(overlap, True) - 0.5 * speed)
            elif _blocks(world, i):
                wanted = max(wanted, steering_room(overlap, False))
            elif changing and not going:
                wanted = max(wanted, 1.7 + 0.8 * overlap - 0.3 * speed)  # to spend on getting in
            acceleration = follow(now, path.front, other, wanted)
        elif aside_later < 0.0 and distance > 0.0 and not changing:
            acceleration = follow(
                now, path.front, other, following.STANDING_GAP + world.manners.headway * max(other.speed, 0.0)
            )
        elif track.standing > PARKED:
            acceleration = pass_slowly(
                now, path.front, other, max(aside, aside_later) if distance > 3.0 else aside
            )
        else:
            continue
        if acceleration < least:
            least, holder = acceleration, i
    return least, holder


@inline
def _blocks(world: Surroundings, i: int) -> bool:
    return len(world.corridor.centre) > 1 and world.blocking[i]


@inline
def _for_road(world: Surroundings, now: State, path: Box, home: int, lane: int, going: bool) -> float:
    """Return the highest acceleration that the stop line and the ends of the lanes allow."""
    least = stop_before(now, path.front, min(world.stop_at, world.lane_ends[lane]), following.BEFORE_THE_LINE)
    end = world.lane_ends[home]
    if home != lane and end < world.lane_ends[lane]:
        centre, half = along(world.corridor.centre[lane], end), 0.5 * along(world.corridor.width[lane], end)
        outside = max(centre - half - path.right, path.left - centre - half)
        if outside > 0.0:
            least = min(least, stop_before(now, path.front, end, steering_room(outside, going)))
    return least


@inline
def _line_up(
    world: Surroundings,
    traffic: Floats32,
    manoeuvre: Record,
    gap: Gap,
    going: bool,
    now: State,
    nose: float,
    t: float,
) -> float:
    """Return the acceleration that brings the nose in behind the gap's leader.

    While the gap is too small, the ego rather stays where the follower sees it: half a car ahead.
    """
    leader, follower = int(manoeuvre.leader), int(manoeuvre.follower)
    lead = other_at(world.tracks, traffic, leader, t)
    speed = max(lead.speed, 0.0)
    wanted = following.merging_gap(speed, world.tracks[leader].position_noise)
    if not gap.taken:
        wanted = max(wanted, gap.run + 0.5 - speed**2 / (2.0 * world.rules.lead_braking))
    excess, acceleration = lead.box.rear - nose - wanted, lead.acceleration
    if follower != NO_TRACK and not going:
        chaser = other_at(world.tracks, traffic, follower, t)
        in_view = chaser.box.front + 1.2 * world.body.half_length - nose
        if in_view > excess:
            excess, speed, acceleration = in_view, min(max(chaser.speed, 0.0), speed + 0.5), 0.0
    return max(keep_gap(now, excess, speed, acceleration, 2.5 + 0.05 * speed), -2.2)


@inline
def _roll_out(
    world: Surroundings,
    manoeuvre: Record,
    traffic: Floats32,
    start: State,
    t: float,
    begun: bool,
    motion: Floats,
    outcome: Record,
    scratch: Ints,
) -> None:
    corridor, body = world.corridor, world.body
    lane, leader, follower = int(manoeuvre.lane), int(manoeuvre.leader), int(manoeuvre.follower)
    near = scratch[: _attend(world, lane, start, scratch)]
    s, d = centre_of(body, start)
    home = lane_at(corridor, s, d)
    offset = along(corridor.centre[lane], s) - start.d
    side = math.copysign(1.0, offset)
    if (
        home == lane
        and (abs(offset) > 0.9 or side * start.heading > 0.09)
        and 0 <= lane - int(side) < len(corridor.centre)
    ):
        home = (
            lane - int(side)
            if corridor.width[lane - int(side), station(len(corridor.line), s)] > 0.0
            else lane
        )
    outcome.beside_at = outcome.goes_at = outcome.arrives_at = math.inf
    now, gap = start, Gap(math.inf, math.inf, 0.0, 0.0, side * math.inf, 0.0, False)
    for k in range(STEPS + 1):
        store(motion, k, now)
        shape = footprint(corridor.line, body, now)
        ego, course = bounds(shape), _within_lane(world, lane, near, now)
        if abs(shape.d - course.target) < ARRIVED and abs(now.heading) < 0.09:
            outcome.arrives_at = min(outcome.arrives_at, k * DT)
        changing, phase = home != lane and outcome.arrives_at > k * DT, GOING
        if changing:
            if lane_at(corridor, shape.s, shape.d) != lane:
                gap = assess(world, traffic, leader, follower, side, now, ego, t + k * DT)
                phase = _phase(gap, now, manoeuvre.reach, begun)
                i = station(len(corridor.line), shape.s + (0.0 if begun else now.speed))
                if not (
                    gap.taken
                    or may_cross(corridor, i, home, lane - home, 2.0 * body.half_width + SPARE_WIDTH)
                ):
                    phase = WAITING
            course = _course(world, _within_lane(world, home, near, now), course, gap, side, phase, now)
        begun = phase == GOING
        if gap.offside <= 0.0:
            outcome.beside_at = min(outcome.beside_at, k * DT)
        if begun:
            outcome.goes_at = min(outcome.goes_at, k * DT)

        path = _path(world, now, ego, course)
        wanted, holder = _for_traffic(world, traffic, near, now, path, course, changing, begun, t + k * DT)
        free = min(
            cruise(world, now, manoeuvre.speed),
            _for_road(world, now, path, home if changing else lane, lane, begun),
        )
        if changing and leader != NO_TRACK:
            free = min(free, _line_up(world, traffic, manoeuvre, gap, begun, now, path.front, t + k * DT))
        if k == 0:
            outcome.phase, outcome.held_by = phase, holder if wanted < free else NO_TRACK
        curvature = steer(
            corridor.line, body, world.manners.agility, now, course.target, course.right, course.left
        )
        now = advance(corridor.line, now, ease(world, now, min(wanted, free)), curvature)
    outcome.lack = 0.0 if begun else gap.lack
    outcome.offside = 0.0 if begun else gap.offside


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
        own = traffic[min(c, len(traffic) - 1)]
        _roll_out(
            world,
            result.manoeuvres[c],
            own,
            start,
            t,
            c == begun,
            result.motions[c],
            result.outcomes[c],
            scratch,
        )
