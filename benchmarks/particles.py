"""Driving against the number of particles, which is what more cores buy: python benchmarks/particles.py"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.support.children import one_thread_each, usable_cores

PARTICLES = 32, 64, 128, 256, 512
EPISODES = {"noncooperative": 120, "dead-end": 45, "varied": 120}


def drive(job: tuple[str, int, dict[str, Any]]) -> tuple[float, float, float, bool]:
    """Return the time to merge, or else all of the episode's; the jerk; a cycle's ms; and any harm."""
    summary = run_episode(open_world(*job)).summary
    harm = summary["outcome"] in ("contact", "off_road")
    return summary["merge_time"] or summary["duration"], summary["rms_jerk"], summary["plan_ms"]["p50"], harm


def draw(results: dict[str, np.ndarray], path: Path) -> None:
    """`results` are (particles, episodes, what `drive` gives). Bars are paired 95 % intervals."""
    figure = Figure(figsize=(10.5, 3.1), layout="constrained")
    *changes, cost = figure.subplots(1, 3)
    for n, (suite, figures) in enumerate(results.items()):
        places, usual = np.array(PARTICLES) * 1.04 ** (n - 1), figures[PARTICLES.index(64)]
        for column, axes in enumerate(changes):
            change = 100.0 * (figures - usual)[:, :, column] / usual[:, column].mean()
            doubt = 1.96 * change.std(axis=1) / np.sqrt(change.shape[1])
            axes.errorbar(places, change.mean(axis=1), doubt, marker="o", capsize=2)
        cost.plot(places, figures[:, :, 2].mean(axis=1), marker="o", label=suite)
    titles = "Time to merge, % more than with 64", "Jerk, % more than with 64", "Cycle on one thread, ms"
    for axes, title in zip((*changes, cost), titles, strict=True):
        axes.set(title=title, xscale="log", xlabel="swarm.particles")
        axes.set_xticks(PARTICLES, list(map(str, PARTICLES)))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    cost.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=160000, metavar="N", help="the first episode's seed")
    parser.add_argument("--share", type=float, default=1.0, metavar="X", help="of the usual episodes")
    parser.add_argument("--png", type=Path, default=Path("particles.png"), metavar="F")
    args = parser.parse_args()
    one_thread_each()
    results = {}
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn")) as pool:
        for suite, episodes in EPISODES.items():
            seeds = range(args.seed, args.seed + max(round(args.share * episodes), 2))
            jobs = [(suite, seed, {"swarm.particles": count}) for seed in seeds for count in PARTICLES]
            results[suite] = np.reshape(
                list(pool.map(drive, jobs)), (len(seeds), len(PARTICLES), -1)
            ).swapaxes(0, 1)
            for count, (time, jerk, ms, harm) in zip(PARTICLES, results[suite].mean(axis=1), strict=True):
                figures = f"{time:8.2f} s{jerk:6.2f} m/s³{ms:6.1f} ms{harm * len(seeds):3.0f} harmed"
                print(f"{suite:16}{count:5}{figures}", flush=True)
    draw(results, args.png)
