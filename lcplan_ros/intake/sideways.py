"""Where a road user who moves sideways is bound: for the next lane, across the road, or nowhere."""

from __future__ import annotations

import math

from lcplan_ros.intake.tracker import TRAIL
from lcplan_ros.kernels.jit import inline
from lcplan_ros.safety.assumptions import ONCOMING, is_clutter, is_on_foot
from lcplan_ros.world.arrays import Floats, Record
from lcplan_ros.world.corridor import Corridor, project_near
from lcplan_ros.world.vehicle import clip

CROSSING_SPEED = 0.7  # m/s sideways, and more than along the road, from which a vehicle is crossing it
FORESIGHT = 8.0  # s for which the planner is told of someone who crosses
FIRST_BY = 2.0  # s by which the ego must have passed before they arrive, to go first
PULLING_AWAY = 3.0  # m/s that a slow ego is taken to make in passing them
FILTER_LAG = 2.0  # s by which a filtered drift is late, for each m/s of noise that is left in the speed
WATCHED = 0.5  # s over which an oncoming car must have moved sideways
WOBBLE = 0.3  # rad up to which its heading alone says nothing
CARRIES_ON = 1.0  # s for which it is taken to keep drifting
COMMITTED = 0.4  # m over the line from which it is coming into the lane


@inline
def _next_lane(corridor: Corridor, i: int, track: Record) -> float:
    """Return the centre of the next lane in the direction of a track's drift."""
    side, nearest = math.copysign(1.0, track.drift), math.inf
    since = abs(track.drift) * (track.age + FILTER_LAG * track.speed_noise)  # m gone since it had that drift
    for lane in range(len(corridor.centre)):
        ahead = side * (corridor.centre[lane, i] - track.d)
        # A car that swings through its lane's centre at speed is not about to stay there.
        if corridor.width[lane, i] > 0.0 and ahead + since > 1.5 * (min(abs(track.drift), 0.8) - 0.5):
            nearest = min(nearest, ahead)
    return track.d + side * (max(nearest, 0.0) if nearest < 4.5 else 1.0)


@inline
def _across(track: Record, ego: Record) -> float:
    """Return how far someone who crosses gets before the ego is well past."""
    to_pass = max(track.s + track.half_length - ego.s + ego.half_length, 0.0)
    closing = max(ego.speed - track.speed, PULLING_AWAY)
    return track.d + track.drift * min(to_pass / closing + FIRST_BY, FORESIGHT)


@inline
def _steady_drift(line: Floats, seen: Record, track: Record) -> float:
    """Return as much of a drift as the positions bear out. At speed a wavering heading looks like one."""
    j = seen.trail_count - 1
    while j > max(seen.trail_count - TRAIL, 0) and seen.time - seen.trail[j % TRAIL, 0] < WATCHED:
        j -= 1
    then = seen.trail[j % TRAIL]
    span = seen.time - then[0]
    d = project_near(line, then[1], then[2], track.s - track.speed * (span + track.age))[1]
    side = math.copysign(1.0, track.drift)
    moved = side * (track.d - track.drift * track.age - d) - 4.0 * track.position_noise
    plain = abs(track.drift) - WOBBLE * abs(track.speed)
    return side * clip(max(moved / max(span, WATCHED), plain), 0.0, abs(track.drift))


@inline
def _oncoming(corridor: Corridor, i: int, seen: Record, track: Record, threshold: float) -> None:
    drift = _steady_drift(corridor.line, seen, track)
    track.d += (drift - track.drift) * track.age
    track.drift, track.bound_for = drift, track.d
    if abs(drift) > threshold:
        side, track.bound_for = math.copysign(1.0, drift), track.d + CARRIES_ON * drift
        for lane in range(len(corridor.centre)):
            half, to_centre = 0.5 * corridor.width[lane, i], side * (corridor.centre[lane, i] - track.d)
            if half > 0.0 and 0.5 * half < to_centre < half + track.half_width - COMMITTED:
                track.bound_for = corridor.centre[lane, i]


@inline
def read_course(
    corridor: Corridor, i: int, seen: Record, track: Record, ego: Record, threshold: float
) -> None:
    """Set `bound_for` and `crossing` of a track at station i. Drift under the threshold is wander."""
    threshold += track.position_noise
    drifting = abs(track.drift) > threshold and (is_on_foot(track) or not is_clutter(track))
    if drifting and (is_on_foot(track) or abs(track.drift) > max(abs(track.speed), CROSSING_SPEED)):
        track.crossing, track.bound_for = 1.0, _across(track, ego)
    elif track.speed < ONCOMING:
        _oncoming(corridor, i, seen, track, threshold)
    elif drifting:
        track.bound_for = _next_lane(corridor, i, track)
