"""The interface of every predictor, and the simplest one."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.scene import DRIFT, FUTURE, SIGMA_D, SIGMA_S, SPEED, TICK, D, S, Scene

DRIFT_TIME = 1.5  # s in which sideways motion dies away: cars settle in a lane


class Predictor(Protocol):
    def predict(self, scene: Scene, paths: Floats32) -> Floats32:
        """Return (paths, scene.neighbours, FUTURE, 6) forecasts for (paths, FUTURE, 4) ego paths."""


class ConstantVelocity:
    """Everyone keeps their speed along the lane, whatever the ego does."""

    def predict(self, scene: Scene, paths: Floats32) -> Floats32:
        forecast = np.empty((1, scene.neighbours, FUTURE, 6), np.float32)
        extrapolate(scene.tracks, forecast[0])
        return np.repeat(forecast, len(paths), axis=0)


@kernel
def extrapolate(tracks: Records, forecast: Floats32) -> None:
    """Fill one constant-velocity forecast for each of the first tracks."""
    for k in range(FUTURE):
        t = k * TICK
        fade = np.exp(-t / DRIFT_TIME)
        for i in range(len(forecast)):
            track, row = tracks[i], forecast[i, k]
            row[S] = track.s + track.speed * t
            row[D] = track.d + track.drift * DRIFT_TIME * (1.0 - fade)
            row[SPEED] = track.speed
            row[DRIFT] = track.drift * fade
            row[SIGMA_S] = track.position_noise + track.speed_noise * t
            row[SIGMA_D] = track.position_noise
