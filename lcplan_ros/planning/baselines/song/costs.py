"""Song's seven costs (eq. 4) and three-circle distance (eq. 5)."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.problem import (
    AT_D,
    AT_S,
    HALF_LENGTH,
    HALF_WIDTH,
    LEFT_EDGE,
    RIGHT_EDGE,
    Problem,
    Solution,
)
from lcplan_ros.world.arrays import Floats, Floats32
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import station
from lcplan_ros.world.vehicle import DT, STEPS, D, S, State, centre_of, load

COSTS = ("reference", "heading", "collision", "acceleration", "jerk", "steering", "lane_alignment")
REFERENCE, HEADING, COLLISION, ACCELERATION, JERK, STEERING, LANE_ALIGNMENT = range(7)
WEIGHTS = np.array([1.0, 10.0, 1e4, 0.02, 0.002, 0.5, 100.0])  # the paper gives none
ALIGNED = 0.3  # m across the road from the reference's end, within which a plan has made its change
OFF_ROAD = 100.0  # m of misalignment that leaving the driving area counts as, and again each metre of it


def costs_of(problem: Problem, motions: Floats, obstacles: Floats, buffer: float) -> Floats:
    """Return (motions, COSTS), weighted. Each motion is held against its own forecast of the obstacles."""
    costs = np.zeros((len(motions), len(COSTS)))
    _score(problem.world.body, problem.area, problem.reference, motions, obstacles, float(buffer), costs)
    return costs * WEIGHTS


def is_feasible(costs: Floats) -> bool:
    return bool(costs[COLLISION] == 0.0 and costs[LANE_ALIGNMENT] < OFF_ROAD * WEIGHTS[LANE_ALIGNMENT])


def arrives(solution: Solution) -> bool:
    """Say whether a solution is safe and ends where its reference does, across the road."""
    miss = abs(solution.motion[-1, D] - solution.problem.reference[-1, D])
    return solution.feasible and bool(miss < ALIGNED)


def best_of(solutions: list[Solution]) -> Solution:
    """Return the cheapest that arrives, or else that is safe, or else of all."""
    return min(solutions, key=lambda solution: (not solution.feasible, not arrives(solution), solution.cost))


def judged(problem: Problem, motions: Floats, buffer: float) -> list[Solution]:
    """Return motions as solutions, having asked the predictor how the others answer each."""
    return [
        Solution(
            problem, motion, is_feasible(row), float(row.sum()), dict(zip(COSTS, row.tolist(), strict=True))
        )
        for motion, row in zip(
            motions, costs_of(problem, motions, problem.react(motions), buffer), strict=True
        )
    ]


@inline
def distance(body: Body, state: State, box: Floats) -> float:
    """Return the least distance between the ego's three circles and a box's."""
    s, d = centre_of(body, state)
    own, theirs = max(body.half_length - body.half_width, 0.0), max(box[HALF_LENGTH] - box[HALF_WIDTH], 0.0)
    along, across = own * math.cos(state.heading), own * math.sin(state.heading)
    least = math.inf
    for p in (-1.0, 0.0, 1.0):
        for q in (-1.0, 0.0, 1.0):
            least = min(
                least, (s + p * along - box[AT_S] - q * theirs) ** 2 + (d + p * across - box[AT_D]) ** 2
            )
    return math.sqrt(least) - body.half_width - box[HALF_WIDTH]


@inline
def _difference(motion: Floats, k: int, order: int) -> float:
    """Return the squared size of the second or third finite difference of the position."""
    total = 0.0
    for axis in (S, D):
        at = motion[k : k + 4, axis]
        change = at[2] - 2.0 * at[1] + at[0] if order == 2 else at[3] - 3.0 * (at[2] - at[1]) - at[0]
        total += (change / DT**order) ** 2
    return total


@inline
def _outside(body: Body, area: Floats32, state: State) -> float:
    s, d = centre_of(body, state)
    edges = area[station(len(area), s)]
    half = body.half_width + (body.half_length - body.half_width) * abs(math.sin(state.heading))
    return max(edges[RIGHT_EDGE] - d, d - edges[LEFT_EDGE]) + half


@kernel
def _score(
    body: Body,
    area: Floats32,
    reference: Floats,
    motions: Floats,
    obstacles: Floats,
    buffer: float,
    costs: Floats,
) -> None:
    for i in range(len(motions)):
        motion, cost = motions[i], costs[i]
        intrusion = outside = 0.0
        for k in range(1, STEPS + 1):
            now, wanted = load(motion, k), load(reference, k)
            cost[REFERENCE] += (now.s - wanted.s) ** 2 + (now.d - wanted.d) ** 2
            cost[HEADING] += (now.heading - wanted.heading) ** 2
            cost[STEERING] += math.atan(body.wheelbase * now.curvature) ** 2
            if k + 2 <= STEPS:
                cost[ACCELERATION] += _difference(motion, k - 1, 2)
                cost[JERK] += _difference(motion, k - 1, 3)
            outside = max(outside, _outside(body, area, now))
            for boxes in obstacles[i]:
                intrusion = max(intrusion, buffer - distance(body, now, boxes[k]))
        # The paper's penalties are steps. With the depth added, a swarm that is all invalid still has a lead.
        cost[COLLISION] = 1.0 + intrusion if intrusion > 0.0 else 0.0
        cost[LANE_ALIGNMENT] = abs(motion[STEPS, D] - reference[STEPS, D])
        if outside > 0.0:
            cost[LANE_ALIGNMENT] += OFF_ROAD * (1.0 + outside)
