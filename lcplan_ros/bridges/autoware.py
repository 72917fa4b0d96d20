"""Autoware's messages, and AckermannDriveStamped. Autoware's poses of the ego are at the rear axle."""

from __future__ import annotations

import hashlib
import math

from lcplan_ros.bridges.motion import with_sideways_speed
from lcplan_ros.messages.common import Fields, Message, header_fields, pose_fields, stamp_fields, yaw_of
from lcplan_ros.messages.frames import Placement
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import Obstacle, ObstacleClass
from lcplan_ros.world.outputs import Command, Point
from lcplan_ros.world.vehicle import Body

_POLYGON = 2
_MIN_SPACING = 0.01  # m: Autoware's followers divide by the distance between points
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
    return [_obstacle(entry) for entry in message.objects]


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
    obstacle = Obstacle(
        int.from_bytes(digest, "big"), *place, velocity.x, length, width, _class(entry), outline
    )
    return with_sideways_speed(obstacle, velocity.y)


def _class(entry: Message) -> ObstacleClass:
    likeliest = max(entry.classification, key=lambda guess: guess.probability, default=None)
    return _CLASSES.get(likeliest.label if likeliest else 0, ObstacleClass.UNKNOWN)


def trajectory_fields(frame: str, points: Floats, body: Body) -> Fields:
    """Return an autoware_planning_msgs/Trajectory of rows of `Point`, stamped at the first."""
    start = float(points[0, Point.T])
    kept = [points[0]]
    for row in points[1:]:
        if math.dist(row[Point.X : Point.YAW], kept[-1][Point.X : Point.YAW]) >= _MIN_SPACING:
            kept.append(row)
        elif len(kept) > 1 and row[Point.SPEED] < kept[-1][Point.SPEED]:
            kept[-1] = row  # so that a trajectory that stops ends at rest
    return {"header": header_fields(start, frame), "points": [_point(row, start, body) for row in kept]}


def _point(row: Floats, start: float, body: Body) -> Fields:
    t, x, y, yaw, speed, acceleration, curvature = row[: len(Point)].tolist()
    return {
        "time_from_start": stamp_fields(t - start),
        "pose": pose_fields(*Placement(x, y, yaw).point(-body.rear_axle, 0.0), yaw),
        "longitudinal_velocity_mps": speed,
        "acceleration_mps2": acceleration,
        "heading_rate_rps": speed * curvature,
        "front_wheel_angle_rad": math.atan(curvature * body.wheelbase),
    }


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
