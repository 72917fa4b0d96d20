"""What CARLA's and Autoware's objects share: a velocity that need not lie along the box."""

from __future__ import annotations

import dataclasses
import math

from lcplan_ros.world.inputs import Obstacle

_SIDEWAYS = 0.5  # m/s, and
_SLIP = 0.25  # of the forward speed: below either, it is a tracker's noise or ordinary tyre slip


def with_sideways_speed(obstacle: Obstacle, left: float) -> Obstacle:
    """Turn an obstacle that moves sideways to face its velocity, in a box that holds its own."""
    if not abs(left) > max(_SIDEWAYS, _SLIP * abs(obstacle.speed)):
        return obstacle
    turn = math.atan2(left, obstacle.speed)
    cos, sin = abs(math.cos(turn)), abs(math.sin(turn))
    return dataclasses.replace(
        obstacle,
        yaw=obstacle.yaw + turn,
        speed=math.hypot(obstacle.speed, left),
        length=obstacle.length * cos + obstacle.width * sin,
        width=obstacle.length * sin + obstacle.width * cos,
    )
