"""What the passengers feel."""

from __future__ import annotations

from lcplan_ros.planning.costs.term import COMFORT, SAFETY, cost
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.rules import COMFORTABLE_BRAKING
from lcplan_ros.world.single import HALF, ONE, above, f32, hinge, larger, square

TOWN_SPEED = f32(5.0)  # m/s above which a turn is felt more as a push than as a rotation
BRAKING_LIMIT = f32(COMFORTABLE_BRAKING)
JERK_LIMIT = f32(3.5)  # m/s³: a little inside nuPlan's limit
CRAWL = f32(4.0)  # m²/s² that stand in for the squared speed at a crawl


@cost(0.8, COMFORT)
def acceleration(at: Record, p: int, task: Task) -> float:
    return square(at.acceleration[p])


@cost(0.6, COMFORT)
def jolt(at: Record, p: int, task: Task) -> float:
    """Jerk, along and across. Working the wheel counts at a crawl too."""
    return square(at.jerk[p]) + square((square(at.speed[p]) + CRAWL) * at.turn_rate[p])


@cost(1.5, COMFORT)
def yaw_rate(at: Record, p: int, task: Task) -> float:
    return square(at.speed[p] * at.turn[p]) * (ONE + square(at.speed[p] / TOWN_SPEED))


@cost(8.7)
def discomfort(at: Record, p: int, task: Task) -> float:
    """Braking and jerk beyond what is comfortable."""
    return above(-at.acceleration[p], BRAKING_LIMIT) + HALF * above(
        abs(at.jerk[p]), larger(JERK_LIMIT, task.pace.jerk)
    )


@cost(0.32, SAFETY)
def halting(at: Record, p: int, task: Task) -> float:
    """Speed from which what is ahead cannot be closed up to with easy braking."""
    return hinge(at.overbraking[p], HALF)
