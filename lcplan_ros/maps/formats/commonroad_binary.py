"""CommonRoad's single protobuf file, restated as its XML. commonroad-io reads it no more since 2026."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from lcplan_ros.support.errors import InputError
from lcplan_ros.support.plain_yaml import MAX_DEPTH

# A message gives, by field number, a tag and a kind: a message, the names of an enum, or one of these.
# The tag "" puts a message's fields into its parent, and "@name" makes an attribute.
NUMBER, TEXT, REF = "number", "text", "ref"
Message = dict[int, tuple[str, Any]]

_POINT: Message = {1: ("x", NUMBER), 2: ("y", NUMBER)}
_SHAPE: Message = {
    1: (
        "rectangle",
        {1: ("length", NUMBER), 2: ("width", NUMBER), 3: ("center", _POINT), 4: ("orientation", NUMBER)},
    ),
    2: ("circle", {1: ("radius", NUMBER), 2: ("center", _POINT)}),
    3: ("polygon", {1: ("point", _POINT)}),
}
_SHAPE[4] = ("", {1: ("", _SHAPE)})
_VALUE: Message = {1: ("exact", NUMBER), 2: ("", {1: ("intervalStart", NUMBER), 2: ("intervalEnd", NUMBER)})}
_STATE: Message = {1: ("position/point", _POINT), 2: ("position", _SHAPE)}
_STATE |= dict.fromkeys(range(35, 40), ("last", _VALUE))
_STATE |= {
    3: ("orientation", _VALUE),
    4: ("velocity", _VALUE),
    7: ("yawRate", _VALUE),
    8: ("slipAngle", _VALUE),
}
_MARKINGS = "dashed solid solid_solid dashed_dashed solid_dashed dashed_solid curb lowered_curb broad_dashed"
_LINE: Message = {
    1: ("point", _POINT),
    2: ("lineMarking", [*_MARKINGS.split(), "broad_solid", "unknown", "no_marking"]),
}
_LANELET_TYPES = (
    "urban country highway driveWay mainCarriageWay accessRamp exitRamp shoulder busLane busStop "
)
_LANELET_TYPES += "bicycleLane sidewalk crosswalk interstate intersection border parking restricted"
_LANELET: Message = {
    1: ("@id", NUMBER),
    2: ("leftBound", _LINE),
    3: ("rightBound", _LINE),
    4: ("predecessor", REF),
    5: ("successor", REF),
    6: ("adjacentLeft", REF),
    7: ("adjacentRight", REF),
    8: ("adjacentLeft/@drivingDir", ["same", "opposite"]),
    9: ("adjacentRight/@drivingDir", ["same", "opposite"]),
    10: ("stopLine", {**_LINE, 3: ("trafficSignRef", REF), 4: ("trafficLightRef", REF)}),
    11: ("laneletType", _LANELET_TYPES.split()),
    14: ("trafficSignRef", REF),
    15: ("trafficLightRef", REF),
}
# Each country has its own field. Only the signs that the car obeys are named.
_SIGN_IDS = {country: {0: "274"} for country in range(3, 15)} | {5: {1: "R-2", 7: "274"}}
_SIGN_IDS |= dict.fromkeys((1, 2), {17: "206", 57: "274"})
_SIGN: Message = {country: ("trafficSignID", ids) for country, ids in _SIGN_IDS.items()}
_LIGHT: Message = {
    1: ("@id", NUMBER),
    2: (
        "cycle/cycleElement",
        {1: ("duration", NUMBER), 2: ("color", ["red", "redYellow", "green", "yellow", "inactive"])},
    ),
    3: ("position/point", _POINT),
    4: ("cycle/timeOffset", NUMBER),
    5: ("direction", ["right", "straight", "left", "leftStraight", "straightRight", "leftRight", "all"]),
    6: ("active", ["false", "true"]),
}
_OBSTACLE_TYPES = (
    "unknown car truck bus bicycle pedestrian priorityVehicle parkedVehicle constructionZone train "
)
_OBSTACLE_TYPES += "roadBoundary motorcycle taxi building pillar median_strip"
_OBSTACLE: Message = {
    1: ("@id", NUMBER),
    2: ("type", _OBSTACLE_TYPES.split()),
    3: ("shape", _SHAPE),
    4: ("initialState", _STATE),
}
_MOTION: Message = {
    5: ("", {1: ("trajectory", {2: ("state", _STATE)})}),
    6: ("", {2: ("occupancySet", {1: ("occupancy", {1: ("time", _VALUE), 2: ("shape", _SHAPE)})})}),
}
_FILE: Message = {
    1: ("", {2: ("@benchmarkID", TEXT), 7: ("@timeStepSize", NUMBER)}),
    4: ("lanelet", _LANELET),
    5: (
        "trafficSign",
        {
            1: ("@id", NUMBER),
            2: ("trafficSignElement", {**_SIGN, 15: ("additionalValue", TEXT)}),
            4: ("position/point", _POINT),
        },
    ),
    6: ("trafficLight", _LIGHT),
    8: ("staticObstacle", _OBSTACLE),
    9: ("dynamicObstacle", _OBSTACLE | _MOTION),
    12: (
        "planningProblem",
        {1: ("@id", NUMBER), 2: ("initialState", _STATE), 3: ("goalState", {1: ("", _STATE)})},
    ),
}
_DAMAGED = "is not a CommonRoad protobuf file, or is damaged"


def part_of(data: bytes) -> str:
    """Say what a file is: "whole"; or the "map", "dynamic" or "scenario" of the format in three files."""
    top = dict(_fields(data))
    if not isinstance(top.get(1), bytes):
        raise InputError(_DAMAGED)
    heading = dict(_fields(top[1]))
    if isinstance(heading.get(1), bytes) and re.fullmatch(rb"20\d\d[a-z]", heading[1]):
        return "whole"
    return "map" if 3 not in heading else "dynamic" if 2 in top else "scenario"


def as_xml(data: bytes) -> Element:
    root = Element(
        "commonRoad", commonRoadVersion="2020a", author="", affiliation="", source="", date="2020-01-01"
    )
    SubElement(root, "scenarioTags")
    try:
        _restate(data, _FILE, root, 0)
    except (TypeError, UnicodeError) as error:
        raise InputError(_DAMAGED) from error
    for state in root.findall(".//last/.."):  # the time is a state's last field, whose number has risen
        *others, time = state.findall("last")
        time.tag, state[:] = "time", [part for part in state if part not in others]
    return root


def _restate(data: bytes, message: Message, parent: Element, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(_DAMAGED)
    for number, value in _fields(data):
        if number not in message:
            continue
        *way, tag = message[number][0].split("/")
        kind, holder = message[number][1], parent
        for step in way:
            holder = found if (found := holder.find(step)) is not None else SubElement(holder, step)
        if kind == REF:
            SubElement(holder, tag, ref=str(value))
        elif isinstance(kind, dict) and isinstance(value, bytes):
            _restate(value, kind, SubElement(holder, tag) if tag else holder, depth + 1)
        elif tag.startswith("@"):
            holder.set(tag[1:], _text(value, kind))
        else:
            SubElement(holder, tag).text = _text(value, kind)


def _text(value: Any, kind: Any) -> str:
    if isinstance(kind, str):
        return str(value, "utf-8") if kind == TEXT else repr(value + 0)
    return str((kind if isinstance(kind, dict) else dict(enumerate(kind))).get(value, "unknown"))


def _fields(data: bytes) -> Iterator[tuple[int, Any]]:
    """Yield the number and the value of each field: an integer, a double or bytes."""
    at = 0

    def varint() -> int:
        nonlocal at
        value = 0
        for shift in range(0, 70, 7):
            byte = take(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value - (value >> 63 << 64)
        raise InputError(_DAMAGED)

    def take(count: int) -> bytes:
        nonlocal at
        if not 0 <= count <= len(data) - at:
            raise InputError(_DAMAGED)
        at += count
        return data[at - count : at]

    while at < len(data):
        number, wire = divmod(varint(), 8)
        if wire > 2:
            raise InputError(_DAMAGED)
        yield (
            number,
            varint() if wire == 0 else struct.unpack("<d", take(8))[0] if wire == 1 else take(varint()),
        )
