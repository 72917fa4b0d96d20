"""Poses from which a drive on a map can begin."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.route import Goal, Leg, way_ahead
from lcplan_ros.world.lanes import SPARE_WIDTH

FAR_ENOUGH = 1000.0  # m of road ahead, beyond which more makes no better start
_OFFERED = 5
_MARGIN = 2.0  # m of lane before and behind the body
_BOW = 0.15  # m by which the lane may bend away under the body, for a start that counts as straight
_AMBIGUOUS = 1.0  # m of that which it counts as where another lane lies too
_APART = 30.0  # m between two starts of the same direction


class Start(NamedTuple):
    x: float
    y: float
    yaw: float
    ahead: float  # m of road straight on, up to FAR_ENOUGH
    lanes: int  # side by side there


def starts_on(road: Road, length: float, width: float, goal: tuple[float, ...] = ()) -> list[Start]:
    """Return poses for a body of this size, each in the rightmost lane that holds it; the best first.

    With a `goal`, only those from which a way leads to it.
    """
    found, target = [], Goal(road, goal[0], goal[1]) if goal else None

    def usable(lane: Lane) -> bool:
        return not lane.assumed and (target is None or lane in target.cost)

    for section in dict.fromkeys(road.section_of.values()):
        spots = ((lane, _spot(road, lane, length, width)) for lane in section.lanes if usable(lane))
        for lane, (i, bow) in ((lane, spot) for lane, spot in spots if spot):
            here = Leg.around(road, lane, float(section.progress[lane][i]))
            legs = [here, *way_ahead(road, here, FAR_ENOUGH, None)]
            ahead = min(max(leg.end for leg in legs if not leg.lane.assumed), FAR_ENOUGH)
            x, y = np.round(lane.centre[i], 2).tolist()
            found.append((bow > _BOW, Start(x, y, round(lane.heading(i), 3), ahead, len(section.lanes))))
            break
    chosen: list[Start] = []
    for _, start in sorted(found, key=lambda it: (-it[1].ahead * (0.5 if it[0] else 1.0), -it[1].lanes)):
        if len(chosen) < _OFFERED and not any(_alike(start, other) for other in chosen):
            chosen.append(start)
    return chosen


def _spot(road: Road, lane: Lane, length: float, width: float) -> tuple[int, float] | None:
    """Return the first point at which the body fits, a straight one if there is any; and its bow."""
    reach, points = math.ceil(0.5 * length + _MARGIN), len(lane.centre)
    first = 0 if lane.predecessors else reach
    spots = []
    for i in range(first, points - (0 if lane.successors else reach)):
        under = slice(max(i - reach, 0), i + reach + 1)
        if lane.width[under].min() >= width + SPARE_WIDTH:
            bow = float(np.abs((lane.centre[under] - lane.centre[i]) @ lane.normal[i]).max())
            bow += 0.0 if _is_alone(road, lane, i) else _AMBIGUOUS
            if bow <= _BOW and under.start == i - reach and under.stop <= points:
                return i, bow
            spots.append((i, max(bow, 2.0 * _BOW)))  # the lanes before or after it may bend
    return min(spots, key=lambda spot: spot[1], default=None)


def _is_alone(road: Road, lane: Lane, i: int) -> bool:
    """Just past a fork, a car would be on either branch."""
    x, y = lane.centre[i]
    near = [place.lane for place in road.locate(x, y, lane.heading(i)) if place.outside < 0.0]
    return all(other is lane or other in lane.successors + lane.predecessors for other in near)


def _alike(a: Start, b: Start) -> bool:
    return math.dist(a[:2], b[:2]) < _APART and math.cos(a.yaw - b.yaw) > 0.7
