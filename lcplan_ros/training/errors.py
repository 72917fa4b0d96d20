"""Prediction errors, beside those of constant velocity."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lcplan_ros.prediction.learned.predictor import Network
from lcplan_ros.training.clips import Batch, Clip, cut
from lcplan_ros.world.arrays import Floats32
from lcplan_ros.world.scene import FUTURE, SPEED, TICK

HORIZONS = (1, 2, 3)  # s
TIMES = TICK * np.arange(FUTURE, dtype=np.float32)[:, None]
CHUNK = 128  # scenes

Forecaster = Callable[[Batch], Floats32]  # gives (scenes, cars, FUTURE, 2 or more), starting with s and d
Errors = dict[str, float]


def constant_velocity(batch: Batch) -> Floats32:
    """Go straight on at the latest speed and heading."""
    return _straight_on(batch.crowd.past[:, 1:, -1])


def forecaster(network: Network) -> Forecaster:
    """Forecast with the kernels that drive, not with torch."""
    return lambda batch: network.decode(batch.crowd, network.encode(batch.crowd), batch.paths)


def rmse(forecast: Forecaster, clips: Sequence[Clip], stride: int = 1) -> Errors:
    """Return the root mean square distance from the truth at each horizon, and the mean of those.

    On a recording the ego's path is given as constant velocity, so that nothing of the future leaks in.
    """
    moments = [(clip, i) for clip in clips for i in range(len(clip.moments))][::stride]
    random, ticks = np.random.default_rng(0), [round(seconds / TICK) for seconds in HORIZONS]
    squares = []
    for first in range(0, len(moments), CHUNK):
        chunk = moments[first : first + CHUNK]
        batch = cut(chunk, random)
        recorded = np.array([clip.measured for clip, _ in chunk])
        batch.paths[recorded] = _straight_on(batch.paths[recorded, 0])
        miss = forecast(batch)[..., ticks, :SPEED] - batch.truth[..., ticks, :SPEED]
        squares.append(np.square(miss).sum(axis=-1).reshape(-1, len(ticks)))
    found = [column[np.isfinite(column)] for column in np.concatenate(squares).T]
    errors = {f"{t} s": float(np.sqrt(f.mean())) for t, f in zip(HORIZONS, found, strict=True) if len(f)}
    if errors:
        errors["mean"] = float(np.mean(list(errors.values())))
    return {name: round(value, 3) for name, value in errors.items()}


def _straight_on(states: Floats32) -> Floats32:
    rows = np.repeat(states[..., None, :], FUTURE, axis=-2)
    rows[..., :SPEED] += TIMES * rows[..., SPEED:]
    return rows
