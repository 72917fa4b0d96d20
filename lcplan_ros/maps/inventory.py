"""A road's contents in figures."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.links import joints
from lcplan_ros.world.arrays import Floats

_TURN_SPAN = 4  # points, which are a metre apart
_STRAIGHT = 1e-4  # 1/m


def inventory_of(road: Road) -> dict[str, Any]:
    """Ranges are pairs of the least and the most. Lanes that are assumed past a map's edge do not count."""
    lanes = [lane for lane in road.lanes if not lane.assumed]
    points = np.concatenate([lane.centre for lane in lanes])
    ends = [lane for lane in lanes if all(after.assumed for after in lane.successors)]
    return {
        "lane_length": sum(lane.length for lane in lanes),
        "most_abreast": max(len(section.lanes) for section in road.section_of.values()),
        "lane_widths": _range(np.array([lane.width.max() for lane in lanes])),
        "x": _range(points[:, 0]),
        "y": _range(points[:, 1]),
        "speed_limits": _range(np.concatenate([lane.speed_limit for lane in lanes])),
        "tightest_turn": min(map(_tightest, lanes), key=lambda turn: turn["radius"]),
        "forks": sum(len(lane.successors) > 1 for lane in lanes),
        "dead_ends": len(ends),
        "unlinked": [lane.centre[-1] for lane in dict(joints(lanes)) if not lane.successors],
        "stop_lines": len(road.stop_lines),
        "lights": sorted({name for name, _ in road.lights}, key=lambda name: (len(name), name)),
    }


def _tightest(lane: Lane) -> dict[str, float]:
    """Return the least radius of a centre line over some metres, and its place."""
    span = min(_TURN_SPAN, len(lane.centre) - 1)
    headings = np.unwrap(np.arctan2(*lane.normal.T))
    bends = np.abs(headings[span:] - headings[:-span]) / np.maximum(
        lane.distance[span:] - lane.distance[:-span], _TURN_SPAN
    )
    x, y = lane.centre[bends.argmax() + span // 2].tolist()
    return {"radius": float(1.0 / bends.max()) if bends.max() > _STRAIGHT else math.inf, "x": x, "y": y}


def _range(values: Floats) -> list[float]:
    finite = values[np.isfinite(values)]
    return [float(finite.min()), float(finite.max())] if len(finite) else []
