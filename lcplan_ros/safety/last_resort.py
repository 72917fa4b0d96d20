"""When others have left the ego no verified way out: the motion that puts off harm the longest."""

from __future__ import annotations

import math

from lcplan_ros.safety.escapes import ALONG_PLAN, UTMOST, WAYS, Way, braking_range, trace, way_of
from lcplan_ros.safety.reach import CLEAR, Hazards, begin, overhang, touches
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.geometry import (
    Box,
    Footprint,
    between,
    bounds,
    box_about,
    footprint,
    separation,
    side_gap,
)
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.rules import braking_distance
from lcplan_ros.world.vehicle import DT, SPEED, S, clip, load

CONTACT = 100.0  # weight of a contact with traffic as it is moving, against one that is merely possible
POSSIBLE, EXPECTED = range(2)
FULL_JERK = 45.0  # m/s³
STRAIGHTENING = 1.0  # m from its new lane's centre at which a car begins to turn back
BETTER = 0.9  # a harsher motion must cut the harm to this share


@inline
def _expected(track: Record, t: float) -> Box:
    if track.speed > 0.0 and track.acceleration < -0.5:
        ahead = braking_distance(track.speed, -track.acceleration, t)
    else:
        ahead = track.speed * t
    span = track.bound_for - track.d
    aside = clip(span, -1.3 * abs(track.drift) * t, 1.3 * abs(track.drift) * t)
    return box_about(track.s + ahead, track.d + aside, track.half_length, track.half_width)


@inline
def _expected_gap(track: Record, shape: Footprint, t: float) -> float:
    """A car that is changing lanes is taken at its angle: the box around it makes a miss look hopeless."""
    box = _expected(track, t)
    if track.bound_for == track.d or abs(track.drift) >= track.speed:
        return separation(shape, box)
    s, d = 0.5 * (box.rear + box.front), 0.5 * (box.right + box.left)
    drift = track.drift * min(abs(track.bound_for - d) / STRAIGHTENING, 1.0)
    pace = math.hypot(track.speed, drift)
    own = Footprint(s, d, track.speed / pace, drift / pace, 0.5 * track.length, 0.5 * track.width)
    return between(shape, own)


@inline
def _possible_harm(hazards: Hazards, track: Record, speed: float, in_front: bool, t: float) -> float:
    """The harm of a rule that is first broken at time t: the sooner and the faster, the worse."""
    slowest = max(track.speed - hazards.rules.lead_braking * t, 0.0)
    return (1.0 + (max(speed - slowest, 0.0) if in_front else 0.0)) / (1.0 + t)


@inline
def _expected_harm(track: Record, shape: Footprint, speed: float, t: float) -> float:
    """The harm at time t if a vehicle goes on as it is: of a contact, or else of a near miss."""
    gap = _expected_gap(track, shape, t)
    if gap >= 0.0:
        return 20.0 * (0.5 - gap)
    impact = abs(speed - min(track.speed, speed + 3.0))
    return CONTACT * (1.0 + (1.0 + impact) / (0.5 + t))


@inline
def _harm(hazards: Hazards, tracks: Records, motion: Floats, worst: Floats) -> float:
    """Sum, over the vehicles, the possible and the expected harm, each up to its first contact."""
    begin(hazards)
    for j in range(len(hazards.threats)):
        worst[j, POSSIBLE] = worst[j, EXPECTED] = 0.0
    off_road = 0.0
    for k in range(1, len(motion)):
        state, t = load(motion, k), k * DT
        shape = footprint(hazards.corridor.line, hazards.body, state)
        ego = bounds(shape)
        off_road = max(off_road, overhang(hazards, shape) - hazards.overhang)
        for j in range(len(hazards.threats)):
            threat, harms = hazards.threats[j], worst[j]
            track = tracks[threat.track]
            in_front = track.s > motion[0, S]
            if harms[POSSIBLE] == 0.0 and touches(threat, hazards.rules, shape, ego, state.speed, t) != CLEAR:
                harms[POSSIBLE] = _possible_harm(hazards, track, state.speed, in_front, t)
            # One that is well behind has time to brake for an ego that stands in its way.
            if harms[EXPECTED] < CONTACT and (in_front or t < 2.5):
                harms[EXPECTED] = max(harms[EXPECTED], _expected_harm(track, shape, state.speed, t))
    harm = 30.0 + 30.0 * min(off_road, 2.0) if off_road > 0.0 else 0.0
    for j in range(len(hazards.threats)):
        harm += worst[j, POSSIBLE] + worst[j, EXPECTED]
    return harm


@inline
def _led(hazards: Hazards, tracks: Records, plan: Floats) -> bool:
    """Say whether something in the ego's path is so near that the usual escape might not stop short of it."""
    now = load(plan, 0)
    ego = bounds(footprint(hazards.corridor.line, hazards.body, now))
    stopping = 0.35 * now.speed + now.speed**2 / (2.0 * braking_range(hazards, now.speed)[1])
    for i in range(len(tracks)):
        box = _expected(tracks[i], 0.0)
        rest = box.rear + max(tracks[i].speed, 0.0) ** 2 / (2.0 * hazards.rules.lead_braking)
        if side_gap(ego, box) < 0.0 and box.front > ego.front and rest < ego.front + stopping:
            return True
    return False


@kernel
def least_harm(
    hazards: Hazards, tracks: Records, plan: Floats, frozen: int, escape: Floats, scratch: Floats
) -> int:
    """Write the least harmful motion that leaves the plan at row `frozen` or before, and return its rows."""
    gentle, hardest = braking_range(hazards, plan[frozen, SPEED])
    best, least, branch = way_of(ALONG_PLAN, 0, hardest, UTMOST), math.inf, frozen
    for level in range(4):
        braking, leaves_at = gentle + 0.5 * level * (hardest - gentle), frozen
        if level == 3 and least < CONTACT and not _led(hazards, tracks, plan):
            break
        for steering, delay in ((ALONG_PLAN, 12),) + WAYS:
            if delay > (0 if level else 12):
                continue
            way = way_of(steering, delay, braking, UTMOST)
            if level == 3:  # all the brakes have, at once: the join with the last plan no longer counts
                way, leaves_at = Way(steering, 0, hazards.body.max_braking, FULL_JERK, UTMOST), 0
            rows, _ = trace(hazards, plan, leaves_at, way, escape, False)
            harm = _harm(hazards, tracks, escape[:rows], scratch)
            if harm < BETTER * least:
                best, least, branch = way, harm, leaves_at
    return trace(hazards, plan, branch, best, escape, False)[0]
