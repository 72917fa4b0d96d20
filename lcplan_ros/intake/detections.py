"""Obstacles as one array, with doubtful values repaired. Doubt makes an obstacle larger."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.intake.occupancy import Outlines
from lcplan_ros.world.arrays import Floats, Ints
from lcplan_ros.world.inputs import Obstacle, ObstacleClass

X, Y, YAW, SPEED, LENGTH, WIDTH = range(6)
MAX_SPEED = 100.0  # m/s; anything faster is a fault of the sensor
MAX_SIZE = 200.0  # m
MAX_COORDINATE = 1e8  # m
MIN_SIZE = 0.1  # m; anything thinner has no measured size
USUAL_SIZE = {  # length and width where the sensor gives none: large for each kind
    int(ObstacleClass.TRUCK): (16.5, 2.6),
    int(ObstacleClass.MOTORCYCLE): (2.4, 1.0),
    int(ObstacleClass.BICYCLE): (2.0, 0.8),
    int(ObstacleClass.PEDESTRIAN): (0.8, 0.8),
}
CAR_SIZE = (5.0, 2.0)
_LOWEST = np.array([-MAX_COORDINATE, -MAX_COORDINATE, -1e6, -MAX_SPEED, MIN_SIZE, MIN_SIZE])
_HIGHEST = np.array([MAX_COORDINATE, MAX_COORDINATE, 1e6, MAX_SPEED, MAX_SIZE, MAX_SIZE])
_ID_MASK = 2**64 - 1
_KINDS: dict[int, int] = {kind: int(kind) for kind in ObstacleClass}
NO_OUTLINES = Outlines(np.zeros(0, np.uint64), np.zeros(1, np.int64), np.zeros((0, 2)))


@dataclass(frozen=True, eq=False)
class Detections:
    """One message. A position, yaw or speed that could not be repaired is NaN."""

    time: float
    ids: NDArray[np.uint64]
    boxes: Floats  # (n, 6)
    kinds: Ints  # of ObstacleClass
    outlines: Outlines = NO_OUTLINES  # things that are no road users and stand still
    warning: str = ""

    def only(self, chosen: Ints) -> Detections:
        return replace(self, ids=self.ids[chosen], boxes=self.boxes[chosen], kinds=self.kinds[chosen])


def read(time: float, obstacles: Sequence[Obstacle]) -> Detections:
    boxes = np.array([(o.x, o.y, o.yaw, o.speed, o.length, o.width) for o in obstacles], np.float64)
    boxes = boxes.reshape(-1, 6)
    ids, kinds = _ids(obstacles), np.array([_KINDS.get(o.classification, 0) for o in obstacles], np.int64)
    outlines, boxed = [], np.ones(len(boxes), bool)
    for i in [i for i, obstacle in enumerate(obstacles) if obstacle.outline is not None]:
        points = _outline(obstacles[i])
        if points is None:
            continue
        if kinds[i] == ObstacleClass.UNKNOWN and abs(boxes[i, SPEED]) < 0.1:
            outlines.append(points)
            boxed[i] = False
        else:
            _enclose(boxes[i], points)

    sound = (boxes >= _LOWEST) & (boxes <= _HIGHEST)
    warning = ""
    if not sound.all():
        for i in np.flatnonzero(boxed & ~sound.all(axis=1)).tolist():
            _repair(boxes[i], sound[i], int(kinds[i]))
            warning = f"obstacle {ids[i]} has values that cannot be right, and is given more room"
    if not outlines:
        return Detections(time, ids, boxes, kinds, NO_OUTLINES, warning)
    fixed = Outlines(ids[~boxed], np.cumsum([0, *map(len, outlines)]), np.concatenate(outlines))
    return Detections(time, ids[boxed], boxes[boxed], kinds[boxed], fixed, warning)


def _ids(obstacles: Sequence[Obstacle]) -> NDArray[np.uint64]:
    try:
        return np.array([int(o.id) & _ID_MASK for o in obstacles], np.uint64)
    except (TypeError, ValueError, OverflowError):
        return np.zeros(len(obstacles), np.uint64)  # the tracker then goes by position


def _outline(obstacle: Obstacle) -> Floats | None:
    """Return the outline if it can be used; otherwise the box stands."""
    try:
        points = np.array(obstacle.outline, np.float64).reshape(-1, 2)
    except (TypeError, ValueError):
        return None
    usable = len(points) >= 3 and np.abs(points).max() < MAX_COORDINATE
    return points if usable else None


def _enclose(box: Floats, points: Floats) -> None:
    """Make the box the one around the outline, at its own heading."""
    yaw = box[YAW] if math.isfinite(box[YAW]) else 0.0
    axes = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    local = (points - points[0]) @ axes.T
    low, high = local.min(axis=0), local.max(axis=0)
    box[[X, Y]] = points[0] + 0.5 * (low + high) @ axes
    box[[LENGTH, WIDTH]] = high - low


def _repair(box: Floats, sound: NDArray[np.bool_], kind: int) -> None:
    for column, usual in zip((LENGTH, WIDTH), USUAL_SIZE.get(kind, CAR_SIZE), strict=True):
        if not sound[column]:
            size = abs(box[column])
            box[column] = min(max(size, usual), MAX_SIZE) if math.isfinite(size) else usual
    box[:LENGTH][~sound[:LENGTH]] = math.nan
    if not (sound[X] and sound[Y]):
        box[X] = box[Y] = math.nan
