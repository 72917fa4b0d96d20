"""What a command gate between the stack and the vehicle lets through."""

from __future__ import annotations

from typing import NamedTuple

UNLIMITED = 1e6


class GateLimits(NamedTuple):
    """At one speed. The lateral ones are of the commanded steering, as if the tyres did not slip."""

    acceleration: float = UNLIMITED  # and braking
    jerk: float = UNLIMITED
    lateral_acceleration: float = UNLIMITED
    lateral_jerk: float = UNLIMITED
    steering_rate: float = UNLIMITED  # rad/s

    def curvature(self, speed: float) -> float:
        return self.lateral_acceleration / max(speed**2, 1e-3)

    def curvature_rate(self, speed: float, wheelbase: float) -> float:
        return min(self.lateral_jerk / max(speed**2, 1e-3), self.steering_rate / wheelbase)
