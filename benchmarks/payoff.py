"""What prediction gives in closed loop, against constant velocity: python benchmarks/payoff.py"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from lcplan_ros.driver import Driver
from lcplan_ros.prediction.learned.yielding import LEAST_SPREAD, WILLING
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.support.children import one_thread_each, usable_cores
from lcplan_ros.training.traffic.families import rooms

SUITES = ("dead-end", "varied")
PLAIN = "constant-velocity"
ROWS = {  # the settings, and what takes the place of the estimate of who gives way
    PLAIN: ({"prediction.model": "constant_velocity"}, None),
    "default": ({}, None),
    "no-estimate": ({}, lambda world: None),
    "true-drivers": ({}, lambda world: Told(world)),
}
HEADER = (
    "| Suite | Predictor | Merged | Comfortable | Median time, s | Change, % "
    "| Forced braking, m/s² | Change, % | Harm |"
)
RESAMPLES = 2000


class Told:
    """Gives the search the simulator's own drivers, as they are."""

    def __init__(self, world):
        self._cars = world.traffic.cars

    def estimate(self, scene):
        tracks, cars = scene.tracks.copy(), self._cars[scene.ids.astype(np.intp)]
        tracks["willing"], tracks["notice"] = cars["notice"] > WILLING, cars["notice"]
        tracks["notice_spread"], tracks["room"] = LEAST_SPREAD, np.nan_to_num(rooms(cars, "idm"))
        return replace(scene, tracks=tracks)


def drive(job):
    suite, seed, name = job
    settings, estimate = ROWS[name]
    world = open_world(suite, seed, settings)
    driver = Driver(world.road, world.config)
    if estimate:
        driver.prediction.yielding = estimate(world)
    summary = run_episode(world, driver=driver).summary
    time = summary["merge_time"] or world.task.duration  # one that never merges has taken all of its time
    harm = summary["outcome"] in ("contact", "off_road")
    return summary["merged"], summary["comfortable"], time, summary["forced_braking"], harm


def change(statistic, ours, theirs):
    """Return the ratio of a statistic, with the 95 % interval from resampling the seeds.

    Over several suites it is the mean of their ratios, since a median of both would lie between them.
    """
    random, ratios = np.random.default_rng(0), []
    for own, other in zip(ours, theirs, strict=True):
        seeds = np.vstack([np.arange(len(own)), random.integers(len(own), size=(RESAMPLES, len(own)))])
        ratios.append(statistic(own[seeds], axis=1) / statistic(other[seeds], axis=1))
    percent = 100.0 * (np.mean(ratios, axis=0) - 1.0)
    low, high = np.percentile(percent[1:], (2.5, 97.5))
    return f"{percent[0]:+.1f} ({low:+.1f} to {high:+.1f})"


def row(suite, name, ours, theirs):
    merged, comfortable, time, braking, harm = np.concatenate(ours).T
    cells = [suite, name, f"{merged.sum():.0f} of {len(merged)}", f"{comfortable.sum():.0f}"]
    for statistic, column, values in ((np.median, 2, time), (np.mean, 3, braking)):
        cells.append(f"{statistic(values):.2f}" if len(ours) == 1 else "")
        pairs = ([results[:, column] for results in side] for side in (ours, theirs))
        cells.append(change(statistic, *pairs) if name != PLAIN else "")
    return f"| {' | '.join(cells)} | {harm.sum():.0f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=150, metavar="N", help="of each suite")
    parser.add_argument("--seed", type=int, default=160000, metavar="N", help="the first episode's seed")
    parser.add_argument("--only", nargs="+", choices=ROWS, default=list(ROWS), help="these rows alone")
    args = parser.parse_args()
    one_thread_each()
    print(HEADER, "|---" * (HEADER.count("|") - 1) + "|", sep="\n")
    seeds, found = range(args.seed, args.seed + args.episodes), {}
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn")) as pool:
        for name in dict.fromkeys([PLAIN, *args.only]):
            runs = [pool.map(drive, [(suite, seed, name) for seed in seeds]) for suite in SUITES]
            found[name] = [np.array(list(results), float) for results in runs]
            for suite, ours, theirs in zip(SUITES, found[name], found[PLAIN], strict=True):
                print(row(f"`{suite}`", name, [ours], [theirs]))
            print(row("Both", name, found[name], found[PLAIN]), flush=True)
