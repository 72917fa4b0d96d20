"""The `safety` settings, in the form that kernels take. safety/assumptions.py gives them their meaning."""

from __future__ import annotations

from typing import NamedTuple


class Rules(NamedTuple):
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
