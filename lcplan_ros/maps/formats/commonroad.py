"""CommonRoad XML, through commonroad-io."""

from __future__ import annotations

import contextlib
import logging
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lcplan_ros.maps.formats.extras import require
from lcplan_ros.maps.lane import Lane, LightLine, check_length
from lcplan_ros.maps.lights import turn_of
from lcplan_ros.maps.links import carry_on
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming, one_line, read_xml
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

_BARRIERS = {"solid", "broad_solid", "solid_solid", "curb", "lowered_curb"}
_NOT_FOR_CARS = {
    "sidewalk",
    "crosswalk",
    "bicycleLane",
    "busLane",
    "busStop",
    "shoulder",
    "border",
    "parking",
}


def read(path: str | Path) -> tuple[Any, Any]:
    """Return a file's Scenario and PlanningProblemSet."""
    with _reader(path) as reader:
        scenario, problems = reader.open()
    return scenario, problems


def read_network(path: str | Path) -> Any:
    """Return a file's LaneletNetwork alone, which is much quicker."""
    with _reader(path) as reader:
        return reader.open_lanelet_network()


@contextlib.contextmanager
def _reader(path: str | Path) -> Iterator[Any]:
    with naming(path), warnings.catch_warnings():
        tree = read_xml(path, "commonRoad")
        require("commonroad", "commonroad")
        for element in tree.iter():
            element.text = element.text and element.text.strip()
        warnings.simplefilter("ignore")
        logging.getLogger("commonroad").setLevel(logging.ERROR)
        from commonroad.common.reader.file_reader_xml import XMLFileReader

        try:
            yield XMLFileReader(ElementTree.tostring(tree))
        except Exception as error:  # the library has no error type of its own
            version = tree.get("commonRoadVersion")
            cause = one_line(error) if version in ("2018b", "2020a") else f"its version is {version!r:.20}"
            raise InputError(f"cannot be read as CommonRoad 2018b or 2020a: {cause}") from error


def lanes(network: Any) -> list[Lane]:
    """Return the lanes of a LaneletNetwork. Those that the map's edge cuts off go straight on."""
    lanelets = {a.lanelet_id: a for a in network.lanelets if not _kinds(a) & _NOT_FOR_CARS}
    check_length(sum(lanelet.distance[-1] for lanelet in lanelets.values()))
    made = {key: _lane(lanelet, network) for key, lanelet in lanelets.items()}
    for key, lanelet in lanelets.items():
        for successor in lanelet.successor:
            if successor in made:
                made[key].lead_to(made[successor])
        if lanelet.adj_left in made and lanelet.adj_left_same_direction:
            made[key].put_right_of(made[lanelet.adj_left])
        if lanelet.adj_right in made and lanelet.adj_right_same_direction:
            made[lanelet.adj_right].put_right_of(made[key])
        _add_lights(made[key], lanelet, network)
    return carry_on(list(made.values()))


def _kinds(lanelet: Any) -> set[str]:
    return {kind.value for kind in lanelet.lanelet_type or ()}


def _lane(lanelet: Any, network: Any) -> Lane:
    left, right = lanelet.line_marking_left_vertices.value, lanelet.line_marking_right_vertices.value
    # A double line is named from left to right, and may be crossed from its dashed side.
    exits = TO_LEFT * (left not in {*_BARRIERS, "dashed_solid"})
    exits |= TO_RIGHT * (right not in {*_BARRIERS, "solid_dashed"})
    with naming(f"lanelet {lanelet.lanelet_id}"):
        borders = lanelet.left_vertices[:, :2], lanelet.right_vertices[:, :2]
        lane = Lane.between(*borders, exits, _speed_limit(lanelet, network))
    lane.lanelet = lanelet.lanelet_id
    line = lanelet.stop_line
    if line is not None:
        placed = line.start is not None and line.end is not None
        if not (placed and lane.stop_at(np.array([line.start[:2], line.end[:2]]), reach=2.0)):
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


def _speed_limit(lanelet: Any, network: Any) -> float:
    signs = (network.find_traffic_sign_by_id(sign) for sign in lanelet.traffic_signs)
    values = [
        element.additional_values[0]
        for sign in signs
        if sign is not None
        for element in sign.traffic_sign_elements
        if element.traffic_sign_element_id.name == "MAX_SPEED" and element.additional_values
    ]
    try:
        return min((float(value) for value in values if float(value) > 0.0), default=math.inf)
    except ValueError as error:
        raise InputError(f"a speed limit is not a number: {values!r:.60}") from error
