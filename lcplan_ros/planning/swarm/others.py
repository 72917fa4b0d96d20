"""What a search keeps clear of: each track along its forecast, and walls where the road ends."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.outlook import QUEUEING
from lcplan_ros.planning.surroundings import EASY_BRAKING, Surroundings, other_at
from lcplan_ros.planning.swarm.block import MAX_OTHERS, POINTS, TIMES
from lcplan_ros.planning.swarm.driving import station_at
from lcplan_ros.planning.swarm.leaders import SPARE_SIDE
from lcplan_ros.planning.swarm.task import OTHER
from lcplan_ros.planning.swarm.wander import may_wander, wander_beside
from lcplan_ros.safety import assumptions as assumed
from lcplan_ros.safety.assumptions import GIVING_WAY, ONCOMING
from lcplan_ros.safety.envelope import leader_of, with_destination
from lcplan_ros.safety.shield import is_shielded, shield_of
from lcplan_ros.world.arrays import Floats32, Ints, Record, Records
from lcplan_ros.world.corridor import SPACING, along
from lcplan_ros.world.geometry import Box, Footprint, bounds, box_about, footprint, separation, side_gap
from lcplan_ros.world.rules import BEFORE_THE_LINE
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.single import FAR
from lcplan_ros.world.vehicle import State, clip

STANDING_GAP = 2.6  # m to a car ahead in a queue: just enough to steer out from behind it
WALL_LENGTH, WALL_MARGIN = 4.0, 0.05  # m
ROOMY_STANDING, ROOMY_MOVING = 1.3, 0.5  # m beyond the margin at which things are passed, at speed
LATE_BRAKING = 2.6  # m/s² for the end of a lane that is being left
CARE = 5.5  # how many times nearness counts to what is parked; people have their berth instead
PARKED = 1.0  # s of standing
SIGHT = 60.0  # m past the stations within which a wall counts
IN_LANE = 0.4  # m from its centre
EASING_OFF = 0.2  # m/s² under which a driver who gives way is not speeding up again
# Noise puts a neighbour inside the margin now and then. A plan that turned away each time would lose its
# angle to the gap, so beside a creeping queue it leaves this share of the allowance for noise to the guard.
SIDE_LEEWAY = 0.24
CREEPING, FLOWING = 2.0, 3.5  # m/s between which that fades out
WANDER_TIME = 1.5  # s within which a driver may wander as far as it does
RETREAT = 14.0  # m of road to steer back in, for each metre of lean and each metre of the drivers' wander
SURELY, POSSIBLY = 1.0, 1.7  # standard deviations nearer, and further, than a driver is expected to give way
SEEN_BRAKING = 1.0  # m/s² beyond the noise that are plainly braking
BRAKING_TIME = 2.0  # s for which a car may go on braking as it does, whatever its forecast says
SLIP = 0.02  # m by which a plan may come nearer to something than the ego is


class View(NamedTuple):
    """From where the others are seen."""

    now: State
    lead: float  # s from the scene to the start of the search
    error: tuple[float, float]  # m by which the car is off its plan, along and across
    lane: int
    keep_to: float  # 1 for left, -1 for right, or 0
    reacting: bool  # whether followers answer the particles


def others_of(
    world: Surroundings, view: View, stations: Records, traffic: Floats32
) -> tuple[Records, list[int]]:
    """Return the others, and which track each is, or NO_TRACK."""
    others, tracks = np.zeros(MAX_OTHERS, OTHER), np.full(MAX_OTHERS, NO_TRACK)
    count = _fill(world, view, stations, traffic, others, tracks)
    return others[:count], tracks[:count].tolist()


@inline
def _most_margin(world: Surroundings, view: View, track: Record, shape: Footprint, box: Box) -> float:
    """As in the guard, an ego that is too near already is only asked to come no nearer."""
    rules, noise = world.rules, assumed.doubts(track)[0] + view.error[1]
    margin = assumed.margin_at(rules, view.now.speed) + assumed.berth_of(rules, track, view.now.speed)
    aside, distance = side_gap(bounds(shape), box), separation(shape, box) - noise
    if distance < margin:
        return max(distance - SLIP, 0.0)
    if aside > 0.0 and not assumed.is_vulnerable(track):
        return max(aside - noise - SLIP, rules.margin) + SPARE_SIDE
    return FAR


@inline
def _ways_round(world: Surroundings, stations: Records, other: Record) -> None:
    at, needed = station_at(stations, other.s[0]), 2.0 * world.body.half_width + world.rules.margin
    right = other.d[0] - other.half_width[0] - max(at.right_edge, at.right_line)
    left = min(at.left_edge, at.left_line) - other.d[0] - other.half_width[0]
    other.way_right, other.way_left = right if right > needed else 0.0, left if left > needed else 0.0


@inline
def _describe(world: Surroundings, view: View, track: Record, other: Record) -> None:
    rules, (noise, doubt) = world.rules, assumed.doubts(track)
    fixed = track.standing == math.inf or assumed.is_clutter(track)
    other.half_length = track.half_length + noise + view.error[0]
    other.doubt, other.noise = doubt, noise
    other.nearer = 0.0 if fixed else leader_of(rules, track, track.speed)[0] - noise
    other.berth = 1.0 if assumed.is_vulnerable(track) else 0.0
    creeping = clip((FLOWING - track.speed) / (FLOWING - CREEPING), 0.0, 1.0)
    other.sway = assumed.sway_of(rules, track) - SIDE_LEEWAY * noise * creeping
    other.roomy = ROOMY_STANDING if track.standing > PARKED or other.berth > 0.0 else ROOMY_MOVING
    other.standoff, other.headway, other.easy_braking = STANDING_GAP, world.manners.headway, EASY_BRAKING
    other.wrong_side = -view.keep_to if track.speed > QUEUEING and track.s > view.now.s else 0.0
    other.reacts = 0.0 if fixed or track.crossing > 0.0 or track.speed < ONCOMING else 1.0
    other.answers = 1.0 if view.reacting else 0.0
    if view.reacting:
        other.belief, other.room = track.willing if track.notice > 0.0 else track.yielding, track.room
        other.notice = max(track.notice - SURELY * track.notice_spread, 0.0)
        other.alert = track.notice + POSSIBLY * track.notice_spread
    other.gives_way = 1.0 if track.yielding > GIVING_WAY and track.acceleration < EASING_OFF else 0.0
    other.waits = 1.0 if assumed.has_waited(track) else 0.0
    other.noticed = track.behind_ego + view.lead if track.behind_ego > 0.0 else 0.0
    other.braking = assumed.emergency_braking(rules, track)
    other.creeping = assumed.unaware_acceleration(rules, track)


@inline
def _follow(world: Surroundings, view: View, traffic: Floats32, i: int, stays: bool, other: Record) -> None:
    """Fill in where a track is at each point. One that `stays` is taken to keep out of the ego's way."""
    track = world.tracks[i]
    for k in range(POINTS):
        seen = other_at(world.tracks, traffic, i, view.lead + TIMES[k])
        box = with_destination(seen.box, track)
        other.s[k], other.speed[k] = 0.5 * (box.rear + box.front), seen.speed
        other.d[k] = track.d if stays else 0.5 * (box.right + box.left)
        other.half_width[k] = track.half_width if stays else 0.5 * (box.left - box.right)
        other.half_width[k] += other.noise + view.error[1]


@inline
def _brake_on(view: View, track: Record, other: Record) -> None:
    """Note what a car ahead loses against its forecast, if it goes on braking."""
    braking = -track.acceleration > SEEN_BRAKING + assumed.ACCELERATION_NOISE * track.speed_noise
    if not (braking and track.s > view.now.s and track.speed > 0.0):
        return
    for k in range(POINTS):
        t = view.lead + TIMES[k]
        lasting = min(t, BRAKING_TIME, -track.speed / track.acceleration)
        speed = track.speed + track.acceleration * lasting
        s = track.s + 0.5 * (track.speed + speed) * lasting + speed * (t - lasting)
        if s < other.s[k]:
            other.short[k], other.slower[k] = other.s[k] - s, max(other.speed[k] - speed, 0.0)


@inline
def _widen(other: Record, leftward: float) -> None:
    """Let one side of a track grow over the first seconds."""
    for k in range(POINTS):
        half = 0.5 * leftward * min(TIMES[k] / WANDER_TIME, 1.0)
        other.d[k] += half
        other.half_width[k] += abs(half)
        other.widened[k] = 2.0 * abs(half)


@inline
def _wall(s: float, right: float, left: float, other: Record) -> None:
    other.half_length, other.most_margin = 0.5 * WALL_LENGTH, WALL_MARGIN
    other.standoff, other.easy_braking, other.care = BEFORE_THE_LINE, EASY_BRAKING, 1.0
    for k in range(POINTS):
        other.s[k], other.d[k], other.half_width[k] = (
            s + other.half_length,
            0.5 * (right + left),
            0.5 * (left - right),
        )


@inline
def _add_walls(
    world: Surroundings, view: View, stations: Records, nose: float, others: Records, count: int
) -> int:
    corridor, sight = world.corridor, len(stations) * SPACING + SIGHT
    if world.stop_at < sight:
        _wall(max(world.stop_at, nose + 2.0 * WALL_MARGIN), -SIGHT, SIGHT, others[count])
        count += 1
    for lane in range(max(view.lane - 1, 0), min(view.lane + 2, len(corridor.centre))):
        end = world.lane_ends[lane]
        centre, half = along(corridor.centre[lane], end - 1.0), 0.5 * along(corridor.width[lane], end - 1.0)
        if end < sight and half > 0.0 and (lane == view.lane or end + WALL_LENGTH > nose):
            right = centre - half - (WALL_LENGTH if lane == 0 else 0.0)
            left = centre + half + (WALL_LENGTH if lane == len(corridor.centre) - 1 else 0.0)
            wall = others[count]
            _wall(end, right, left, wall)
            _ways_round(world, stations, wall)
            wall.way_right *= lane > 0 and world.lane_ends[lane - 1] > end + WALL_LENGTH
            wall.way_left *= lane + 1 < len(corridor.centre) and world.lane_ends[lane + 1] > end + WALL_LENGTH
            if wall.way_right + wall.way_left > 0.0:
                wall.easy_braking = LATE_BRAKING
            count += 1
    return count


@kernel
def _fill(
    world: Surroundings, view: View, stations: Records, traffic: Floats32, others: Records, tracks: Ints
) -> int:
    shape = footprint(world.corridor.line, world.body, view.now)
    ego, centre = bounds(shape), along(world.corridor.centre[view.lane], shape.s)
    in_lane = abs(shape.d - centre) < IN_LANE
    count = _add_walls(world, view, stations, ego.front, others, 0)
    wander = wander_beside(world, view.lane)
    shield = shield_of(world.rules, world.tracks, shape, world.body.half_width)
    kept = world.body.half_width + assumed.margin_at(world.rules, view.now.speed) + SPARE_SIDE + view.error[1]
    for i in range(min(len(world.tracks), len(others) - count)):
        track, other = world.tracks[i], others[count]
        box = box_about(track.s, track.d, track.half_length, track.half_width)
        behind = box.front < ego.rear
        follows = assumed.keeps_its_distance(world.rules, track, shape, world.body.half_width) or (
            in_lane and side_gap(ego, box) < 0.0
        )
        follows = follows or is_shielded(world.rules, world.tracks, shield, track)
        if behind and (follows or track.standing == math.inf):
            continue
        _describe(world, view, track, other)
        other.most_margin = _most_margin(world, view, track, shape, box)
        coming_over = abs(track.bound_for - centre) < abs(track.d - centre)
        _follow(world, view, traffic, i, behind and in_lane and coming_over, other)
        _brake_on(view, track, other)
        leftward, rash = may_wander(world, view.lane, view.now.speed, track, wander, kept + other.noise)
        _widen(other, 0.0 if other.gives_way and track.standing > 0.0 else leftward)
        other.belief *= 1.0 if other.gives_way else 1.0 - rash
        other.care = CARE if world.blocking[i] and other.berth == 0.0 else 1.0
        if world.blocking[i]:
            _ways_round(world, stations, other)
            other.retreat = RETREAT * wander
        tracks[count] = i
        count += 1
    return count
