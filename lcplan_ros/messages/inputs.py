"""Odometry, obstacles, the costmap and traffic lights."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from lcplan_ros.messages.common import Fields, Message, pose_fields, read_table, table_fields, yaw_of
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import Costmap, EgoState, Light, Obstacle, Request, TriggerBox


def read_odometry(message: Message, offset: float = 0.0) -> EgoState:
    """Return the centre, which lies `offset` metres ahead of the odometry's origin."""
    pose, twist = message.pose.pose, message.twist.twist
    yaw = yaw_of(pose.orientation)
    x, y = pose.position.x + offset * math.cos(yaw), pose.position.y + offset * math.sin(yaw)
    return EgoState(x, y, yaw, twist.linear.x, twist.angular.z)


def odometry_fields(header: Fields, ego: EgoState, child_frame: str = "base_link") -> Fields:
    return {
        "header": header,
        "child_frame_id": child_frame,
        "pose": {"pose": pose_fields(ego.x, ego.y, ego.yaw)},
        "twist": {"twist": {"linear": {"x": ego.speed}, "angular": {"z": ego.yaw_rate}}},
    }


def transform_fields(header: Fields, ego: EgoState) -> Fields:
    """Return a tf2_msgs/TFMessage that places base_link, for a viewer to follow."""
    pose = pose_fields(ego.x, ego.y, ego.yaw)
    transform = {"translation": pose["position"], "rotation": pose["orientation"]}
    return {"transforms": [{"header": header, "child_frame_id": "base_link", "transform": transform}]}


def read_obstacles(message: Message) -> list[Obstacle]:
    return [
        Obstacle(o.id, o.x, o.y, o.yaw, o.speed, o.length, o.width, o.classification, _outline(o.outline))
        for o in message.obstacles
    ]


def _outline(flat: Message) -> list[tuple[float, float]] | None:
    return list(zip(flat[::2], flat[1::2], strict=False)) if len(flat) else None


def obstacles_fields(header: Fields, obstacles: Iterable[Obstacle]) -> Fields:
    return {"header": header, "obstacles": [_obstacle_fields(obstacle) for obstacle in obstacles]}


def _obstacle_fields(obstacle: Obstacle) -> Fields:
    names = ("id", "x", "y", "yaw", "speed", "length", "width", "classification")
    fields = {name: getattr(obstacle, name) for name in names}
    if obstacle.outline is not None:
        fields["outline"] = np.asarray(obstacle.outline, np.float64).ravel()
    return fields


def read_lights(message: Message) -> dict[str, str]:
    """Return each light's state by its id, as `Driver.step` takes them."""
    count = len(message.ids)
    if len(message.states) != count or len(message.names) not in (0, count):
        raise InputError(f"{count} ids came with {len(message.states)} states and {len(message.names)} names")
    if unknown := [int(state) for state in message.states if state >= len(Light)]:
        raise InputError(f"a light's state must be DARK, RED, AMBER or GREEN, not {unknown[0]}")
    names = zip(message.names or [""] * count, message.ids, message.states, strict=True)
    return {name or str(number): Light(state).name.lower() for name, number, state in names}


def lights_fields(header: Fields, lights: Mapping[str, str]) -> Fields:
    ids = [int(name) if name.isdecimal() and len(name) < 20 else 0 for name in lights]
    names = ["" if name == str(number) else name for name, number in zip(lights, ids, strict=True)]
    states = [Light[state.upper()].value for state in lights.values()]
    return {"header": header, "ids": ids, "states": states, "names": names if any(names) else []}


def read_boxes(message: Message) -> list[TriggerBox]:
    rows = read_table(message, TriggerBox._fields).reshape(-1, len(TriggerBox._fields)).tolist()
    return [TriggerBox(int(number), *place) for number, *place in rows]


def boxes_fields(boxes: Iterable[TriggerBox]) -> Fields:
    """Return a Table."""
    return table_fields(TriggerBox._fields, np.reshape(list(boxes), (-1, len(TriggerBox._fields))))


def read_costmap(message: Message) -> Costmap:
    info = message.info
    data = np.asarray(message.data, np.int8)
    if len(data) != info.height * info.width:
        raise InputError(f"a costmap of {info.width} by {info.height} cells holds {len(data)} values")
    corner = info.origin.position
    cells = data.reshape(info.height, info.width)
    return Costmap(cells, float(info.resolution), corner.x, corner.y, yaw_of(info.origin.orientation))


def costmap_fields(header: Fields, costmap: Costmap) -> Fields:
    height, width = costmap.data.shape
    origin = pose_fields(costmap.x, costmap.y, costmap.yaw)
    info = {"resolution": costmap.resolution, "width": width, "height": height, "origin": origin}
    return {"header": header, "info": info, "data": np.ascontiguousarray(costmap.data, np.int8).ravel()}


def read_request(message: Message) -> Request:
    if message.maneuver >= len(Request):
        raise InputError(f"maneuver must be AUTO, KEEP, LEFT or RIGHT, not {message.maneuver}")
    return Request(message.maneuver)
