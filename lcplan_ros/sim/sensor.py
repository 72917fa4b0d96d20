"""What the stack is shown of the world: boxes within range, late and noisy, and a costmap."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from lcplan_ros.report.log import BoxColumn, corners
from lcplan_ros.sim.scenario import CLASSES, Car, SensorModel
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import Costmap, EgoState, Obstacle

CELL = 0.2  # m, of the costmap


class Reading(NamedTuple):
    time: float  # when it was observed
    obstacles: list[Obstacle] | None  # None: no message has arrived
    ego: EgoState  # the odometry, which is never late
    costmap: Costmap | None = None  # sent once, with the first reading
    lights: Mapping[str, str] | None = None  # None in a world without any


class Sensor:
    """`cars` say how each is reported, by its id counted from 1; without them, as a plain box."""

    def __init__(self, model: SensorModel, seed: int, cars: Sequence[Car] = ()) -> None:
        self._model = model
        self._random = np.random.default_rng([seed, 1])
        self._own_random = np.random.default_rng([seed, 2])
        self._under_way: deque[Reading] = deque()
        self._aliases: dict[int, int] = {}
        self._last_time, self._messages = 0.0, 0
        self._cars = dict(enumerate(cars, 1))
        self._fitful = {
            i: car for i, car in self._cars.items() if car.seen_every > 1 or car.seen_from or car.ghost
        }
        self._outlined = any(car.as_outline for car in cars)
        self._chances: Counter[int] = Counter()  # messages in which each of those could have shown

    def read(self, time: float, ego: EgoState, boxes: Floats) -> Reading:
        """Observe if that is due, and return the newest message that has arrived since the last call."""
        if time >= self._messages / self._model.rate - 1e-6:
            self._messages += 1
            self._under_way.append(Reading(time, self._observe(time, ego, boxes), ego))
        arrived = Reading(time, None, ego)
        while self._under_way and self._under_way[0].time <= time - self._model.delay + 1e-6:
            arrived = self._under_way.popleft()
        return arrived._replace(ego=self._odometry(ego))

    def _odometry(self, ego: EgoState) -> EgoState:
        """Return the ego's state as it measures it. Wheels that stand give no speed."""
        model = self._model
        spread = (
            model.ego_position_noise,
            model.ego_position_noise,
            model.ego_yaw_noise,
            model.ego_speed_noise,
        )
        if not any(spread):
            return ego
        x, y, yaw, speed = (self._own_random.normal(size=4) * spread).tolist()
        speed = max(ego.speed + speed, 0.0) if ego.speed > 0.0 else 0.0
        return EgoState(ego.x + x, ego.y + y, ego.yaw + yaw, speed, ego.yaw_rate)

    def _observe(self, time: float, ego: EgoState, boxes: Floats) -> list[Obstacle]:
        seen = boxes[
            np.hypot(boxes[:, BoxColumn.X] - ego.x, boxes[:, BoxColumn.Y] - ego.y) <= self._model.range
        ]
        if self._model.occlusion:
            seen = seen[~hidden(ego, seen)]
        if self._fitful:
            seen = seen[[self._shows(int(identity), time) for identity in seen[:, BoxColumn.ID].tolist()]]
        seen = self._blur(seen)
        self._switch_ids(seen, time - self._last_time)
        self._last_time = time
        outlines = corners(seen).tolist() if self._outlined else [None] * len(seen)
        return [self._report(*pair) for pair in zip(seen.tolist(), outlines, strict=True)]

    def _shows(self, identity: int, time: float) -> bool:
        car = self._fitful.get(identity)
        if car is None or time < car.seen_from - 1e-6:
            return car is None
        shown, skipped = divmod(self._chances[identity], car.seen_every)
        self._chances[identity] += 1
        return not skipped and not 0 < car.ghost <= shown

    def _report(self, row: list[float], outline: Any) -> Obstacle:
        identity, (x, y, yaw, speed, length, width) = int(row[0]), row[1:]
        car, identity = self._cars.get(identity), self._aliases.get(identity, identity)
        kind = CLASSES.index(car.classification) if car else 0
        if car and car.as_outline:
            return Obstacle(identity, x, y, yaw, speed, 0.0, 0.0, kind, [(px, py) for px, py in outline])
        return Obstacle(identity, x, y, yaw, speed, length, width, kind)

    def _blur(self, seen: Floats) -> Floats:
        model = self._model
        spread = (model.position_noise, model.position_noise, model.yaw_noise, model.speed_noise)
        if any(spread):
            seen[:, BoxColumn.X : BoxColumn.SPEED + 1] += self._random.normal(size=(len(seen), 4)) * spread
        return seen[self._random.random(len(seen)) >= model.dropped] if model.dropped else seen

    def _switch_ids(self, seen: Floats, elapsed: float) -> None:
        if self._model.id_switches:
            for true_id in seen[
                self._random.random(len(seen)) < self._model.id_switches * elapsed, BoxColumn.ID
            ]:
                self._aliases[int(true_id)] = int(self._random.integers(2**32, 2**53))


def hidden(ego: EgoState, boxes: Floats) -> NDArray[np.bool_]:
    """Say which boxes have each corner and their centre behind some other box, seen from the ego's centre."""
    centres = (boxes[:, BoxColumn.X] - ego.x) + 1j * (boxes[:, BoxColumn.Y] - ego.y)
    points = np.column_stack([corners(boxes) @ [1.0, 1.0j] - complex(ego.x, ego.y), centres])
    edges = np.angle(points / centres[:, None])  # each box's own corners, against its bearing
    bearings = np.angle(points[:, :, None] / centres)  # (box, point, the other box)
    behind = (bearings > edges.min(axis=1)) & (bearings < edges.max(axis=1))
    behind &= (np.abs(centres)[:, None] > np.abs(centres))[:, None, :]
    return np.asarray(behind.any(axis=2).all(axis=1))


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
