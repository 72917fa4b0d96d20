"""CILQR beside Ipopt on the same warm problems: python benchmarks/cilqr.py"""

import json
import statistics
import time
from typing import Any

import numpy as np
from cilqr_reference import Ipopt
from problems import dense_change

from lcplan_ros.api import Config
from lcplan_ros.planning.baselines.liu.optimiser import MAX_ITERATIONS, knots_of, task_for
from lcplan_ros.planning.baselines.liu.solver import minimise

STEPS = 40


def measure() -> dict[str, Any]:
    """Follow a lane change. Each solve starts from the solution of the cycle before."""
    tasks = [task_for(problem, Config(), problem.reference[: STEPS + 1]) for problem in dense_change(30)]
    ipopt, last = Ipopt(tasks[0]), knots_of(tasks[0].desired[:, :6])
    minimise(tasks[0], last, MAX_ITERATIONS)
    ours, theirs, excess = [], [], []
    for task in tasks[1:]:
        guess = np.vstack([last[1:], last[-1:]])
        guess[0, :6] = task.desired[0, :6]
        started = time.perf_counter()
        optimum = ipopt.minimise(task, guess)
        between = time.perf_counter()
        cost, _ = minimise(task, last := guess.copy(), MAX_ITERATIONS)
        ours.append(1e3 * (time.perf_counter() - between))
        theirs.append(1e3 * (between - started))
        excess.append(cost / optimum - 1.0)
    cilqr_ms, ipopt_ms = statistics.median(ours), statistics.median(theirs)
    return {
        "cilqr_ms": cilqr_ms,
        "ipopt_ms": ipopt_ms,
        "ratio": ipopt_ms / cilqr_ms,
        "target": 40.0,
        "worst_cost_above_ipopt_percent": 100.0 * max(excess),
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
