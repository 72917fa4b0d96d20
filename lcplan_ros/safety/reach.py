"""Where each other vehicle can be under the guard's assumptions, and what that forbids the ego."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.corridor import SPACING, Corridor, along, lane_at, road_edges, station
from lcplan_ros.world.geometry import Box, Footprint, bounds, box_about, footprint, separation, side_gap
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.rules import GIVING_WAY, Rules, braking_distance, margin_at, pursuit_distance
from lcplan_ros.world.vehicle import Body, State, clip

CLEAR, AHEAD, BEHIND, ROAD = range(4)  # what a motion runs into
FOR_EVER = 60.0  # s
CREEPING = 0.3  # m/s² by which a car that has not noticed the ego may speed up, beyond what is seen
IN_VIEW = 0.6  # m from its path within which a driver who is seen to give way goes on doing so
NOISE_ALLOWANCE = 2.5  # standard deviations

THREAT = np.dtype(
    [("track", np.int64), ("rule", np.int64), ("gives_way", np.bool_), ("fixed", np.bool_)]
    + [(name, np.float64) for name in ("rear", "front", "right", "left")]  # as last seen, with noise
    + [(name, np.float64) for name in ("age", "slowest", "fastest", "acceleration", "d")]
    + [("half_path", np.float64)]  # half the width that is surely in its path
    + [("sideways", np.float64)]  # m that it may yet move to the left; to the right if negative
    + [("sideways_speed", np.float64)]
    + [("margin", np.float64)]  # the most that can be asked: the ego may be nearer already
    + [("noticed", np.float64)]  # when it first had the ego plainly in its path; infinite if not yet
    + [("noticed_now", np.float64)]  # the same along the motion being checked
)


class Hazards(NamedTuple):
    corridor: Corridor
    threats: Records
    edges: Floats  # (stations, 2): right and left
    overhang: float  # m by which a corner may be over an edge; negative to keep it inside
    body: Body  # enlarged by the tracking error
    rules: Rules


class Breach(NamedTuple):
    rule: int
    track: int
    time: float


@kernel
def list_threats(
    corridor: Corridor, tracks: Records, body: Body, rules: Rules, now: State, threats: Records
) -> int:
    """Fill in a threat for each track that the ego answers for, and return how many."""
    shape = footprint(corridor.line, body, now)
    ego, margin, count = bounds(shape), margin_at(rules, now.speed), 0
    centre = along(corridor.centre[lane_at(corridor, shape.s, shape.d)], shape.s)
    keeping_lane = abs(shape.d - centre) < 0.4 and abs(now.heading) < 0.03
    for i in range(len(tracks)):
        track, threat = tracks[i], threats[count]
        box = box_about(track.s, track.d, track.half_length, track.half_width)
        behind = box.front < ego.rear
        if behind and (track.behind_ego >= rules.response_time or track.speed < -0.5):
            continue  # it has had time to react, and keeping its distance is now up to it
        if behind and keeping_lane and abs(track.d - shape.d) < body.half_width:
            continue  # it has come up behind the ego, which has entered nobody's path
        _describe(track, rules, threat)
        threat.track, threat.rule = i, AHEAD if track.s > shape.s else BEHIND
        noise = NOISE_ALLOWANCE * track.position_noise
        threat.margin = math.inf
        if behind and keeping_lane:
            _keep_beside(threat, ego, margin + 0.15)
        elif side_gap(ego, box) > 0.0:
            threat.margin = max(side_gap(ego, box) - noise - 0.02, rules.margin)
        if separation(shape, box) - noise < margin:
            threat.margin = min(threat.margin, max(separation(shape, box) - noise - 0.01, 0.05 - noise))
        count += 1
    return count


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
    noise, doubt = NOISE_ALLOWANCE * track.position_noise, NOISE_ALLOWANCE * track.speed_noise
    s, d = track.s - track.speed * track.age, track.d - track.drift * track.age
    threat.rear, threat.front = s - track.half_length - noise, s + track.half_length + noise
    threat.d = d if track.bound_for != track.d else track.d
    threat.right, threat.left = threat.d - track.half_width - noise, threat.d + track.half_width + noise
    threat.age, threat.slowest, threat.fastest = track.age, track.speed - doubt, track.speed + doubt
    threat.half_path = track.half_width - 0.5 * noise
    threat.sideways = track.bound_for - threat.d
    threat.sideways_speed = max(rules.sideways_speed, abs(track.drift))
    threat.acceleration = clip(
        math.copysign(1.0, track.speed + 0.5) * track.acceleration + CREEPING + 2.0 * doubt,
        CREEPING,
        rules.follower_acceleration,
    )
    threat.fixed = math.isinf(track.standing)
    threat.gives_way = track.yielding > GIVING_WAY and track.acceleration < 0.2
    threat.noticed = -track.behind_ego if track.behind_ego > 0.0 else math.inf


@inline
def reach_of(threat: Record, rules: Rules, t: float) -> Box:
    """Return all that a vehicle can cover t seconds after the scene."""
    if threat.fixed:
        return Box(threat.rear, threat.front, threat.right, threat.left)
    elapsed = t + threat.age
    notices_at = threat.noticed_now + threat.age
    moved = clip(threat.sideways, -threat.sideways_speed * elapsed, threat.sideways_speed * elapsed)
    right, left = threat.right + min(moved, 0.0), threat.left + max(moved, 0.0)
    if threat.fastest < -0.5:  # oncoming: a follower in the mirror
        rear = threat.rear - pursuit_distance(
            rules, -threat.slowest, threat.acceleration, notices_at, elapsed
        )
        return Box(
            rear, threat.front - braking_distance(-threat.fastest, rules.lead_braking, elapsed), right, left
        )
    rear = threat.rear + braking_distance(max(threat.slowest, 0.0), rules.lead_braking, elapsed)
    return Box(
        rear,
        threat.front
        + pursuit_distance(rules, max(threat.fastest, 0.0), threat.acceleration, notices_at, elapsed),
        right,
        left,
    )


@inline
def begin(hazards: Hazards) -> None:
    """Call before checking a motion, step by step from its start."""
    for j in range(len(hazards.threats)):
        hazards.threats[j].noticed_now = hazards.threats[j].noticed


@inline
def _plainly_in_path(threat: Record, rules: Rules, shape: Footprint, ego: Box) -> bool:
    """A vehicle that is changing lanes looks where it is going, as well as straight ahead."""
    shift = clip(shape.d - threat.d, min(threat.sideways, 0.0), max(threat.sideways, 0.0))
    centre = threat.d + shift
    aside = max(centre - ego.left, ego.right - centre) - threat.half_path
    if threat.gives_way:
        return aside < IN_VIEW
    return aside < 0.0 and abs(shape.d - centre) < rules.plain_offset


@inline
def touches(threat: Record, rules: Rules, shape: Footprint, ego: Box, speed: float, t: float) -> int:
    """Return the rule by which a vehicle may come too near at time t, and note when it notices the ego."""
    reach = reach_of(threat, rules, t)
    margin = min(margin_at(rules, speed), threat.margin)
    aside = side_gap(ego, reach)
    if aside < margin and separation(shape, reach) < margin:
        return threat.rule
    threat.noticed_now = (
        min(threat.noticed_now, t) if _plainly_in_path(threat, rules, shape, ego) else math.inf
    )
    return CLEAR


@inline
def overhang(hazards: Hazards, shape: Footprint) -> float:
    """Return how far the ego's worst corner is off the road."""
    count, worst = len(hazards.edges), -math.inf
    across = shape.half_width * abs(shape.cos)
    for end in (-shape.half_length, shape.half_length):
        s, d = shape.s + end * shape.cos, shape.d + end * shape.sin
        edges = hazards.edges[station(count, s)]
        worst = max(worst, edges[0] - d + across, d + across - edges[1], s - (count - 1) * SPACING)
    return worst


@inline
def breach_at(hazards: Hazards, state: State, t: float) -> Breach:
    shape = footprint(hazards.corridor.line, hazards.body, state)
    ego = bounds(shape)
    for j in range(len(hazards.threats)):
        threat = hazards.threats[j]
        rule = touches(threat, hazards.rules, shape, ego, state.speed, t)
        if rule != CLEAR:
            return Breach(rule, threat.track, t)
    return Breach(ROAD if overhang(hazards, shape) > hazards.overhang else CLEAR, -1, t)


@kernel
def find_edges(corridor: Corridor, edges: Floats) -> None:
    for i in range(len(edges)):
        edges[i, 0], edges[i, 1] = road_edges(corridor, i)


@kernel
def overhang_now(hazards: Hazards, state: State) -> float:
    return overhang(hazards, footprint(hazards.corridor.line, hazards.body, state))
