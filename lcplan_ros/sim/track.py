"""The simulator's own road: a line with lanes beside it. The planner shares none of this geometry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Floats

USABLE_WIDTH = 2.5  # m; for traffic, a lane ends where it gets narrower than this


@dataclass(frozen=True, eq=False)
class Track:
    """Stations one metre apart: s counts them, and d is measured to the left of the line."""

    line: Floats  # (n, 3): x, y, continuous heading
    centre: Floats  # (lanes, n): d of each lane's centre, right to left
    width: Floats  # (lanes, n): 0 where the lane is absent
    lights: Sequence[tuple[float, str]] = ()  # s and id of each traffic light's stop line

    @staticmethod
    def from_segments(
        segments: Sequence[tuple[float, float]],
        lanes: int,
        lane_width: float,
        origin: tuple[float, float] = (0.0, 0.0),
        heading: float = 0.0,
    ) -> Track:
        """Lay parallel lanes along arcs of (length, curvature). The line is the centre of lane 0."""
        turns = np.concatenate([np.full(round(length), float(bend)) for length, bend in segments])
        headings = heading + np.concatenate([[0.0], np.cumsum(turns)])
        chords = np.sinc(turns / (2 * math.pi)) * np.exp(1j * (headings[:-1] + turns / 2))
        points = complex(*origin) + np.concatenate([[0.0], np.cumsum(chords)])
        centre = np.outer(np.arange(lanes) * float(lane_width), np.ones(len(points)))
        line = np.column_stack([points.real, points.imag, headings])
        return Track(line, centre, np.full_like(centre, lane_width))

    @property
    def length(self) -> float:
        return len(self.line) - 1.0

    def station(self, s: float) -> int:
        return min(max(round(s), 0), len(self.line) - 1)

    def lane_centre(self, lane: int, s: float) -> float:
        return float(self.centre[lane, self.station(s)])

    def lane_at(self, s: float, d: float) -> int:
        i = self.station(s)
        return int(np.argmin(np.abs(self.centre[:, i] - d) + 1e3 * (self.width[:, i] == 0.0)))

    def pose(self, s: float, d: float) -> tuple[float, float, float]:
        """Return x, y and the line's heading at a point of the track."""
        return _pose(self.line, float(s), float(d))

    def locate(self, x: float, y: float, near: float | None = None) -> tuple[float, float, float]:
        """Return s, d and the line's heading at a map point, searching from s = `near` if given."""
        if near is None:
            apart = np.hypot(self.line[:, 0] - x, self.line[:, 1] - y)
            near = float(np.argmax(apart <= apart.min() + 1.0))  # on a lap, the first pass
        return _locate(self.line, float(x), float(y), float(near))

    def offset(self, d: Floats) -> Floats:
        """Return the (n, 2) map points that lie d[i] to the left of each station."""
        x, y, heading = self.line.T
        return np.column_stack([x - d * np.sin(heading), y + d * np.cos(heading)])

    def centre_lines(self) -> list[Floats]:
        """Return the map points of each lane's centre, where it exists."""
        return [self.offset(d)[width > 0.0] for d, width in zip(self.centre, self.width, strict=True)]

    def borders(self) -> list[tuple[Floats, Floats]]:
        """Return the right and the left border of each unbroken stretch of lane."""
        found = []
        for centre, width in zip(self.centre, self.width, strict=True):
            right, left = self.offset(centre - width / 2), self.offset(centre + width / 2)
            edges = np.flatnonzero(np.diff(np.concatenate([[0], width > 0.0, [0]])))
            found += [(right[a:b], left[a:b]) for a, b in edges.reshape(-1, 2) if b - a > 1]
        return found

    def lane_ends(self) -> Floats:
        """Return, for each lane and station, the s at which the lane next ends, or infinity."""
        ended = np.where(self.width < USABLE_WIDTH, np.arange(len(self.line)), np.inf)
        return np.ascontiguousarray(np.minimum.accumulate(ended[:, ::-1], axis=1)[:, ::-1])


def paved(borders: Sequence[tuple[Floats, Floats]], seam: float = 0.02) -> shapely.Geometry:
    """Return the surface of some lanes, grown by `seam` so that no crack runs between them."""
    lanes = [shapely.Polygon(np.vstack([right, left[::-1]])) for right, left in borders]
    surface = shapely.union_all(shapely.buffer(shapely.make_valid(lanes), seam, quad_segs=1))
    shapely.prepare(surface)
    return surface


@inline
def pose_on(line: Floats, s: float, d: float) -> tuple[float, float, float]:
    """Beyond either end, the track goes on straight."""
    i = min(max(int(s), 0), len(line) - 2)
    u = s - i
    heading = line[i, 2] + min(max(u, 0.0), 1.0) * (line[i + 1, 2] - line[i, 2])
    x = line[i, 0] + u * (line[i + 1, 0] - line[i, 0]) - d * math.sin(heading)
    y = line[i, 1] + u * (line[i + 1, 1] - line[i, 1]) + d * math.cos(heading)
    return x, y, heading


@kernel
def _pose(line: Floats, s: float, d: float) -> tuple[float, float, float]:
    return pose_on(line, s, d)


@kernel
def _locate(line: Floats, x: float, y: float, s: float) -> tuple[float, float, float]:
    d = heading = 0.0
    for _ in range(30):
        foot_x, foot_y, heading = pose_on(line, s, 0.0)
        ahead = (x - foot_x) * math.cos(heading) + (y - foot_y) * math.sin(heading)
        d = (y - foot_y) * math.cos(heading) - (x - foot_x) * math.sin(heading)
        s += ahead
        if abs(ahead) < 1e-5:
            break
    return s, d, heading
