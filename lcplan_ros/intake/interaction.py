"""What each driver behind is doing about the ego: is it giving way, and has it had time to react?"""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.assumptions import ACCELERATION_NOISE, AT_SPEED, GIVING_WAY, IN_VIEW, WAITING
from lcplan_ros.world.arrays import Floats32, Ints, Record, Records
from lcplan_ros.world.geometry import box_about, side_gap
from lcplan_ros.world.scene import PAST, D
from lcplan_ros.world.vehicle import clip

PRESSING, INSISTING = 1.3, 0.55  # m between the ego and a driver's path: it may give way; it should
MAX_ODDS = 3.0  # log odds; bounded, so that a driver can change its mind
DOUBTFUL = -0.6  # log odds of a driver who has ignored the nose alone
FORGETTING = 4.0  # s
IN_SIGHT = 4.0  # m ahead of a vehicle's middle from which its driver sees the nose, however long the ego is
LOSING, CLOSE_UP = 0.4, 0.25  # m/s slower than the ego, and s behind its tail, within which it keeps level


@inline
def _room_ahead(tracks: Records, follower: Record) -> tuple[float, float]:
    """Return the gap to a follower's own leader, and that leader's speed."""
    gap, speed = math.inf, follower.speed
    for i in range(len(tracks)):
        other = tracks[i]
        in_path = abs(other.d - follower.d) < other.half_width + follower.half_width
        distance = other.s - other.half_length - follower.s - follower.half_length
        if in_path and other.s > follower.s and distance < gap:
            gap, speed = distance, other.speed
    return gap, speed


@inline
def _keeps_level(follower: Record, ego: Record) -> bool:
    """Say whether a driver stays beside the ego or at its tail: that makes no room for it."""
    gap = ego.s - ego.half_length - follower.s - follower.half_length
    return bool(follower.speed > max(ego.speed - LOSING, AT_SPEED) and gap < CLOSE_UP * follower.speed)


@inline
def _evidence(tracks: Records, follower: Record, ego: Record) -> float:
    """Return log odds per second that a driver who is being asked is giving way."""
    gap, lead_speed = _room_ahead(tracks, follower)
    falling_back, doubt = lead_speed - follower.speed, ACCELERATION_NOISE * follower.speed_noise
    free = gap > 3.0 + 1.2 * follower.speed  # its own leader gives it no cause to hold back
    if follower.acceleration < -(0.5 if free else 2.5) - doubt and falling_back > (-0.2 if free else 0.3):
        return 5.0 + 4.0 * max(-follower.acceleration - doubt - 2.5, 0.0)  # hard braking is unmistakable
    if follower.acceleration > 0.3 + doubt:
        return -4.0 if follower.yielding > 0.5 else -1.5
    hangs_back = free and falling_back > 0.4 + doubt and follower.acceleration < 0.15
    if hangs_back and not _keeps_level(follower, ego):
        return 3.0  # it lets the gap grow
    return 0.0 if follower.speed < 0.3 + doubt else -0.8


@kernel
def observe_followers(
    filters: Records,
    chosen: Ints,
    egos: Records,
    ego_past: Floats32,
    tracks: Records,
    dt: float,
    plain: float,
) -> None:
    """Update `yielding` and `behind_ego` of the tracks, with their memory in the filters."""
    ego = egos[0]
    body = box_about(ego.s, ego.d, ego.half_length, ego.half_width)
    earlier = PAST - 6  # a second ago, or as long ago as is known
    while math.isnan(ego_past[earlier, D]):
        earlier += 1
    for i in range(len(tracks)):
        track, memory = tracks[i], filters[chosen[i]]
        other = box_about(track.s, track.d, track.half_length, track.half_width)
        aside = side_gap(body, other)
        behind = other.front < body.front and track.s < max(ego.s, body.front - IN_SIGHT)
        near = body.rear - other.front < 6.0 + 2.0 * track.speed
        if behind and near and aside < PRESSING:
            track.yielding = 1.0 / (1.0 + math.exp(-memory.yielding_odds))
            odds = memory.yielding_odds + dt * _evidence(tracks, track, ego)
            # A driver that may not have understood yet has not refused. At speed, asking gets no plainer.
            understood = ego.speed > 7.0 or (aside < INSISTING and abs(ego.d - track.d) < plain)
            lowest = -MAX_ODDS if understood else DOUBTFUL * (aside < INSISTING)
            lowest = min(memory.yielding_odds, lowest if other.front < ego.s else 0.0)
            memory.yielding_odds = clip(odds, lowest, MAX_ODDS)
        else:
            memory.yielding_odds *= math.exp(-dt / FORGETTING)
        track.yielding = 1.0 / (1.0 + math.exp(-memory.yielding_odds))

        noticed = abs(ego.d - track.d) < plain or track.yielding > GIVING_WAY or memory.behind_ego > 1.0
        waits = track.yielding > GIVING_WAY and track.standing > WAITING
        if not (behind and noticed and aside < (IN_VIEW if waits else -2.0 * track.position_noise)):
            memory.behind_ego = 0.0
        elif memory.behind_ego > 0.0:
            memory.behind_ego += dt
        else:  # either the ego has just entered its path, or it has come up behind the ego
            ego_was_there = abs(ego_past[earlier, D] - track.d) < track.half_width + 0.5 * ego.width
            memory.behind_ego = 60.0 if ego_was_there else 1e-3
        track.behind_ego = memory.behind_ego
