"""The optimisers' benchmark problem: a lane change among eight vehicles, as the planner poses it."""

import numpy as np

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.planning.problem import Problem
from lcplan_ros.sim.plants import KinematicPlant

SPEED = 4.0  # m/s
PLACES = [(-8.5, 0.0), (9.0, 0.0), (-8.0, 3.5), (-17.0, 3.5), (7.5, 3.5), (-7.0, 7.0), (0.0, 7.0), (7.0, 7.0)]
PLACES += [(-3.0, -3.5), (4.0, -3.5)]  # m ahead of the ego and to its left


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
