"""The ego's shape and limits. It needs no numba, so that the controller starts without it."""

from __future__ import annotations

import math
from typing import NamedTuple


class Body(NamedTuple):
    """The ego's shape and what its actuators can do."""

    half_length: float
    half_width: float
    rear_axle: float  # m from the rear axle forward to the centre
    wheelbase: float
    max_curvature: float
    max_curvature_rate: float  # 1/(m s)
    max_acceleration: float
    max_braking: float


def measured_curvature(body: Body, steering_angle: float | None) -> float | None:
    """Return the curvature of a measured angle at the tyres, unless there is none that can be believed."""
    if steering_angle is None or not abs(steering_angle) < 0.5 * math.pi:
        return None
    return min(max(math.tan(steering_angle) / body.wheelbase, -body.max_curvature), body.max_curvature)
