"""`planner.method = mpc`: fills the program for each cycle, and solves it from the last solution."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning import problem as area
from lcplan_ros.planning.baselines.driving import drive, most_jerk, road_at, state_limits
from lcplan_ros.planning.baselines.mpc import program as rows
from lcplan_ros.planning.baselines.mpc.program import KNOTS, SLOTS, SPANS
from lcplan_ros.planning.problem import Problem, Solution
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.vehicle import ACCELERATION, CURVATURE, DT, HEADING, SPEED, STEPS, D, S

FAR = 20.0  # m; a slot with no obstacle holds a box this far aside
TOLERATED = 0.01  # m of slack in a plan that still counts as feasible
RELEASE = 1.5  # 1/s for each root of a m/s: see `_start`
IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-2, "constr_viol_tol": 1e-3, "compl_inf_tol": 1e-2}
WARM = {"mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3, "bound_mult_init_method": "mu-based"}


class _Deadline(ca.Callback):
    """Ipopt calls this after each iteration, and gives up when it answers 1."""

    def __init__(self) -> None:
        super().__init__()
        self.passed: Callable[[], bool] = lambda: False
        self.construct("deadline", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, _: Any) -> list[int]:
        return [int(self.passed())]


class Mpc:
    breadth = 1

    def __init__(self, config: Config) -> None:
        program, self._costs = rows.formulate(config.vehicle.body)
        self._deadline = _Deadline()
        options = {
            "ipopt": {**IPOPT, **WARM, "max_iter": config.baselines.mpc_iterations},
            "iteration_callback": self._deadline,
            "print_time": False,
            "calc_lam_p": False,
        }
        self._solver = ca.nlpsol("mpc", "ipopt", program, options)
        self._last: Solution | None = None

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        problem, guess = problems[0], self._guess(problems[0])
        given = _parameters(problem, guess)
        start = np.zeros((len(SPANS), rows.VARIABLES))
        start[:, rows.STATE] = guess[1:]
        start[:, rows.DUALS] = _duals(problem.world.body, guess[1:], given[1:, rows.BOXES])
        self._deadline.passed = out_of_time
        found = self._solver(x0=start.ravel(), p=given.ravel(), **_bounds(problem, given))
        statistics, self._last = self._solver.stats(), None
        if not statistics["success"]:
            return []
        solved = found["x"].full().reshape(start.shape)
        states = np.concatenate([given[:1, rows.WANTED], solved[:, rows.STATE]])
        inputs = (np.interp(np.arange(STEPS + 1), KNOTS, states[:, i]) for i in (ACCELERATION, CURVATURE))
        costs = self._costs(found["x"], given.ravel()).full().ravel().tolist()
        self._last = Solution(
            problem,
            drive(problem, *inputs),
            feasible=bool(solved[:, rows.SLACK].max() < TOLERATED),
            cost=sum(costs),
            costs=dict(zip(rows.COSTS, costs, strict=True)),
            iterations=statistics["iter_count"],
        )
        return [self._last]

    def _guess(self, problem: Problem) -> Floats:
        """Return the states at the knots: the reference, moved as the last solution was from its own."""
        guess, last = problem.reference[KNOTS], self._last
        if last and last.problem.key == problem.key and 0.0 <= problem.time - last.problem.time < 0.5:
            later = np.minimum(KNOTS + round((problem.time - last.problem.time) / DT), STEPS)
            moved = (last.motion - last.problem.reference)[later]
            guess = guess + moved - moved[0]
        return guess


def _parameters(problem: Problem, guess: Floats) -> Floats:
    given, body = np.empty((len(KNOTS), rows.PARAMETERS)), problem.world.body
    wanted = problem.reference[KNOTS]
    given[:, rows.WANTED] = wanted
    given[0, ACCELERATION] = _start(wanted[0])
    road = road_at(problem, wanted[:, S])
    given[:, rows.BEND] = road[:, area.BEND]
    given[:, rows.RIGHT], given[:, rows.LEFT] = road[:, area.RIGHT_EDGE], road[:, area.LEFT_EDGE]
    centres = _centres(body, guess)
    nothing = np.tile(np.column_stack([centres + (0.0, FAR), np.ones_like(centres)]), (SLOTS, 1, 1))
    boxes = np.concatenate([problem.obstacles[:, KNOTS], nothing])
    gaps = (np.abs(boxes[..., :2] - centres) - boxes[..., 2:] - (body.half_length, body.half_width)).max(
        axis=2
    )
    nearest = np.take_along_axis(boxes, gaps.argsort(axis=0, kind="stable")[:SLOTS, :, None], axis=0)
    given[:, rows.BOXES] = nearest.transpose(1, 0, 2).reshape(len(KNOTS), -1)
    return given


def _start(first: Floats) -> float:
    """Return the first acceleration. Brakes let go at rest by themselves, which this model cannot."""
    return max(float(first[ACCELERATION]), -RELEASE * math.sqrt(first[SPEED]), -first[SPEED] / SPANS[0])


def _centres(body: Body, states: Floats) -> Floats:
    heading = states[:, HEADING]
    return states[:, [S, D]] + body.rear_axle * np.column_stack([np.cos(heading), np.sin(heading)])


def _duals(body: Body, states: Floats, boxes: Floats) -> Floats:
    """Return duals that are nearly optimal for given states: those of an ego along the lane."""
    boxes = boxes.reshape(len(states), SLOTS, 4)
    offset = _centres(body, states)[:, None] - boxes[..., :2]
    gaps = np.abs(offset) - boxes[..., 2:] - (body.half_length, body.half_width)
    normal = np.copysign(np.maximum(gaps, 0.0) + 1e-6 * (gaps == gaps.max(axis=2, keepdims=True)), offset)
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    turned = -(normal[..., 0] + 1j * normal[..., 1]) * np.exp(-1j * states[:, HEADING, None])
    own = np.stack([turned.real, turned.imag], axis=2)
    return np.maximum(np.concatenate([own, -own, normal, -normal], axis=2), 0.0).reshape(len(states), -1)


def _bounds(problem: Problem, given: Floats) -> dict[str, Floats]:
    """Eq. 18. No limit is tighter than what the reference itself needs, as in an emergency."""
    world, body, wanted = problem.world, problem.world.body, given[1:, rows.WANTED]
    low, high = np.zeros((len(SPANS), rows.VARIABLES)), np.full((len(SPANS), rows.VARIABLES), np.inf)
    low[:, rows.STATE] = (-np.inf, -np.inf, -1.2, -1e-3, -body.max_braking, -body.max_curvature)
    high[:, SPEED], high[:, S] = state_limits(problem, wanted[:, S], wanted[:, SPEED])
    high[:, HEADING], high[:, CURVATURE] = 1.2, body.max_curvature
    high[:, ACCELERATION] = max(world.manners.acceleration, given[:, ACCELERATION].max())
    least, most = np.zeros((2, len(SPANS), rows.CONSTRAINTS))
    jerk = most_jerk(problem)
    least[:, rows.JERK], most[:, rows.JERK] = -jerk, jerk
    least[:, rows.STEERING_RATE], most[:, rows.STEERING_RATE] = (
        -body.max_curvature_rate,
        body.max_curvature_rate,
    )
    most[:, rows.ON_ROAD] = most[:, rows.DISTANCES] = np.inf
    least[:, rows.DISTANCES] = world.rules.margin
    return {"lbx": low.ravel(), "ubx": high.ravel(), "lbg": least.ravel(), "ubg": most.ravel()}
