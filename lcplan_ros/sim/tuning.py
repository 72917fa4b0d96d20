"""Fits settings to suites and scenarios with CMA-ES, by driving them."""

from __future__ import annotations

import math
import multiprocessing
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.settings import checked, walk
from lcplan_ros.sim import worker
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.suites.suite import Trial
from lcplan_ros.support.children import one_thread_each
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats

# An episode's loss is the logarithm of a time, so 0.1 is as bad as taking a tenth longer.
HARM, WRONG, UNCOMFORTABLE = 10.0, 1.0, 0.45
JERK, ROUGHEST = 0.06, 4.0  # for each m/s³ of `rms_jerk`, up to this
UNMERGED = 1.5  # times the episode's length: what a merge that was not made counts as
CRAWL = 1.0  # m/s added to a mean speed, so that standing has a finite loss
STEP, REACH = 0.4, 3.0  # in the logarithm of a setting: the first spread, and the bound either way

Values = dict[str, float]
Losses = Callable[[Sequence[Trial]], list[float]]


@dataclass(frozen=True)
class Study:
    scenarios: Sequence[str]  # as `lcplan run` takes them
    names: Sequence[str]  # of the settings to fit
    settings: Mapping[str, Any]  # the user's: the start, and all that is held fixed
    episodes: int  # of each scenario, for each candidate
    first_seed: int = 0
    data: Path | None = None

    def trials(self, values: Values, batches: range) -> list[Trial]:
        """Each batch has seeds of its own, so that nothing is fitted to a few episodes."""
        seeds = range(
            self.first_seed + batches.start * self.episodes, self.first_seed + batches.stop * self.episodes
        )
        settings = {**self.settings, **values}
        return [Trial(name, seed, settings, self.data) for seed in seeds for name in self.scenarios]

    def start(self) -> Values:
        """Return the values to start from, or raise an InputError that names what cannot be fitted."""
        known = {name: value for name, _, value in walk(Config().updated(self.settings))}
        start = {}
        for name in self.names:
            if name not in known:
                checked(Config(), {name: 1.0})  # which names the nearest
            if not isinstance(value := known[name], float) or value <= 0.0:
                raise InputError(
                    f"{name} cannot be fitted: it is {value!r}, and only positive quantities can"
                )
            if name.startswith(("safety.", "vehicle.")):
                raise InputError(f"{name} cannot be fitted: the guard rests on it, so it has to be true")
            start[name] = value
        return start


def loss_of(summary: Mapping[str, Any]) -> float:
    """Return how badly an episode went. One with no lane to reach counts the time for a metre."""
    if summary["merged"] is None:
        time = 1.0 / (summary["mean_speed"] + CRAWL)
    else:
        time = max(summary["merge_time"], 1.0) if summary["merged"] else UNMERGED * summary["duration"]
    harm = HARM * (summary["outcome"] in ("contact", "off_road"))
    wrong = WRONG * (summary.get("right") is False or summary["outcome"] == "timeout")
    rough = UNCOMFORTABLE * (not summary["comfortable"]) + JERK * min(summary["rms_jerk"] or 0.0, ROUGHEST)
    return float(math.log(time) + harm + wrong + rough)


def fit(study: Study, generations: int, population: int, losses: Losses) -> Iterator[tuple[Values, float]]:
    """Yield, after each generation, the middle of the search and its candidates' mean loss."""
    try:
        from cmaes import CMA
    except ImportError as error:
        raise InputError("tuning needs the cmaes library: pip install 'lcplan_ros[tune]'") from error
    start = study.start()
    limits = {name: declared.limits or (0.0, math.inf) for name, declared, _ in walk(Config())}

    def values_at(point: Floats) -> Values:
        scaled = zip(start, np.exp(point.clip(-REACH, REACH)).tolist(), strict=False)
        return {n: float(np.clip(float(f"{start[n] * factor:.3g}"), *limits[n])) for n, factor in scaled}

    # CMA-ES needs two dimensions; a spare one does no harm.
    search = CMA(np.zeros(max(len(start), 2)), STEP, seed=study.first_seed, population_size=population)
    for generation in range(generations):
        points = [search.ask() for _ in range(population)]
        batch = range(generation, generation + 1)
        trials = [trial for point in points for trial in study.trials(values_at(point), batch)]
        means = np.reshape(losses(trials), (population, -1)).mean(axis=1)
        search.tell(list(zip(points, means.tolist(), strict=True)))
        yield values_at(search.mean), float(means.mean())


def gain_of(study: Study, values: Values, batches: range, losses: Losses) -> tuple[float, float]:
    """Return by how much the values lower the start's loss on the same seeds, and its standard error."""
    before, after = np.reshape(losses(study.trials({}, batches) + study.trials(values, batches)), (2, -1))
    return float((before - after).mean()), float((before - after).std() / math.sqrt(max(len(before) - 1, 1)))


def drive(trial: Trial) -> float:
    return loss_of(run_episode(open_world(trial.suite, trial.seed, trial.settings, trial.data)).summary)


@contextmanager
def drivers(workers: int) -> Iterator[Losses]:
    """Give a function that drives trials on so many cores, and returns their losses in order."""
    if workers == 1:
        yield lambda trials: list(map(drive, trials))
        return
    one_thread_each()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), worker.prepare)
    try:
        yield lambda trials: list(pool.map(drive, trials))
    except BrokenProcessPool as error:
        raise InputError("a worker process died") from error
    finally:
        pool.shutdown(cancel_futures=True)
