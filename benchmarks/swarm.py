"""The swarm beside its scalar reference: python benchmarks/swarm.py"""

import json
import re
import statistics
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import swarm_reference
from problems import dense_change

from lcplan_ros.api import Config
from lcplan_ros.planning.baselines.ochs import costs
from lcplan_ros.planning.baselines.ochs.engine import iterate
from lcplan_ros.planning.baselines.ochs.optimiser import SubSwarm, task_for
from lcplan_ros.planning.baselines.ochs.particles import Pulls, Task
from lcplan_ros.planning.baselines.ochs.sampling import populate
from lcplan_ros.world.single import f32

PARTICLES, ITERATIONS = 60, 50
CONFIG = Config().updated({"swarm.iterations": ITERATIONS, "swarm.min_diversity": 0.0})


def medians(runs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """Time the runs in turn, so that they share whatever else the machine is doing. Return ms."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(repeats + 1):
        for name, run in runs.items():
            started = time.perf_counter()
            run()
            times[name].append(1e3 * (time.perf_counter() - started))
    return {name: statistics.median(values[1:]) for name, values in times.items()}


def against_scalar(task: Task) -> dict[str, Any]:
    """Both start from the same particles. Ours moves 64, as it works in blocks of 32."""
    swarm, random, found = SubSwarm(PARTICLES, 0), np.random.default_rng(0), {}
    motion = Pulls(f32(CONFIG.swarm.inertia), f32(CONFIG.swarm.own_pull), f32(CONFIG.swarm.swarm_pull))
    populate(swarm.blocks, task, 0.0, 0.0, -1, swarm.seed)
    start = swarm.blocks.copy()
    particles = np.concatenate(start["position"].transpose(0, 3, 1, 2))[:PARTICLES].astype(
        np.float64, order="C"
    )

    def vectorised() -> None:
        swarm.blocks[:] = start
        iterate(swarm.blocks, task, motion, ITERATIONS, 0.0, swarm.leader, swarm.seed)

    def scalar() -> None:
        found["scalar"] = swarm_reference.search(particles.copy(), task, motion, ITERATIONS, random)

    ms = medians({"vectorised_ms": vectorised, "scalar_ms": scalar}, 100)
    fitness = float(swarm.blocks["best_fitness"].min())
    rescored = swarm_reference.fitness(swarm.leader.astype(np.float64), task, np.zeros(9))
    checks = {
        "fitness": fitness,
        "fitness_by_reference": rescored,
        "fitness_of_scalar_search": found["scalar"],
    }
    return {**ms, "ratio": ms["scalar_ms"] / ms["vectorised_ms"], "target": 8.0, **checks}


def vector_instructions(task: Task) -> int:
    """Count the scoring kernel's x86 arithmetic on eight or more floats at once."""
    options = {k: v for k, v in costs.score.targetoptions.items() if k != "nopython"}
    fresh = numba.njit(**options)(costs.score.py_func)  # a cached kernel does not show its code
    fresh(SubSwarm(1, 0).blocks[0], task)
    code = fresh.inspect_asm(fresh.signatures[0])
    return len(re.findall(r"\bv(?:add|sub|mul|div|max|min|fn?m(?:add|sub)\d+)ps\b.*%[yz]mm", code))


def measure() -> dict[str, Any]:
    problem = dense_change()[10]
    task = task_for(problem, CONFIG)
    return {**against_scalar(task), "vector_instructions": vector_instructions(task)}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
