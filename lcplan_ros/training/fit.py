"""A training run: data, steps, checkpoints and the weights at the end."""

from __future__ import annotations

import dataclasses
import io
import math
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from lcplan_ros.prediction.learned import weights
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import write_atomic
from lcplan_ros.training import clips as batches
from lcplan_ros.training.clips import Clip
from lcplan_ros.training.errors import constant_velocity, rmse
from lcplan_ros.training.learners import Learner, make_learner
from lcplan_ros.training.recordings import variants
from lcplan_ros.training.simulate import KINDS, simulate

PEAK_RATE, WARM_UP = 6e-3, 100  # the learning rate rises over these steps, then falls to nothing
SAVE_EVERY = 250  # steps
RECORDED_SHARE = 0.125  # of each batch, if there are recordings
TEST_SEED, TEST_STRIDE = 2**32, 5  # no run can have this seed, so no test episode is ever trained on
UNREADABLE = (pickle.UnpicklingError, RuntimeError, EOFError, LookupError, TypeError)  # from torch.load


@dataclass(frozen=True)
class Recipe:
    """All that decides the weights. A run resumes only from a checkpoint of the same recipe."""

    model: str
    seed: int
    steps: int
    episodes: int
    recordings: tuple[str, ...] = ()  # the names of those trained on


def held_out_simulation(count: int) -> list[Clip]:
    return [simulate(TEST_SEED, episode) for episode in range(count)]


def train(recipe: Recipe, recordings: Sequence[Clip], checkpoint: Path, resume: bool) -> Learner:
    """Return the trained learner. Interrupted and resumed, it ends the same."""
    torch.set_num_threads(1)  # the layers are too small to gain from more
    torch.manual_seed(recipe.seed)
    learner = make_learner(recipe.model)
    if not resume and _is_unfinished(checkpoint):
        raise InputError(f"{checkpoint}: holds an unfinished run; add --resume, or delete it to start afresh")
    done = _restore(learner, recipe, checkpoint) if resume else 0
    episodes = range(recipe.episodes if done < recipe.steps else 0)
    simulated = [simulate(recipe.seed, i) for i in tqdm(episodes, "simulating", unit="episode", leave=False)]
    recorded = round(RECORDED_SHARE * learner.batch_size) if recordings else 0
    recordings, losses = [variant for clip in recordings for variant in variants(clip)], []
    with tqdm(
        range(done, recipe.steps), "training", recipe.steps, initial=done, unit="step", mininterval=1.0
    ) as steps:
        for step in steps:
            random = np.random.default_rng([recipe.seed, step, 1])
            torch.manual_seed(int(random.integers(2**62)))
            moments = batches.draw(simulated, learner.batch_size - recorded, random)
            moments += batches.draw(recordings, recorded, random) if recorded else []
            losses.append(learner.learn(batches.cut(moments, random), _rate(step, recipe.steps)))
            if (step + 1) % SAVE_EVERY == 0 or step + 1 == recipe.steps:
                steps.set_postfix(loss=f"{np.mean(losses[-SAVE_EVERY:]):.3f}", refresh=False)
                _save(learner, recipe, step + 1, checkpoint)
    return learner


def examine(learner: Learner, recipe: Recipe, recordings: Sequence[Clip]) -> dict[str, Any]:
    """Return the errors in metres on simulation and recordings that were not trained on."""
    tests = {"simulation": (held_out_simulation(min(recipe.episodes, 20 * len(KINDS))), TEST_STRIDE)}
    if recordings:
        tests["recordings"] = (list(recordings), 1)
    return {
        name: {
            recipe.model: rmse(learner.forecast, *test),
            "constant_velocity": rmse(constant_velocity, *test),
        }
        for name, test in tests.items()
    }


def export(learner: Learner, recipe: Recipe, errors: dict[str, Any]) -> bytes:
    """Return the content of the weights file."""
    arrays = {name: value.numpy() for name, value in learner.network.state_dict().items()}
    return weights.pack(recipe.model, arrays, {**dataclasses.asdict(recipe), "rmse": errors})


def _rate(step: int, steps: int) -> float:
    return PEAK_RATE * min((step + 1) / WARM_UP, 1.0) * 0.5 * (1.0 + math.cos(math.pi * step / steps))


def _save(learner: Learner, recipe: Recipe, done: int, path: Path) -> None:
    content = io.BytesIO()
    optimisers = [optimiser.state_dict() for optimiser in learner.optimisers]
    state = {"recipe": dataclasses.asdict(recipe), "done": done, "optimisers": optimisers}
    torch.save({"format": weights.FORMAT, "learner": learner.state_dict(), **state}, content)
    write_atomic(path, content.getvalue())


def _is_unfinished(path: Path) -> bool:
    try:
        state = torch.load(path, weights_only=True)
        return bool(state["done"] < state["recipe"]["steps"])
    except (OSError, *UNREADABLE):
        return False


def _restore(learner: Learner, recipe: Recipe, path: Path) -> int:
    """Load a checkpoint, and return the steps that it has behind it."""
    if not path.is_file():
        raise InputError(f"{path}: there is no checkpoint to resume from")
    try:
        state = torch.load(path, weights_only=True)
        saved, done = {"format": state["format"], **state["recipe"]}, int(state["done"])
        for name, value in {"format": weights.FORMAT, **dataclasses.asdict(recipe)}.items():
            if saved[name] != value:
                raise InputError(f"{path}: was made with {name} {saved[name]}, not {value}")
        learner.load_state_dict(state["learner"])
        for optimiser, moments in zip(learner.optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(moments)
    except UNREADABLE as error:
        raise InputError(f"{path}: not a checkpoint of `lcplan train`") from error
    return done
