"""When the intake cuts a scene: at the planner's rate, and straight after obstacles where it can."""

from __future__ import annotations

import math

_NEAR = 0.3  # of a period


class Cadence:
    """Times are the newest odometry's. Each method says whether to cut a scene now."""

    def __init__(self, rate: float) -> None:
        self._period = 1.0 / rate
        self._due = self._arrived = self._expected = -math.inf

    def on_obstacles(self, t: float, observed: float) -> bool:
        arrived = max(t, min(observed, t + self._period))  # they may overtake their own odometry
        self._expected, self._arrived = 2.0 * arrived - self._arrived, arrived
        if not self._is_due(t):
            return False
        self._due = t + self._period
        return True

    def on_odometry(self, t: float) -> bool:
        if not self._is_due(t) or abs(t - self._expected) < _NEAR * self._period:
            return False
        on_time = abs(t - self._due) < self._period
        self._due = (self._due if on_time else t) + self._period
        return True

    def _is_due(self, t: float) -> bool:
        return not self._due - 2.0 * self._period < t < self._due - _NEAR * self._period
