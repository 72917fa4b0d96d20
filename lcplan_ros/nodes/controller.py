"""The controller node: one command for each odometry message, and braking when those stop."""

from __future__ import annotations

import dataclasses

from lcplan_ros.control.controller import Controller
from lcplan_ros.messages.common import Message, header_fields
from lcplan_ros.messages.outputs import command_fields, read_trajectory, response_fields
from lcplan_ros.nodes.base import BaseNode, postpone
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.odometry import OdometryFeed
from lcplan_ros.nodes.wire import EVERY, LATCHED, NEWEST, RELIABLE
from lcplan_ros.world.outputs import Command, Response, Signal

_WATCHDOG = 0.05  # s


class ControllerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("controller", reads_clock=True)
        self._engaging = False
        self._rebuild()
        self._odometry = OdometryFeed(self)
        self._engaged = self.config.ros.engaged
        self._last = self._braking("no odometry yet")
        self._send = self.sender("lcplan_ros/Command", "command")
        self._send_engaged = self.sender("std_msgs/Bool", "engaged", LATCHED)
        self._send_engaged({"data": self._engaged})
        self._send_response = self.sender("lcplan_ros/Table", "vehicle_response", LATCHED)
        self._response: Response | None = None  # as last sent
        self.subscribe("lcplan_ros/Trajectory", "trajectory", self._on_trajectory, NEWEST)
        self.subscribe("nav_msgs/Odometry", "odometry", self._on_odometry, EVERY)
        self.subscribe("std_msgs/Bool", "engage", self._on_engage, RELIABLE)
        self.subscribe("std_msgs/Bool", "engaging", self._on_engaging, LATCHED)
        self.follow_geometry(self._rebuild)
        self._watchdog = self.every(_WATCHDOG, self._watch)

    def _rebuild(self) -> None:
        self._stage = Controller(self.config)
        self._stage.engaging = self._engaging

    def _on_engaging(self, message: Message) -> None:
        self._engaging = self._stage.engaging = message.data
        self._share_response()

    def _on_trajectory(self, message: Message) -> None:
        self._stage.follow(read_trajectory(message))

    def _on_engage(self, message: Message) -> None:
        if message.data != self._engaged:
            self._engaged = message.data
            self._stage.reset()
            self._send_engaged({"data": self._engaged})

    def _on_odometry(self, message: Message) -> None:
        odometry = self._odometry
        if odometry.take(message):  # a late or repeated one gets the last command again
            postpone(self._watchdog, self.config.intake.timeout)
            if self._engaged:
                self._last = self._stage.step(odometry.time, odometry.ego, odometry.steering_angle)
        self._command(message.header)

    def _watch(self) -> None:
        odometry = self._odometry
        postpone(self._watchdog, _WATCHDOG)
        if self._engaged and odometry.is_stale():
            t = odometry.clock() if odometry.ego is None else odometry.time + odometry.silence()
            self._last = dataclasses.replace(self._stage.step(t, None), reason=odometry.complaint())
            self._command(header_fields(odometry.clock(), odometry.frame))

    def _command(self, header: Message) -> None:
        if self._engaged:
            self._send(command_fields(header, self._last))
            self.health.report("command", self._last.reason, WARN)

    def _braking(self, reason: str) -> Command:
        return Command(0.0, -self.config.control.stop_braking, 0.0, 0.0, Signal.HAZARD, reason)

    def _share_response(self) -> None:
        if (response := self._stage.response) != self._response:
            self._response = response
            self._send_response(response_fields(response))
            self.health.report("response", response.complaint, WARN)

    def check(self) -> None:
        self._odometry.check()
        self._share_response()
        if not self._engaged:
            self._last = self._braking("no odometry since engaging")
            self.health.report("command", f"disengaged: waiting for true on {self.full_name('engage')}", WARN)

    def farewell(self) -> None:
        self._last = self._braking("the controller has shut down")
        self._command(header_fields(self._odometry.clock(), self._odometry.frame))
