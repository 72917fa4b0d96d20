"""Carrying obstacles and costmaps from a sensor's or the body's frame into the map frame."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

from lcplan_ros.world.inputs import Costmap, Obstacle


class Placement(NamedTuple):
    """The pose of one frame in another, in the plane."""

    x: float
    y: float
    yaw: float

    def point(self, x: float, y: float) -> tuple[float, float]:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.x + cos * x - sin * y, self.y + sin * x + cos * y

    def obstacle(self, obstacle: Obstacle) -> Obstacle:
        """Return it in the outer frame. Its speed is over the ground, so that stays."""
        x, y = self.point(obstacle.x, obstacle.y)
        outline = None if obstacle.outline is None else [self.point(*corner) for corner in obstacle.outline]
        return dataclasses.replace(obstacle, x=x, y=y, yaw=obstacle.yaw + self.yaw, outline=outline)

    def costmap(self, costmap: Costmap) -> Costmap:
        x, y = self.point(costmap.x, costmap.y)
        return dataclasses.replace(costmap, x=x, y=y, yaw=costmap.yaw + self.yaw)
