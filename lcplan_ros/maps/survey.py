"""Measures the lanes of a way against its reference line, which gives the corridor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.maps import polyline, reference
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.route import Goal, Leg
from lcplan_ros.maps.stops import Stop, joined, stops_of
from lcplan_ros.world.arrays import Floats, Ints
from lcplan_ros.world.corridor import SPACING, TO_LEFT, TO_RIGHT, Corridor

_MARGIN = 10.0  # m of lane measured beyond the ends of the line
_SEAM = 10.0  # m left empty where an unrelated lane takes over a row
_USABLE = 2.4  # m: a lane that tapers must be left while it is this wide
_WIDEST_GAP = 1.5  # m between two lanes that can still be crossed
_CHANGE_TIME, _CHANGE_LENGTHS = 4.0, (30.0, 70.0)  # s and m allowed for each further change

Strand = list[tuple[Leg, Lane]]  # lanes of one row, each the successor of the one before


@dataclass(eq=False)
class Row:
    """One row of the corridor, at its stations."""

    centre: Floats
    width: Floats
    exits: NDArray[np.uint8]
    speed_limit: Floats
    stops: list[Stop]
    ends: float = math.inf  # s at which its lane first parts from the way
    goes_on: bool = False  # elsewhere, from there
    last_exit: float = 0.0  # s up to which it can be left before that


@dataclass(frozen=True, eq=False)
class Survey:
    """A corridor, and what ties it to the lane graph."""

    corridor: Corridor
    legs: list[Leg]
    progress: Floats  # of each station, on the legs' scale
    first_row: int  # the legs' number for the corridor's lane 0
    ego: int  # the station at which it was made
    rows: list[Row]
    complete: bool  # whether the road ends at the last station
    goal: float  # s, or infinity
    stops: list[Stop]  # the corridor's stop lines

    def suits(self, lane: int) -> bool:
        """Return whether a car in this lane would have the same way, limits and stops."""
        row, present = self.rows[lane], self.corridor.width[lane] > 0.0
        own, shown = (
            [a.lights for a in stops if _at(present, a)] for stops in (joined(row.stops), self.stops)
        )
        same_limit = np.sum(row.speed_limit[present] != self.corridor.speed_limit[present]) < _MARGIN
        return lane == -self.first_row or (not row.goes_on and same_limit and own == shown)


def survey(legs: list[Leg], behind: float, ahead: float, goal: Goal | None, laps: bool = False) -> Survey:
    """Return the corridor from `behind` the ego to `ahead` of it. Only with `laps` may it meet itself."""
    line, progress = reference.lay(legs, behind, ahead)
    span = slice(0, len(line)) if laps else reference.single_pass(line, int(progress.searchsorted(0.0)))
    complete = legs[-1].end < ahead and span.stop == len(line)
    line, progress = line[span].copy(), progress[span]
    ego = min(int(progress.searchsorted(0.0)), len(line) - 1)
    legs = [leg for leg in legs if leg.end >= min(progress[0], 0.0) and leg.start <= max(progress[-1], 0.0)]
    numbers = range(min(a.first_row for a in legs), max(a.first_row + len(a.section.lanes) for a in legs))
    rows = [_measure(_strands(legs, number), legs[-1], line, progress) for number in numbers]
    centre, width = np.array([row.centre for row in rows]), np.array([row.width for row in rows])
    exits = np.array([row.exits for row in rows]) & _open_sides(centre, width)
    followed = _followed_row(width, -numbers[0])
    limit = np.array([row.speed_limit for row in rows])[followed, np.arange(len(line))]
    ends = np.array([row.ends for row in rows])
    goal_row, goal_s = _goal_in(legs, progress, goal)
    leave_by = _leave_by(_deadlines(ends, goal_row - numbers[0], goal_s, exits, ego), exits, limit, ego)
    for row, open_ in zip(rows, exits, strict=True):
        row.last_exit = SPACING * float(np.flatnonzero(open_[: int(min(row.ends, len(line)))]).max(initial=0))
    stops = _stop_lines(rows, followed)
    corridor = Corridor(line, centre, width, exits, limit, np.array([a.s for a in stops], float), leave_by)
    return Survey(corridor, legs, progress, numbers[0], ego, rows, complete, goal_s, stops)


def _strands(legs: list[Leg], row: int) -> list[Strand]:
    strands: list[Strand] = []
    before = None
    for leg in legs:
        lane = leg.in_row(row)
        if lane is not None:
            if before is None or lane not in before.successors:
                strands.append([])
            strands[-1].append((leg, lane))
        before = lane
    return strands


def _measure(strands: list[Strand], last_leg: Leg, line: Floats, progress: Floats) -> Row:
    count = len(line)
    stations = SPACING * np.arange(count)
    row = Row(np.full(count, np.nan), np.zeros(count), np.zeros(count, np.uint8), np.full(count, np.inf), [])
    previous_end = -math.inf
    for strand in strands:
        s, d, width, exits, limit = _samples(strand, line, progress)
        inside = (stations >= s[0] - SPACING) & (stations <= s[-1] + 0.5 * SPACING)
        if s[0] < previous_end + _SEAM:  # blank the side of the seam that the ego is not on
            blank = np.abs(stations - s[0] + math.copysign(0.5 * _SEAM, -strand[0][0].start)) <= 0.5 * _SEAM
            row.width[blank], row.centre[blank] = 0.0, np.nan
            inside &= ~blank
        at = stations[inside]
        nearest = np.clip(s.searchsorted(at + 0.5 * SPACING) - 1, 0, None)
        row.centre[inside], row.width[inside] = np.interp(at, s, d), np.interp(at, s, width)
        row.exits[inside], row.speed_limit[inside] = exits[nearest], limit[nearest]
        row.stops += [stop for leg, lane in strand for stop in stops_of(leg, lane, line, progress)]
        leg, lane = strand[-1]
        if leg is not last_leg and leg.end > 0.0 and row.ends == math.inf:
            wide = s[width >= min(_USABLE, width.max())]
            row.ends, row.goes_on = float(wide[-1]), bool(lane.successors)
        previous_end = s[-1]
    known = np.isfinite(row.centre)
    filled = np.interp(stations, stations[known], row.centre[known]) if known.any() else np.zeros(count)
    row.centre = polyline.smooth(filled[:, None])[:, 0]
    return row


def _samples(strand: Strand, line: Floats, progress: Floats) -> Floats:
    """Return s (rising), d, width, exits and speed limit at the points of a strand."""
    parts = []
    for leg, lane in strand:
        span, along = reference.window(leg, lane, _MARGIN - progress[0], progress[-1] + _MARGIN)
        columns = [along, *lane.centre[span].T, lane.width[span], lane.exits[span], lane.speed_limit[span]]
        parts.append(np.array(columns))
    table = np.concatenate(parts, axis=1)
    s, d = reference.project(line, table[1:3].T, SPACING * progress.searchsorted(table[0]))
    rising = np.concatenate([[True], s[1:] > np.maximum.accumulate(s)[:-1]])
    return np.vstack([s, d, table[3:]])[:, rising]


def _open_sides(centre: Floats, width: Floats) -> NDArray[np.uint8]:
    """Return the sides on which each lane has another next to it."""
    gap = np.diff(centre, axis=0) - 0.5 * (width[1:] + width[:-1])
    touching = (width[1:] > 0.0) & (width[:-1] > 0.0) & (gap < _WIDEST_GAP)
    sides = np.zeros(centre.shape, np.uint8)
    sides[:-1][touching] |= TO_LEFT
    sides[1:][touching] |= TO_RIGHT
    return sides


def _followed_row(width: Floats, own: int) -> Ints:
    """Return, for each station, the ego's row or the nearest one that is there."""
    away = np.abs(np.arange(len(width)) - own)[:, None]
    return np.argmin(away + len(width) * (width <= 0.0), axis=0)


def _stop_lines(rows: list[Row], followed: Ints) -> list[Stop]:
    return joined(a for i, row in enumerate(rows) for a in row.stops if _at(followed, a) == i)


def _at(values: NDArray[Any], stop: Stop) -> Any:
    return values[min(max(int(stop.s / SPACING), 0), len(values) - 1)]


def _goal_in(legs: list[Leg], progress: Floats, goal: Goal | None) -> tuple[int, float]:
    """Return the goal's row and s, which is infinite if the goal is not in the corridor."""
    for leg in legs:
        found = goal.ahead_in(leg) if goal else None
        if found is not None and found[1] <= progress[-1] + SPACING:
            return leg.row_of(found[0]), SPACING * float(progress.searchsorted(found[1]))
    return 0, math.inf


def _deadlines(ends: Floats, goal_lane: int, goal: float, exits: NDArray[np.uint8], ego: int) -> Floats:
    """Return where each lane must have been left: at its end, or at the goal if it can be reached."""
    deadlines = ends.copy()
    if goal < math.inf:
        if ends[goal_lane] > goal - _MARGIN:
            deadlines[goal_lane] = math.inf
        for lanes, side in ((range(goal_lane)[::-1], TO_LEFT), (range(goal_lane + 1, len(ends)), TO_RIGHT)):
            for lane in lanes:
                if not (exits[lane, ego : int(goal / SPACING)] & side).any():
                    break
                deadlines[lane] = min(ends[lane], goal)
    return deadlines


def _leave_by(deadlines: Floats, exits: NDArray[np.uint8], limit: Floats, ego: int) -> Floats:
    """Bring each deadline forward for solid lines, and for the changes that must follow."""
    leave_by = deadlines.copy()
    lasting = np.flatnonzero(deadlines == deadlines.max())
    away = [int(min(lasting - lane, key=abs)) for lane in range(len(deadlines))]
    for lane in sorted(np.flatnonzero(away), key=lambda lane: abs(away[lane])):
        step, side = (1, TO_LEFT) if away[lane] > 0 else (-1, TO_RIGHT)
        length = np.clip(_CHANGE_TIME * limit[ego], *_CHANGE_LENGTHS)
        allowed = SPACING * (ego + np.flatnonzero(exits[lane, ego:] & side))
        allowed = allowed[allowed <= deadlines[lane]]
        wanted = min(deadlines[lane], leave_by[lane + step] - length)
        if len(allowed):
            # Where room is short, share it out between this change and those that follow.
            share = allowed[0] + (min(leave_by[lane + step], allowed[-1]) - allowed[0]) / 2
            wanted = allowed[allowed <= max(wanted, share, allowed[0])][-1]
        leave_by[lane] = wanted
    return leave_by
