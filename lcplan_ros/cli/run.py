"""`lcplan run`: one closed-loop drive, without ROS."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcplan_ros.cli import options
from lcplan_ros.sim import suites

if TYPE_CHECKING:
    from lcplan_ros.driver import Output
    from lcplan_ros.sim.drive import Episode
    from lcplan_ros.sim.sensor import Reading
    from lcplan_ros.sim.world import World


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="drive one scenario in closed loop, without ROS")
    names = ", ".join([*suites.NAMES, *suites.BUILT_IN])
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help=f"a scenario YAML, a CommonRoad file, a map, or one of: {names}",
    )
    options.add_settings(parser)
    options.add_seed(parser, suites.FIRST_SEED, "the episode to draw, and the seed of the search")
    options.add_data(parser)
    options.add_output(parser)
    parser.add_argument("--record", type=Path, metavar="BAG", help="record inputs and outputs as a bag")
    parser.add_argument("--gif", type=Path, metavar="F", help="write an animation")
    parser.add_argument("--png", type=Path, metavar="F", help="write a sheet of snapshots")


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.report import pictures
    from lcplan_ros.report.page import write_report
    from lcplan_ros.sim.catalog import open_world
    from lcplan_ros.sim.episode import run_episode
    from lcplan_ros.sim.outside.commonroad import CommonRoadWorld
    from lcplan_ros.sim.statistics import has_failed
    from lcplan_ros.support.files import write_atomic

    options.check_out(args.out)
    world = open_world(args.scenario, args.seed, options.settings(args), args.data)
    inputs = [args.config, *world.files]
    explain = args.out is not None
    episode = (
        _record(world, args.record, inputs, explain) if args.record else run_episode(world, explain=explain)
    )
    summary = {**episode.summary, "seed": args.seed}
    options.print_summary(args, summary)
    if args.out:
        write_report(args.out, summary, episode.log, inputs)
        if isinstance(world, CommonRoadWorld):
            write_atomic(args.out / "solution.xml", world.solution(), inputs)
    for path, draw in ((args.gif, pictures.animation), (args.png, pictures.snapshots)):
        if path:
            write_atomic(path, draw(episode.log), inputs)
    options.point_to_report(args)
    return int(has_failed(summary))


def _record(world: World, path: Path, inputs: list[Any], explain: bool) -> Episode:
    from lcplan_ros.bridges.bags.recorder import Recorder
    from lcplan_ros.sim.episode import run_episode

    def write(world: World, requests: list[str], reading: Reading, out: Output) -> None:
        for request in requests:
            bag.request(world.time, request)
        bag.live_settings(world.live_settings())
        if reading.lights is not None:
            bag.lights(world.time, reading.lights)
        bag.step(world.time, reading.ego, reading.obstacles, reading.time, reading.costmap, out)

    with Recorder(path, world.road, world.config, inputs) as bag:
        if world.goal:
            bag.goal(world.time, *world.goal)
        return run_episode(world, write, explain=explain)
