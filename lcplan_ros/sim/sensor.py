"""What the stack is shown of the world: boxes within range, late and noisy, and a costmap."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import shapely

from lcplan_ros.report.log import Box, corners
from lcplan_ros.sim.scenario import SensorModel
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import Costmap, EgoState, Obstacle

CELL = 0.2  # m, of the costmap


class Reading(NamedTuple):
    time: float  # when it was observed
    obstacles: list[Obstacle] | None  # None: no message has arrived
    costmap: Costmap | None = None  # sent once, with the first reading


class Sensor:
    def __init__(self, model: SensorModel, seed: int) -> None:
        self._model = model
        self._random = np.random.default_rng([seed, 1])
        self._under_way: deque[Reading] = deque()
        self._aliases: dict[int, int] = {}
        self._last_time = 0.0

    def read(self, time: float, ego: EgoState, boxes: Floats) -> Reading:
        """Observe now, and return the newest message that has arrived since the last call."""
        near = np.hypot(boxes[:, Box.X] - ego.x, boxes[:, Box.Y] - ego.y) <= self._model.range
        seen = self._blur(boxes[near])
        self._switch_ids(seen, time - self._last_time)
        self._last_time = time
        alias = self._aliases.get
        obstacles = [Obstacle(alias(int(row[0]), int(row[0])), *row[1:]) for row in seen.tolist()]
        self._under_way.append(Reading(time, obstacles))
        arrived = Reading(time, None)
        while self._under_way and self._under_way[0].time <= time - self._model.delay + 1e-6:
            arrived = self._under_way.popleft()
        return arrived

    def _blur(self, seen: Floats) -> Floats:
        model = self._model
        spread = (model.position_noise, model.position_noise, model.yaw_noise, model.speed_noise)
        if any(spread):
            seen[:, Box.X : Box.SPEED + 1] += self._random.normal(size=(len(seen), 4)) * spread
        return seen[self._random.random(len(seen)) >= model.dropped] if model.dropped else seen

    def _switch_ids(self, seen: Floats, elapsed: float) -> None:
        if self._model.id_switches:
            for true_id in seen[self._random.random(len(seen)) < self._model.id_switches * elapsed, Box.ID]:
                self._aliases[int(true_id)] = int(self._random.integers(2**32, 2**53))


def costmap_of(boxes: Floats, yaw: float) -> Costmap:
    """Return a grid, turned by `yaw`, in which every cell that a box touches is occupied."""
    turn = complex(math.cos(yaw), math.sin(yaw))
    points = corners(boxes) @ [1.0, 1.0j] / turn
    origin = complex(points.real.min(), points.imag.min()) - (5.0 + 5.0j)
    cells = (points - origin) / CELL
    data = np.zeros((int(cells.imag.max() + 5.0 / CELL), int(cells.real.max() + 5.0 / CELL)), np.int8)
    for outline in cells:
        rows, columns = np.mgrid[
            int(outline.imag.min()) : int(outline.imag.max()) + 1,
            int(outline.real.min()) : int(outline.real.max()) + 1,
        ]
        shape = shapely.Polygon(np.column_stack([outline.real, outline.imag]))
        touched = shapely.intersects(shape, shapely.box(columns, rows, columns + 1, rows + 1))
        data[rows[touched], columns[touched]] = 100
    return Costmap(data, CELL, (origin * turn).real, (origin * turn).imag, yaw)
