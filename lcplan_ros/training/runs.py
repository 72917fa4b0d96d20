"""A whole training run: the data, the steps, the weights, and the errors before and after."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from lcplan_ros.config import Config
from lcplan_ros.prediction.learned import weights
from lcplan_ros.prediction.learned.predictor import LearnedPredictor
from lcplan_ros.report.training import Example
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import write_atomic
from lcplan_ros.training import fit, yielding
from lcplan_ros.training.answers import simulated_answers
from lcplan_ros.training.clips import Clip, clip_of
from lcplan_ros.training.driven import Forecasts, driven, errors_by_group, examples
from lcplan_ros.training.errors import constant_velocity, rmse
from lcplan_ros.training.learners import Taught, make_learner
from lcplan_ros.training.sources.recording import Recording
from lcplan_ros.training.traffic.families import FAMILIES
from lcplan_ros.training.traffic.simulate import any_traffic
from lcplan_ros.training.watching import Seat, seats_in, spread

LEARNT, SCORED = 20000.0, 240.0  # s in the seats of recordings, at most, to learn from and to test on
TEST_EPISODES, YIELDING_TEST_EPISODES = 200, 400  # at most, and no more than a run trains on
PLAIN = "constant_velocity"


@dataclass(frozen=True)
class Job:
    model: str
    seed: int
    steps: int
    episodes: int
    folder: Path
    resume: bool = False
    start: Path | None = None  # weights to fine-tune
    without: tuple[str, ...] = ()

    @property
    def weights(self) -> Path:
        return self.folder / f"{self.model}.npz"

    @property
    def checkpoint(self) -> Path:
        return self.folder / f"{self.model}.checkpoint"

    @property
    def before(self) -> Path | None:
        """The weights to compare with: those that it starts from, or else the shipped ones."""
        shipped = weights.SHIPPED / f"{self.model}.npz"
        return self.start or (shipped if shipped.exists() else None)


class Result(NamedTuple):
    summary: dict[str, Any]
    examples: Sequence[Example] = ()


def recorded_clips(recordings: Sequence[Recording], warn: Warn) -> list[Clip]:
    seats = _seats(recordings, LEARNT, "learn from", warn)
    watched = list(map(clip_of, tqdm(seats, "watching", unit="drive", leave=False, mininterval=1.0)))
    clips = [clip for clip in watched if len(clip)]
    if useless := [one.name for one in recordings if all(clip.name != one.name for clip in clips)]:
        warn(f"nothing is learnt from {', '.join(useless)}")
    if recordings and not clips:
        raise InputError("no vehicle of the recordings drives on their map for 2 s with others in sight")
    return clips


def train_forecaster(
    job: Job, taught: Sequence[Recording], held_out: Sequence[Recording], warn: Warn
) -> Result:
    recipe = _recipe(job, tuple(recording.name for recording in taught))
    learner = make_learner(job.model)
    done = _begin(job, recipe, learner)
    if done < recipe.steps:
        recorded, simulated = recorded_clips(taught, warn), fit.simulated_clips(job.seed, job.episodes)
        batches = fit.forecasting_batches(recipe, learner.batch_size, simulated, recorded)
        fit.train(learner, recipe, batches, job.checkpoint, done)
    tests = fit.simulated_clips(fit.TEST_SEED, min(job.episodes, TEST_EPISODES))
    errors = {"simulation": {job.model: rmse(learner.forecast, tests), PLAIN: rmse(constant_velocity, tests)}}
    _export(job, recipe, learner, {"rmse": errors})

    if job.before and (known := set(_trained_on(job.before)) & {one.name for one in held_out}):
        warn(f"{job.before} was trained on {', '.join(sorted(known))}, which flatters it there")
    seats = _seats(held_out, SCORED, "test on", warn)
    if not held_out:
        seats = spread([any_traffic(fit.TEST_SEED, i).seat for i in range(min(job.episodes, 10))], SCORED)
    runs = {PLAIN: driven(seats, Config().updated({"prediction.model": PLAIN}))}
    runs |= {"before": published(seats, job.model, job.before)} if job.before else {}
    runs |= {"after": published(seats, job.model, job.weights)}
    groups = errors_by_group(runs)
    if not groups:
        warn("no error can be given: no held-out vehicle drives on the map for 2 s with others in sight")
    elif held_out:
        errors["recordings"] = {job.model: groups["all"]["after"], PLAIN: groups["all"][PLAIN]}
        _export(job, recipe, learner, {"rmse": errors})
    summary = {"held_out": [one.name for one in held_out], "rmse": errors, "errors": groups}
    return Result(_summary(job, recipe) | summary, examples(seats, runs, "after"))


def published(seats: Sequence[Seat], model: str, path: Path) -> Forecasts:
    """Return what a Driver forecasts with some weights."""
    if model != "lstm":
        return driven(seats, Config().updated({"prediction": {"model": model, "weights": str(path)}}))
    learner = make_learner(model)
    fit.start_from(learner, path, model)
    return driven(seats, Config(), lambda config: LearnedPredictor(Taught(learner), config.vehicle))


def train_yielding(job: Job) -> Result:
    among = [family for family in FAMILIES if family not in job.without]
    if not among:
        raise InputError("--without leaves no family of drivers")
    recipe, learner, before = _recipe(job), yielding.YieldingLearner(), yielding.YieldingLearner()
    done = _begin(job, recipe, learner)
    if done < recipe.steps:
        batches = yielding.batches_of(simulated_answers(job.seed, job.episodes, among))
        fit.train(learner, recipe, batches, job.checkpoint, done)
    _export(job, recipe, learner, {})

    tests = simulated_answers(fit.TEST_SEED, min(job.episodes, YIELDING_TEST_EPISODES), among)
    networks = {"after": learner.network}
    if job.before:
        fit.start_from(before, job.before, job.model)
        networks = {"before": before.network, **networks}
    brier = {
        family: yielding.brier(networks, [answer for answer in tests if family in ("all", answer.family)])
        for family in ("all", *among)
    }
    curves = yielding.reliability(yielding.verdicts(learner.network, tests))
    return Result(_summary(job, recipe) | {"brier": brier, "reliability": curves})


def _recipe(job: Job, recordings: tuple[str, ...] = ()) -> fit.Recipe:
    start = ""
    if job.start:
        weights.read(job.start)
        start = hashlib.sha256(job.start.read_bytes()).hexdigest()
    recipe = fit.Recipe(job.model, job.seed, job.steps, job.episodes, recordings, start, job.without)
    fit.prepare(recipe)
    return recipe


def _begin(job: Job, recipe: fit.Recipe, learner: fit.Pupil) -> int:
    if job.start:
        fit.start_from(learner, job.start, job.model)
    return fit.steps_done(learner, recipe, job.checkpoint, job.resume)


def _seats(recordings: Sequence[Recording], seconds: float, purpose: str, warn: Warn) -> list[Seat]:
    seats = [seat for recording in recordings for seat in seats_in(recording)]
    chosen = spread(seats, seconds)
    if len(chosen) < len(seats):
        warn(f"of the {len(seats):,} drives to {purpose}, {len(chosen):,} are used, evenly spread")
    return chosen


def _trained_on(path: Path) -> list[str]:
    names = weights.read(path)[0].get("recordings")
    return list(map(str, names)) if isinstance(names, list) else []


def _export(job: Job, recipe: fit.Recipe, learner: fit.Pupil, figures: dict[str, Any]) -> None:
    """The card also names the recordings that the weights which it started from were trained on."""
    recordings = dict.fromkeys([*(_trained_on(job.start) if job.start else ()), *recipe.recordings])
    card = {**dataclasses.asdict(recipe), "recordings": list(recordings), **figures}
    write_atomic(job.weights, weights.pack(job.model, fit.arrays_of(learner), card))


def _summary(job: Job, recipe: fit.Recipe) -> dict[str, Any]:
    before = str(job.before) if job.start else job.before and "the shipped weights"
    return {**dataclasses.asdict(recipe), "weights": str(job.weights), "before": before}
