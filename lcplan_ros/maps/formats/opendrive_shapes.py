"""Restates an OpenDRIVE map's shapes in the forms that CARLA's library computes rightly."""

from __future__ import annotations

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from lcplan_ros.maps.formats.opendrive_rules import number
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats

_NUMBERS = {"geometry": "s x y hdg length", "arc": "curvature", "spiral": "curvStart curvEnd"}
_NUMBERS |= {"width": "sOffset a b c d", "border": "sOffset a b c d", "laneOffset": "s a b c d"}
_UNSEEN = 1e-3  # m by which a shape may move when it is restated
_FLAT = 2e-5  # 1/m under which an arc's centre is too far away for single precision


def restate(road: Element) -> None:
    """Also refuse what the library would silently read as zero."""
    if road.find("planView/geometry") is None:
        raise InputError("has no <geometry>")
    for element in (*road.iterfind("planView//"), *road.iterfind("lanes//")):
        for name in _NUMBERS.get(element.tag, "").split():
            element.set(name, repr(number(element, name, None if element.tag == "geometry" else 0.0)))
    for geometry in road.findall("planView/geometry"):
        _simplify(geometry)
    sections = road.findall("lanes/laneSection")
    ends = [number(section, "s") for section in sections[1:]] + [number(road, "length")]
    for section, end in zip(sections, ends, strict=False):
        for side in section.findall("left") + section.findall("right"):
            _borders_to_widths(side, end - number(section, "s"))


def move_to_origin(tree: Element) -> Floats:
    """Shift the map, because the library's positions are single precision. Return the shift."""
    pieces = tree.findall("road/planView/geometry")
    starts = np.array([(number(piece, "x"), number(piece, "y")) for piece in pieces]).reshape(-1, 2)
    origin = np.round(np.median(starts, axis=0), -3) if len(starts) else np.zeros(2)
    for piece, (x, y) in zip(pieces, (starts - origin).tolist(), strict=True):
        piece.attrib.update(x=repr(x), y=repr(y))
    return origin


def bare(tree: Element) -> str:
    """Return the roads' shapes alone as text, numbered in order. The library often fails on the rest."""
    shapes = Element(tree.tag)
    shapes.extend(tree.findall("header"))
    for i, road in enumerate(tree.findall("road")):
        kept = (part for part in road if part.tag in ("planView", "elevationProfile", "lanes"))
        own = {"id": str(i), "junction": "-1", "length": road.get("length", "")}
        ElementTree.SubElement(shapes, "road", own).extend(kept)
    for lane in shapes.iter("lane"):
        lane[:] = [part for part in lane if part.tag != "link"]
    return ElementTree.tostring(shapes, encoding="unicode")


def _simplify(geometry: Element) -> None:
    """The library divides by a spiral's change of curvature, and by an arc's curvature."""
    length = number(geometry, "length")
    for shape in geometry.findall("spiral"):
        first, last = number(shape, "curvStart"), number(shape, "curvEnd")
        if abs(last - first) * length**2 < _UNSEEN:
            shape.tag, shape.attrib = "arc", {"curvature": repr(0.5 * (first + last))}
    for shape in geometry.findall("arc"):
        curvature = number(shape, "curvature")
        if abs(curvature) * length**2 < _UNSEEN:
            shape.tag, shape.attrib = "line", {}
        elif abs(curvature) < _FLAT:
            shape.tag, shape.attrib = "poly3", {"a": "0", "b": "0", "c": repr(0.5 * curvature), "d": "0"}


def _borders_to_widths(side: Element, length: float) -> None:
    """Give each lane that has only its outer <border> a <width> for every metre."""
    if side.find("lane/border") is None or not length > 0.0:
        return
    at = np.linspace(0.0, length, min(int(length) + 2, 10_000))
    inner = np.zeros(len(at))
    for lane in sorted(side.findall("lane"), key=lambda lane: abs(number(lane, "id"))):
        if lane.find("width") is not None:
            inner = inner + _cubics(lane.findall("width"), at)
            continue
        outer = np.maximum(np.abs(_cubics(lane.findall("border"), at)), inner)
        width, inner = outer - inner, outer
        for values in zip(at.tolist(), width.tolist(), (np.diff(width) / np.diff(at)).tolist(), strict=False):
            ElementTree.SubElement(
                lane, "width", dict(zip(("sOffset", "a", "b"), map(repr, values), strict=True))
            )


def _cubics(records: list[Element], at: Floats) -> Floats:
    values = np.zeros(len(at))
    for record in records:
        past = at - number(record, "sOffset")
        values = np.where(past >= 0.0, np.polyval([number(record, name) for name in "dcba"], past), values)
    return values
