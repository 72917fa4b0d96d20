"""The default search on one thread and on two, within whole cycles: python benchmarks/threads.py"""

import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from problems import record

from lcplan_ros.api import Driver
from lcplan_ros.sim.catalog import open_world

SUITES, SEEDS = ("noncooperative", "dead-end", "varied"), range(4)
PAUSE = 0.002  # s between two cycles, in which the other core goes to sleep as it would in a node


def timed(driver: Driver, spent: list[float]) -> None:
    """Have a driver add the time of its search to the last of `spent`, with that of waking the threads."""

    def clocked(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = method(*arguments)
            spent[-1] += 1e3 * (time.perf_counter() - started)
            return result

        return call

    search = driver.planner._search
    search.get_ready, search.run = clocked(search.get_ready), clocked(search.run)


def compare(suite: str) -> dict[str, Any]:
    """Two drivers get the same inputs in turn, so they share whatever else the machine is doing."""
    spent: dict[int, list[float]] = {1: [], 2: []}
    same = True
    for seed in SEEDS:
        world = open_world(suite, seed)
        drivers = {n: Driver(world.road, world.config.updated({"planner.threads": n})) for n in spent}
        for threads, driver in drivers.items():
            timed(driver, spent[threads])
        for step in record(world):
            plans = []
            for threads, driver in drivers.items():
                spent[threads].append(0.0)
                plans.append((out := step.give_to(driver)).trajectory.tobytes())
                time.sleep(PAUSE * out.replanned)
            same &= plans[0] == plans[1]
    one, two = (float(np.mean([ms for ms in values if ms])) for values in spent.values())
    return {"one_thread_ms": one, "two_threads_ms": two, "ratio": one / two, "same_plans": same}


def measure() -> dict[str, Any]:
    return {suite: compare(suite) for suite in SUITES}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
