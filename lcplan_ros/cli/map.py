"""`lcplan map`: what a map holds, what is left out of it, and where a drive can start."""

from __future__ import annotations

import argparse
import math
import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcplan_ros.cli import options

if TYPE_CHECKING:
    from lcplan_ros.maps.omissions import Omissions


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("map", help="say what a map holds, draw it, and suggest start poses")
    parser.add_argument("file", type=Path, metavar="FILE", help=".xodr, .osm, .xml, .pb, .csv or .yaml")
    parser.add_argument("--png", type=Path, metavar="F", help="write a picture of it")
    parser.add_argument("--all", action="store_true", help="name all that is left out, not the first few")
    parser.add_argument("--json", action="store_true", help="print all of it as JSON")
    options.add_settings(parser)


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.config import Config
    from lcplan_ros.maps.inventory import inventory_of
    from lcplan_ros.maps.omissions import LeftOut
    from lcplan_ros.maps.road import FORMATS, Road
    from lcplan_ros.maps.starts import starts_on
    from lcplan_ros.report import summary
    from lcplan_ros.report.map_picture import picture_of
    from lcplan_ros.support.files import write_atomic

    config = Config().updated(options.settings(args))
    warnings.simplefilter("ignore", LeftOut)  # it is listed below
    road = Road.load(args.file, config.intake.local_xy)
    starts = starts_on(road, config.vehicle.length, config.vehicle.width)
    facts = {"map": str(args.file), "format": FORMATS[args.file.suffix.lower()], **inventory_of(road)}
    facts |= {"left_out": road.left_out.kinds, "starts": [start._asdict() for start in starts]}
    if args.json:
        print(summary.to_json(facts), end="")
    else:
        lines = (
            *_holds(facts, 1.0 / config.vehicle.body.max_curvature),
            *_left_out(road.left_out, args.all),
            *_starts(facts),
        )
        print("\n".join(map(summary.printable, lines)))
    if args.png:
        write_atomic(args.png, picture_of(road, starts), [args.file, args.config])
        print(summary.printable(f"The picture is {args.png}"), file=sys.stderr)
    return 0


def _holds(facts: Mapping[str, Any], least_radius: float) -> Iterator[str]:
    def span(name: str, unit: str) -> str:
        low, high = (f"{value:.1f}" for value in facts[name] or (0.0, 0.0))
        return "none" if not facts[name] else f"{low} {unit}" if low == high else f"{low} to {high} {unit}"

    rows = {
        "lanes": f"{facts['lane_length']:,.0f} m in all, up to {facts['most_abreast']} side by side",
        "lane widths": span("lane_widths", "m"),
        "place": f"x {span('x', 'm')}, y {span('y', 'm')}",
        "speed limits": span("speed_limits", "m/s"),
        "tightest turn": _turn(facts["tightest_turn"], least_radius),
        "forks": facts["forks"],
        "dead ends": facts["dead_ends"],
        "stop lines": facts["stop_lines"],
        "traffic lights": ", ".join(facts["lights"]) or "none",
    }
    if unlinked := facts["unlinked"]:
        places = "; ".join(f"{x:.1f}, {y:.1f}" for x, y in unlinked)
        rows["not linked"] = f"the car stops where lanes meet that the file does not link: {places}"
    yield f"{facts['map']}: {facts['format']}"
    yield from (f"  {name:<16}{text}" for name, text in rows.items())


def _turn(turn: Mapping[str, float], least_radius: float) -> str:
    if math.isinf(turn["radius"]):
        return "none"
    text = "a radius of {radius:.1f} m, at {x:.1f}, {y:.1f}".format(**turn)
    return text + f"; the vehicle needs {least_radius:.1f} m, and may stop there" * (
        turn["radius"] < least_radius
    )


def _left_out(omissions: Omissions, in_full: bool) -> Iterator[str]:
    yield ""
    yield "Left out:" if omissions.kinds else "Nothing is left out."
    yield from (f"  {omissions.line(kind, in_full)}" for kind in omissions.kinds)


def _starts(facts: Mapping[str, Any]) -> Iterator[str]:
    yield ""
    if not facts["starts"]:
        yield "No lane is wide and long enough for the vehicle."
        return
    yield "Start poses in the rightmost lane, as x and y in m and yaw in rad, for road.start in a scenario:"
    for number, start in enumerate(facts["starts"], 1):
        pose = f"[{start['x']}, {start['y']}, {start['yaw']}]"
        yield f"  {number}  {pose:<36}{start['ahead']:,.0f} m of road ahead, {start['lanes']} abreast"
    yield ""
    yield f"To drive it: lcplan run {shlex.quote(facts['map'])} --out out/map"
