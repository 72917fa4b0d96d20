"""How far the drivers in the next lanes may wander toward the ego's, judged by how they are seen to drive.

A car that leans toward them at a crawl cannot get away in time, so it has to allow for that beforehand.
"""

from __future__ import annotations

import math

from lcplan_ros.safety.assumptions import doubts, is_clutter, is_vulnerable
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.corridor import Corridor, along, lane_at
from lcplan_ros.world.jit import inline

MOST_WANDER = 0.35  # m to either side of a lane's centre
WORST_DRIVER = 2.2  # how far it wanders, in root mean squares of all the drivers' offsets
WANDER_RATE = 0.8  # m/s sideways for each metre of wander
SLOWEST, FASTEST = 2.0, 4.0  # m/s: the speeds at which that is taken to slant it, since it may have to brake
SLANT_COVERED = 1.5  # m from its middle within which the margin covers the slant


@inline
def _side(corridor: Corridor, lane: int, track: Record) -> int:
    """Return 1 for a driver who keeps to the lane on the left, -1 on the right, or 0."""
    if track.bound_for != track.d or track.standing == math.inf or is_vulnerable(track) or is_clutter(track):
        return 0
    side = lane_at(corridor, track.s, track.d) - lane
    return side if abs(side) == 1 else 0


@inline
def wander_beside(corridor: Corridor, lane: int, tracks: Records) -> float:
    """Return the metres by which drivers beside a lane wander, beyond what noise explains."""
    total, count = 0.0, 0
    for i in range(len(tracks)):
        track = tracks[i]
        side = _side(corridor, lane, track)
        if side != 0 and track.standing == 0.0:
            offset = min(abs(track.d - along(corridor.centre[lane + side], track.s)), MOST_WANDER)
            total, count = total + offset**2 - (0.5 * doubts(track)[0]) ** 2, count + 1
    return min(WORST_DRIVER * math.sqrt(max(total, 0.0) / max(count, 1)), MOST_WANDER)


@inline
def may_wander(corridor: Corridor, lane: int, track: Record, wander: float, kept: float) -> float:
    """Return how far a track's near side may yet come toward a lane: to the left, or to the right if negative.

    It is never taken to come within `kept` of that lane's centre.
    """
    side = _side(corridor, lane, track) if wander > 0.0 else 0
    if side == 0:
        return 0.0
    slant = WANDER_RATE * wander / min(max(track.speed, SLOWEST), FASTEST)
    reach = 0.5 * track.width + wander + slant * max(0.5 * track.length - SLANT_COVERED, 0.0)
    home = side * along(corridor.centre[lane], track.s)
    nearest = max(side * along(corridor.centre[lane + side], track.s) - reach, home + kept)
    return -side * max(side * track.d - track.half_width - nearest, 0.0)
