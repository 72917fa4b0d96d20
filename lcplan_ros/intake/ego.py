"""The ego's own track: what odometry does not say, and whether it can be believed."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.intake.detections import MAX_COORDINATE, MAX_SPEED
from lcplan_ros.intake.neighbours import locate
from lcplan_ros.intake.tracker import FILTER, remember
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.body import Body, measured_curvature
from lcplan_ros.world.corridor import Corridor, project
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.scene import TRACK
from lcplan_ros.world.vehicle import State

ROLLING_BACK = -0.3  # m/s
JUMP = 1.5  # m from where the ego should be
LONGEST_GAP = 1.0  # s between scenes, beyond which the past says nothing about the present


def implausible(t: float, ego: EgoState) -> str:
    """Return why this odometry cannot be used, or nothing."""
    limits = {"x": MAX_COORDINATE, "y": MAX_COORDINATE, "yaw": 1e6, "speed": MAX_SPEED, "yaw_rate": 20.0}
    if not abs(t) < 1e12:
        return f"the odometry's time is {t}"
    for name, limit in limits.items():
        if not abs(getattr(ego, name)) <= limit:
            return f"the odometry's {name} is {getattr(ego, name)}"
    return ""


class EgoTrack:
    def __init__(self, body: Body) -> None:
        self._body = body
        self.filter = np.zeros(1, FILTER)
        self._last: tuple[float, EgoState] | None = None
        self._acceleration = self._curvature = 0.0

    def discontinuity(self, t: float, ego: EgoState) -> str:
        """Say how this odometry breaks with the last, if it does."""
        if self._last is None:
            return ""
        then, last = self._last
        dt = t - then
        if not -0.25 <= dt <= LONGEST_GAP:
            return f"time jumped by {dt:+.1f} s"
        travelled = 0.5 * (ego.speed + last.speed) * dt
        miss = math.hypot(
            last.x + travelled * math.cos(ego.yaw) - ego.x, last.y + travelled * math.sin(ego.yaw) - ego.y
        )
        return f"the position jumped by {miss:.1f} m" if miss > JUMP + 0.2 * abs(travelled) else ""

    def forget(self) -> None:
        self._last = None
        self._acceleration = self._curvature = 0.0
        self.filter["trail_count"] = 0

    def update(self, t: float, ego: EgoState, steering_angle: float | None = None) -> float:
        """Take in odometry and any measured steering, and return the time since the last."""
        dt = 0.0 if self._last is None else max(t - self._last[0], 0.0)
        if self._last is not None and dt > 0.0:
            change = (ego.speed - self._last[1].speed) / dt
            change = min(max(change, -self._body.max_braking), self._body.max_acceleration)
            self._acceleration += dt / (dt + 0.05) * (change - self._acceleration)
        if ego.speed > 0.3:
            most = self._body.max_curvature
            self._curvature = min(max(ego.yaw_rate / ego.speed, -most), most)
        elif (measured := measured_curvature(self._body, steering_angle)) is not None:
            self._curvature = measured
        self._last = (t, ego)
        pose = np.array([t, ego.x, ego.y, ego.yaw, ego.speed, self._acceleration], np.float64)
        _store(self.filter, self._body, pose, self._curvature)
        return dt

    def locate(self, corridor: Corridor, t: float) -> tuple[Records, State]:
        """Return the ego as a track, and its rear axle in the lane frame."""
        track = np.empty(1, TRACK)
        s, d, heading, speed = _locate(corridor.line, self.filter, self._body, t, track)
        acceleration = self._acceleration if speed > 0.0 else 0.0
        return track, State(s, d, heading, speed, acceleration, self._curvature)


@kernel
def _store(filters: Records, body: Body, pose: Floats, curvature: float) -> None:
    ego = filters[0]
    ego.time, ego.x, ego.y, ego.yaw = pose[0], pose[1], pose[2], pose[3]
    ego.speed, ego.acceleration = pose[4], pose[5]
    ego.slip = ego.speed * curvature * body.rear_axle
    ego.length, ego.width = 2.0 * body.half_length, 2.0 * body.half_width
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    remember(ego, ego.time, ego.x, ego.y, ego.speed * cos - ego.slip * sin, ego.speed * sin + ego.slip * cos)


@kernel
def _locate(
    line: Floats, filters: Records, body: Body, t: float, tracks: Records
) -> tuple[float, float, float, float]:
    ego = filters[0]
    locate(line, ego, t, tracks[0])
    x, y = ego.x - body.rear_axle * math.cos(ego.yaw), ego.y - body.rear_axle * math.sin(ego.yaw)
    s, d, heading = project(line, x, y)
    return s, d, (ego.yaw - heading + math.pi) % (2.0 * math.pi) - math.pi, max(ego.speed, 0.0)
