"""The costs, one file for each family. The car's conduct is the minimum of their sum."""

from __future__ import annotations

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.costs import comfort, lanes, progress, room, term
from lcplan_ros.world.arrays import Floats32

FAMILIES = comfort, lanes, progress, room  # importing one declares its costs
NAMES = tuple(cost.name for cost in term.COSTS)
add_running, add_final = term.adder(term.COSTS, False), term.adder(term.COSTS, True)


def weights_for(config: Config, pressed: bool, stake: float) -> Floats32:
    """Return what each cost's measure is multiplied by.

    `pressed` says that a change must be made. Otherwise `stake` is what a second costs without one.
    """
    style, weights = term.STYLES[config.style], config.weights
    factors = [
        cost.scale
        * getattr(weights, cost.name, 1.0)  # a new cost needs no setting until it is to be tuned
        * style[cost.aim]
        * (cost.pressed if pressed else 1.0 + (cost.eager - 1.0) * stake)
        for cost in term.COSTS
    ]
    return np.array(factors, np.float32)
