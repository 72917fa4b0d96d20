"""Between CARLA's ros-bridge and the stack. The stack reads CARLA's odometry itself."""

from __future__ import annotations

import dataclasses
import math
import time

from lcplan_ros.bridges import carla
from lcplan_ros.bridges.ackermann import AckermannLoop
from lcplan_ros.bridges.pedals import Pedals
from lcplan_ros.messages.common import Message, header_fields, seconds
from lcplan_ros.messages.inputs import boxes_fields, lights_fields, obstacles_fields
from lcplan_ros.messages.outputs import read_command
from lcplan_ros.nodes.base import BaseNode, postpone
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.wire import EVERY, LATCHED, LATCHED_CHANGES
from lcplan_ros.world.outputs import Command

_GEOMETRY = ("length", "width", "wheelbase", "rear_axle", "max_steer")
_PATIENCE = 0.25  # s of wall time for the controller to answer a tick, before we do
_BRAKING = 4.0  # m/s², with no controller
_LONGEST_TICK = 0.1  # s
_RECENT_TICKS = 20
_LIGHTS_PERIOD = 0.2  # s after which unchanged lights are told again
_HURRIED = {
    "pedals": "CARLA outruns the stack: set synchronous_mode_wait_for_vehicle_control_command:=True",
    "ackermann": "CARLA outruns the stack, for which the Ackermann node does not wait: use pedals",
}


class CarlaBridgeNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("carla_bridge")
        self._ego_topics = f"/carla/{self.config.carla.role}"
        self._pedals, self._ackermann = Pedals(), AckermannLoop()
        self._lights: dict[str, str] | None = None
        self._lights_time = -math.inf
        self._info: Message = None
        self._geometry: dict[str, float] = {}
        self._tick: Message = None  # the newest odometry
        self._tick_length, self._answered = 0.0, True
        self._hurried = 0.0  # the share of ticks that came before the last one was answered
        self._sent = self._objects_time = -math.inf  # in wall time, and in CARLA's
        self._command: Command | None = None  # the controller's newest
        self._alarm = self.every(_PATIENCE, self._answer)
        self._alarm.cancel()
        self._connect()

    def _connect(self) -> None:
        ego, objects = self._ego_topics, "derived_object_msgs/ObjectArray"
        if self.config.carla.output == "pedals":
            self._send = self.sender("carla_msgs/CarlaEgoVehicleControl", f"{ego}/vehicle_control_cmd")
        else:
            self._send = self.sender("ackermann_msgs/AckermannDrive", f"{ego}/ackermann_cmd")
        self._send_obstacles = self.sender("lcplan_ros/ObstacleArray", "obstacles")
        self._send_geometry = self.sender("lcplan_ros/VehicleGeometry", "vehicle_geometry", LATCHED)
        send_map = self.sender("std_msgs/String", "opendrive", LATCHED)
        self.subscribe("std_msgs/String", "/carla/map", lambda m: send_map({"data": m.data}), LATCHED)
        self.subscribe(
            "carla_msgs/CarlaWorldInfo",
            "/carla/world_info",
            lambda m: send_map({"data": m.opendrive}),
            LATCHED,
        )
        self.subscribe("carla_msgs/CarlaEgoVehicleInfo", f"{ego}/vehicle_info", self._on_info, LATCHED)
        self._connect_lights()
        self.subscribe("nav_msgs/Odometry", "odometry", self._on_tick, EVERY)
        self.subscribe("lcplan_ros/Command", "command", self._on_command, EVERY)
        # Only the list of all objects tells the ego's size.
        self.subscribe_preferring((objects, "/carla/objects"), (objects, f"{ego}/objects"), self._on_objects)

    def _connect_lights(self) -> None:
        self._send_lights = self.sender("lcplan_ros/TrafficLights", "lights")
        send_boxes = self.sender("lcplan_ros/Table", "light_boxes", LATCHED)
        self.subscribe(
            "carla_msgs/CarlaTrafficLightInfoList",
            f"{carla.LIGHTS}/info",
            lambda message: send_boxes(boxes_fields(carla.read_boxes(message))),
            LATCHED_CHANGES,
        )
        status = "carla_msgs/CarlaTrafficLightStatusList", f"{carla.LIGHTS}/status"
        self.subscribe(*status, self._on_lights, LATCHED_CHANGES)

    def _on_lights(self, message: Message) -> None:
        self._lights, self._lights_time = carla.read_lights(message), -math.inf
        self._tell_lights()

    def _tell_lights(self) -> None:
        """CARLA tells of its lights only when one changes, so silence means that they stand."""
        if self._lights and self._tick is not None:
            t = seconds(self._tick.header.stamp)
            if abs(t - self._lights_time) > min(_LIGHTS_PERIOD, self.config.intake.light_timeout / 2):
                self._lights_time = t
                self._send_lights(lights_fields(self._tick.header, self._lights))

    def _on_info(self, info: Message) -> None:
        self._info = info

    def _on_objects(self, message: Message) -> None:
        if self._info is None or self._tick is None:
            return  # the ego cannot be told from the others yet, nor its level from theirs
        self._objects_time = seconds(message.header.stamp)
        obstacles = carla.read_objects(message, self._info.id, self._tick.pose.pose)
        self._send_obstacles(obstacles_fields(message.header, obstacles))
        self._share_geometry(carla.read_geometry(self._info, message))

    def _share_geometry(self, found: dict[str, float]) -> None:
        steering = carla.steer_limit(self._info) * self.config.carla.steering_gain
        found = {**self._geometry, **found, "max_steer": min(self.config.vehicle.max_steer, steering)}
        if all(abs(value - self._geometry.get(name, 0.0)) < 0.02 for name, value in found.items()):
            return
        vehicle = dataclasses.asdict(self.config.updated({"vehicle": found}).vehicle)
        self._geometry = found
        self._send_geometry({name: vehicle[name] for name in _GEOMETRY})

    def _on_tick(self, odometry: Message) -> None:
        self._hurried += (float(not self._answered) - self._hurried) / _RECENT_TICKS
        self._answer()  # the last one, if CARLA did not wait for it
        if self._tick is not None:
            self._tick_length = abs(seconds(odometry.header.stamp) - seconds(self._tick.header.stamp))
        self._tick, self._answered = odometry, False
        self._tell_lights()
        self._schedule()

    def _on_command(self, message: Message) -> None:
        self._command = read_command(message)
        if not self._answered:
            self._schedule()
        elif (
            self._tick and self._command.time - seconds(self._tick.header.stamp) > self.config.intake.timeout
        ):
            # Time runs on without odometry, and the controller's watchdog is braking.
            self._write(self._command.time, math.nan, self._command)

    def _schedule(self) -> None:
        """Answer the tick once its command is in, but not so soon that CARLA outruns the planner."""
        wait = _PATIENCE
        if self._command and self._command.time == seconds(self._tick.header.stamp):
            pace = min(self._tick_length, _LONGEST_TICK) / self.config.carla.max_speedup
            wait = self._sent + pace - time.monotonic()
        if wait < 1e-3:
            self._answer()
        else:
            postpone(self._alarm, wait)

    def _answer(self) -> None:
        self._alarm.cancel()
        if self._answered:
            return
        self._answered, self._sent = True, time.monotonic()
        t, command = seconds(self._tick.header.stamp), self._command
        silent = command is None or abs(t - command.time) > self.config.intake.timeout / 2
        problem = f"braking: no command on {self.full_name('command')}" if silent else ""
        self.health.report("controller", problem)
        self._write(t, self._tick.twist.twist.linear.x, None if silent else command)

    def _write(self, t: float, speed: float, command: Command | None) -> None:
        settings = self.config.carla
        braking = Command(t, -_BRAKING, 0.0, 0.0)
        if settings.output == "ackermann":
            wanted = command or braking
            asked = dataclasses.replace(
                wanted, acceleration=self._ackermann.step(t, speed, wanted.acceleration)
            )
            self._send(carla.ackermann_fields(asked, settings.steering_gain, last=math.isnan(speed)))
            return
        throttle, brake = self._pedals.step(self.config, t, speed, (command or braking).acceleration)
        if command is None or command.speed == 0.0 >= command.acceleration:
            throttle = 0.0  # what the loop has learnt must not turn a stop into driving on
        limit = carla.steer_limit(self._info) if self._info else carla.NOMINAL_STEER_LIMIT
        angle = (command or braking).steering_angle
        self._send(
            carla.control_fields(header_fields(t), throttle, brake, angle, limit * settings.steering_gain)
        )

    def check(self) -> None:
        missing, remedy = "", "check objects.json and carla.role"
        if self._tick is None:
            missing = self.full_name("odometry")
        elif self._info is None:
            missing = f"{self._ego_topics}/vehicle_info"
            remedy = f"start the ros-bridge with ego_vehicle_role_name:={self.config.carla.role}"
        elif abs(seconds(self._tick.header.stamp) - self._objects_time) > self.config.intake.timeout:
            missing = f"{self._ego_topics}/objects or /carla/objects"
        self.health.report("inputs", missing and f"nothing on {missing}: {remedy}")
        guessed = self._geometry and "length" not in self._geometry
        problem = "the ego is not on /carla/objects: using vehicle.length and vehicle.width"
        self.health.report("size", problem if guessed else "", WARN)
        self.health.report("pace", _HURRIED[self.config.carla.output] if self._hurried > 0.5 else "", WARN)
        unlit = self._tick is not None and not self.count_publishers(f"{carla.LIGHTS}/status")
        problem = f"nobody publishes {carla.LIGHTS}/status: red lights are not seen; check objects.json"
        self.health.report("lights", problem if unlit else "", WARN)

    def farewell(self) -> None:
        """CARLA holds the last pedals for ever."""
        t = seconds(self._tick.header.stamp) if self._tick is not None else 0.0
        self._write(t, math.nan, None)
