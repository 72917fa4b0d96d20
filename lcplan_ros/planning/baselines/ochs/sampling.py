"""The first particles of a cycle (Ochs, section III-D): carried over, or drawn within the constraints."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.baselines.ochs.particles import (
    CURVATURE,
    INVALID,
    LENGTH,
    POINTS,
    STEP,
    Task,
    uniform,
)
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.world import vehicle
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.vehicle import clip

SPEED_SPREAD, OFFSET_SPREAD = 1.2, 0.5  # m/s and m around the reference, at most


@inline
def _place(
    block: Record, p: int, task: Task, k: int, speed: float, curvature: float, acceleration: float
) -> float:
    """Set point k to the nearest controls that the limits allow. Return its acceleration."""
    limits, before = task.limits, block.position[LENGTH, k - 1, p] / STEP
    jolt = 0.99 * float(limits.jerk * STEP) * (0.5 if k == 1 else 1.0)
    wanted = clip((speed - before) / STEP, -0.99 * float(limits.braking), float(limits.acceleration))
    speed = max(before + STEP * clip(wanted, acceleration - jolt, acceleration + jolt), 0.0)
    last, turn = block.position[CURVATURE, k - 1, p], 0.999 * float(limits.curvature_rate * STEP)
    most = 0.999 * float(limits.curvature)
    block.position[LENGTH, k, p] = speed * STEP
    block.position[CURVATURE, k, p] = clip(clip(curvature, last - turn, last + turn), -most, most)
    return (speed - before) / STEP


@inline
def _draw(block: Record, p: int, task: Task, size: float, seed: NDArray[np.uint64]) -> None:
    """Follow the reference at a random offset and speed, which change once along the way."""
    acceleration = task.reference[0, vehicle.ACCELERATION] * 1.0
    switch, lag = int(uniform(seed) * POINTS), 0.5 + float(uniform(seed))
    faster = aside = surplus = offset = heading = 0.0
    for k in range(1, POINTS):
        if k in (1, switch):
            faster = size * SPEED_SPREAD * (2.0 * float(uniform(seed)) - 1.0)
            aside = size * OFFSET_SPREAD * (2.0 * float(uniform(seed)) - 1.0)
        wanted = task.reference[k]
        surplus += (faster - surplus) * float(STEP) / lag * min(0.35 * k, 1.0)
        reach = max(2.5, 1.3 * lag * wanted[vehicle.SPEED])
        turn = ((aside - offset) / reach - 2.0 * heading) / reach * min(0.35 * k, 1.0)
        speed = wanted[vehicle.SPEED] + surplus * min(wanted[vehicle.SPEED], 1.0)
        acceleration = _place(block, p, task, k, speed, wanted[vehicle.CURVATURE] + turn, acceleration)
        length = block.position[LENGTH, k, p]
        heading += length * (block.position[CURVATURE, k, p] - wanted[vehicle.CURVATURE])
        offset += length * heading


@inline
def _carry(block: Record, p: int, task: Task, shift: float) -> None:
    """Start from the particle's best of the last cycle, `shift` points later."""
    acceleration = task.reference[0, vehicle.ACCELERATION] * 1.0
    for k in range(1, POINTS):
        at = min(k + shift, POINTS - 1.0001)
        i = int(at)
        length = block.best[LENGTH, i, p] + (at - i) * (
            block.best[LENGTH, i + 1, p] - block.best[LENGTH, i, p]
        )
        curvature = block.best[CURVATURE, i, p] + (at - i) * (
            block.best[CURVATURE, i + 1, p] - block.best[CURVATURE, i, p]
        )
        acceleration = _place(block, p, task, k, length / STEP, curvature, acceleration)


@kernel
def populate(
    blocks: Records, task: Task, shift: float, dropped: float, champion: int, seed: NDArray[np.uint64]
) -> None:
    """Give every particle its first position. `champion` is the last cycle's best, or -1 for a cold start."""
    for b in range(len(blocks)):
        block = blocks[b]
        for p in range(LANES):
            block.position[LENGTH, 0, p] = task.reference[0, vehicle.SPEED] * STEP
            block.position[CURVATURE, 0, p] = task.reference[0, vehicle.CURVATURE]
            index = b * LANES + p
            kept = champion >= 0 and block.best_fitness[p] < INVALID and uniform(seed) > dropped
            if index == (1 if champion == 0 else 0):
                _draw(block, p, task, 0.0, seed)  # the reference itself
            elif kept or index == champion:
                _carry(block, p, task, shift)
            else:
                _draw(block, p, task, float(uniform(seed)) ** 2, seed)
            block.best_fitness[p] = math.inf
        for control in range(2):
            for k in range(POINTS):
                for p in range(LANES):
                    block.velocity[control, k, p] = 0.0
                    block.best[control, k, p] = block.position[control, k, p]
