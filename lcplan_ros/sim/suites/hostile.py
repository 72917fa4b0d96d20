"""A gap that invites a change, and one driver who then does the worst that can still be survived."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from lcplan_ros.sim.scenario import Car, Ego, Event, Scenario, TimedRequest
from lcplan_ros.sim.suites.suite import Suite, change_to, random_ego, random_layout, simulated

START = 150.0  # m
REQUEST_TIME = 1.0  # s


@dataclass
class Cast:
    """The ego is in an outer lane of three, and the gap is in the middle one."""

    ego: Ego
    follower: Car
    new_leader: Car
    old_leader: Car
    extras: tuple[Car, ...] = ()
    changes_lane: bool = True


def _closing_follower(cast: Cast, random: np.random.Generator) -> None:
    moved = max(random.uniform(-0.3, 1.2), 0.0)  # some start at the request
    event = Event(REQUEST_TIME, ego_offset=moved, acceleration=2.0, speed=cast.ego.speed + 10.0)
    cast.follower = replace(cast.follower, events=(event,))


def _blind_follower(cast: Cast, random: np.random.Generator) -> None:
    faster = random.uniform(0.0, 1.0 + 0.15 * cast.ego.speed)
    s, speed = cast.follower.s - faster * REQUEST_TIME, cast.ego.speed + faster
    cast.follower = replace(cast.follower, s=s, speed=speed, reaction=random.uniform(0.3, 0.5))


def _braking(car: Car, random: np.random.Generator) -> Car:
    return replace(car, events=(Event(REQUEST_TIME, random.uniform(0.02, 3.2), acceleration=-5.0),))


def _new_leader_brakes(cast: Cast, random: np.random.Generator) -> None:
    cast.new_leader = _braking(cast.new_leader, random)


def _old_leader_brakes(cast: Cast, random: np.random.Generator) -> None:
    cast.old_leader = _braking(cast.old_leader, random)


def _far_lane_rival(cast: Cast, random: np.random.Generator) -> None:
    event = Event(REQUEST_TIME, ego_offset=random.uniform(0.02, 0.7), lane=1)  # the line is at 0.85 m
    room = min(cast.new_leader.s - START, START - cast.follower.s) - Car.length - 3.0
    rival = driver(
        random, 2 - cast.ego.lane, START + random.uniform(-1.0, 1.0) * min(room, 8.0), cast.ego.speed
    )
    cast.extras = (replace(rival, lateral_speed=random.uniform(0.7, 1.5), events=(event,)),)


def _slow_cut_in(cast: Cast, random: np.random.Generator) -> None:
    """It pulls out where braking at 4 m/s², a second or more later, leaves two metres."""
    closing = cast.ego.speed * random.uniform(0.3, 0.6)
    gap = 2.0 + closing * random.uniform(1.0, 1.6) + closing**2 / (2.0 * 4.0)
    slow = driver(random, 1, START + Car.length + gap + 2.0 * closing, cast.ego.speed - closing)
    event = Event(ego_gap=gap, lane=cast.ego.lane)
    cast.extras = (replace(slow, lateral_speed=random.uniform(0.7, 1.5), events=(event,)),)
    cast.new_leader = replace(cast.new_leader, s=cast.new_leader.s + slow.s - START)
    cast.old_leader = replace(cast.old_leader, s=cast.old_leader.s + slow.s - START)
    cast.changes_lane = False


ACTS = {
    "follower closes the gap": _closing_follower,
    "follower does not react": _blind_follower,
    "new leader brakes": _new_leader_brakes,
    "old leader brakes": _old_leader_brakes,
    "rival from the far lane": _far_lane_rival,
    "slow car cuts in": _slow_cut_in,
}
GRID = tuple(itertools.product((4.0, 12.0, 25.0), ACTS))


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    speed, act = GRID[seed % len(GRID)]
    ego = random_ego(random, 2 * int(random.integers(2)), START, speed)
    behind, ahead, own = Car.length + 4.0 + speed * random.uniform([0.7, 0.7, 1.0], [1.2, 1.2, 1.5])
    places = (1, START - behind), (1, START + ahead), (ego.lane, START + own)
    follower, new_leader, old_leader = (driver(random, lane, float(s), speed) for lane, s in places)
    cast = Cast(ego, follower, new_leader, old_leader)
    ACTS[act](cast, random)
    tail = driver(random, 1, cast.follower.s - float(behind + ahead), speed)
    return Scenario(
        name=f"hostile, {act}, {speed:g} m/s",
        duration=40.0 if cast.changes_lane else 15.0,
        must_merge=False,
        road=random_layout(random, 3, 500.0 + 50.0 * speed, speed),
        ego=ego,
        cars=(cast.follower, cast.new_leader, cast.old_leader, tail, *cast.extras),
        requests=change_to(1, ego, REQUEST_TIME) if cast.changes_lane else (TimedRequest(0.0, "keep"),),
        settings={"desired_speed": speed},
        tags={"case": act, "speed": speed},
        seed=seed,
    )


def driver(random: np.random.Generator, lane: int, s: float, speed: float) -> Car:
    """One who holds a speed, and brakes only for what is squarely in the way."""
    return Car(
        lane,
        s,
        speed=speed,
        model="gipps",
        headway=random.uniform(0.4, 0.6),
        jam_gap=1.0,
        max_acceleration=2.0,
        braking=6.0,
        max_braking=8.0,
        notice=0.0,
        reaction=random.uniform(0.0, 0.3),
    )


SUITE = Suite(56 * len(GRID), simulated(draw))
