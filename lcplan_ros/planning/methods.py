"""The optimisers that `planner.method` can name. Each is imported only when it is chosen."""

from __future__ import annotations

import importlib
import importlib.util

from lcplan_ros.config import Config
from lcplan_ros.planning.problem import Optimiser
from lcplan_ros.support.errors import InputError

METHODS = {  # the module below lcplan_ros.planning, and the class, which takes a Config
    "pso": ("baselines.ochs.optimiser", "Swarm"),
    "pso_steering": ("baselines.song.steering_swarm", "SteeringSwarm"),
    "mc": ("baselines.song.monte_carlo", "MonteCarlo"),
    "mpc": ("baselines.mpc.optimiser", "Mpc"),
    "admm": ("baselines.admm.optimiser", "Admm"),
    "cilqr": ("baselines.liu.optimiser", "Cilqr"),
}


def make_optimiser(config: Config) -> Optimiser | None:
    """Return the method's optimiser. `hybrid` has none: the search's own winner is refined and driven."""
    if config.planner.method not in METHODS:
        return None
    if config.planner.method == "admm" and importlib.util.find_spec("torch") is None:
        raise InputError("planner.method = admm needs torch: pip install torch")
    module, name = METHODS[config.planner.method]
    optimiser: Optimiser = getattr(importlib.import_module(f"lcplan_ros.planning.{module}"), name)(config)
    return optimiser
