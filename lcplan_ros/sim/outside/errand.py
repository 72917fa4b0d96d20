"""Stands in for an operator who has a goal to reach: a place, at a time, at a speed.

It has only what an operator has: the lane request, the desired speed and the place within the lane.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d

from lcplan_ros.maps import polyline
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim.track import USABLE_WIDTH, Track
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState

OFFSETS = (0.0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0)  # m from a lane's centre that are tried
INSIDE = 0.2  # m by which a line along the lane must lie inside the goal
DEEP = 3.0  # m into the goal that the car aims for, at most
LAG = 1.8  # s in which the car closes in on a new desired speed
AT_EASE = 0.5  # s that the car must have in hand to put off slowing for a slow goal
SETTLING = 3.5  # s before the goal from which the goal's speed is asked for
EARLY = 0.7  # the share of the goal's time that is counted on
FASTEST = 60.0  # m/s
URGING = 6.0  # m/s more than the car's speed; asking for yet more makes it no brisker
IN_BENDS, BEND_REACH = 2.0, 15  # m/s² sideways that the car is expected to allow, and over how many stations
RETURNING = 1.3  # s before it draws level with a blockage at which the way back is asked for
NEAR = 5.0  # s before the goal from which the place within the lane is taken up
_FINE = 4  # points for each station


class Target(NamedTuple):
    area: shapely.Geometry | None  # None where any place will do
    times: tuple[float, float]  # s from the start
    speeds: tuple[float, float] = (0.0, math.inf)


class Stretch(NamedTuple):
    """Where a lane runs through a goal."""

    lane: int
    offset: float
    start: float  # s on the track
    end: float


def stretch_in(area: shapely.Geometry, track: Track, s: float, lane: int) -> Stretch | None:
    """Return the first stretch ahead of s: along a lane's centre if it can be, and nearest to `lane`."""
    at, inner = np.arange(max(s, 0.0), track.length, 1.0 / _FINE), area.buffer(-INSIDE)
    stations = np.arange(len(track.line), dtype=float)
    for offset in OFFSETS:
        for row in sorted(range(len(track.centre)), key=lambda row: abs(row - lane)):
            x, y = polyline.interpolate(at, stations, track.offset(track.centre[row] + offset)).T
            inside = shapely.contains_xy(area if inner.is_empty else inner, x, y)
            inside &= np.interp(at, stations, track.width[row]) > 1.0
            if inside.any():
                first = int(inside.argmax())
                last = first + int(np.logical_and.accumulate(inside[first:]).sum()) - 1
                return Stretch(row, offset, float(at[first]), float(at[last]))
    return None


class Errand:
    def __init__(self, target: Target, stretch: Stretch, track: Track, s: float, cruise: float) -> None:
        """`cruise` is the speed to keep if the goal allows it."""
        self._target, self._stretch, self._track, self._cruise = target, stretch, track, cruise
        self._s, self._asked = s, ""
        bends = maximum_filter1d(np.abs(np.gradient(track.line[:, 2])), BEND_REACH)
        self._bend_speeds = np.sqrt(IN_BENDS / np.maximum(bends, 1e-6))

    def requests(self, now: float, ego: EgoState, others: Floats) -> list[str]:
        """Ask for the goal's lane and keep it; but for the one beside it while something blocks that."""
        self._s, d, _ = self._track.locate(ego.x, ego.y, self._s)
        lane, wanted = self._track.lane_at(self._s, d), self._stretch.lane
        if self._target.area is None:
            return []
        blockage = self._blockage(now, others)
        if blockage < math.inf and (lane == wanted or blockage - self._s > RETURNING * ego.speed):
            wanted = self._way_round(lane, blockage)
        request = "left" if lane < wanted else "right" if lane > wanted else self._asked or "keep"
        again, self._asked = request == self._asked and lane == wanted, request  # a change ends in keeping
        return [] if again else [request]

    def speed(self, now: float, ego: EgoState) -> float:
        """Return the speed nearest to the cruising one that brings the car into the goal in its time."""
        (soonest, latest), (slowest, fastest), stretch = (
            self._target.times,
            self._target.speeds,
            self._stretch,
        )
        margin = min(0.25 * (fastest - slowest), 1.0)
        slowest, fastest = slowest + margin * (slowest > 0.0), fastest - margin
        left = np.maximum(np.linspace(soonest, soonest + EARLY * (latest - soonest), 8) - now, 0.3)[:, None]
        speeds = np.arange(0.0, min(max(ego.speed + URGING, self._cruise) + 0.1, FASTEST), 0.1)
        change = np.clip(speeds, slowest, fastest) - speeds
        reached = self._s + speeds * left + (ego.speed - speeds) * _lagging(left) - self._held_up(speeds)
        reached += change * (np.minimum(left, SETTLING) - _lagging(np.minimum(left, SETTLING)))
        reached = np.maximum.accumulate(reached, axis=1)  # however long the bends take, haste loses nothing
        deep = min(0.5 * (stretch.end - stretch.start), DEEP)
        miss = np.maximum(np.maximum(stretch.start + deep - reached, reached - stretch.end + deep), 0.0)
        pressing_on = self._s + ego.speed * (AT_EASE + LAG) + slowest * (left[0, 0] - AT_EASE - LAG)
        if fastest < self._cruise and left[0, 0] > AT_EASE + LAG and pressing_on < stretch.start:
            return round(self._cruise, 1)  # it will slow anyway, and in traffic lost ground is not made up
        when, best = np.unravel_index(np.argmin(10.0 * miss + np.abs(speeds - self._cruise)), miss.shape)
        return round(float(speeds[best] + change[best] * (left[when, 0] <= SETTLING)), 1)

    def offset(self, ego: EgoState) -> float:
        near = self._stretch.start - self._s < NEAR * max(ego.speed, 2.0)
        return self._stretch.offset * near

    def _blockage(self, now: float, others: Floats) -> float:
        """Return s of the first thing in the goal's lane that, going on as it does, would bar the way."""
        nearest = math.inf
        track, stretch, left = self._track, self._stretch, max(self._target.times[1] - now, 0.0)
        here = track.pose(self._s, 0.0)[:2]
        for box in others[
            np.hypot(*(others[:, [BoxColumn.X, BoxColumn.Y]] - here).T) < stretch.start - self._s + 10.0
        ]:
            s, d, heading = track.locate(box[BoxColumn.X], box[BoxColumn.Y])
            in_lane = abs(d - track.lane_centre(stretch.lane, s)) < 0.5 * box[BoxColumn.WIDTH] + 1.0
            along = box[BoxColumn.SPEED] * math.cos(box[BoxColumn.YAW] - heading)
            if in_lane and along > -0.5 and self._s < s and s + along * left < stretch.start:
                nearest = min(nearest, s)
        return nearest

    def _way_round(self, lane: int, blockage: float) -> int:
        """Return the lane beside the goal's that is nearest to the car, or else the goal's own."""
        wanted, widths = self._stretch.lane, self._track.width[:, self._track.station(blockage)]
        beside = [
            row for row in (wanted + 1, wanted - 1) if 0 <= row < len(widths) and widths[row] >= USABLE_WIDTH
        ]
        return min(beside, key=lambda row: abs(row - lane), default=wanted)

    def _held_up(self, speeds: Floats) -> Floats:
        """Return the metres that the bends before the goal take from each speed."""
        bends = self._bend_speeds[self._track.station(self._s) : self._track.station(self._stretch.start)]
        return np.maximum(speeds[:, None] / bends[bends < speeds[-1]] - 1.0, 0.0).sum(axis=1)


def _lagging(time: Floats) -> Floats:
    """Return for how long a change of the desired speed has had no effect, after some time."""
    return LAG * (1.0 - np.exp(-time / LAG))
