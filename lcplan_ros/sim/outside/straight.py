"""What highway-env and SUMO share here: a straight road along x, whose right lane may end."""

from __future__ import annotations

import importlib
from types import ModuleType

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim.track import Track
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState


def simulator(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"this suite needs {module}: pip install 'lcplan_ros[sim]'") from error


def straight_road(
    length: float, lanes: int, width: float, speed_limit: float, right_lane: tuple[float, float] | None = None
) -> tuple[Track, Road]:
    """Lane i lies at y = i * width. `right_lane` gives the x at which lane 0 begins and ends."""
    track = Track.from_segments([(length, 0.0)], lanes, width)
    if right_lane:
        x = track.line[:, 0]
        track.width[0, (x < right_lane[0]) | (x > right_lane[1])] = 0.0
    return track, Road.from_centerlines(track.centre_lines(), width, speed_limit)


def follower_braking(ego: EgoState, before: Floats, after: Floats, dt: float) -> float:
    """Return how hard the car next behind the ego, and in line with it, braked between two instants."""
    behind = ego.x - after[:, BoxColumn.X]
    in_line = (
        (behind > 0.0)
        & (behind < 60.0)
        & (np.abs(after[:, BoxColumn.Y] - ego.y) < after[:, BoxColumn.WIDTH] + 0.5)
    )
    if not in_line.any():
        return 0.0
    follower = after[in_line][np.argmin(behind[in_line])]
    earlier = before[before[:, BoxColumn.ID] == follower[BoxColumn.ID], BoxColumn.SPEED]
    return float(earlier[0] - follower[BoxColumn.SPEED]) / dt if len(earlier) else 0.0
