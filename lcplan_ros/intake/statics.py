"""Things that never move: the costmap and outlines, as polygons and then as boxes along the lane."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.corridor import SPACING, Corridor
from lcplan_ros.world.inputs import Costmap
from lcplan_ros.world.scene import TRACK

MAX_SIDE = 2000  # cells; of a larger grid, the square around the ego is used
MAX_RUNS = 1500  # stretches of occupied cells; a grid with more is made coarser, and so fuller
MAX_BOXES = 32
SLICE = 1.0  # m along the lane
ROADSIDE = 1.0  # m beside the road in which obstacles still count
LEVEL = 0.1  # m within which neighbouring slices are joined into one box

Piece = tuple[int, float, float, float, float]  # id, rear, front, right, left


def unusable(costmap: Costmap) -> str:
    """Return why a costmap cannot be read, or nothing."""
    if np.ndim(costmap.data) != 2:
        return f"the costmap has {np.ndim(costmap.data)} dimensions, not 2"
    if not 1e-3 <= costmap.resolution <= 100.0:
        return f"the costmap's resolution is {costmap.resolution}"
    if not abs(costmap.x) + abs(costmap.y) + abs(costmap.yaw) < 1e9:
        return "the costmap's origin is not a finite pose"
    return ""


def polygons_of(costmap: Costmap, occupied: int, x: float, y: float) -> tuple[list[shapely.Polygon], str]:
    """Return the occupied cells near (x, y) as polygons in the map frame, and any warning."""
    cos, sin = math.cos(costmap.yaw), math.sin(costmap.yaw)
    axes = np.array([[cos, sin], [-sin, cos]])
    data, origin = np.asarray(costmap.data), np.array([costmap.x, costmap.y])
    ego_cell = axes @ (np.array([x, y]) - origin) / costmap.resolution
    last = np.maximum(np.array(data.shape[::-1]) - MAX_SIDE, 0)
    column, row = np.clip(ego_cell - MAX_SIDE / 2, 0, last).astype(int)
    cells = data[row : row + MAX_SIDE, column : column + MAX_SIDE] >= occupied
    warning = f"the costmap is cut to {MAX_SIDE} cells a side around the ego" if last.any() else ""

    size = 1
    while len((runs := _runs(cells))[0]) > MAX_RUNS:
        cells = np.pad(cells, ((0, cells.shape[0] % 2), (0, cells.shape[1] % 2)))
        cells = cells[::2, ::2] | cells[1::2, ::2] | cells[::2, 1::2] | cells[1::2, 1::2]
        size *= 2
        warning = f"the costmap is too detailed, and is read at {size * costmap.resolution:.2g} m"
    rows, starts, ends = runs
    merged = shapely.union_all(shapely.box(starts, rows, ends, rows + 1)).simplify(0.0)
    placed = shapely.transform(
        merged, lambda p: origin + (p * size + (column, row)) * costmap.resolution @ axes
    )
    return list(shapely.get_parts(placed)), warning


def _runs(cells: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """Return the row, first column and end column of each stretch of occupied cells."""
    padded = np.pad(cells, ((0, 0), (1, 1)))
    rows, columns = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), cells.shape[1] + 1)
    return rows[::2], columns[::2], columns[1::2]


def outline_polygon(points: Floats) -> shapely.Polygon:
    """Return an outline as a polygon; one that crosses itself becomes its hull."""
    polygon = shapely.Polygon(points)
    return polygon if polygon.is_valid else shapely.MultiPoint(points).convex_hull.buffer(0.05)


def cut(corridor: Corridor, shapes: Sequence[tuple[int, shapely.Polygon]]) -> list[Piece]:
    """Cover the parts of the shapes that lie on or beside the road with lane-aligned boxes."""
    if not shapes:
        return []
    present = corridor.width > 0.0
    right = (corridor.centre - corridor.width / 2)[present].min() - ROADSIDE
    left = (corridor.centre + corridor.width / 2)[present].max() + ROADSIDE
    reference = shapely.LineString(corridor.line[:, :2]).simplify(0.05)
    band = reference.buffer(max(abs(right), abs(left)), quad_segs=2)
    shapely.prepare(band)
    strip = shapely.box(0.0, right, len(corridor.line) * SPACING, left)
    pieces: list[Piece] = []
    for identity, shape in shapes:
        if band.intersects(shape):
            near = shapely.segmentize(shape.intersection(band), 1.0)
            bent = shapely.make_valid(shapely.transform(near, lambda p: corridor.to_lane(p)[:, :2]))
            for part in shapely.get_parts(bent.buffer(0.0).intersection(strip)):
                pieces += [(identity, *box) for box in _slices(part)]
    return pieces


def _slices(polygon: shapely.Geometry) -> list[tuple[float, float, float, float]]:
    if polygon.is_empty:
        return []
    rear, right, front, left = polygon.bounds
    if polygon.area > (front - rear) * (left - right - LEVEL):
        return [(rear, front, right, left)]
    borders = np.linspace(rear, front, math.ceil((front - rear) / SLICE) + 1)
    parts = shapely.get_parts(
        shapely.intersection(polygon, shapely.box(borders[:-1], right, borders[1:], left))
    )
    boxes: list[list[float]] = []  # rear, front, right, left, and the first slice's right and left
    for start, low, end, high in shapely.bounds(parts[shapely.area(parts) > 0.0]).tolist():
        for box in boxes[-4:]:
            if start - box[1] < 1e-6 and max(abs(low - box[4]), abs(high - box[5])) < LEVEL:
                box[1:4] = max(end, box[1]), min(low, box[2]), max(high, box[3])
                break
        else:
            boxes.append([start, end, low, high, low, high])
    return [(box[0], box[1], box[2], box[3]) for box in boxes]


def as_tracks(
    corridor: Corridor, pieces: list[Piece], s: float, d: float
) -> tuple[NDArray[np.uint64], Records]:
    """Return ids and tracks for the pieces that matter most to an ego at (s, d)."""
    pieces = [piece for piece in pieces if piece[2] > s - 15.0]
    pieces.sort(key=lambda p: max(p[1] - s, s - p[2], 0.0) * (1.0 + max(p[3] - d - 1.5, d - p[4] - 1.5, 0.0)))
    pieces = pieces[:MAX_BOXES]
    rear, front, right, left = np.array([piece[1:] for piece in pieces]).reshape(-1, 4).T
    tracks = np.zeros(len(pieces), TRACK)
    tracks["s"], tracks["half_length"], tracks["length"] = (
        (rear + front) / 2,
        (front - rear) / 2,
        front - rear,
    )
    tracks["d"], tracks["half_width"], tracks["width"] = (right + left) / 2, (left - right) / 2, left - right
    tracks["bound_for"], tracks["standing"], tracks["yielding"] = tracks["d"], np.inf, 0.5
    tracks["x"], tracks["y"], tracks["yaw"] = corridor.to_map(np.column_stack([tracks["s"], tracks["d"]])).T
    return np.array([piece[0] for piece in pieces], np.uint64), tracks


class Statics:
    """Holds the latest costmap and outlines, and works on each only when it or the corridor changes."""

    def __init__(self, occupied: int) -> None:
        self._occupied = occupied
        self._costmap: Costmap | None = None
        self._polygons: list[shapely.Polygon] | None = []
        self._read_at = (0.0, 0.0)
        self._corridor: Corridor | None = None
        self._pieces: list[Piece] = []
        self.outlines: list[tuple[int, Floats]] = []
        self.fault = self.warning = ""

    def set_costmap(self, costmap: Costmap) -> None:
        self.fault = unusable(costmap)
        old = self._costmap
        place = (costmap.resolution, costmap.x, costmap.y, costmap.yaw)
        same = (
            old
            and (old.resolution, old.x, old.y, old.yaw) == place
            and np.array_equal(old.data, costmap.data)
        )
        if not self.fault and not same:
            self._costmap, self._polygons = Costmap(np.array(costmap.data), *place), None

    def pieces(self, corridor: Corridor, x: float, y: float) -> list[Piece]:
        if self._costmap is not None:
            moved = math.dist((x, y), self._read_at) > MAX_SIDE / 8 * self._costmap.resolution
            if self._polygons is None or (moved and max(self._costmap.data.shape) > MAX_SIDE):
                self._polygons, self.warning = polygons_of(self._costmap, self._occupied, x, y)
                self._read_at, self._corridor = (x, y), None
            if corridor is not self._corridor:
                self._corridor, self._pieces = corridor, cut(corridor, [(0, p) for p in self._polygons])
        return self._pieces + cut(corridor, [(i, outline_polygon(points)) for i, points in self.outlines])
