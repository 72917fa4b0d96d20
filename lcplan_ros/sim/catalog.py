"""Finds what a name stands for: a suite's episode, a built-in scenario, a scenario file or a map."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcplan_ros.maps.road import FORMATS
from lcplan_ros.sim import suites
from lcplan_ros.sim.outside.commonroad import CommonRoadWorld, NoProblem
from lcplan_ros.sim.scenario import Layout, Scenario
from lcplan_ros.sim.scenario_file import load_scenario
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites.suite import Trial
from lcplan_ros.sim.world import World
from lcplan_ros.support.errors import InputError, suggestion
from lcplan_ros.support.files import read_yaml

MAP_DRIVE, SLOWEST_DRIVE = 500.0, 2.5  # m at most, and the mean m/s that is allowed for them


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
    kind = FORMATS.get(path.suffix.lower(), "lanes file")
    if kind == "CommonRoad":
        with contextlib.suppress(NoProblem):  # then it is a map like any other
            return CommonRoadWorld(path, settings, seed)
    if kind != "lanes file" or _is_lanes_file(path):
        return ScenarioWorld(_alone_on(path, seed), settings)
    return ScenarioWorld(load_scenario(path, seed), settings)


def _is_lanes_file(path: Path) -> bool:
    content = read_yaml(path)
    return isinstance(content, dict) and "lanes" in content and "road" not in content


def _alone_on(path: Path, seed: int) -> Scenario:
    """Return a drive from a map's best start, with no traffic."""
    road = Layout(map=str(path), length=MAP_DRIVE)
    return Scenario(
        path.stem, MAP_DRIVE / SLOWEST_DRIVE, road=road, source=str(path), seed=seed, to_the_end=True
    )
