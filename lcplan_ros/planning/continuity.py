"""Joins each plan to the last (Ochs, section III-D), and turns motions into trajectories."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import place, project, project_near
from lcplan_ros.world.outputs import Point, Trajectory, sample
from lcplan_ros.world.scene import Scene
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import DT, State, advance, clip, load, store

# How far the car may be from the last plan for the next to start from the plan, not from the car.
ALONG, ACROSS, TURNED, FASTER = 0.3, 0.2, 0.264, 0.6  # m, m, m at the nose, m/s
FOLLOWING = 2.0, 3.0 * ACROSS  # m along and across, within which the car is still being steered by it
CORRECTING = 0.5  # s for which a car that is too fast gains on its plan


@dataclass(frozen=True, eq=False)
class Prefix:
    """The frozen start of a plan: from the scene's time to where the new part begins."""

    rows: Floats
    error: tuple[float, float]  # of the car against the first row, along and across
    joined: bool  # whether it continues the last plan

    @property
    def end(self) -> State:
        return State(*self.rows[-1].tolist())


def prefix_for(scene: Scene, body: Body, last: Trajectory | None, steps: int) -> Prefix:
    now, changes = scene.state, np.zeros((steps + 1, 6))
    if last is not None and last.points[0, Point.T] - 1e-6 <= scene.time:
        followed = last.escape if scene.time > last.branch_time + 1e-6 else last.points
        rows = to_motion(scene, body, followed, steps + 1)
        planned = State(*rows[0].tolist())
        along, across = now.s - planned.s, now.d - planned.d
        turned = (body.rear_axle + body.half_length) * (now.heading - planned.heading)
        if (
            abs(along) < ALONG
            and abs(across) < ACROSS
            and abs(turned) < TURNED
            and abs(now.speed - planned.speed) < FASTER
        ):
            nose = across + turned
            gaining = CORRECTING * max(now.speed - planned.speed, 0.0)
            return Prefix(rows, (abs(along) + gaining, max(abs(across), abs(nose))), True)
        # At rest odometry cannot tell how the wheels stand. In an escape it lags behind them, and
        # starting from it again in each cycle would undo the steering.
        escaping = followed is last.escape and abs(across) < FOLLOWING[1]
        if (now.speed < 0.3 or escaping) and abs(along) < FOLLOWING[0]:
            now = now._replace(curvature=planned.curvature)
        if abs(along) < FOLLOWING[0] and abs(across) < FOLLOWING[1]:  # its commands are under way
            changes = rows - rows[0]
    rows = np.empty((steps + 1, 6))
    _carry_on(scene.corridor.line, body, now, changes, rows)
    return Prefix(rows, (0.0, 0.0), False)


def to_motion(scene: Scene, body: Body, points: Floats, count: int | None = None) -> Floats:
    """Return a trajectory from the scene's time on as a motion: `count` rows, or all that is left."""
    if count is None:
        count = max(math.ceil((points[-1, Point.T] - scene.time) / DT - 1e-6), 0) + 2
    sampled = np.array([sample(points, scene.time + k * DT) for k in range(count)])
    motion = np.empty((count, 6))
    _to_lane(scene.corridor.line, body, sampled, motion)
    return motion


def to_points(scene: Scene, body: Body, motion: Floats) -> Floats:
    """Return a motion that starts at the scene's time as rows of Point."""
    points = np.empty((len(motion), len(Point)))
    _to_map(scene.corridor.line, body, scene.time, float(scene.ego.yaw), motion, points)
    return points


@kernel
def _carry_on(line: Floats, body: Body, first: State, changes: Floats, rows: Floats) -> None:
    now = first
    store(rows, 0, now)
    for k in range(1, len(rows)):
        change = load(changes, k)
        acceleration = clip(
            first.acceleration + change.acceleration, -body.max_braking, body.max_acceleration
        )
        now = advance(line, now, acceleration, limit_steering(body, now, first.curvature + change.curvature))
        store(rows, k, now)


@kernel
def _to_lane(line: Floats, body: Body, points: Floats, motion: Floats) -> None:
    s = 0.0
    for k in range(len(points)):
        _, x, y, yaw, speed, acceleration, curvature = points[k]
        x, y = x - body.rear_axle * math.cos(yaw), y - body.rear_axle * math.sin(yaw)
        s, d, heading = project_near(line, x, y, s) if k else project(line, x, y)
        heading = (yaw - heading + math.pi) % (2.0 * math.pi) - math.pi
        store(motion, k, State(s, d, heading, speed, acceleration, curvature))


@kernel
def _to_map(line: Floats, body: Body, t: float, near_yaw: float, motion: Floats, points: Floats) -> None:
    turns = 0.0
    for k in range(len(motion)):
        state = load(motion, k)
        x, y, yaw = place(line, state.s, state.d)
        yaw += state.heading
        if k == 0:
            turns = 2.0 * math.pi * round((near_yaw - yaw) / (2.0 * math.pi))
        x, y = x + body.rear_axle * math.cos(yaw), y + body.rear_axle * math.sin(yaw)
        row = (t + k * DT, x, y, yaw + turns, state.speed, state.acceleration, state.curvature)
        for column in range(len(row)):
            points[k, column] = row[column]
