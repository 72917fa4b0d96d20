"""Divides the tracks into the few that the planner attends to, and further ones that only the guard sees."""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.assumptions import is_clutter
from lcplan_ros.world.arrays import Floats, Ints, Record, Records
from lcplan_ros.world.corridor import Corridor, road_edges, station

MAX_TRACKS = 48
FOREMOST = 8  # things in the ego's way that are attended to, whatever else there is
IN_THE_WAY = 0.6  # m from the ego's side
BYSTANDER = 200.0  # m by which clutter, and what keeps off the road, counts as further away
NEAR = 5.0  # m beyond where the ego gets before a single sighting is forgotten


def divide(corridor: Corridor, tracks: Records, ego: Records, room: int) -> tuple[Ints, Ints]:
    """Return the indexes of at most `room` tracks, most relevant first, and of the others."""
    remoteness, ahead = np.empty(len(tracks)), np.empty(len(tracks))
    count = _weigh(corridor, tracks, ego, remoteness, ahead)
    order = remoteness.argsort(kind="stable")
    if count <= room:
        return order[:count], order[count:]
    foremost = ahead.argsort(kind="stable")[:FOREMOST]
    sure = np.zeros(len(tracks), np.bool_)
    sure[foremost[ahead[foremost] < np.inf]] = True
    sure = sure[order]
    chosen = sure | ((~sure).cumsum() <= room - sure.sum())
    return order[chosen], order[~chosen]


@inline
def _remoteness(track: Record, ego: Record, aside: float) -> float:
    ahead = track.s - ego.s
    if track.standing == np.inf:
        return max(abs(ahead) - track.half_length, 0.0) * max(aside - 0.5, 1.0)
    soon = ahead + 2.0 * (track.speed - ego.speed)
    distance = max((0.0 if ahead * soon < 0.0 else min(abs(ahead), abs(soon))) - track.half_length, 0.0)
    if aside < 1.0:  # in the ego's own path, only what is ahead asks for anything
        distance *= 0.5 if ahead > 0.0 else 2.0
    return distance + 0.1 * abs(ahead) + 8.0 * max(aside - 3.5, 0.0)


@kernel
def _weigh(corridor: Corridor, tracks: Records, egos: Records, remoteness: Floats, ahead: Floats) -> int:
    """Fill in how remote each is, and how far ahead if it is in the way. Return how many may be attended to.

    A single sighting far ahead is left to the guard, which brakes for it no more than it must.
    """
    ego, count = egos[0], 0
    for i in range(len(tracks)):
        track, remoteness[i], ahead[i] = tracks[i], np.inf, np.inf
        gap = track.s - track.half_length - ego.s - ego.half_length
        if track.fleeting > 0.0 and gap > NEAR + track.fleeting * (ego.speed - min(track.speed, 0.0)):
            continue
        track.fleeting, count = 0.0, count + 1
        lowest = min(track.d, track.bound_for) - track.half_width
        highest = max(track.d, track.bound_for) + track.half_width
        aside = max(lowest - ego.d, ego.d - highest)
        right, left = road_edges(corridor, station(len(corridor.line), track.s))
        remoteness[i] = _remoteness(track, ego, aside)
        if aside < ego.half_width + IN_THE_WAY:
            ahead[i] = gap + max(aside - ego.half_width, 0.0) * BYSTANDER if track.s > ego.s else np.inf
        elif track.standing < np.inf and (is_clutter(track) or lowest > left or highest < right):
            remoteness[i] += BYSTANDER
    return count
