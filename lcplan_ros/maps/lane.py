"""One piece of a lane: what every map reader produces, and a Road is a graph of."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from lcplan_ros.maps import polyline
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

MAX_LENGTH = 5e6  # m of lane in one map
SPEED_UNITS = {"m/s": 1.0, "mps": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
K = TypeVar("K")
V = TypeVar("V")


def check_length(metres: float) -> None:
    """Refuse lanes that are too long, before they are resampled."""
    if math.isnan(metres):
        raise InputError("a lane has a point that is not a number")
    if metres > MAX_LENGTH:
        raise InputError(f"the lanes are longer than the limit of {MAX_LENGTH / 1e3:g} km in all")


def sound_lanes(sources: Mapping[K, V], make: Callable[[V], Lane], omissions: Omissions) -> dict[K, Lane]:
    """Make a lane of each lanelet. One that is broken is left out, unless all are."""
    made, errors = {}, []
    for key, source in sources.items():
        try:
            made[key] = make(source)
        except InputError as error:
            errors.append(error)
            omissions.add("broken lanelets", error)
    if errors and not made:
        raise errors[0]
    return made


class LightLine(NamedTuple):
    """Where a lane stops for a traffic light."""

    at: float  # m from the lane's start. A lane in a junction may have its line before that.
    id: str
    turn: str = ""  # the arrow that also lets this lane go: "left", "straight" or "right"


@dataclass(eq=False)
class Lane:
    """Points about a metre apart, in the driving direction. Neighbours begin and end together."""

    centre: Floats  # (n, 2)
    width: Floats  # (n,)
    exits: NDArray[np.uint8]  # (n,): the sides on which the marking may be crossed
    speed_limit: Floats  # (n,): m/s, infinite where there is none
    left: Lane | None = field(default=None, repr=False)  # of the same driving direction
    right: Lane | None = field(default=None, repr=False)
    successors: list[Lane] = field(default_factory=list, repr=False)
    predecessors: list[Lane] = field(default_factory=list, repr=False)
    stops: list[float] = field(default_factory=list)  # m from the start
    lights: list[LightLine] = field(default_factory=list)
    lanelet: int | None = None  # its id, in a map of lanelets
    turn: int = 0  # 1 where the map marks it as a left turn at a junction, -1 as a right one
    assumed: bool = False  # the map does not hold it: it carries a lane on past the map's edge
    bounds: tuple[Floats, Floats] | None = field(default=None, repr=False)  # see `sides`

    @staticmethod
    def through(
        points: Floats,
        width: ArrayLike,
        exits: ArrayLike = TO_LEFT | TO_RIGHT,
        speed_limit: ArrayLike = math.inf,
    ) -> Lane:
        """Return a lane through any points. The other arguments hold one value, or one per point."""
        known = polyline.distances(points)
        check_length(known[-1])
        if known[-1] == 0.0:
            raise InputError("a lane needs two different points")
        kept = polyline.thinned(points, 0.5)
        kept = kept if len(kept) > 1 else [0, int(np.argmax(np.hypot(*(points - points[0]).T)))]
        centre = polyline.rounded(points[kept])
        known = polyline.distances(points[kept])
        at = np.linspace(0.0, known[-1], len(centre))
        before = np.searchsorted(known, at, side="right") - 1

        def per_point(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, dtype=float), len(points))[kept]

        widths = np.interp(at, known, per_point(width))
        return Lane(centre, widths, per_point(exits)[before].astype(np.uint8), per_point(speed_limit)[before])

    @staticmethod
    def between(left: Floats, right: Floats, exits: int, speed_limit: float) -> Lane:
        """Return the lane between two borders, which need not have the same number of points."""
        drawn = right, left
        borders = [Lane.through(border, 0.0) for border in (left, right)]
        share = np.linspace(0.0, 1.0, max(len(border.centre) for border in borders))
        left, right = (polyline.interpolate(share * b.length, b.distance, b.centre) for b in borders)
        if np.sum(np.diff(left, axis=0) * np.diff(right, axis=0)) <= 0.0:
            raise InputError("its borders run opposite ways")
        centre = 0.5 * (left + right)
        width = np.abs(np.sum((left - right) * polyline.normals(centre), axis=1))
        lane = Lane.through(centre, width, exits, speed_limit)
        lane.bounds = drawn
        return lane

    @cached_property
    def distance(self) -> Floats:
        return polyline.distances(self.centre)

    @cached_property
    def normal(self) -> Floats:
        return polyline.normals(self.centre)

    @cached_property
    def tapers(self) -> bool:
        return bool(self.width.min() < 0.75 * self.width.max())

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    @property
    def left_border(self) -> Floats:
        return self.centre + 0.5 * self.width[:, None] * self.normal

    @property
    def right_border(self) -> Floats:
        return self.centre - 0.5 * self.width[:, None] * self.normal

    @property
    def sides(self) -> tuple[Floats, Floats]:
        """Return its right and left edge: the map's own, of which centre and width are only a likeness."""
        return self.bounds or (self.right_border, self.left_border)

    @cached_property
    def outline(self) -> shapely.Geometry:
        """Return its surface, prepared for fast tests."""
        outline = shapely.make_valid(shapely.Polygon(np.vstack([self.sides[0], self.sides[1][::-1]])))
        shapely.prepare(outline)
        return outline

    def heading(self, i: int) -> float:
        return math.atan2(-self.normal[i, 0], self.normal[i, 1])

    def beside(self, side: int) -> Lane | None:
        return self.left if side == TO_LEFT else self.right

    def with_those_left(self) -> list[Lane]:
        """Return this lane and its neighbours to the left, in order."""
        lanes = [self]
        while lanes[-1].left is not None:
            lanes.append(lanes[-1].left)
        return lanes

    def part(self, first: int, last: int) -> Lane:
        """Return the points from first to last, with no links."""
        span = slice(first, last + 1)
        return Lane(self.centre[span], self.width[span], self.exits[span], self.speed_limit[span])

    def lead_to(self, successor: Lane) -> None:
        if successor not in self.successors:
            self.successors.append(successor)
            successor.predecessors.append(self)

    def put_right_of(self, other: Lane) -> None:
        """Make two lanes neighbours, unless one of them has a neighbour there already."""
        if self.left is None and other.right is None and self not in other.with_those_left():
            self.left, other.right = other, self

    def crossing(self, line: Floats, reach: float = 0.0) -> float | None:
        """Return how far from the start a line crosses the centre line, or comes within `reach` of it."""
        centre, across = shapely.LineString(self.centre), shapely.LineString(line)
        if centre.distance(across) > reach:
            return None
        return float(centre.project(shapely.get_point(shapely.shortest_line(centre, across), 0)))

    def stop_at(self, line: Floats, reach: float = 0.0) -> bool:
        """Add a stop line, if it has a `crossing`."""
        at = self.crossing(line, reach)
        self.stops += [] if at is None else [at]
        return at is not None

    def abreast_of(self, x: float, y: float) -> tuple[float, float]:
        """Return how far from the start a point lies, counting on past either end, and the heading there."""
        i = int(np.argmin(np.hypot(*(self.centre - (x, y)).T)))
        return float(
            self.distance[i] + polyline.cross((x, y) - self.centre[i], self.normal[i])
        ), self.heading(i)

    def across(self, at: float) -> Floats:
        """Return the two ends of a line across the lane, which may lie past either end."""
        inside = min(max(at, 0.0), self.length)
        sides = (self.right_border, self.left_border)
        ends = np.vstack([polyline.interpolate(np.array([inside]), self.distance, side) for side in sides])
        return ends + (at - inside) * self.normal[0 if at < 0.0 else -1, ::-1] * [1.0, -1.0]
