"""A plan as Autoware's follower and validator want it: a path with speeds, long and steady even at rest."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.maps import polyline
from lcplan_ros.messages.common import Fields, Message, header_fields, pose_fields, slope_of, stamp_fields
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.outputs import Point, sample

AT_REST = 0.01  # m/s
MOVING_OFF = 0.5  # s within which a plan must have left its rest, to count as pulling away now
PULL_AWAY = 0.25  # m/s at the least, until then: the follower's stop point is the first with no speed
MIN_SPACING = 0.02  # m: the follower divides by the distance between points
# For this many s, points lie at most so many m apart: a start 1 m past the last nearest point is a jump.
NEAR, NEAR_SPACING = 0.25, 0.6
FAR_STEP = 0.25  # s between points after that, at the least: each is a message, and those are slow in Python
SPACING = 2.0  # m, of the points that are added before and after the plan
LEAST_AHEAD, VALIDATED_BRAKING = 5.0, 3.0  # m, and m/s² with which the car must be able to stop on the path
# m²/s⁴ of acceleration times lateral acceleration. The validator calls thrice that a jerk, and passes 7.
SPEEDING_IN_A_TURN = 1.8
AGREEING, SAME_PATH = 2.0, 0.15  # m along which two paths must lie within that many m, to count as one

_XY = slice(Point.X, Point.YAW)


class PathExport:
    """Turns each plan into rows of `Point` for the rear axle."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._kept: Floats | None = None

    def path(self, points: Floats, standing: bool) -> Floats:
        """The follower pulls away only once the path's end has stayed put for a second.

        So while the car stands, a new plan that begins like the last changes only the speeds.
        """
        rows = path_of(points, self._body)
        if not standing or self._kept is None or _apart(self._kept, rows) > SAME_PATH:
            self._kept = rows if standing else None
            return rows
        along, kept = polyline.distances(rows[:, _XY]), polyline.distances(self._kept[:, _XY])
        at = np.union1d(kept, along[along < kept[-1]])
        at = at[np.diff(at, append=math.inf) > 0.5 * MIN_SPACING]
        steady, timed = polyline.interpolate(at, kept, self._kept), polyline.interpolate(at, along, rows)
        timed[:, Point.T] += np.maximum(at - along[-1], 0.0)
        for column in (Point.T, Point.SPEED, Point.ACCELERATION):
            steady[:, column] = timed[:, column]
        return steady


def pulls_away(points: Floats, t: float) -> bool:
    return bool(sample(points, t + MOVING_OFF)[Point.SPEED] > AT_REST)


def path_of(points: Floats, body: Body) -> Floats:
    """Return a plan's path. A follower goes by place and not by time, so the first rest is for good."""
    rows = np.array(points[:, : len(Point)])
    rows[:, _XY] -= body.rear_axle * np.column_stack([np.cos(rows[:, Point.YAW]), np.sin(rows[:, Point.YAW])])
    speed, start = rows[:, Point.SPEED], rows[0, Point.T]
    if pulls_away(points, start):
        rising = ~np.logical_or.accumulate((speed >= PULL_AWAY) | (rows[:, Point.ACCELERATION] < 0.0))
        speed[rising] = min(PULL_AWAY, speed.max())
    stopped = np.logical_or.accumulate(speed < AT_REST)
    rows[stopped, Point.SPEED] = rows[stopped, Point.ACCELERATION] = 0.0
    rows = _spaced(rows)
    _ease_in_turns(rows)
    ahead = LEAST_AHEAD + rows[0, Point.SPEED] ** 2 / (2.0 * VALIDATED_BRAKING)
    missing = max(ahead - polyline.distances(rows[:, _XY])[-1], SPACING * stopped[-1])
    return np.vstack([rows, _carried_on(rows[-1], math.ceil(missing / SPACING), rows[-1, Point.SPEED])])


def with_run_up(rows: Floats, count: int) -> Floats:
    """Return a path with points before its start, at times before it too."""
    return np.vstack([_carried_on(rows[0], -count, max(rows[0, Point.SPEED], PULL_AWAY))[::-1], rows])


def driven_points(rows: Floats) -> int:
    """Return how many points of a path lead up to its rest, and at least the three that make a path."""
    return max(int((rows[:, Point.SPEED] > 0.0).sum()) + 1, 3)


def _spaced(rows: Floats) -> Floats:
    kept = [rows[0].copy()]
    for row in rows[1:]:
        last = kept[-1]
        gap = math.dist(row[_XY], last[_XY])
        near = last[Point.T] < rows[0, Point.T] + NEAR
        telling = (row[Point.SPEED] == 0.0) != (last[Point.SPEED] == 0.0) or row[Point.T] == rows[-1, Point.T]
        if gap >= MIN_SPACING and (near or telling or row[Point.T] - last[Point.T] > FAR_STEP):
            parts = math.ceil(gap / NEAR_SPACING) if near else 1
            kept += [last + (row - last) * k / parts for k in range(1, parts + 1)]
        elif gap < MIN_SPACING and row[Point.SPEED] == 0.0:
            last[Point.SPEED] = last[Point.ACCELERATION] = 0.0
    return np.array(kept)


def _ease_in_turns(rows: Floats) -> None:
    """Ask for less throttle in a turn, and leave the rest to the follower's feedback. Braking stays whole."""
    lateral = np.pad(rows[:, Point.SPEED] ** 2 * np.abs(rows[:, Point.CURVATURE]), 1, constant_values=0.0)
    nearby = np.max([lateral[:-2], lateral[1:-1], lateral[2:]], axis=0)
    most = SPEEDING_IN_A_TURN / np.maximum(nearby, 1e-6)
    rows[:, Point.ACCELERATION] = np.minimum(rows[:, Point.ACCELERATION], most)


def _carried_on(row: Floats, count: int, speed: float) -> Floats:
    """Return points straight ahead of a row, or with a negative count behind it."""
    along = math.copysign(SPACING, count) * np.arange(1, abs(count) + 1)
    added = np.tile(row, (abs(count), 1))
    added[:, Point.T] += along / max(speed, PULL_AWAY)
    added[:, _XY] += np.outer(along, [math.cos(row[Point.YAW]), math.sin(row[Point.YAW])])
    added[:, Point.SPEED :] = speed, 0.0, 0.0
    return added


def _apart(kept: Floats, rows: Floats) -> float:
    """Return how far the start of a path strays from an earlier one, sideways or by starting elsewhere."""
    first = rows[polyline.distances(rows[:, _XY]) <= AGREEING, _XY]
    nearest = kept[np.argmin(np.linalg.norm(first[:, None] - kept[:, _XY], axis=2), axis=1)]
    heading = np.column_stack([np.cos(nearest[:, Point.YAW]), np.sin(nearest[:, Point.YAW])])
    aside = float(np.abs(polyline.cross(heading, first - nearest[:, _XY])).max())
    return aside if math.dist(kept[0, _XY], rows[0, _XY]) < NEAR_SPACING else math.inf


def path_fields(frame: str, rows: Floats, start: float, wheelbase: float, ego: Message = None) -> Fields:
    """Return an autoware_planning_msgs/Trajectory. It lies in the plane of any pose `ego`."""
    heights = np.zeros(len(rows))
    if ego is not None:  # the follower reads the slope off the path
        place = ego.position
        heights = np.nan_to_num(place.z + (rows[:, _XY] - (place.x, place.y)) @ slope_of(ego.orientation))
    points = [
        {
            "time_from_start": stamp_fields(t - start),
            "pose": pose_fields(x, y, yaw, z),
            "longitudinal_velocity_mps": speed,
            "acceleration_mps2": acceleration,
            "heading_rate_rps": speed * curvature,
            "front_wheel_angle_rad": math.atan(curvature * wheelbase),
        }
        for (t, x, y, yaw, speed, acceleration, curvature), z in zip(
            rows.tolist(), heights.tolist(), strict=True
        )
    ]
    return {"header": header_fields(start, frame), "points": points}
