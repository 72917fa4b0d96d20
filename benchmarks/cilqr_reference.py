"""CILQR's problem written again in casadi, for exact derivatives and for Ipopt's optimum."""

import casadi as ca
import numpy as np

from lcplan_ros.planning.baselines.liu.model import Task

DT = 0.1
SHARPNESS = {3: 30.0, 4: 10.0, 5: 300.0, 6: 2.0, 7: 100.0}  # by entry of a knot


def dynamics(knot, bend):
    s, d, heading, speed, acceleration, curvature, jerk, rate = ca.vertsplit(knot)
    faster = speed + DT * acceleration + DT**2 / 2 * jerk
    length = DT * (speed + faster) / 2
    turn = length * (curvature + DT * rate / 2 - bend * ca.cos(heading) / (1 - bend * d))
    return ca.vertcat(
        s + length * ca.cos(heading + turn / 2) / (1 - bend * d),
        d + length * ca.sin(heading + turn / 2),
        heading + turn,
        faster,
        acceleration + DT * jerk,
        curvature + DT * rate,
    )


def barrier(x):
    inside, beyond = ca.fmin(ca.fmax(x, 0), 3), ca.fmax(x - 3, 0)
    return 0.2 * (ca.exp(inside) - 1 - inside + (np.exp(3) - 1) * beyond + np.exp(3) / 2 * beyond**2)


def cost(task: Task, knot, desired, weights, road, ellipses):
    """`task` gives what is the same in every cycle; the rest may be symbols."""
    total = ca.sum1(weights * (knot - desired) ** 2) + barrier(12 * (knot[0] - road[4]))
    for i, sharpness in SHARPNESS.items():
        highest = road[3] if i == 3 else task.highest[i]
        total += barrier(sharpness * (knot[i] - highest)) + barrier(sharpness * (task.lowest[i] - knot[i]))
    for lever in task.circles:
        s, d = knot[0] + lever * ca.cos(knot[2]), knot[1] + lever * ca.sin(knot[2])
        total += barrier(12 * (d + task.radius - road[2])) + barrier(12 * (road[1] - d + task.radius))
        for j in range(0, 4 * task.ellipses.shape[1], 4):
            along, across = (s - ellipses[j]) / ellipses[j + 2], (d - ellipses[j + 1]) / ellipses[j + 3]
            total += barrier(12 * ellipses[j + 3] * (1 - ca.sqrt(along**2 + across**2 + 1e-9)))
    return total


class Ipopt:
    """Built once for a shape of task, by multiple shooting, and started from the same guess as CILQR."""

    def __init__(self, task: Task) -> None:
        rows = len(task.desired)
        knots, data = ca.SX.sym("knots", 8, rows), ca.SX.sym("data", 21 + task.ellipses[0].size, rows)
        total, defects = 0, []
        for k in range(rows):
            total += cost(task, knots[:, k], data[:8, k], data[8:16, k], data[16:21, k], data[21:, k])
            if k:
                defects.append(knots[:6, k] - dynamics(knots[:, k - 1], data[16, k - 1]))
        problem = {"x": ca.vec(knots), "p": ca.vec(data), "f": total, "g": ca.vertcat(*defects)}
        options = {"print_level": 0, "sb": "yes", "tol": 1e-3, "mu_init": 1e-4}
        self._solver = ca.nlpsol("reference", "ipopt", problem, {"print_time": False, "ipopt": options})

    def minimise(self, task: Task, guess: np.ndarray) -> float:
        data = np.hstack([task.desired, task.weights, task.road, task.ellipses.reshape(len(guess), -1)])
        low, high = np.full(guess.size, -np.inf), np.full(guess.size, np.inf)
        low[:6] = high[:6] = guess[0, :6]
        result = self._solver(x0=guess.ravel(), p=data.ravel(), lbx=low, ubx=high, lbg=0, ubg=0)
        assert self._solver.stats()["success"]
        return float(result["f"])
