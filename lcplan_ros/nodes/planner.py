"""The planner node: predictions in; the trajectory, the status and markers out."""

from __future__ import annotations

import dataclasses
import math
import sys
import time

import numpy as np
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import Executor, MultiThreadedExecutor

from lcplan_ros.messages.common import Message
from lcplan_ros.messages.markers import markers_fields
from lcplan_ros.messages.outputs import deliberation_fields, read_response, status_fields, trajectory_fields
from lcplan_ros.messages.scene import read_predictions
from lcplan_ros.nodes.base import BaseNode, describe
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.wire import LATCHED, NEWEST
from lcplan_ros.planning.stage import Planner
from lcplan_ros.warmup import warm_up
from lcplan_ros.world.outputs import AS_DECLARED, Plan, Status, Trajectory
from lcplan_ros.world.scene import Predictions

_BUDGET = 0.5  # of a period, after which the search is cut off
_SWITCH_INTERVAL = 2e-4  # s; the executor spins with the GIL until a worker has picked its task up


class PlannerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner")
        warm_up(self.config, "planner")
        self._rebuild()
        self._response = AS_DECLARED
        self._drawn = -math.inf
        self._send_trajectory = self.sender("lcplan_ros/Trajectory", "trajectory")
        self._send_status = self.sender("lcplan_ros/PlannerStatus", "status")
        self._send_markers = self.sender("visualization_msgs/MarkerArray", "markers")
        self._send_deliberation = self.sender("lcplan_ros/Deliberation", "deliberation")
        self._markers, self._deliberation = self.full_name("markers"), self.full_name("deliberation")
        # In a group of its own, a solve leaves parameters and diagnostics live. With a depth of one,
        # whatever comes meanwhile replaces what was waiting.
        solving = MutuallyExclusiveCallbackGroup()
        self.subscribe("lcplan_ros/Predictions", "predictions", self._cycle, NEWEST, callback_group=solving)
        self.subscribe("lcplan_ros/Table", "vehicle_response", self._on_response, LATCHED)
        self.follow_geometry(self._rebuild)

    def make_executor(self) -> Executor:
        sys.setswitchinterval(_SWITCH_INTERVAL)
        return MultiThreadedExecutor(num_threads=2)

    def _rebuild(self) -> None:
        self._stage = Planner(self.config)

    def configure(self) -> None:
        self._stage.configure(self.config)

    def _on_response(self, message: Message) -> None:
        self._response = read_response(message)

    def _cycle(self, message: Message) -> None:
        started, period = time.perf_counter(), 1.0 / self.config.planner.rate
        predictions = read_predictions(message)
        draw = started - self._drawn > 1.0 / self.config.ros.marker_rate - 0.5 * period
        draw = draw and self.count_subscribers(self._markers) > 0
        plan = self._plan(predictions, started + _BUDGET * period, draw)
        if plan.trajectory is not None:
            self._send_trajectory(trajectory_fields(message.header, plan.trajectory))
        status = dataclasses.replace(plan.status, plan_ms=1e3 * (time.perf_counter() - started))
        self._send_status(status_fields(message.header, status))
        self._report(status, period)
        if self.count_subscribers(self._deliberation):
            self._send_deliberation(
                deliberation_fields(message.header, plan.deliberation(), plan.predictions)
            )
        if draw:
            self._drawn = started
            self._send_markers(
                markers_fields(message.header, predictions.scene, plan, self.config.vehicle.body)
            )

    def _plan(self, predictions: Predictions, deadline: float, draw: bool) -> Plan:
        problem = ""
        self._stage.allow_for(self._response)
        try:
            plan = self._stage.plan(predictions, lambda: time.perf_counter() > deadline, show_search=draw)
            _check(plan.trajectory)
        except Exception as error:  # with no new trajectory, the controller takes the last escape
            problem = f"planning failed: {describe(error)}"
            plan = Plan(None, Status("stop", problem))
        self.health.report("stage", problem)
        return plan

    def _report(self, status: Status, period: float) -> None:
        late = status.plan_ms > 1e3 * period
        self.health.report("overrun", "cycles overrun their period: scenes are dropped" if late else "", WARN)
        self.health.report("guard", status.reason if status.unverified else "")
        self.health.values["plan_ms"] = status.plan_ms
        self.health.values["valid_particles"] = status.valid_particles


def _check(trajectory: Trajectory | None) -> None:
    """Other followers than ours read the topic, so nothing malformed may go out."""
    if trajectory and not (np.isfinite(trajectory.points).all() and np.isfinite(trajectory.escape).all()):
        raise FloatingPointError("the trajectory is not finite")
