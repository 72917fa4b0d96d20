"""The obstacles of a CommonRoad scenario as boxes, at any time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState

SAME_PLACE, SAME_HEADING = 1.0, 0.3  # m and rad within which an obstacle at the start is the ego itself
FILLED = 0.8  # the share of its box that a fixed shape must fill, or it is cut up
FINEST = 0.5  # m: the side down to which it is cut
_FIRST_PIECE = 10**9  # the id of the first piece


class Replay:
    """Recorded vehicles are there from their first state to their last, and do not react."""

    def __init__(self, scenario: Any, first_step: int, ego: EgoState, omissions: Omissions) -> None:
        self._dt = scenario.dt
        self._static = [box for it in scenario.static_obstacles for box in _fixed_boxes(it, omissions)]
        for number, box in enumerate(self._static):
            box[BoxColumn.ID] = box[BoxColumn.ID] if box[BoxColumn.ID] >= 0.0 else _FIRST_PIECE + number
        self._steps: dict[int, dict[int, Floats]] = {}
        for obstacle in scenario.dynamic_obstacles:
            boxes = {step - first_step: box for step, box in _boxes(obstacle, scenario.dt, omissions).items()}
            if 0 in boxes and _is_ego(boxes[0], ego):
                omissions.add("the ego's own recording", f"obstacle {obstacle.obstacle_id}")
                continue
            for step, box in boxes.items():
                self._steps.setdefault(step, {})[obstacle.obstacle_id] = box
        for phantom in getattr(scenario, "phantom_obstacle", ()):
            omissions.add("phantom obstacles", phantom.obstacle_id)
        self.duration = max(self._steps, default=0) * self._dt

    def at(self, time: float) -> Floats:
        step, share = divmod(time / self._dt + 1e-6, 1.0)
        before, after = self._steps.get(int(step), {}), self._steps.get(int(step) + 1, {})
        rows = list(self._static)
        for key, box in before.items():
            if key in after or share < 1e-3:
                change = after.get(key, box) - box
                change[BoxColumn.YAW] = math.remainder(change[BoxColumn.YAW], math.tau)
                rows.append(box + share * change)
        return np.array(rows).reshape(-1, len(BoxColumn))


def outline_of(shape: Any) -> shapely.Geometry:
    """Return a CommonRoad shape or occupancy, or a group of them, as shapely's."""
    if parts := getattr(shape, "shapes", None) or getattr(shape, "occupancies", None):
        return shapely.union_all([outline_of(part) for part in parts])
    if hasattr(shape, "radius"):  # commonroad-io gives a circle's outline half its radius
        return shape.shapely_object.centroid.buffer(shape.radius)
    return shapely.make_valid(shape.shapely_object)


def middle(value: Any) -> float:
    """Return an exact value, or the middle of an interval."""
    return float(0.5 * (value.start + value.end) if hasattr(value, "start") else value)


def pose_of(state: Any) -> tuple[float, float, float, float]:
    """Return x, y, yaw and speed. Of an uncertain state, they are those in the middle."""
    place = state.position
    x, y = place[:2] if isinstance(place, np.ndarray) else outline_of(place).centroid.coords[0]
    speed, yaw = middle(getattr(state, "velocity", None) or 0.0), getattr(state, "orientation", None)
    if (across := getattr(state, "velocity_y", None)) and "orientation" not in state.used_attributes:
        return float(x), float(y), math.atan2(middle(across), speed), math.hypot(middle(across), speed)
    return float(x), float(y), middle(yaw or 0.0), speed


def _is_ego(box: Floats, ego: EgoState) -> bool:
    near = math.hypot(box[BoxColumn.X] - ego.x, box[BoxColumn.Y] - ego.y) < SAME_PLACE
    return near and abs(math.remainder(box[BoxColumn.YAW] - ego.yaw, math.tau)) < SAME_HEADING


def _boxes(obstacle: Any, dt: float, omissions: Omissions) -> dict[int, Floats]:
    """Return a moving obstacle's box by time step."""
    states = [
        obstacle.initial_state,
        *getattr(getattr(obstacle.prediction, "trajectory", None), "state_list", ()),
    ]
    if not all(isinstance(state.position, np.ndarray) for state in states):
        omissions.add(
            "the spread of uncertain states, of which the middle is replayed",
            f"obstacle {obstacle.obstacle_id}",
        )
    boxes = {round(middle(state.time_step)): _box(obstacle, state) for state in states}
    if obstacle.prediction is not None and len(states) == 1:
        omissions.add("occupancy sets, of which the middle is replayed", f"obstacle {obstacle.obstacle_id}")
        _follow_occupancies(obstacle, boxes, dt)
    return boxes


def _follow_occupancies(obstacle: Any, boxes: dict[int, Floats], dt: float) -> None:
    step = max(boxes)
    while (occupancy := obstacle.occupancy_at_time(step + 1)) is not None:
        box = boxes[step].copy()
        box[[BoxColumn.X, BoxColumn.Y]] = outline_of(getattr(occupancy, "shape", occupancy)).centroid.coords[
            0
        ]
        moved = complex(*(box - boxes[step])[[BoxColumn.X, BoxColumn.Y]]) / dt
        box[BoxColumn.SPEED] = (moved * np.exp(-1j * box[BoxColumn.YAW])).real
        step += 1
        boxes[step] = box


def _box(obstacle: Any, state: Any) -> Floats:
    shape, (x, y, yaw, speed) = obstacle.obstacle_shape, pose_of(state)
    if hasattr(shape, "length") and not getattr(shape, "origin_x_shift", 0.0):
        return np.array([obstacle.obstacle_id, x, y, yaw, speed, shape.length, shape.width])
    if hasattr(shape, "radius"):
        return np.array([obstacle.obstacle_id, x, y, yaw, speed, 2.0 * shape.radius, 2.0 * shape.radius])
    x, y, length, width = _around(_outline_at(obstacle, state), yaw)
    return np.array([obstacle.obstacle_id, x, y, yaw, speed, length, width])


def _outline_at(obstacle: Any, state: Any) -> shapely.Geometry:
    occupancy = obstacle.occupancy_at_time(state.time_step)
    return outline_of(getattr(occupancy, "shape", occupancy))


def _around(outline: shapely.Geometry, yaw: float) -> tuple[float, float, float, float]:
    """Return the centre, length and width of the box with this heading that holds an outline."""
    points = shapely.get_coordinates(outline) @ [1.0, 1.0j] * np.exp(-1j * yaw)
    low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
    centre = 0.5 * (low + high) * np.exp(1j * yaw)
    return centre.real, centre.imag, (high - low).real, (high - low).imag


def _fixed_boxes(obstacle: Any, omissions: Omissions) -> list[Floats]:
    """One box round a bent or hollow shape would cover the road beside it. Pieces have the id -1."""
    if obstacle.obstacle_type.value == "roadBoundary":
        omissions.add(
            "road boundaries, for which the lanes' edges stand", f"obstacle {obstacle.obstacle_id}", True
        )
        return []
    shape = obstacle.obstacle_shape
    if hasattr(shape, "length") or hasattr(shape, "radius"):
        return [_box(obstacle, obstacle.initial_state) * [1, 1, 1, 1, 0, 1, 1]]
    pieces = list(_pieces(_outline_at(obstacle, obstacle.initial_state)))
    name = obstacle.obstacle_id if len(pieces) == 1 else -1
    return [np.array([name, x, y, yaw, 0.0, length, width]) for x, y, yaw, length, width in pieces]


def _pieces(outline: shapely.Geometry) -> Iterator[tuple[float, float, float, float, float]]:
    for part in (part for part in shapely.get_parts(outline) if part.area > 0.0):
        sides = np.diff(shapely.get_coordinates(part.oriented_envelope)[:3] @ [1.0, 1.0j])
        yaw = float(np.angle(max(sides, key=abs)))
        x, y, length, width = _around(part, yaw)
        if part.area >= FILLED * length * width or width < FINEST:
            yield x, y, yaw, length, width
            continue
        for end in (-1.0, 1.0):
            half = shapely.affinity.rotate(
                shapely.box(x, y - width, x + end * length, y + width), yaw, (x, y), True
            )
            yield from _pieces(part.intersection(half))
