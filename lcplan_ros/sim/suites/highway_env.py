"""highway-env at two densities, beside its own driver, and a forced merge."""

from __future__ import annotations

from lcplan_ros.sim.outside.highway_env import CASES, HighwayEnvWorld, own_ego
from lcplan_ros.sim.suites.suite import Result, Suite, Trial


def _world(trial: Trial) -> HighwayEnvWorld:
    return HighwayEnvWorld(CASES[trial.seed % len(CASES)], trial.seed, trial.settings)


def _baseline(trial: Trial) -> Result:
    case = CASES[trial.seed % len(CASES)]
    return {} if case == "forced merge" else own_ego(case, trial.seed)


SUITE = Suite(102, _world, _baseline)
