"""A stopped car ahead, and a jam beside it that discharges from its head."""

from __future__ import annotations

import numpy as np

from lcplan_ros.sim.scenario import Car, Scenario, SensorModel
from lcplan_ros.sim.suites.suite import Suite, change_to, random_ego, random_layout, simulated

MIXES = {"all cooperative": 1.0, "half cooperative": 0.5, "none cooperative": 0.0}
QUEUE = 60  # cars
START = 400.0  # m


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    mix = list(MIXES)[seed % len(MIXES)]
    target = int(random.integers(2))
    ego = random_ego(random, 1 - target, START, random.uniform(1.0, 2.0))
    blockage = Car(ego.lane, START + Car.length + random.uniform(15.0, 50.0), model="parked")
    behind_head = np.cumsum(Car.length + random.uniform(0.4, 3.0, QUEUE))
    places = blockage.s + behind_head[random.integers(3, 6)] - behind_head + random.uniform(0.0, Car.length)
    cooperative = random.permutation(QUEUE) < MIXES[mix] * QUEUE
    stop_and_go = random.permutation(QUEUE) < QUEUE / 4
    queue = [
        _driver(random, target, *traits) for traits in zip(places, cooperative, stop_and_go, strict=True)
    ]
    return Scenario(
        name=f"dead-end, {mix}",
        road=random_layout(random, 2, 800.0, 5.0),
        ego=ego,
        sensor=SensorModel(range=60.0),
        cars=(blockage, *queue),
        requests=change_to(target, ego),
        settings={"desired_speed": 5.0},
        tags={"case": mix},
        seed=seed,
    )


def _driver(random: np.random.Generator, lane: int, s: float, cooperative: bool, stop_and_go: bool) -> Car:
    period = random.uniform(8.0, 16.0)
    return Car(
        lane,
        float(s),
        speed=random.uniform(1.0, 2.0),
        desired_speed=random.uniform(2.0, 5.0),
        headway=random.uniform(1.0, 2.0),
        jam_gap=random.uniform(1.0, 3.0),
        max_acceleration=random.uniform(1.5, 3.0),
        braking=random.uniform(1.5, 2.5),
        notice=1.2 if cooperative else random.uniform(0.1, 0.4),
        stop_every=period if stop_and_go else 0.0,
        stop_for=random.uniform(2.0, 4.0),
        stop_phase=random.uniform(0.0, period),
    )


SUITE = Suite(300, simulated(draw))
