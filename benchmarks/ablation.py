"""What is lost when one part of the search is taken out: python benchmarks/ablation.py [--scale N]"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.support.children import one_thread_each, usable_cores


def without(*costs):
    return {f"weights.{name}": 0.0 for name in costs}


PARTS = {
    "Nothing": {},
    "The swarm: seeds alone": {"swarm.iterations": 0},
    "All iterations but one": {"swarm.iterations": 1},
    "The followers' reactions": {"swarm.reactions": False},
    "CILQR": {"swarm.refinements": 0},
    "Comfort": without("acceleration", "jolt", "yaw_rate", "discomfort"),
    "Centring": without("lateral_bias", "orientation", "astride"),
    **{f"`{name}`": without(name) for name in ("lane", "outlook", "giving_up", "envelope", "cornered")},
    **{f"`{name}`": without(name) for name in ("continuity", "velocity", "headway", "clearance")},
}
# Each part is tried on a suite where it should matter: the episodes, and the parts.
TRIALS = {
    "noncooperative": (
        48,
        ("The swarm: seeds alone", "The followers' reactions", "CILQR", "Comfort", "`lane`", "`giving_up`"),
    ),
    "varied": (48, ("All iterations but one", "`envelope`", "`cornered`", "`continuity`")),
    "dead-end": (12, ("`outlook`",)),
    "highway": (6, ("All iterations but one", "`velocity`", "`headway`", "Centring")),
    "suburban": (4, ("`clearance`",)),
}
HEADER = (
    "| Suite | Taken out | Merged | Mean time, s | Comfortable | Jerk, m/s³ | Speed, m/s "
    "| Clearance, m | Tailgating, % | Forced braking, m/s² | Refused, % | Harm |"
)
TAILGATING = 0.7  # s behind the car ahead
IN_LINE = 1.5  # m aside within which a car is that one


def tailgates(frame, length):
    ego, others = frame.ego, frame.others
    places = others[:, BoxColumn.X] - ego.x + 1j * (others[:, BoxColumn.Y] - ego.y)
    places *= np.exp(-1j * ego.yaw)
    gaps = places.real - 0.5 * (length + others[:, BoxColumn.LENGTH])
    return bool(np.any((gaps > 0.0) & (gaps < TAILGATING * ego.speed) & (abs(places.imag) < IN_LINE)))


def drive(job):
    world = open_world(*job)
    episode = run_episode(world)
    refused = np.mean([bool(frame.status.refusal) for frame in episode.log.frames])
    close = np.mean([tailgates(frame, world.config.vehicle.length) for frame in episode.log.frames])
    return {**episode.summary, "refused": 100.0 * refused, "tailgating": 100.0 * close}


def row(suite, part, results):
    def mean(name, digits):
        values = [result[name] for result in results if result[name] is not None]
        return f"{np.mean(values):.{digits}f}" if values else ""

    def count(name):
        values = [result[name] for result in results if result[name] is not None]
        return f"{sum(values)} of {len(values)}" if values else ""

    harm = sum(result["outcome"] in ("contact", "off_road") for result in results)
    cells = [
        f"`{suite}`" * (not PARTS[part]),
        part,
        count("merged"),
        mean("merge_time", 1),
        count("comfortable"),
    ]
    cells += [mean(name, 2) for name in ("rms_jerk", "mean_speed", "min_clearance")]
    cells += [mean(name, 1) for name in ("tailgating", "forced_braking", "refused")]
    return f"| {' | '.join(cells)} | {harm} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=int, default=1, metavar="N", help="times as many episodes")
    parser.add_argument("--seed", type=int, default=160000, metavar="N", help="the first episode's seed")
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS), help="these suites alone")
    args = parser.parse_args()
    one_thread_each()
    print(HEADER, "|---" * (HEADER.count("|") - 1) + "|", sep="\n")
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn")) as pool:
        for suite in args.only:
            episodes, parts = TRIALS[suite]
            seeds = range(args.seed, args.seed + args.scale * episodes)
            runs = {
                part: pool.map(drive, [(suite, n, PARTS[part]) for n in seeds])
                for part in ("Nothing", *parts)
            }
            for part, results in runs.items():
                print(row(suite, part, list(results)), flush=True)
