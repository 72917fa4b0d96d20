"""Finds what a name stands for: a suite's episode, a built-in scenario, or a file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcplan_ros.sim import suites
from lcplan_ros.sim.outside.commonroad import CommonRoadWorld
from lcplan_ros.sim.scenario_file import load_scenario
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites.suite import Trial
from lcplan_ros.sim.world import World
from lcplan_ros.support.errors import InputError, suggestion


def open_world(
    name: str,
    seed: int = suites.FIRST_SEED,
    settings: Mapping[str, Any] | None = None,
    data: Path | None = None,
) -> World:
    """Return the world at its start. `settings` are the user's, by dotted name."""
    if name in suites.NAMES:
        make = suites.find_suite(name).world
        if make is None:
            raise InputError(f"{name} has no drive to run; use `lcplan bench {name}`")
        return make(Trial(name, seed, settings or {}, data))
    path = suites.BUILT_IN.get(name, Path(name))
    if not path.exists():
        hint = suggestion(name, [*suites.NAMES, *suites.BUILT_IN])
        raise InputError(f"{name}: no such file or built-in scenario{hint}")
    if path.suffix.lower() == ".xml":
        return CommonRoadWorld(path, settings, seed)
    return ScenarioWorld(load_scenario(path, seed), settings)
