"""The cycle's time with ever more things beside the car's path, at 20 m/s behind a leader.

    python benchmarks/clutter.py

Everything stands or walks within 2 m of a two-lane road, in the 150 m ahead. The costmap has cells of
0.1 m, is new in every cycle, and is half occupied wherever there is no road.
"""

from collections.abc import Callable

import numpy as np

from lcplan_ros.api import Config, Costmap, Driver, EgoState, Obstacle, ObstacleClass, Road
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.warmup import warm_up

SPEED, STRETCH, CYCLES = 20.0, 150.0, 40
RIGHT, LEFT = -1.75, 5.25  # the road's edges
ROUNDS = 3  # in which the cases take turns, so that a change in the machine's speed hits all alike
Inputs = Callable[[float, EgoState], tuple[list[Obstacle], Costmap | None]]


def things(count: int, form: str) -> Inputs:
    random = np.random.default_rng(0)
    beyond = random.uniform(0.8, 2.0, count) + 0.6 * (form == "walkers")
    ys = np.where(random.integers(2, size=count), LEFT + beyond, RIGHT - beyond).tolist()
    xs, speed = random.uniform(0.0, STRETCH, count), 1.2 * (form == "walkers")
    kind = ObstacleClass.PEDESTRIAN if speed else ObstacleClass.UNKNOWN

    def at(t: float, ego: EgoState) -> tuple[list[Obstacle], None]:
        laps, ahead = np.divmod(xs + speed * t - ego.x + 10.0, STRETCH)
        places = zip(
            (count * (100 + laps) + np.arange(count)).tolist(), (ego.x - 10 + ahead).tolist(), ys, strict=True
        )
        return [
            Obstacle(int(i), x, y, 0.0, speed, 0.3, 0.3, kind, square(x, y) if form == "outlines" else None)
            for i, x, y in places
        ], None

    return at


def square(x: float, y: float) -> list[tuple[float, float]]:
    return [(x - 0.15, y - 0.15), (x + 0.15, y - 0.15), (x + 0.15, y + 0.15), (x - 0.15, y + 0.15)]


def with_costmap(others: Inputs, side: int) -> Inputs:
    grid = 100 * np.random.default_rng(1).integers(2, size=(side, side), dtype=np.int8)
    y = 0.1 * (np.arange(side) + 0.5 - side / 2)
    grid[(y > RIGHT - 0.7) & (y < LEFT + 0.7)] = 0
    return lambda t, ego: (others(t, ego)[0], Costmap(grid, 0.1, ego.x - 10.0, -0.05 * side))


def cycle_times(inputs: Inputs) -> list[float]:
    x, config = np.arange(-150.0, 900.0, 10.0), Config().updated({"desired_speed": SPEED})
    driver = Driver(Road.from_centerlines([np.column_stack([x, 0 * x + y]) for y in (0.0, 3.5)]), config)
    plant, times = KinematicPlant(config.vehicle, EgoState(0.0, 0.0, 0.0, SPEED)), []
    for t in (0.1 * np.arange(CYCLES)).tolist():
        obstacles, costmap = inputs(t, plant.state)
        leader = Obstacle(0, 50.0 + SPEED * t, 0.0, 0.0, SPEED, 4.5, 1.8)
        out = driver.step(t, plant.state, [leader, *obstacles], costmap=costmap)
        plant.step(out.acceleration, out.steering_angle, 0.1)
        times.append(out.status.plan_ms)
    return times


def measure() -> dict[str, float]:
    """Return the median time of a cycle, in ms."""
    cases = {
        f"{n} {form}": things(n, form) for form in ("cones", "outlines", "walkers") for n in (50, 500, 5000)
    }
    for side in (632, 2000):
        cases[f"a costmap of {side} cells a side"] = with_costmap(things(0, "cones"), side)
    cases["500 cones and that costmap"] = with_costmap(things(500, "cones"), 2000)
    warm_up(Config())
    times: dict[str, list[float]] = {}
    for _ in range(ROUNDS):
        for name, inputs in cases.items():
            times.setdefault(name, []).extend(cycle_times(inputs))
    return {name: float(np.median(values)) for name, values in times.items()}


if __name__ == "__main__":
    figures = measure()
    for case, ms in figures.items():
        print(f"{case:34}{ms:8.2f} ms{ms / figures['50 cones']:8.2f} times that with 50 cones")
