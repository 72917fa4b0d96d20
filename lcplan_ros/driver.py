"""The four stages chained in one process: what simulation and replay drive."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.control.controller import Controller
from lcplan_ros.intake.stage import Intake
from lcplan_ros.maps.graph import Road
from lcplan_ros.planning.stage import Planner
from lcplan_ros.prediction.stage import Prediction
from lcplan_ros.settings import checked, walk
from lcplan_ros.support.errors import InputError, suggestion
from lcplan_ros.warmup import warm_up_once
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import Costmap, EgoState, Obstacle, Request
from lcplan_ros.world.outputs import AS_DECLARED, Command, Plan, Point, Status, Trajectory
from lcplan_ros.world.scene import Scene

_LIVE = {name for name, declaration, _ in walk(Config()) if declaration.live}
_EARLY = 0.1  # of a period: clocks jitter, and a cycle must not slip by a whole call


@dataclass(frozen=True, eq=False)
class Output:
    """The result of one `Driver.step`."""

    command: Command
    status: Status
    trajectory: Floats  # rows of Point: what the controller is following
    plan: Plan  # of the latest cycle
    scene: Scene  # that it was planned from
    replanned: bool  # whether that cycle ran in this step

    @property
    def acceleration(self) -> float:
        return self.command.acceleration

    @property
    def steering_angle(self) -> float:
        return self.command.steering_angle

    @property
    def predictions(self) -> Mapping[int, Floats]:
        return self.plan.predictions


class Driver:
    """Drives one vehicle. Call `step` at up to 100 Hz; it replans at `planner.rate`."""

    def __init__(self, road: Road | None, config: Config | None = None) -> None:
        self.config = config or Config()
        warm_up_once(self.config)  # so that no step waits for a compile
        self.intake = Intake(road, self.config)
        self.prediction = Prediction(self.config)
        self.planner = Planner(self.config)
        self.controller = Controller(self.config)
        self._scene = Scene(0.0, 0.0, EgoState(0.0, 0.0, 0.0, 0.0), fault="no data yet")
        self._plan = Plan(None, Status("stop", self._scene.fault))
        self._trajectory: Trajectory | None = None
        self._due = -math.inf
        self._engaged = True
        self._live: dict[str, Any] = {}

    def request(self, manoeuvre: str) -> None:
        """Ask for "left", "right", "keep" or "auto". After a change the car keeps its lane."""
        names = [request.name.lower() for request in Request]
        if manoeuvre not in names:
            hint = suggestion(str(manoeuvre), names)
            raise InputError(f"a request is one of {', '.join(names)}, not {manoeuvre!r}{hint}")
        self.intake.request(Request[manoeuvre.upper()])

    def set_goal(self, x: float, y: float, *, via: Collection[int] = (), stop: bool = False) -> None:
        """Route toward a point on the map, by the lanelets `via` if any are given, and maybe `stop` there."""
        self.intake.set_goal(x, y, via, 0.0 if stop else None)

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Change live settings, such as `desired_speed` or a weight, by their dotted names."""
        if settings := {name: value for name, value in settings.items() if self._live.get(name) != value}:
            if fixed := [name for name in checked(self.config, settings) if name not in _LIVE]:
                raise InputError(f"{fixed[0]} cannot change during a drive; give it in the Config")
            self.config, self._live = self.config.updated(settings), self._live | settings
            for stage in (self.intake, self.prediction, self.planner):
                stage.configure(self.config)

    def engage(self, engaged: bool = True, *, in_transition: bool = False) -> None:
        """Say whether the stack is in control. Disengaging drops any manoeuvre.

        `in_transition` says that the limits of `gate.engaging` hold, until the next call.
        """
        self.controller.engaging = in_transition
        self.intake.engage(engaged)
        if engaged and not self._engaged:
            self.controller.reset()  # until now its commands did nothing
        self._engaged = engaged

    def step(
        self,
        t: float,
        ego: EgoState,
        obstacles: Sequence[Obstacle] | None,
        *,
        obstacles_time: float | None = None,
        costmap: Costmap | None = None,
        lights: Mapping[Any, Any] | None = None,
        steering_angle: float | None = None,
    ) -> Output:
        """Return the command for now. `None` means that no such message came.

        `lights` maps a light's id to "red", "amber" or "green". `steering_angle` is as measured at the tyres.
        """
        started = time.perf_counter()
        if obstacles is not None:
            self.intake.observe(t if obstacles_time is None else obstacles_time, obstacles)
        if costmap is not None:
            self.intake.set_costmap(costmap)
        if lights is not None:
            self.intake.observe_lights(t, lights)
        replanned = self._is_due(t)
        if replanned:
            self._replan(t, ego, steering_angle, started)
        command = self.controller.step(t, ego, steering_angle)
        return Output(command, self._status(command), self._followed(t), self._plan, self._scene, replanned)

    def _is_due(self, t: float) -> bool:
        period = 1.0 / self.config.planner.rate
        if not math.isfinite(t) or self._due - 2 * period < t < self._due - _EARLY * period:
            return False
        on_time = abs(t - self._due) < period
        self._due = (self._due if on_time else t) + period
        return True

    def _replan(self, t: float, ego: EgoState, steering_angle: float | None, started: float) -> None:
        predictions = self.prediction.predict(self.intake.scene(t, ego, steering_angle))
        self._scene = predictions.scene
        self.planner.allow_for(self.controller.response if self._engaged else AS_DECLARED)
        plan = self.planner.plan(predictions)
        status = dataclasses.replace(plan.status, plan_ms=1e3 * (time.perf_counter() - started))
        self._plan = dataclasses.replace(plan, status=status)
        if plan.trajectory is not None:
            self._trajectory = plan.trajectory
            self.controller.follow(plan.trajectory)

    def _status(self, command: Command) -> Status:
        status = self._plan.status
        if command.reason and status.state != "stop" and not status.unverified:
            return dataclasses.replace(status, state="stop", reason=command.reason)
        return status

    def _followed(self, t: float) -> Floats:
        if self._trajectory is None:
            return np.empty((0, len(Point)))
        late = t > self._trajectory.branch_time
        return self._trajectory.escape if late else self._trajectory.points
