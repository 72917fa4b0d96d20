"""A blocked lane beside a flowing stream. Each episode draws the road, the cars, the ego and the sensor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcplan_ros.config import Config, VehicleConfig
from lcplan_ros.sim.scenario import Car, Scenario, SensorModel
from lcplan_ros.sim.suites.fleet import CAR, EGOS, LORRY, VAN, made
from lcplan_ros.sim.suites.suite import Result, Suite, change_to, random_ego, random_layout, simulated

DURATION = 45.0  # s
LEFT_STANDING = 10.0  # s at rest when the drive ends
EAGERNESS = 1.6  # desired speed over the stream's, so that drivers keep up with their leader


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    kind, speed, target = list(EGOS)[seed % len(EGOS)], random.uniform(2.0, 26.0), int(random.integers(2))
    declared, actual = _lags(random)
    vehicle = Config().updated({"vehicle": EGOS[kind]}).vehicle
    start, lane_width = 60.0 + DURATION * speed, random.uniform(3.0, 4.0)
    road = random_layout(random, 2, 2.0 * start + 400.0, speed)
    ego = replace(random_ego(random, 1 - target, start, speed), actual=actual)
    blockage = Car(ego.lane, start + _distance(random, speed, vehicle), model="parked", **made(CAR))
    return Scenario(
        name=f"varied, {kind}, {speed:.0f} m/s",
        duration=DURATION,
        road=replace(road, lane_width=lane_width),
        ego=ego,
        sensor=_sensor(random),
        cars=(blockage, *_stream(random, target, blockage.s + 40.0, speed, lane_width)),
        requests=change_to(target, ego),
        settings={"desired_speed": speed + random.uniform(0.0, 2.0), "vehicle": EGOS[kind] | declared},
        tags={
            "ego": kind,
            "stream": ("2 to 10 m/s", "10 to 18 m/s", "18 to 26 m/s")[int((speed - 2.0) / 8.0)],
        },
        seed=seed,
    )


def _lags(random: np.random.Generator) -> tuple[dict[str, float], dict[str, float]]:
    """Return the lags as declared and as they are. Half of the time they differ, by up to 30 %."""
    actual = {
        "steer_lag": VehicleConfig.steer_lag * random.uniform(1.0, 2.0),
        "acceleration_lag": VehicleConfig.acceleration_lag * random.uniform(1.0, 2.0),
        "delay": random.uniform(0.0, 0.2),
    }
    error = 0.3 * random.integers(2)
    return {name: value * random.uniform(1.0 - error, 1.0 + error) for name, value in actual.items()}, actual


def at_once(speed: float, length: float) -> float:
    """Return the least gap to a blockage: a firm stop, with room left to steer out."""
    return speed + speed**2 / (2.0 * 3.5) + length + 2.0


def _distance(random: np.random.Generator, speed: float, vehicle: VehicleConfig) -> float:
    """Return how far ahead the blockage stands."""
    least = at_once(speed, vehicle.length)
    gap = least if random.random() < 0.1 else max(speed * random.uniform(7.0, 11.0), least)
    return gap + 0.5 * (vehicle.length + CAR.length)


def _sensor(random: np.random.Generator) -> SensorModel:
    return SensorModel(
        range=150.0,
        position_noise=random.uniform(0.0, 0.1),
        speed_noise=random.uniform(0.0, 0.2),
        yaw_noise=random.uniform(0.0, 0.02),
        occlusion=True,
        ego_position_noise=random.uniform(0.0, 0.03),
        ego_yaw_noise=random.uniform(0.0, 0.003),
        ego_speed_noise=random.uniform(0.0, 0.05),
    )


def _stream(
    random: np.random.Generator, lane: int, head: float, speed: float, lane_width: float
) -> list[Car]:
    """Return IDM drivers at their steady gaps, from `head` back to the road's start."""
    cars: list[Car] = []
    rear = head
    while rear > 0.0:
        make = (CAR, VAN, LORRY)[random.choice(3, p=(0.7, 0.18, 0.12))]
        headway, jam_gap = random.uniform(0.8, 1.5), random.uniform(1.0, 3.0)
        rear -= make.length + (jam_gap + headway * speed) / (1.0 - EAGERNESS**-4) ** 0.5
        cars.append(
            Car(
                lane,
                rear + 0.5 * make.length,
                speed=speed,
                desired_speed=speed * (EAGERNESS if cars else 1.0),
                headway=headway,
                jam_gap=jam_gap,
                max_acceleration=random.uniform(0.8, 1.2) if make is LORRY else random.uniform(1.2, 2.0),
                max_braking=5.0 if make is LORRY else random.uniform(6.0, 8.0),
                notice=1.2 if random.integers(2) else random.uniform(0.1, 0.4),
                reaction=random.uniform(0.0, 0.6),
                wander=min(random.uniform(0.0, 0.35), 0.5 * (lane_width - make.width)),
                wander_period=random.uniform(6.0, 14.0),
                **made(make),
            )
        )
    return cars


def _figures(results: Sequence[Result]) -> Result:
    return {"left_standing": sum(result.get("stands_for", 0.0) >= LEFT_STANDING for result in results)}


SUITE = Suite(300, simulated(draw), figures=_figures)
