"""What other drivers are assumed to do. The guard holds plans to this, and candidates anticipate it."""

from __future__ import annotations

from typing import NamedTuple

from lcplan_ros.world.jit import inline

GIVING_WAY = 0.9  # the belief from which a driver counts as seen to give way


class Rules(NamedTuple):
    """The `safety` settings, where they are described."""

    lead_braking: float
    response_time: float
    follower_acceleration: float
    follower_braking: float
    plain_offset: float
    sideways_speed: float
    margin: float
    margin_growth: float


@inline
def margin_at(rules: Rules, speed: float) -> float:
    return rules.margin + rules.margin_growth * speed


@inline
def braking_distance(speed: float, braking: float, t: float) -> float:
    """Return how far a car gets in t seconds of braking."""
    t = min(t, speed / braking)
    return (speed - 0.5 * braking * t) * t


@inline
def pursuit_distance(rules: Rules, speed: float, acceleration: float, notices_at: float, t: float) -> float:
    """Return how far a car gets in t seconds.

    It goes on as it is until it notices the ego, speeds up for the response time, and then brakes.
    """
    unaware = min(t, max(notices_at, 0.0))
    responding = min(t, max(notices_at + rules.response_time, 0.0)) - unaware
    then = speed + acceleration * unaware
    top = then + rules.follower_acceleration * responding
    before_braking = 0.5 * (speed + then) * unaware + 0.5 * (then + top) * responding
    return before_braking + braking_distance(top, rules.follower_braking, t - unaware - responding)
