"""Between Autoware, or any vehicle that speaks its messages, and the stack."""

from __future__ import annotations

import math

from lcplan_ros.bridges import autoware
from lcplan_ros.bridges.autoware_path import AT_REST, PathExport, path_fields
from lcplan_ros.bridges.autoware_topics import ROUTE
from lcplan_ros.messages.common import Fields, Message, seconds
from lcplan_ros.messages.inputs import lights_fields, obstacles_fields
from lcplan_ros.messages.outputs import read_command, read_trajectory
from lcplan_ros.nodes.base import BaseNode, Send
from lcplan_ros.nodes.wire import EVERY, LATCHED, NEWEST, message_type
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Point, Trajectory

_ESCAPE_PERIOD = 0.1  # s; Autoware's monitor wants a trajectory at 5 Hz or more


class AutowareBridgeNode(BaseNode):
    def __init__(self, name: str = "autoware_bridge") -> None:
        super().__init__(name)
        topics = self.config.autoware
        self._trajectory: Trajectory | None = None
        self._odometry: Message = None
        self._export = PathExport(self.config.vehicle.body)
        self._frame, self._escaped, self._heard = "map", -math.inf, False
        self._send_obstacles = self.sender("lcplan_ros/ObstacleArray", "obstacles")
        self._send_lights = self.sender("lcplan_ros/TrafficLights", "lights")
        if self._is_usable(
            lights := "autoware_perception_msgs/TrafficLightGroupArray", topics.lights, "reading"
        ):
            self.subscribe(lights, topics.lights, self._on_lights, NEWEST)
        if self._is_usable(ROUTE.kind, self._route_topic(), "reading"):
            self._send_route = self.sender("lcplan_ros/Route", "route", LATCHED)
            self.subscribe(ROUTE.kind, self._route_topic(), self._on_route, LATCHED)
        self.subscribe_preferring(
            ("autoware_perception_msgs/TrackedObjects", topics.tracked),
            ("autoware_perception_msgs/PredictedObjects", topics.predicted),
            self._on_objects,
        )
        self._send_trajectory = self._output("autoware_planning_msgs/Trajectory", topics.trajectory)
        self._send_control = self._output("autoware_control_msgs/Control", topics.control)
        self._send_ackermann = self._output("ackermann_msgs/AckermannDriveStamped", topics.ackermann)
        self.subscribe("lcplan_ros/Trajectory", "trajectory", self._on_trajectory, NEWEST)
        self.subscribe("lcplan_ros/Command", "command", self._on_command, EVERY)
        self.subscribe("nav_msgs/Odometry", "odometry", self._on_odometry, NEWEST)

    def _output(self, kind: str, topic: str) -> Send | None:
        return self.sender(kind, topic) if self._is_usable(kind, topic, "writing") else None

    def _is_usable(self, kind: str, topic: str, use: str) -> bool:
        """Most vehicles use one of the outputs, so a missing package only turns its own topic off."""
        if not topic:
            return False
        try:
            message_type(kind)
        except InputError as error:
            self.get_logger().warning(f"not {use} {topic}: {error}")
            return False
        return True

    def _route_topic(self) -> str:
        return self.config.autoware.route

    def _on_route(self, message: Message) -> None:
        self._send_route(autoware.route_fields(message))

    def _on_lights(self, message: Message) -> None:
        self._send_lights(lights_fields({"stamp": message.stamp}, autoware.read_lights(message)))

    def _on_objects(self, message: Message) -> None:
        self._heard = True
        self._send_obstacles(obstacles_fields(message.header, autoware.read_objects(message)))

    def _on_trajectory(self, message: Message) -> None:
        self._trajectory, self._frame = read_trajectory(message), message.header.frame_id
        self._hand_over(self._trajectory.points)

    def _on_odometry(self, message: Message) -> None:
        self._odometry = message
        self._escape_if_due(seconds(message.header.stamp))

    @property
    def _speed(self) -> float:
        return math.nan if self._odometry is None else float(self._odometry.twist.twist.linear.x)

    def _escape_if_due(self, t: float) -> None:
        """Another follower knows nothing of branch times, so past one it is handed the escape."""
        trajectory = self._trajectory
        if not trajectory or abs(t - self._escaped) < _ESCAPE_PERIOD:
            return
        if not trajectory.stamp - _ESCAPE_PERIOD < t < trajectory.branch_time:
            self._escaped = t
            self._hand_over(trajectory.escape)

    def _hand_over(self, points: Floats) -> None:
        self._write_path(self._export.path(points, abs(self._speed) < AT_REST), float(points[0, Point.T]))

    def _write_path(self, rows: Floats, start: float) -> None:
        if self._send_trajectory and self.count_subscribers(self.full_name(self.config.autoware.trajectory)):
            self._send_trajectory(self._path_fields(rows, start))

    def _path_fields(self, rows: Floats, start: float) -> Fields:
        pose = None if self._odometry is None else self._odometry.pose.pose
        return path_fields(self._frame, rows, start, self.config.vehicle.wheelbase, pose)

    def _on_command(self, message: Message) -> None:
        command = read_command(message)
        if self._send_control:
            self._send_control(autoware.control_fields(message.header.stamp, command))
        if self._send_ackermann:
            self._send_ackermann(autoware.ackermann_fields(message.header, command))

    def check(self) -> None:
        topics = self.config.autoware
        self.health.report(
            "objects", "" if self._heard else f"nothing on {topics.tracked} or {topics.predicted}"
        )
