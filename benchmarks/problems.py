"""What the benchmarks time: the inputs of a drive, and the problems of a change among eight vehicles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.driver import Output
from lcplan_ros.planning.problem import Problem
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.sim.world import World

SPEED = 4.0  # m/s
PLACES = [(-8.5, 0.0), (9.0, 0.0), (-8.0, 3.5), (-17.0, 3.5), (7.5, 3.5), (-7.0, 7.0), (0.0, 7.0), (7.0, 7.0)]
PLACES += [(-3.0, -3.5), (4.0, -3.5)]  # m ahead of the ego and to its left


class Step(NamedTuple):
    time: float
    requests: list[str]
    ego: EgoState
    obstacles: Sequence[Obstacle]

    def give_to(self, driver: Driver) -> Output:
        for request in self.requests:
            driver.request(request)
        return driver.step(self.time, self.ego, self.obstacles)


def record(world: World) -> list[Step]:
    steps: list[Step] = []
    run_episode(
        world,
        lambda _, asked, seen, __: steps.append(Step(world.time, asked, world.ego, seen.obstacles or [])),
    )
    return steps


def dense_change(cycles: int = 20) -> list[Problem]:
    """Return the problems of successive cycles, each with eight obstacles."""
    along = np.arange(-100.0, 400.0, 5.0)
    road = Road.from_centerlines([np.column_stack([along, 0 * along + d]) for d in (-3.5, 0.0, 3.5, 7.0)])
    settings = {"desired_speed": SPEED, "planner.method": "cilqr", "prediction.model": "constant_velocity"}
    config = Config().updated(settings)
    driver, plant = Driver(road, config), KinematicPlant(config.vehicle, EgoState(0.0, 0.0, 0.0, SPEED))
    solve, posed = driver.planner.optimiser.solve, []

    def overhear(problems, *rest):
        posed.append(problems[0])
        return solve(problems, *rest)

    driver.planner.optimiser.solve = overhear
    driver.request("left")
    for cycle in range(cycles):
        t = 0.1 * cycle
        cars = [Obstacle(i, x + SPEED * t, y, 0.0, SPEED, 4.0, 1.8) for i, (x, y) in enumerate(PLACES)]
        out = driver.step(t, plant.state, cars)
        plant.step(out.acceleration, out.steering_angle, 0.1)
    assert all(len(problem.obstacles) == 8 for problem in posed)
    return posed
