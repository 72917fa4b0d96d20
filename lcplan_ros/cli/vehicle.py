"""`lcplan vehicle`: makes a vehicle file of Autoware's."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "vehicle", help="make a vehicle file of Autoware's vehicle_info.param.yaml"
    )
    parser.add_argument("info", type=Path, metavar="VEHICLE_INFO", help="your vehicle_info.param.yaml")
    parser.add_argument(
        "--gate", type=Path, metavar="F", help="your vehicle_cmd_gate.param.yaml, if you have changed it"
    )
    parser.add_argument(
        "--model", type=Path, metavar="F", help="your simulator_model.param.yaml, for the lags and the delay"
    )
    parser.add_argument("--out", type=Path, metavar="F", help="the file to write; by default it is printed")


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.bridges.autoware_files import vehicle_file
    from lcplan_ros.support.errors import InputError
    from lcplan_ros.support.files import write_atomic

    text = vehicle_file(args.info, args.gate, args.model)
    if args.out is None:
        print(text, end="")
    elif args.out.exists():
        raise InputError(f"{args.out}: is there already, and may hold your own figures; choose another name")
    else:
        write_atomic(args.out, text, [args.info, args.gate, args.model])
    return 0
