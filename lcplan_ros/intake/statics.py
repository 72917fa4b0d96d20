"""Things that never move: the costmap and outlines, remembered along the lane and given out as boxes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.intake import occupancy
from lcplan_ros.intake.covering import PIECE, Wanted, cover
from lcplan_ros.intake.occupancy import Grid, Outlines, Pose, Sighting
from lcplan_ros.world.arrays import Records
from lcplan_ros.world.corridor import SPACING, Corridor
from lcplan_ros.world.geometry import Box
from lcplan_ros.world.inputs import Costmap
from lcplan_ros.world.scene import TRACK

MAX_BOXES = 32  # that the planner attends to; with more, what stands beside the road is covered coarsely
PASSED = 15.0  # m behind the ego's tail from which a fixed thing no longer counts


def unusable(costmap: Costmap) -> str:
    """Return why a costmap cannot be read, or nothing."""
    if np.ndim(costmap.data) != 2:
        return f"the costmap has {np.ndim(costmap.data)} dimensions, not 2"
    if not 1e-3 <= costmap.resolution <= 100.0:
        return f"the costmap's resolution is {costmap.resolution}"
    if not abs(costmap.x) + abs(costmap.y) + abs(costmap.yaw) < 1e9:
        return "the costmap's origin is not a finite pose"
    return ""


def as_tracks(corridor: Corridor, pieces: Records) -> Records:
    """Return fixed tracks for records that have the fields of a Box."""
    tracks = np.zeros(len(pieces), TRACK)
    tracks["s"], tracks["length"] = (pieces["rear"] + pieces["front"]) / 2, pieces["front"] - pieces["rear"]
    tracks["d"], tracks["width"] = (pieces["right"] + pieces["left"]) / 2, pieces["left"] - pieces["right"]
    tracks["half_length"], tracks["half_width"] = tracks["length"] / 2, tracks["width"] / 2
    tracks["bound_for"], tracks["standing"], tracks["yielding"] = tracks["d"], np.inf, 0.5
    tracks["x"], tracks["y"], tracks["yaw"] = corridor.to_map(np.column_stack([tracks["s"], tracks["d"]])).T
    return tracks


class Statics:
    """In each cycle: `move`, `add` for each message, and then `boxes`. Its clock is the messages' stamps."""

    def __init__(self, occupied: int, memory: float, roadside: float) -> None:
        """`roadside` is how far beside the road, and beside the ego, things still count."""
        self._occupied, self._memory, self._roadside = occupied, memory, roadside
        self._cells: NDArray[np.bool_] | None = None  # of the costmap in force
        self._place = (0.0, 0.0, 0.0, 0.0)  # its resolution and origin
        self._corridor, self._ego = Corridor.empty(), Box(0.0, 0.0, 0.0, 0.0)
        self.fault = ""
        self.forget()

    def forget(self) -> None:
        """Drop all but the costmap in force."""
        self._grid: Grid | None = None
        self._now, self._painted = -1e12, False

    def set_costmap(self, costmap: Costmap) -> None:
        self.fault = unusable(costmap)
        if self.fault:
            return
        cells = np.ascontiguousarray(np.asarray(costmap.data) >= self._occupied)
        place = (float(costmap.resolution), float(costmap.x), float(costmap.y), float(costmap.yaw))
        if self._cells is None or place != self._place or not np.array_equal(cells, self._cells):
            if self._grid is not None:
                if self._cells is not None and not self._painted:  # the one before has had no cycle yet
                    self._paint_costmap(self._grid)
                occupancy.retire_costmap(self._grid, self._now + self._memory)
            self._cells, self._place, self._painted = cells, place, False

    def move(self, corridor: Corridor, ego: Box) -> None:
        old, same = self._grid, corridor is self._corridor
        self._corridor, self._ego = corridor, ego
        spare = 0.5 * self._roadside
        if old is None or (same and old.right + spare < ego.right and ego.left < old.left - spare):
            return
        self._grid = None
        new = self._ready_grid()
        occupancy.carry_over(old, new, self._now)
        if self._painted:
            self._paint_costmap(new, hits=2)

    def add(self, time: float, outlines: Outlines) -> None:
        """Take in what an obstacle message holds. Only a newer one makes the past older."""
        self._now = max(self._now, time)
        if len(outlines.ids):
            occupancy.paint_outlines(self._ready_grid(), outlines, Sighting(time, time + self._memory, 1))

    def boxes(self) -> tuple[NDArray[np.uint64], Records] | None:
        """Return ids and tracks that cover all that is remembered, if there is anything."""
        if self._cells is not None and not self._painted:
            self._paint_costmap(self._ready_grid())
        if self._grid is None or self._grid.until.max() < self._now:
            return None
        sure, once = self._cover(self._grid, once=False), self._cover(self._grid, once=True)
        pieces = np.concatenate([sure, once])
        tracks = as_tracks(self._corridor, pieces)
        tracks["fleeting"][len(sure) :] = once["until"] - self._now + 1e-3
        return pieces["id"], tracks

    def span(self) -> tuple[float, float]:
        """Return between which d the whole road lies, and the ego."""
        corridor, present = self._corridor, self._corridor.width > 0.0
        right = (corridor.centre - corridor.width / 2)[present].min(initial=self._ego.right)
        left = (corridor.centre + corridor.width / 2)[present].max(initial=self._ego.left)
        return float(right), float(left)

    def _ready_grid(self) -> Grid:
        if self._grid is None:
            right, left = self.span()
            self._grid = occupancy.empty_grid(
                self._corridor.line, right - self._roadside, left + self._roadside
            )
            self._pieces = np.empty(self._grid.cells.size + 1, PIECE)
        return self._grid

    def _paint_costmap(self, grid: Grid, hits: int = 1) -> None:
        assert self._cells is not None
        size, x, y, yaw = self._place
        origin = Pose(x, y, math.cos(yaw), math.sin(yaw))
        occupancy.paint_costmap(grid, self._cells, origin, size, Sighting(self._now, math.inf, hits))
        self._painted = True

    def _cover(self, grid: Grid, once: bool) -> Records:
        first = max(int((self._ego.rear - PASSED) / SPACING), 0)
        latest = np.empty(grid.cells.shape[1], np.int64)
        for coarse in (False, True):
            wanted = Wanted(first, self._now, once, coarse, self._ego)
            count = cover(grid, self._corridor, wanted, self._pieces, latest)
            if count <= MAX_BOXES:
                break
        return self._pieces[:count].copy()
