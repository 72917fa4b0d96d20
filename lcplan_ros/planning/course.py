"""The lateral half of a candidate: where across the road the ego is heading."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.planning.gaps import GOING, PROBING, Gap
from lcplan_ros.planning.surroundings import PARKED, Surroundings
from lcplan_ros.safety.assumptions import berth_of
from lcplan_ros.world.arrays import Ints
from lcplan_ros.world.corridor import along
from lcplan_ros.world.geometry import Box
from lcplan_ros.world.jit import inline
from lcplan_ros.world.vehicle import Body, State, clip

BERTH = 0.6  # m beyond the margin by which standing things are passed, where the lane has the room


class Course(NamedTuple):
    """The d that the rear axle is heading for, and the bounds for the nose."""

    target: float
    right: float
    left: float


@inline
def nose_of(body: Body, now: State) -> float:
    """Return d of the middle of the front bumper."""
    return now.d + (body.rear_axle + body.half_length) * math.sin(now.heading)


@inline
def within_lane(world: Surroundings, lane: int, near: Ints, now: State) -> Course:
    """Return the course along a lane, around whatever stands in part of it."""
    body, corridor = world.body, world.corridor
    centre = along(corridor.centre[lane], now.s + 0.5 * now.speed)
    slack = max(0.5 * along(corridor.width[lane], now.s) - body.half_width - 0.1, 0.0)
    lowest, highest = -math.inf, math.inf
    for i in near:
        track = world.tracks[i]
        passed = track.s + track.half_length < now.s - body.half_length + body.rear_axle
        if track.standing < PARKED or passed or track.s - track.half_length - now.s > 16.0 + 3.0 * now.speed:
            continue
        aside = track.d - along(corridor.centre[lane], track.s)
        least = track.half_width + body.half_width + world.rules.margin
        if abs(aside) + slack < least + berth_of(world.rules, track, 0.0):
            continue  # it blocks the lane
        least += berth_of(world.rules, track, now.speed)
        if aside < 0.0:
            lowest = max(lowest, aside + least + BERTH)
        else:
            highest = min(highest, aside - least - BERTH)
    offset = clip(world.manners.lateral_bias, lowest, highest)
    if lowest > highest:
        offset = 0.5 * (lowest + highest)
    return Course(centre + clip(offset, -slack, slack), centre - slack, centre + slack)


@inline
def between_lanes(
    body: Body, home: Course, goal: Course, gap: Gap, side: float, phase: int, reserve: float, now: State
) -> Course:
    """Return the course of a change to the given side: into the gap, up to it, or not yet."""
    right, left = min(home.right, goal.right), max(home.left, goal.left)
    if phase == GOING:
        return Course(goal.target, right, left)
    # Distances from here on count toward the goal. In a crawl the ego may lean over the line;
    # at speed it stays inside its own lane.
    lean = clip(1.6 - 0.15 * max(now.speed, gap.flow), 0.0, 1.0)
    own_edge = home.left if side > 0.0 else -home.right
    limit = min(side * gap.line - body.half_width, own_edge + lean)
    target = max(limit - reserve, min(side * now.d, limit))
    if phase != PROBING:
        # Swinging back would use up road that the change may need.
        kept = clip(1.6 - 0.15 * now.speed, 0.0, 1.0)
        target = min(side * home.target + kept * max(side * (now.d - home.target), 0.0), limit)
    elif reserve > 0.0:
        limit = min(limit, target + 0.3)
    target, limit = clip(side * target, right, left), clip(side * limit, right, left)
    return Course(target, right, limit) if side > 0.0 else Course(target, limit, left)


@inline
def path_of(body: Body, now: State, ego: Box, course: Course) -> Box:
    """Return the ego's box, with the stretch of d that its front covers now or is about to."""
    nose = nose_of(body, now)
    soon = clip(nose + now.heading * min(now.speed, 3.0), min(nose, course.target), max(nose, course.target))
    return Box(ego.rear, ego.front, min(nose, soon) - body.half_width, max(nose, soon) + body.half_width)
