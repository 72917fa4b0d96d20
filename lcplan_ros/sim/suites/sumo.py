"""SUMO's traffic at a congested lane drop and an on-ramp."""

from __future__ import annotations

from lcplan_ros.sim.outside.sumo import SumoWorld
from lcplan_ros.sim.outside.sumo_network import SITES
from lcplan_ros.sim.suites.suite import Suite, Trial


def _world(trial: Trial) -> SumoWorld:
    return SumoWorld(SITES[trial.seed % len(SITES)], trial.seed, trial.settings)


SUITE = Suite(100, _world)
