"""When others have left the ego no verified way out: the motion that puts off harm the longest."""

from __future__ import annotations

import math

from lcplan_ros.safety.escapes import ALONG_PLAN, EASY, UTMOST, WAYS, Way, braking_range, trace
from lcplan_ros.safety.reach import CLEAR, Hazards, begin, overhang, touches
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.geometry import Box, bounds, box_about, footprint, separation
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.rules import braking_distance
from lcplan_ros.world.vehicle import DT, SPEED, clip, load

CONTACT = 100.0  # weight of a contact with traffic as it is moving, against one that is merely possible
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
def _harm(hazards: Hazards, tracks: Records, motion: Floats, worst: Floats) -> float:
    """Sum, over the vehicles, how soon and how fast each is first hit, and first could be."""
    begin(hazards)
    harm = 0.0
    for j in range(len(hazards.threats)):
        worst[j, 0] = worst[j, 1] = 0.0
    off_road = 0.0
    for k in range(1, len(motion)):
        state, t = load(motion, k), k * DT
        shape = footprint(hazards.corridor.line, hazards.body, state)
        ego = bounds(shape)
        off_road = max(off_road, overhang(hazards, shape) - hazards.overhang)
        for j in range(len(hazards.threats)):
            threat = hazards.threats[j]
            track = tracks[threat.track]
            in_front = track.s > motion[0, 0]
            if worst[j, 0] == 0.0 and touches(threat, hazards.rules, shape, ego, state.speed, t) != CLEAR:
                slowest = max(track.speed - hazards.rules.lead_braking * t, 0.0)
                worst[j, 0] = (1.0 + (max(state.speed - slowest, 0.0) if in_front else 0.0)) / (1.0 + t)
            box = _expected(track, t)
            # One that is well behind has time to brake for an ego that stands in its way.
            if worst[j, 1] < CONTACT and (in_front or t < 2.5):
                gap = separation(shape, box)
                if gap < 0.0:
                    worst[j, 1] = CONTACT * (
                        1.0 + (1.0 + abs(state.speed - min(track.speed, state.speed + 3.0))) / (0.5 + t)
                    )
                else:
                    worst[j, 1] = max(worst[j, 1], 20.0 * (0.5 - gap))
    for j in range(len(hazards.threats)):
        harm += worst[j, 0] + worst[j, 1]
    return harm + (30.0 + 30.0 * min(off_road, 2.0) if off_road > 0.0 else 0.0)


@kernel
def least_harm(
    hazards: Hazards, tracks: Records, plan: Floats, branch: int, escape: Floats, scratch: Floats
) -> int:
    """Write the least harmful motion that leaves the plan at row `branch`, and return its rows."""
    gentle, hardest = braking_range(hazards, plan[branch, SPEED])
    best, least = Way(ALONG_PLAN, 0, hardest, EASY), math.inf
    for braking in (gentle, 0.5 * (gentle + hardest), hardest):
        for steering, delay in ((ALONG_PLAN, 12),) + WAYS:
            if delay > 12 or (delay > 0 and braking > gentle):
                continue
            way = Way(steering, delay, braking, UTMOST)
            rows, _ = trace(hazards, plan, branch, way, escape, False)
            harm = _harm(hazards, tracks, escape[:rows], scratch)
            if harm < BETTER * least:
                best, least = way, harm
    return trace(hazards, plan, branch, best, escape, False)[0]
