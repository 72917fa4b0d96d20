"""The benchmark suites, by name. Each is the `SUITE` of a module here, imported when it is used."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from lcplan_ros.support.errors import InputError, suggestion

if TYPE_CHECKING:
    from lcplan_ros.sim.suites.suite import Suite

FIRST_SEED = 1000  # seeds below it are for tuning
NAMES = (
    "noncooperative",
    "dead-end",
    "noisy",
    "varied",
    "situations",
    "hostile",
    "stress",
    "random-pair",
    "highway",
    "suburban",
    "recorded",
    "highway-env",
    "sumo",
)
BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parents[1] / "scenarios").glob("*.yaml"))}


def find_suite(name: str) -> Suite:
    if name not in NAMES:
        raise InputError(
            f"no suite is named {name!r}{suggestion(name, NAMES) or ': try ' + ', '.join(NAMES)}"
        )
    suite: Suite = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").SUITE
    return suite
