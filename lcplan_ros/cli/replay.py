"""`lcplan replay`: plans through a recorded drive, without ROS."""

from __future__ import annotations

import argparse
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from lcplan_ros.cli import options


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("replay", help="plan through a recorded drive, without ROS")
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder, or a .db3 or .mcap file")
    parser.add_argument(
        "--map", type=Path, metavar="F", help="by default the bag's own, or the recorded path"
    )
    options.add_settings(parser)
    options.add_seed(parser, None, "the seed of the search")
    options.add_output(parser)
    parser.add_argument("--record", type=Path, metavar="BAG", help="write the plans here, not to DIR/plans")
    options.add_topics(parser)


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.bridges.bags.replay import Job, replay
    from lcplan_ros.report.page import write_report
    from lcplan_ros.support.files import check_not_input

    options.check_out(args.out)
    settings = options.settings(args) | ({} if args.seed is None else {"seed": args.seed})
    record = args.record or (args.out / "plans" if args.out else None)
    job = Job(args.bag, args.map, settings, options.topics(args), record, explain=args.out is not None)
    inputs = [*job.inputs, args.config]
    if record:
        check_not_input(record, inputs)
    with closing(_Console()) as console:
        summary, log = replay(job, console.warn, console.progress)
    if args.out:
        write_report(args.out, summary, log, inputs)
    options.print_summary(args, summary if args.json else {**summary, "warnings": len(summary["warnings"])})
    options.point_to_report(args)
    return 0


class _Console:
    """Warnings and a progress bar, on standard error."""

    def __init__(self) -> None:
        self._bar: Any = None

    def progress(self, done: int, total: int) -> None:
        if self._bar is None:  # only now: the kernels may have been compiled first
            from tqdm import tqdm

            interval = 0.2 if sys.stderr.isatty() else 10.0
            self._bar = tqdm(total=total, unit=" messages", delay=1.0, mininterval=interval)
        self._bar.update(done - self._bar.n)

    def warn(self, text: str) -> None:
        if self._bar is not None and sys.stderr.isatty():
            self._bar.clear()
        options.warn(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
