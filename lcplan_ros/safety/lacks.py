"""The envelope's parts for a loop over particles: in float32, and without branches."""

from __future__ import annotations

from lcplan_ros.kernels.jit import inline
from lcplan_ros.safety.assumptions import berth_at, margin_at
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.single import HALF, TINY, ZERO, above, f32, larger, smaller, within

ASIDE, ASIDE_TIME = f32(2.0), f32(0.4)  # m along that a metre across is worth, and m more for each m/s


@inline
def margin_toward(rules: Rules, berth: float, speed: float) -> float:
    """Return the least distance to someone, whose `berth` is 1 if they are a person or a cyclist."""
    return margin_at(rules, speed) + berth * berth_at(rules, speed)


@inline
def gained(speed: float, push: float, wait: float, braking: float, lead: float, lead_braking: float) -> float:
    """Return the most that a car gains on one that brakes at once, while both still move.

    It has the acceleration `push` for `wait` seconds, and then brakes.
    """
    first = smaller(wait, lead / lead_braking)
    faster = speed - lead + (push + lead_braking) * first
    harder = larger(braking - lead_braking, TINY)
    then = within(faster / harder, ZERO, above(lead / lead_braking, wait))
    gain = HALF * (speed - lead + faster) * first + (faster - HALF * harder * then) * then
    return above(gain, ZERO)


@inline
def nearest_way(along: float, across: float, speed: float) -> float:
    """Return what is lacking when either more room along or more room across would do."""
    return above(smaller(along, across * (ASIDE + ASIDE_TIME * speed)), ZERO)
