"""The acceleration to ask of carla_ackermann_control, so that the car gives the wanted one.

That node has no feed-forward. It moves the pedal by the acceleration's error each second, and so needs
seconds to close one. Asking for a multiple of the error makes it brisk.
"""

from __future__ import annotations

import math

from lcplan_ros.bridges.pedals import LONGEST, STANDING

GAIN = 2.0  # the error that the node is shown, beyond the true one, in true errors
LEAD = 1.0  # s for which a change of the wanted acceleration is carried on
SMOOTHING = 0.05  # s over which accelerations and their changes are measured
MOST, LEAST = 3.0, -8.0  # m/s²: the node cuts off what lies beyond
SPEED_LOOP = (
    1.0  # m/s²: its `min_accel`. Five requests in a row below that switch on a speed loop that swings.
)
HOLD = 1.5  # of the node's pedal, which is 3 at most, to add at rest: an automatic gearbox creeps


class AckermannLoop:
    def __init__(self) -> None:
        self._time = self._speed = math.nan
        self._wanted = self._measured = 0.0  # smoothed
        self._held = 0.0  # the pedal that was added at rest
        self._owed = 0.0  # m/s²: what the last request fell short by
        self._was_small = False

    def step(self, t: float, speed: float, wanted: float) -> float:
        dt, gained = t - self._time, speed - self._speed
        self._time, self._speed = t, speed
        if not (0.0 < dt < LONGEST and math.isfinite(gained)):
            self._wanted = wanted
            return self._past_the_speed_loop(wanted)
        share = -math.expm1(-dt / SMOOTHING)
        change = share * (wanted - self._wanted)
        self._wanted += change
        self._measured += share * (gained / dt - self._measured)
        at_rest = speed < STANDING and wanted <= 0.0
        if at_rest or self._held > 0.0:
            request = min(max((self._held - HOLD * at_rest) / dt, LEAST), MOST)
            self._held = round(self._held - request * dt, 9)
        else:
            request = wanted + GAIN * (wanted - self._measured) + LEAD * change / dt
        return self._past_the_speed_loop(min(max(request, LEAST), MOST))

    def _past_the_speed_loop(self, request: float) -> float:
        """Never ask for little twice in a row. The node adds requests up, so only their sum counts."""
        request += self._owed
        sent = (
            math.copysign(SPEED_LOOP, request) if self._was_small and abs(request) < SPEED_LOOP else request
        )
        self._owed, self._was_small = request - sent, abs(sent) < SPEED_LOOP
        return sent
