"""`planner.method = cilqr`: sets a manoeuvre up as Liu's problem, solves it, and checks the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning import problem as columns
from lcplan_ros.planning.baselines.liu import model
from lcplan_ros.planning.baselines.liu.costs import intrusion
from lcplan_ros.planning.baselines.liu.model import Task
from lcplan_ros.planning.baselines.liu.solver import minimise
from lcplan_ros.planning.cilqr.backward import CURVATURE_RATE, JERK, SIZE, STATES
from lcplan_ros.planning.problem import Problem, Solution
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.planning.swarm.driving import EMERGENCY_JERK
from lcplan_ros.world.arrays import Floats, Floats32, Ints
from lcplan_ros.world.corridor import station
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import (
    ACCELERATION,
    CURVATURE,
    DT,
    HEADING,
    SPEED,
    D,
    S,
    advance,
    clip,
    load,
    store,
)

MAX_ITERATIONS = 25
TOLERATED = 0.2  # m inside an ellipse, which has the margin in it, before a solution counts as unsafe


def task_for(problem: Problem, config: Config, desired: Floats) -> Task:
    """The desired path is a particle of the search, so it moves over gradually, as Liu proposes."""
    world, body, weights, rows = problem.world, problem.world.body, config.weights, len(desired)
    hardest = max(world.manners.acceleration, desired[0, ACCELERATION])
    highest = np.array(
        [math.inf] * 4 + [hardest, body.max_curvature, EMERGENCY_JERK, body.max_curvature_rate]
    )
    lowest = -highest
    lowest[SPEED], lowest[ACCELERATION] = 0.0, -0.9 * body.max_braking
    ends = body.half_length - body.half_width
    task = Task(
        desired=knots_of(desired),
        weights=np.empty((rows, SIZE)),
        lowest=lowest,
        highest=highest,
        road=np.empty((rows, 5)),
        ellipses=np.empty((rows, len(problem.obstacles), 4)),
        circles=np.array([body.rear_axle - ends, body.rear_axle + ends]),
        radius=body.half_width,
    )
    chosen = (weights.velocity, weights.lateral_bias, weights.orientation, weights.acceleration, weights.jolt)
    _fill_path(world, problem.area, np.array(chosen, np.float64), task)
    _fill_ellipses(world, problem.obstacles, problem.tracks, task)
    return task


def knots_of(motion: Floats) -> Floats:
    knots = np.zeros((len(motion), SIZE))
    knots[:, :STATES] = motion
    knots[:-1, STATES:] = (motion[1:, ACCELERATION:] - motion[:-1, ACCELERATION:]) / DT
    return knots


def refine(problem: Problem, config: Config, guess: Floats) -> Solution:
    """Solve from a first guess, a motion that starts where the problem does."""
    task, knots = task_for(problem, config, problem.reference), knots_of(guess)
    knots[0, :STATES] = problem.reference[0]
    cost, iterations = minimise(task, knots, MAX_ITERATIONS)
    motion = np.empty_like(problem.reference)
    deepest = _finish(problem.world, task, knots, motion)
    tracking = float((task.weights * (knots - task.desired) ** 2).sum())
    costs = {"desired_path": tracking, "barriers": max(cost - tracking, 0.0)}
    return Solution(problem, motion, deepest < TOLERATED, cost, costs, iterations)


class Cilqr:
    breadth = 1

    def __init__(self, config: Config) -> None:
        self._last: Solution | None = None

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        problem, last = problems[0], self._last
        guess = problem.reference
        if (
            last is not None
            and last.problem.key == problem.key
            and 0.0 <= problem.time - last.problem.time < 0.5
        ):
            shift = round((problem.time - last.problem.time) / DT)
            guess = np.concatenate([last.motion[shift:], problem.reference[len(guess) - shift :]])
            guess[-shift or len(guess) :, ACCELERATION:] = last.motion[-1, ACCELERATION:]
        solution = refine(problem, config, guess)
        if not solution.feasible and guess is not problem.reference:
            solution = min(solution, refine(problem, config, problem.reference), key=lambda found: found.cost)
        self._last = solution
        return [solution]


@kernel
def _fill_path(world: Surroundings, area: Floats32, weights: Floats, task: Task) -> None:
    velocity, lateral, orientation, acceleration, jolt = weights
    overhang = world.body.rear_axle + world.body.half_length
    for k in range(len(task.desired)):
        knot, weight, road = task.desired[k], task.weights[k], task.road[k]
        row = area[station(len(area), knot[S] + 0.5 * DT * knot[SPEED])]
        road[model.BEND] = row[columns.BEND]
        road[model.RIGHT], road[model.LEFT] = row[columns.RIGHT_EDGE] + 0.1, row[columns.LEFT_EDGE] - 0.1
        road[model.FASTEST] = max(row[columns.SPEED_LIMIT], knot[SPEED])
        road[model.FARTHEST] = max(world.stop_at - overhang - 0.2, knot[S])
        weight[S], weight[SPEED], weight[ACCELERATION] = 0.25 * velocity, velocity, acceleration
        weight[D], weight[HEADING], weight[CURVATURE] = lateral, orientation, 2.25 * orientation
        weight[JERK], weight[CURVATURE_RATE] = jolt, jolt * (4.0 + knot[SPEED] ** 2) ** 2
        for i in range(SIZE):
            weight[i] = DT * weight[i] + 1e-6
        knot[JERK] = knot[CURVATURE_RATE] = 0.0  # all jolt costs, the desired path's own too


@kernel
def _fill_ellipses(world: Surroundings, obstacles: Floats, tracks: Ints, task: Task) -> None:
    """An ellipse is longer at speed, and for a driver who has shown that it will not give way."""
    for j in range(len(obstacles)):
        stubborn = 1.0 - world.tracks[tracks[j]].yielding
        for k in range(len(task.desired)):
            box, ellipse, speed = obstacles[j, k], task.ellipses[k, j], task.desired[k, SPEED]
            room = task.radius + world.rules.margin + 0.02 * speed
            ellipse[model.CENTRE_S], ellipse[model.CENTRE_D] = box[columns.AT_S], box[columns.AT_D]
            # Capped, or at speed the car would swerve for one that it has already passed.
            wariness = stubborn * (0.2 + 0.3 * min(speed, 5.0))
            ellipse[model.LONG_AXIS] = box[columns.HALF_LENGTH] + room + wariness
            ellipse[model.SHORT_AXIS] = box[columns.HALF_WIDTH] + room


@kernel
def _finish(world: Surroundings, task: Task, knots: Floats, motion: Floats) -> float:
    """Drive the solution with the shared model, within the true limits. Return its deepest intrusion.

    Barriers are soft, so this safety analysis is needed afterwards.
    """
    body, now, deepest = world.body, load(knots, 0), 0.0
    store(motion, 0, now)
    for k in range(1, len(knots)):
        acceleration = clip(knots[k, ACCELERATION], -body.max_braking, body.max_acceleration)
        if knots[k, SPEED] < 0.02 and task.desired[k, SPEED] <= 0.0:
            acceleration = min(acceleration, -0.3)  # come to rest, and do not creep
        now = advance(world.corridor.line, now, acceleration, limit_steering(body, now, knots[k, CURVATURE]))
        store(motion, k, now)
        for lever in task.circles:
            s, d = now.s + lever * math.cos(now.heading), now.d + lever * math.sin(now.heading)
            for j in range(task.ellipses.shape[1]):
                deepest = max(deepest, intrusion(task.ellipses[k, j], s, d)[0])
    return deepest
