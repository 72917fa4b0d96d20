"""Stands in for CARLA and its ros-bridge, as the bridge's source describes them.

Ticks are synchronous and wait a second for a command. The vehicle's facts and the map are latched and
sent once. Positive steer turns right, the last pedals hold for ever, and the car has drag and creep.
"""

import math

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
CAR = VehicleConfig(length=4.8, width=2.1, wheelbase=3.0, rear_axle=1.4, max_steer=STEER_LIMIT)
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def object_fields(obstacle):
    """The twist is in the map frame."""
    velocity = {"x": obstacle.speed * math.cos(obstacle.yaw), "y": obstacle.speed * math.sin(obstacle.yaw)}
    return {
        "id": obstacle.id,
        "pose": pose_fields(obstacle.x, obstacle.y, obstacle.yaw),
        "twist": {"linear": velocity},
        "shape": {"type": 1, "dimensions": [obstacle.length, obstacle.width, 1.5]},
        "classification": 6,
    }


def info_fields():
    wheels = [
        {"max_steer_angle": STEER_LIMIT * (x > 0), "position": {"x": x, "y": y}}
        for x in (CAR.wheelbase - CAR.rear_axle, -CAR.rear_axle)
        for y in (0.8, -0.8)
    ]
    return {"id": EGO_ID, "rolename": "ego_vehicle", "wheels": wheels, "mass": 1845.0}


def pedal_response(throttle, brake, speed, slope):
    drive = 3.2 * throttle**1.3 + 0.4 * (speed < 1.0) - 9.5 * brake
    return drive - 0.15 - 0.002 * speed**2 - 9.81 * slope


class Carla:
    def __init__(self, peer, start, opendrive=None, output="pedals", lists=("/carla", EGO)):
        self.peer, self.time, self.path = peer, 12.0, []
        self.plant = DynamicPlant(CAR, start)
        self.traffic = lambda t: []
        self.steering_gain, self.slope = 1.0, 0.0
        self._output = output
        peer.sender("carla_msgs/CarlaEgoVehicleInfo", f"{EGO}/vehicle_info", LATCHED)(info_fields())
        if opendrive:
            peer.sender("carla_msgs/CarlaWorldInfo", "/carla/world_info", LATCHED)({"opendrive": opendrive})
        self.send_clock = peer.sender("rosgraph_msgs/Clock", "/clock")
        self._send_odometry = peer.sender("nav_msgs/Odometry", f"{EGO}/odometry")
        self._lists = {
            name: peer.sender("derived_object_msgs/ObjectArray", f"{name}/objects") for name in lists
        }
        if output == "pedals":
            self.controls = peer.record(
                "carla_msgs/CarlaEgoVehicleControl", f"{EGO}/vehicle_control_cmd", RELIABLE
            )
        else:
            self.controls = peer.record("ackermann_msgs/AckermannDrive", f"{EGO}/ackermann_cmd", RELIABLE)

    def tick(self, patience=1.0):
        """Return whether a command released the tick."""
        header, ego, count = header_fields(self.time), self.plant.state, len(self.controls)
        self.send_clock({"clock": stamp_fields(self.time)})
        self._send_odometry(odometry_fields(header, ego, "ego_vehicle"))
        itself = Obstacle(EGO_ID, ego.x, ego.y, ego.yaw, ego.speed, CAR.length, CAR.width)
        for name, send in self._lists.items():
            listed = self.traffic(self.time) + [itself] * (name == "/carla")
            send({"header": header, "objects": [object_fields(obstacle) for obstacle in listed]})
        released = self.peer.wait(patience, lambda: len(self.controls) > count)
        self.plant.step(*self._actuate(self.controls[-1]) if self.controls else (0.0, 0.0), TICK)
        self.time = round(self.time + TICK, 6)
        self.path.append(self.plant.state)
        return released

    def _actuate(self, control):
        if self._output == "ackermann":  # its node tracks the signed acceleration
            return -8.0 if control.speed == 0.0 else control.acceleration, control.steering_angle
        steering = -control.steer * STEER_LIMIT * self.steering_gain
        return pedal_response(control.throttle, control.brake, self.plant.state.speed, self.slope), steering
