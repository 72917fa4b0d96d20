"""A CommonRoad scenario: its recorded cars are replayed and do not react."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcplan_ros.maps.formats import commonroad
from lcplan_ros.maps.road import Road
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim.layout import MAP_SEAM, borders_of
from lcplan_ros.sim.map_track import track_on
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.sim.scenario import NO_LANE
from lcplan_ros.sim.track import paved
from lcplan_ros.sim.world import Task, World, configured
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState

# CommonRoad's vehicle 2, a BMW 320i: a solution must name one of its vehicles.
VEHICLE = {"length": 4.508, "width": 1.61, "wheelbase": 2.578, "rear_axle": 1.422, "max_steer_rate": 0.4}
MAX_DURATION = 3600.0  # s
LIGHT_STATES = {"red": "red", "redYellow": "red", "yellow": "amber", "green": "green"}


class NoProblem(InputError):
    """A CommonRoad file has no planning problem."""


class CommonRoadWorld(World):
    def __init__(self, path: Path, settings: Mapping[str, Any] | None = None, seed: int = 0) -> None:
        super().__init__(seed=seed)
        self.name, self.tags = path.stem, {"clip": path.stem}
        self.files = (str(path),)
        self.scenario, problems = commonroad.read(path)
        with naming(path):
            if not problems.planning_problem_dict:
                raise NoProblem("has no planning problem, so the ego has no start")
            self.problem = next(iter(problems.planning_problem_dict.values()))
            self.road = Road.from_commonroad(self.scenario.lanelet_network)
            start = self.problem.initial_state
            x, y = start.position[:2].tolist()
            self.ego = EgoState(x, y, float(start.orientation), float(start.velocity))
            self._replay = Replay(self.scenario, start.time_step)
            self.task = self._task()
        self.others = self._replay.at(0.0)
        own = {"vehicle": VEHICLE, "desired_speed": self._desired_speed()}
        self.config = configured(own, settings, seed)
        self._plant = KinematicPlant(self.config.vehicle, self.ego)
        self._mapped = paved(_borders(self.scenario.lanelet_network.lanelets), 0.5)
        self.states: list[Any] = []  # CommonRoad's KSState, at each of the scenario's time steps
        self._keep_state()

    def requests(self) -> list[str]:
        """Ask for a change toward the goal's lane until the ego is in it, as an operator would."""
        task = self.task
        if task.target_lane == NO_LANE:
            return ["keep"] if self._goal_point() and not self.goal and self.time == 0.0 else []
        lane = task.track.lane_at(*task.track.locate(self.ego.x, self.ego.y)[:2])
        return [] if lane == task.target_lane else ["left" if lane < task.target_lane else "right"]

    def lights(self) -> Mapping[str, str]:
        step = self.problem.initial_state.time_step + int(self.time / self.scenario.dt + 1e-6)
        return {
            str(light.traffic_light_id): LIGHT_STATES.get(light.get_state_at_time_step(step).value, "dark")
            for light in self.scenario.lanelet_network.traffic_lights
            if light.active
        }

    def solution(self) -> str:
        """Return the drive so far as a CommonRoad solution file, for the kinematic single-track model."""
        from commonroad.common import solution as kinds
        from commonroad.scenario.trajectory import Trajectory

        solved = kinds.PlanningProblemSolution(
            self.problem.planning_problem_id,
            kinds.VehicleModel.KS,
            kinds.VehicleType.BMW_320i,
            kinds.CostFunction.SM1,
            Trajectory(self.states[0].time_step, self.states),
        )
        return str(kinds.CommonRoadSolutionWriter(kinds.Solution(self.scenario.scenario_id, [solved])).dump())

    def _advance(self, acceleration: float, steering_angle: float, dt: float) -> None:
        now, end = self.time, self.time + dt
        while (sample := len(self.states) * self.scenario.dt) < end + 1e-6:
            self._plant.step(acceleration, steering_angle, sample - now)
            now = sample
            self._keep_state()
            self.arrived |= bool(self.problem.goal.is_reached(self.states[-1]))
        self._plant.step(acceleration, steering_angle, max(end - now, 0.0))
        self.ego, self.others = self._plant.state, self._replay.at(end)
        self.arrived |= self._at_edge_of_map()

    def _keep_state(self) -> None:
        from commonroad.scenario.state import KSState

        ego = self._plant.state
        state = KSState(
            time_step=self.problem.initial_state.time_step + len(self.states),
            position=np.array([ego.x, ego.y]),
            steering_angle=self._plant.steering,
            velocity=ego.speed,
            orientation=math.remainder(ego.yaw, math.tau),
        )
        self.states.append(state)

    def _at_edge_of_map(self) -> bool:
        """The stack's map carries the lanes on past the edge of the recording, but the clip ends there."""
        ego, ahead = self.ego, 0.5 * self.config.vehicle.length + 1.0 + 0.1 * self.ego.speed
        x, y = ego.x + ahead * math.cos(ego.yaw), ego.y + ahead * math.sin(ego.yaw)
        return shapely.contains_xy(self.road.drivable_area, x, y) and not shapely.contains_xy(
            self._mapped, x, y
        )

    def _task(self) -> Task:
        ego, goal, network = self.ego, self._goal_point(), self.scenario.lanelet_network
        last = max(state.time_step.end for state in self.problem.goal.state_list)
        duration = (last - self.problem.initial_state.time_step) * self.scenario.dt
        duration = min(duration, self._replay.duration, MAX_DURATION)
        if any(len(lanelet.successor) > 1 for lanelet in network.lanelets):
            self.goal = goal  # only a map with forks needs a route
        track, s = track_on(self.road, ego.x, ego.y, ego.yaw, 100.0 + 40.0 * duration, self.goal)
        target, goal_lane = NO_LANE, None
        if goal:
            lane = track.lane_at(*track.locate(*goal[:2])[:2])
            if lane != track.lane_at(*track.locate(ego.x, ego.y, s)[:2]):
                target, goal_lane = lane, paved(_borders(_lane_through(network, goal)))
        borders = borders_of(self.road)
        return Task(track, borders, duration, target, seam=MAP_SEAM, recorded=True, goal_lane=goal_lane)

    def _goal_point(self) -> tuple[float, ...]:
        for state in self.problem.goal.state_list:
            if (area := getattr(state, "position", None)) is not None:
                inside = outline_of(area).representative_point()
                return inside.x, inside.y
        return ()

    def _desired_speed(self) -> float:
        """Return the goal's speed, or else the traffic's; never less than the ego starts with."""
        wanted = getattr(self.problem.goal.state_list[0], "velocity", None)
        moving = self.others[self.others[:, BoxColumn.SPEED] > 0.0, BoxColumn.SPEED]
        usual = float(moving.mean()) if len(moving) else 10.0
        return min(max(self.ego.speed, 0.5 * (wanted.start + wanted.end) if wanted else usual), 60.0)


class Replay:
    """Every obstacle of a scenario as a box, at any time between its first and its last state."""

    def __init__(self, scenario: Any, first_step: int) -> None:
        self._static = [_box(obstacle, obstacle.initial_state) for obstacle in scenario.static_obstacles]
        self._steps: dict[int, dict[int, Floats]] = {}
        self._dt = scenario.dt
        for obstacle in scenario.dynamic_obstacles:
            trajectory = getattr(obstacle.prediction, "trajectory", None)
            if trajectory is None and obstacle.prediction is not None:
                raise InputError(f"obstacle {obstacle.obstacle_id} has occupancy sets, not a trajectory")
            for state in [obstacle.initial_state, *(trajectory.state_list if trajectory else ())]:
                step = self._steps.setdefault(state.time_step - first_step, {})
                step[obstacle.obstacle_id] = _box(obstacle, state)
        self.duration = max(self._steps, default=math.inf) * self._dt

    def at(self, time: float) -> Floats:
        step, share = divmod(time / self._dt + 1e-6, 1.0)
        before, after = self._steps.get(int(step), {}), self._steps.get(int(step) + 1, {})
        rows = list(self._static)
        for key, box in before.items():
            if key in after or share < 1e-3:
                change = after.get(key, box) - box
                change[BoxColumn.YAW] = math.remainder(change[BoxColumn.YAW], math.tau)
                rows.append(box + share * change)
        return np.array(rows).reshape(-1, len(BoxColumn))


def outline_of(shape: Any) -> shapely.Geometry:
    """Return a CommonRoad shape or occupancy, or a group of them, as shapely's."""
    parts = getattr(shape, "shapes", None) or getattr(shape, "occupancies", None)
    return shapely.union_all([outline_of(part) for part in parts]) if parts else shape.shapely_object


def _box(obstacle: Any, state: Any) -> Floats:
    shape = obstacle.obstacle_shape
    try:
        yaw, speed = float(state.orientation), float(getattr(state, "velocity", None) or 0.0)
        centre = complex(*state.position)
    except TypeError as error:
        raise InputError(
            f"obstacle {obstacle.obstacle_id} has an uncertain state, not an exact one"
        ) from error
    if hasattr(shape, "length") and not getattr(shape, "origin_x_shift", 0.0):
        size = complex(shape.length, shape.width)
    elif hasattr(shape, "radius"):  # commonroad-io gives a circle's outline half its radius
        size = complex(2.0 * shape.radius, 2.0 * shape.radius)
    else:
        occupancy = obstacle.occupancy_at_time(state.time_step)
        outline = outline_of(getattr(occupancy, "shape", occupancy))
        points = (shapely.get_coordinates(outline) @ [1.0, 1.0j] - centre) * np.exp(-1j * yaw)
        low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
        centre, size = centre + 0.5 * (low + high) * np.exp(1j * yaw), high - low
    return np.array([obstacle.obstacle_id, centre.real, centre.imag, yaw, speed, size.real, size.imag])


def _lane_through(network: Any, point: tuple[float, ...]) -> list[Any]:
    """Return the lanelets at a point, with all that lead to them and from them."""
    here = set(network.find_lanelet_by_position([np.array(point)])[0])
    if not here:
        raise InputError("the goal lies on no lanelet")
    found = set(here)
    for links in ("predecessor", "successor"):
        new = here
        while (
            new := {key for known in new for key in getattr(network.find_lanelet_by_id(known), links)} - found
        ):
            found |= new
    return [network.find_lanelet_by_id(key) for key in found]


def _borders(lanelets: list[Any]) -> list[tuple[Floats, Floats]]:
    return [(lanelet.right_vertices[:, :2], lanelet.left_vertices[:, :2]) for lanelet in lanelets]
