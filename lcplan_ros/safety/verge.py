"""How near to the road's edge an escape may come."""

from __future__ import annotations

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.actuators import GENTLE_BRAKING
from lcplan_ros.safety.assumptions import Run, stopping_distance
from lcplan_ros.safety.sweep import overhang, play_within, sweep_of
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import Corridor, road_edges
from lcplan_ros.world.vehicle import State, clip, load

VERGE = 0.1  # m that an escape keeps from the road's edge, for the error with which it is driven
VERGE_SHARE = 1.0 / 3.0  # the most that this takes of the play that a narrow road leaves the vehicle
BRINK = 0.02  # m: the least that it keeps
TURNING_ROOM = 0.05  # m more that a car which is nearer already may take to turn away
CRAWLING, ROLLING = 1.0, 2.0  # m/s between which a car comes to need that; a slower one can stop instead
OVER = 0.04  # m beyond the edge from which a car is off the road, and may swing its tail to get back
UNMOVED = 1e-4  # m


@inline
def _overhang(line: Floats, edges: Floats, body: Body, state: State) -> float:
    return overhang(line, edges, body, state, sweep_of(line, body, state))


@kernel
def survey_road(
    corridor: Corridor, body: Body, now: State, frozen: Floats, error: float, edges: Floats
) -> float:
    """Fill in the road's edges, and return by how much a corner may be over one; negative to keep it inside.

    `body` includes the tracking `error`, and `frozen` are the rows that all motions start with. Room to
    turn away is granted anew in each cycle, so with it a crawling car could leave the road bit by bit.
    Such a car is held to its own frozen rows instead, in which noise has no part.
    """
    for i in range(len(edges)):
        edges[i, 0], edges[i, 1] = road_edges(corridor, i)
    stopping = stopping_distance(Run(now.speed, 0.0, 1.0, GENTLE_BRAKING))
    verge = min(VERGE, VERGE_SHARE * play_within(corridor.line, edges, body, now.s, stopping))
    out = _overhang(corridor.line, edges, body, now)
    turning = out + TURNING_ROOM + error if out > -BRINK else clip(out + TURNING_ROOM, -verge, 0.0)
    if out - error > OVER:
        return turning
    held = -BRINK
    for k in range(len(frozen)):
        held = max(held, _overhang(corridor.line, edges, body, load(frozen, k)) + UNMOVED)
    rolling = clip((now.speed - CRAWLING) / (ROLLING - CRAWLING), 0.0, 1.0)
    return min(turning, max(held, -verge) + rolling * max(turning - held, 0.0))
