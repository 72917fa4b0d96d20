"""What other road users are assumed to do, and the room that each is given. This is their one home.

The guard holds plans to it step by step (reach.py), and the envelope gives it in closed form (envelope.py).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.geometry import Footprint
from lcplan_ros.world.inputs import ObstacleClass
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.single import ONE, above, f32, within
from lcplan_ros.world.vehicle import clip

GIVING_WAY = 0.9  # the belief from which a driver counts as seen to give way
IN_VIEW = 0.6  # m from its path within which such a driver goes on doing so
# m/s² of braking and m/s from which a driver may swerve. The hardest braking shows as that after 0.2 s.
BRAKING, DRIVING = 0.9, 3.0
IN_LINE = 1.2  # m between centres, within which the ego has not yet begun to pass that driver
AT_SPEED = 5.0  # m/s from which a driver who only keeps level with the ego is not waiting for it
WAITING = 4.0  # s for which a driver who gives way has stood, from which it needs no time to react
FRESH = 0.5  # s since a vehicle was seen, within which it is counted on to hold others back
SQUARELY = 1.2  # m of width that two cars must share for that
CREEPING = 0.3  # m/s² by which a car that has not noticed the ego may speed up, beyond what is seen
NOISE_ALLOWANCE = 2.5  # standard deviations
ACCELERATION_NOISE = 4.0  # m/s² that a track may seem to gain or lose, for each m/s of noise in its speed
CROSSING_TIME = 6.0  # s for which someone who crosses the road is taken to go on
ONCOMING = -0.5  # m/s along the lane
SMALL = 1.0  # m; a thing with no class and no longer side is a person if it moves, and else clutter
STIRRING = 0.4  # m/s beyond the noise, from which it moves
LORRY_LENGTH = 7.5  # m from which a vehicle with no class is a lorry
LONG, VERY_LONG = 6.0, 14.0  # m of length from which a vehicle gets more margin, and twice the margin
WALK = f32(1.5)  # m/s from which people and cyclists get their whole berth
TOP_SPEED = 40.0  # m/s
LEAST_BERTH = f32(1.0 / 3.0)  # the share of it that they get from a car that all but stands
UNKNOWN, TRUCK, BICYCLE, PEDESTRIAN = (
    int(ObstacleClass[name]) for name in ("UNKNOWN", "TRUCK", "BICYCLE", "PEDESTRIAN")
)


class Run(NamedTuple):
    """A motion along the lane: an acceleration for a time, and then braking to rest."""

    speed: float
    acceleration: float
    wait: float  # s
    braking: float


@inline
def _is_small(track: Record) -> bool:
    return max(track.length, track.width) <= SMALL


@inline
def _stirs(track: Record) -> bool:
    return math.hypot(track.speed, track.drift) > STIRRING + NOISE_ALLOWANCE * track.speed_noise


@inline
def is_clutter(track: Record) -> bool:
    """Say whether it is small and stands, as a cone does or someone who waits."""
    return _is_small(track) and not _stirs(track)


@inline
def is_on_foot(track: Record) -> bool:
    return track.kind == PEDESTRIAN or (track.kind == UNKNOWN and _is_small(track) and _stirs(track))


@inline
def is_vulnerable(track: Record) -> bool:
    return track.kind == BICYCLE or is_on_foot(track)


@inline
def margin_at(rules: Rules, speed: float) -> float:
    """Return the least distance between bodies, at the ego's speed."""
    return rules.margin + rules.margin_growth * speed


@inline
def berth_at(rules: Rules, speed: float) -> float:
    """Return how much more than that people and cyclists get."""
    more = above(rules.vulnerable_margin, rules.margin)
    return more * within(speed / WALK, LEAST_BERTH, ONE) + rules.margin_growth * speed


@kernel
def widest_margins(rules: Rules) -> tuple[float, float]:
    """Return the margin and the further berth at the top speed."""
    return margin_at(rules, TOP_SPEED), berth_at(rules, TOP_SPEED)


@inline
def sway_of(rules: Rules, track: Record) -> float:
    """Return the metres of further margin that a long vehicle gets: as it wanders, its ends swing out."""
    length = clip((track.length - LONG) / (VERY_LONG - LONG), 0.0, 1.0)
    return rules.margin * length if track.standing == 0.0 else 0.0


@inline
def berth_of(rules: Rules, track: Record, speed: float) -> float:
    """Return how much more than the margin someone gets."""
    return berth_at(rules, speed) if is_vulnerable(track) else sway_of(rules, track)


@inline
def keeps_its_distance(rules: Rules, track: Record, ego: Footprint, half_width: float) -> bool:
    """Say whether one who is behind has had time to react, so that keeping its distance is up to it.

    One who follows only the nose may draw up beside the tail, which must not swing into it.
    `half_width` is the body's own: in a bend the footprint is wider than the tail.
    """
    tail = ego.d - ego.half_length * ego.sin
    in_path = abs(track.d - tail) < track.half_width + half_width
    return (track.behind_ego >= rules.response_time and in_path) or track.speed < ONCOMING


@inline
def has_waited(track: Record) -> bool:
    """Say whether a driver stands, and has long had the ego in its way."""
    return bool(min(track.standing, track.behind_ego) > WAITING)


@inline
def may_evade(track: Record, ego: Footprint) -> bool:
    """Say whether a driver squarely ahead is seen braking, and so may swerve next."""
    ahead = track.s > ego.s and abs(track.d - ego.d) < IN_LINE
    return bool(ahead and track.acceleration < -BRAKING and track.speed > DRIVING)


@inline
def emergency_braking(rules: Rules, track: Record) -> float:
    """Return how hard a follower can brake."""
    heavy = track.kind == TRUCK or track.length >= LORRY_LENGTH
    return min(rules.follower_braking, rules.lorry_braking) if heavy else rules.follower_braking


@inline
def doubts(track: Record) -> tuple[float, float]:
    """Return by how much a track's place and its speed may be wrong."""
    return NOISE_ALLOWANCE * track.position_noise, NOISE_ALLOWANCE * track.speed_noise


@inline
def unaware_acceleration(rules: Rules, track: Record) -> float:
    """Return how one who has not noticed the ego may speed up."""
    seen = math.copysign(1.0, track.speed - ONCOMING) * track.acceleration
    return clip(seen + CREEPING + 2.0 * doubts(track)[1], CREEPING, rules.follower_acceleration)


@inline
def as_leader(rules: Rules, speed: float) -> Run:
    """It may brake hard at any moment."""
    return Run(max(speed, 0.0), 0.0, 0.0, rules.lead_braking)


@inline
def as_follower(rules: Rules, speed: float, braking: float) -> Run:
    """From when it notices the ego, it speeds up for the response time, and then brakes."""
    return Run(max(speed, 0.0), rules.follower_acceleration, rules.response_time, braking)


@inline
def braking_distance(speed: float, braking: float, t: float) -> float:
    """Return how far a car gets in t seconds of braking."""
    t = min(t, speed / braking)
    return (speed - 0.5 * braking * t) * t


@inline
def travel(run: Run, t: float) -> tuple[float, float]:
    """Return how far a run has got after t seconds, and its speed."""
    first = min(t, run.wait)
    if run.acceleration < 0.0:
        first = min(first, run.speed / -run.acceleration)
    then, rest = max(run.speed + run.acceleration * first, 0.0), max(t - run.wait, 0.0)
    distance = 0.5 * (run.speed + then) * first + braking_distance(then, run.braking, rest)
    return distance, max(then - run.braking * rest, 0.0)


@inline
def stopping_distance(run: Run) -> float:
    return travel(run, math.inf)[0]


@inline
def pursuit_distance(follower: Run, acceleration: float, notices_at: float, t: float) -> float:
    """Return how far a follower gets in t seconds, if it goes on as it is until it notices the ego."""
    unaware = min(t, max(notices_at, 0.0))
    then = follower.speed + acceleration * unaware
    aware = Run(then, follower.acceleration, max(follower.wait + min(notices_at, 0.0), 0.0), follower.braking)
    return 0.5 * (follower.speed + then) * unaware + travel(aware, t - unaware)[0]
