"""The bridge for a stack that takes the place of Autoware's planning and follower."""

from __future__ import annotations

import dataclasses
import math

from rclpy.qos import QoSProfile

from lcplan_ros.bridges import autoware
from lcplan_ros.bridges import autoware_topics as topics
from lcplan_ros.bridges.autoware_mode import STANDING, Authority, for_the_gate, on_the_slope, stand_by
from lcplan_ros.bridges.autoware_path import driven_points, with_run_up
from lcplan_ros.messages.common import Message, seconds
from lcplan_ros.messages.outputs import read_command
from lcplan_ros.nodes.autoware_bridge import AutowareBridgeNode
from lcplan_ros.nodes.base import Callback, Send
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.wire import LATCHED, NEWEST, RELIABLE, build, message_type
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Command, Point, Signal

_RUN_UP = 2  # points of the path behind the car
_SILENCE = 0.25  # s without a command after which the bridge brakes: the gate has no such timeout
_ESCAPE_KEPT = 1.0  # s after its end. Then the trajectory stops, and Autoware sees that planning has failed.
_NAMELESS = "_NODE_NAME_UNKNOWN_"  # of a publisher whose node is not yet known, or is no more
_ARRIVED = 1.0  # m beside its goal within which Autoware counts a car as arrived
_NO_RULES = "Autoware's rules for right of way and crosswalks are off, and this stack has none of its own"


class AutowarePlanningNode(AutowareBridgeNode):
    def __init__(self) -> None:
        super().__init__("autoware_planning")
        self._authority = Authority()
        self._controller_engaged = self._was_engaged = False
        self._engaging: bool | None = None  # as last sent
        self._commanded = -math.inf  # the stamp of the newest command, or of engaging
        self._steering = 0.0  # as measured
        self._goal: Message = None
        self._to_gate, self._indicators, self._hazards, self._planned, self._predicted = (
            self.sender(*topic) for topic in topics.OUTPUTS
        )
        self._send_engage = self.sender("std_msgs/Bool", "engage")
        self._send_engaging = self.sender("std_msgs/Bool", "engaging", LATCHED)
        self._send_steering = self.sender("lcplan_ros/Steering", "steering")
        self.subscribe(*topics.STEERING, self._on_steering, NEWEST)
        self.subscribe(*topics.OPERATION_MODE, self._heeding(self._authority.on_operation_mode), LATCHED)
        self.subscribe(*topics.CONTROL_MODE, self._heeding(self._authority.on_control_mode), NEWEST)
        self.subscribe(*topics.MRM_STATE, self._heeding(self._authority.on_mrm_state), NEWEST)
        self.subscribe("std_msgs/Bool", "engaged", self._on_engaged, LATCHED)
        self.get_logger().warning(_NO_RULES)

    def sender(self, kind: str, topic: str, qos: QoSProfile = RELIABLE) -> Send:
        topics.check_before_the_gate(self.full_name(topic))
        return super().sender(kind, topic, qos)

    def _output(self, kind: str, topic: str) -> Send | None:
        """A vehicle file may point the plain outputs at topics that are written anyway."""
        twice = topic and self.full_name(topic) in {self.full_name(own.name) for own in topics.OUTPUTS}
        return None if twice else super()._output(kind, topic)

    def _route_topic(self) -> str:
        return super()._route_topic() or topics.ROUTE.name

    def _on_route(self, message: Message) -> None:
        self._goal = message.goal_pose
        super()._on_route(message)

    def _on_steering(self, message: Message) -> None:
        self._steering = (
            message.steering_tire_angle if math.isfinite(message.steering_tire_angle) else self._steering
        )
        self._send_steering({"header": {"stamp": message.stamp}, "angle": message.steering_tire_angle})

    def _heeding(self, take: Callback) -> Callback:
        def on_report(message: Message) -> None:
            take(message)
            self._tell_authority()

        return on_report

    def _tell_authority(self) -> None:
        if self._authority.in_transition != self._engaging:
            self._engaging = self._authority.in_transition
            self._send_engaging({"data": self._engaging})
        if self._authority.engaged and not self._was_engaged:
            self._look_for_rivals()
        if self._authority.engaged != self._was_engaged:
            self._was_engaged, self._commanded = self._authority.engaged, self._time
            self._send_engage({"data": self._was_engaged})

    def _look_for_rivals(self) -> None:
        """The gate would obey two controllers in turn. So we keep out, unless we have the car already."""
        ours = (self.get_name(), _NAMELESS)
        shared = [
            own.name
            for own in topics.OUTPUTS
            if any(
                a.node_name not in ours for a in self.get_publishers_info_by_topic(self.full_name(own.name))
            )
        ]
        self._authority.displaced = bool(shared) and not self._was_engaged
        problem = f"another node writes {' and '.join(shared)}: stop Autoware's planning and follower"
        self.health.report("rival", problem if shared else "")

    def _on_engaged(self, message: Message) -> None:
        self._controller_engaged = message.data

    @property
    def _time(self) -> float:
        return -math.inf if self._odometry is None else seconds(self._odometry.header.stamp)

    def _plan(self) -> Floats | None:
        """Return the plan or its escape, whichever holds now."""
        if (trajectory := self._trajectory) is None:
            return None
        return trajectory.points if self._time <= trajectory.branch_time else trajectory.escape

    def _on_odometry(self, message: Message) -> None:
        t, known = seconds(message.header.stamp), self._trajectory
        if known and not known.stamp - _ESCAPE_KEPT < t < known.escape[-1, Point.T] + _ESCAPE_KEPT:
            self._trajectory = None
        super()._on_odometry(message)
        silent = self._authority.engaged and abs(t - self._commanded) > _SILENCE
        self.health.report(
            "controller", f"braking: no command on {self.full_name('command')}" if silent else ""
        )
        if silent or not self._authority.engaged:
            command = stand_by(
                self.config, t, self._speed, self._steering, self._plan(), self._authority.has_the_pedals
            )
            self._write(
                message.header.stamp,
                dataclasses.replace(command, signal=Signal.HAZARD) if silent else command,
            )

    def _on_command(self, message: Message) -> None:
        super()._on_command(message)
        if self._authority.engaged:
            self._commanded = self._time
            self._write(message.header.stamp, for_the_gate(read_command(message), self._speed, self._plan()))

    def _write(self, stamp: Message, command: Command) -> None:
        if self._authority.displaced:
            return
        if self._odometry is not None:
            command = on_the_slope(command, self._odometry.pose.pose.orientation)
        self._to_gate(autoware.control_fields(stamp, command))
        indicators, hazards = autoware.lamp_fields(stamp, command.signal)
        self._indicators(indicators)
        self._hazards(hazards)

    def _write_path(self, rows: Floats, start: float) -> None:
        super()._write_path(rows, start)
        if self._authority.displaced:
            return
        path = build(
            message_type(topics.TRAJECTORY.kind), self._path_fields(with_run_up(rows, _RUN_UP), start)
        )
        self._planned({"header": path.header, "points": path.points})
        self._predicted({"header": path.header, "points": path.points[_RUN_UP:][: driven_points(rows)]})

    def check(self) -> None:
        super().check()
        heard = self._authority.mode is not None
        if (
            heard and self._controller_engaged != self._authority.engaged
        ):  # it has been restarted, or told otherwise
            self._send_engage({"data": self._authority.engaged})
        self.health.report("mode", "" if heard else f"nothing on {topics.OPERATION_MODE.name}", WARN)
        self._look_for_rivals()
        standing = self._goal is not None and abs(self._speed) < STANDING
        aside = autoware.beside_the_goal(self._goal, self._odometry.pose.pose) if standing else 0.0
        problem = f"the car stands {aside:.1f} m beside the goal, so Autoware sees no arrival: switch to Stop"
        self.health.report("goal", problem if aside > _ARRIVED else "", WARN)

    def farewell(self) -> None:
        """The vehicle would hold the last command until Autoware notices the silence."""
        if self._odometry is not None:
            command = stand_by(self.config, self._time, self._speed, self._steering, self._plan(), True)
            self._write(self._odometry.header.stamp, command)
