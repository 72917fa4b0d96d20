"""Answers a launch file's question, as a process of its own: JSON in, and a last line of JSON out."""

from __future__ import annotations

import argparse
import dataclasses
import json
import os
import sys
from collections.abc import Mapping
from typing import Any


def answer(question: str, given: Mapping[str, str], more: Mapping[str, Any]) -> Any:
    from lcplan_ros.cli import options
    from lcplan_ros.nodes import processes

    settings = options.settings(argparse.Namespace(config=given["config"] or None, set=given["set"].split()))
    if question == "settings":
        return settings
    if question == "role":
        return processes.config_of(settings).carla.role
    if question == "stack":
        table = processes.stack(settings, map_file=given["map"], namespace=given["namespace"], **more)
    else:
        from lcplan_ros.sim.suites import FIRST_SEED

        seed = processes.config_of({"seed": given["seed"] or FIRST_SEED}).seed
        places = {name: given[name] for name in ("namespace", "out", "record")}
        table = processes.simulation(given["scenario"], seed, settings, **places)
    return [dataclasses.asdict(process) for process in table]


def main() -> None:
    from lcplan_ros.cli.options import showing_warnings
    from lcplan_ros.support.errors import InputError

    try:
        with showing_warnings():
            reply = [answer(*json.load(sys.stdin)), ""]
    except (InputError, OSError) as error:
        reply = [None, str(error)]
    print("\n" + json.dumps(reply))


if __name__ == "__main__":
    sys.path[0] = os.path.dirname(
        os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    )  # as start.py does
    main()
