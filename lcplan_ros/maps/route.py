"""Which way to go through the lane graph: toward a goal, or else straight on."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lcplan_ros.maps.graph import Place, Road, Section
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.polyline import wrap
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

_CHANGE = 20.0  # m of detour that one lane change is worth
_HURRY = 2000.0  # m²: over the length that a change has, a further charge
_OFF_ROUTE = 1e4  # m of detour that it is worth to keep off one lane that a given route leaves out
_LOOK = 30  # points, for judging how straight a branch is


class Leg(NamedTuple):
    """One section of the way. A lane keeps its row from leg to leg."""

    section: Section
    start: float  # m from the ego to where the section begins
    first_row: int  # of its rightmost lane; the ego's row is 0
    lane: Lane  # by which the way enters it, or in which the ego is

    @staticmethod
    def around(road: Road, lane: Lane, progress: float) -> Leg:
        """Return the leg of an ego that has come so far through a lane's section."""
        section = road.section_of[lane]
        return Leg(section, -progress, -section.lanes.index(lane), lane)

    def in_row(self, row: int) -> Lane | None:
        index = row - self.first_row
        return self.section.lanes[index] if 0 <= index < len(self.section.lanes) else None

    def row_of(self, lane: Lane) -> int:
        return self.first_row + self.section.lanes.index(lane)

    @property
    def end(self) -> float:
        return self.start + self.section.length


class Goal:
    """A place to reach, and the distance to it from the start of every lane that leads there."""

    def __init__(self, road: Road, x: float, y: float, via: Collection[int] = ()) -> None:
        """`via` are the ids of the lanelets to keep to."""
        via = set(via)
        if via and via.isdisjoint(lane.lanelet for lane in road.lanes):
            raise InputError(f"this map has none of the route's lanelets, such as {min(via)}")
        places = road.locate(x, y)
        places = [place for place in places if place.lane.lanelet in via] or places
        if not places:
            raise InputError(f"the goal ({x:g}, {y:g}) is not on a lane of the map")
        # In a junction several lanes hold the point, and any of them will do.
        near = [place for place in places if place.misfit < places[0].misfit + 0.5]
        self.progress = {place.lane: road.progress_at(place) for place in near}
        self.cost: dict[Lane, float] = {}
        order = itertools.count()
        queue = [(progress, next(order), lane) for lane, progress in self.progress.items()]
        heapq.heapify(queue)
        while queue:
            cost, _, lane = heapq.heappop(queue)
            if lane in self.cost:
                continue
            self.cost[lane] = cost
            steps = [(before, before.length) for before in lane.predecessors]
            for other, side in ((lane.right, TO_LEFT), (lane.left, TO_RIGHT)):
                if other is not None:
                    steps.append((other, _change_cost(other, side, 0)))
            for source, step in steps:
                if step < math.inf:
                    step += _OFF_ROUTE if via and source.lanelet not in via else 0.0
                    heapq.heappush(queue, (cost + step, next(order), source))

    def ahead_in(self, leg: Leg) -> tuple[Lane, float] | None:
        """Return the goal's lane and its distance from the ego, if it lies ahead in this leg."""
        for lane, progress in self.progress.items():
            if lane in leg.section.lanes and leg.start + progress > 0.0:
                return lane, leg.start + progress
        return None


def best_place(road: Road, x: float, y: float, yaw: float, goal: Goal | None) -> Place | None:
    """Return the lane that fits a pose; of lanes that overlap, one that leads to the goal."""
    places = road.locate(x, y, yaw)
    if not places or goal is None:
        return places[0] if places else None
    alike = [place for place in places if place.misfit < places[0].misfit + 0.3]
    return min(alike, key=lambda p: goal.cost.get(p.lane, math.inf) - p.lane.distance[p.point])


def way_ahead(road: Road, here: Leg, reach: float, goal: Goal | None, stay: float = 0.0) -> list[Leg]:
    """Return the legs after `here`. No change for the goal's sake is planned in the first `stay` m."""
    legs, leg = [], here
    while leg.end < reach:
        if goal is not None and goal.ahead_in(leg):
            goal = None
        step = (_toward(goal, leg, stay) if goal else None) or _straight_on(leg)
        if step is None:
            break
        last, entry = step
        section = road.section_of[entry]
        leg = Leg(section, leg.end, leg.row_of(last) - section.lanes.index(entry), entry)
        legs.append(leg)
    return legs


def way_behind(road: Road, here: Leg, reach: float, driven: Collection[Lane]) -> list[Leg]:
    """Return the legs before `here`, in driving order, by lanes that were driven where possible."""
    legs, leg = [], here
    while leg.start > -reach:
        first = next((lane for lane in _nearest_first(leg) if lane.predecessors), None)
        if first is None:
            break
        lane = _came_from(first, driven)
        section = road.section_of[lane]
        leg = Leg(section, leg.start - section.length, leg.row_of(first) - section.lanes.index(lane), lane)
        legs.append(leg)
    return legs[::-1]


def _came_from(lane: Lane, driven: Collection[Lane]) -> Lane:
    def turn(before: Lane) -> float:
        return abs(wrap(before.heading(-min(_LOOK, len(before.centre))) - lane.heading(0)))

    return min([before for before in lane.predecessors if before in driven] or lane.predecessors, key=turn)


def _nearest_first(leg: Leg) -> list[Lane]:
    return sorted(leg.section.lanes, key=lambda lane: abs(leg.row_of(lane) - leg.row_of(leg.lane)))


def _straight_on(leg: Leg) -> tuple[Lane, Lane] | None:
    last = next((lane for lane in _nearest_first(leg) if lane.successors), None)
    if last is None:
        return None
    if len(last.successors) == 1:
        return last, last.successors[0]
    return last, min(last.successors, key=lambda lane: _turn(last, lane))


def _turn(lane: Lane, branch: Lane) -> float:
    """Return how far a branch turns away from a lane, looking on until it forks again."""
    points = _LOOK
    while points >= len(branch.centre) and len(branch.successors) == 1:
        points, branch = points - len(branch.centre) + 1, branch.successors[0]
    return abs(wrap(branch.heading(min(points, len(branch.centre) - 1)) - lane.heading(-1)))


def _toward(goal: Goal, leg: Leg, stay: float) -> tuple[Lane, Lane] | None:
    options = [
        (changes + goal.cost[entry], last, entry)
        for last, changes in _reachable(leg, stay)
        for entry in last.successors
        if entry in goal.cost
    ]
    return min(options, key=lambda option: option[0])[1:] if options else None


def _reachable(leg: Leg, stay: float) -> Iterator[tuple[Lane, float]]:
    """Yield the lanes of a leg that can still be reached, with the cost of the changes."""
    yield leg.lane, 0.0
    for side in (TO_LEFT, TO_RIGHT):
        lane, cost = leg.lane, 0.0
        while (other := lane.beside(side)) is not None:
            first = int(leg.section.progress[lane].searchsorted(stay - leg.start))
            cost += _change_cost(lane, side, first)
            if cost == math.inf:
                break
            lane = other
            yield lane, cost


def _change_cost(lane: Lane, side: int, first: int) -> float:
    room = int((lane.exits[first:] & side > 0).sum())
    return _CHANGE + _HURRY / room if room else math.inf
