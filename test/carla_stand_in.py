"""Stands in for CARLA, its ros-bridge and carla_ackermann_control, as their source describes them.

Ticks are synchronous and wait a second for pedals. The vehicle's facts, the map and the lights are latched,
and sent only when they change. Objects are listed at any range and on any level. Positive steer turns right,
the last pedals hold for ever, and the car has drag and creep.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile

from lcplan_ros.config import VehicleConfig
from lcplan_ros.messages.common import header_fields, pose_fields, stamp_fields
from lcplan_ros.messages.inputs import odometry_fields
from lcplan_ros.nodes.wire import RELIABLE
from lcplan_ros.sim.plants import DynamicPlant
from lcplan_ros.world.inputs import Obstacle

TICK = 0.05  # s
EGO_ID, EGO = 87, "/carla/ego_vehicle"
STEER_LIMIT = 1.2217  # rad
STEERING_CURVE = [0.0, 20.0, 60.0, 120.0], [1.0, 0.9, 0.8, 0.7]  # the share that the tyres get, by km/h
MASS = 1845.0  # kg
CAR = VehicleConfig(length=4.8, width=2.1, wheelbase=3.0, rear_axle=1.4, max_steer=STEER_LIMIT)
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RED, YELLOW, GREEN, OFF = range(4)


class Pedals(NamedTuple):
    throttle: float
    brake: float
    steer: float


def placed(x, y, yaw, z=0.0, grade=0.0):
    """A pose that is pitched to climb at a grade. Nose up is a negative turn about y."""
    half_yaw, half_pitch = yaw / 2, -math.atan(grade) / 2
    cy, sy, cp, sp = math.cos(half_yaw), math.sin(half_yaw), math.cos(half_pitch), math.sin(half_pitch)
    return {
        "position": {"x": x, "y": y, "z": z},
        "orientation": {"x": -sy * sp, "y": cy * sp, "z": sy * cp, "w": cy * cp},
    }


def object_fields(obstacle, z=0.0, grade=0.0):
    """The twist is in the map frame."""
    velocity = {"x": obstacle.speed * math.cos(obstacle.yaw), "y": obstacle.speed * math.sin(obstacle.yaw)}
    return {
        "id": obstacle.id,
        "pose": placed(obstacle.x, obstacle.y, obstacle.yaw, z, grade),
        "twist": {"linear": velocity},
        "shape": {"type": 1, "dimensions": [obstacle.length, obstacle.width, 1.5]},
        "classification": 6,
    }


def light_fields(number, x, y, yaw, lanes=1):
    """A light whose box is centred on a pose. Its pole stands across the junction.

    Each lane has a box 3 m deep and half as wide as itself. They come as one, sized along the map's axes.
    """
    pole, facing = complex(x, y) + cmath.rect(1.0, yaw) * (20.0 - 4.0j), yaw - math.pi / 2
    centre = (complex(x, y) - pole) / cmath.rect(1.0, facing)
    diagonal, across = cmath.rect(1.0, yaw) * (3.0 + 1.75j), cmath.rect(3.5 * (lanes - 1), yaw) * 1j
    size = {"x": abs(diagonal.real) + abs(across.real), "y": abs(diagonal.imag) + abs(across.imag), "z": 2.0}
    box = {"center": {"x": centre.real, "y": centre.imag, "z": 1.0}, "size": size}
    return {"id": number, "transform": pose_fields(pole.real, pole.imag, facing), "trigger_volume": box}


def info_fields():
    wheels = [
        {"max_steer_angle": STEER_LIMIT * (x > 0), "position": {"x": x, "y": y}}
        for x in (CAR.wheelbase - CAR.rear_axle, -CAR.rear_axle)
        for y in (0.8, -0.8)
    ]
    return {"id": EGO_ID, "rolename": "ego_vehicle", "wheels": wheels, "mass": MASS}


def pedal_response(throttle, brake, speed, slope):
    drive = 3.2 * throttle**1.3 + 0.4 * (speed < 1.0) - 9.5 * brake
    return drive - 0.15 - 0.002 * speed**2 - 9.81 * slope


class AckermannControl:
    """Each loop adds its output to a running total. The speed loop comes on after five small requests."""

    def __init__(self, min_accel=1.0):
        self.min_accel, self.small_requests = min_accel, 0
        self.speed = self.acceleration = self.aim = self.pedal = 0.0
        self._before = {}  # what each loop last measured

    def _loop(self, name, error, measured, damping):
        change, self._before[name] = measured - self._before.get(name, measured), measured
        return np.clip(0.05 * error - damping * change / TICK, -1.0, 1.0)

    def cycle(self, drive, speed, slope=0.0):
        """Return the pedals, or None where it sends none."""
        self.acceleration += ((speed - self.speed) / TICK - self.acceleration) / 5
        self.speed = speed
        asked = np.clip(drive.acceleration, -8.0, 3.0) if drive.speed else -8.0
        if parked := (speed < 0.1 and not drive.speed):
            self.speed = self.acceleration = self.aim = self.pedal = 0.0
        self.small_requests = np.clip(self.small_requests + (1 if abs(asked) < self.min_accel else -1), 0, 5)
        if self.small_requests == 5:
            bounds = (-abs(asked), abs(asked)) if asked else (-8.0, 3.0)
            self.aim = np.clip(
                self.aim + self._loop("speed", drive.speed - self.speed, self.speed, 0.5), *bounds
            )
        else:
            self.aim = asked
            self._before.pop("speed", None)
        self.pedal += self._loop("pedal", self.aim - self.acceleration, self.acceleration, 0.05)
        self.pedal = np.clip(self.pedal, -3.0, 3.0)
        push = self.pedal + 0.0981 + 0.421 * speed**2 / MASS + 9.81 * slope
        throttle, brake = np.clip([push / 3.0, (-push - 500.0 / MASS) / 3.0], 0.0, 1.0).tolist()
        return None if parked else Pedals(throttle, brake, -drive.steering_angle / STEER_LIMIT)


class Carla:
    """`ackermann` is an AckermannControl, or None for pedals."""

    def __init__(self, peer, start, opendrive=None, ackermann=None, lists=("/carla", EGO), lights=()):
        self.peer, self.time, self.path = peer, 12.0, []
        self.plant = DynamicPlant(CAR, start)
        self.traffic = lambda t: []
        self.ground = lambda thing: (0.0, 0.0)  # the height and the grade under a car
        self.lights = lambda t: {}
        self._ackermann, self._pedals, self._lit = ackermann, Pedals(0.0, 0.0, 0.0), {}
        peer.sender("carla_msgs/CarlaEgoVehicleInfo", f"{EGO}/vehicle_info", LATCHED)(info_fields())
        if opendrive:
            peer.sender("carla_msgs/CarlaWorldInfo", "/carla/world_info", LATCHED)({"opendrive": opendrive})
        send_info = peer.sender("carla_msgs/CarlaTrafficLightInfoList", "/carla/traffic_lights/info", LATCHED)
        if lights:
            send_info({"traffic_lights": lights})
        self._send_lights = peer.sender(
            "carla_msgs/CarlaTrafficLightStatusList", "/carla/traffic_lights/status", LATCHED
        )
        self.send_clock = peer.sender("rosgraph_msgs/Clock", "/clock")
        self._send_odometry = peer.sender("nav_msgs/Odometry", f"{EGO}/odometry")
        self._lists = {
            name: peer.sender("derived_object_msgs/ObjectArray", f"{name}/objects") for name in lists
        }
        if ackermann:
            self.controls = peer.record("ackermann_msgs/AckermannDrive", f"{EGO}/ackermann_cmd", RELIABLE)
        else:
            self.controls = peer.record(
                "carla_msgs/CarlaEgoVehicleControl", f"{EGO}/vehicle_control_cmd", RELIABLE
            )

    def publish(self):
        header, ego = header_fields(self.time), self.plant.state
        itself = Obstacle(EGO_ID, ego.x, ego.y, ego.yaw, ego.speed, CAR.length, CAR.width)
        height, grade = self.ground(itself)
        self.send_clock({"clock": stamp_fields(self.time)})
        pose = {"pose": placed(ego.x, ego.y, ego.yaw, height, grade)}
        self._send_odometry(odometry_fields(header, ego, "ego_vehicle") | {"pose": pose})
        others = [object_fields(other, *self.ground(other)) for other in self.traffic(self.time)]
        for name, send in self._lists.items():
            send(
                {
                    "header": header,
                    "objects": others + [object_fields(itself, height, grade)] * (name == "/carla"),
                }
            )
        if (lit := self.lights(self.time)) != self._lit:
            self._lit = lit
            self._send_lights({"traffic_lights": [{"id": i, "state": state} for i, state in lit.items()]})
        return grade

    def tick(self, patience=1.0):
        """Return whether pedals released the tick."""
        count, last, speed = len(self.controls), self.controls[-1:], self.plant.state.speed
        slope = self.publish()
        released = self.peer.wait(patience, lambda: len(self.controls) > count)
        pedals = self.controls[-1] if self.controls else None
        if self._ackermann:  # its timer fires on /clock, before this tick's command
            pedals = self._ackermann.cycle(last[0], speed, slope) if last else None
            released &= pedals is not None or not last
        self._pedals = pedals or self._pedals
        drive = pedal_response(self._pedals.throttle, self._pedals.brake, speed, slope)
        self.plant.step(
            drive, -self._pedals.steer * STEER_LIMIT * np.interp(3.6 * speed, *STEERING_CURVE), TICK
        )
        self.time = round(self.time + TICK, 6)
        self.path.append(self.plant.state)
        return released
