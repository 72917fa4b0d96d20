"""The world of a Scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lcplan_ros.sim.layout import Ground, lay_out
from lcplan_ros.sim.lights import states_at
from lcplan_ros.sim.plants import CommandGate, DynamicPlant, KinematicPlant
from lcplan_ros.sim.scenario import NO_LANE, Car, Scenario
from lcplan_ros.sim.sensor import costmap_of
from lcplan_ros.sim.track import Track
from lcplan_ros.sim.traffic import Traffic
from lcplan_ros.sim.world import AT_GOAL, Task, World, configured
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState


class ScenarioWorld(World):
    def __init__(self, scenario: Scenario, settings: Mapping[str, Any] | None = None) -> None:
        self.config = configured(scenario.settings, settings, scenario.seed)
        ground = lay_out(scenario, self.config)
        super().__init__(scenario.requests, scenario.sensor, scenario.seed, ground.scenario.cars)
        self.name, self.scenario, self.goal = scenario.name, scenario, scenario.goal
        self.tags, self.files = scenario.tags, tuple(filter(None, (scenario.source, scenario.road.map)))
        scenario, track, self.road = ground.scenario, ground.track, ground.road
        self.task = _task(ground)

        start, vehicle = scenario.ego, self.config.vehicle
        seat = Car(start.lane, start.s, 0.0, start.speed, vehicle.length, vehicle.width, "ego")
        self.traffic = Traffic(track, seat, scenario.cars)
        self.traffic.cars["desired_speed"][0] = self.config.desired_speed  # as MOBIL drivers guess it
        self.ego = _first_state(track, seat)
        actual = self.config.updated({"vehicle": start.actual}).vehicle if start.actual else vehicle
        self.plant = (DynamicPlant if start.plant == "dynamic" else KinematicPlant)(actual, self.ego)
        self._gate = CommandGate(scenario.gate, self.plant.steering)
        self._s, self._nearest = start.s, math.inf  # m from the goal

        self._real = np.array([not car.ghost for car in scenario.cars], dtype=bool)
        self._listed = np.array([not car.in_costmap for car in scenario.cars], dtype=bool)
        self._place_others()
        if not self._listed.all():
            self.costmap = costmap_of(self._boxes[~self._listed], scenario.road.heading + 0.3)

    def lights(self) -> Mapping[str, str]:
        return states_at(self.scenario.lights, self.time)

    def goal_result(self) -> dict[str, Any]:
        """A goal beside the road is reached at the nearest lane's centre."""
        if not self.goal:
            return {}
        beside = min((place.misfit for place in self.road.locate(*self.goal)), default=0.0)
        if self._nearest <= AT_GOAL + beside:
            return {"goal_reached": True}
        return {"goal_reached": False, "goal_missed": f"the car came no nearer than {self._nearest:.1f} m"}

    def visible(self) -> Floats:
        return self._boxes[self._listed]

    def _place_others(self) -> None:
        self._boxes = self.traffic.boxes()
        self.others = self._boxes[self._real]

    def _advance(self, acceleration: float, steering_angle: float, dt: float) -> None:
        self.forced_braking = max(self.forced_braking, self.traffic.step(dt, self.lights()))
        self.last_event = self.traffic.last_event
        self._place_others()
        self.plant.step(*self._gate.passed(acceleration, steering_angle, dt), dt)
        ego = self.ego = self.plant.state
        if self.goal:
            self._nearest = min(self._nearest, math.dist(self.goal, (ego.x, ego.y)))
        self._s, d, heading = self.task.track.locate(ego.x, ego.y, self._s)
        self.traffic.move_ego(self._s, d, math.remainder(ego.yaw - heading, math.tau), ego.speed)


def _first_state(track: Track, car: Car) -> EgoState:
    d = track.lane_centre(car.lane, car.s)
    x, y, yaw = track.pose(car.s, d)
    curvature = track.pose(car.s + 1.0, d)[2] - yaw
    return EgoState(x, y, math.remainder(yaw, math.tau), car.speed, car.speed * curvature)


def _task(ground: Ground) -> Task:
    scenario, track = ground.scenario, ground.track
    lane, requested_at = scenario.ego.lane, 0.0
    changes = [request for request in scenario.requests if request.manoeuvre in ("left", "right")]
    if changes:
        lane += sum(1 if request.manoeuvre == "left" else -1 for request in changes)
        requested_at = max(request.time for request in changes)
        last = max(scenario.requests, key=lambda request: request.time)
        lane = lane if last in changes else NO_LANE  # a withdrawn request sets no target
    target = scenario.target_lane if scenario.target_lane != NO_LANE or not changes else lane
    return Task(
        track,
        ground.borders,
        scenario.duration,
        target if 0 <= target < len(track.centre) else NO_LANE,
        requested_at,
        scenario.must_merge,
        scenario.finish,
        scenario.road.stop_lines,
        ground.seam,
    )
