"""`lcplan train`: trains a predictor on traffic that it simulates, and on the user's recordings."""

from __future__ import annotations

import argparse
import dataclasses
import importlib.util
from pathlib import Path
from typing import Any

from lcplan_ros.cli import options
from lcplan_ros.support.errors import InputError

STEPS = {"gstcn": 15000, "sgan": 12000, "lstm": 3000}
EPISODES = 2000


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "train",
        help="train a predictor",
        description="Train a predictor. Drive with the result by --set prediction.weights=DIR/MODEL.npz.",
    )
    parser.add_argument("model", choices=STEPS, help="lstm is a baseline for the errors, and cannot drive")
    options.add_seed(parser, 0, "seed of the data and the weights")
    options.add_data(parser)
    steps = ", ".join(f"{count} for {model}" for model, count in STEPS.items())
    parser.add_argument(
        "--steps", type=options.whole(1, 10**8), metavar="N", help=f"batches (default {steps})"
    )
    parser.add_argument(
        "--episodes",
        type=options.whole(1, 50000),
        default=EPISODES,
        metavar="N",
        help=f"episodes to simulate (default {EPISODES})",
    )
    parser.add_argument(
        "--resume", action="store_true", help="go on from the checkpoint in the output folder"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the weights, checkpoint and summary (default out/MODEL)"
    )
    parser.add_argument("--json", action="store_true", help="print the summary alone, as JSON")


def run(args: argparse.Namespace) -> int:
    folder = args.out or Path("out") / args.model
    options.check_out(folder)
    if importlib.util.find_spec("torch") is None:
        raise InputError("training needs torch: pip install torch")
    from lcplan_ros.report.summary import to_json
    from lcplan_ros.support.files import write_atomic
    from lcplan_ros.training import fit
    from lcplan_ros.training.recordings import read_clips, split

    taught, held_out = split(read_clips(args.data) if args.data else [])
    steps = args.steps or STEPS[args.model]
    recipe = fit.Recipe(args.model, args.seed, steps, args.episodes, tuple(clip.name for clip in taught))
    learner = fit.train(recipe, taught, folder / f"{args.model}.checkpoint", args.resume)
    errors = fit.examine(learner, recipe, held_out)
    weights = folder / f"{args.model}.npz"
    write_atomic(weights, fit.export(learner, recipe, errors))
    held = [clip.name for clip in held_out]
    summary = {**dataclasses.asdict(recipe), "held_out": held, "weights": str(weights), "rmse": errors}
    write_atomic(folder / "summary.json", to_json(summary))
    options.print_summary(args, summary)
    return 0
