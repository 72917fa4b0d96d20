"""Turns centre lines that run side by side into linked lanes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy  # it loads its parts at their first use, which only the intake comes to
from numpy.typing import ArrayLike, NDArray

from lcplan_ros.maps import polyline
from lcplan_ros.maps.lane import Lane, check_length
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats, Ints

USUAL_WIDTH = 3.5  # m
NOT_DEGREES = "Positions must be in metres, not degrees: project them first, to UTM for example"
_SHORTEST = 3  # points: lanes that end this close together end together
_FURTHEST = 1e8  # m from the origin


def as_points(value: ArrayLike, name: str) -> Floats:
    """Return a user's list of points as an (n, 2) array. Heights are left out."""
    try:
        points = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"{name} must be a list of [x, y] points")
    points = np.ascontiguousarray(points[:, :2])
    bad = np.flatnonzero(~(np.abs(points) < _FURTHEST).all(axis=1))
    if len(bad):
        raise InputError(f"{name}: point {bad[0] + 1} is not a position in metres: {points[bad[0]].tolist()}")
    if not (points != points[:1]).any():
        raise InputError(f"{name} needs two different points")
    return points


def as_line(value: ArrayLike, name: str) -> Floats:
    """The same for a centre line. One that is shorter than a car, or has tiny steps, is in degrees."""
    points = as_points(value, name)
    steps = np.diff(polyline.distances(points))
    tiny = steps.sum() < 2.0 or (steps.sum() < 20.0 and np.median(steps) < 0.01)
    if tiny and np.abs(points).max() <= 360.0:
        raise InputError(f"{name} looks like latitude and longitude. {NOT_DEGREES}")
    return points


def link(lines: Sequence[Floats], width: float, speed_limit: ArrayLike) -> list[Lane]:
    """Cut lines, given right to left, wherever one comes to or leaves another's side."""
    check_length(sum(polyline.distances(line)[-1] for line in lines))
    whole = [Lane.through(line, width, speed_limit=speed_limit) for line in lines]
    leftward = [_abreast(a, b) for a, b in pairwise(whole)]
    rightward = [_abreast(b, a) for a, b in pairwise(whole)]
    for i, abreast in enumerate(leftward):
        _check_order(whole[i], whole[i + 1], abreast, i + 1)
    cuts = _cuts(whole, leftward, rightward)
    parts = [[lane.part(*span) for span in pairwise(at)] for lane, at in zip(whole, cuts, strict=True)]
    for lane, chain in zip(whole, parts, strict=True):
        for part, following in pairwise(chain + chain[:1] if _is_closed(lane) else chain):
            part.lead_to(following)
    for i, abreast in enumerate(leftward):
        for part, (first, last) in zip(parts[i], pairwise(cuts[i]), strict=True):
            middle = abreast[(first + last) // 2]
            if middle >= 0:
                part.put_right_of(parts[i + 1][int(np.searchsorted(cuts[i + 1][1:], middle))])
    return [part for chain in parts for part in chain]


def _abreast(lane: Lane, other: Lane) -> Ints:
    """Return, for each point, the index of the other lane's point beside it, or -1."""
    gap, nearest = scipy.spatial.cKDTree(other.centre).query(lane.centre)
    ahead = polyline.cross(lane.centre - other.centre[nearest], other.normal[nearest])
    at_end = (nearest == 0) | (nearest == len(other.centre) - 1)
    return np.where((gap < 2.0 * lane.width) & ~(at_end & (np.abs(ahead) > 1.0)), nearest, -1)


def _check_order(right: Lane, left: Lane, abreast: Ints, number: int) -> None:
    near: NDArray[np.bool_] = abreast >= 0
    names = f"lanes {number} and {number + 1}"
    if not near.any():
        raise InputError(f"{names} are nowhere side by side; check their order and lane_width")
    normal = right.normal[near]
    if np.median(np.sum(normal * left.normal[abreast[near]], axis=1)) < 0.0:
        raise InputError(f"{names} run opposite ways; list the points of each in the driving direction")
    if np.sum(normal * (left.centre[abreast[near]] - right.centre[near]), axis=1).mean() <= 0.0:
        raise InputError(f"{names} are not in order; list lanes from right to left")


def _cuts(lanes: list[Lane], leftward: list[Ints], rightward: list[Ints]) -> list[list[int]]:
    """Return the indexes at which each lane is cut, so that neighbours begin and end together."""
    sides: list[list[tuple[int, Ints]]] = [[] for _ in lanes]
    for i in range(len(lanes) - 1):
        sides[i].append((i + 1, leftward[i]))
        sides[i + 1].append((i, rightward[i]))
    cuts = [[0, len(lane.centre) - 1] for lane in lanes]
    pending = [
        (i, int(at) + int(abreast[at] < 0))
        for i, side in enumerate(sides)
        for _, abreast in side
        for at in np.flatnonzero(np.diff(abreast >= 0))
    ]
    while pending:
        i, at = pending.pop()
        if min(abs(at - cut) for cut in cuts[i]) >= _SHORTEST:
            cuts[i].append(at)
            pending += [(j, int(abreast[at])) for j, abreast in sides[i] if abreast[at] >= 0]
    return [sorted(at) for at in cuts]


def _is_closed(lane: Lane) -> bool:
    meets = math.dist(lane.centre[0], lane.centre[-1]) < 1.0
    return meets and lane.length > 20.0 and lane.normal[0] @ lane.normal[-1] > 0.5
