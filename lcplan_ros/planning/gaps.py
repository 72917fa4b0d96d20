"""When a gap may be entered. This follows the guard's envelope, so that plans are seldom refused."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.planning.surroundings import PARKED, Surroundings, other_at
from lcplan_ros.safety.assumptions import GIVING_WAY, Run, berth_of, doubts, margin_at, stopping_distance
from lcplan_ros.safety.envelope import follower_of, hardest_escape, room_to_stop, with_destination
from lcplan_ros.world.arrays import Floats32
from lcplan_ros.world.geometry import Box, side_gap
from lcplan_ros.world.jit import inline
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.vehicle import State, clip

WAITING, PROBING, GOING = range(3)  # the phases of a manoeuvre


class Gap(NamedTuple):
    """How a gap looks when the ego could first be in it. Negative room is a lack."""

    ahead: float  # m of room to its leader
    behind: float  # and to its follower
    lack: float  # m by which it is too small, wherever the ego is
    offside: float  # m by which the ego's nose is not beside the gap at all
    line: float  # how far to the side the ego's body may go without entering it; left positive
    run: float  # m that the ego must be free to drive on, to be noticed once its nose is in
    flow: float  # m/s of the faster of the two
    taken: bool  # the ego is in the follower's path already


@inline
def assess(
    world: Surroundings,
    traffic: Floats32,
    leader: int,
    follower: int,
    side: float,
    now: State,
    ego: Box,
    t: float,
) -> Gap:
    """Judge the gap between two tracks, on the given side of the ego, at t seconds after the scene."""
    rules, tracks, length = world.rules, world.tracks, 2.0 * world.body.half_length
    margin = margin_at(rules, now.speed)
    line, flow = math.inf, 0.0
    for i in (leader, follower):
        if i != NO_TRACK:
            other = other_at(tracks, traffic, i, t)
            box, flow = with_destination(other.box, tracks[i]), max(flow, other.speed)
            near_edge = box.right if side > 0.0 else -box.left
            kept = margin + berth_of(rules, tracks[i], now.speed) + doubts(tracks[i])[0]
            line = min(line, near_edge - kept - 0.025)
    to_go = line + margin - (ego.left if side > 0.0 else -ego.right)
    wait = clip(to_go / min(0.35 + 0.35 * now.speed, 1.3), 0.0, 1.2)
    speed = max(now.speed + 0.5 * wait * now.acceleration, 0.0)
    nose = ego.front + 0.5 * (now.speed + speed) * wait

    ahead, behind, lead_rest, lack, offside, taken = math.inf, math.inf, math.inf, 0.0, 0.0, False
    rest = nose + speed * 1.0 + speed**2 / 5.0 + 1.0  # as far as an escape would carry the nose
    run = 0.0
    if follower != NO_TRACK and tracks[follower].yielding < GIVING_WAY:
        unnoticed = side * (tracks[follower].d - 0.5 * (ego.left + ego.right)) - rules.plain_offset
        run = clip(0.9 + 2.0 * unnoticed, 0.0, 2.0)
        if now.speed < 0.6:  # then the wheels can be turned fully first
            run = min(run, max(unnoticed, 0.0) / (0.3 + max(side * now.heading, 0.0)))
    if leader != NO_TRACK:
        if world.blocking[leader] and tracks[leader].standing > PARKED:
            run = 1.5 * length  # it may never move on, and would leave the ego standing across the line
        # Only a car with speed can still steer away, should the leader not move on as expected.
        trusted = wait * clip(0.25 * now.speed, 0.2, 1.0)
        lead, early = other_at(tracks, traffic, leader, t + trusted), ego.front + now.speed * trusted
        early -= world.body.half_width * max(
            side * now.heading, 0.0
        )  # the inner corner enters, not the foremost
        noise = doubts(tracks[leader])[0]  # which the distance kept in merging holds already
        lead_rest = room_to_stop(rules, tracks[leader], lead.box.rear + noise, lead.speed)
        stopping = stopping_distance(hardest_escape(world.actuators, speed, 0.0))
        ahead = min(
            lead_rest - early - max(stopping, run, 0.4), lead.box.rear - early - margin - 0.25 * speed
        )
        offside = max(early - lead.box.rear, 0.0)
        lead_rest += max(lead.speed, 0.0) * (wait - trusted)
        rest = min(rest, lead_rest)
    if follower != NO_TRACK:
        chaser = other_at(tracks, traffic, follower, t + wait)
        chase = follower_of(rules, tracks[follower], chaser.speed)[1]
        pace, chaser_rest = chase.speed, chaser.box.front + stopping_distance(chase)
        gaining = Run(max(pace - speed, 0.0), chase.acceleration, chase.wait, chase.braking)
        catching_up = stopping_distance(gaining)
        # The follower must stop behind the whole car, or behind where its flank comes near the lane.
        steepness = side * now.heading + 0.24 * max(to_go, 0.0) - 0.04
        if now.speed < 2.5 and tracks[follower].yielding > GIVING_WAY:
            steepness += 0.2  # it waits while the wheels are turned
        flank = clip(margin / max(steepness, 0.01), 0.6, 0.55 * length + 0.3 * speed)
        flank = min(flank + margin, length + margin)
        bound = max(rest - length - margin, nose - flank)
        behind = min(bound - chaser_rest, nose - flank - chaser.box.front - catching_up - 0.1 * speed)
        lack = max(chaser_rest + min(length, 2.5 + 0.4 * pace) + margin - lead_rest, 0.0)
        offside = max(offside, chaser.box.front + 0.5 - nose)
        present = other_at(tracks, traffic, follower, t).box
        plain = abs(0.5 * (ego.left + ego.right - present.left - present.right)) < rules.plain_offset
        taken = plain and side_gap(ego, present) < 0.0 and present.front < ego.front
    return Gap(ahead, behind, lack, offside, side * line, run, flow, taken)


@inline
def phase_of(gap: Gap, now: State, may_enter: bool, going: bool) -> int:
    """Stricter about starting than about going on, so that a gap at the threshold causes no chatter."""
    spare = -0.2 - 0.03 * now.speed if going else 0.05 + 0.08 * now.speed
    roomy = gap.ahead > min(spare, 0.3 * spare) and gap.behind > spare
    if may_enter and (roomy or (gap.taken and gap.offside <= 0.0)):
        return GOING
    # A slow car that lets traffic pass asks each driver on the way.
    passed = gap.ahead < -4.0 and gap.behind > 0.0 and now.speed < 6.0
    early = clip(8.0 - 0.7 * now.speed, 0.0, 4.5 if gap.flow > 0.8 else 1.8)
    return PROBING if passed or gap.offside <= early else WAITING
