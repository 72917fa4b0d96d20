"""The goal of a CommonRoad planning problem, in our terms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.route import Goal
from lcplan_ros.sim.outside.commonroad_traffic import outline_of
from lcplan_ros.sim.outside.errand import Target
from lcplan_ros.world.inputs import EgoState

_TRIED = 12  # lanes in a goal that a route is sought to
_THERE = 1.0  # m from a goal, at the last state before a car enters it
_NO_DEEPER = 30  # points into a goal, at which the route to it ends


def targets_of(problem: Any, dt: float) -> list[Target]:
    """Return each of the states that would do. Times count from the problem's start."""
    targets = []
    for state in problem.goal.state_list:
        area, speed = getattr(state, "position", None), getattr(state, "velocity", None)
        soonest, latest = ((step - problem.initial_state.time_step) * dt for step in _ends(state.time_step))
        target = Target(None if area is None else outline_of(area), (soonest, latest))
        targets.append(target if speed is None else target._replace(speeds=_ends(speed)))
    return targets


def route_point(road: Road, area: shapely.Geometry, ego: EgoState) -> tuple[float, ...]:
    """Return the point of a lane in an area to which the way is shortest; nothing if no way leads there."""
    places = [place for place in road.locate(ego.x, ego.y, ego.yaw) if place.outside < 1.0]
    behind = {
        lane: place.point + _NO_DEEPER for place in places for lane in road.section_of[place.lane].lanes
    }
    inside = [(lane, np.flatnonzero(shapely.intersects_xy(area, *lane.centre.T))) for lane in road.lanes]
    inside = [(lane, at[at >= min(behind.get(lane, 0), at.max(initial=0))]) for lane, at in inside]
    inside = sorted((pair for pair in inside if len(pair[1])), key=lambda pair: -len(pair[1]))
    points = [lane.centre[at[min(len(at) // 2, _NO_DEEPER)]] for lane, at in inside[:_TRIED]]
    points = points or [np.array(area.representative_point().coords[0])]
    here = [place.lane for place in places]
    ways = [
        (min((Goal(road, x, y).cost.get(lane, math.inf) for lane in here), default=math.inf), (x, y))
        for x, y in np.array(points).tolist()
        if road.locate(x, y)
    ]
    length, point = min(ways, default=(math.inf, ()))
    return point if length < math.inf else ()


def shortfall(target: Target, first_step: int, states: list[Any], dt: float) -> str:
    """Say which of a goal's conditions a drive did not meet."""
    soonest, latest = target.times
    timely = [a for a in states if soonest - 1e-6 <= (a.time_step - first_step) * dt <= latest + 1e-6]
    if not timely:
        return f"the drive ended before the goal's time, which begins at {soonest:.1f} s"
    gaps = [0.0 if target.area is None else target.area.distance(shapely.Point(a.position)) for a in timely]
    if min(gaps) > 0.0:
        late = (states[-1].time_step - first_step) * dt - latest
        if late > dt and shapely.distance(target.area, shapely.Point(states[-1].position)) < _THERE:
            return f"the car came {late:.1f} s late"
        return f"when it was due, from {soonest:.1f} to {latest:.1f} s, it was {min(gaps):.1f} m away"
    speeds = [a.velocity for a, gap in zip(timely, gaps, strict=True) if gap == 0.0]
    slowest, fastest = target.speeds
    if not any(slowest <= speed <= fastest for speed in speeds):
        return f"the car was there at {speeds[-1]:.1f} m/s, not at {slowest:.1f} to {fastest:.1f} m/s"
    return "the car was there, but not with the heading that the goal asks for"


def _ends(value: Any) -> tuple[float, float]:
    return (float(value.start), float(value.end)) if hasattr(value, "start") else (float(value), float(value))
