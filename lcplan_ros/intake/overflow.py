"""What becomes of obstacles that the tracker has no room for. None is simply dropped."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.intake.detections import LENGTH, SPEED, WIDTH, YAW, Detections, X, Y
from lcplan_ros.intake.occupancy import Outlines
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.safety.assumptions import CROSSING_TIME, SMALL
from lcplan_ros.world.arrays import Floats, Ints
from lcplan_ros.world.corridor import SPACING, Corridor, project, road_edges, station
from lcplan_ros.world.inputs import EgoState, ObstacleClass

# By their claim to a track. All but the first can be covered by fixed boxes.
TRAFFIC, STANDING_TRAFFIC, CLUTTER, ELSEWHERE = range(4)
ABOUT_STILL = 0.5  # m/s, as measured in one message
CREEPING_TIME = 2.0  # s for which a cover allows for what is left of that
_CORNERS = np.array([0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j])


class Sifted(NamedTuple):
    kept: Ints  # to be tracked, in their order
    covered: Outlines  # to be held as fixed obstacles
    sight: float  # m to the nearest that moves on the road and is neither; infinite if there is none


def sift(corridor: Corridor, ego: EgoState, seen: Detections, room: int, berth: float) -> Sifted:
    """Choose `room` obstacles to track. The cover of a person or a cyclist is `berth` larger all round."""
    boxes = seen.boxes
    claims = np.empty(len(boxes), np.int64)
    _rank(corridor, boxes, claims)
    distances = np.hypot(boxes[:, X] - ego.x, boxes[:, Y] - ego.y) - 0.5 * boxes[:, LENGTH:].max(axis=1)
    distances = np.maximum(np.nan_to_num(distances), 0.0)
    order = np.argpartition(claims + distances / (distances + 100.0), room)
    rest = order[room:]
    sight = float(distances[rest[claims[rest] == TRAFFIC]].min(initial=math.inf))
    rest = rest[(claims[rest] == STANDING_TRAFFIC) | (claims[rest] == CLUTTER)]
    x, y, yaw, speed, length, width = boxes[rest].T
    more = 2.0 * berth * np.isin(seen.kinds[rest], (ObstacleClass.BICYCLE, ObstacleClass.PEDESTRIAN))
    length = length + more + 2.0 * CREEPING_TIME * np.abs(speed) * (np.abs(speed) < ABOUT_STILL)
    shapes = np.outer(length, _CORNERS.real) + 1j * np.outer(width + more, _CORNERS.imag)
    points = ((x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * shapes).reshape(-1, 1).view(np.float64)
    return Sifted(
        np.sort(order[:room]), Outlines(seen.ids[rest], 4 * np.arange(len(rest) + 1), points), sight
    )


@kernel
def _rank(corridor: Corridor, boxes: Floats, claims: Ints) -> None:
    for i in range(len(boxes)):
        box, claims[i] = boxes[i], TRAFFIC
        if math.isnan(box[X] + box[YAW] + box[SPEED]):
            continue
        s, d, heading = project(corridor.line, box[X], box[Y])
        right, left = road_edges(corridor, station(len(corridor.line), s))
        cos, sin = math.cos(box[YAW] - heading), math.sin(box[YAW] - heading)
        half, still = 0.5 * (box[LENGTH] * abs(sin) + box[WIDTH] * abs(cos)), abs(box[SPEED]) < ABOUT_STILL
        later = d + (0.0 if still else CROSSING_TIME * box[SPEED] * sin)
        on_road = min(d, later) - half < left and max(d, later) + half > right
        if s - box[LENGTH] - box[WIDTH] > len(corridor.line) * SPACING:
            claims[i] = ELSEWHERE
        elif not on_road or (still and max(box[LENGTH], box[WIDTH]) <= SMALL):
            claims[i] = CLUTTER
        elif still:
            claims[i] = STANDING_TRAFFIC
