"""The smooth reference line of a corridor, laid along a way through the lane graph."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from lcplan_ros.maps import polyline
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.route import Leg
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import CURVATURE, HEADING, SPACING, X, Y

_APART = 12.0  # m that two passes of the line must keep, or points could be put on the wrong one
_OFF_BEND = 0.15  # of a bend's radius, by which the line may lie beside the lane that it follows
_DRIFT = 0.06  # m sideways per m, to get there


def lay(legs: list[Leg], behind: float, ahead: float) -> tuple[Floats, Floats]:
    """Return the rows of Corridor.line, and the progress of each from the ego, on the legs' scale."""
    points, progress = _guide_line(legs, behind, ahead)
    known = polyline.distances(points)
    at = np.linspace(0.0, known[-1], max(math.ceil(known[-1]), 4) + 1)
    smoothed = polyline.smooth(polyline.interpolate(at, known, points))
    arc = polyline.distances(smoothed) + 1e-9 * np.arange(len(at))  # rising, even if a map folds back
    # Stations count back from the end, which must be exact. The first may lie just before the road.
    stations = arc[-1] - SPACING * np.arange(max(math.ceil(arc[-1] / SPACING - 1e-3), 2), -1, -1)
    spline = CubicSpline(arc, smoothed - smoothed[0])
    inside = np.maximum(stations, -min(SPACING, arc[-1] / 4))
    tangent = spline(inside, 1)
    xy = smoothed[0] + spline(inside) + (stations - inside)[:, None] * tangent
    heading = np.unwrap(np.arctan2(tangent[:, 1], tangent[:, 0]))
    line = np.column_stack([xy, heading, np.gradient(heading, SPACING)])
    return line, np.interp(stations, arc, np.interp(at, known, progress)) + stations - inside


def single_pass(line: Floats, ego: int) -> slice:
    """Return the stations around the ego's over which the line does not come back to itself."""
    first, last = 0, len(line)
    if np.ptp(line[:, HEADING]) > math.pi:
        pairs = 2 * cKDTree(line[::2, :2]).query_pairs(_APART, output_type="ndarray")
        turned = np.abs(line[pairs[:, 1], HEADING] - line[pairs[:, 0], HEADING])
        early, late = pairs[turned > 1.2 * math.pi].T
        passed = early < ego - np.minimum((late - early) // 4, 60)
        first = int(early[passed].max(initial=-1)) + 1
        last = max(int(late[~passed].min(initial=last)), ego + 3)
    return slice(first, last)


def project(line: Floats, points: Floats, s: Floats) -> tuple[Floats, Floats]:
    """Return s and d of map points, by Newton's method from a guess of s."""
    for _ in range(3):
        i = np.clip(np.rint(s / SPACING).astype(int), 0, len(line) - 1)
        foot = line[i]
        cos, sin = np.cos(foot[:, HEADING]), np.sin(foot[:, HEADING])
        dx, dy = points[:, 0] - foot[:, X], points[:, 1] - foot[:, Y]
        ahead, d = dx * cos + dy * sin, dy * cos - dx * sin
        s = i * SPACING + ahead / np.maximum(1.0 - foot[:, CURVATURE] * d, 0.3)
    return s, d - 0.5 * foot[:, CURVATURE] * np.minimum(ahead**2, 1.0)


def window(leg: Leg, lane: Lane, behind: float, ahead: float) -> tuple[slice, Floats]:
    """Return the points of a lane that lie in a range about the ego, and their progress from it."""
    progress = leg.section.progress[lane]
    first, last = progress.searchsorted([-behind - leg.start, ahead - leg.start])
    span = slice(max(first - 1, 0), last + 1)
    return span, leg.start + progress[span]


def _guide_line(legs: list[Leg], behind: float, ahead: float) -> tuple[Floats, Floats]:
    """Follow one lane. Where it is absent, go on parallel to another."""
    row = _steadiest_row(legs)
    guides = [min(leg.section.lanes, key=lambda a: (a.tapers, abs(leg.row_of(a) - row))) for leg in legs]
    offsets = np.zeros(len(legs))
    for i in range(1, len(legs)):
        old, new = guides[i - 1], guides[i]
        step = 0.0 if new in old.successors else (old.centre[-1] - new.centre[0]) @ new.normal[0]
        offsets[i] = offsets[i - 1] + step
    offsets -= offsets[int(np.argmax([leg.in_row(row) in guides for leg in legs]))]
    parts: list[Floats] = []  # rows of x, y, the normal, progress and offset
    for leg, lane, offset in zip(legs, guides, offsets, strict=True):
        span, along = window(leg, lane, behind, ahead)
        part = np.column_stack([lane.centre[span], lane.normal[span], along, np.full(len(along), offset)])
        if parts:  # sections may overlap a little, or meet at a slant
            part = part[
                np.logical_or.accumulate(polyline.cross(part[:, :2] - parts[-1][-1, :2], part[:, 2:4]) > 0.01)
            ]
        if len(part):
            parts.append(part)
    table = np.concatenate(parts)
    normal, progress, aside = table[:, 2:4], table[:, 4], table[:, 5]
    if aside.any():
        aside = aside + _drift(aside, normal)
    return table[:, :2] + aside[:, None] * normal, progress


def _drift(offset: Floats, normal: Floats) -> Floats:
    """Return the smallest gradual shift that brings the line back to its lane before each tight bend."""
    room = _OFF_BEND / np.maximum(np.hypot(*np.gradient(normal, axis=0).T), 1e-6)
    ramp = _DRIFT * np.arange(len(offset))

    def envelope(bound: Floats) -> Floats:
        from_behind = np.maximum.accumulate(bound + ramp) - ramp
        return np.maximum(from_behind, np.maximum.accumulate((bound - ramp)[::-1])[::-1] + ramp)

    low, high = envelope(-offset - room), -envelope(offset - room)
    return np.where(low > high, 0.5 * (low + high), np.clip(0.0, low, high))


def _steadiest_row(legs: list[Leg]) -> int:
    """Return the row that is there at full width for longest; of equals, the middle one."""
    present: Counter[int] = Counter()
    for leg in legs:
        for lane in leg.section.lanes:
            present[leg.row_of(lane)] += 0 if lane.tapers else math.ceil(leg.section.length)
    best = sorted(row for row in present if present[row] == max(present.values()))
    return best[(len(best) - 1) // 2]
