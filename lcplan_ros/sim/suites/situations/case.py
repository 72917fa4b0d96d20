"""What a case is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from lcplan_ros.sim.scenario import Car, Ego, Layout, Scenario, SensorModel
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites import find_suite
from lcplan_ros.sim.suites.fleet import CAR, Make, made
from lcplan_ros.sim.suites.suite import Trial
from lcplan_ros.sim.world import Check, World

T = TypeVar("T")
LANE = 3.5  # m
SIGHT = SensorModel(range=150.0)


class Dice:
    """Gives each number's plain value, or draws one."""

    def __init__(self, seed: int, plain: bool) -> None:
        self.seed, self._plain, self._random = seed, plain, np.random.default_rng(seed)

    def number(self, plain: float, low: float, high: float) -> float:
        return plain if self._plain else self._random.uniform(low, high)

    def choice(self, plain: T, *others: T) -> T:
        return plain if self._plain else (plain, *others)[self._random.integers(1 + len(others))]

    def side(self, plain: int = 1) -> int:
        """Return 1 for left or -1 for right."""
        return self.choice(plain, -plain)


@dataclass(frozen=True)
class Case:
    """A scenario, or the name and seed of another suite's episode; and what must hold of the drive."""

    source: Scenario | tuple[str, int]
    checks: Sequence[Check]
    longer: float = 1.0  # times the source's duration, for a fault that only shows late

    def open(self, trial: Trial) -> World:
        if isinstance(self.source, Scenario):
            world: World = ScenarioWorld(replace(self.source, seed=trial.seed), trial.settings)
        else:
            make = find_suite(self.source[0]).world
            assert make
            world = make(Trial(*self.source, trial.settings))
        world.task = replace(world.task, duration=self.longer * world.task.duration)
        world.checks = self.checks
        return world


Maker = Callable[[Dice], Case]


def along_x(
    speed: float, duration: float, cars: Sequence[Car], lanes: int = 1, lane: int = 0, **more: Any
) -> Scenario:
    """Return a straight road along x. The ego starts at x = 0, at its desired speed."""
    settings = {"desired_speed": speed, **more.pop("settings", {})}
    usual: dict[str, Any] = {"road": Layout(lanes, length=400.0 + speed * duration), "sensor": SIGHT}
    return Scenario(
        duration=duration, ego=Ego(lane, 0.0, speed), cars=tuple(cars), settings=settings, **usual | more
    )


def standing(s: float, make: Make = CAR, **more: Any) -> Car:
    return Car(s=s, model="parked", **made(make) | more)


def moving(s: float, speed: float, make: Make = CAR, **more: Any) -> Car:
    """Return a road user who heeds nobody."""
    return Car(s=s, speed=speed, model="steady", **made(make) | more)


def crossing(s: float, offset: float, speed: float, make: Make) -> Car:
    return moving(s, speed, make, offset=offset, heading=-math.copysign(math.pi / 2, offset))


def beyond_bumper(gap: float, make: Make = CAR) -> float:
    """Return the s of something that lies a gap ahead of the default ego."""
    return gap + 0.5 * (Car.length + make.length)
