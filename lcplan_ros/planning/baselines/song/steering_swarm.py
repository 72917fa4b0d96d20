"""`planner.method = pso_steering`: Algorithms 1 and 2, on the engine of planning/baselines/ochs.

A particle is a steering sequence, kept as curvatures. The speeds are planned between the searches.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.config import BaselineConfig, Config
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning.baselines.driving import keep_pace
from lcplan_ros.planning.baselines.ochs.engine import move
from lcplan_ros.planning.baselines.ochs.particles import BLOCK, CURVATURE, POINTS, STRIDE, Pulls
from lcplan_ros.planning.baselines.song import cubic
from lcplan_ros.planning.baselines.song.costs import COLLISION, WEIGHTS, arrives, best_of, costs_of, judged
from lcplan_ros.planning.baselines.song.pacing import paced
from lcplan_ros.planning.problem import Problem, Solution
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.planning.swarm.engine import elect, remember
from lcplan_ros.world import vehicle
from lcplan_ros.world.arrays import Floats, Floats32, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.single import f32
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import STEPS, advance, load, store

FIRST_INERTIA, LAST_INERTIA, PULL = 0.9, 0.4, 1.5
BOOST = 0.5  # a colliding particle is faster by this share, and by as much again for each metre of depth
SPARE = 0.05  # m; the best particle hugs the buffer, and the forecast shifts when it is asked about again
SWERVE, CRAWL = 1.5, 3.0  # m/s² of random steering, as it would be at no less than this m/s
# Random steering is a sum of these waves, so that it is smooth and ends on the reference's heading.
_PHASES = np.pi * np.outer([2, 4, 6], np.linspace(0.0, 1.0, POINTS))
WAVES = np.concatenate([np.sin(_PHASES) / [[3.0], [2.0], [2.0]], np.cos(_PHASES) / 2.0])


class SteeringSwarm:
    breadth = 1

    def __init__(self, config: Config) -> None:
        self._random = np.random.default_rng(config.seed)
        self._seed = self._random.integers(2**63, size=1).astype(np.uint64)

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        """Search, smooth and plan the speeds. Until a safe plan arrives, that is the next reference."""
        problem, settings = problems[0], config.baselines
        guide, found, iterations = problem, [], 0
        for _ in range(settings.rounds):
            blocks, ran = self._search(guide, settings, out_of_time)
            bests = _motions(guide, blocks, "best", settings.particles)
            fitness = blocks["best_fitness"].ravel()[: settings.particles]
            searched = bests[fitness.argmin()]
            # The path leads to the target even if the swarm stayed out, or no speed would be seen to help.
            path = cubic.fit(searched, float(problem.reference[-1, vehicle.D]))
            smoothed, iterations = paced(problem, path, settings.buffer), iterations + ran
            found += [*judged(problem, searched[None], settings.buffer), smoothed]
            best, guide = best_of(found), dataclasses.replace(problem, reference=smoothed.motion)
            if arrives(best) or out_of_time():
                break
        valid = int(np.count_nonzero(fitness < WEIGHTS[COLLISION]))
        return [
            dataclasses.replace(best, iterations=iterations, valid_particles=valid, particles=lambda: bests)
        ]

    def _search(
        self, problem: Problem, settings: BaselineConfig, out_of_time: Callable[[], bool]
    ) -> tuple[Records, int]:
        count, leader = settings.particles, np.zeros((2, POINTS), np.float32)
        blocks = self._populate(problem.reference, count)
        for iteration, inertia in enumerate(np.linspace(FIRST_INERTIA, LAST_INERTIA, settings.iterations)):
            motions = _motions(problem, blocks, "position", count)
            if iteration % settings.ask_every == 0:
                obstacles = problem.react(motions)
            costs = costs_of(problem, motions, obstacles, settings.buffer + SPARE)
            boosts = 1.0 + BOOST * np.minimum(costs[:, COLLISION] / WEIGHTS[COLLISION], 2.0)
            _step(
                blocks,
                costs.sum(axis=1),
                boosts,
                leader,
                Pulls(f32(inertia), f32(PULL), f32(PULL)),
                self._seed,
            )
            if out_of_time():
                break
        return blocks, iteration + 1

    def _populate(self, around: Floats, count: int) -> Records:
        """Scatter particles uniformly about a motion's steering. The first starts on it."""
        blocks = np.zeros(-(-count // LANES), BLOCK)
        points = around[::STRIDE]
        scale = SWERVE / (points[:, vehicle.SPEED].mean() ** 2 + CRAWL**2)
        draws = self._random.uniform(-scale, scale, (2, len(blocks), LANES, len(WAVES))) @ WAVES
        draws[0, 0, 0] = 0.0
        blocks["position"][:, CURVATURE] = (points[:, vehicle.CURVATURE] + draws[0]).transpose(0, 2, 1)
        blocks["velocity"][:, CURVATURE] = 0.5 * draws[1].transpose(0, 2, 1)
        blocks["fitness"] = blocks["best_fitness"] = np.inf  # where a block has no particle, for good
        return blocks


def _motions(problem: Problem, blocks: Records, field: str, count: int) -> Floats:
    steering = np.ascontiguousarray(
        blocks[field][:, CURVATURE].transpose(0, 2, 1).reshape(-1, POINTS)[:count]
    )
    motions = np.empty((count, STEPS + 1, 6))
    _propagate(problem.world.corridor.line, problem.world.body, problem.reference, steering, motions)
    return motions


@kernel
def _propagate(line: Floats, body: Body, reference: Floats, steering: Floats32, motions: Floats) -> None:
    for i in range(len(motions)):
        now = load(reference, 0)
        store(motions[i], 0, now)
        for row in range(1, STEPS + 1):
            # Between two points a particle is as far from the reference as at them, on average.
            low, high = row // STRIDE, (row + 1) // STRIDE
            offset = steering[i, high] - reference[high * STRIDE, vehicle.CURVATURE]
            if low:
                offset += steering[i, low] - reference[low * STRIDE, vehicle.CURVATURE]
            curvature = limit_steering(body, now, reference[row, vehicle.CURVATURE] + 0.5 * offset)
            now = advance(line, now, keep_pace(reference, row, now), curvature)
            store(motions[i], row, now)


@kernel
def _step(
    blocks: Records,
    fitness: Floats,
    boosts: Floats,
    leader: Floats32,
    motion: Pulls,
    seed: NDArray[np.uint64],
) -> None:
    """Eqs. 2 and 3, with each particle's new velocity multiplied by its boost."""
    for i in range(len(fitness)):
        blocks[i // LANES].fitness[i % LANES] = fitness[i]
    for b in range(len(blocks)):
        remember(blocks[b])
    elect(blocks, leader)
    for b in range(len(blocks)):
        move(blocks[b], leader, motion, seed)
    for i in range(len(boosts)):
        block, p = blocks[i // LANES], i % LANES
        for k in range(1, POINTS):
            extra = (boosts[i] - 1.0) * block.velocity[CURVATURE, k, p]
            block.velocity[CURVATURE, k, p] += extra
            block.position[CURVATURE, k, p] += extra
