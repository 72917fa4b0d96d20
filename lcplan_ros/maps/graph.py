"""A road network as a graph of lanes, whatever format it came from."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy  # it loads its parts at their first use, which only the intake comes to
import shapely
from numpy.typing import ArrayLike

from lcplan_ros.maps import centerlines, polyline
from lcplan_ros.maps.lane import Lane, LightLine
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

OFF_EDGE = 4.0  # m beyond a lane's edge at which a pose still belongs to it
OFF_HEADING = 1.1  # rad, likewise
_SLIVER = 0.3  # m: half of the widest gap between lanes that is taken as road

R = TypeVar("R", bound="Road")


@dataclass(frozen=True, eq=False)
class Section:
    """Lanes of one direction that run side by side, right to left."""

    lanes: tuple[Lane, ...]
    progress: dict[Lane, Floats]  # how far through the section each point lies, on one scale
    length: float


class Place(NamedTuple):
    """A lane near a pose, and how well the pose fits it."""

    lane: Lane
    point: int  # the nearest one of the centre line
    outside: float  # m beyond the lane's edge; negative inside
    misfit: float  # distance from the centre line, with a charge for the heading


class Border(NamedTuple):
    """A line to draw."""

    points: Floats
    kind: str  # "edge", "solid" or "dashed"
    assumed: bool = False  # see Lane


class Road:
    """Lanes and their links. A road does not change once it is made."""

    def __init__(
        self, lanes: Iterable[Lane], stop_wait: float | None = None, left_out: Omissions | None = None
    ) -> None:
        self.lanes = tuple(lanes)
        self.stop_wait = stop_wait  # s at a stop line, where the map says so
        self.left_out = left_out or Omissions()  # of its file
        if not self.lanes:
            raise InputError("the map has no driving lanes")
        sections = [_section(lane) for lane in self.lanes if lane.right is None]
        self.section_of = {lane: section for section in sections for lane in section.lanes}
        self._first_point = np.cumsum([0] + [len(lane.centre) for lane in self.lanes])
        self._points = scipy.spatial.cKDTree(
            np.concatenate([lane.centre for lane in self.lanes]), balanced_tree=False
        )
        self._reach = OFF_EDGE + 1.0 + 0.5 * max(float(lane.width.max()) for lane in self.lanes)

    @classmethod
    def from_centerlines(
        cls: type[R],
        lanes: Sequence[ArrayLike],
        lane_width: float = centerlines.USUAL_WIDTH,
        speed_limit: float | None = None,
        stop_lines: Sequence[ArrayLike] = (),
        stop_wait: float | None = None,
        lights: Mapping[int | str, ArrayLike] | None = None,
    ) -> R:
        """Return a road of (n, 2) or (n, 3) centre lines, right to left, each in the driving direction.

        Lanes may begin and end at different places. One that ends where it began is a loop.
        A stop line is a pair of points, and holds for the lanes whose centre line it crosses.
        `lights` gives each traffic light's stop line, by the light's id.
        """
        limit = math.inf if speed_limit is None else _number(speed_limit, "speed_limit", 0.1, math.inf)
        lines = [centerlines.as_line(line, f"lane {i}") for i, line in enumerate(lanes, 1)]
        linked = centerlines.link(lines, _number(lane_width, "lane_width", 1.0, 20.0), limit)
        for i, line in enumerate(stop_lines, 1):
            points = centerlines.as_points(line, f"stop line {i}")
            if not sum(lane.stop_at(points, reach=0.01) for lane in linked):
                raise InputError(f"stop line {i} crosses no lane's centre line")
        for name, line in (lights or {}).items():
            _add_light(linked, str(name), centerlines.as_points(line, f"light {name!s:.40}"))
        return cls(linked, None if stop_wait is None else _number(stop_wait, "stop_wait", 0.0, 3600.0))

    def locate(self, x: float, y: float, yaw: float | None = None) -> list[Place]:
        """Return the lanes that a pose may be on, the best fit first."""
        if not abs(x) + abs(y) + abs(yaw or 0.0) < 1e12:
            return []
        found = np.array(self._points.query_ball_point((x, y), self._reach, return_sorted=True), dtype=int)
        found = found[np.argsort(np.hypot(*(self._points.data[found] - (x, y)).T), kind="stable")]
        owners, nearest = np.unique(np.searchsorted(self._first_point, found, "right") - 1, return_index=True)
        places = (
            _place(self.lanes[owner], int(point - self._first_point[owner]), x, y, yaw)
            for owner, point in zip(owners, found[nearest], strict=True)
        )
        return sorted((place for place in places if place is not None), key=lambda place: place.misfit)

    def progress_at(self, place: Place) -> float:
        """Return how far through its section a place lies."""
        return float(self.section_of[place.lane].progress[place.lane][place.point])

    @cached_property
    def borders(self) -> list[Border]:
        """Return every edge and marking once."""
        borders = []
        for lane in self.lanes:
            if lane.right is None:
                borders.append(Border(lane.sides[0], "edge", lane.assumed))
            if lane.left is None:
                borders.append(Border(lane.sides[1], "edge", lane.assumed))
            else:
                borders += _markings(lane, lane.left)
        return borders

    @cached_property
    def stop_lines(self) -> list[Floats]:
        """Return the two ends of each lane's stop lines."""
        return [lane.across(stop) for lane in self.lanes for stop in lane.stops]

    @cached_property
    def lights(self) -> list[tuple[str, Floats]]:
        """Return each light's id and the two ends of its stop line, once for each lane."""
        return [(light.id, lane.across(light.at)) for lane in self.lanes for light in lane.lights]

    @cached_property
    def drivable_area(self) -> shapely.Geometry:
        """Return the surface of all lanes, prepared for fast tests such as `covers`."""
        outlines = [lane.outline for lane in self.lanes]
        grown = shapely.buffer(outlines, _SLIVER, join_style="mitre", mitre_limit=2.0)
        area = shapely.union_all(grown).buffer(-_SLIVER, join_style="mitre", mitre_limit=2.0).simplify(0.005)
        shapely.prepare(area)
        return area


def _markings(lane: Lane, left: Lane) -> list[Border]:
    """Return the line between two lanes. It is dashed where it may be crossed from either."""
    theirs = left.exits[np.linspace(0, len(left.exits) - 1, len(lane.exits)).round().astype(int)]
    crossable = ((lane.exits & TO_LEFT) | (theirs & TO_RIGHT)) > 0
    cuts = [0, *(np.flatnonzero(np.diff(crossable[:-1])) + 1), len(crossable) - 1]
    parts = [lane.left_border[a : b + 1] for a, b in pairwise(cuts)] if len(cuts) > 2 else [lane.sides[1]]
    return [
        Border(part, "dashed" if crossable[a] else "solid", lane.assumed)
        for a, part in zip(cuts, parts, strict=False)
    ]


def _add_light(lanes: list[Lane], name: str, line: Floats) -> None:
    crossings = [(lane, at) for lane in lanes if (at := lane.crossing(line, reach=0.01)) is not None]
    if not crossings:
        raise InputError(f"the stop line of light {name:.40} crosses no lane's centre line")
    for lane, at in crossings:
        lane.lights.append(LightLine(at, name))


def _number(value: Any, name: str, least: float, most: float) -> float:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and least <= float(value) <= most:
            return float(value)
    span = f"of at least {least:g}" if math.isinf(most) else f"between {least:g} and {most:g}"
    raise InputError(f"{name} must be a number {span}, not {value!r:.40}")


def _section(rightmost: Lane) -> Section:
    lanes = rightmost.with_those_left()
    base = lanes[len(lanes) // 2]
    tree = scipy.spatial.cKDTree(base.centre)
    progress = {base: base.distance}
    for lane in lanes:
        if lane is not base:
            # A share of the length is a fair guess; the nearest point corrects it unless the road loops.
            guess = lane.distance * base.length / lane.length
            nearest = base.distance[tree.query(lane.centre)[1]]
            loops = np.abs(nearest - guess) > max(0.5 * base.length, 10.0)
            progress[lane] = np.maximum.accumulate(np.where(loops, guess, nearest))
    return Section(tuple(lanes), progress, base.length)


def _place(lane: Lane, point: int, x: float, y: float, yaw: float | None) -> Place | None:
    heading = lane.heading(point)
    dx, dy = x - lane.centre[point, 0], y - lane.centre[point, 1]
    ahead = dx * math.cos(heading) + dy * math.sin(heading)
    aside = abs(dy * math.cos(heading) - dx * math.sin(heading))
    beyond = max(-ahead if point == 0 else ahead if point == len(lane.centre) - 1 else 0.0, 0.0)
    outside = aside - 0.5 * lane.width[point]
    outside = max(outside, beyond) if beyond > 0.0 else outside
    turned = 0.0 if yaw is None else abs(polyline.wrap(yaw - heading))
    if outside > OFF_EDGE or turned > OFF_HEADING:
        return None
    return Place(lane, point, outside, aside + beyond + max(outside, 0.0) + 4.0 * turned)
