"""Where each other road user can be under the assumptions, and what that forbids the ego."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety import assumptions as assumed
from lcplan_ros.safety.actuators import Actuators
from lcplan_ros.safety.assumptions import (
    CROSSING_TIME,
    FRESH,
    GIVING_WAY,
    IN_VIEW,
    ONCOMING,
    as_follower,
    berth_at,
    braking_distance,
    margin_at,
    pursuit_distance,
)
from lcplan_ros.safety.shield import is_shielded, shield_of
from lcplan_ros.safety.sweep import Sweep, distance_to, overhang, sweep_of
from lcplan_ros.safety.verge import CRAWLING
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import Corridor, along, lane_at
from lcplan_ros.world.geometry import Box, box_about, side_gap
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.vehicle import State, clip, load

CLEAR, AHEAD, BEHIND, ROAD = range(4)  # what a motion runs into
FIXED, ALONG, ACROSS = range(3)  # how a threat moves
FOR_EVER = 60.0  # s
CLOSEST = 0.05  # m to something within which no plan is verified
# m nearer than now that a motion may come to what is inside the margin already. Turning in ahead of a driver
# who waits alongside takes more, since the flank cuts the corner until the rear axle is past.
HOLDING, TURNING_IN = 0.01, 0.06
OVERLAP = 2.0  # m of the ego's tail beside which a car that is changing lanes still gives way to it

THREAT = np.dtype(
    [(name, np.int64) for name in ("track", "rule", "motion")]
    + [("leader", np.int64)]  # the threat that it is queueing behind, or NO_TRACK
    + [("solid", np.float64)]  # m of length that nobody drives through; 0 unless it is surely a vehicle
    + [(name, np.float64) for name in ("rear", "front", "right", "left")]  # as last seen, with noise
    + [(name, np.float64) for name in ("age", "slowest", "fastest", "acceleration", "braking", "d")]
    + [("half_path", np.float64)]  # half the width that is surely in its path
    + [("sideways", np.float64)]  # m that it may yet move to the left; to the right if negative
    + [("sideways_speed", np.float64)]
    + [("rightmost", np.float64), ("leftmost", np.float64)]  # d within which it may touch or heed the ego
    + [("crosses_at", np.float64)]  # m/s that it surely has across the road, and must brake from
    + [("margin", np.float64)]  # the most that can be asked: the ego may be nearer already
    + [("sway", np.float64)]  # m more margin that it gets for its length
    + [("excused", np.float64)]  # m of a person's berth that are lost already
    + [("noticed", np.float64)]  # when it first had the ego plainly in its path; infinite if not yet
    + [("noticed_now", np.float64)]  # the same along the motion being checked
    + [("fleeting", np.float64), ("gives_way", np.bool_), ("vulnerable", np.bool_), ("may_evade", np.bool_)],
    align=True,
)


class Hazards(NamedTuple):
    corridor: Corridor
    threats: Records
    edges: Floats  # (stations, 2): right and left
    overhang: float  # m by which a corner may be over an edge; negative to keep it inside
    body: Body  # enlarged by the tracking error
    rules: Rules
    actuators: Actuators


class Breach(NamedTuple):
    rule: int
    track: int
    time: float


@kernel
def list_threats(
    corridor: Corridor,
    tracks: Records,
    body: Body,
    rules: Rules,
    now: State,
    frozen: Floats,
    threats: Records,
) -> int:
    """Fill in a threat for each track that the ego answers for, and return how many.

    The ego is measured at `now`, and its motions begin with `frozen`. A car that all but stands cannot steer
    the two together, so it counts as being as near to things as either is. Or no motion would be verified.
    """
    sweep, start = sweep_of(corridor.line, body, now), load(frozen, 0)
    crawling = start.speed < CRAWLING
    begun = sweep_of(corridor.line, body, start) if crawling else sweep
    shape, ego, margin, count = sweep.whole, sweep.box, margin_at(rules, now.speed), 0
    centre = along(corridor.centre[lane_at(corridor, shape.s, shape.d)], shape.s)
    keeping_lane = abs(shape.d - centre) < 0.4 and abs(now.heading) < 0.03
    shield = shield_of(rules, tracks, shape, body.half_width)
    for i in range(len(tracks)):
        track, threat = tracks[i], threats[count]
        box = box_about(track.s, track.d, track.half_length, track.half_width)
        behind = box.front < ego.rear
        if behind and assumed.keeps_its_distance(rules, track, shape, body.half_width):
            continue
        if is_shielded(rules, tracks, shield, track):
            continue
        if behind and keeping_lane and abs(track.d - shape.d) < body.half_width:
            continue  # it has come up behind the ego, which has entered nobody's path
        _describe(track, rules, threat)
        threat.track, threat.rule = i, AHEAD if track.s > shape.s else BEHIND
        noise, berth = assumed.doubts(track)[0], assumed.berth_of(rules, track, now.speed)
        threat.margin, distance = math.inf, distance_to(sweep, box) - noise
        if crawling:
            distance = min(distance, distance_to(begun, box) - noise)
        if behind and keeping_lane:
            _keep_beside(threat, ego, margin + berth + 0.15)
        elif side_gap(ego, box) > 0.0 and not threat.vulnerable:
            threat.margin = max(side_gap(ego, box) - noise - 0.02, rules.margin)
        threat.excused = clip(margin + berth + HOLDING - distance, 0.0, berth)
        if distance < margin + threat.sway:
            least = -math.inf if stands_at_the_tail(track, now) else CLOSEST - noise
            nearer = TURNING_IN if assumed.has_waited(track) else HOLDING
            threat.margin = min(threat.margin, max(distance - nearer, least))
        threat.may_evade = assumed.may_evade(track, shape)
        _bound_aside(threat)
        count += 1
    return count


@inline
def stands_at_the_tail(track: Record, now: State) -> bool:
    """However near such a one is, driving on leaves it behind. If it is slanted, its box may even overlap."""
    return bool(track.standing > 0.0 and track.s + track.half_length < now.s)


@inline
def _bound_aside(threat: Record) -> None:
    """The ego's own margin and a person's berth are left out, since they vary along a motion."""
    beyond = math.inf if threat.motion == ACROSS else threat.sway + IN_VIEW
    threat.rightmost = threat.right + min(threat.sideways, 0.0) - beyond
    threat.leftmost = threat.left + max(threat.sideways, 0.0) + beyond


@inline
def _keep_beside(threat: Record, ego: Box, margin: float) -> None:
    """A car that comes from behind into the strip that the ego is keeping to answers for that itself."""
    if threat.d > 0.5 * (ego.right + ego.left):
        threat.right = max(threat.right, ego.left + margin)
        threat.left = max(threat.left, threat.right)
        threat.sideways = max(threat.sideways, ego.left + margin - threat.right)
    else:
        threat.left = min(threat.left, ego.right - margin)
        threat.right = min(threat.right, threat.left)
        threat.sideways = min(threat.sideways, ego.right - margin - threat.left)


@inline
def _describe(track: Record, rules: Rules, threat: Record) -> None:
    noise, doubt = assumed.doubts(track)
    s, d = track.s - track.speed * track.age, track.d - track.drift * track.age
    threat.rear, threat.front = s - track.half_length - noise, s + track.half_length + noise
    threat.d = d if track.bound_for != track.d else track.d
    threat.right, threat.left = threat.d - track.half_width - noise, threat.d + track.half_width + noise
    threat.age, threat.slowest, threat.fastest = track.age, track.speed - doubt, track.speed + doubt
    threat.half_path = track.half_width - 0.5 * noise
    threat.sideways = track.bound_for - threat.d
    threat.sideways_speed = max(rules.sideways_speed, abs(track.drift))
    threat.acceleration = assumed.unaware_acceleration(rules, track)
    threat.braking = assumed.emergency_braking(rules, track)
    threat.vulnerable, threat.fleeting = assumed.is_vulnerable(track), track.fleeting
    threat.sway = assumed.sway_of(rules, track)
    threat.solid = track.length if track.age < FRESH and not threat.vulnerable else 0.0
    threat.gives_way = track.yielding > GIVING_WAY and track.acceleration < 0.2
    threat.noticed = -track.behind_ego if track.behind_ego > 0.0 else math.inf
    threat.motion = FIXED if track.standing == math.inf or assumed.is_clutter(track) else ALONG
    if track.crossing > 0.0:
        threat.motion, threat.sideways_speed = ACROSS, abs(track.drift) + doubt
        threat.sideways = math.copysign(threat.sideways_speed * CROSSING_TIME, track.drift)
        threat.crosses_at = max(abs(track.drift) - doubt, 0.0)


@inline
def reach_of(threat: Record, rules: Rules, t: float) -> Box:
    """Return all that a road user can cover t seconds after the scene."""
    if threat.motion == FIXED:
        return Box(threat.rear, threat.front, threat.right, threat.left)
    elapsed = t + threat.age
    moved = clip(threat.sideways, -threat.sideways_speed * elapsed, threat.sideways_speed * elapsed)
    if threat.motion == ACROSS:  # between where it could stop and where it gets by going on
        least = math.copysign(braking_distance(threat.crosses_at, rules.lead_braking, elapsed), moved)
        going = min(elapsed, CROSSING_TIME)
        rear, front = (
            threat.rear + min(threat.slowest, 0.0) * going,
            threat.front + max(threat.fastest, 0.0) * going,
        )
        return Box(rear, front, threat.right + min(moved, least), threat.left + max(moved, least))
    right, left = threat.right + min(moved, 0.0), threat.left + max(moved, 0.0)
    notices_at = threat.noticed_now + threat.age
    if threat.fastest < ONCOMING:  # a follower in the mirror
        run = as_follower(rules, -threat.slowest, threat.braking)
        rear = threat.rear - pursuit_distance(run, threat.acceleration, notices_at, elapsed)
        return Box(
            rear, threat.front - braking_distance(-threat.fastest, rules.lead_braking, elapsed), right, left
        )
    rear = threat.rear + braking_distance(max(threat.slowest, 0.0), rules.lead_braking, elapsed)
    run = as_follower(rules, threat.fastest, threat.braking)
    return Box(
        rear, threat.front + pursuit_distance(run, threat.acceleration, notices_at, elapsed), right, left
    )


@inline
def _held_back(hazards: Hazards, threat: Record, front: float, t: float) -> float:
    """Return how far of the way to `front` a bumper gets behind its queue, or by braking for that now."""
    rules, least, taken = hazards.rules, -math.inf, 0.0  # m that the cars so far take up
    while True:
        run = as_follower(rules, threat.fastest, threat.braking)
        stopping = threat.front + pursuit_distance(run, threat.acceleration, threat.age, t + threat.age)
        least = max(least, min(front, stopping - taken))
        if threat.leader == NO_TRACK:
            return max(least, front)
        threat = hazards.threats[threat.leader]
        taken += threat.solid
        front = min(front, reach_of(threat, rules, t).front - taken)


@inline
def begin(hazards: Hazards) -> None:
    """Call before checking a motion, step by step from its start."""
    for j in range(len(hazards.threats)):
        hazards.threats[j].noticed_now = hazards.threats[j].noticed


@inline
def _plainly_in_path(threat: Record, rules: Rules, sweep: Sweep, bumper: float) -> bool:
    """A vehicle that is changing lanes also looks where it is going, but not at what is level with it."""
    sideways = threat.sideways if bumper < sweep.box.rear + OVERLAP or threat.fastest < ONCOMING else 0.0
    shift = clip(sweep.whole.d - threat.d, min(sideways, 0.0), max(sideways, 0.0))
    centre = threat.d + shift
    aside = max(centre - sweep.box.left, sweep.box.right - centre) - threat.half_path
    if threat.gives_way:
        return aside < IN_VIEW
    return aside < 0.0 and abs(sweep.whole.d - centre) < rules.plain_offset


@inline
def touches(hazards: Hazards, threat: Record, sweep: Sweep, speed: float, t: float) -> int:
    """Return the rule by which someone may come too near at time t, and note when they notice the ego."""
    rules = hazards.rules
    margin, berth = margin_at(rules, speed), berth_at(rules, speed) if threat.vulnerable else 0.0
    if max(threat.rightmost - sweep.box.left, sweep.box.right - threat.leftmost) > margin + berth:
        threat.noticed_now = math.inf
        return CLEAR  # as most are: too far aside to touch the ego, or to heed it
    margin = min(margin + threat.sway, threat.margin)
    if threat.vulnerable:
        if speed <= 0.0 and threat.motion == ACROSS:
            return CLEAR  # nobody walks into a car that stands
        margin += max(berth - threat.excused, 0.0)
    reach = reach_of(threat, rules, t)
    near = (
        max(side_gap(sweep.box, reach), reach.rear - sweep.box.front, sweep.box.rear - reach.front) < margin
    )
    if near and threat.leader != NO_TRACK:
        reach = Box(reach.rear, _held_back(hazards, threat, reach.front, t), reach.right, reach.left)
    if near and distance_to(sweep, reach) < margin:
        return threat.rule
    if threat.motion == ALONG:
        threat.noticed_now = (
            min(threat.noticed_now, t) if _plainly_in_path(threat, rules, sweep, reach.front) else math.inf
        )
    return CLEAR


@inline
def beyond_verge(hazards: Hazards, state: State, sweep: Sweep) -> float:
    return overhang(hazards.corridor.line, hazards.edges, hazards.body, state, sweep) - hazards.overhang


@inline
def breach_at(hazards: Hazards, state: State, t: float) -> Breach:
    sweep = sweep_of(hazards.corridor.line, hazards.body, state)
    for j in range(len(hazards.threats)):
        threat = hazards.threats[j]
        rule = touches(hazards, threat, sweep, state.speed, t)
        if rule != CLEAR:
            return Breach(rule, threat.track, t)
    return Breach(ROAD if beyond_verge(hazards, state, sweep) > 0.0 else CLEAR, -1, t)
