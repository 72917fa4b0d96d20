"""Where the nodes of a Lanelet2 map lie in the map frame, by Autoware's conventions."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming, one_line, read_yaml
from lcplan_ros.world.arrays import Floats

INFO_FILE = "map_projector_info.yaml"
_SQUARE = 1e5  # m: the side of an MGRS square
_UTM_SCALE, _UTM_MERIDIAN = 0.9996, 3.0  # the scale on a central meridian, and one of them in degrees


def tags(element: Element) -> dict[str, str]:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}


def positions(nodes: list[Element], folder: Path) -> Floats:
    """Return local_x and local_y where every node has them, else the projected lat and lon."""
    tagged = [tags(node) for node in nodes]
    untagged = [node for node, own in zip(nodes, tagged, strict=True) if "local_x" not in own]
    if not untagged:
        return np.array([_pair(a, own, "local_x", "local_y") for a, own in zip(nodes, tagged, strict=True)])
    if len(untagged) < len(nodes) and not all(node.get("lat") for node in nodes):
        raise InputError(f"node {untagged[0].get('id')} has no local_x, though others have")
    degrees = np.array([_pair(node, node.attrib, "lat", "lon") for node in nodes])
    info = read_yaml(folder / INFO_FILE) if (folder / INFO_FILE).exists() else {"projector_type": "MGRS"}
    try:
        return _project(degrees, info)
    except RuntimeError as error:
        raise InputError(f"lat and lon cannot be projected: {one_line(error)}") from error


def _pair(node: Element, values: dict[str, str], first: str, second: str) -> tuple[float, float]:
    try:
        pair = float(values[first]), float(values[second])
    except (KeyError, ValueError):
        pair = math.nan, math.nan
    if not abs(pair[0]) + abs(pair[1]) < 1e8:
        raise InputError(f"node {node.get('id')} needs numbers for {first} and {second}")
    return pair


def _project(degrees: Floats, info: Any) -> Floats:
    from lanelet2.io import Origin
    from lanelet2.projection import LocalCartesianProjector, UtmProjector

    kind = info.get("projector_type") if isinstance(info, dict) else None
    if kind == "MGRS":
        utm = _forward(UtmProjector(Origin(*degrees[0].tolist()), False, False), degrees)
        if np.ptp(utm // _SQUARE, axis=0).any():
            raise InputError(f"spans several MGRS squares; give its origin in {INFO_FILE} beside it")
        return utm % _SQUARE
    with naming(INFO_FILE):
        if kind not in ("LocalCartesianUTM", "LocalCartesian", "TransverseMercator"):
            raise InputError(f"projector_type {kind!r:.40} cannot place nodes that lack local_x and local_y")
        try:
            latitude, longitude = (float(info["map_origin"][key]) for key in ("latitude", "longitude"))
            scale = float(info.get("scale_factor", _UTM_SCALE))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError("map_origin needs numbers for latitude and longitude") from error
    if kind == "TransverseMercator":  # UTM, with the globe turned to put the origin on a central meridian
        turned = degrees + [0.0, _UTM_MERIDIAN - longitude]
        return _forward(UtmProjector(Origin(latitude, _UTM_MERIDIAN)), turned) * scale / _UTM_SCALE
    projector = UtmProjector if kind == "LocalCartesianUTM" else LocalCartesianProjector
    return _forward(projector(Origin(latitude, longitude)), degrees)


def _forward(projector: Any, degrees: Floats) -> Floats:
    from lanelet2.core import GPSPoint

    points = (projector.forward(GPSPoint(lat, lon, 0.0)) for lat, lon in degrees.tolist())
    return np.array([(point.x, point.y) for point in points])
