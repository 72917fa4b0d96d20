"""The backward pass of iterative LQR: a feedback law from a problem that is made linear and quadratic."""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Record, Records

STATES, CONTROLS, SIZE = 6, 2, 8  # a knot is a state followed by its controls
JERK, CURVATURE_RATE = 6, 7

# One step of the problem, made linear and quadratic about a knot, and the feedback law found for it.
STAGE = np.dtype(
    [
        ("jacobian", np.float64, (STATES, SIZE)),
        ("gradient", np.float64, (SIZE,)),
        ("hessian", np.float64, (SIZE, SIZE)),
        ("gain", np.float64, (CONTROLS, STATES)),
        ("step", np.float64, (CONTROLS,)),
    ]
)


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
