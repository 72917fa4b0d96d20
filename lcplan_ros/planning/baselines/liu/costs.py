"""The cost of one knot: quadratic about the desired path, with a barrier for each constraint.

Constraints are linearised before their barriers are made quadratic, as in Liu's section III, so every
Hessian is positive semi-definite.
"""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.baselines.liu.model import (
    CENTRE_D,
    CENTRE_S,
    FARTHEST,
    FASTEST,
    LEFT,
    LONG_AXIS,
    RIGHT,
    SHORT_AXIS,
    Task,
)
from lcplan_ros.planning.cilqr.backward import SIZE
from lcplan_ros.world.arrays import Floats, Record
from lcplan_ros.world.vehicle import HEADING, SPEED, D, S

BARRIER = 0.2  # Liu's q1
STEEPEST = 3.0  # the exponent from which a barrier goes on as a parabola, so that it cannot overflow
# Liu's q2 for each entry of a knot, per unit of it, and for a metre of room.
SHARPNESS = (0.0, 0.0, 0.0, 30.0, 10.0, 300.0, 2.0, 100.0)
ROOM_SHARPNESS = 12.0


@inline
def barrier(excess: float) -> tuple[float, float, float]:
    """Return an exponential barrier and its two derivatives.

    It is shifted to be exactly zero while the constraint holds: a plain exponential on the speed, for
    one, would never let the car stand still.
    """
    if excess <= 0.0:
        return 0.0, 0.0, 0.0
    inside, beyond = min(excess, STEEPEST), max(excess - STEEPEST, 0.0)
    grown = math.exp(inside)
    value = grown - 1.0 - inside + (grown - 1.0) * beyond + 0.5 * grown * beyond**2
    return BARRIER * value, BARRIER * (grown - 1.0 + grown * beyond), BARRIER * grown


@inline
def _limit(excess: float, column: int, slope: float, stage: Record, derive: bool) -> float:
    value, first, second = barrier(excess)
    if derive and value > 0.0:
        stage.gradient[column] += first * slope
        stage.hessian[column, column] += second * slope**2
    return value


@inline
def _keep_out(
    intrusion: float, by_s: float, by_d: float, by_heading: float, stage: Record, derive: bool
) -> float:
    """The barrier on an intrusion in metres, given its derivatives with respect to the pose."""
    value, first, second = barrier(ROOM_SHARPNESS * intrusion)
    if derive and value > 0.0:
        slopes = (ROOM_SHARPNESS * by_s, ROOM_SHARPNESS * by_d, ROOM_SHARPNESS * by_heading)
        for i in range(3):
            stage.gradient[i] += first * slopes[i]
            for j in range(3):
                stage.hessian[i, j] += second * slopes[i] * slopes[j]
    return value


@inline
def intrusion(ellipse: Floats, s: float, d: float) -> tuple[float, float, float]:
    """Return how deep a point lies in an ellipse (eq. 3), in metres of its short axis, and the gradient."""
    along, across = (
        (s - ellipse[CENTRE_S]) / ellipse[LONG_AXIS],
        (d - ellipse[CENTRE_D]) / ellipse[SHORT_AXIS],
    )
    squared = along**2 + across**2
    if squared >= 1.0:
        return 0.0, 0.0, 0.0
    norm = math.sqrt(squared + 1e-9)
    return (
        ellipse[SHORT_AXIS] * (1.0 - norm),
        -along * ellipse[SHORT_AXIS] / (norm * ellipse[LONG_AXIS]),
        -across / norm,
    )


@inline
def knot_cost(task: Task, k: int, knot: Floats, stage: Record, derive: bool) -> float:
    """Return the cost at step k; with `derive`, also write the stage's gradient and Hessian."""
    cost, road = 0.0, task.road[k]
    for i in range(SIZE):
        error = knot[i] - task.desired[k, i]
        cost += task.weights[k, i] * error**2
        if derive:
            for j in range(SIZE):
                stage.hessian[i, j] = 0.0
            stage.gradient[i], stage.hessian[i, i] = (
                2.0 * task.weights[k, i] * error,
                2.0 * task.weights[k, i],
            )
    for i in range(SPEED, SIZE):
        highest = road[FASTEST] if i == SPEED else task.highest[i]
        cost += _limit(SHARPNESS[i] * (knot[i] - highest), i, SHARPNESS[i], stage, derive)
        cost += _limit(SHARPNESS[i] * (task.lowest[i] - knot[i]), i, -SHARPNESS[i], stage, derive)
    cost += _keep_out(knot[S] - road[FARTHEST], 1.0, 0.0, 0.0, stage, derive)

    cos, sin = math.cos(knot[HEADING]), math.sin(knot[HEADING])
    for lever in task.circles:
        s, d = knot[S] + lever * cos, knot[D] + lever * sin
        cost += _keep_out(d + task.radius - road[LEFT], 0.0, 1.0, lever * cos, stage, derive)
        cost += _keep_out(road[RIGHT] - d + task.radius, 0.0, -1.0, -lever * cos, stage, derive)
        for j in range(task.ellipses.shape[1]):
            if abs(d - task.ellipses[k, j, CENTRE_D]) >= task.ellipses[k, j, SHORT_AXIS]:
                continue  # as most are
            depth, by_s, by_d = intrusion(task.ellipses[k, j], s, d)
            if depth > 0.0:
                cost += _keep_out(depth, by_s, by_d, lever * (by_d * cos - by_s * sin), stage, derive)
    return cost
