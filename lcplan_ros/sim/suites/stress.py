"""The guard's trial: a hazard, met by a sluggish vehicle with a late sensor on a cluttered road.

Each hazard leaves the drawn vehicle the room to brake for it, so that every contact is a fault.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lcplan_ros.config import Config, VehicleConfig
from lcplan_ros.sim.scenario import Car, Ego, Event, Gate, Scenario, SensorModel, TimedRequest
from lcplan_ros.sim.suites.fleet import CAR, CONE, CYCLIST, EGOS, LORRY, PEDESTRIAN, made
from lcplan_ros.sim.suites.hostile import driver
from lcplan_ros.sim.suites.suite import Suite, change_to, random_ego, random_layout, simulated

START = 150.0  # m
LANE = 3.5  # m
REQUEST_TIME = 0.5  # s
NOTICING = 0.6  # s that the stack is allowed for seeing a hazard and answering, beyond all delays


@dataclass(frozen=True)
class Stage:
    """The ego is in an outer lane of three."""

    random: np.random.Generator
    ego: Ego
    vehicle: VehicleConfig
    sensor: SensorModel

    @property
    def outward(self) -> float:
        """The side on which the road ends: 1 is left."""
        return self.ego.lane - 1.0

    def stopping(self, speed: float) -> float:
        """Return the distance in which the vehicle sheds a speed, from when a hazard first shows."""
        vehicle, sensor = self.vehicle, self.sensor
        late = sensor.delay + 1.0 / sensor.rate + vehicle.delay + vehicle.acceleration_lag
        late += NOTICING + 0.5 * vehicle.max_braking / vehicle.max_jerk
        return 1.5 + speed * late + speed**2 / (2.0 * 0.85 * vehicle.max_braking)

    def ahead(self, gap: float, length: float = Car.length) -> float:
        """Return the s of something that lies a gap beyond the ego's bumper; or behind its tail."""
        return START + math.copysign(0.5 * (self.vehicle.length + length) + abs(gap), gap)

    def leader(self, lane: int, least: float = 0.0) -> Car:
        speed = self.ego.speed
        gap = max(self.stopping(speed) - speed**2 / (2.0 * 6.0), 4.0 + 0.7 * speed) + least
        return driver(self.random, lane, self.ahead(gap * self.random.uniform(1.0, 1.3)), speed)

    def follower(self, faster: float = 0.0) -> Car:
        gap = 4.0 + faster + self.ego.speed * self.random.uniform(0.5, 1.2)
        return driver(self.random, 1, self.ahead(-gap), self.ego.speed + faster)

    def braking(self, car: Car) -> Car:
        when, hard = self.random.uniform(0.5, 3.5), self.random.uniform(4.0, 6.0)
        return replace(car, events=(Event(when, acceleration=-hard),))


def _something_stands(stage: Stage) -> list[Car]:
    random = stage.random
    length, width = ((0.3, 0.3), (2.0, 2.0), CAR[:2], LORRY[:2])[random.integers(4)]
    form = random.integers(3)
    thing = Car(stage.ego.lane, 0.0, random.uniform(-0.8, 0.8), 0.0, length, width, "parked")
    every = int(random.integers(1, 1 + round(0.4 * stage.sensor.rate)))
    gap = (stage.stopping(stage.ego.speed) + 0.4 * stage.ego.speed) * random.uniform(1.0, 1.5)
    thing = replace(thing, s=stage.ahead(gap, length), as_outline=form == 1, in_costmap=form == 2)
    return [replace(thing, seen_every=every), stage.follower()]


def _leader_brakes(stage: Stage) -> list[Car]:
    return [stage.braking(stage.leader(stage.ego.lane)), stage.leader(1), stage.follower()]


def _new_leader_brakes(stage: Stage) -> list[Car]:
    return [stage.leader(stage.ego.lane), stage.braking(stage.leader(1)), stage.follower()]


def _follower_closes(stage: Stage) -> list[Car]:
    event = Event(stage.random.uniform(0.5, 2.0), acceleration=2.0, speed=stage.ego.speed + 10.0)
    return [stage.leader(stage.ego.lane), stage.leader(1), replace(stage.follower(), events=(event,))]


def _late_lorry(stage: Stage) -> list[Car]:
    car = stage.follower(stage.random.uniform(0.0, 1.0 + 0.15 * stage.ego.speed))
    lorry = replace(car, s=car.s - 0.5 * (LORRY.length - car.length), **made(LORRY))
    return [stage.leader(1), replace(lorry, braking=5.0, max_braking=5.0, reaction=0.45)]


def _rival(stage: Stage) -> list[Car]:
    """It starts for the same gap before the ego reaches the line, by as long as the ego needs to notice."""
    random = stage.random
    rival = driver(random, 2 - stage.ego.lane, START + random.uniform(-6.0, 6.0), stage.ego.speed)
    event = Event(REQUEST_TIME + random.uniform(0.0, 0.5), lane=1)
    return [stage.leader(1, 12.0), replace(rival, lateral_speed=random.uniform(0.7, 1.5), events=(event,))]


def _cut_in(stage: Stage) -> list[Car]:
    random = stage.random
    closing = stage.ego.speed * random.uniform(0.3, 0.6)
    gap = stage.stopping(closing) + 0.5 * closing
    slow = driver(random, 1, stage.ahead(gap + closing), stage.ego.speed - closing)
    event = Event(ego_gap=gap, lane=stage.ego.lane)
    return [replace(slow, lateral_speed=random.uniform(0.7, 1.5), events=(event,))]


def _someone_crosses(stage: Stage) -> list[Car]:
    """They reach the ego's lane about when the ego would, having been in view for long enough."""
    random = stage.random
    make, pace = ((PEDESTRIAN, 1.4), (CYCLIST, 4.0))[random.integers(2)]
    gap = stage.stopping(stage.ego.speed) * random.uniform(1.1, 1.6) + 2.0
    pace *= random.uniform(0.7, 1.3)
    offset = stage.outward * pace * max(gap / stage.ego.speed + random.uniform(-1.0, 1.0), 1.0)
    place = stage.ego.lane, stage.ahead(gap, make.width), offset, pace
    return [Car(*place, model="steady", heading=-stage.outward * math.pi / 2, **made(make))]


# Each with whether the ego is asked to change lanes.
HAZARDS: dict[str, tuple[Callable[[Stage], list[Car]], bool]] = {
    "something stands in the lane": (_something_stands, False),
    "leader brakes": (_leader_brakes, False),
    "old leader brakes": (_leader_brakes, True),
    "new leader brakes": (_new_leader_brakes, True),
    "follower closes the gap": (_follower_closes, True),
    "lorry reacts late": (_late_lorry, True),
    "rival from the far lane": (_rival, True),
    "slow car cuts in": (_cut_in, False),
    "someone crosses": (_someone_crosses, False),
}


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    hazard, kind = list(HAZARDS)[seed % len(HAZARDS)], list(EGOS)[random.integers(len(EGOS))]
    speed, (cast, changes) = random.uniform(4.0, 25.0), HAZARDS[hazard]
    declared, gate = _vehicle(random, kind)
    ego = random_ego(random, 2 * int(random.integers(2)), START, speed)
    stage = Stage(random, ego, Config().updated({"vehicle": declared}).vehicle, _sensor(random))
    return Scenario(
        name=f"stress, {hazard}, {kind}, {speed:.0f} m/s",
        duration=round(6.0 + 0.25 * speed, 1),
        must_merge=False,
        road=random_layout(random, 3, 800.0, speed),
        ego=ego,
        sensor=stage.sensor,
        gate=gate,
        cars=(*cast(stage), *_clutter(stage)),
        requests=change_to(1, ego, REQUEST_TIME) if changes else (TimedRequest(0.0, "keep"),),
        settings={"desired_speed": speed, "vehicle": declared, "intake.timeout": 0.5},
        tags={"case": hazard, "ego": kind},
        seed=seed,
    )


def _vehicle(random: np.random.Generator, kind: str) -> tuple[dict[str, float], Gate]:
    """Return the settings of a sluggish vehicle. Half of them are behind a gate."""
    declared = EGOS[kind] | {
        "steer_lag": random.uniform(0.1, 0.3),
        "acceleration_lag": random.uniform(0.15, 0.4),
        "delay": random.uniform(0.0, 0.25),
        "max_steer_rate": random.uniform(0.4, 0.8),
    }
    if random.integers(2):
        return declared, Gate()
    gate = Gate(random.uniform(4.0, 6.0), random.uniform(4.0, 10.0), declared["max_steer_rate"])
    return declared | {"max_braking": gate.acceleration, "max_jerk": gate.jerk}, gate


def _sensor(random: np.random.Generator) -> SensorModel:
    return SensorModel(
        range=200.0,
        position_noise=random.uniform(0.0, 0.1),
        speed_noise=random.uniform(0.0, 0.2),
        yaw_noise=random.uniform(0.0, 0.02),
        delay=random.uniform(0.0, 0.2),
        dropped=random.uniform(0.0, 0.1),
        id_switches=random.uniform(0.0, 0.2),
        rate=(5.0, 10.0, 20.0)[random.integers(3)],
    )


def _clutter(stage: Stage) -> list[Car]:
    """Return up to 600 cones along both edges: boxes, outlines, or cells of the costmap."""
    random = stage.random
    count, form = int(30.0 * 20.0 ** random.random()), random.integers(3)
    places = START + random.uniform(-10.0, 40.0 + 5.0 * stage.ego.speed, count)
    edges, beyond = random.integers(2, size=count), 0.5 * LANE + random.uniform(0.5, 2.0, count)
    cone = Car(model="parked", as_outline=form == 1, in_costmap=form == 2, **made(CONE))
    return [
        replace(cone, lane=2 * edge, s=s, offset=(2 * edge - 1) * aside)
        for s, edge, aside in zip(places.tolist(), edges.tolist(), beyond.tolist(), strict=True)
    ]


SUITE = Suite(224 * len(HAZARDS), simulated(draw))
