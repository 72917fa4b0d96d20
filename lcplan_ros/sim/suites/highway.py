"""The test of Sheng et al. (2023): three lanes of IDM and MOBIL cars, and a free choice of lane."""

from __future__ import annotations

import numpy as np

from lcplan_ros.sim.scenario import Car, Scenario
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites.suite import Result, Suite, Trial, random_ego, random_layout, simulated
from lcplan_ros.sim.traffic import Traffic
from lcplan_ros.sim.world import STEP

SPACINGS = {"free": 80.0, "moderate": 50.0, "heavy": 32.0}  # mean m between centres in a lane
START, AHEAD = 200.0, 600.0  # m of traffic behind and ahead of the ego
DESIRED_SPEED = 25.0  # m/s


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    density = list(SPACINGS)[seed % len(SPACINGS)]
    cars = [car for lane in range(3) for car in _stream(random, lane, SPACINGS[density])]
    lane = int(random.integers(3))
    seat = min((car for car in cars if car.lane == lane), key=lambda car: abs(car.s - START))
    cars.remove(seat)
    return Scenario(
        name=f"highway, {density} traffic",
        road=random_layout(random, 3, 1800.0, DESIRED_SPEED),
        ego=random_ego(random, lane, seat.s, seat.speed),
        cars=tuple(cars),
        settings={"desired_speed": DESIRED_SPEED},
        tags={"case": density},
        seed=seed,
    )


def _stream(random: np.random.Generator, lane: int, spacing: float) -> list[Car]:
    cars, s = [], START + AHEAD
    while s > spacing:
        s -= spacing * random.uniform(0.7, 1.3)
        cars.append(
            Car(
                lane,
                s,
                speed=random.uniform(12.0, 14.0),
                model="mobil",
                desired_speed=random.uniform(12.0, 20.0),
                headway=random.uniform(1.0, 2.0),
                jam_gap=random.uniform(1.0, 3.0),
                max_acceleration=random.uniform(1.0, 2.0),
                braking=random.uniform(1.5, 2.5),
                notice=random.uniform(0.3, 1.2),
                politeness=random.uniform(0.0, 0.5),
                change_gain=random.uniform(0.1, 0.3),
                safe_braking=random.uniform(2.0, 3.0),
                lateral_speed=random.uniform(0.8, 1.3),
            )
        )
    return cars


def idm_mobil_ego(trial: Trial) -> Result:
    """Put the average driver of this traffic in the ego's seat, with the ego's desired speed."""
    scenario = draw(trial.seed)
    world, ego = ScenarioWorld(scenario, trial.settings), scenario.ego
    seat = Car(ego.lane, ego.s, speed=ego.speed, model="mobil", desired_speed=world.config.desired_speed)
    traffic = Traffic(world.task.track, seat, scenario.cars)
    steps = round(scenario.duration / STEP)
    total = traffic.cars["speed"].copy()
    for _ in range(steps):
        traffic.step(STEP)
        total += traffic.cars["speed"]
    mean = total / (steps + 1)
    return {"mean_speed": float(mean[0]), "others_speed": float(mean[1:].mean())}


SUITE = Suite(100, simulated(draw), baseline=idm_mobil_ego)
