"""Whether a lane is blocked, which makes a change mandatory."""

from __future__ import annotations

import math

from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.world.lanes import index_of
from lcplan_ros.world.vehicle import State

PATIENCE, PATIENCE_BESIDE = 0.5, 4.0  # s of standing after which something blocks the own lane, and the next
SQUEEZE = 0.1  # m beyond the margin that it takes to pass within a lane
SIGHT, SIGHT_TIME = 55.0, 6.0  # m and s within which a blockage counts
GOING_ON, CLEAR_BEYOND = 15.0, 10.0  # m past a blockage for which the next lane must exist, and be clear


def blocked_in(world: Surroundings, ego: State, lane: int, patience: float = PATIENCE) -> float:
    """Return the distance to what has blocked a lane for `patience` s, or infinity if nothing near has."""
    if not world.blocking.any():
        return math.inf
    tracks, corridor, body = world.tracks, world.corridor, world.body
    nose, nearest = ego.s + body.rear_axle + body.half_length, math.inf
    for track in tracks[world.blocking & (tracks["standing"] >= patience) & (tracks["s"] > ego.s)]:
        i = index_of(corridor, track["s"])
        room = corridor.width[lane, i] / 2 + abs(track["d"] - corridor.centre[lane, i]) - track["half_width"]
        if room < 2.0 * body.half_width + world.rules.margin + SQUEEZE:
            nearest = min(nearest, max(track["s"] - track["half_length"] - nose, 0.0))
    return nearest if nearest < SIGHT + SIGHT_TIME * ego.speed else math.inf


def leads_past(world: Surroundings, ego: State, lane: int, distance: float) -> bool:
    """Say whether a lane goes on past a blockage that is `distance` ahead in the ego's own."""
    goes_on = world.lane_ends[lane] > ego.s + distance + GOING_ON
    return bool(goes_on and blocked_in(world, ego, lane, PATIENCE_BESIDE) > distance + CLEAR_BEYOND)
