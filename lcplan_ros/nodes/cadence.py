"""When the intake cuts a scene: at the planner's rate, and straight after obstacles where it can."""

from __future__ import annotations

import math

_EARLY = 0.3  # of a period, by which a scene may come before it is due
_WORTH_WAITING = 0.7  # of a period or of the obstacles' interval, whichever is shorter


class Cadence:
    """Times are the newest odometry's. Each method says whether to cut a scene now."""

    def __init__(self, rate: float) -> None:
        self._period = 1.0 / rate
        self._due = self._last = self._arrived = -math.inf
        self._interval = math.inf  # between the last two obstacle messages

    def on_obstacles(self, t: float, observed: float) -> bool:
        arrived = max(t, min(observed, t + self._period))  # they may overtake their own odometry
        self._interval, self._arrived = arrived - self._arrived, arrived
        # Where they come no faster than we plan, each gets a scene, and that sets the phase.
        sets_phase = self._interval > 0.9 * self._period and self._last < t == arrived
        if not (sets_phase or self._is_due(t)):
            return False
        self._last, self._due = t, t + self._period
        return True

    def on_odometry(self, t: float) -> bool:
        if self._due == -math.inf:  # the first obstacles may be just behind the first odometry
            self._due = t + self._period
        wait = self._arrived + self._interval - t
        imminent = -_EARLY * self._period < wait < _WORTH_WAITING * min(self._period, self._interval)
        if imminent or not self._is_due(t):
            return False
        on_time = abs(t - self._due) < self._period
        self._last, self._due = t, (self._due if on_time else t) + self._period
        return True

    def _is_due(self, t: float) -> bool:
        return not self._due - 2.0 * self._period < t < self._due - _EARLY * self._period
