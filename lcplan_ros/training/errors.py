"""The errors of forecasts on clips."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lcplan_ros.prediction.learned.predictor import Network
from lcplan_ros.training.clips import Batch, Clip, cut
from lcplan_ros.world.arrays import Floats, Floats32
from lcplan_ros.world.scene import FUTURE, SPEED, TICK

HORIZONS = (1, 2, 3)  # s
TICKS = [round(seconds / TICK) for seconds in HORIZONS]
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


def rmse(forecast: Forecaster, clips: Sequence[Clip]) -> Errors:
    """Return the errors of forecasts that are told the path which the ego really took."""
    moments = [(clip, i) for clip in clips for i in range(len(clip))]
    misses = []
    for first in range(0, len(moments), CHUNK):
        batch = cut(moments[first : first + CHUNK])
        miss = forecast(batch)[..., TICKS, :SPEED] - batch.truth[..., TICKS, :]
        misses.append(np.linalg.norm(miss, axis=-1).reshape(-1, len(TICKS)))
    return summarise(np.concatenate(misses))


def summarise(misses: Floats) -> Errors:
    """Return the root mean square of (n, HORIZONS) distances at each horizon, and the mean of those."""
    found = [column[np.isfinite(column)] for column in np.square(misses).T]
    errors = {f"{t} s": float(np.sqrt(f.mean())) for t, f in zip(HORIZONS, found, strict=True) if len(f)}
    if errors:
        errors["mean"] = float(np.mean(list(errors.values())))
    return {name: round(value, 3) for name, value in errors.items()}


def _straight_on(states: Floats32) -> Floats32:
    rows = np.repeat(states[..., None, :], FUTURE, axis=-2)
    rows[..., :SPEED] += TIMES * rows[..., SPEED:]
    return rows
