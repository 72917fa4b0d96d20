"""Turns a sequence of inputs into a motion of the shared vehicle model."""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.problem import SPEED_LIMIT, Problem
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import SPACING
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import ACCELERATION, DT, SPEED, STEPS, S, State, advance, load, store

CREEP = 0.05  # m/s; below it, a car whose reference stands is brought to rest


def drive(problem: Problem, accelerations: Floats, curvatures: Floats) -> Floats:
    """Return the motion from the problem's start, given the inputs at each row."""
    motion = np.empty((STEPS + 1, 6))
    _drive(
        problem.world.corridor.line, problem.world.body, problem.reference, accelerations, curvatures, motion
    )
    return motion


def road_at(problem: Problem, s: Floats) -> Floats:
    """Return the rows of the problem's area at some places."""
    return problem.area[np.clip(np.rint(s / SPACING).astype(int), 0, len(problem.area) - 1)].astype(float)


def most_acceleration(problem: Problem) -> float:
    """Return the limit of comfort, or what the reference itself needs."""
    return max(problem.world.manners.acceleration, float(problem.reference[:, ACCELERATION].max()))


def most_jerk(problem: Problem) -> float:
    """Return the limit of comfort, or what the reference itself needs, as in an emergency."""
    needed = np.abs(np.diff(problem.reference[:, ACCELERATION])).max() / DT
    return max(problem.world.manners.jerk, 1.1 * float(needed))


def state_limits(problem: Problem, s: Floats, wanted: Floats) -> tuple[Floats, float]:
    """Return the most speed at some places, and the most s. Both admit what the reference wants."""
    world = problem.world
    fastest = np.maximum(road_at(problem, s)[:, SPEED_LIMIT], wanted + 0.1)
    line = world.stop_at - world.body.rear_axle - world.body.half_length
    return fastest, max(line, float(problem.reference[-1, S]) + 0.02)


@inline
def keep_pace(reference: Floats, row: int, now: State) -> float:
    """Return the acceleration that gives the reference's speed at a row."""
    if reference[row, SPEED] > 0.0:
        return reference[row, ACCELERATION]
    return min(-2.0 * now.speed / DT - now.acceleration - 1e-6, 0.0)


@kernel
def _drive(
    line: Floats, body: Body, reference: Floats, accelerations: Floats, curvatures: Floats, motion: Floats
) -> None:
    now = load(reference, 0)
    store(motion, 0, now)
    for row in range(1, STEPS + 1):
        stands = reference[row, SPEED] <= 0.0 and now.speed < CREEP
        acceleration = keep_pace(reference, row, now) if stands else accelerations[row]
        now = advance(line, now, acceleration, limit_steering(body, now, curvatures[row]))
        store(motion, row, now)
