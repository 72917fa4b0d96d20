"""Turns what the search found into plans for the guard, the cheapest first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lcplan_ros.planning.cilqr.refinement import Refinement
from lcplan_ros.planning.costs import NAMES
from lcplan_ros.planning.cycle import Cycle
from lcplan_ros.planning.problem import Optimiser, Solution
from lcplan_ros.planning.search import Found
from lcplan_ros.planning.swarm.block import BLOCK, aligned
from lcplan_ros.planning.swarm.score import score
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Floats

CLOSE_CALL = 0.6  # s between two plans
TRUST = 0.5  # the share that counts of what a second forecast changes in a cost


class Proposal(NamedTuple):
    found: Found
    motion: Floats  # from the end of the frozen prefix
    costs: Mapping[str, float]
    risk: float  # the chance that it is given up
    solution: Solution | None = None  # of an optimiser that followed the particle


class Proposer:
    def __init__(self) -> None:
        self._blocks, self._refinement = aligned(BLOCK, 1), Refinement()

    def second_thoughts(self, cycle: Cycle, found: list[Found]) -> list[Found]:
        """Ask the predictor about the best plan for each lane itself, before a change and in a close call."""
        firsts = {best.seed.side: best for best in reversed(found)}.values()
        close = [best for best in found if any(best is first for first in firsts)][
            : cycle.config.swarm.finalists
        ]
        if len(close) < 2 or not cycle.scene.neighbours:
            return found
        side = found[0].seed.side
        begins = side not in (0, cycle.memory.side) and cycle.sets_off(cycle.motion_of(found[0].knots))
        if not begins and close[1].cost > close[0].cost + CLOSE_CALL:
            return found
        motions = np.array([cycle.motion_of(best.knots) for best in close])
        tasks = cycle.ask_about([best.seed for best in close], motions)
        again = [
            best._replace(cost=best.cost + TRUST * (self._score(task, best) - best.cost))
            for best, task in zip(close, tasks, strict=True)
        ]
        return sorted(again, key=lambda best: best.cost) + [
            best for best in found if all(best is not c for c in close)
        ]

    def refined(self, cycle: Cycle, found: list[Found]) -> Iterator[Proposal]:
        """Yield the winner as CILQR refines it, and then as they are: it, the runner-up, those in lane."""
        for best in found[:2] + [best for best in found[2:] if not best.seed.side]:
            if best is found[0] and (count := cycle.config.swarm.refinements):
                motion = cycle.motion_of(best.knots)
                refined, lane = self._refinement.refine(
                    self._blocks, cycle.task, cycle.world, motion, count, best.seed.side != 0
                )
                yield self._read(best, refined, lane)
                if refined is motion:
                    continue
            yield self.as_it_is(cycle, best)

    def as_it_is(self, cycle: Cycle, found: Found) -> Proposal:
        self._score(cycle.task, found)
        return self._read(found, cycle.motion_of(found.knots), 0)

    def followed(
        self,
        cycle: Cycle,
        found: list[Found],
        optimiser: Optimiser,
        has_escape: Callable[[Floats], bool],
        out_of_time: Callable[[], bool],
    ) -> Iterator[Proposal | str]:
        """Yield what an optimiser makes of the particles, or why it failed (Liu's adjusted desired path)."""
        first = self._solve(cycle, _close_calls(found, optimiser.breadth), optimiser, out_of_time)
        yield first
        if isinstance(first, Proposal):
            for best in found:  # optimising is wasted on a reference that has no escape as it stands
                if best is not first.found and has_escape(cycle.motion_of(best.knots)):
                    yield self._solve(cycle, [best], optimiser, out_of_time)

    def _solve(
        self, cycle: Cycle, found: list[Found], optimiser: Optimiser, out_of_time: Callable[[], bool]
    ) -> Proposal | str:
        problems = [cycle.problem(best.seed, cycle.motion_of(best.knots)) for best in found]
        method = cycle.config.planner.method
        try:
            solutions = optimiser.solve(problems, cycle.config, out_of_time)
        except Exception as error:  # whatever a solver does, the car keeps its escape
            return f"the {method} solver raised {type(error).__name__}: {error}"
        if not solutions:
            return f"the {method} solver found no plan in time"
        solution = solutions[0]
        best = found[problems.index(solution.problem)]
        self._score(cycle.task, best)
        return self._read(best, solution.motion, 0)._replace(costs=solution.costs, solution=solution)

    def _score(self, task: Task, found: Found) -> float:
        self._blocks["position"] = found.knots[:, :, None]
        score(self._blocks, task)
        return float(self._blocks["fitness"][0, 0])

    def _read(self, found: Found, motion: Floats, lane: int) -> Proposal:
        costs = dict(zip(NAMES, self._blocks["costs"][0, : len(NAMES), lane].tolist(), strict=True))
        return Proposal(found, motion, costs, float(self._blocks["risk"][0, lane]))


def _close_calls(found: list[Found], count: int) -> list[Found]:
    return [best for best in found[:count] if best.cost <= found[0].cost + CLOSE_CALL] or found[:1]
