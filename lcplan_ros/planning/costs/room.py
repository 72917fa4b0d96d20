"""Room for others, and room to get out."""

from __future__ import annotations

from lcplan_ros.planning.costs.term import SAFETY, cost
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import FAR, HALF, ONE, ZERO, f32, hinge, share, square

PACE = f32(5.0)  # m/s at which a lacking metre counts half: at speed, everything takes more of them
PASSING = f32(4.0)  # m/s at which nearness costs twice what it does at rest
KNEE = f32(0.1)  # m lacking up to which the cost of that rises as a parabola
FADE = f32(0.79)  # 1/s at which it fades along the horizon
HEADWAY_KNEE = f32(0.1)  # the share of the headway missing, likewise
GRAVE = f32(0.17)  # m lacking at which the steepening doubles the envelope's cost
CRAWL = f32(2.0)  # m/s up to which nothing steepens, since the car can still stop; all does at twice that


@cost(30.0, pressed=2.0)
def envelope(at: Record, p: int, task: Task) -> float:
    """Room that the guard would find lacking. The further off that is, the more may change before.

    While a change is required it steepens, or the fear of being cornered would outweigh a driver alongside.
    """
    lack = hinge(at.lack[p] / (ONE + at.speed[p] / PACE), KNEE) / (ONE + FADE * at.time[p])
    rolling = share(at.speed[p] / CRAWL - ONE)
    return lack * (ONE + task.wishes.required * rolling * lack / GRAVE)


@cost(10.0)
def contact(at: Record, p: int, task: Task) -> float:
    return at.impact[p]


@cost(0.05, SAFETY)
def clearance(at: Record, p: int, task: Task) -> float:
    """Passing nearer than is easy at this speed."""
    return square(at.nearness[p]) * (ONE + at.speed[p] / PASSING)


@cost(0.5, SAFETY, pressed=0.2)
def headway(at: Record, p: int, task: Task) -> float:
    """Following nearer than `planner.headway`. It steepens, or a hurried car would creep up to the guard."""
    return hinge(at.tailing[p], HEADWAY_KNEE) * (ONE + share(at.tailing[p]))


@cost(0.5, final=True)
def courtesy(at: Record, p: int, task: Task) -> float:
    """The hardest braking that each follower is expected to do for the car.

    A change that must still be made will take some too, or putting it off would always seem the kindest.
    """
    return task.wishes.leisure * (at.imposed[p] + task.wishes.owed * at.outside[p] * (ONE - at.heeded[p]))


@cost(15.0)
def cornered(at: Record, p: int, task: Task) -> float:
    """Coming so near to a blockage that the car could not steer round it.

    One that forces a change counts twice, as `envelope` does then: else the car would lean into a driver.
    """
    forced = task.wishes.required if task.wishes.dead_end < FAR else ZERO
    return hinge(at.cornered[p] / (ONE + at.speed[p] / PACE), HALF) * (ONE + forced)


@cost(0.3)
def wrong_side(at: Record, p: int, task: Task) -> float:
    """Passing on the side that `planner.keep_to` names."""
    return at.undertaking[p]
