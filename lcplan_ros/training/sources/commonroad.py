"""A CommonRoad scenario as a recording."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.maps.formats import commonroad_files
from lcplan_ros.maps.road import Road
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming
from lcplan_ros.training.sources.recording import Recording, Sighting
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import ObstacleClass

LONGEST = 3600.0  # s


def read(path: Path) -> Recording:
    scenario, _ = commonroad_files.read(path)
    with naming(path):
        cars = [car for car in scenario.dynamic_obstacles if hasattr(car.prediction, "trajectory")]
        if len(cars) < 2:
            raise InputError("has fewer than two recorded vehicles")
        rows = np.concatenate([_rows(car, scenario.dt) for car in cars])
        road = Road.from_commonroad(scenario.lanelet_network, path)
    return Recording(path.stem, road, rows[np.argsort(rows[:, Sighting.TIME], kind="stable")])


def _rows(car: Any, dt: float) -> Floats:
    states, shape = [car.initial_state, *car.prediction.trajectory.state_list], car.obstacle_shape
    diameter = 2.0 * getattr(shape, "radius", 1.0)
    made = getattr(shape, "length", diameter), getattr(shape, "width", diameter), ObstacleClass.UNKNOWN
    try:
        rows = np.array(
            [
                (s.time_step * dt, car.obstacle_id, *s.position, s.orientation, s.velocity, *made)
                for s in states
            ],
            float,
        )
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"vehicle {car.obstacle_id} needs exact positions, headings and speeds") from error
    times = rows[:, Sighting.TIME]
    if not (
        np.abs(rows[:, Sighting.X :]).max() < 1e8 and times.max() < LONGEST and (np.diff(times) > 0).all()
    ):
        raise InputError(f"vehicle {car.obstacle_id} needs finite states at rising times, within an hour")
    return rows
