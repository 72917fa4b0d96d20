"""The messages of CARLA's ros-bridge. It has already made them right-handed."""

from __future__ import annotations

import math

from lcplan_ros.bridges.levels import on_another_level
from lcplan_ros.bridges.motion import with_sideways_speed
from lcplan_ros.messages.common import Fields, Message, yaw_of
from lcplan_ros.messages.frames import Placement
from lcplan_ros.world.inputs import Obstacle, ObstacleClass, TriggerBox
from lcplan_ros.world.outputs import Command

NOMINAL_STEER_LIMIT = math.radians(70.0)  # until vehicle_info says otherwise
LIGHTS = "/carla/traffic_lights"
_CREEP = 0.1  # m/s

_LIGHTS = {0: "red", 1: "amber", 2: "green"}
_CLASSES = {
    4: ObstacleClass.PEDESTRIAN,
    5: ObstacleClass.BICYCLE,
    6: ObstacleClass.CAR,
    7: ObstacleClass.TRUCK,
    8: ObstacleClass.MOTORCYCLE,
}


def read_objects(message: Message, ego_id: int | None = None, ego_pose: Message = None) -> list[Obstacle]:
    """Return a derived_object_msgs/ObjectArray without the ego, which /carla/objects lists too.

    Given the ego's pose, what is on a road above or below it is left out as well.
    """
    others = [entry for entry in message.objects if entry.id != ego_id]
    return [_obstacle(a) for a in others if ego_pose is None or not on_another_level(ego_pose, a.pose)]


def _obstacle(entry: Message) -> Obstacle:
    centre, velocity = entry.pose.position, entry.twist.linear  # the velocity is in the map frame
    yaw = yaw_of(entry.pose.orientation)
    cos, sin = math.cos(yaw), math.sin(yaw)
    speed, left = velocity.x * cos + velocity.y * sin, velocity.y * cos - velocity.x * sin
    kind = _CLASSES.get(entry.classification, ObstacleClass.UNKNOWN)
    return with_sideways_speed(Obstacle(entry.id, centre.x, centre.y, yaw, speed, *_size(entry), kind), left)


def _size(entry: Message) -> tuple[float, float]:
    sides = [*entry.shape.dimensions, 0.0, 0.0]
    return float(sides[0]), float(sides[1])


def read_lights(message: Message) -> dict[str, str]:
    """Return a CarlaTrafficLightStatusList as `Driver.step` takes it."""
    return {str(light.id): _LIGHTS.get(light.state, "dark") for light in message.traffic_lights}


def read_boxes(message: Message) -> list[TriggerBox]:
    """Return a CarlaTrafficLightInfoList. A box's centre comes in the frame of its light.

    Its size says nothing sure: the bridge drops its rotation, and CARLA's releases differ in their axes.
    """
    boxes = []
    for light in message.traffic_lights:
        pole, box = light.transform, light.trigger_volume
        place = Placement(pole.position.x, pole.position.y, yaw_of(pole.orientation))
        boxes.append(TriggerBox(light.id, *place.point(box.center.x, box.center.y)))
    return boxes


def steer_limit(info: Message) -> float:
    """Return the tyre angle that a steer of 1 stands for, from a CarlaEgoVehicleInfo."""
    angles = [float(wheel.max_steer_angle) for wheel in info.wheels if 0.0 < wheel.max_steer_angle < math.pi]
    return min(angles, default=NOMINAL_STEER_LIMIT)


def read_geometry(info: Message, objects: Message | None = None) -> dict[str, float]:
    """Return the vehicle settings that a CarlaEgoVehicleInfo and the ego's own object give."""
    found: dict[str, float] = {}
    axles = [float(wheel.position.x) for wheel in info.wheels]
    if axles and min(axles) < 0.0 < max(axles):  # some releases leave the wheels at zero
        found.update(wheelbase=max(axles) - min(axles), rear_axle=-min(axles))
    for entry in objects.objects if objects is not None else ():
        if entry.id == info.id and min(_size(entry)) > 0.0:
            found["length"], found["width"] = _size(entry)
    return found


def control_fields(header: Fields, throttle: float, brake: float, angle: float, limit: float) -> Fields:
    """Return a CarlaEgoVehicleControl, whose steer is positive to the right and 1 at `limit`."""
    steer = min(max(-angle / limit, -1.0), 1.0)
    return {"header": header, "throttle": throttle, "brake": brake, "steer": steer}


def ackermann_fields(command: Command, steering_gain: float = 1.0, last: bool = False) -> Fields:
    """Return an AckermannDrive for carla_ackermann_control, which tracks the signed acceleration.

    At a speed of zero it brakes with all it has, and at rest it then falls silent, so that a CARLA that
    waits for commands all but stops. Only the `last` command asks for that.
    """
    speed = 0.0 if last else max(command.speed, _CREEP)
    angle = command.steering_angle / steering_gain
    return {"steering_angle": angle, "speed": speed, "acceleration": command.acceleration}
