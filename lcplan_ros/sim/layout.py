"""From a scenario's road to the simulator's track and the stack's map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcplan_ros.sim.scenario import NO_LANE, Scenario
from lcplan_ros.sim.track import Track
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.errors import InputError
from lcplan_ros.world.road import Road

MAP_SEAM = 0.1  # m by which the lanes of real maps fail to meet


class Ground(NamedTuple):
    scenario: Scenario  # with its places counted on the track
    track: Track
    road: Road
    borders: Sequence[tuple[Floats, Floats]]
    seam: float


def lay_out(scenario: Scenario) -> Ground:
    layout = scenario.road
    x, y = layout.start[:2] or (0.0, 0.0)
    segments = layout.segments or ((layout.length, 0.0),)
    track = Track.from_segments(segments, layout.lanes, layout.lane_width, (x, y), layout.heading)
    edges = -0.5 * layout.lane_width, (layout.lanes - 0.5) * layout.lane_width
    road = Road.from_centerlines(
        [track.offset(centre) for centre in track.centre],
        layout.lane_width,
        layout.speed_limit if layout.speed_limit < math.inf else None,
        [np.array([track.pose(s, d)[:2] for d in edges]) for s in layout.stop_lines],
    )
    _check_places(scenario, track, 0)
    return Ground(scenario, track, road, track.borders(), 0.02)


def _check_places(scenario: Scenario, track: Track, first: int) -> None:
    """`first` is the number that the scenario gives to the track's rightmost lane."""
    last, ego = first + len(track.centre) - 1, scenario.ego
    used = [("ego.lane", ego.lane), ("target_lane", scenario.target_lane)]
    used += [("a car's lane", car.lane) for car in scenario.cars]
    used += [("an event's lane", event.lane) for car in scenario.cars for event in car.events]
    for name, lane in used:
        if lane != NO_LANE and not first <= lane <= last:
            raise InputError(f"{scenario.name}: {name} is {lane}, but the road has lanes {first} to {last}")
