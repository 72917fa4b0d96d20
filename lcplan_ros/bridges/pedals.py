"""Throttle and brake for a wanted acceleration."""

from __future__ import annotations

import math

from lcplan_ros.config import Config

_GAIN = 2.0  # 1/s: m/s² of correction for each m/s by which the car has fallen behind
_MOST = 3.0  # m/s² of correction
STANDING = 0.05  # m/s
_HOLD = 0.3  # of the brake, at rest: an automatic gearbox creeps
LONGEST = 0.5  # s; across a longer step nothing is learnt


class Pedals:
    """Feed-forward, and an integral of the acceleration's error that takes up drag and slopes.

    That integral is the speed asked for less the speed gained, so nothing is differentiated.
    """

    def __init__(self) -> None:
        self._time = self._speed = math.nan
        self._wanted = self._expected = self._correction = 0.0
        self._at_limit = 0.0  # 1 at full throttle, -1 at full brake

    def step(self, config: Config, t: float, speed: float, acceleration: float) -> tuple[float, float]:
        """Return throttle and brake, each from 0 to 1."""
        self._learn(t - self._time, speed - self._speed, config.vehicle.acceleration_lag)
        self._time, self._speed, self._wanted = t, speed, acceleration
        if not speed > STANDING and acceleration <= 0.0:
            self._wanted = self._expected = self._correction = 0.0
            return 0.0, min(max(_HOLD, -acceleration / config.carla.full_brake), 1.0)
        effort = acceleration + self._correction
        pedal = effort / (config.carla.full_throttle if effort > 0.0 else config.carla.full_brake)
        self._at_limit = math.copysign(abs(pedal) >= 1.0, pedal)
        return min(max(pedal, 0.0), 1.0), min(max(-pedal, 0.0), 1.0)

    def _learn(self, dt: float, gained: float, lag: float) -> None:
        if not (0.0 < dt < LONGEST and math.isfinite(gained)):
            return
        # The controller allows for the lag already, so the loop must not fight it.
        change = (self._wanted - self._expected) * (-math.expm1(-dt / lag) if lag else 1.0)
        self._expected += change
        behind = self._wanted * dt - lag * change - gained
        if behind * self._at_limit <= 0.0:
            self._correction = min(max(self._correction + _GAIN * behind, -_MOST), _MOST)
