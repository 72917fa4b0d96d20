"""`lcplan demo`: the four nodes and the simulator as ROS 2 processes, in real time."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from lcplan_ros.cli import options

SCENARIO, SEED = "noncooperative", 1020  # a queue at 3 m/s, with gaps of one car's length


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("demo", help="merge into a dense queue, as ROS 2 processes in real time")
    parser.add_argument("scenario", nargs="?", default=SCENARIO, metavar="SCENARIO", help="as for `run`")
    options.add_settings(parser)
    options.add_seed(parser, SEED, "the episode to draw, and the seed of the search")
    options.add_output(parser)
    parser.add_argument("--record", type=Path, metavar="BAG", help="record the drive as an MCAP bag")


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.nodes.domain import private_environment
    from lcplan_ros.nodes.processes import BAD_INPUT, simulation
    from lcplan_ros.nodes.supervisor import Supervisor
    from lcplan_ros.sim.statistics import FAILURES

    options.check_out(args.out)
    environment = private_environment(os.environ)
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "{name}: {message}")
    with tempfile.TemporaryDirectory(prefix="lcplan-demo-") as scratch:
        out, record = Path(args.out or scratch), str(args.record or "")
        processes = simulation(args.scenario, args.seed, options.settings(args), out=str(out), record=record)
        domain = environment["ROS_DOMAIN_ID"]
        print(f"Starting five ROS 2 nodes on this host only, in ROS_DOMAIN_ID={domain}", file=sys.stderr)
        if status := Supervisor(processes, environment).run():
            return BAD_INPUT if status == BAD_INPUT else 1
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    options.print_summary(args, summary)
    options.point_to_report(args)
    return int(summary["outcome"] in FAILURES)
