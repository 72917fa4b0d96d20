"""The optimisers that `planner.method` can name. Each is imported only when it is chosen."""

from __future__ import annotations

import importlib

from lcplan_ros.config import Config
from lcplan_ros.planning.problem import Optimiser

METHODS = {  # the module below lcplan_ros.planning, and the class, which takes a Config
    "pso": ("baselines.ochs.optimiser", "Swarm"),
    "pso_steering": ("baselines.song.steering_swarm", "SteeringSwarm"),
    "mc": ("baselines.song.monte_carlo", "MonteCarlo"),
    "mpc": ("baselines.mpc.optimiser", "Mpc"),
    "cilqr": ("cilqr.optimiser", "Cilqr"),
}


def make_optimiser(config: Config) -> Optimiser | None:
    """Return the method's optimiser. `hybrid` has none: the search's own winner is refined and driven."""
    if config.planner.method not in METHODS:
        return None
    module, name = METHODS[config.planner.method]
    optimiser: Optimiser = getattr(importlib.import_module(f"lcplan_ros.planning.{module}"), name)(config)
    return optimiser
