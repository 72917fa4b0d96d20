"""A world that can be stepped: the ego's plant, the traffic, a sensor, and what the ego must do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import shapely

from lcplan_ros.config import Config
from lcplan_ros.maps.graph import Road
from lcplan_ros.report.log import Log
from lcplan_ros.settings import flatten
from lcplan_ros.sim.scenario import NO_LANE, Car, SensorModel, TimedRequest
from lcplan_ros.sim.sensor import Reading, Sensor
from lcplan_ros.sim.track import Track
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import Costmap, EgoState

STEP = 0.05  # s
AT_GOAL = 2.0  # m within which a car has been at a point
# Given a drive's summary and log, says how it differs from the right result; nothing if it does not.
Check = Callable[[Mapping[str, Any], Log], str]


@dataclass(frozen=True, eq=False)
class Task:
    """What a drive is judged against. The stack is shown none of it."""

    track: Track
    borders: Sequence[tuple[Floats, Floats]]  # right and left, of every lane that counts as road
    duration: float
    target_lane: int = NO_LANE
    requested_at: float = 0.0
    must_merge: bool = True
    finish: float = math.inf  # s on the track
    stop_lines: Sequence[float] = ()  # s on the track
    seam: float = 0.02  # m by which a map's lanes may fail to meet
    # A recording: its cars do not react, and merged means to end with the centre in `goal_lane`.
    recorded: bool = False
    goal_lane: shapely.Geometry | None = None


class World(ABC):
    """Call `requests` and `sense`, then `step` with the command, over and over."""

    name: str
    config: Config  # the user's settings over those that this world needs
    road: Road  # the map that the stack is given
    task: Task
    ego: EgoState
    others: Floats  # rows of Box: the truth
    goal: tuple[float, ...] = ()  # x, y
    tags: Mapping[str, Any] = MappingProxyType({})  # what a suite drew, to group its results by
    costmap: Costmap | None = None
    checks: Sequence[Check] = ()  # where there is a right result
    files: tuple[str, ...] = ()  # that it was read from, and that no output may replace
    time = 0.0
    arrived = False  # a recording has reached its goal or its edge
    crashed = False  # an outside simulator has reported a contact of its own accord
    last_event = -math.inf  # when a scripted driver last began something
    forced_braking = 0.0  # m/s², the hardest so far of a car that followed the ego

    def __init__(
        self,
        requests: Sequence[TimedRequest] = (),
        sensor: SensorModel | None = None,
        seed: int = 0,
        cars: Sequence[Car] = (),
    ) -> None:
        self._requests = sorted(requests, key=lambda request: request.time)
        self._sensor = Sensor(sensor or SensorModel(), seed, cars)

    def requests(self) -> list[str]:
        """Return the lane requests that have come due since the last call."""
        due = [request.manoeuvre for request in self._requests if request.time <= self.time]
        del self._requests[: len(due)]
        return due

    def live_settings(self) -> Mapping[str, float]:
        """Return what an operator has set by now, of the settings that may change during a drive."""
        return {}

    def goal_result(self) -> dict[str, Any]:
        """Return `goal_reached`, and `goal_missed` with the reason if it was not; nothing without a goal."""
        return {}

    def goal_outlines(self) -> list[Floats]:
        return [shapely.get_coordinates(shapely.Point(self.goal).buffer(AT_GOAL))] if self.goal else []

    def sense(self) -> Reading:
        reading = self._sensor.read(self.time, self.ego, self.visible())
        return reading._replace(
            costmap=self.costmap if self.time == 0.0 else None, lights=self.lights() or None
        )

    def lights(self) -> Mapping[str, str]:
        """Return what each traffic light shows now."""
        return {}

    def visible(self) -> Floats:
        """Return the cars that the obstacle sensor can report."""
        return self.others

    def step(self, acceleration: float, steering_angle: float, dt: float = STEP) -> None:
        self._advance(acceleration, steering_angle, dt)
        self.time = round(self.time + dt, 9)

    def close(self) -> None:  # noqa: B027
        """Release an outside simulator."""

    @abstractmethod
    def _advance(self, acceleration: float, steering_angle: float, dt: float) -> None:
        """Bring `ego` and `others` forward by dt."""


def configured(own: Mapping[str, Any], users: Mapping[str, Any] | None, seed: int) -> Config:
    """Return the defaults under a world's own settings, under the user's."""
    return Config().updated({"seed": seed, **flatten(own), **flatten(users or {})})
