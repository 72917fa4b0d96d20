"""`planner.method = hybrid`: the swarm finds the way through, and CILQR makes it smooth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.baselines.ochs.optimiser import Swarm, boxes_by_point, motion_of, task_for
from lcplan_ros.planning.cilqr.optimiser import refine
from lcplan_ros.planning.problem import Problem, Solution

FINALISTS = 2


class Hybrid:
    def __init__(self, config: Config) -> None:
        self._swarm = Swarm(config)
        self.breadth = self._swarm.breadth

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        winner = self._swarm.solve(problems, config, out_of_time)[0]
        reacting, winner = self._second_thoughts(winner, config)
        refined = refine(reacting, config, winner.motion)
        if winner.feasible and not refined.feasible:  # its ellipses do not fit where the rectangles do
            return [winner]
        return [replace(winner, motion=refined.motion)]

    def _second_thoughts(self, winner: Solution, config: Config) -> tuple[Problem, Solution]:
        """Ask how the neighbours react to the best particles themselves, and choose among those again."""
        problem = winner.problem
        if not len(problem.tracks):
            return problem, winner
        swarm = self._swarm.sub_swarms[problem.key]
        finalists = swarm.best(FINALISTS)
        reactions = problem.react(np.array([motion_of(problem, controls) for controls in finalists]))
        task = task_for(problem, config)
        tasks = [task._replace(obstacles=boxes_by_point(boxes)) for boxes in reactions]
        best = int(np.argmin([swarm.fitness(*pair) for pair in zip(tasks, finalists, strict=True)]))
        chosen = swarm.solution(problem, tasks[best], finalists[best], winner.iterations)
        return replace(problem, obstacles=reactions[best]), chosen
