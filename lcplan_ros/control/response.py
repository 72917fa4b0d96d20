"""Whether the vehicle answers its commands more weakly than its settings declare."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.config import VehicleConfig
from lcplan_ros.world.outputs import Response

SMOOTHING = 0.3  # s over which braking is measured
TELLING = 1.5  # m/s²; gentler braking is lost in slope and drag
ENOUGH = 0.4  # s of braking at one level, from which that level counts
MEMORY = 3.0  # s of braking at the same level for which evidence counts: only that can clear the brakes
ROLLING = 1.0  # m/s
SLOPE_TIME, STEEPEST = 3.0, 1.5  # s in which slope and drag are learnt while not braking; m/s²
WEAK, WEAKEST = 0.88, 0.4  # shares of the braking asked for: from which it counts, and at the least
SLOW = 0.08  # s of lag beyond the declared one from which it counts


class ResponseMonitor:
    """Compares the braking that was asked for, after the lag, with the speed lost, at each level apart."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._vehicle = vehicle
        self._asked = self._got = self._slope = 0.0  # m/s², smoothed alike
        self._levels = np.zeros((math.ceil(vehicle.max_braking) + 1, 3))  # by m/s²: time, asked and got in it
        self._braking = 1.0

    def watch(self, dt: float, speeds: tuple[float, float], drive: float) -> None:
        """Take in a step between two measured speeds, in which the commands should have given `drive`."""
        if min(speeds) < ROLLING or abs(speeds[1] - speeds[0]) > 30.0 * dt:
            self._asked = self._got = 0.0
            return
        share = -math.expm1(-dt / SMOOTHING)
        self._asked += share * (-drive - self._asked)
        self._got += share * ((speeds[0] - speeds[1]) / dt - self._got)
        if abs(self._asked) < 0.3 * TELLING:
            self._slope += dt / SLOPE_TIME * (self._got - self._asked - self._slope)
            self._slope = min(max(self._slope, -STEEPEST), STEEPEST)
        elif self._asked >= TELLING:
            level = self._levels[min(round(self._asked), len(self._levels) - 1)]
            level *= math.exp(-dt / MEMORY)
            level += (dt, dt * self._asked, dt * (self._got - self._slope))
            time, asked, got = self._levels.T
            self._braking = float((got[time >= ENOUGH] / asked[time >= ENOUGH]).min(initial=1.0))

    def response(self, drive_lag: float, steer_lag: float) -> Response:
        """Return the shortfalls, given the lags that the estimator believes in."""
        later = drive_lag - self._vehicle.acceleration_lag, steer_lag - self._vehicle.steer_lag
        braking = round(max(self._braking, WEAKEST), 2) if self._braking < WEAK else 1.0
        drive, steering = (round(lag, 2) if lag > SLOW else 0.0 for lag in later)
        return Response(braking, drive, steering)
