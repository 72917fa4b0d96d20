"""`lcplan up`: the nodes as `ros2 launch` would start them, for machines without it."""

from __future__ import annotations

import argparse
from typing import Any

from lcplan_ros.cli import options


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("up", help="start the nodes, until Ctrl-C")
    options.add_stack(parser)


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.nodes.processes import stack
    from lcplan_ros.nodes.supervisor import Supervisor

    processes = stack(
        options.settings(args),
        map_file=args.map,
        bridge=args.bridge,
        namespace=args.namespace,
        sim_time=args.sim_time,
        replace_planning=args.replace_planning,
    )
    try:
        return Supervisor(processes).run()
    except KeyboardInterrupt:  # the way to end it
        return 0
