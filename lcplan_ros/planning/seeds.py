"""Where the sub-swarms start. A seed only has to lie in the right valley of the cost."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.swarm.block import HORIZON, KNOTS, LANE, PACE, PLACE, POINTS, TIMES
from lcplan_ros.planning.swarm.driving import station_at
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.planning.wishes import Opening
from lcplan_ros.safety.assumptions import margin_at
from lcplan_ros.safety.lacks import margin_toward
from lcplan_ros.world.arrays import Floats32
from lcplan_ros.world.scene import NO_TRACK, Scene

LINED_UP = POINTS // 2  # the point of the horizon at which a seed is level with its gap
LEVEL = 1.0  # m/s within which of the gap's speed it needs no lining up
EDGING = 0.1  # m that it keeps from the margin of the gap's cars meanwhile
CLOSE, FOLLOWING = 0.5, 0.55  # m and s behind the gap's leader
LEADING, LEADING_TIME, NOSE = 1.0, 1.0, 0.6  # m and s ahead of its follower; at most this share of the car
LAGGING = 0.3  # the share by which a change of speed is overdone, since it takes time
STOPPING = 3.0  # m/s²
SOON, LATE, BRISKLY, STEADILY = 1.0, 4.0, 0.5, 1.5  # s: times of spare knots, and ramps
STOP, PAST = "stop", "past"


@dataclass(frozen=True, eq=False)
class Seed:
    key: Hashable  # the same for the same gap in the next cycle
    side: int  # of the lane that it ends in: 1 left, -1 right, or 0
    leader: int  # among the task's others, or NO_TRACK
    follower: int
    knots: Floats32  # (2, KNOTS)


def seeds_for(scene: Scene, openings: list[Opening], task: Task, tracks: list[int]) -> list[Seed]:
    """Return a seed for each opening, one past what narrows the lane, and one that stops.

    `tracks` are those of the task's others.
    """
    seeds, speed = [], task.start.speed
    for side, *bounds in openings:
        leader, follower = (tracks.index(i) if i != NO_TRACK and i in tracks else NO_TRACK for i in bounds)
        knots = np.empty((2, KNOTS), np.float32)
        _match(task, side, leader, follower if side else NO_TRACK, knots)
        key = side, int(scene.ids[bounds[0]]) if side and bounds[0] != NO_TRACK else None
        seeds.append(
            Seed(key, side, leader, follower, knots) if side else Seed(key, 0, NO_TRACK, NO_TRACK, knots)
        )
    knots = np.empty((2, KNOTS), np.float32)
    if (passed := _edge_past(task, knots)) != NO_TRACK:
        seeds.append(Seed(PAST, 0, NO_TRACK, passed, knots))
    stop = [
        [0.0, 0.0, 0.0, SOON, LATE, STEADILY],
        [speed, 0.0, 0.0, -BRISKLY, LATE, BRISKLY + speed / STOPPING],
    ]
    return [*seeds, Seed(STOP, 0, NO_TRACK, NO_TRACK, np.array(stop, np.float32))]


@inline
def _lean(task: Task, side: int, leader: int, follower: int, nose: float) -> float:
    """Return the place beside a gap's cars."""
    at = station_at(task.road, nose)
    spacing = at.to_left if side > 0 else at.to_right
    lean, kept = 0.5 * spacing, task.body.half_width + margin_at(task.rules, task.start.speed) + EDGING
    for j in (leader, follower):
        if j != NO_TRACK:
            other = task.others[j]
            lean = min(lean, side * (other.d[0] - at.centre) - other.half_width[0] - other.sway - kept)
    return side * max(lean, 0.0) * LANE / spacing


@inline
def _in_gap(task: Task, side: int, leader: int, follower: int, nose: float) -> tuple[float, float]:
    """Return where the nose is when it has lined up, and the speed from there on."""
    k, desired = LINED_UP, task.pace.desired
    speed, reached = float(desired), nose + 0.5 * (task.start.speed + desired) * TIMES[k]
    if leader != NO_TRACK:
        other = task.others[leader]
        behind = other.s[k] - other.half_length - CLOSE - FOLLOWING * max(other.speed[k], 0.0)
        if behind + (other.speed[k] - desired) * (HORIZON - TIMES[k]) < reached:
            speed = min(max(other.speed[POINTS - 1], 0.0), desired)
            reached = behind if side == 0 or behind < reached + LEADING_TIME * other.speed[k] else reached
    if follower != NO_TRACK:
        other = task.others[follower]
        lead = min(LEADING + LEADING_TIME * other.speed[k], 2.0 * NOSE * task.body.half_length)
        reached = max(reached, other.s[k] + other.half_length + lead)
    return reached, speed


@kernel
def _match(task: Task, side: int, leader: int, follower: int, knots: Floats32) -> None:
    """Draw level with a gap, edge up to its cars, take its speed and move over."""
    nose = task.start.s + task.body.rear_axle + task.body.half_length
    reached, speed = _in_gap(task, side, leader, follower, nose)
    first = (reached - nose) / TIMES[LINED_UP]
    first += LAGGING * (first - task.start.speed)
    level = TIMES[LINED_UP] * max(first / max(task.pace.top, LEVEL), 1.0) - SOON
    lean, over = _lean(task, side, leader, follower, nose), level if abs(first - speed) > LEVEL else -SOON
    for knot, value in enumerate((lean, lean, np.float64(side * LANE), SOON, over, BRISKLY)):
        knots[PLACE, knot] = value
    for knot, value in enumerate((first, speed, speed, level, LATE, STEADILY)):
        knots[PACE, knot] = value


@kernel
def _edge_past(task: Task, knots: Floats32) -> int:
    """Aim past the nearest who is in the way but leaves room in the lane, and return who that is."""
    nose, speed = task.start.s + task.body.rear_axle + task.body.half_length, task.pace.desired
    passed, nearest, place = NO_TRACK, np.inf, 0.0
    for j in range(len(task.others)):
        other, at = task.others[j], station_at(task.road, task.others[j].s[0])
        aside, kept = other.d[0] - at.centre, margin_toward(task.rules, other.berth, task.start.speed)
        needed = other.half_width[0] + kept + task.body.half_width - abs(aside)
        in_reach = task.start.s < other.s[0] and other.s[POINTS - 1] < nose + speed * HORIZON
        if in_reach and 0.0 < needed < at.slack and other.s[0] < nearest:
            passed, nearest, place = j, other.s[0], -np.sign(aside) * 0.5 * (needed + at.slack)
            place *= LANE / (at.to_left if place > 0.0 else at.to_right)
    for knot, value in enumerate((place, place, place, SOON, LATE, STEADILY)):
        knots[PLACE, knot] = value
    for knot, value in enumerate(
        (np.float64(task.start.speed), np.float64(speed), np.float64(speed), SOON, LATE, STEADILY)
    ):
        knots[PACE, knot] = value
    return passed
