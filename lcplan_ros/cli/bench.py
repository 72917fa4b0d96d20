"""`lcplan bench`: many episodes of a suite, and their rates."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lcplan_ros.cli import options
from lcplan_ros.sim import suites

if TYPE_CHECKING:
    from lcplan_ros.sim.suites.suite import Result, Suite, Trial

SHOWN_FAILURES = 20


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("bench", help="run a benchmark suite")
    parser.add_argument("suite", metavar="SUITE", help=", ".join(suites.NAMES))
    parser.add_argument("--episodes", type=options.whole(1, 10**6), metavar="N", help="default: the suite's")
    options.add_settings(parser)
    options.add_seed(parser, suites.FIRST_SEED, "the first episode's seed")
    options.add_data(parser)
    options.add_output(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=options.whole(1, 1024), metavar="N", help="default: all cores")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from lcplan_ros.report.page import write_sweep_report
    from lcplan_ros.sim.suites.suite import Trial
    from lcplan_ros.sim.sweep import Journal, sweep
    from lcplan_ros.support.children import usable_cores

    suite, settings = suites.find_suite(args.suite), options.settings(args)
    options.check_out(args.out)
    count = args.episodes or (suite.count(args.data) if suite.count else suite.episodes)
    trials = [Trial(args.suite, args.seed + i, settings, args.data) for i in range(count)]
    journal = Journal(args.out, trials[0]) if args.out else None
    finished = sweep(trials, journal, args.workers or usable_cores(), args.scheduler)
    with tqdm(finished, args.suite, count, leave=False, unit="episode", mininterval=1.0) as progress:
        results = sorted(progress, key=lambda result: result["seed"])
    summary = _summary(suite, trials, results)
    if args.out:
        write_sweep_report(args.out, summary, [args.config])
    if args.json:
        options.print_summary(args, summary)
    else:
        _print(args, summary)
    return int(bool(summary["failures"]))


def _summary(suite: Suite, trials: list[Trial], results: list[Result]) -> dict[str, Any]:
    from lcplan_ros.sim import statistics

    failures = [
        {
            **{
                name: result.get(name)
                for name in ("seed", "scenario", "outcome", "contact", "wrong", "error")
            },
            "command": _command(suite, trial),
        }
        for trial, result in zip(trials, results, strict=True)
        if statistics.has_failed(result)
    ]
    return {
        "suite": trials[0].suite,
        "first_seed": trials[0].seed,
        "settings": trials[0].settings,
        **statistics.summarise(results),
        **(suite.figures(results) if suite.figures else {}),
        "groups": statistics.groups(results),
        "grid": statistics.grid(results),
        "failures": failures,
    }


def _command(suite: Suite, trial: Trial) -> str:
    """Return the shell command that repeats one episode, with no need of the settings file."""
    words = ["run", trial.suite] if suite.world else ["bench", trial.suite, "--episodes", "1"]
    words += ["--seed", str(trial.seed), *(["--data", str(trial.data)] if trial.data else [])]
    for name, value in trial.settings.items():
        words += ["--set", f"{name}={value}"]
    return shlex.join(["lcplan", *words])


def _print(args: argparse.Namespace, summary: Mapping[str, Any]) -> None:
    from lcplan_ros.report.summary import group_table, headline, printable

    options.print_summary(args, headline(summary))
    for tag, groups in summary["groups"].items():
        table = group_table(tag, groups)
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        print()
        for row in table:
            print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))
    failures = summary["failures"]
    if failures:
        print(f"\n{len(failures)} failed:")
    for failure in failures[:SHOWN_FAILURES]:
        what = failure["wrong"] or failure["outcome"]
        print(printable(f"  {failure['command']}  # {what}: {failure['scenario'] or failure['error']}"))
    if len(failures) > SHOWN_FAILURES:
        print("  ... --json and --out list them all")
