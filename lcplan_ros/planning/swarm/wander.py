"""How far the drivers in the next lanes may wander toward the ego's, judged by how they are seen to drive.

A car that leans toward them at a crawl cannot get away in time, so the search allows for that beforehand.
The guard does not: it would find no way out for a car that leans already, and stop it just there.
"""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.safety.assumptions import doubts, is_clutter, is_vulnerable, sway_of
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.corridor import along, lane_at
from lcplan_ros.world.vehicle import clip

MOST_WANDER = 0.35  # m to either side of a lane's centre
WORST_DRIVER = 2.2  # how far it wanders, in root mean squares of all the drivers' offsets
NOISE_SHARE = 0.5  # of the allowance for noise, that an offset may owe to it
WANDER_RATE = 0.8  # m/s sideways for each metre of wander
SLOWEST, FASTEST = 2.0, 4.0  # m/s: the speeds at which that is taken to slant it, since it may have to brake
SLANT_COVERED = 1.5  # m from its middle within which the margin covers the slant
SHADOW = 30.0  # m ahead of a wider vehicle within which a car that leaned out could not get back before it
SHADOW_TIME = 3.0  # s of that vehicle's travel, where this is further
PLAIN_WANDER = 0.15  # m from which that counts in full
CLUMSY, NIMBLE = 7.0, 11.0  # m/s, of the slower of the car and the traffic, between which it fades out
NARROW, WIDE = 1.5, 1.9  # m from their lane's centre that the corners of a van, and of a lorry, get
IN_LINE = 1.5  # m aside within which that vehicle is in the same lane


@inline
def _side(world: Surroundings, lane: int, track: Record) -> int:
    """Return 1 for a driver who keeps to the lane on the left, -1 on the right, or 0."""
    if track.bound_for != track.d or track.standing == math.inf or is_vulnerable(track) or is_clutter(track):
        return 0
    side = lane_at(world.corridor, track.s, track.d) - lane
    return side if abs(side) == 1 else 0


@inline
def wander_beside(world: Surroundings, lane: int) -> float:
    """Return the metres by which drivers beside a lane wander, beyond what noise explains."""
    total, count = 0.0, 0
    for i in range(len(world.tracks)):
        track = world.tracks[i]
        side = _side(world, lane, track)
        if side != 0 and track.standing == 0.0:
            offset = min(abs(track.d - along(world.corridor.centre[lane + side], track.s)), MOST_WANDER)
            total, count = total + offset**2 - (NOISE_SHARE * doubts(track)[0]) ** 2, count + 1
    return min(WORST_DRIVER * math.sqrt(max(total, 0.0) / max(count, 1)), MOST_WANDER)


@inline
def _reach(world: Surroundings, track: Record, wander: float) -> float:
    """Return how far from its lane's centre a wandering vehicle's corners get, with its further margin."""
    slant = WANDER_RATE * wander / clip(track.speed, SLOWEST, FASTEST)
    swing = slant * max(0.5 * track.length - SLANT_COVERED, 0.0)
    return 0.5 * track.width + wander + swing + sway_of(world.rules, track)


@inline
def may_wander(
    world: Surroundings, lane: int, speed: float, track: Record, wander: float, kept: float
) -> tuple[float, float]:
    """Return by how much to widen a track toward a lane, positive to the left; and how rash it is to ask it.

    It is never taken to come within `kept` of that lane's centre, so a car that keeps to it is left alone.
    Asking is rash, from 0 to 1, where a refusal would leave the car in the way of a lorry's corners.
    """
    side = _side(world, lane, track) if wander > 0.0 else 0
    if side == 0:
        return 0.0, 0.0
    own = widest = _reach(world, track, wander)
    for j in range(len(world.tracks)):
        behind = world.tracks[j]
        shadow = max(SHADOW, SHADOW_TIME * behind.speed)
        if 0.0 < track.s - behind.s - behind.half_length < shadow and abs(behind.d - track.d) < IN_LINE:
            widest = max(widest, _reach(world, behind, wander))
    clumsy = clip((NIMBLE - min(speed, track.speed)) / (NIMBLE - CLUMSY), 0.0, 1.0)
    counts = min(wander / PLAIN_WANDER, 1.0) * clumsy
    home, centre = (
        along(world.corridor.centre[lane], track.s),
        along(world.corridor.centre[lane + side], track.s),
    )
    nearest = max(side * centre - own - counts * (widest - own), side * home + kept)
    beyond = side * track.d - track.half_width - sway_of(world.rules, track) - nearest
    return -side * max(beyond, 0.0), counts * clip((widest - NARROW) / (WIDE - NARROW), 0.0, 1.0)
