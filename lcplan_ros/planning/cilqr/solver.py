"""The iteration: a backward pass for the feedback law, and a forward pass with a line search."""

from __future__ import annotations

import numpy as np

from lcplan_ros.planning.cilqr.costs import knot_cost
from lcplan_ros.planning.cilqr.model import BEND, CONTROLS, SIZE, STAGE, STATES, Task, linearise, step
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.jit import inline, kernel

TOLERANCE = 2e-3  # relative fall in cost at which it stops
MAX_DAMPING = 1e6

# The cost to go, and the scratch of one backward step.
VALUE = np.dtype(
    [
        ("slope", np.float64, (STATES,)),
        ("curvature", np.float64, (STATES, STATES)),
        ("carried", np.float64, (STATES, SIZE)),
        ("q", np.float64, (SIZE,)),
        ("qq", np.float64, (SIZE, SIZE)),
    ]
)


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


@inline
def _look_ahead(stage: Record, value: Record) -> None:
    """q is this stage's cost plus the cost to go from the next."""
    for i in range(STATES):
        for j in range(SIZE):
            carried = 0.0
            for m in range(STATES):
                carried += value.curvature[i, m] * stage.jacobian[m, j]
            value.carried[i, j] = carried
    for i in range(SIZE):
        q = stage.gradient[i]
        for m in range(STATES):
            q += stage.jacobian[m, i] * value.slope[m]
        value.q[i] = q
        for j in range(i + 1):
            qq = stage.hessian[i, j]
            for m in range(STATES):
                qq += stage.jacobian[m, i] * value.carried[m, j]
            value.qq[i, j] = value.qq[j, i] = qq


@kernel
def backward(stages: Records, value: Record, damping: float) -> float:
    """Write each stage's feedback law. Return the fall in cost that a full step promises."""
    last, promised = stages[len(stages) - 1], 0.0
    for i in range(STATES):
        value.slope[i] = last.gradient[i]
        for j in range(STATES):
            value.curvature[i, j] = last.hessian[i, j]
    for k in range(len(stages) - 2, -1, -1):
        stage = stages[k]
        _look_ahead(stage, value)
        q, qq, u, w = value.q, value.qq, STATES, STATES + 1
        a, b, c = qq[u, u] * (1.0 + damping) + 1e-9, qq[u, w], qq[w, w] * (1.0 + damping) + 1e-9
        inverse = 1.0 / (a * c - b * b)
        stage.step[0], stage.step[1] = inverse * (b * q[w] - c * q[u]), inverse * (b * q[u] - a * q[w])
        promised -= 0.5 * (stage.step[0] * q[u] + stage.step[1] * q[w])
        for j in range(STATES):
            stage.gain[0, j] = inverse * (b * qq[w, j] - c * qq[u, j])
            stage.gain[1, j] = inverse * (b * qq[u, j] - a * qq[w, j])
        for i in range(STATES):
            value.slope[i] = q[i] + qq[u, i] * stage.step[0] + qq[w, i] * stage.step[1]
            for j in range(i + 1):
                entry = qq[i, j] + qq[u, i] * stage.gain[0, j] + qq[w, i] * stage.gain[1, j]
                value.curvature[i, j] = value.curvature[j, i] = entry
    return promised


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
