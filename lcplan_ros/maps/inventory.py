"""A road's contents in figures."""

from __future__ import annotations

from typing import Any

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.links import joints
from lcplan_ros.world.arrays import Floats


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
        "forks": sum(len(lane.successors) > 1 for lane in lanes),
        "dead_ends": len(ends),
        "unlinked": [lane.centre[-1] for lane in dict(joints(lanes)) if not lane.successors],
        "stop_lines": len(road.stop_lines),
        "lights": sorted({name for name, _ in road.lights}, key=lambda name: (len(name), name)),
    }


def _range(values: Floats) -> list[float]:
    finite = values[np.isfinite(values)]
    return [float(finite.min()), float(finite.max())] if len(finite) else []
