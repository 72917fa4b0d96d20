"""The iteration: a backward pass for the feedback law, and a forward pass with a line search."""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning.baselines.liu.costs import knot_cost
from lcplan_ros.planning.baselines.liu.model import BEND, Task, linearise, step
from lcplan_ros.planning.cilqr.backward import CONTROLS, SIZE, STAGE, STATES, VALUE, backward
from lcplan_ros.world.arrays import Floats, Records

TOLERANCE = 2e-3  # relative fall in cost at which it stops
MAX_DAMPING = 1e6


def minimise(task: Task, knots: Floats, max_iterations: int) -> tuple[float, int]:
    """Improve knots in place, from their first state and controls. Return the cost and the iterations."""
    stages, value = np.zeros(len(knots), STAGE), np.empty(1, VALUE)
    return _minimise(task, knots, max_iterations, np.empty_like(knots), stages, value)


@kernel
def expand(task: Task, knots: Floats, stages: Records) -> float:
    """Make each stage linear and quadratic about its knot. Return the total cost."""
    cost = 0.0
    for k in range(len(knots)):
        linearise(knots[k], task.road[k, BEND], stages[k].jacobian)
        cost += knot_cost(task, k, knots[k], stages[k], True)
    return cost


@kernel
def _forward(task: Task, knots: Floats, stages: Records, share: float, trial: Floats) -> float:
    """Roll out the feedback law with a share of its step. Return the cost."""
    cost = 0.0
    for i in range(STATES):
        trial[0, i] = knots[0, i]
    for k in range(len(knots)):
        for u in range(CONTROLS):
            control = knots[k, STATES + u] + share * stages[k].step[u]
            for i in range(STATES):
                control += stages[k].gain[u, i] * (trial[k, i] - knots[k, i])
            trial[k, STATES + u] = control
        cost += knot_cost(task, k, trial[k], stages[k], False)
        if k + 1 < len(knots):
            step(trial[k], task.road[k, BEND], trial[k + 1])
    return cost


@kernel
def _minimise(
    task: Task, knots: Floats, limit: int, trial: Floats, stages: Records, values: Records
) -> tuple[float, int]:
    for k in range(len(knots) - 1):
        step(knots[k], task.road[k, BEND], knots[k + 1])
    cost, damping = expand(task, knots, stages), 0.0
    for iteration in range(limit):
        promised = backward(stages, values[0], damping)
        if promised < TOLERANCE * cost + 1e-5 and damping < 1.0:
            return cost, iteration
        share = 1.0
        while (
            share > 0.01 and not _forward(task, knots, stages, share, trial) < cost - 0.05 * share * promised
        ):
            share *= 0.4
        if share <= 0.01:  # the quadratic model cannot be trusted this far
            damping = max(10.0 * damping, 0.1)
            if damping > MAX_DAMPING:
                return cost, iteration
            continue
        damping *= 0.2
        for k in range(len(knots)):
            for i in range(SIZE):
                knots[k, i] = trial[k, i]
        cost = expand(task, knots, stages)
    return cost, limit
