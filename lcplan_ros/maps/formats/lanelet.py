"""Lanelet2 maps, Autoware's included, through the lanelet2 library."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree

import numpy as np

from lcplan_ros.maps import polyline
from lcplan_ros.maps.formats.extras import require
from lcplan_ros.maps.formats.lanelet_borders import members, mend_borders
from lcplan_ros.maps.formats.lanelet_frame import positions, tags
from lcplan_ros.maps.lane import Lane, LightLine, check_length, sound_lanes
from lcplan_ros.maps.links import connect, join_parallel
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming, one_line, read_xml
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

_STOP_SIGNS = {"stop_sign", "de206", "usR1-1"}
_BESIDE = {"walkway", "shared_walkway", "crosswalk", "stairs", "bicycle_lane", "rail"}
_BESIDE |= {"road_shoulder", "shoulder", "emergency_lane", "border"}
_OBEYED = {"traffic_light", "speed_limit"}
_TURNS = {"left": 1, "right": -1}
_STOP_REACH = 1.0  # m by which a stop line may miss the centre line of a lanelet that names it


def read(path: str | Path, local_xy: bool, omissions: Omissions) -> list[Lane]:
    """Return the lanes of a Lanelet2 map that cars may use."""
    tree = read_xml(path, "osm")
    require("lanelet2", "lanelet2")
    tree[:] = [element for element in tree if element.get("action") != "delete"]
    mend_borders(tree, omissions)
    nodes = tree.findall("node")
    xy = positions(nodes, Path(path), local_xy)
    origin = np.round(np.median(xy, axis=0))
    try:
        lanes = _lanes(_load(tree, nodes, xy - origin), origin, omissions)
    except RuntimeError as error:
        raise InputError(f"the Lanelet2 library cannot read it: {one_line(error)}") from error
    points = {node.get("id"): point for node, point in zip(nodes, xy, strict=True)}
    _add_stops(tree, points, lanes)
    _add_lights(tree, points, lanes)
    _note_unread(tree, {number for number, _ in lanes}, omissions)
    join_parallel(list(lanes.values()))
    return list(lanes.values())


def _load(tree: Element, nodes: list[Element], xy: Floats) -> Any:
    """Load the map with its nodes at given positions.

    The library orients borders while it loads, so moving the points afterwards would be too late.
    They go in as the lat and lon that its projector turns back into those positions.
    """
    import lanelet2

    projector = lanelet2.projection.MercatorProjector(lanelet2.io.Origin(0.0, 0.0))
    for node, (x, y) in zip(nodes, xy.tolist(), strict=True):
        place = projector.reverse(lanelet2.core.BasicPoint3d(x, y, 0.0))
        node.attrib.update(lat=f"{place.lat:.14f}", lon=f"{place.lon:.14f}")
    with tempfile.TemporaryDirectory() as scratch:
        ElementTree(tree).write(f"{scratch}/map.osm", encoding="utf-8")
        # The errors that remain are about Autoware's own regulatory elements.
        return lanelet2.io.loadRobust(f"{scratch}/map.osm", projector)[0]


def _lanes(loaded: Any, origin: Floats, omissions: Omissions) -> dict[tuple[int, bool], Lane]:
    from lanelet2 import routing, traffic_rules

    def key(lanelet: Any) -> tuple[int, bool]:
        return lanelet.id, lanelet.inverted()

    def points(border: Any) -> Floats:
        return np.array([(point.x, point.y) for point in border]) + origin

    # The library's only rules are Germany's; passing and crossing follow from the tags alone.
    rules = traffic_rules.create(traffic_rules.Locations.Germany, traffic_rules.Participants.Vehicle)
    lanelets = sorted((a for b in loaded.laneletLayer for a in (b, b.invert()) if rules.canPass(a)), key=key)
    check_length(sum(polyline.distances(points(lanelet.leftBound))[-1] for lanelet in lanelets))
    graph = routing.RoutingGraph(loaded, rules)

    def lane_of(lanelet: Any) -> Lane:
        exits = TO_LEFT * (graph.left(lanelet) is not None) | TO_RIGHT * (graph.right(lanelet) is not None)
        with naming(f"lanelet {lanelet.id}"):
            borders = points(lanelet.leftBound), points(lanelet.rightBound)
            lane = Lane.between(*borders, exits, _speed_limit(lanelet, rules))
        lane.lanelet = lanelet.id
        if "turn_direction" in lanelet.attributes:
            side = _TURNS.get(lanelet.attributes["turn_direction"], 0)
            lane.turn = -side if lanelet.inverted() else side
        return lane

    lanes = sound_lanes({key(lanelet): lanelet for lanelet in lanelets}, lane_of, omissions)
    for lanelet in (lanelet for lanelet in lanelets if key(lanelet) in lanes):
        for after in (after for after in graph.following(lanelet) if key(after) in lanes):
            connect(lanes[key(lanelet)], lanes[key(after)], f"lanelet {lanelet.id} to {after.id}", omissions)
        left = graph.left(lanelet) or graph.adjacentLeft(lanelet)
        if left is not None and key(left) in lanes:
            lanes[key(lanelet)].put_right_of(lanes[key(left)])
    return lanes


def _note_unread(tree: Element, driven: set[int], omissions: Omissions) -> None:
    """Name the lanelets that are not driven, and the rules of the others that are not kept to."""
    ways = {way.get("id"): tags(way) for way in tree.findall("way")}
    relations = {relation.get("id"): relation for relation in tree.findall("relation")}
    numbers = set(map(str, driven))
    for name, lanelet in relations.items():
        if tags(lanelet).get("type") == "lanelet" and name not in numbers:
            kind = tags(lanelet).get("subtype", "road")
            omissions.add(f"lanelets of subtype {kind:.30} that cars may not use", name, kind in _BESIDE)
        for ref in members(lanelet, "regulatory_element") if name in numbers else ():
            if (rule := relations.get(ref)) is None:
                omissions.add("regulatory elements that the map does not hold", ref)
                continue
            kind, signs = tags(rule).get("subtype", ""), [ways.get(a, {}) for a in members(rule, "refers")]
            stops = any(a.get("subtype") in _STOP_SIGNS or a.get("type") == "stop_line" for a in signs)
            if kind not in _OBEYED and not stops:
                omissions.add(f"regulatory elements of subtype {kind:.30}, which are not obeyed", ref)


def _speed_limit(lanelet: Any, rules: Any) -> float:
    if "speed_limit" not in lanelet.attributes and not lanelet.speedLimits():
        return math.inf
    limit = float(rules.speedLimit(lanelet).speedLimit) / 3.6
    if not limit > 0.0:
        raise InputError("its speed_limit must be a positive number of km/h, or carry its unit")
    return limit


def _stop_lines(
    tree: Element, ways: dict[str | None, Element], lanes: dict[tuple[int, bool], Lane]
) -> dict[str | None, list[Lane]]:
    """Return the lanes that name each stop line in a regulatory element."""
    relations = {relation.get("id"): relation for relation in tree.findall("relation")}
    named: dict[str | None, list[Lane]] = {a: [] for a in ways if tags(ways[a]).get("type") == "stop_line"}
    for (number, _), lane in lanes.items():
        for name in members(relations.get(str(number), Element("")), "regulatory_element"):
            rule = relations.get(name, Element(""))
            signs = {tags(ways[sign]).get("subtype") for sign in members(rule, "refers") if sign in ways}
            for way in members(rule, "ref_line"):
                if way in named or (way in ways and signs & _STOP_SIGNS):
                    named.setdefault(way, []).append(lane)
    return named


def _stop_line(way: Element, nodes: dict[str | None, Floats]) -> Floats:
    line = np.array([nodes[nd.get("ref")] for nd in way.findall("nd") if nd.get("ref") in nodes])
    if len(line) < 2:
        raise InputError(f"stop line {way.get('id')} needs two nodes")
    return line


def _add_lights(tree: Element, nodes: dict[str | None, Floats], lanes: dict[tuple[int, bool], Lane]) -> None:
    """A light has the id of its regulatory element. Without a line, it holds at the lanelet's end."""
    ways = {way.get("id"): way for way in tree.findall("way")}
    relations = {relation.get("id"): relation for relation in tree.findall("relation")}
    for (number, inverted), lane in lanes.items():
        lanelet = relations.get(str(number), Element(""))
        for name in () if inverted else members(lanelet, "regulatory_element"):
            if name in relations and tags(relations[name]).get("subtype") == "traffic_light":
                lines = [
                    _stop_line(ways[a], nodes) for a in members(relations[name], "ref_line") if a in ways
                ]
                at = min((_place_of(line, lane) for line in lines), default=lane.length)
                lane.lights.append(LightLine(at, str(name), tags(lanelet).get("turn_direction", "")))


def _place_of(line: Floats, lane: Lane) -> float:
    """Return how far from a lane's start a line lies, which may cross the lane before it or after it."""
    linked = [(lane, 0.0), *((a, -a.length) for a in lane.predecessors)]
    for other, start in linked + [(a, lane.length) for a in lane.successors]:
        if (at := other.crossing(line, 0.01)) is not None:
            return start + at
    return lane.abreast_of(*line.mean(axis=0))[0]


def _add_stops(tree: Element, nodes: dict[str | None, Floats], lanes: dict[tuple[int, bool], Lane]) -> None:
    """A stop line holds for the lanelets that name it, or else for all that it crosses."""
    ways = {way.get("id"): way for way in tree.findall("way")}
    starts = np.array([lane.centre[0] for lane in lanes.values()]).reshape(-1, 2)
    everyone, lengths = list(lanes.values()), np.array([lane.length for lane in lanes.values()])
    for name, bound in _stop_lines(tree, ways, lanes).items():
        line = _stop_line(ways[name], nodes)
        for lane in bound:
            if not lane.stop_at(line, _STOP_REACH):
                for linked in lane.successors + lane.predecessors:
                    linked.stop_at(line)
        if not bound:
            reach = lengths + polyline.distances(line)[-1]
            for i in np.flatnonzero(np.hypot(*(starts - line[0]).T) <= reach):
                everyone[i].stop_at(line, 0.01)
