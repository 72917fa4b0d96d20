"""Stop at each stop line, wait, and go on when it is clear."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.corridor import Corridor

AT_THE_LINE = 2.0  # m before it
OVERSHOT = 1.0  # m past it, from where the car goes on rather than stand in the junction
JUNCTION = 25.0  # m beyond the line in which crossing traffic is waited for


class StopLines:
    def __init__(self) -> None:
        self._served: Floats | None = None  # the map point of the line last waited at
        self._since: float | None = None

    def next_stop(
        self, corridor: Corridor, t: float, nose: float, speed: float, tracks: Records, wait: float
    ) -> float:
        """Return s of the line that the ego must not pass yet, or infinity."""
        if not len(corridor.stop_lines):
            return math.inf
        lines = corridor.stop_lines[corridor.stop_lines > nose - OVERSHOT]
        if self._served is not None:
            served = corridor.to_lane(self._served)[0, 0]
            lines = lines[np.abs(lines - served) > AT_THE_LINE]
            if nose > served + 2 * AT_THE_LINE:
                self._served = None
        line = float(lines[0]) if len(lines) else math.inf
        if line - nose > AT_THE_LINE or speed > 0.05:
            self._since = None
        elif self._since is None:
            self._since = t
        elif t - self._since >= wait and _clear(tracks, line):
            self._served, self._since = corridor.to_map(np.array([[line, 0.0]]))[:, :2], None
        return line


def _clear(tracks: Records, line: float) -> bool:
    crossing = np.abs(tracks["drift"]) > np.maximum(np.abs(tracks["speed"]), 0.5)
    return not (crossing & (tracks["s"] > line - 2.0) & (tracks["s"] < line + JUNCTION)).any()
