"""Questions about a corridor's lanes that several stages ask."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import SPACING, TO_LEFT, TO_RIGHT, Corridor, place, project, station

Mark = tuple[float, float]
ARRIVED = 0.5  # m from a lane's centre, within which the ego is in it
SPARE_WIDTH = 0.3  # m by which a lane must be wider than the ego to be driven in
LOOK_AHEAD = 60  # stations within which a lane must begin, or its line be dashed, to be aimed at


def lane_ends(corridor: Corridor, s: float, width: float) -> Floats:
    """Return for each lane the s at which it ends for a car of this width, or leaves the route."""
    ends = np.empty(len(corridor.centre))
    _find_ends(corridor, s, width + SPARE_WIDTH, ends)
    return ends


def leaving_distance(speed: float) -> float:
    """Return how long before its end a lane is left, in metres."""
    return min(80.0 + 8.0 * speed, 195.0)


def can_aim_at(corridor: Corridor, s: float, width: float, lane: int, side: int) -> bool:
    """Say whether the lane to one side (1 is left, -1 right) can be entered here or soon."""
    if not 0 <= lane + side < len(corridor.centre):
        return False
    return _opens_soon(corridor, s, width + SPARE_WIDTH, lane, side)


def index_of(corridor: Corridor, s: float) -> int:
    return min(max(round(float(s) / SPACING), 0), len(corridor.line) - 1)


def mark(corridor: Corridor, s: float, lane: int) -> Mark:
    """Return a map point by which to find a lane again: lane indexes change with the corridor."""
    return _mark(corridor, float(s), lane)


@kernel
def _mark(corridor: Corridor, s: float, lane: int) -> Mark:
    return place(corridor.line, s, corridor.centre[lane, station(len(corridor.line), s)])[:2]


@kernel
def marked_lane(corridor: Corridor, point: Mark) -> int:
    s, d, _ = project(corridor.line, *point)
    i, nearest, least = station(len(corridor.line), s), 0, math.inf
    for lane in range(len(corridor.centre)):
        # A lane that has shrunk to nothing shares its centre with a neighbour's edge, never its centre.
        distance = abs(corridor.centre[lane, i] - d) + 0.5 * (corridor.width[lane, i] <= 0.0)
        if distance < least:
            nearest, least = lane, distance
    return nearest


@inline
def may_cross(corridor: Corridor, i: int, lane: int, side: int, width: float) -> bool:
    allowed = corridor.exits[lane, i] & (TO_LEFT if side > 0 else TO_RIGHT)
    return bool(allowed) and corridor.width[lane + side, i] >= width


@kernel
def _opens_soon(corridor: Corridor, s: float, width: float, lane: int, side: int) -> bool:
    first = station(len(corridor.line), s)
    for i in range(first, min(first + LOOK_AHEAD, len(corridor.line))):  # noqa: SIM110 (a kernel)
        if may_cross(corridor, i, lane, side, width):
            return True
    return False


@kernel
def _find_ends(corridor: Corridor, s: float, width: float, ends: Floats) -> None:
    count = len(corridor.line)
    first = station(count, s)
    for lane in range(len(ends)):
        i = first
        while i < min(first + LOOK_AHEAD, count - 1) and corridor.width[lane, i] < width:
            i += 1  # it has yet to begin
        if corridor.width[lane, i] < width:
            i = first
        while i < count - 1 and corridor.width[lane, i] >= width:
            i += 1
        leave_by = corridor.leave_by[lane]
        ends[lane] = min(i * SPACING, leave_by if leave_by > s else math.inf)
