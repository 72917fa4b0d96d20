"""The simulator's track along a route through a map."""

from __future__ import annotations

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.navigator import BEHIND
from lcplan_ros.maps.route import Goal, Leg, best_place, way_ahead, way_behind
from lcplan_ros.maps.survey import survey
from lcplan_ros.sim.track import Track
from lcplan_ros.support.errors import InputError


def track_on(
    road: Road, x: float, y: float, yaw: float, length: float, goal: tuple[float, ...] = ()
) -> tuple[Track, float]:
    """Return the lanes from behind a pose to `length` ahead of it, laps unrolled, and the pose's s."""
    target = Goal(road, goal[0], goal[1]) if goal else None
    if (place := best_place(road, x, y, yaw, target)) is None:
        raise InputError(f"the start ({x:g}, {y:g}) heading {yaw:g} rad is not on a lane of the map")
    here = Leg.around(road, place.lane, road.progress_at(place))
    legs = [*way_behind(road, here, BEHIND, ()), here, *way_ahead(road, here, length, target)]
    found = survey(legs, BEHIND, length, target, laps=True)
    corridor = found.corridor
    lights = [(stop.s, name) for stop in found.stops for name in sorted({name for name, _ in stop.lights})]
    track = Track(np.ascontiguousarray(corridor.line[:, :3]), corridor.centre, corridor.width, lights)
    return track, track.locate(x, y, near=found.ego)[0]
