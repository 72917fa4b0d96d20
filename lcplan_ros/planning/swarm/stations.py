"""The road as a search sees it: the ego's lane and the one to either side."""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.planning.swarm.task import STATION
from lcplan_ros.world.arrays import Records
from lcplan_ros.world.corridor import CURVATURE, SPACING, TO_LEFT, TO_RIGHT
from lcplan_ros.world.single import FAR
from lcplan_ros.world.vehicle import clip, nose_stands_out

LEAST_SPACING = 1.5  # m between two lanes' centres, where one tapers
LINE_ROOM = 0.1  # m that the ego's sweep keeps from its lane's lines


def stations_of(world: Surroundings, lane: int, furthest: float, closed: int) -> Records:
    """Return the stations up to s = furthest. `closed` holds TO_LEFT and TO_RIGHT for sides not to go to."""
    stations = np.empty(min(int(furthest / SPACING) + 2, len(world.corridor.line)), STATION)
    _fill(world, lane, closed, stations)
    return stations


@kernel
def _fill(world: Surroundings, lane: int, closed: int, stations: Records) -> None:
    corridor, body = world.corridor, world.body
    for i in range(len(stations)):
        at, centre, half = stations[i], corridor.centre[lane, i], 0.5 * corridor.width[lane, i]
        at.bend, at.safe_speed = corridor.line[i, CURVATURE], min(world.safe_speed[i], FAR)
        at.slack = max(half - body.half_width - LINE_ROOM, 0.0)
        at.centre = centre + clip(world.manners.lateral_bias, -at.slack, at.slack)
        at.to_right = at.to_left = max(2.0 * half, LEAST_SPACING)
        right, left = np.inf, -np.inf
        for other in range(max(lane - 1, 0), min(lane + 2, len(corridor.centre))):
            middle, width = corridor.centre[other, i], corridor.width[other, i]
            if width > 0.0:
                right, left = min(right, middle - 0.5 * width), max(left, middle + 0.5 * width)
                if other < lane:
                    at.to_right = max(centre - middle, LEAST_SPACING)
                elif other > lane:
                    at.to_left = max(middle - centre, LEAST_SPACING)
        if right < left:
            at.right_edge, at.left_edge = right, left
        elif i:  # the road's end is among the others, as a wall
            at.right_edge, at.left_edge = stations[i - 1].right_edge, stations[i - 1].left_edge
        else:
            at.right_edge, at.left_edge = -FAR, FAR

        # A long body cannot help crossing the lines of a tight bend.
        sweep = body.half_width + abs(nose_stands_out(body, at.bend)) + LINE_ROOM
        exits = corridor.exits[lane, i] & ~closed if half > 0.0 else TO_LEFT | TO_RIGHT
        at.right_line = -FAR if exits & TO_RIGHT or lane == 0 else centre - max(half, sweep)
        at.left_line = (
            FAR if exits & TO_LEFT or lane == len(corridor.centre) - 1 else centre + max(half, sweep)
        )
