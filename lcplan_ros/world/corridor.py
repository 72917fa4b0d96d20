"""The lane frame: s runs along a smooth reference line, and d to the left of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Floats

SPACING = 1.0  # m between stations; station i lies at s = i * SPACING
TIGHT = 1.0 / 20.0  # 1/m from which a bend is a tight turn
X, Y, HEADING, CURVATURE = range(4)  # columns of Corridor.line
TO_LEFT, TO_RIGHT = 1, 2  # bits of Corridor.exits


class Corridor(NamedTuple):
    """The lanes of our driving direction around the ego, right to left, at n stations.

    Every array is C-contiguous and writable, so that kernels compile for one type only. Before
    the first station the frame goes on straight. At the last one every lane ends.
    """

    line: Floats  # (n, 4): x, y, continuous heading, curvature
    centre: Floats  # (lanes, n): d of each lane's centre; finite where the lane is absent too
    width: Floats  # (lanes, n): 0 where the lane is absent
    exits: NDArray[np.uint8]  # (lanes, n): the sides to which a lane may be left
    speed_limit: Floats  # (n,): m/s, infinite where there is none
    stop_lines: Floats  # (m,): s, rising
    leave_by: Floats  # (lanes,): s by which a lane must be left to stay on the route, or infinity

    @staticmethod
    def empty() -> Corridor:
        """Return the corridor of a scene that has no road."""
        lanes = np.zeros((0, 0))
        none = np.zeros(0)
        return Corridor(np.zeros((0, 4)), lanes, lanes, lanes.astype(np.uint8), none, none, none)

    def to_lane(self, xy: Floats) -> Floats:
        """Return s, d and the line's heading for (n, 2) map points."""
        out = np.empty((len(xy), 3))
        _project_all(self.line, np.ascontiguousarray(xy, dtype=np.float64), out)
        return out

    def to_map(self, sd: Floats) -> Floats:
        """Return x, y and the line's heading for (n, 2) lane-frame points."""
        out = np.empty((len(sd), 3))
        _place_all(self.line, np.ascontiguousarray(sd, dtype=np.float64), out)
        return out

    def lane_at(self, s: float, d: float) -> int:
        """Return the lane that holds a point, or the nearest one."""
        return _lane_at(self, s, d)


@inline
def station(count: int, s: float) -> int:
    """Return the index of the nearest of `count` stations."""
    return min(max(int(s / SPACING + 0.5), 0), count - 1)


@inline
def along(values: Floats, s: float) -> float:
    """Interpolate one value per station."""
    at = min(max(s / SPACING, 0.0), len(values) - 1.000001)
    i = int(at)
    return values[i] + (at - i) * (values[i + 1] - values[i])


@inline
def curvature_at(line: Floats, s: float) -> float:
    return along(line[:, CURVATURE], s)


@inline
def place(line: Floats, s: float, d: float) -> tuple[float, float, float]:
    """Return x, y and the line's heading at a lane-frame point."""
    inside = min(max(s, 0.0), (len(line) - 1) * SPACING)
    heading = along(line[:, HEADING], inside)
    cos, sin = math.cos(heading), math.sin(heading)
    x = along(line[:, X], inside) + (s - inside) * cos - d * sin
    y = along(line[:, Y], inside) + (s - inside) * sin + d * cos
    return x, y, heading


@inline
def project_near(line: Floats, x: float, y: float, s: float) -> tuple[float, float, float]:
    """Return s, d and the line's heading at a map point, by Newton's method from a nearby s."""
    d = heading = 0.0
    for _ in range(8):
        foot_x, foot_y, heading = place(line, s, 0.0)
        cos, sin = math.cos(heading), math.sin(heading)
        ahead = (x - foot_x) * cos + (y - foot_y) * sin
        d = (y - foot_y) * cos - (x - foot_x) * sin
        s += ahead / max(1.0 - curvature_at(line, s) * d, 0.3)
        if abs(ahead) < 1e-4:
            break
    return s, d, heading


@inline
def project(line: Floats, x: float, y: float) -> tuple[float, float, float]:
    """Return s, d and the line's heading at any map point."""
    nearest, least = 0, math.inf
    for i in range(0, len(line), 4):
        squared = (line[i, X] - x) ** 2 + (line[i, Y] - y) ** 2
        if squared < least:
            nearest, least = i, squared
    return project_near(line, x, y, nearest * SPACING)


@inline
def lane_at(corridor: Corridor, s: float, d: float) -> int:
    i = station(len(corridor.line), s)
    nearest, least = 0, math.inf
    for lane in range(len(corridor.centre)):
        width = corridor.width[lane, i]
        outside = abs(d - corridor.centre[lane, i]) - 0.5 * width + (0.0 if width > 0.0 else 1e3)
        if outside < least:
            nearest, least = lane, outside
    return nearest


@inline
def road_edges(corridor: Corridor, i: int) -> tuple[float, float]:
    """Return d of the right and the left edge at station i; right > left where there is no lane."""
    right, left = 1e3, -1e3
    for lane in range(len(corridor.centre)):
        half = 0.5 * corridor.width[lane, i]
        if half > 0.0:
            right = min(right, corridor.centre[lane, i] - half)
            left = max(left, corridor.centre[lane, i] + half)
    return right, left


@kernel
def _project_all(line: Floats, xy: Floats, out: Floats) -> None:
    for i in range(len(xy)):
        out[i, 0], out[i, 1], out[i, 2] = project(line, xy[i, 0], xy[i, 1])


@kernel
def _place_all(line: Floats, sd: Floats, out: Floats) -> None:
    for i in range(len(sd)):
        out[i, 0], out[i, 1], out[i, 2] = place(line, sd[i, 0], sd[i, 1])


@kernel
def _lane_at(corridor: Corridor, s: float, d: float) -> int:
    return lane_at(corridor, s, d)
