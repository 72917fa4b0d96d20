"""The grid of Liu et al. (2023): two even streams of drivers who brake only to avoid a crash."""

from __future__ import annotations

import itertools

import numpy as np

from lcplan_ros.sim.scenario import Car, Scenario, SensorModel
from lcplan_ros.sim.suites.suite import Suite, change_to, random_ego, random_layout, simulated

GRID = tuple(itertools.product((0.5, 1.0, 2.0, 3.0, 4.0, 5.0), (4.0, 6.0, 8.0, 10.0)))  # m/s, m
START = 300.0  # m; the stream reaches this far back, which a standing ego cannot wait out


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    speed, gap = GRID[seed % len(GRID)]
    spacing, target = gap + Car.length, int(random.integers(2))
    ego = random_ego(random, 1 - target, START, speed)
    places = [(target, s) for s in np.arange(random.uniform(0.0, spacing), START + 100.0, spacing)]
    places += [(ego.lane, START + i * spacing) for i in range(-6, 9) if i]
    return Scenario(
        name=f"noncooperative, {speed:g} m/s, {gap:g} m gaps",
        road=random_layout(random, 2, 800.0, speed),
        ego=ego,
        sensor=SensorModel(range=60.0),
        cars=tuple(
            Car(lane, float(s), speed=speed, model="liu", max_acceleration=2.0, max_braking=5.0)
            for lane, s in places
        ),
        requests=change_to(target, ego),
        settings={"desired_speed": speed + random.uniform(0.0, 2.0)},
        tags={"speed": speed, "gap": gap},
        seed=seed,
    )


SUITE = Suite(10 * len(GRID), simulated(draw))
