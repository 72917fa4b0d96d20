"""`lcplan tune`: fits the cost weights, or other settings, to a vehicle and its scenarios."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcplan_ros.cli import options

# The weights whose worth shows in time or comfort. A fit would give away the others, which keep room and
# manners: the loss does not see those, or sees a breach too rarely.
USUAL = (
    *("velocity", "acceleration", "jolt", "yaw_rate", "discomfort", "halting"),
    *("outlook", "giving_up", "continuity", "envelope"),
)
CHECKS = 4  # batches of unseen seeds on which the result has to beat the start


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("tune", help="fit the cost weights to suites and scenarios")
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="suites, built-in names or files")
    parser.add_argument(
        "--vary",
        action="append",
        metavar="NAME",
        help="a setting to fit; may be repeated. Default: the weights that trade time against comfort",
    )
    for flag, least, default, meaning in (
        ("--generations", 1, 20, "of CMA-ES"),
        ("--population", 4, 12, "candidates in each generation"),
        ("--episodes", 1, 8, "of each scenario, for each candidate"),
    ):
        parser.add_argument(
            flag,
            type=options.whole(least, 10**4),
            default=default,
            metavar="N",
            help=f"{meaning} (default {default})",
        )
    options.add_settings(parser)
    options.add_seed(parser, 0, "the first episode's seed")
    options.add_data(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="write tuned.yaml and summary.json here"
    )
    parser.add_argument("--json", action="store_true", help="print the summary alone, as JSON")
    parser.add_argument("--workers", type=options.whole(1, 1024), metavar="N", help="default: all cores")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from lcplan_ros.report.summary import to_json
    from lcplan_ros.sim import tuning
    from lcplan_ros.support.children import usable_cores
    from lcplan_ros.support.files import check_not_input, write_atomic

    names = args.vary or [f"weights.{name}" for name in USUAL]
    study = tuning.Study(args.scenarios, names, options.settings(args), args.episodes, args.seed, args.data)
    start, inputs, file = study.start(), [args.config, *args.scenarios], args.out / "tuned.yaml"
    options.check_out(args.out)
    check_not_input(file, inputs)
    for trial in study.trials({}, range(1))[: len(args.scenarios)]:
        tuning.drive(trial)  # finds bad input early, and fills the cache of compiled kernels once
    values, history = start, []
    with tuning.drivers(args.workers or usable_cores()) as losses:
        generations = tuning.fit(study, args.generations, args.population, losses)
        for values, loss in tqdm(generations, "tune", args.generations, leave=False, unit="generation"):
            history.append(loss)
            write_atomic(
                file, _text("Not yet checked on unseen seeds.", {**study.settings, **values}), inputs
            )
        gain, error = tuning.gain_of(
            study, values, range(args.generations, args.generations + CHECKS), losses
        )
    improved = gain > error
    verdict = (
        "Fitted, and better on unseen seeds."
        if improved
        else "The start: the fit was no better on unseen seeds."
    )
    write_atomic(file, _text(verdict, {**study.settings, **(values if improved else start)}), inputs)
    summary = {
        "improved": improved,
        "gain": gain,
        "standard_error": error,
        "fitted": values,
        "settings": str(file),
    }
    write_atomic(args.out / "summary.json", to_json({**summary, "losses": history}), inputs)
    options.print_summary(args, summary)
    return 0


def _text(comment: str, settings: Mapping[str, Any]) -> str:
    import yaml

    return f"# {comment}\n{yaml.safe_dump(dict(settings), allow_unicode=True)}"
