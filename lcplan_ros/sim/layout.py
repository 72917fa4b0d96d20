"""From a scenario's road to the simulator's track and the stack's map."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.maps.formats.lanelet_frame import MovedMap
from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.road import Road as Map
from lcplan_ros.maps.starts import starts_on
from lcplan_ros.sim.map_track import track_on
from lcplan_ros.sim.scenario import NO_LANE, Car, Layout, Scenario
from lcplan_ros.sim.track import USABLE_WIDTH, Track
from lcplan_ros.support.errors import InputError, InputWarning, collecting_warnings, suggestion
from lcplan_ros.support.files import naming
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.lanes import SPARE_WIDTH

RUN_UP = 50.0  # m of road before s = 0
SHORT_OF_THE_END = 5.0  # m
MAP_SEAM = 0.1  # m by which the lanes of real maps fail to meet


class Ground(NamedTuple):
    scenario: Scenario  # with its places counted on the track
    track: Track
    road: Road
    borders: Sequence[tuple[Floats, Floats]]
    seam: float


def lay_out(scenario: Scenario, config: Config) -> Ground:
    with naming(scenario.source or scenario.name):
        ground = _on_map(scenario, config) if scenario.road.map else _on_arcs(scenario)
    return _to_the_end(ground, config) if scenario.to_the_end else ground


def borders_of(road: Road) -> list[tuple[Floats, Floats]]:
    return [lane.sides for lane in road.lanes]


def _on_arcs(scenario: Scenario) -> Ground:
    layout = scenario.road
    x, y = layout.start[:2] or (0.0, 0.0)
    segments = layout.segments or ((layout.length, 0.0),)
    track = Track.from_segments(segments, layout.lanes, layout.lane_width, (x, y), layout.heading)
    track.width[0, np.arange(len(track.line)) > layout.right_lane_ends] = 0.0
    track = replace(track, lights=[(light.s, light.id) for light in scenario.lights])
    edges = -0.5 * layout.lane_width, (layout.lanes - 0.5) * layout.lane_width

    def across(s: float) -> Floats:
        return np.array([track.pose(s, d)[:2] for d in edges])

    road = Road.from_centerlines(
        [_with_run_up(centre) for centre in track.centre_lines()],
        layout.lane_width,
        layout.speed_limit if layout.speed_limit < math.inf else None,
        [across(s) for s in layout.stop_lines],
        lights={light.id: across(light.s) for light in scenario.lights},
    )
    _check_places(scenario, track, 0, 0.0)
    borders = [(_with_run_up(right), _with_run_up(left)) for right, left in track.borders()]
    return Ground(scenario, track, road, borders, 0.02)


def _with_run_up(line: Floats) -> Floats:
    """Carry a line straight back, so that a car can stand at s = 0 with others behind it."""
    back = (line[0] - line[1]) / np.linalg.norm(line[0] - line[1])
    return np.vstack([line[0] + np.outer(np.arange(RUN_UP, 0.0, -1.0), back), line])


def _map_of(layout: Layout, local_xy: bool) -> Road:
    """A start on no lane of a Lanelet2 map may have been written for its local_x and local_y."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        road = Map.load(layout.map, local_xy)
    for warning in caught:
        if warning.category is MovedMap and layout.start and not road.locate(*layout.start):
            with collecting_warnings():  # the same again
                road = Map.load(layout.map, local_xy=True)
            warning.message = MovedMap(f"{layout.map}: is placed by local_x and local_y, to fit road.start")
        warnings.warn(warning.message, stacklevel=2)
    return road


def _best_start(road: Road, config: Config, goal: tuple[float, ...]) -> tuple[float, ...]:
    length, width = config.vehicle.length, config.vehicle.width
    if not (starts := starts_on(road, length, width, goal)):
        leading = " and leads to the goal" if goal else ""
        raise InputError(f"no lane of the map holds a vehicle of {length:g} by {width:g} m{leading}")
    return starts[0][:3]


def _to_the_end(ground: Ground, config: Config) -> Ground:
    """The finish lies a little short of where the car must stop for the road's end."""
    wide = np.flatnonzero(ground.track.width.max(axis=0) >= config.vehicle.width + SPARE_WIDTH)
    finish = float(wide.max(initial=0)) - 0.5 * config.vehicle.length - SHORT_OF_THE_END
    finish = min(max(finish, ground.scenario.ego.s + 1.0), ground.scenario.finish)
    return ground._replace(scenario=replace(ground.scenario, finish=finish))


def _on_map(scenario: Scenario, config: Config) -> Ground:
    """The scenario counts s and lanes from its start; the track, from its own beginning and right edge."""
    road = _map_of(scenario.road, config.intake.local_xy)
    x, y, yaw = scenario.road.start or _best_start(road, config, scenario.goal)
    known = {name for name, _ in road.lights}
    if unknown := [light.id for light in scenario.lights if light.id not in known]:
        raise InputError(f"the map has no light {unknown[0]!r:.40}{suggestion(unknown[0], known)}")
    track, first_s = track_on(road, x, y, yaw, scenario.road.length, scenario.goal)
    first_lane = track.lane_at(*track.locate(x, y, first_s)[:2])
    _check_places(scenario, track, first_lane, first_s)

    def row(lane: int) -> int:
        return lane if lane == NO_LANE else lane + first_lane

    def moved(car: Car) -> Car:
        events = tuple(replace(event, lane=row(event.lane)) for event in car.events)
        return replace(car, lane=row(car.lane), s=car.s + first_s, events=events)

    def on_road(car: Car) -> bool:
        wide_enough = track.width[car.lane, track.station(car.s)] >= USABLE_WIDTH
        return car.model in ("parked", "steady") or (0.0 <= car.s <= track.length and wide_enough)

    placed = replace(
        scenario,
        ego=replace(scenario.ego, lane=row(scenario.ego.lane), s=scenario.ego.s + first_s),
        cars=tuple(filter(on_road, map(moved, scenario.cars))),
        target_lane=row(scenario.target_lane),
        finish=scenario.finish + first_s,
    )
    return Ground(placed, track, road, borders_of(road), MAP_SEAM)


def _check_places(scenario: Scenario, track: Track, first_lane: int, first_s: float) -> None:
    """The last two arguments say where the scenario's lane 0 and s = 0 lie on the track."""
    lanes, ego = range(-first_lane, len(track.centre) - first_lane), scenario.ego
    used = [("ego.lane", ego.lane), ("target_lane", scenario.target_lane)]
    used += [("a car's lane", car.lane) for car in scenario.cars]
    used += [("an event's lane", event.lane) for car in scenario.cars for event in car.events]
    for name, lane in used:
        if lane != NO_LANE and lane not in lanes:
            raise InputError(f"{name} is {lane}, but the road has lanes {lanes[0]} to {lanes[-1]}")
    s = ego.s + first_s
    if not 0.0 <= s <= track.length or track.width[ego.lane + first_lane, track.station(s)] == 0.0:
        raise InputError(f"the road has no lane {ego.lane} at ego.s = {ego.s:g} m")
    if track.length < scenario.finish + first_s < math.inf:
        raise InputError(f"finish lies past the road's end at {track.length - first_s:g} m")
