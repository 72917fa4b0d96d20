"""The simulator node: a scenario's world in real time, on a simulated clock that it publishes."""

from __future__ import annotations

import importlib.util
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rclpy.parameter import Parameter

from lcplan_ros.messages.common import Message, header_fields, pose_fields, stamp_fields
from lcplan_ros.messages.inputs import (
    costmap_fields,
    lights_fields,
    obstacles_fields,
    odometry_fields,
    transform_fields,
)
from lcplan_ros.messages.outputs import read_command, read_deliberation, read_status, read_trajectory
from lcplan_ros.nodes.base import BaseNode, describe
from lcplan_ros.nodes.processes import BAD_INPUT, STAGES
from lcplan_ros.nodes.wire import EVERY, LATCHED, RELIABLE
from lcplan_ros.report.page import write_report
from lcplan_ros.settings import walk
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.drive import Drive
from lcplan_ros.sim.world import STEP, World
from lcplan_ros.world.inputs import Request
from lcplan_ros.world.outputs import Command, Status, Trajectory

if TYPE_CHECKING:
    from lcplan_ros.bridges.bags.recorder import Recorder

_COMMAND_TIMEOUT = 0.25  # s, after which the car stops by itself, as a real one must
_BRAKING = 4.0  # m/s², in that stop
_SETTLE = 0.1  # s between hearing the last node and starting, for DDS to finish matching
_INPUTS = {
    "odometry": ("nav_msgs/Odometry", RELIABLE),
    "obstacles": ("lcplan_ros/ObstacleArray", RELIABLE),
    "lane_request": ("lcplan_ros/LaneRequest", RELIABLE),
    "lights": ("lcplan_ros/TrafficLights", RELIABLE),
    "costmap": ("nav_msgs/OccupancyGrid", LATCHED),
    "goal": ("geometry_msgs/PoseStamped", LATCHED),
}


def world_of(node: BaseNode) -> World:
    """Return the world that a node's parameters name."""
    settings = {name: value for name, _, value in walk(node.config)}
    return open_world(node.inputs["scenario"] or "noncooperative", node.config.seed, settings)


class SimulatorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self._warm_up()
        self._world = world_of(self)
        self._drive = Drive(self._world)
        self._closing = ExitStack()
        self._closing.callback(self._world.close)
        self._bag = self._open_bag(self.inputs["record"])
        self._command = Command(0.0, 0.0, 0.0, 0.0)
        self._trajectory: Trajectory | None = None
        self._state = ""
        self._unheard = {f"{self.get_namespace().rstrip('/')}/{stage}" for stage in STAGES}
        self._heard_at, self._started = 0.0, False
        self._send_clock = self.sender("rosgraph_msgs/Clock", "/clock")
        has_tf = importlib.util.find_spec("tf2_msgs")  # wherever there is an RViz to follow the car
        self._send_tf = self.sender("tf2_msgs/TFMessage", "/tf") if has_tf else None
        self._inputs = {topic: self.sender(kind, topic, qos) for topic, (kind, qos) in _INPUTS.items()}
        self.subscribe("lcplan_ros/Command", "command", self._on_command, EVERY)
        self.subscribe("lcplan_ros/Trajectory", "trajectory", self._on_trajectory, EVERY)
        self.subscribe("lcplan_ros/PlannerStatus", "status", self._on_status, EVERY)
        if self.inputs["out"]:
            self.subscribe("lcplan_ros/Deliberation", "deliberation", self._on_deliberation, EVERY)
        self._roll = self.subscribe("diagnostic_msgs/DiagnosticArray", "/diagnostics", self._on_node, EVERY)
        self.every(STEP, self._tick)

    def _warm_up(self) -> None:
        spare = Drive(world_of(self))
        spare.advance(Command(0.0, 0.0, 0.0, 0.0))
        spare.world.close()

    def _open_bag(self, path: str) -> Recorder | None:
        if not path:
            return None
        from lcplan_ros.bridges.bags.recorder import Recorder

        bag = Recorder(path, self._world.road, self.config, [self.inputs["scenario"]])
        return self._closing.enter_context(bag)

    def _record(self, **output: Any) -> None:
        if self._bag:
            self._bag.outputs(self._world.time, **output)

    def _on_node(self, message: Message) -> None:
        self._unheard -= {status.name for status in message.status}
        if not self._unheard:
            self._heard_at = time.monotonic()
            self.destroy_subscription(self._roll)

    def _on_command(self, message: Message) -> None:
        if self._started:
            self._command = read_command(message)
            self._record(command=self._command)

    def _on_trajectory(self, message: Message) -> None:
        self._trajectory = read_trajectory(message)
        self._record(trajectory=self._trajectory)

    def _on_status(self, message: Message) -> None:
        if self._started:
            status = read_status(message)
            self._drive.planned(status, self._trajectory)
            self._record(status=status)
            self._narrate(status)

    def _on_deliberation(self, message: Message) -> None:
        self._drive.weighed(*read_deliberation(message))

    def _narrate(self, status: Status) -> None:
        if status.state != self._state:
            self._state = status.state
            self.get_logger().info(f"{self._world.time:5.1f} s  {status.state}: {status.reason}")

    def _tick(self) -> None:
        try:
            if self._started:
                self._drive.advance(self._obeyed())
            elif self._unheard or time.monotonic() - self._heard_at < _SETTLE:
                return
            else:
                self._start()
            if self._drive.settled:
                self._finish()
            else:
                self._sense()
        except Exception as error:  # nothing would end a drive that cannot go on
            self.get_logger().error(describe(error))
            self.exit_status = BAD_INPUT

    def _obeyed(self) -> Command:
        if self._world.time - self._command.time <= _COMMAND_TIMEOUT:
            return self._command
        return Command(self._world.time, -_BRAKING, 0.0, 0.0, reason="no command: the vehicle stops itself")

    def _start(self) -> None:
        self._started = True
        if goal := self._world.goal:
            self._inputs["goal"]({"header": header_fields(0.0), "pose": pose_fields(goal[0], goal[1], 0.0)})
            if self._bag:
                self._bag.goal(0.0, goal[0], goal[1])

    def _sense(self) -> None:
        world, send = self._world, self._inputs
        t, requests, reading = world.time, world.requests(), world.sense()
        self._send_clock({"clock": stamp_fields(t)})
        for request in requests:
            send["lane_request"]({"maneuver": Request[request.upper()]})
        live = world.live_settings()
        if changed := [Parameter(k, value=v) for k, v in live.items() if self.get_parameter(k).value != v]:
            self.set_parameters_atomically(changed)  # which shares them with the other nodes
        if reading.costmap is not None:
            send["costmap"](costmap_fields(header_fields(t), reading.costmap))
        if reading.lights is not None:
            send["lights"](lights_fields(header_fields(t), reading.lights))
        send["odometry"](odometry_fields(header_fields(t), reading.ego))
        if reading.obstacles is not None:
            send["obstacles"](obstacles_fields(header_fields(reading.time), reading.obstacles))
        if self._send_tf:
            self._send_tf(transform_fields(header_fields(t), world.ego))
        if self._bag:
            self._bag.live_settings(live)
            for request in requests:
                self._bag.request(t, request)
            if reading.lights is not None:
                self._bag.lights(t, reading.lights)
            self._bag.inputs(t, reading.ego, reading.obstacles, reading.time, reading.costmap)

    def _finish(self) -> None:
        episode = self._drive.finish()
        self.get_logger().info(f"{self._world.time:5.1f} s  the drive is over: {episode.summary['outcome']}")
        if self.inputs["out"]:
            summary = {**episode.summary, "seed": self.config.seed}
            write_report(Path(self.inputs["out"]), summary, episode.log, [self.inputs["scenario"]])
        self.exit_status = 0

    def farewell(self) -> None:
        self._closing.close()
        if self.exit_status is None:  # stopped before the end: there is no summary of this drive
            self.exit_status = 1
