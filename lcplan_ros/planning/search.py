"""Runs the sub-swarms of one cycle, and carries their best particles to the next."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.costs import NAMES
from lcplan_ros.planning.seeds import SOON, STOP, Seed
from lcplan_ros.planning.swarm.block import LANE, LANES, PLACE, SOONER, THIRD, new_blocks
from lcplan_ros.planning.swarm.engine import SUB_SWARM, Pulls, iterate
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.single import f32

GLANCE = 2  # iterations that every sub-swarm gets
BETWEEN_CLOCK_CHECKS = 12  # iterations of one block: about a millisecond
VALID = 0.5  # s that the envelope and contact may cost a particle which counts as valid
_BREACHES = [NAMES.index("envelope"), NAMES.index("contact")]
PROMISING = 6.0  # s from the cheapest within which one gets more
WORTH_STOPPING = 2.0  # the same for the one that stops, which has less to find


class Found(NamedTuple):
    """The best particle of a sub-swarm."""

    seed: Seed
    knots: Floats32
    cost: float


class Search:
    def __init__(self, threads: int) -> None:
        self._threads, self._pool = threads, ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._store = self._blocks = new_blocks(0, 1)
        self.iterations = 0  # of the last run, in the sub-swarm that had most
        self.forget()

    def forget(self) -> None:
        self._carried: dict[Hashable, Floats32] = {}
        self._winner: tuple[Hashable, Floats32] | None = None
        self._time, self._cycle = 0.0, 0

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
        settings, size = config.swarm, -(-config.swarm.particles // LANES)
        if self._store.shape[0] < len(seeds) or self._store.shape[1] != size:
            self._store = new_blocks(len(seeds), size)
        self._blocks, swarms = self._store[: len(seeds)], self._sub_swarms(seeds, config.seed)
        pulls = Pulls(*map(f32, (settings.inertia, settings.own_pull, settings.swarm_pull, settings.dropped)))
        done = min(GLANCE, settings.iterations)
        self._iterate(swarms, list(range(len(seeds))), task, pulls, done)
        chosen = self._promising(swarms, seeds, settings.sub_swarms)
        while chosen and done < settings.iterations and not out_of_time():
            done = min(done + max(BETWEEN_CLOCK_CHECKS // size, 1), settings.iterations)
            self._iterate(swarms, chosen, task, pulls, done)
            chosen = [i for i in chosen if swarms["iterations"][i] == done]
        self.iterations = int(swarms["iterations"].max())
        found = list(map(Found, seeds, swarms["leader"], swarms["cost"].tolist()))
        self._carried = {best.seed.key: best.knots for best in found}
        return sorted(found, key=lambda best: best.cost)

    def choose(self, found: Found) -> None:
        self._winner = found.seed.key, found.knots

    def valid_particles(self) -> int:
        """Return how many particles of the last iteration touched nothing and kept to the envelope."""
        costs = self._blocks["costs"]
        return int(np.count_nonzero(costs[:, :, _BREACHES[0]] + costs[:, :, _BREACHES[1]] < VALID))

    def particles(self, count: int) -> list[list[Floats32]]:
        """Return the knots of each sub-swarm's best particles, in the order of the seeds."""
        best = [own["best_fitness"].ravel().argsort(kind="stable")[:count] for own in self._blocks]
        return [
            [own["best"][p // LANES, :, :, p % LANES].copy() for p in order]
            for own, order in zip(self._blocks, best, strict=True)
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
        swarms = np.zeros(len(seeds), SUB_SWARM)
        swarms["seed"], swarms["carried"] = [seed.knots for seed in seeds], carried
        swarms["side"], swarms["stops"] = [seed.side for seed in seeds], [seed.key == STOP for seed in seeds]
        swarms["ahead"], swarms["behind"] = [seed.leader for seed in seeds], [seed.follower for seed in seeds]
        swarms["stream"] = [hash((random_seed, self._cycle, i)) % 2**32 for i in range(len(seeds))]
        return swarms

    def _promising(self, swarms: Records, seeds: list[Seed], count: int) -> list[int]:
        """Return the best few sub-swarms, and as many of the gaps that have not been searched before."""
        costs = swarms["cost"].tolist()
        order = sorted(range(len(seeds)), key=costs.__getitem__)
        within = [WORTH_STOPPING if seed.key == STOP else PROMISING for seed in seeds]
        best = [i for i in order[:count] if costs[i] <= costs[order[0]] + within[i]]
        new = [i for i in order if seeds[i].side and seeds[i].key not in self._carried and i not in best]
        return best + new[:count]

    def _iterate(self, swarms: Records, chosen: list[int], task: Task, pulls: Pulls, until: int) -> None:
        """Each particle has its own random numbers, so the threads have no bearing on the result."""
        own, *others = (np.array(chosen[n :: self._threads]) for n in range(min(self._threads, len(chosen))))
        pool, blocks = self._pool, self._blocks
        elsewhere = [
            pool.submit(iterate, swarms, blocks, share, task, pulls, until) for share in others if pool
        ]
        iterate(swarms, blocks, own, task, pulls, until)
        for future in elsewhere:
            future.result()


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
