"""Fits a corridor's edges to the ground in tight turns.

There the smoothed lanes lie inside the map's, over the kerb. And a junction's lanes are no wider than
straight ones, though the nose of a turning car stands out of the bend: it needs the lanes around them.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely
from scipy.ndimage import grey_opening, maximum_filter1d

from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.survey import Survey
from lcplan_ros.world.arrays import Floats, Ints
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import CURVATURE, HEADING, SPACING, TIGHT, Corridor
from lcplan_ros.world.vehicle import LEAST_RADIUS

PLAY = 0.35  # m on each side of the sweep with which a lane is wide enough
AMPLE = 2.0  # times what a lane lacks of that is added: the tighter the turn, the less exactly it is driven
WIDEST, NARROWEST = 2.0, -0.8  # m by which an edge may move outward
FLARE = 0.2  # m that it moves for each metre along
PINCH = 0.2  # m on each side of the sweep, under which a turn only just fits
CRAWL = 2.0  # m/s in such a turn
_STEP = 0.025  # m between the points at which the ground is tried
_CRACK = 6  # such points in a row that may lie between two lanes
_LINKS = 4  # a lane within so many is of the same junction, and not one that passes over or under it


class _Edge:
    """The right (-1) or left (1) edge of a corridor, and the room that the ground leaves beyond it."""

    def __init__(self, corridor: Corridor, side: int, ground: list[Lane], at: Ints, least: float) -> None:
        """Room that does not last for `least` metres on either hand would lure the car into a pinch."""
        self._corridor, self.side = corridor, side
        order = np.arange(len(corridor.width))[::-side]
        self._cells = order[np.argmax(corridor.width[order] > 0.0, axis=0)], np.arange(len(corridor.line))
        d = corridor.centre[self._cells] + 0.5 * side * self.width
        room = np.zeros(len(d))
        room[at] = _room_beyond(ground, corridor.line[at], d[at], side)
        room = grey_opening(room, 2 * round(least / SPACING) + 1)
        radius = 1.0 / np.maximum(side * corridor.line[:, CURVATURE], 1e-6)  # the frame ends near its centre
        self._room = _flared(np.minimum(room, np.maximum((1.0 - LEAST_RADIUS) * radius - side * d, 0.0)))

    @property
    def width(self) -> Floats:
        """Return that of the lane along it."""
        return self._corridor.width[self._cells]

    def move_out(self, by: Floats | float) -> None:
        """Move it as far as there is room, which may be inward. The lane's other edge stays."""
        by = np.maximum(np.minimum(by, self._room), -0.5 * self.width) * (self.width > 0.0)
        self._corridor.width[self._cells] += by
        self._corridor.centre[self._cells] += 0.5 * self.side * by
        self._room -= by


def fit_turns(known: Survey, body: Body) -> None:
    """Move the edges of a new corridor: off the kerb, and outward where the body would lack room.

    A turn that it then only just fits is taken at a crawl.
    """
    corridor, reach = known.corridor, body.rear_axle + body.half_length
    leftward, rightward = (_most_within(side * corridor.line[:, CURVATURE], 0.5 * reach) for side in (1, -1))
    bend = np.maximum(leftward, rightward)
    at = np.flatnonzero(_most_within(bend, WIDEST / FLARE) > TIGHT)
    if not len(at):
        return
    own = _lanes_under(known, at)
    for edge in [_Edge(corridor, side, own, at, 0.0) for side in (-1, 1)]:
        edge.move_out(WIDEST)
    edges = [_Edge(corridor, side, _linked(own), at, reach) for side in (-1, 1)]
    needed = 2.0 * (body.half_width + PLAY) + 0.5 * bend * reach**2
    wanted = [edge.width + AMPLE * (needed - edge.width) for edge in edges]
    for outside in (True, False):
        for edge, width in zip(edges, wanted, strict=True):
            turning = (bend > TIGHT) & ((edge.side * (rightward - leftward) > 0.0) == outside)
            lacking = np.maximum(width - edge.width, 0.0) * (turning & (edge.width > 2.0 * body.half_width))
            edge.move_out(-_flared(-lacking))
    room = corridor.width.sum(axis=0) - 2.0 * body.half_width - _standing_out(body, bend)
    pinched = _most_within(((bend > TIGHT) & (room < 2.0 * PINCH)).astype(float), reach) > 0.0
    corridor.speed_limit[pinched] = np.minimum(corridor.speed_limit[pinched], CRAWL)


def _standing_out(body: Body, bend: Floats) -> Floats:
    """Return how far the outer front corner lies outside the outer flank's circle."""
    flank = 1.0 / np.maximum(bend, 1e-6) + body.half_width
    return np.hypot(flank, body.rear_axle + body.half_length) - flank


def _most_within(values: Floats, distance: float) -> Floats:
    return maximum_filter1d(values, 2 * round(distance / SPACING) + 1)


def _flared(values: Floats) -> Floats:
    """Return the greatest values under these that change by no more than the flare."""
    ramp = FLARE * SPACING * np.arange(len(values))
    from_behind = np.minimum.accumulate(values - ramp) + ramp
    return np.minimum(from_behind, np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp)


def _lanes_under(known: Survey, at: Ints) -> list[Lane]:
    progress = known.progress[at]
    legs = [
        leg
        for leg in known.legs
        if ((progress >= leg.start - SPACING) & (progress <= leg.end + SPACING)).any()
    ]
    return list(dict.fromkeys(lane for leg in legs for lane in leg.section.lanes))


def _linked(lanes: Iterable[Lane]) -> list[Lane]:
    found = dict.fromkeys(lanes)
    for _ in range(_LINKS):
        found |= dict.fromkeys(
            other for a in found for other in (*a.successors, *a.predecessors, a.left, a.right) if other
        )
    return list(found)


def _room_beyond(ground: list[Lane], line: Floats, edge: Floats, side: int) -> Floats:
    """Return how far beyond d = `edge` the lanes end, or 0 at a station that lies on none."""
    room = _room_across(ground, line, edge, side)
    if (short := room < 0.0).any():  # the station may lie in the crack between a lane and the next one on
        onward = line[short]
        onward[:, :2] += (
            _CRACK * _STEP * np.column_stack([np.cos(onward[:, HEADING]), np.sin(onward[:, HEADING])])
        )
        room[short] = np.maximum(room[short], _room_across(ground, onward, edge[short], side) - _STEP)
    return room


def _room_across(ground: list[Lane], line: Floats, edge: Floats, side: int) -> Floats:
    beyond = np.arange(NARROWEST, WIDEST + _STEP, _STEP)
    d = edge[:, None] + side * beyond
    x = line[:, :1] - d * np.sin(line[:, HEADING, None])
    y = line[:, 1:2] + d * np.cos(line[:, HEADING, None])
    paved = np.zeros(d.shape, bool)
    for lane in ground:
        left, bottom, right, top = lane.outline.bounds
        tried = ~paved & (x > left) & (x < right) & (y > bottom) & (y < top)
        paved[tried] = shapely.contains_xy(lane.outline, x[tried], y[tried])
    joined = np.logical_and.accumulate(maximum_filter1d(paved, _CRACK + 1, axis=1), axis=1)
    last = np.where(paved & joined, beyond + 0.5 * _STEP, -np.inf).max(axis=1)
    return np.where(np.isfinite(last) & (np.abs(last) > 0.6 * _STEP), last, 0.0)
