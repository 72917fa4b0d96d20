"""Numbers of driving that several stages go by. safety/assumptions.py gives the `Rules` their meaning."""

from __future__ import annotations

from typing import NamedTuple

BEFORE_THE_LINE = 0.55  # m at which the car comes to rest
FIRM_BRAKING = 3.0  # m/s² of another driver
COMFORTABLE_BRAKING = 3.5  # m/s² of the ego: a little inside nuPlan's limit


class Rules(NamedTuple):
    """The `safety` settings, as kernels take them. Programs for release 0.1.0 do not give the last two."""

    lead_braking: float
    response_time: float
    follower_acceleration: float
    follower_braking: float
    plain_offset: float
    sideways_speed: float
    margin: float
    margin_growth: float
    lorry_braking: float = 5.0
    vulnerable_margin: float = 1.0
