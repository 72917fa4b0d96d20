"""Measures each particle against what is ahead of it or beside it."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.bearings import LOCK_SHARE, goal_centre
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.planning.swarm.driving import LEAST_SWING, TAIL_ROOM
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.safety.actuators import RESERVE
from lcplan_ros.safety.assumptions import ONCOMING
from lcplan_ros.safety.lacks import gained, margin_toward, nearest_way
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.geometry import Box, Footprint, separation
from lcplan_ros.world.rules import COMFORTABLE_BRAKING
from lcplan_ros.world.single import (
    FAR,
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
    within,
)

LEVEL = f32(0.3)  # m by which a driver's bumper must be behind the nose for the car to be ahead of it
IN_PATH = f32(0.3)  # m inside the margin from which something is squarely in the way
PASSING_TIME = f32(0.09)  # m of wanted clearance for each m/s
SOFTNESS = f32(0.5)  # m over which nearness rises, beyond that clearance
CLOSING_UP = f32(0.7)  # the share of the standoff that easy braking must leave
LEAST_GAP = f32(0.2)  # m
# In the lane where the car is to wait, a way out is only prudent: a share of the lack counts, and m at most.
WAITING_SHARE, WAITING_MOST = f32(0.25), f32(0.15)
NOSING_IN = f32(1.5)  # m/s up to which a car whose nose is in the next lane will not have to stop
EDGE_ROOM, LEAST_PLAY = f32(0.25), f32(0.1)  # m kept from the far edge in steering round, and m to spare
UNDERTAKING_TIME = f32(1.5)  # s behind a car from which gaining on it counts as passing it
# in hand against the guard: m across, m and s along
SPARE_SIDE, SPARE_ROOM, SPARE_TIME = f32(0.02), f32(0.054), f32(0.06)
EASY_STOP, EASY_STOP_TIME = f32(3.0), f32(0.9)  # m/s² and s of a stop before a blockage
FIRM_STOP = f32(COMFORTABLE_BRAKING)
BEGUN = f32(0.7)  # the share of that time which such braking saves, once it has begun
STEERING_BACK = f32(0.25)  # m for each m/s by which an escape from a gap may take the nose back toward it
STEERING_SPARE = f32(0.49)  # m in hand for steering round it after that
# m of lacking road that each metre within the margin of a blockage counts as. It is steep, so that a car that
# is cornered already does better to stand than to squeeze past.
SCRAPING = f32(25.0)
CROWDING = f32(15.0)  # how many times worse than the least headway it is to close up to touching


class Seen(NamedTuple):
    """Another road user at one point of the horizon."""

    s: float
    d: float
    half_length: float
    half_width: float
    speed: float


class Meeting(NamedTuple):
    """How one particle stands to it. Across, distances count toward the other."""

    side: float  # 1 if it is to the left
    sin: float
    margin: float
    inside: float  # m by which the nearer front corner is within the margin of its path
    corner: float  # s of that corner


@inline
def seen_at(other: Record, k: int) -> Seen:
    return Seen(other.s[k], other.d[k], other.half_length, other.half_width[k], other.speed[k])


@inline
def meet(block: Record, p: int, task: Task, seen: Seen, berth: float, sway: float, most: float) -> Meeting:
    across = seen.d - block.middle_d[p]
    side = math.copysign(ONE, across)
    sin, half_length, half_width = side * block.sin[p], task.body.half_length, block.half_width[p]
    margin = smaller(margin_toward(task.rules, berth, block.speed[p]) + sway + SPARE_SIDE, most)
    inside = half_length * sin + half_width * block.cos[p] + seen.half_width + margin - abs(across)
    return Meeting(
        side, sin, margin, inside, block.middle_s[p] + half_length * block.cos[p] - half_width * sin
    )


@inline
def meet_leader(block: Record, task: Task, other: Record, k: int) -> None:
    """Take in one other, at the place to which the block's `lag` has put it back.

    Contact and nearness go by its forecast. The room behind it must also do if it goes on braking.
    """
    seen, rules, body = seen_at(other, k), task.rules, task.body
    berth, most_margin, reacts, roomy = other.berth, other.most_margin, other.reacts, other.roomy
    care, sway = other.care, other.sway
    scrapes_at = rules.margin - other.noise if care > ONE else -FAR
    short, slower = other.short[k], other.slower[k]
    slowest = above(seen.speed - slower, other.doubt)
    coming = -seen.speed if seen.speed < f32(ONCOMING) else ZERO
    unseen = other.nearer + coming * (rules.response_time + coming / (TWO * rules.follower_braking))
    stops_in = square(slowest) / (TWO * rules.lead_braking)
    wanted_gap = other.standoff + other.headway * above(seen.speed, slower)
    least_gap, easy, span = CLOSING_UP * other.standoff, other.easy_braking, block.span
    crowding = CROWDING * task.wishes.settled * (ONE - task.wishes.required)
    hardest = f32(RESERVE) * task.actuators.braking
    for p in range(LANES):
        speed, s = block.speed[p], seen.s - block.lag[p]
        met = meet(block, p, task, seen, berth, sway, most_margin)
        ahead = s + seen.half_length > block.nose[p] - LEVEL
        solid = ahead | (reacts == ZERO)
        closing = speed * block.cos[p] - seen.speed

        # Between two points a thin thing could be jumped.
        length = seen.half_length + HALF * span * above(abs(closing), ONE)
        box = Box(s - length, s + length, seen.d - seen.half_width, seen.d + seen.half_width)
        shape = Footprint(
            block.middle_s[p],
            block.middle_d[p],
            block.cos[p],
            block.sin[p],
            body.half_length,
            block.half_width[p],
        )
        distance = separation(shape, box) if solid else FAR
        room = smaller(PASSING_TIME * speed, roomy)
        block.nearness[p] = larger(
            block.nearness[p], care * share((met.margin + room - distance) / (room + SOFTNESS))
        )
        block.impact[p] = larger(block.impact[p], ONE + abs(closing) if distance < -LEAST_GAP else ZERO)
        block.scraped[p] = larger(block.scraped[p], scrapes_at - distance - (length - seen.half_length))
        block.cornered[p] = larger(block.cornered[p], SCRAPING * block.scraped[p])

        inside = met.inside + met.side * block.swing[p]
        front = met.corner + within(inside * met.sin, ZERO, TWO * block.half_width[p] * above(met.sin, ZERO))
        gap = s - short - seen.half_length - front
        shrinks = gained(speed, block.acceleration[p], block.wait[p], hardest, slowest, rules.lead_braking)
        shrinks = larger(shrinks, block.stopping[p] - stops_in)
        lack = shrinks + unseen + met.margin + SPARE_ROOM + SPARE_TIME * speed - gap
        lack = nearest_way(lack, inside, speed) if ahead else ZERO
        block.lack[p] = larger(block.lack[p], larger(lack, nearest_way(FAR, met.margin - distance, ZERO)))
        limit = block.nose[p] + gap + stops_in - unseen - met.margin
        block.limit[p] = smaller(block.limit[p], limit if ahead & (inside > ZERO) else FAR)

        in_path = share(met.inside / IN_PATH) if ahead else ZERO
        block.tailing[p] = larger(
            block.tailing[p],
            in_path * (share(ONE - gap / wanted_gap) + crowding * share(ONE - gap / least_gap)),
        )
        needed = square(above(closing + slower, ZERO)) / (TWO * larger(gap - least_gap, LEAST_GAP))
        block.overbraking[p] = larger(block.overbraking[p], in_path * within(needed - easy, ZERO, hardest))


@inline
def _logarithm(ratio: float) -> float:
    """Near enough up to about 30, and it compiles to vector instructions."""
    root = math.sqrt(math.sqrt(ratio))
    return TWO * (root - ONE / root)


@inline
def _steering_room(task: Task, overlap: float, play: float, axle: float, sin: float) -> float:
    """Return the road that it takes to steer round something, with `play` metres to spare beside it.

    The nose must swing out by `overlap`. The rear axle, which is `axle` from clearing it, only trails after.
    """
    reach, lock = task.body.rear_axle + task.body.half_length, LOCK_SHARE * task.body.max_curvature
    slope = larger(sin + HALF * reach * lock, TINY)
    swing_out = (math.sqrt(square(slope) + TWO * lock * above(overlap, ZERO)) - slope) / lock
    swing_wide = (math.sqrt(square(slope) + TWO * lock * above(overlap + play, ZERO)) - slope) / lock
    return larger(swing_out, swing_wide + reach * (_logarithm(larger(axle + play, play) / play) - ONE))


@inline
def _easy_stop(speed: float, acceleration: float) -> float:
    """Return the road that it takes. A car that is braking already loses less time, and may keep that up."""
    begun = share(-acceleration / FIRM_STOP)
    wait, braking = EASY_STOP_TIME * (ONE - BEGUN * begun), EASY_STOP + begun * (FIRM_STOP - EASY_STOP)
    return speed * (wait + speed / (TWO * braking))


@inline
def _tail_delay(block: Record, p: int, task: Task, side: float) -> float:
    """Return the further road that a turn to one side takes, where the tail has no room to swing out.

    With each overhang of road, the room that the car has won lets it turn about e times as sharply.
    """
    overhang = larger(task.body.half_length - task.body.rear_axle, TINY)
    room = side * (block.d[p] - either(side > ZERO, block.right_edge[p], block.left_edge[p]))
    room += overhang * side * block.sin[p] - task.body.half_width
    swing = HALF * LOCK_SHARE * task.body.max_curvature * square(overhang)
    return overhang * _logarithm(larger(swing / larger(room - TAIL_ROOM, LEAST_SWING), ONE))


@inline
def meet_blockage(block: Record, task: Task, other: Record, k: int) -> None:
    """Find what is lacking to steer round it, from where an easy stop would end."""
    seen, width = seen_at(other, k), TWO * task.body.half_width + task.rules.margin + EDGE_ROOM
    retreat = task.wishes.contested * other.retreat
    for p in range(LANES):
        block.way_lack[p] = FAR
    for side, way in ((-ONE, other.way_right), (ONE, other.way_left)):
        if way == ZERO:
            continue
        play, clear = (
            larger(way - width, LEAST_PLAY),
            side * seen.d + seen.half_width + task.rules.margin + task.body.half_width,
        )
        for p in range(LANES):
            speed, overlap = block.speed[p], clear - side * block.nose_d[p]
            back = task.wishes.contested * (ONE - block.claimed[p]) * STEERING_BACK * speed
            overlap = larger(overlap, smaller(overlap + back, IN_PATH))
            stop = task.wishes.contested * _easy_stop(speed, block.acceleration[p])
            stop += retreat * above(side * (block.d[p] - block.centre[p]), ZERO) * (ONE - block.claimed[p])
            needed = _steering_room(task, overlap, play, clear - side * block.d[p], side * block.sin[p])
            needed += _tail_delay(block, p, task, side) * share(overlap / IN_PATH)
            needed += (
                (ONE - block.claimed[p] * share(TWO - speed / NOSING_IN)) * stop + STEERING_SPARE
            ) * share(overlap / IN_PATH)
            gap = seen.s - seen.half_length - block.nose[p]
            in_path = abs(seen.d - block.d[p]) < seen.half_width + width - task.body.half_width
            lack = above(needed, above(gap, ZERO)) if in_path & (gap > -task.body.half_length) else ZERO
            block.way_lack[p] = smaller(block.way_lack[p], lack)
    for p in range(LANES):
        lack, own = block.way_lack[p], abs(seen.d - goal_centre(block, p, task.wishes)) < seen.half_width
        lack = smaller(WAITING_SHARE * lack, WAITING_MOST) if own else lack
        block.cornered[p] = larger(block.cornered[p], lack)


@inline
def meet_on_wrong_side(block: Record, other: Record, k: int) -> None:
    seen, wrong_side = seen_at(other, k), other.wrong_side
    near = seen.half_length + UNDERTAKING_TIME * seen.speed
    for p in range(LANES):
        beside = share(wrong_side * (seen.d - block.middle_d[p]) - seen.half_width)
        level = share(ONE - (seen.s - block.nose[p]) / near)
        block.undertaking[p] = larger(
            block.undertaking[p], beside * level * above(block.speed[p], seen.speed)
        )
