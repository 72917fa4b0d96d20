"""Getting on, and sticking to a plan."""

from __future__ import annotations

from lcplan_ros.planning.costs.term import EFFICIENCY, cost
from lcplan_ros.planning.swarm.block import HORIZON
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import ONE, TWO, ZERO, f32, hinge, larger, share, smaller, square

SLOWEST = f32(4.0)  # m/s: a lost metre is never worth more time than at this speed
ROUNDED = f32(0.5)  # m/s about the wanted speed
OTHER_PLACE, OTHER_SPEED = f32(1.0), f32(2.0)  # m and m/s by which a plan is wholly another
STIRRING, AT_ONCE = f32(0.25), f32(0.35)  # m/s² within s, of a plan that moves off now
PUTTING_OFF = f32(80.0)  # wholly other plans that not doing so counts as, at the most
LATE = f32(0.2)  # what a metre at the horizon counts, where one now counts two more


@cost(0.25, EFFICIENCY, pressed=0.22, eager=3.0)
def velocity(at: Record, p: int, task: Task) -> float:
    """Time lost against the wanted speed. Early metres count more, or no plan would ever begin."""
    wanted = smaller(task.pace.desired, at.safe_speed[p])
    error = hinge(abs(wanted - at.speed[p] * at.cos[p]), ROUNDED) / larger(wanted, SLOWEST)
    return error * (ONE + error) * (LATE + TWO * (ONE - at.time[p] / HORIZON))


@cost(0.13, pressed=3.0)
def continuity(at: Record, p: int, task: Task) -> float:
    """Difference from the last plan, up to that of a wholly other one. In a hurry it counts less.

    Moving off a moment later may seem the cheapest in every cycle, so that comes to cost more and more.
    """
    change = square((at.d[p] - at.centre[p] - at.last_d[p]) / OTHER_PLACE)
    change += square((at.speed[p] - at.last_speed[p]) / OTHER_SPEED)
    idle = share(ONE - at.acceleration[p] / STIRRING) if at.time[p] < AT_ONCE else ZERO
    change = change / (ONE + change) / task.wishes.hurry + PUTTING_OFF * task.wishes.impatience * idle
    return change if at.last_speed[p] >= ZERO else ZERO
