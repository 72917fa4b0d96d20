"""A CommonRoad scenario: its recorded cars are replayed and do not react."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcplan_ros.maps.formats import commonroad_files
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.maps.road import Road
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.settings import walk
from lcplan_ros.sim.layout import MAP_SEAM, borders_of
from lcplan_ros.sim.map_track import track_on
from lcplan_ros.sim.outside.commonroad_goal import route_point, shortfall, targets_of
from lcplan_ros.sim.outside.commonroad_traffic import Replay, pose_of
from lcplan_ros.sim.outside.errand import FASTEST, Errand, Stretch, Target, stretch_in
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.sim.track import Track, paved
from lcplan_ros.sim.world import Task, World, configured
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState

# CommonRoad's vehicle 2, a BMW 320i: a solution must name one of its vehicles.
VEHICLE = {"length": 4.508, "width": 1.61, "wheelbase": 2.578, "rear_axle": 1.422, "max_steer_rate": 0.4}
MAX_DURATION, LONGEST = 3600.0, 2e4  # s, and m
NO_GOAL = 20.0  # s of driving, where neither a goal nor the traffic says how long
OVERTIME = 5.0  # s after a goal's time in which a late car may still show that it gets there
EDGE_ROOM = 8.0  # m before the map's edge
LIGHT_STATES = {"red": "red", "redYellow": "red", "yellow": "amber", "green": "green"}


class NoProblem(InputError):
    """A CommonRoad file has no planning problem."""


class CommonRoadWorld(World):
    def __init__(self, path: Path, settings: Mapping[str, Any] | None = None, seed: int = 0) -> None:
        super().__init__(seed=seed)
        self.name, self.tags = path.stem, {"clip": path.stem}
        self.files = (str(path),)
        self.scenario, problems = commonroad_files.read(path)
        with naming(path):
            if not problems.planning_problem_dict:
                raise NoProblem("has no planning problem, so the ego has no start")
            self.problem, *others = problems.planning_problem_dict.values()
            self.road, omissions = Road.from_commonroad(self.scenario.lanelet_network, path), Omissions()
            for other in others:
                omissions.add("planning problems after the first", other.planning_problem_id)
            self.ego = EgoState(*pose_of(self.problem.initial_state))
            self._replay = Replay(self.scenario, self.problem.initial_state.time_step, self.ego, omissions)
            omissions.warn(path)
            self.others = self._replay.at(0.0)
            self._mapped = paved([lane.sides for lane in self.road.lanes if not lane.assumed], 0.5)
            self._targets = targets_of(self.problem, self.scenario.dt)
            self.task, self._errand = self._set_out()
        own = {"vehicle": VEHICLE, "desired_speed": self._cruise()}
        self.config, plain = configured(own, settings, seed), configured(own, None, seed)
        self._users = {
            name for (name, _, a), (_, _, b) in zip(walk(self.config), walk(plain), strict=True) if a != b
        }
        self._plant = KinematicPlant(self.config.vehicle, self.ego)
        self.states: list[Any] = []  # CommonRoad's KSState, at each of the scenario's time steps
        self._reached = False
        self._keep_state()

    def requests(self) -> list[str]:
        return self._errand.requests(self.time, self.ego, self.others) if self._errand else []

    def live_settings(self) -> Mapping[str, float]:
        if self._errand is None:
            return {}
        speed, offset = self._errand.speed(self.time, self.ego), self._errand.offset(self.ego)
        wanted = {"desired_speed": speed, "planner.lateral_bias": offset}
        return {name: value for name, value in wanted.items() if name not in self._users}  # those stand

    def goal_result(self) -> dict[str, Any]:
        """CommonRoad's own test decides."""
        if not self._targets or self._reached:
            return {"goal_reached": True} if self._targets else {}
        first, dt = self.problem.initial_state.time_step, self.scenario.dt
        return {"goal_reached": False, "goal_missed": shortfall(self._targets[0], first, self.states, dt)}

    def goal_outlines(self) -> list[Floats]:
        areas = [target.area for target in self._targets if target.area is not None]
        return [shapely.get_coordinates(part.exterior) for part in shapely.get_parts(areas) if part.area]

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
        self._plant.step(acceleration, steering_angle, max(end - now, 0.0))
        self.ego, self.others = self._plant.state, self._replay.at(end)
        self.arrived |= self._is_done() or self._at_edge_of_map()

    def _keep_state(self) -> None:
        from commonroad.scenario.state import KSState

        ego = self._plant.state
        state = KSState(
            time_step=self.problem.initial_state.time_step + len(self.states),
            position=np.array([ego.x, ego.y]),
            steering_angle=self._plant.steering,
            velocity=ego.speed,
            orientation=math.fmod(ego.yaw, math.tau),  # the start must be the file's, which may be beyond π
        )
        self.states.append(state)
        self._reached = self._reached or bool(self.problem.goal.is_reached(state))

    def _is_done(self) -> bool:
        """A goal with no place is driven to the end of its time. A late car goes on until it is there."""
        places = [target for target in self._targets if target.area is not None]
        late = [target.area for target in places if self.time > target.times[1]]
        return bool(places and self._reached or shapely.contains_xy(late, self.ego.x, self.ego.y).any())

    def _at_edge_of_map(self) -> bool:
        """The stack's map carries the lanes on past the edge of the recording, but the clip ends there."""
        ego, ahead = self.ego, 0.5 * self.config.vehicle.length + 1.0 + 0.1 * self.ego.speed
        x, y = ego.x + ahead * math.cos(ego.yaw), ego.y + ahead * math.sin(ego.yaw)
        return shapely.contains_xy(self.road.drivable_area, x, y) and not shapely.contains_xy(
            self._mapped, x, y
        )

    def _set_out(self) -> tuple[Task, Errand | None]:
        """Go for the first of the goal's states that a way leads to. With none, just drive."""
        ego, network = self.ego, self.scenario.lanelet_network
        latest = max((target.times[1] for target in self._targets), default=self._replay.duration or NO_GOAL)
        duration = min(max(latest, self.scenario.dt), MAX_DURATION)
        routes = [(a, () if a.area is None else route_point(self.road, a.area, ego)) for a in self._targets]
        target, point = next((route for route in routes if route[1]), routes[0] if routes else (None, ()))
        track, s = self._track(duration, point, target)
        task = Task(track, borders_of(self.road), duration, seam=MAP_SEAM, recorded=True)
        lane = track.lane_at(*track.locate(ego.x, ego.y, s)[:2])
        area = self._mapped.buffer(-1.0) if target is None or target.area is None else target.area
        if target is None or (stretch := stretch_in(area, track, s, lane)) is None:
            return task, None
        if target.area is None:  # anywhere before the map's edge
            stretch = Stretch(lane, 0.0, s - EDGE_ROOM, stretch.end - EDGE_ROOM)
        elif stretch.lane != lane:
            middle = 0.5 * (stretch.start + stretch.end)
            goal_lane = _lane_through(
                network, track.pose(middle, track.lane_centre(stretch.lane, middle))[:2]
            )
            task = replace(task, target_lane=stretch.lane, goal_lane=paved(_borders(goal_lane)))
        elif self._replay.duration > duration or not self._replay.duration:
            task = replace(task, duration=min(duration + OVERTIME, self._replay.duration or math.inf))
        return task, Errand(target, stretch, track, s, self._cruise())

    def _track(self, duration: float, point: tuple[float, ...], target: Target | None) -> tuple[Track, float]:
        """The stack is given a route only where there are forks, or where straight on misses the goal."""
        way = self.road, self.ego.x, self.ego.y, self.ego.yaw, min(100.0 + 40.0 * duration, LONGEST)
        if not any(len(lane.successors) > 1 for lane in self.road.lanes):
            track, s = track_on(*way)
            if target is None or target.area is None or stretch_in(target.area, track, s, 0):
                return track, s
        self.goal = point
        return track_on(*way, point)

    def _cruise(self) -> float:
        """Return the traffic's speed; never less than the ego starts with."""
        moving = self.others[self.others[:, BoxColumn.SPEED] > 0.0, BoxColumn.SPEED]
        return min(max(self.ego.speed, float(moving.mean()) if len(moving) else 10.0), FASTEST)


def _lane_through(network: Any, point: tuple[float, ...]) -> list[Any]:
    """Return the lanelets at a point, with all that lead to them and from them."""
    here = set(network.find_lanelet_by_position([np.array(point)])[0])
    found, lanelets = set(here), {lanelet.lanelet_id: lanelet for lanelet in network.lanelets}
    for links in ("predecessor", "successor"):
        new = here
        while (
            new := {key for known in new for key in getattr(lanelets[known], links)} & lanelets.keys() - found
        ):
            found |= new
    return [lanelets[key] for key in found]


def _borders(lanelets: list[Any]) -> list[tuple[Floats, Floats]]:
    return [(lanelet.right_vertices[:, :2], lanelet.left_vertices[:, :2]) for lanelet in lanelets]
