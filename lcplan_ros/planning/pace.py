"""The longitudinal half of a candidate: the highest acceleration that each thing ahead allows."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.planning.following import (
    CLOSE,
    Keeping,
    follow,
    keep_gap,
    pass_slowly,
    stop_before,
    within_guard,
)
from lcplan_ros.planning.gaps import Gap
from lcplan_ros.planning.surroundings import EASY_BRAKING, PARKED, Surroundings, other_at
from lcplan_ros.safety.assumptions import berth_of, doubts, margin_at
from lcplan_ros.safety.envelope import room_to_stop, with_destination
from lcplan_ros.world.arrays import Floats32, Ints, Record
from lcplan_ros.world.corridor import along
from lcplan_ros.world.geometry import Box, side_gap
from lcplan_ros.world.jit import inline
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.vehicle import Body, State, clip

STANDING_GAP = 2.6  # m to a car ahead in a queue: just enough to steer out from behind it
BEFORE_THE_LINE = 0.4  # m
FAST = 7.0  # m/s from which the guard may ask for more distance than closing up smoothly does
SPARE_RUN = 0.25  # m more than it needs to get noticed, which the ego keeps free in lining up
MERGING_BRAKING, LATE_BRAKING = 2.2, 2.8  # m/s²


class Moment(NamedTuple):
    """One step of a rollout."""

    t: float  # s after the scene
    now: State
    path: Box
    target: float  # d
    changing: bool  # the ego is not yet in the manoeuvre's lane
    going: bool  # and may enter it
    pressing: bool  # or has yet to get its nose to the line, or is being given way to


@inline
def merging_gap(speed: float, noise: float) -> float:
    """Return the distance to keep from a leader while changing lanes: little more than the guard asks."""
    return 0.5 + 0.52 * speed + 4.0 * noise


@inline
def steering_room(overlap: float, moment: Moment) -> float:
    """Return the distance to keep from a standing thing that blocks `overlap` metres of the way out.

    While it waits, the car keeps enough to merge at ease; once it goes, only what the steering needs.
    """
    least = 0.35 + 0.9 * overlap
    if moment.changing and (moment.going or moment.pressing):
        return least if moment.going else least + 0.5
    return least + 3.0 + 1.0 * overlap


@inline
def _keeping(
    world: Surroundings, i: int, speed: float, overlap: float, leaving: bool, moment: Moment
) -> Keeping:
    """Return how to follow a track in the ego's path, which the ego may be `leaving`."""
    if moment.changing:
        gap, braking = merging_gap(speed, world.tracks[i].position_noise), MERGING_BRAKING
    else:
        gap, braking = STANDING_GAP + world.manners.headway * speed, EASY_BRAKING
    if leaving and moment.going:
        gap = max(gap, steering_room(overlap, moment) - 0.5 * speed)
    elif world.blocking[i] and len(world.lane_ends) > 1 and (moment.changing or not leaving):
        gap, braking = max(gap, steering_room(overlap, moment)), EASY_BRAKING
    elif moment.changing and not moment.going:
        gap = max(gap, 1.7 + 0.8 * overlap - 0.3 * speed)  # to spend on getting in
    return Keeping(gap, braking, CLOSE if moment.changing else 0.5 * STANDING_GAP)


@inline
def for_traffic(world: Surroundings, traffic: Floats32, near: Ints, moment: Moment) -> tuple[float, int]:
    """Return the highest acceleration that the tracks allow, and the one that sets it."""
    now, path, half_width = moment.now, moment.path, world.body.half_width
    margin = margin_at(world.rules, now.speed)
    aim = Box(path.rear, path.front, moment.target - half_width, moment.target + half_width)
    least, holder = math.inf, NO_TRACK
    for i in near:
        other, parked = other_at(world.tracks, traffic, i, moment.t), world.tracks[i].standing > PARKED
        box = with_destination(other.box, world.tracks[i])
        ahead, distance = box.front > path.front - 1.0, box.rear - path.front
        berth = berth_of(world.rules, world.tracks[i], now.speed)
        aside, aside_later = side_gap(path, box) - berth, side_gap(aim, box) - berth
        overlap = min(margin - aside, 2.0 * half_width + margin)
        in_the_way = aside < (0.8 * margin if distance > 0.0 else 0.05)
        if not moment.changing and distance > 0.0:
            # What the ego will have steered clear of long before it gets there does not hold it up.
            dodged = (
                aside_later > world.rules.margin and distance > 3.0 + (4.0 + now.speed) * overlap + now.speed
            )
            in_the_way = (in_the_way and not dodged) or aside_later < 0.0
        if ahead and in_the_way:
            keeping = _keeping(world, i, max(other.speed, 0.0), overlap, aside_later > 0.0, moment)
            acceleration = follow(now, path.front, other, keeping)
            if now.speed > FAST:
                acceleration = min(acceleration, within_guard(world, now, i, distance, max(other.speed, 0.0)))
        elif parked and box.front > path.rear:
            acceleration = pass_slowly(
                now, distance, berth + (max(aside, aside_later) if distance > 3.0 else aside)
            )
        else:
            continue
        if acceleration < least:
            least, holder = acceleration, i
    return least, holder


@inline
def for_road(world: Surroundings, home: int, lane: int, moment: Moment) -> float:
    """Return the highest acceleration that the stop line and the ends of the lanes allow."""
    now, path, end, furthest = moment.now, moment.path, world.lane_ends[home], 0.0
    for other_end in world.lane_ends:
        furthest = max(furthest, other_end)
    way_round = world.lane_ends[lane] < furthest - 5.0
    short = steering_room(2.0 * world.body.half_width, moment) if way_round else BEFORE_THE_LINE
    least = stop_before(now, world.lane_ends[lane] - path.front, short, EASY_BRAKING)
    if world.stop_at < math.inf:
        least = min(least, stop_before(now, world.stop_at - path.front, BEFORE_THE_LINE, EASY_BRAKING))
    if moment.changing and end < world.lane_ends[lane]:
        centre, half = along(world.corridor.centre[lane], end), 0.5 * along(world.corridor.width[lane], end)
        outside = max(centre - half - path.right, path.left - centre - half)
        if moment.going:  # count on most of the way in that the present steering will give
            reach = world.body.rear_axle + world.body.half_length
            slope = math.copysign(1.0, centre - now.d) * (now.heading + 0.5 * reach * now.curvature)
            outside -= 0.6 * max(slope, 0.0) * clip(end - path.front, 0.0, 6.0)
        if outside > 0.0:
            short = steering_room(outside, moment)  # it keeps up with the traffic for as long as it can
            least = min(least, stop_before(now, end - path.front, short, LATE_BRAKING))
    return least


@inline
def for_gap(world: Surroundings, traffic: Floats32, manoeuvre: Record, gap: Gap, moment: Moment) -> float:
    """Return the acceleration that brings the nose in behind the gap's leader.

    While the gap is too small, the ego rather stays where the follower sees it: most of a car ahead.
    """
    leader, follower, nose = int(manoeuvre.leader), int(manoeuvre.follower), moment.path.front
    lead = other_at(world.tracks, traffic, leader, moment.t)
    speed = max(lead.speed, 0.0)
    wanted = merging_gap(speed, world.tracks[leader].position_noise)
    if not gap.taken:
        track = world.tracks[leader]
        wanted = max(wanted, gap.run + SPARE_RUN - room_to_stop(world.rules, track, doubts(track)[0], speed))
    excess, acceleration = lead.box.rear - nose - wanted, lead.acceleration
    if follower != NO_TRACK and not moment.going:
        chaser = other_at(world.tracks, traffic, follower, moment.t)
        in_view = chaser.box.front + 1.5 * world.body.half_length - nose
        if in_view > excess:
            excess, speed, acceleration = in_view, min(max(chaser.speed, 0.0), speed + 0.5), 0.0
    lining_up = keep_gap(moment.now, excess, speed, acceleration, MERGING_BRAKING, 2.5 + 0.05 * speed)
    if moment.now.speed > FAST and lead.box.rear > nose:
        lining_up = min(lining_up, within_guard(world, moment.now, leader, lead.box.rear - nose, speed))
    return max(lining_up, -MERGING_BRAKING - 0.4)


@inline
def dead_end(world: Surroundings, home: int, near: Ints) -> float:
    """Return s at which the ego's own lane is blocked or ends."""
    end = world.lane_ends[home]
    for i in near:
        track = world.tracks[i]
        aside = abs(track.d - along(world.corridor.centre[home], track.s)) - track.half_width
        if world.blocking[i] and aside < 0.5 * world.body.half_width:
            end = min(end, track.s - track.half_length)
    return end


@inline
def for_poise(world: Surroundings, traffic: Floats32, follower: int, short: float, moment: Moment) -> float:
    """Return the acceleration that stops the ego as its nose reaches a line `short` metres to its side.

    Driving on would straighten the car. At an angle, only its corner needs a way in between two bumpers.
    """
    excess = 2.6 * short
    if follower != NO_TRACK and world.tracks[follower].speed < 0.3:  # and ahead of a standing one
        excess = max(
            excess, other_at(world.tracks, traffic, follower, moment.t).box.front + 1.2 - moment.path.front
        )
    return max(keep_gap(moment.now, excess, 0.0, 0.0, MERGING_BRAKING, 0.0), -MERGING_BRAKING - 0.4)


@inline
def for_steering(body: Body, now: State, side: float, spare: float) -> float:
    """Return the acceleration up to which the nose can still be turned away from a bound `spare` m aside.

    The wheels turn at a rate in time, so speeding up at a steep angle would carry the car wide.
    """
    reach = body.rear_axle + body.half_length
    slope = max(side * (now.heading + reach * now.curvature), 0.1)
    fastest = 1.5 * reach * body.max_curvature_rate * max(spare, 0.0) / slope**2
    return max((fastest - now.speed) / 0.7, 0.0)
