"""The lanes of a CommonRoad map."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lcplan_ros.maps.lane import SPEED_UNITS, Lane, LightLine, check_length, sound_lanes
from lcplan_ros.maps.lights import turn_of
from lcplan_ros.maps.links import carry_on, connect
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

_BARRIERS = {"solid", "broad_solid", "solid_solid", "curb", "lowered_curb"}
_BESIDE = {"sidewalk", "crosswalk", "bicycleLane", "shoulder", "border", "parking"}
_NOT_FOR_CARS = {*_BESIDE, "busLane", "busStop"}
_SPEED = re.compile(r"(.*?)\s*([a-z/]*)", re.DOTALL)
_APART = 2.0  # m between the borders of neighbours, at their nearest


def lanes(network: Any, omissions: Omissions) -> list[Lane]:
    """Return the lanes of a LaneletNetwork. Those that the map's edge cuts off go straight on."""
    everything = {lanelet.lanelet_id: lanelet for lanelet in network.lanelets}
    lanelets = {key: a for key, a in everything.items() if not _kinds(a) & _NOT_FOR_CARS}
    for key in everything.keys() - lanelets.keys():
        kind = min(_kinds(everything[key]) & _NOT_FOR_CARS)
        omissions.add(f"lanelets of type {kind}", key, harmless=kind in _BESIDE)
    check_length(sum(lanelet.distance[-1] for lanelet in lanelets.values()))
    made = sound_lanes(lanelets, lambda lanelet: _lane(lanelet, network, omissions), omissions)
    for first, second, join in _links(lanelets):
        name = f"lanelet {first} to {second}"
        if first in made and second in made:
            join(made[first], made[second], name, omissions)
        elif first not in everything or second not in everything:
            omissions.add("links to what the map does not hold", name)
    for key, lane in made.items():
        _add_lights(lane, lanelets[key], network)
    return carry_on(list(made.values()))


def _links(
    lanelets: dict[int, Any],
) -> Iterator[tuple[int, int, Callable[[Lane, Lane, str, Omissions], None]]]:
    """Yield what leads to what, and what is right of what. A link counts whichever lanelet states it."""
    for key, lanelet in lanelets.items():
        yield from ((key, after, connect) for after in lanelet.successor)
        if lanelet.adj_left is not None and lanelet.adj_left_same_direction:
            yield key, lanelet.adj_left, _put_beside
        if lanelet.adj_right is not None and lanelet.adj_right_same_direction:
            yield lanelet.adj_right, key, _put_beside
    for key, lanelet in lanelets.items():
        yield from ((before, key, connect) for before in lanelet.predecessor)


def _put_beside(right: Lane, left: Lane, name: str, omissions: Omissions) -> None:
    if right is not left and right.outline.distance(left.outline) < _APART:
        right.put_right_of(left)
    if right.left is not left:
        omissions.add("neighbours that do not lie side by side", name)


def _kinds(lanelet: Any) -> set[str]:
    return {kind.value for kind in lanelet.lanelet_type or ()}


def _lane(lanelet: Any, network: Any, omissions: Omissions) -> Lane:
    left, right = lanelet.line_marking_left_vertices.value, lanelet.line_marking_right_vertices.value
    # A double line is named from left to right, and may be crossed from its dashed side.
    exits = TO_LEFT * (left not in {*_BARRIERS, "dashed_solid"})
    exits |= TO_RIGHT * (right not in {*_BARRIERS, "solid_dashed"})
    signs = _signs(lanelet, network)
    for kind in sorted(signs.keys() - {"MAX_SPEED", "STOP"}):
        omissions.add("signs that are not obeyed", f"{kind} on lanelet {lanelet.lanelet_id}")
    with naming(f"lanelet {lanelet.lanelet_id}"):
        borders = lanelet.left_vertices[:, :2], lanelet.right_vertices[:, :2]
        lane = Lane.between(*borders, exits, _speed_limit(signs.get("MAX_SPEED", [])))
    lane.lanelet = lanelet.lanelet_id
    line = lanelet.stop_line
    if line is not None:
        placed = line.start is not None and line.end is not None
        if not (placed and lane.stop_at(np.array([line.start[:2], line.end[:2]]), reach=2.0)):
            lane.stops.append(lane.length)
    elif "STOP" in signs:
        lane.stops.append(lane.length)
    return lane


def _add_lights(lane: Lane, lanelet: Any, network: Any) -> None:
    """A light for some directions only holds for the lanelets that lead on in those."""
    line = lanelet.stop_line
    at = lane.stops[0] if lane.stops else lane.length
    for name in sorted({*(lanelet.traffic_lights or ()), *(getattr(line, "traffic_light_ref", None) or ())}):
        light = network.find_traffic_light_by_id(name)
        turns = light.direction.value.lower() if light is not None else "all"
        if turns == "all" or len(lane.successors) < 2 and len(lanelet.traffic_lights or ()) < 2:
            lane.lights.append(LightLine(at, str(name)))
        else:
            for after in (after for after in lane.successors if turn_of(after) in turns):
                after.lights.append(LightLine(at - lane.length, str(name)))


def _signs(lanelet: Any, network: Any) -> dict[str, list[str]]:
    """Return the values on each kind of sign that holds for a lanelet."""
    found: dict[str, list[str]] = {}
    for sign in filter(None, map(network.find_traffic_sign_by_id, lanelet.traffic_signs)):
        for element in sign.traffic_sign_elements:
            found.setdefault(element.traffic_sign_element_id.name, []).extend(element.additional_values[:1])
    return found


def _speed_limit(values: list[str]) -> float:
    """The format has m/s, but converted maps give a unit."""
    limits = []
    for value in values:
        number, unit = _SPEED.fullmatch(value.strip().lower()).groups()  # type: ignore[union-attr]
        try:
            limits.append(float(number) * SPEED_UNITS[unit or "m/s"])
        except (ValueError, KeyError) as error:
            raise InputError(f"a speed limit is not a number: {value!r:.60}") from error
    return min((limit for limit in limits if limit > 0.0), default=math.inf)
