"""The training traffic: the simulator's drivers around an ego that probes, merges and backs out at random.

The ego's whims do not depend on how the others answer. Otherwise a network would learn that they
yield from the mere fact that the ego goes in.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lcplan_ros.sim.drivers import EGO, PARKED, bumper_gap, idm
from lcplan_ros.sim.track import Track
from lcplan_ros.sim.traffic import Traffic
from lcplan_ros.training.clips import Clip, padded_lanes
from lcplan_ros.training.populations import Population, human_freeway, jam, liu_stream, motorway
from lcplan_ros.world.arrays import Floats, Floats32, Record, Records
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.scene import DRIFT, FUTURE, SPEED, TICK, D, S
from lcplan_ros.world.vehicle import clip

STEP = 0.5 * TICK  # s
TICKS = 130
KINDS: tuple[Callable[[np.random.Generator], Population], ...] = (
    *(jam, jam, jam, liu_stream, liu_stream),
    *(motorway, motorway, motorway, human_freeway, human_freeway),
)
WANDER_TIME = 2.0  # s for which a driver's inattention lasts
HABIT = np.dtype([(name, np.float64) for name in ("speed", "pedal", "inattention", "wobble", "swing")])


class Whim(NamedTuple):
    """What the ego wants for a while."""

    d: float
    faster: float  # m/s more than the traffic there


def simulate(seed: int, episode: int) -> Clip:
    random = np.random.default_rng([seed, episode])
    kind = KINDS[episode % len(KINDS)]
    people = kind(random)
    track = Track.from_segments([(10.0, 0.0)], people.lanes, people.lane_width)
    traffic = Traffic(track, people.ego, people.cars)
    cars = traffic.cars
    cars["model"][0] = EGO
    states, headings = np.empty((TICKS, len(cars), 4), np.float32), np.empty(TICKS, np.float32)
    habits = np.zeros(len(cars), HABIT)
    habits["speed"] = cars["speed"]
    jitter = random.standard_normal((2 * TICKS, len(cars), 3))
    whim, until = Whim(float(cars["d"][0]), 0.0), random.uniform(0.0, 3.0)
    for step in range(2 * TICKS):
        if traffic.time >= until:
            whim = _whim(random, track.centre[:, 0], float(cars["d"][0]))
            until = traffic.time + random.uniform(1.5, 6.0)
        if step % 2 == 0:
            headings[step // 2] = _note(cars, states[step // 2])
        traffic.step(STEP)
        _drive_ego(cars, whim.d, whim.faster)
        if people.wander > 0.0:
            _humanise(cars, habits, jitter[step], (people.wander, people.reaction, people.wobble))
    ticks = np.arange(TICKS - FUTURE + 1)
    halves = 0.5 * np.column_stack([cars["length"], cars["width"]]).astype(np.float32)
    moments = np.column_stack([ticks, np.zeros_like(ticks)])
    return Clip(kind.__name__, states, halves, padded_lanes(track.centre[:, 0]), moments, headings)


def _whim(random: np.random.Generator, centres: Floats, d: float) -> Whim:
    lane = int(np.argmin(np.abs(centres - d)))
    beside = centres[random.choice([i for i in (lane - 1, lane + 1) if 0 <= i < len(centres)])]
    share = random.choice([0.0, random.uniform(0.1, 0.5), 1.0], p=[0.25, 0.4, 0.35])
    return Whim(float(centres[lane] + share * (beside - centres[lane])), random.normal(0.2, 1.3))


@kernel
def _note(cars: Records, states: Floats32) -> float:
    for i in range(len(cars)):
        car, row = cars[i], states[i]
        row[S], row[D], row[SPEED], row[DRIFT] = car.s, car.d, car.speed, car.drift
    return float(cars[0].heading)


@inline
def _look_about(cars: Records, aim: float) -> tuple[float, float, float]:
    """Return the d that cars alongside leave room for, the acceleration that those ahead do, and the flow."""
    ego = cars[0]
    most, flow, nearest = math.inf, ego.desired_speed, 40.0
    nose = ego.d + 0.5 * ego.length * math.sin(ego.heading)
    for j in range(1, len(cars)):
        other = cars[j]
        room = 0.5 * (ego.width + other.width) + 0.2
        closing = max(other.speed - ego.speed, 0.0)
        if other.s > ego.s and min(abs(other.d - ego.d), abs(other.d - nose)) < room:
            most = min(most, idm(ego, bumper_gap(ego, other), other.speed))
        elif bumper_gap(ego, other) < 0.3 and bumper_gap(other, ego) < closing**2 / 8.0 - 1.0:
            aim = min(aim, other.d - room - 0.2) if other.d > ego.d else max(aim, other.d + room + 0.2)
        if other.model < PARKED and abs(other.d - aim) < 3.3 and abs(other.s - ego.s) < nearest:
            flow, nearest = other.speed, abs(other.s - ego.s)
    return aim, most, flow


@inline
def _steer(ego: Record, aim: float, length: float) -> None:
    """Move the centre by a length, on a course toward a d; the body trails it."""
    course = clip((aim - ego.d) / (2.0 + 1.0 * ego.speed), -0.6, 0.6)
    slip = min(0.3, 3.0 / (ego.speed**2 + 1.0))
    course = clip(course, ego.heading - slip, ego.heading + slip)
    ego.s, ego.d = ego.s + length * math.cos(course), ego.d + length * math.sin(course)
    ego.drift = length * math.sin(course) / STEP
    ego.heading += (course - ego.heading) * (1.0 - math.exp(-length / 1.3))


@kernel
def _drive_ego(cars: Records, aim: float, faster: float) -> None:
    ego = cars[0]
    aim, most, flow = _look_about(cars, aim)
    wanted = clip(min(flow + faster * (1.0 + 0.05 * flow) - ego.speed, max(most, -6.0)), -6.0, 2.0)
    ego.acceleration += 0.4 * (max(wanted, min(most, -2.5)) - ego.acceleration)
    before, ego.speed = ego.speed, max(ego.speed + STEP * ego.acceleration, 0.0)
    _steer(ego, aim, 0.5 * STEP * (before + ego.speed) / max(math.cos(ego.heading), 0.7))


@kernel
def _humanise(cars: Records, habits: Records, jitter: Floats, people: tuple[float, float, float]) -> None:
    """Make drivers late, inattentive, and unsteady in speed and in the lane."""
    wander, reaction, wobble = people
    keep = math.exp(-STEP / WANDER_TIME)
    for i in range(1, len(cars)):
        car, habit = cars[i], habits[i]
        rolling = min(car.speed / 3.0, 1.0)
        habit.inattention = keep * habit.inattention + math.sqrt(1.0 - keep**2) * jitter[i, 0]
        wanted = car.acceleration + wander * habit.inattention * rolling
        habit.pedal += (wanted - habit.pedal) * STEP / (STEP + (reaction if wanted > -3.0 else 0.1))
        # The wobble is a damped swing of the speed, at 2 rad/s, that chance keeps going.
        habit.swing += (
            STEP * (-4.0 * habit.wobble - 2.4 * habit.swing) + 1.4 * wobble * jitter[i, 2] * rolling
        )
        habit.wobble += STEP * habit.swing
        car.speed = habit.speed = max(habit.speed + STEP * (habit.pedal + habit.swing), 0.0)
        car.offset += 0.06 * wander * jitter[i, 1] - 0.003 * car.offset
        car.headway = clip(car.headway * (1.0 + 0.03 * wander * jitter[i, 1]), 0.4, 5.0)
