"""The swarm's iteration: score, remember the best, move (Ochs, eqs. 2 and 3)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.baselines.ochs.costs import score
from lcplan_ros.planning.baselines.ochs.particles import CURVATURE, LENGTH, POINTS, STEP, Pulls, Task, uniform
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.planning.swarm.engine import elect, remember
from lcplan_ros.world.arrays import Floats32, Record, Records
from lcplan_ros.world.single import f32


@inline
def move(block: Record, leader: Floats32, motion: Pulls, seed: NDArray[np.uint64]) -> None:
    """One pair of random numbers serves all points of a control, so that particles stay smooth."""
    for control in range(2):
        for p in range(LANES):
            block.pull[2 * control, p] = motion.own_pull * uniform(seed)
            block.pull[2 * control + 1, p] = motion.swarm_pull * uniform(seed)
        for k in range(1, POINTS):
            lead = leader[control, k]
            for p in range(LANES):
                here = block.position[control, k, p]
                velocity = motion.inertia * block.velocity[control, k, p]
                velocity += block.pull[2 * control, p] * (block.best[control, k, p] - here)
                velocity += block.pull[2 * control + 1, p] * (lead - here)
                block.velocity[control, k, p], block.position[control, k, p] = velocity, here + velocity


@inline
def diversity(blocks: Records, leader: Floats32) -> float:
    """Return the particles' mean distance from the leader, in m/s along and across."""
    total = f32(0.0)
    for b in range(len(blocks)):
        block = blocks[b]
        for k in range(4, POINTS, 5):
            length, curvature = leader[LENGTH, k], leader[CURVATURE, k]
            lever = (length + STEP) ** 2 / STEP
            for p in range(LANES):
                total += abs(block.position[LENGTH, k, p] - length) + lever * abs(
                    block.position[CURVATURE, k, p] - curvature
                )
    return float(total / (len(blocks) * LANES * (POINTS // 5) * STEP))


@kernel
def iterate(
    blocks: Records,
    task: Task,
    motion: Pulls,
    count: int,
    least_diversity: float,
    leader: Floats32,
    seed: NDArray[np.uint64],
) -> tuple[int, int]:
    """Run up to `count` iterations. Return how many ran, and the best particle."""
    champion = 0
    for iteration in range(count):
        for b in range(len(blocks)):
            score(blocks[b], task)
            remember(blocks[b])
        champion = elect(blocks, leader)
        for b in range(len(blocks)):
            move(blocks[b], leader, motion, seed)
        if diversity(blocks, leader) < least_diversity:
            return iteration + 1, champion
    return count, champion
