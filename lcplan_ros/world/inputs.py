"""What the sensors and the operator give the stack. SI units, map frame, left positive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

REORDERED = 1.0  # s; a stamp that goes further back is a jump in time, not a late message


@dataclass(frozen=True, slots=True)
class EgoState:
    """The centre of the ego's footprint. Speed is signed along the heading."""

    x: float
    y: float
    yaw: float
    speed: float
    yaw_rate: float = 0.0


class ObstacleClass(IntEnum):
    UNKNOWN = 0
    CAR = 1
    TRUCK = 2
    MOTORCYCLE = 3
    BICYCLE = 4
    PEDESTRIAN = 5


@dataclass(frozen=True, slots=True)
class Obstacle:
    """A box about its centre. An outline, as (x, y) points in the map frame, replaces the box."""

    id: int
    x: float
    y: float
    yaw: float
    speed: float
    length: float
    width: float
    classification: int = ObstacleClass.UNKNOWN
    outline: Sequence[tuple[float, float]] | None = None


@dataclass(frozen=True, eq=False)
class Costmap:
    """An occupancy grid, as in nav_msgs/OccupancyGrid.

    `data[row, column]` is 0 (free) to 100 (occupied), or -1 (unknown). Columns run along the
    grid's x axis, and (x, y, yaw) is the pose of the outer corner of cell (0, 0).
    """

    data: NDArray[np.int8]
    resolution: float
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


class Light(IntEnum):
    DARK = 0  # off, flashing or unknown: a stop line
    RED = 1
    AMBER = 2
    GREEN = 3


class Request(IntEnum):
    AUTO = 0
    KEEP = 1
    LEFT = 2
    RIGHT = 3


class TriggerBox(NamedTuple):
    """The centre of the patch of road in which a vehicle waits for one of CARLA's lights."""

    id: int
    x: float
    y: float
