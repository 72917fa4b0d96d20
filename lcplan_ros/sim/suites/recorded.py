"""The user's CommonRoad recordings, one episode for each file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from lcplan_ros.sim.outside.commonroad import CommonRoadWorld
from lcplan_ros.sim.suites.suite import Result, Suite, Trial
from lcplan_ros.support.errors import InputError


def clips(data: Path | None) -> list[Path]:
    """Return the recordings in a folder, or else in its `us101` folder."""
    if data is None:
        raise InputError("recorded traffic needs --data DIR, a folder of CommonRoad XML files")
    for folder in (data, data / "us101"):
        if found := sorted(p for p in folder.glob("*") if p.suffix.lower() == ".xml" and p.name[0] != "."):
            return found
    raise InputError(f"{data}: holds no CommonRoad XML file")


def _world(trial: Trial) -> CommonRoadWorld:
    found = clips(trial.data)
    return CommonRoadWorld(found[trial.seed % len(found)], trial.settings, trial.seed)


def _figures(results: Sequence[Result]) -> Result:
    changes = [result["merged"] for result in results if result.get("merged") is not None]
    return {"changes_needed": len(changes), "goal_lane_reached": sum(changes)}


SUITE = Suite(0, _world, figures=_figures, count=lambda data: len(clips(data)))
