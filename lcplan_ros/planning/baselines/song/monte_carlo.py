"""`planner.method = mc`: moves the target of an unsafe plan along the lane at random (section IV-A)."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.baselines.song import cubic
from lcplan_ros.planning.baselines.song.costs import judged
from lcplan_ros.planning.problem import Problem, Solution

MODIFICATIONS, MARGIN = 12, 15.0  # tries, and m by which each may move the target


class MonteCarlo:
    breadth = 1

    def __init__(self, config: Config) -> None:
        self._random = np.random.default_rng(config.seed)

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        """Return the first safe plan, or else the least bad."""
        problem, buffer = problems[0], config.baselines.buffer
        tried, target = judged(problem, problem.reference[None], buffer), cubic.target_of(problem.reference)
        while not tried[-1].feasible and len(tried) <= MODIFICATIONS and not out_of_time():
            length = self._random.uniform(max(target.length - MARGIN, cubic.SHORTEST), target.length + MARGIN)
            tried += judged(problem, cubic.follow(problem, target._replace(length=length))[None], buffer)
        best = min(tried, key=lambda solution: (not solution.feasible, solution.cost))
        return [dataclasses.replace(best, iterations=len(tried) - 1)]
