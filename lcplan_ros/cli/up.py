"""`lcplan up`: the nodes as `ros2 launch` would start them, for machines without it."""

from __future__ import annotations

import argparse
from typing import Any

from lcplan_ros.cli import options


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("up", help="start the nodes, until Ctrl-C")
    parser.add_argument("--map", default="", metavar="F", help="a map; without one, it comes on `opendrive`")
    parser.add_argument("--bridge", default="", choices=("carla", "autoware"), help="start this bridge too")
    parser.add_argument("--namespace", default="/lcplan", metavar="NS", help="of nodes and topics")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock; the CARLA bridge always does")
    options.add_settings(parser)


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.nodes.processes import stack
    from lcplan_ros.nodes.supervisor import Supervisor

    processes = stack(
        options.settings(args),
        map_file=args.map,
        bridge=args.bridge,
        namespace=args.namespace,
        sim_time=args.sim_time,
    )
    try:
        return Supervisor(processes).run()
    except KeyboardInterrupt:  # the way to end it
        return 0
