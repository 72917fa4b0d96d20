"""Covers the occupied cells of a grid with boxes along the lane. Joining errs toward occupied."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.intake.occupancy import BAND, Grid
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Ints, Record, Records
from lcplan_ros.world.corridor import Corridor, road_edges
from lcplan_ros.world.geometry import Box

LEVEL = 0.1  # m within which the sides of two slices must agree for them to be one box
CRACK = 0.5  # m between two things that is filled in: no vehicle is narrower
STRETCH = 10  # stations along which, in a coarse cover, all that stands on one side of the road is one box

PIECE = np.dtype(
    [(name, np.float64) for name in (*Box._fields, "first_right", "first_left", "until")]
    + [("id", np.uint64)]
)


class Wanted(NamedTuple):
    """Which cells to cover."""

    first: int  # station
    now: float  # the time of the latest message
    once: bool  # those seen once and missed since, or else the others
    coarse: bool
    ego: Box


@inline
def _counts(cell: Record, wanted: Wanted) -> bool:
    once = cell.hits == 1 and cell.seen < wanted.now and cell.until < math.inf
    return cell.until >= wanted.now and once == wanted.once


@inline
def _begin(piece: Record, cell: Record) -> None:
    piece.rear, piece.front, piece.right, piece.left = cell.rear, cell.front, cell.right, cell.left
    piece.until, piece.id = cell.until, cell.id


@inline
def _take_in(piece: Record, other: Record) -> None:
    piece.rear, piece.front = min(piece.rear, other.rear), max(piece.front, other.front)
    piece.right, piece.left = min(piece.right, other.right), max(piece.left, other.left)
    piece.until = max(piece.until, other.until)


@inline
def _in_use(corridor: Corridor, first: int, ego: Box) -> tuple[float, float]:
    """Return between which d the road or the ego lies, in a stretch."""
    right, left = ego.right, ego.left
    for i in range(first, min(first + STRETCH, len(corridor.line))):
        edges = road_edges(corridor, i)
        right, left = min(right, edges[0]), max(left, edges[1])
    return right, left


@inline
def _cover_roadside(
    grid: Grid, first: int, bands: tuple[int, int], wanted: Wanted, pieces: Records, count: int
) -> int:
    begun = False
    for i in range(first, min(first + STRETCH, len(grid.line))):
        for j in range(bands[0], bands[1] if grid.until[i] >= wanted.now else 0):
            if _counts(grid.cells[i, j], wanted):
                if not begun:
                    _begin(pieces[count], grid.cells[i, j])
                _take_in(pieces[count], grid.cells[i, j])
                begun = True
    return count + begun


@inline
def _join(grid: Grid, pieces: Records, count: int, latest: Ints) -> int:
    """Add the slice pieces[count] to a box that it continues, or keep it. Return the new count."""
    new = pieces[count]
    band = min(int((new.right - grid.right) / BAND), len(latest) - 1)
    for j in range(max(band - 1, 0), min(band + 2, len(latest))):
        if latest[j] >= 0:
            old = pieces[latest[j]]
            level = max(abs(new.right - old.first_right), abs(new.left - old.first_left)) < LEVEL
            if level and new.rear - old.front < CRACK:
                _take_in(old, new)
                return count
    new.first_right, new.first_left, latest[band] = new.right, new.left, count
    return count + 1


@inline
def _cover_station(
    grid: Grid, i: int, bands: tuple[int, int], wanted: Wanted, pieces: Records, count: int, latest: Ints
) -> int:
    begun = False
    for j in range(bands[0], bands[1]):
        cell = grid.cells[i, j]
        if not _counts(cell, wanted):
            continue
        if begun and cell.right - pieces[count].left >= CRACK:
            count, begun = _join(grid, pieces, count, latest), False
        if not begun:
            _begin(pieces[count], cell)
        _take_in(pieces[count], cell)
        begun = True
    return _join(grid, pieces, count, latest) if begun else count


@kernel
def cover(grid: Grid, corridor: Corridor, wanted: Wanted, pieces: Records, latest: Ints) -> int:
    """Fill in pieces and return how many. `latest` is scratch: by band, the last piece that began in it."""
    count, bands = 0, grid.cells.shape[1]
    for j in range(bands):
        latest[j] = -1
    for first in range(wanted.first // STRETCH * STRETCH, len(grid.line), STRETCH):
        low, high = 0, bands
        if wanted.coarse:
            right, left = _in_use(corridor, first, wanted.ego)
            low = min(max(int((right - grid.right) / BAND), 0), bands)
            high = min(max(int((left - grid.right) / BAND) + 1, low), bands)
            count = _cover_roadside(grid, first, (0, low), wanted, pieces, count)
            count = _cover_roadside(grid, first, (high, bands), wanted, pieces, count)
        for i in range(first, min(first + STRETCH, len(grid.line))):
            if grid.until[i] >= wanted.now:
                count = _cover_station(grid, i, (low, high), wanted, pieces, count, latest)
    return count
