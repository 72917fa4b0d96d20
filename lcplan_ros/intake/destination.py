"""The end of a route, at which the car stops and stays."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.rules import BEFORE_THE_LINE

NEAR = 60.0  # m from which the car stops there, in whichever lane it then is


class Destination:
    def __init__(self, x: float, y: float, nose: float) -> None:
        """`nose` is how far the front bumper is to be past the point."""
        self._point, self._nose = np.array([[x, y]]), nose
        self._arriving = False

    def stop_at(self, corridor: Corridor, s: float, in_sight: bool) -> float:
        """Return s of a line to stop before, or infinity. `in_sight`: the corridor reaches the point."""
        if not (in_sight or self._arriving):
            return math.inf
        at, aside, _ = corridor.to_lane(self._point)[0].tolist()
        self._arriving = math.hypot(at - s, aside) < NEAR
        return at + self._nose + BEFORE_THE_LINE if in_sight or self._arriving else math.inf
