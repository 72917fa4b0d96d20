"""The road of a track table: straight lanes along x, between markings or where the vehicles drive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from lcplan_ros.maps import centerlines
from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.links import carry_on
from lcplan_ros.support.errors import Warn

USUAL_WIDTH = 3.66  # m: twelve feet
NARROWEST, WIDEST = 2.4, 5.5  # m between the centres of neighbouring lanes
ON_CENTRE = 0.9  # m from a lane's centre
WITNESSES = 10  # vehicles that must use a lane before it is taken to end where they do
MARGIN = 30.0  # m: a lane that comes this near to an end of the stretch goes on beyond it


@dataclass
class _Strip:
    number: float  # in the table
    y: float
    start: float  # x
    end: float


def between(markings: Sequence[float], rows: pd.DataFrame, sense: int, speed_limit: float) -> Road:
    """Return the lanes between markings, given as y, for traffic toward +x (sense 1) or -x (-1)."""
    borders = sorted(markings)
    strips = [_Strip(i, 0.5 * (a + b), *_stretch(rows)) for i, (a, b) in enumerate(pairwise(borders))]
    return _road(strips, (borders[-1] - borders[0]) / len(strips), sense, speed_limit)


def as_driven(rows: pd.DataFrame, sense: int, warn: Warn) -> Road:
    """Return a lane along the middle of the rows of each number in their column `lane`."""
    seen = _strips(rows)
    strips = [seen[0]]
    for side in (-1, 1):
        beyond = [strip for strip in seen if side * (strip.y - seen[0].y) > 0.0]
        chain = [seen[0]]
        for strip in sorted(beyond, key=lambda strip: side * strip.y):
            chain += _up_to(strip, chain[-1], warn)
        for outer, inner in pairwise(chain[::-1]):  # no lane lies beyond a hole in the road
            inner.start, inner.end = min(inner.start, outer.start), max(inner.end, outer.end)
        strips += chain[1:]
    strips.sort(key=lambda strip: strip.y)
    spacings = [b.y - a.y for a, b in pairwise(strips)] or [USUAL_WIDTH]
    return _road(strips, max(float(np.median(spacings)), 0.6 * max(spacings)), sense, math.inf)


def _stretch(rows: pd.DataFrame) -> tuple[float, float]:
    return rows["x"].min() - 0.5 * rows["length"].max(), rows["x"].max() + 0.5 * rows["length"].max()


def _strips(rows: pd.DataFrame) -> list[_Strip]:
    """Return the lanes, the busiest first. Numbers that lie in line, as a ramp and its lane do, are one."""
    first, last = _stretch(rows)
    # Rows in junctions share one number across all lanes. Few lie near their middle, so it ranks low.
    near = (rows["y"] - rows.groupby("lane")["y"].transform("median")).abs() < ON_CENTRE
    lanes = (
        rows.assign(near=near)
        .groupby("lane")
        .agg(
            size=("near", "sum"),
            y=("y", "median"),
            start=("x", "min"),
            end=("x", "max"),
            users=("id", "nunique"),
        )
    )
    strips: list[_Strip] = []
    for lane in lanes.sort_values("size", ascending=False, kind="stable").itertuples():
        known = lane.users >= WITNESSES and lane.end - lane.start > MARGIN
        start = lane.start if known and lane.start > first + MARGIN else first
        end = lane.end if known and lane.end < last - MARGIN else last
        same = next((strip for strip in strips if abs(strip.y - lane.y) < NARROWEST), None)
        if same is None:
            strips.append(_Strip(lane.Index, lane.y, start, end))
        elif known:
            same.start, same.end = min(same.start, start), max(same.end, end)
    strips[0].start, strips[0].end = first, last
    return strips


def _up_to(strip: _Strip, inner: _Strip, warn: Warn) -> list[_Strip]:
    """Return a lane, after any unused ones that the numbers show between it and the last."""
    gap, numbers = strip.y - inner.y, abs(strip.number - inner.number)
    count = 1 if abs(gap) <= WIDEST else int(numbers)
    if not NARROWEST <= abs(gap) / count <= WIDEST:
        warn(f"lane {strip.number:.0f} lies {abs(gap):.1f} m from the next, and is not made part of the road")
        return []
    unused = [_Strip(math.nan, inner.y + gap * i / count, strip.start, strip.end) for i in range(1, count)]
    return [*unused, strip]


def _road(strips: list[_Strip], width: float, sense: int, speed_limit: float) -> Road:
    lines = [np.array([(s.start, s.y), (s.end, s.y)])[::sense] for s in strips[::sense]]
    return Road(carry_on(centerlines.link(lines, width, speed_limit)))
