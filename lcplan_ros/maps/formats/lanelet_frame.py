"""Where the nodes of a Lanelet2 map lie in the map frame, by Autoware's conventions."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lcplan_ros.support.errors import InputError, InputWarning
from lcplan_ros.support.files import naming, one_line, read_yaml
from lcplan_ros.world.arrays import Floats

INFO_FILE = "map_projector_info.yaml"
_SQUARE = 1e5  # m: the side of an MGRS square
_UTM_SCALE, _UTM_MERIDIAN = 0.9996, 3.0  # the scale on a central meridian, and one of them in degrees
_NEAR_ZERO = 0.5  # degrees
_SAME_PLACE = 0.05  # m


class MovedMap(InputWarning):
    """A map lies elsewhere than its local_x and local_y say."""


def tags(element: Element) -> dict[str, str]:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}


def positions(nodes: list[Element], path: Path, local_xy: bool = False) -> Floats:
    """Return local_x and local_y in a Local map, and otherwise the projected lat and lon.

    With `local_xy`, those tags count in any map where every node has them.
    """
    tagged = [tags(node) for node in nodes]
    untagged = [node for node, own in zip(nodes, tagged, strict=True) if "local_x" not in own]
    if untagged:
        if len(untagged) < len(nodes) and not all(node.get("lat") for node in nodes):
            raise InputError(f"node {untagged[0].get('id')} has no local_x, though others have")
        return _projected(nodes, _about_zero(nodes, path) or _info(nodes, path, "MGRS"))
    local = np.array([_pair(a, own, "local_x", "local_y") for a, own in zip(nodes, tagged, strict=True)])
    if local_xy:
        return local
    try:
        info = _info(nodes, path, "Local")
        projected = local if _kind(info) == "Local" else _projected(nodes, info)
    except InputError as error:
        warnings.warn(f"{path}: {error}; its local_x and local_y are used", InputWarning, stacklevel=2)
        return local
    if (shift := float(np.hypot(*(projected - local).T).max())) > _SAME_PLACE:
        warnings.warn(
            f"{path}: is placed by lat and lon, as Autoware places it, which is up to {shift:.1f} m from its "
            "local_x and local_y; the setting intake.local_xy=true places it by those",
            MovedMap,
            stacklevel=2,
        )
    return projected


def _about_zero(nodes: list[Element], path: Path) -> Any:
    """No road lies at latitude and longitude zero. Data sets put maps there, and count metres from it."""
    furthest = max(abs(value) for node in nodes for value in _pair(node, node.attrib, "lat", "lon"))
    if path.with_name(INFO_FILE).exists() or not 0.0 < furthest < _NEAR_ZERO:
        return None
    return {"projector_type": "LocalCartesianUTM", "map_origin": {"latitude": 0.0, "longitude": 0.0}}


def _info(nodes: list[Element], path: Path, if_all_zero: str) -> Any:
    if path.with_name(INFO_FILE).exists():
        return read_yaml(path.with_name(INFO_FILE))
    degrees = (node.get(name, "") for node in nodes for name in ("lat", "lon"))
    return {"projector_type": "MGRS" if any(text.strip(" +-0.") for text in degrees) else if_all_zero}


def _kind(info: Any) -> Any:
    return info.get("projector_type") if isinstance(info, dict) else None


def _projected(nodes: list[Element], info: Any) -> Floats:
    places = np.array([(*_pair(node, node.attrib, "lat", "lon"), _height(node)) for node in nodes])
    try:
        return _project(places, info)
    except RuntimeError as error:
        raise InputError(f"lat and lon cannot be projected: {one_line(error)}") from error


def _height(node: Element) -> float:
    """Return `ele`, or 0 where that is no number. On a tangent plane, it moves a node sideways too."""
    try:
        height = float(tags(node).get("ele", 0.0))
    except ValueError:
        return 0.0
    return height if math.isfinite(height) else 0.0


def _pair(node: Element, values: dict[str, str], first: str, second: str) -> tuple[float, float]:
    try:
        pair = float(values[first]), float(values[second])
    except (KeyError, ValueError):
        pair = math.nan, math.nan
    if not abs(pair[0]) + abs(pair[1]) < 1e8:
        raise InputError(f"node {node.get('id')} needs numbers for {first} and {second}")
    return pair


def _project(places: Floats, info: Any) -> Floats:
    """Return x and y for rows of latitude, longitude and height."""
    from lanelet2.io import Origin
    from lanelet2.projection import LocalCartesianProjector, UtmProjector

    kind = _kind(info)
    if kind == "MGRS":
        utm = _forward(UtmProjector(Origin(*places[0, :2].tolist()), False, False), places)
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
        turned = places + [0.0, _UTM_MERIDIAN - longitude, 0.0]
        return _forward(UtmProjector(Origin(latitude, _UTM_MERIDIAN)), turned) * scale / _UTM_SCALE
    projector = UtmProjector if kind == "LocalCartesianUTM" else LocalCartesianProjector
    return _forward(projector(Origin(latitude, longitude)), places)


def _forward(projector: Any, places: Floats) -> Floats:
    from lanelet2.core import GPSPoint

    points = (projector.forward(GPSPoint(*place)) for place in places.tolist())
    return np.array([(point.x, point.y) for point in points])
