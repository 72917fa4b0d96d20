"""A car in the far lane may start for the gap that the ego is entering.

A nimble ego sees that and turns back. One that would be too far in by then has to count on it beforehand.
"""

from __future__ import annotations

from lcplan_ros.config import Config
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.actuators import actuators_of
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.corridor import Corridor, along, lane_at

CHANGING_SPEED, CHANGING_ANGLE = 1.4, 0.1  # m/s sideways, and rad, of an ego that is changing lanes
STEEPEST = 0.4  # rad, of a slow car that is
LEVEL, LEVEL_TIME = 5.0, 3.0  # m between bumpers, now or within so many s, in which a car is level with it
ROLLING = 2.0  # m/s below which a car cannot pull across in time to matter
CLAIMED = 1.0  # m over the line from which the lane is the ego's


def commitment(config: Config, age: float) -> float:
    """Return how far the nose goes on sideways before it turns back, with data of this age."""
    body = config.vehicle.body
    late = actuators_of(config).latency + config.vehicle.steer_lag + age
    return CHANGING_SPEED * late + CHANGING_ANGLE * (body.rear_axle + body.half_length)


@inline
def _is_level(track: Record, ego: Record) -> bool:
    ahead = track.s - ego.s
    soon = ahead + LEVEL_TIME * (track.speed - ego.speed)
    reach = track.half_length + ego.half_length + LEVEL
    return min(ahead, soon) < reach and max(ahead, soon) > -reach


@kernel
def mark_rivals(corridor: Corridor, tracks: Records, egos: Records) -> None:
    """Take each car that is level with the ego, two lanes over, to be bound for the lane between them."""
    ego = egos[0]
    own = lane_at(corridor, ego.s, ego.d)
    for i in range(len(tracks)):
        track = tracks[i]
        if track.speed < ROLLING or track.crossing > 0.0 or not _is_level(track, ego):
            continue
        lane = lane_at(corridor, track.s, track.d)
        if abs(lane - own) == 2:
            between, side = (lane + own) // 2, 0.5 * (lane - own)
            centre, half = along(corridor.centre[between], ego.s), 0.5 * along(corridor.width[between], ego.s)
            if half > 0.0 and side * (ego.d - centre) + ego.half_width + half < CLAIMED:
                track.rival = 1.0 if side * (track.bound_for - track.d) >= 0.0 else 0.0
                track.bound_for = along(corridor.centre[between], track.s)
                slant = min(CHANGING_SPEED / track.speed, STEEPEST)  # at which it would come
                track.half_width = max(track.half_width, 0.5 * (track.width + slant * track.length))
