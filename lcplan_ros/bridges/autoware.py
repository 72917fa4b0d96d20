"""Autoware's messages, and AckermannDriveStamped. Autoware's poses of the ego are at the rear axle."""

from __future__ import annotations

import hashlib
import math

from lcplan_ros.bridges.motion import with_sideways_speed
from lcplan_ros.messages.common import Fields, Message, yaw_of
from lcplan_ros.messages.frames import Placement
from lcplan_ros.world.inputs import Obstacle, ObstacleClass
from lcplan_ros.world.outputs import Command, Signal

_POLYGON = 2
_OUT_OF_THE_WAY = (10, 11)  # the labels of what can be driven over, and under
_LEVEL, _BESIDE = 2.0, 12.0  # m along and across from a goal
_RED, _AMBER, _GREEN = 1, 2, 3  # of a TrafficLightElement: colours,
_CIRCLE, _ARROWS = 1, {2: "left", 3: "right", 4: "straight"}  # shapes
_OFF, _FLASHING = 1, 3  # and statuses
_CLASSES = {
    1: ObstacleClass.CAR,
    2: ObstacleClass.TRUCK,
    3: ObstacleClass.TRUCK,  # a bus
    4: ObstacleClass.TRUCK,  # a trailer
    5: ObstacleClass.MOTORCYCLE,
    6: ObstacleClass.BICYCLE,
    7: ObstacleClass.PEDESTRIAN,
}


def read_objects(message: Message) -> list[Obstacle]:
    """Return TrackedObjects or PredictedObjects, in the message's frame. Predicted paths are unused."""
    return [_obstacle(entry) for entry in message.objects if _label(entry) not in _OUT_OF_THE_WAY]


def _obstacle(entry: Message) -> Obstacle:
    prefix = "initial_" if hasattr(entry.kinematics, "initial_pose_with_covariance") else ""
    pose = getattr(entry.kinematics, f"{prefix}pose_with_covariance").pose
    velocity = getattr(entry.kinematics, f"{prefix}twist_with_covariance").twist.linear  # in its own frame
    place = Placement(pose.position.x, pose.position.y, yaw_of(pose.orientation))
    length, width, outline = entry.shape.dimensions.x, entry.shape.dimensions.y, None
    if entry.shape.type == _POLYGON and (corners := entry.shape.footprint.points):
        length, width = 2 * max(abs(c.x) for c in corners), 2 * max(abs(c.y) for c in corners)
        outline = [place.point(corner.x, corner.y) for corner in corners]
    digest = hashlib.blake2b(bytes(entry.object_id.uuid), digest_size=8).digest()
    kind = _CLASSES.get(_label(entry), ObstacleClass.UNKNOWN)
    obstacle = Obstacle(int.from_bytes(digest, "big"), *place, velocity.x, length, width, kind, outline)
    return with_sideways_speed(obstacle, velocity.y)


def _label(entry: Message) -> int:
    likeliest = max(entry.classification, key=lambda guess: guess.probability, default=None)
    return int(likeliest.label) if likeliest else 0


def read_lights(message: Message) -> dict[str, str]:
    """Return a TrafficLightGroupArray as `Driver.step` takes it. A green arrow is a light of its own."""
    lights = {}
    for group in message.traffic_light_groups:
        name, lamps = str(group.traffic_light_group_id), [a for a in group.elements if a.status != _OFF]
        arrows = {_ARROWS[a.shape] for a in lamps if a.color == _GREEN and a.shape in _ARROWS}
        steady = {a.color for a in lamps if a.status != _FLASHING and a.color in (_RED, _AMBER)}
        if any(a.color == _GREEN and a.shape == _CIRCLE for a in lamps):
            lights[name] = "green"
        elif _AMBER in steady:
            lights[name] = "amber" if _RED not in {a.color for a in lamps if a.shape == _CIRCLE} else "red"
        else:
            lights[name] = "red" if steady or any(a.color == _GREEN for a in lamps) else "dark"
        turns = ("left", "straight", "right")
        lights |= {f"{name}/{turn}": "green" if turn in arrows else "dark" for turn in turns}
    return lights


def route_fields(message: Message) -> Fields:
    """Return our Route of a LaneletRoute."""
    lanes = [a.id for segment in message.segments for a in (segment.preferred_primitive, *segment.primitives)]
    goal = message.goal_pose.position
    return {"header": message.header, "lanes": list(dict.fromkeys(lanes)), "x": goal.x, "y": goal.y}


def beside_the_goal(goal: Message, pose: Message) -> float:
    """Return how far aside a pose is from a goal pose that it is level with, or 0 if it is not level."""
    yaw, x, y = yaw_of(goal.orientation), pose.position.x - goal.position.x, pose.position.y - goal.position.y
    along, aside = x * math.cos(yaw) + y * math.sin(yaw), y * math.cos(yaw) - x * math.sin(yaw)
    return abs(aside) if abs(along) < _LEVEL and abs(aside) < _BESIDE else 0.0


def lamp_fields(stamp: Fields, signal: Signal) -> tuple[Fields, Fields]:
    """Return a TurnIndicatorsCommand and a HazardLightsCommand. In both, 1 is off."""
    indicator = {Signal.LEFT: 2, Signal.RIGHT: 3}.get(signal, 1)
    return {"stamp": stamp, "command": indicator}, {"stamp": stamp, "command": 1 + (signal == Signal.HAZARD)}


def control_fields(stamp: Fields, command: Command) -> Fields:
    """Return an autoware_control_msgs/Control."""
    longitudinal = {"velocity": command.speed, "acceleration": command.acceleration}
    return {
        "stamp": stamp,
        "lateral": {"stamp": stamp, "steering_tire_angle": command.steering_angle},
        "longitudinal": {"stamp": stamp, **longitudinal, "is_defined_acceleration": True},
    }


def ackermann_fields(header: Fields, command: Command) -> Fields:
    """Return an AckermannDriveStamped, whose acceleration is by definition a magnitude."""
    drive = {"speed": command.speed, "acceleration": abs(command.acceleration)}
    return {"header": header, "drive": {"steering_angle": command.steering_angle, **drive}}
