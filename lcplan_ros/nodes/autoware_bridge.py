"""Between Autoware, or any vehicle that speaks its messages, and the stack."""

from __future__ import annotations

import math

from lcplan_ros.bridges import autoware
from lcplan_ros.messages.common import Message, seconds
from lcplan_ros.messages.inputs import obstacles_fields
from lcplan_ros.messages.outputs import read_command, read_trajectory
from lcplan_ros.nodes.base import BaseNode, Send
from lcplan_ros.nodes.wire import EVERY, NEWEST, message_type
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.outputs import Trajectory

_ESCAPE_PERIOD = 0.1  # s; Autoware's monitor wants a trajectory at 5 Hz or more


class AutowareBridgeNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("autoware_bridge")
        topics = self.config.autoware
        self._trajectory: Trajectory | None = None
        self._frame, self._escaped, self._heard = "map", -math.inf, False
        self._send_obstacles = self.sender("lcplan_ros/ObstacleArray", "obstacles")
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
        """Most vehicles use one of the outputs, so a missing package only turns its own off."""
        if not topic:
            return None
        try:
            message_type(kind)
        except InputError as error:
            self.get_logger().warning(f"not writing {topic}: {error}")
            return None
        return self.sender(kind, topic)

    def _on_objects(self, message: Message) -> None:
        self._heard = True
        self._send_obstacles(obstacles_fields(message.header, autoware.read_objects(message)))

    def _on_trajectory(self, message: Message) -> None:
        self._trajectory, self._frame = read_trajectory(message), message.header.frame_id
        if self._send_trajectory:
            points, body = self._trajectory.points, self.config.vehicle.body
            self._send_trajectory(autoware.trajectory_fields(self._frame, points, body))

    def _on_odometry(self, message: Message) -> None:
        self._escape_if_due(seconds(message.header.stamp))

    def _escape_if_due(self, t: float) -> None:
        """Another follower knows nothing of branch times, so past one it is handed the escape."""
        trajectory = self._trajectory
        if not (trajectory and self._send_trajectory) or abs(t - self._escaped) < _ESCAPE_PERIOD:
            return
        if not trajectory.stamp - _ESCAPE_PERIOD < t < trajectory.branch_time:
            self._escaped = t
            fields = autoware.trajectory_fields(self._frame, trajectory.escape, self.config.vehicle.body)
            self._send_trajectory(fields)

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
