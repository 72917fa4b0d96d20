"""What each gap is worth in the long run, far beyond the horizon of a plan.

A gap is worth how far the ego can get in it while traffic goes on as it is, or part of the worth of a
gap in the next lane that can be reached from it. So a slower lane is taken when it leads to a free one.
"""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.safety.assumptions import stopping_distance
from lcplan_ros.safety.envelope import follower_of, leader_of
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.corridor import along
from lcplan_ros.world.scene import NO_TRACK

OUTLOOK = 20.0  # s
CHANCES = (3.0, 6.0, 9.0, 12.0, 15.0)  # s at which two gaps are tried for lying side by side
CHAIN = 3  # further changes that are thought of
TRUST = 0.55  # the share of a further gap's advantage that counts
CHANGE = 4.0  # m that a further change must gain
QUEUEING = 16.0  # m/s under which a car may be passed on either side
MERGING_GAP, MERGING_TIME = 0.5, 0.52  # m and s behind a leader in a change: little more than the guard asks
UNSEEN = 60.0  # m by which a lane with nothing in sight beats the best lane that has

GAP = np.dtype(
    [(name, np.int64) for name in ("lane", "leader", "follower")]
    + [(name, np.float64) for name in ("own", "worth")]  # s reached by staying in it, and at best
    + [("entered", np.float64)]  # s until the ego can be in it
    + [("place", np.float64)]  # the furthest s that it can then have
    + [("open", np.bool_)]  # whether the ego can draw level with it from behind its own leader
)


def gaps_of(world: Surroundings, lane: int, s: float, desired: float, free: bool, keep_to: int) -> Records:
    """Return the gaps of every lane for an ego at s in one. `free` says that it may go on to others."""
    gaps = np.empty(len(world.lane_ends) * (len(world.tracks) + 1), GAP)
    return gaps[: _appraise(world, lane, s, desired, free, keep_to, gaps)]


@inline
def _next_behind(world: Surroundings, lane: int, leader: int) -> int:
    found, limit = NO_TRACK, math.inf if leader == NO_TRACK else world.tracks[leader].s
    for i in range(len(world.tracks)):
        track, corridor = world.tracks[i], world.corridor
        if track.s < limit and (found == NO_TRACK or track.s > world.tracks[found].s):
            centre = along(corridor.centre[lane], track.s)
            aside = min(abs(track.d - centre), abs(track.bound_for - centre))
            if aside < track.half_width + 0.3 * along(corridor.width[lane], track.s):
                found = i
    return found


@inline
def _window(world: Surroundings, gap: Record, t: float) -> tuple[float, float]:
    """Return between which s the ego's nose may be in a gap at time t."""
    length, rearmost, foremost, leader_rest = 2.0 * world.body.half_length, -math.inf, math.inf, math.inf
    if gap.leader != NO_TRACK:
        lead = world.tracks[gap.leader]
        rear = lead.s - lead.half_length + lead.speed * t
        foremost = rear - MERGING_GAP - MERGING_TIME * max(lead.speed, 0.0)
        leader_rest = rear + stopping_distance(leader_of(world.rules, lead, lead.speed)[1])
    if gap.follower != NO_TRACK:
        chaser = world.tracks[gap.follower]
        front = chaser.s + chaser.half_length + chaser.speed * t
        rearmost = front + length + 0.25 * chaser.speed
        chaser_rest = front + stopping_distance(follower_of(world.rules, chaser, chaser.speed)[1])
        if chaser_rest + 0.5 * length > leader_rest:
            rearmost = math.inf
    return rearmost, foremost


@inline
def _way_into(world: Surroundings, here: Record, there: Record, desired: float) -> tuple[float, float]:
    """Return when and at what s the ego, once in a gap, can first change to another."""
    for t in CHANCES:
        if t > here.entered:
            foremost = min(_window(world, here, t)[1], here.place + desired * (t - here.entered))
            rearmost, limit = _window(world, there, t)
            if rearmost < min(foremost, limit):
                return t, min(foremost, limit)
    return math.inf, 0.0


@inline
def _list_gaps(world: Surroundings, lane: int, s: float, desired: float, gaps: Records, count: int) -> int:
    """Append a lane's gaps from the front back, each held up by the whole queue ahead of it."""
    leader = NO_TRACK
    reach = s + OUTLOOK * min(desired, along(world.corridor.speed_limit, s))
    for end in world.lane_ends:
        if world.lane_ends[lane] < end - 5.0:
            reach = min(reach, world.lane_ends[lane] - 30.0)
    queue = math.inf  # where the leader's rear will be
    while True:
        gap = gaps[count]
        gap.lane, gap.leader, gap.follower = lane, leader, _next_behind(world, lane, leader)
        if leader != NO_TRACK:
            lead = world.tracks[leader]
            speed = max(lead.speed, 0.0)
            queue = min(
                lead.s - lead.half_length + speed * OUTLOOK, queue - 2.0 * lead.half_length - 2.0 - speed
            )
            reach = min(reach, queue - 2.0 - 0.5 * world.manners.headway * speed)
        gap.own = gap.worth = reach
        count, leader = count + 1, gap.follower
        if leader == NO_TRACK:
            return count


@inline
def _bars(world: Surroundings, s: float, track: int) -> bool:
    """Say whether a car is ahead, and too fast to be passed on the wrong side."""
    return track != NO_TRACK and world.tracks[track].s > s and world.tracks[track].speed > QUEUEING


@inline
def _hold_behind(world: Surroundings, s: float, keep_to: int, gaps: Records) -> None:
    """A car that may not be passed on one side holds up the lanes on that side too."""
    for there in gaps:
        if _bars(world, s, there.leader):
            for here in gaps:
                if keep_to * (here.lane - there.lane) > 0:
                    here.own = here.worth = min(here.own, there.own)


@inline
def _find_open(world: Surroundings, lane: int, s: float, desired: float, gaps: Records) -> None:
    nose, own = s + world.body.rear_axle + world.body.half_length, 0
    for g in range(len(gaps)):
        if gaps[g].lane == lane and (gaps[g].leader == NO_TRACK or world.tracks[gaps[g].leader].s > nose):
            own = g
    gaps[own].entered, gaps[own].place = 0.0, s
    for g in range(len(gaps)):
        gap, (rearmost, foremost) = gaps[g], _window(world, gaps[g], 0.0)
        level = g == own or rearmost < min(nose, foremost)
        gap.entered, gap.place = (0.0, s) if level else _way_into(world, gaps[own], gap, desired)
        gap.open = gap.entered < math.inf


@inline
def _time_by_next_lane(world: Surroundings, lane: int, desired: float, gaps: Records) -> None:
    """A gap may be reached sooner, or only, by way of an open one beside the ego's lane."""
    for here in gaps:
        if here.open and abs(here.lane - lane) == 1:
            for there in gaps:
                if abs(there.lane - here.lane) == 1 and there.entered > here.entered:
                    entered, place = _way_into(world, here, there, desired)
                    if entered < there.entered:
                        there.entered, there.place = entered, place


@kernel
def _appraise(
    world: Surroundings, own: int, s: float, desired: float, free: bool, keep_to: int, gaps: Records
) -> int:
    count, best_seen = 0, -math.inf
    for lane in range(len(world.lane_ends)):
        count = _list_gaps(world, lane, s, desired, gaps, count)
    for g in range(count):
        if gaps[g].leader != NO_TRACK:
            best_seen = max(best_seen, gaps[g].own)
    for g in range(count):
        if gaps[g].leader == NO_TRACK and best_seen > s:
            gaps[g].own = gaps[g].worth = min(gaps[g].own, best_seen + UNSEEN)
    if keep_to:
        _hold_behind(world, s, keep_to, gaps[:count])
    if free:
        _find_open(world, own, s, desired, gaps[:count])
        _time_by_next_lane(world, own, desired, gaps[:count])
    for _ in range(CHAIN if free else 0):
        for g in range(count):
            here = gaps[g]
            for h in range(count):
                there = gaps[h]
                offered = here.own + TRUST * (there.worth - here.own) - CHANGE
                if (
                    abs(there.lane - here.lane) == 1
                    and offered > here.worth
                    and not (keep_to * (here.lane - there.lane) > 0 and _bars(world, s, there.follower))
                    and _way_into(world, here, there, desired)[0] < math.inf
                ):
                    here.worth = offered
    return count
