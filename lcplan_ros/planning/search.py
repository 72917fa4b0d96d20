"""Runs the sub-swarms of one cycle, and carries their best particles to the next."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.kernels.crew import Crew, threads_for
from lcplan_ros.planning.seeds import SOON, STOP, Seed
from lcplan_ros.planning.swarm.block import BLOCK, FLOCK, LANE, LANES, PLACE, SOONER, THIRD, aligned
from lcplan_ros.planning.swarm.engine import SUB_SWARM, Pulls
from lcplan_ros.planning.swarm.rounds import GLANCE, Effort, Order, search
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.single import f32

BETWEEN_CLOCK_CHECKS = 16  # iterations of a sub-swarm of one block: a few milliseconds
USUAL_SEEDS = 16  # that there is room for from the start


class Found(NamedTuple):
    """The best particle of a sub-swarm."""

    seed: Seed
    knots: Floats32
    cost: float


class Search:
    def __init__(self, config: Config) -> None:
        self._own_blocks = [aligned(BLOCK, 1) for _ in range(threads_for(config.planner.threads))]
        self._make_room(USUAL_SEEDS, _blocks_of(config))
        self.iterations = 0  # of the last run, in the sub-swarm that had most
        self.forget()

    def _make_room(self, sub_swarms: int, size: int) -> None:
        self._store = self._flocks = aligned(FLOCK, sub_swarms, size)
        self._crew = Crew(search, self._own_blocks, self._store.size)

    def forget(self) -> None:
        self._carried: dict[Hashable, Floats32] = {}
        self._winner: tuple[Hashable, Floats32] | None = None
        self._time, self._cycle = 0.0, 0

    def get_ready(self) -> None:
        """Call this a little before `run`, so that the other threads are awake by then."""
        self._crew.close()  # in case the last cycle failed
        self._crew.rouse()

    def shift(self, time: float, lanes: int) -> None:
        """Move what is carried on to a new start, and to an own lane that is so many further left."""
        elapsed, self._time = time - self._time, time
        self._carried = {} if lanes else {key: _later(knots, elapsed) for key, knots in self._carried.items()}
        if self._winner is not None:
            self._winner = self._winner[0], _later(self._winner[1], elapsed)
            self._winner[1][PLACE, :SOONER] -= lanes * LANE

    def run(
        self, task: Task, seeds: list[Seed], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Found]:
        """Return each sub-swarm's best, the cheapest first. All get a glance, and the promising ones more."""
        settings, size = config.swarm, _blocks_of(config)
        if self._store.shape[0] < len(seeds) or self._store.shape[1] != size:
            self._make_room(max(len(seeds), USUAL_SEEDS), size)
        self._flocks, swarms = self._store[: len(seeds)], self._sub_swarms(seeds, config.seed)
        pulls = Pulls(*map(f32, (settings.inertia, settings.own_pull, settings.swarm_pull, settings.dropped)))
        rounds = GLANCE if out_of_time() else max(BETWEEN_CLOCK_CHECKS // size, GLANCE)
        effort = Effort(settings.iterations, settings.sub_swarms, rounds)
        order = Order(swarms, self._flocks, task, pulls, effort)
        while self._crew.lead(order) and not out_of_time():
            pass
        self._crew.close()
        self.iterations = max(swarms["iterations"].tolist())
        found = list(map(Found, seeds, swarms["leader"], swarms["cost"].tolist()))
        self._carried = {best.seed.key: best.knots for best in found}
        return sorted(found, key=lambda best: best.cost)

    def choose(self, found: Found) -> None:
        self._winner = found.seed.key, found.knots

    def valid_particles(self) -> int:
        """Return how many particles of the last iteration touched nothing and kept to the envelope."""
        return int(sum(self._flocks["valid"].ravel().tolist()))

    def particles(self, count: int) -> list[list[Floats32]]:
        """Return the knots of each sub-swarm's best particles, in the order of the seeds."""
        best = [own["best_fitness"].ravel().argsort(kind="stable")[:count] for own in self._flocks]
        return [
            [own["best"][p // LANES, :, :, p % LANES].copy() for p in order]
            for own, order in zip(self._flocks, best, strict=True)
        ]

    def _sub_swarms(self, seeds: list[Seed], random_seed: int) -> Records:
        """If the last winner's gap has gone by that name, the gaps on its side inherit it."""
        self._cycle += 1
        carried = [self._carried.get(seed.key, seed.knots) for seed in seeds]
        if self._winner is not None:
            key, knots = self._winner
            if key not in self._carried or all(seed.key != key for seed in seeds):
                side = round(float(knots[PLACE, THIRD] / LANE))
                carried = [
                    knots if seed.side == side else own for seed, own in zip(seeds, carried, strict=True)
                ]
        rows = []
        for i, (seed, knots) in enumerate(zip(seeds, carried, strict=True)):
            gap = seed.side, seed.leader, seed.follower, seed.key == STOP
            new, stream = seed.side and seed.key not in self._carried, hash((random_seed, self._cycle, i))
            rows.append((seed.knots, knots, knots, 0.0, *gap, new, stream % 2**32, 1, 0, 0))
        return np.array(rows, SUB_SWARM)


def _blocks_of(config: Config) -> int:
    return -(-config.swarm.particles // LANES)


def _later(knots: Floats32, elapsed: float) -> Floats32:
    """Return the same intent from a later start. A change that is over frees its knots for another."""
    rows = knots.tolist()
    for row in rows:
        first, second, third, sooner, later, ramp = row
        sooner, later = sooner - elapsed, later - elapsed
        if later < sooner:
            second, sooner, later = first + third - second, later, sooner
        if sooner + ramp < 0.0:
            first, sooner = second, SOON
            if later + ramp < 0.0:
                first, second, later = third, third, 2.0 * SOON
        row[:] = first, second, third, sooner, later, ramp
    return np.array(rows, np.float32)
