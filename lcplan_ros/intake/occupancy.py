"""A grid along the lane that remembers where fixed things were seen, however many there are.

A cell keeps the exact bounds of what lies in it, so the grid's size costs no accuracy.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Floats, Ints, Record, Records
from lcplan_ros.world.corridor import CURVATURE, HEADING, SPACING, X, Y, place, project
from lcplan_ros.world.geometry import Box, box_about

BAND = 0.25  # m across; a cell is a station long
TILE = 2.0  # m across of a station that is looked up in a costmap at a time

CELL = np.dtype(
    [(name, np.float64) for name in Box._fields]
    + [("seen", np.float64), ("until", np.float64)]  # last seen; remembered until
    + [("hits", np.int64), ("id", np.uint64)]
)


class Grid(NamedTuple):
    line: Floats
    right: float  # d of the first band's right edge
    left: float
    cells: Records  # (stations, bands)
    until: Floats  # by station: the latest of its cells'
    crossings: NDArray[np.bool_]  # by band: scratch, all false between uses


class Sighting(NamedTuple):
    time: float
    until: float  # infinite for the costmap in force
    hits: int  # how many sightings it counts as


class Outlines(NamedTuple):
    """Polygons in the map frame. The points of number i are points[starts[i]:starts[i + 1]]."""

    ids: NDArray[np.uint64]
    starts: Ints
    points: Floats


class Pose(NamedTuple):
    x: float
    y: float
    cos: float
    sin: float


def empty_grid(line: Floats, right: float, left: float) -> Grid:
    cells = np.zeros((len(line), math.ceil((left - right) / BAND)), CELL)
    cells["until"] = -np.inf
    return Grid(line, right, left, cells, np.full(len(line), -np.inf), np.zeros(cells.shape[1] + 1, np.bool_))


@inline
def _seen_from(pose: Pose, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - pose.x, y - pose.y
    return dx * pose.cos + dy * pose.sin, dy * pose.cos - dx * pose.sin


@inline
def _placed(pose: Pose, ahead: float, aside: float) -> tuple[float, float]:
    return pose.x + ahead * pose.cos - aside * pose.sin, pose.y + ahead * pose.sin + aside * pose.cos


@inline
def _pose_at(grid: Grid, i: int) -> Pose:
    row = grid.line[i]
    return Pose(row[X], row[Y], math.cos(row[HEADING]), math.sin(row[HEADING]))


@inline
def _half_station(grid: Grid, i: int) -> float:
    """Return how far a station reaches each way, on the outside of its bend."""
    return 0.5 * SPACING * (1.0 + abs(grid.line[i, CURVATURE]) * max(-grid.right, grid.left)) + 1e-6


@inline
def _s_at(grid: Grid, i: int, ahead: float, aside: float) -> float:
    return i * SPACING + ahead / max(1.0 - grid.line[i, CURVATURE] * aside, 0.2)


@inline
def _add(cell: Record, box: Box, sighting: Sighting, identity: np.uint64) -> None:
    if cell.until < sighting.time:
        cell.rear, cell.front, cell.right, cell.left = box
        cell.hits, cell.seen = 0, -math.inf
    cell.rear, cell.front = min(cell.rear, box.rear), max(cell.front, box.front)
    cell.right, cell.left = min(cell.right, box.right), max(cell.left, box.left)
    if sighting.time != cell.seen:
        cell.hits += sighting.hits
    cell.seen, cell.until, cell.id = max(cell.seen, sighting.time), max(cell.until, sighting.until), identity


@inline
def _paint(grid: Grid, i: int, box: Box, sighting: Sighting, identity: np.uint64) -> None:
    """Add the part of a box that lies at station i."""
    rear, front = max(box.rear, (i - 0.5) * SPACING), min(box.front, (i + 0.5) * SPACING)
    right, left = max(box.right, grid.right), min(box.left, grid.left)
    if rear > front or right > left:
        return
    grid.until[i] = max(grid.until[i], sighting.until)
    last = min(int((left - grid.right) / BAND), grid.cells.shape[1] - 1)
    for j in range(min(int((right - grid.right) / BAND), last), last + 1):
        edge = grid.right + j * BAND
        _add(grid.cells[i, j], Box(rear, front, max(right, edge), min(left, edge + BAND)), sighting, identity)


@inline
def _paint_edges(
    grid: Grid, i: int, pose: Pose, points: Floats, sighting: Sighting, identity: np.uint64
) -> None:
    half = _half_station(grid, i)
    x1, y1 = _seen_from(pose, points[-1, 0], points[-1, 1])
    for k in range(len(points)):
        x0, y0 = x1, y1
        x1, y1 = _seen_from(pose, points[k, 0], points[k, 1])
        if min(x0, x1) > half or max(x0, x1) < -half:
            continue
        xa, xb = min(max(x0, -half), half), min(max(x1, -half), half)
        ya = y0 if xa == x0 else y0 + (y1 - y0) * (xa - x0) / (x1 - x0)
        yb = y1 if xb == x1 else y0 + (y1 - y0) * (xb - x0) / (x1 - x0)
        sa, sb = _s_at(grid, i, xa, ya), _s_at(grid, i, xb, yb)
        _paint(grid, i, Box(min(sa, sb), max(sa, sb), min(ya, yb), max(ya, yb)), sighting, identity)


@inline
def _paint_inside(
    grid: Grid, i: int, pose: Pose, points: Floats, ahead: float, sighting: Sighting, identity: np.uint64
) -> None:
    """Add where a line across the road, `ahead` of station i, lies inside a polygon: the even-odd rule."""
    bands, inside = grid.cells.shape[1], False
    x1, y1 = _seen_from(pose, points[-1, 0], points[-1, 1])
    for k in range(len(points)):
        x0, y0 = x1, y1
        x1, y1 = _seen_from(pose, points[k, 0], points[k, 1])
        if (x0 > ahead) != (x1 > ahead):
            band = (y0 + (y1 - y0) * (ahead - x0) / (x1 - x0) - grid.right) / BAND + 0.5
            j = int(min(max(band, 0.0), bands))
            grid.crossings[j] = not grid.crossings[j]
    for j in range(bands + 1):
        inside, grid.crossings[j] = inside != grid.crossings[j], False
        if inside:
            s, d = i * SPACING + ahead, grid.right + (j + 0.5) * BAND
            _paint(grid, i, Box(s, s, d, d), sighting, identity)


@kernel
def paint_outlines(grid: Grid, outlines: Outlines, sighting: Sighting) -> None:
    for n in range(len(outlines.ids)):
        points, radius = outlines.points[outlines.starts[n] : outlines.starts[n + 1]], 0.0
        x, y, identity = points[0, 0], points[0, 1], outlines.ids[n]
        for k in range(len(points)):
            radius = max(radius, math.sqrt((points[k, 0] - x) ** 2 + (points[k, 1] - y) ** 2))
        reach, i = radius + max(-grid.right, grid.left) + SPACING, 0
        while i < len(grid.line):
            beyond = math.sqrt((grid.line[i, X] - x) ** 2 + (grid.line[i, Y] - y) ** 2) - reach
            if beyond <= 0.0:
                pose = _pose_at(grid, i)
                if abs(_seen_from(pose, x, y)[0]) <= radius + _half_station(grid, i):
                    _paint_edges(grid, i, pose, points, sighting, identity)
                    for ahead in (-0.5 * SPACING, 0.5 * SPACING):
                        _paint_inside(grid, i, pose, points, ahead, sighting, identity)
            i += max(int(min(beyond / SPACING, 1e6)), 1)


@inline
def _cells_under(origin: Pose, size: float, pose: Pose, half: float, right: float) -> Box:
    """Return the columns (as rear and front) and the rows of a costmap under a tile."""
    x, y = _placed(pose, 0.0, right + 0.5 * TILE)
    column, row = _seen_from(origin, x, y)
    cos = abs(pose.cos * origin.cos + pose.sin * origin.sin)
    sin = abs(pose.sin * origin.cos - pose.cos * origin.sin)
    along, across = half * cos + 0.5 * TILE * sin, half * sin + 0.5 * TILE * cos
    return box_about(column / size, row / size, along / size, across / size)


@kernel
def paint_costmap(
    grid: Grid, occupied: NDArray[np.bool_], origin: Pose, size: float, sighting: Sighting
) -> None:
    """Add a costmap of cells `size` m wide. Only those on and beside the road are looked at."""
    rows, columns = occupied.shape
    for i in range(len(grid.line)):
        pose, half = _pose_at(grid, i), _half_station(grid, i)
        cos, sin = (
            pose.cos * origin.cos + pose.sin * origin.sin,
            pose.sin * origin.cos - pose.cos * origin.sin,
        )
        reach = 0.5 * size * (abs(cos) + abs(sin))
        for tile in range(math.ceil((grid.left - grid.right) / TILE)):
            right = grid.right + tile * TILE
            under = _cells_under(origin, size, pose, half, right)
            for row in range(int(max(under.right, 0.0)), int(min(under.left + 1.0, rows))):
                for column in range(int(max(under.rear, 0.0)), int(min(under.front + 1.0, columns))):
                    if occupied[row, column]:
                        x, y = _placed(origin, (column + 0.5) * size, (row + 0.5) * size)
                        ahead, aside = _seen_from(pose, x, y)
                        low, high = max(aside - reach, right), min(aside + reach, right + TILE)
                        rear, front = _s_at(grid, i, ahead - reach, low), _s_at(grid, i, ahead + reach, low)
                        _paint(grid, i, Box(rear, front, low, high), sighting, np.uint64(0))


@kernel
def retire_costmap(grid: Grid, until: float) -> None:
    """What the costmap in force holds is from now on only remembered."""
    for i in range(len(grid.line)):
        if grid.until[i] == math.inf:
            grid.until[i] = until
            for j in range(grid.cells.shape[1]):
                grid.cells[i, j].until = min(grid.cells[i, j].until, until)


@kernel
def carry_over(old: Grid, new: Grid, now: float) -> None:
    """Copy what is remembered to a grid along another line. The costmap in force is left to be painted."""
    for i in range(len(old.line)):
        for j in range(old.cells.shape[1] if old.until[i] >= now else 0):
            cell = old.cells[i, j]
            if not now <= cell.until < math.inf:
                continue
            x, y, before = place(old.line, 0.5 * (cell.rear + cell.front), 0.5 * (cell.right + cell.left))
            s, d, after = project(new.line, x, y)
            cos, sin = abs(math.cos(after - before)), abs(math.sin(after - before))
            along, across = 0.5 * (cell.front - cell.rear), 0.5 * (cell.left - cell.right)
            box = box_about(s, d, along * cos + across * sin, along * sin + across * cos)
            for k in range(max(int(s / SPACING) - 1, 0), min(int(s / SPACING) + 3, len(new.line))):
                _paint(new, k, box, Sighting(cell.seen, cell.until, cell.hits), cell.id)
