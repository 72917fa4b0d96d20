"""The flags that commands share, and what they mean."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from lcplan_ros.bridges.bags.topics import ROLES
from lcplan_ros.support.errors import InputError, InputWarning


def add_settings(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--config", type=Path, metavar="F", help="settings, as YAML or a ROS parameter file")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="one setting; may be repeated"
    )


def add_stack(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how the nodes are started."""
    parser.add_argument("--map", default="", metavar="F", help="a map; without one, it comes on `opendrive`")
    parser.add_argument("--bridge", default="", choices=("carla", "autoware"), help="with this bridge")
    parser.add_argument(
        "--replace-planning", action="store_true", help="in the place of Autoware's planning and follower"
    )
    parser.add_argument("--namespace", default="/lcplan", metavar="NS", help="of nodes and topics")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock; the CARLA bridge always does")
    add_settings(parser)


def add_seed(parser: argparse.ArgumentParser, default: int | None, meaning: str) -> None:
    shown = "" if default is None else f" (default {default})"
    parser.add_argument("--seed", type=whole(0, 2**31), default=default, metavar="N", help=meaning + shown)


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=_folder, metavar="DIR", help="a folder of CommonRoad recordings")


def add_topics(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_argument_group("topics", "Found by type. Where several fit, name one, or 'none'.")
    for role in ROLES:
        choice.add_argument(f"--{role.replace('_', '-')}", metavar="TOPIC")


def topics(args: argparse.Namespace) -> dict[str, str | None]:
    return {role: getattr(args, role) for role in ROLES}


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="write summary.json and report.html here")
    parser.add_argument("--json", action="store_true", help="print the summary alone, as JSON")


def whole(least: int, most: int) -> Callable[[str], int]:
    """Return an argparse type for whole numbers in a range."""

    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}, not {text!r}")
        return int(text)

    return parse


def settings(args: argparse.Namespace) -> dict[str, Any]:
    """Return the checked values of what --config and --set name. They override a scenario's own."""
    from lcplan_ros.config import Config
    from lcplan_ros.settings import checked
    from lcplan_ros.settings_file import read_settings

    pairs = {}
    for text in args.set:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {text!r}")
        pairs[name.strip()] = value.strip()
    given = {**(read_settings(args.config, Config()) if args.config else {}), **checked(Config(), pairs)}
    Config().updated(given)  # values that contradict each other
    return given


def check_out(folder: Path | None) -> None:
    """Refuse an output folder that cannot be written, before any time is spent."""
    if folder is not None:
        existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise InputError(f"--out {folder}: {existing} is not a folder that can be written")


def warn(text: str) -> None:
    from lcplan_ros.report.summary import printable

    print(printable(f"lcplan: warning: {text}"), file=sys.stderr)


@contextlib.contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each InputWarning inside the block as one line."""
    otherwise = warnings.showwarning

    def show(message: Warning | str, *more: Any, **options: Any) -> None:
        if isinstance(message, InputWarning):
            warn(str(message))
        else:
            otherwise(message, *more, **options)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def print_summary(args: argparse.Namespace, summary: Mapping[str, Any]) -> None:
    from lcplan_ros.report import summary as text

    if args.json:
        print(text.to_json(summary), end="")
        return
    for name, value in text.rows(summary):
        print(text.printable(f"{name:<24}{value}"))
    if "in_short" in summary:
        print("\n" + text.printable(summary["in_short"]))


def point_to_report(args: argparse.Namespace) -> None:
    from lcplan_ros.report.summary import printable

    if args.out:
        sys.stdout.flush()
        print(printable(f"To see the drive, open {args.out / 'report.html'} in a browser."), file=sys.stderr)


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text!r} is not a folder")
    return Path(text).resolve()
