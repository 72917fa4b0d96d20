"""Being in the right lane, and well placed in it."""

from __future__ import annotations

from lcplan_ros.planning.costs.term import COMFORT, cost
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import (
    HALF,
    ONE,
    TINY,
    ZERO,
    above,
    f32,
    hinge,
    larger,
    share,
    smaller,
    square,
    within,
)
from lcplan_ros.world.vehicle import nose_stands_out, stands_out

OFF_CENTRE = f32(0.5)  # m at which the cost of an offset is half its greatest
# m to keep from the road's edge, and at most this share of the slack
VERGE, VERGE_SHARE = f32(0.25), f32(0.6)
LEAST_VERGE = f32(0.05)  # m: the guard keeps a little, however narrow the road
TURNING_VERGE = f32(1.0)  # m for each 1/m of bend: a turn that is begun badly cannot be mended
KERB = f32(0.1)  # m from there over which the cost rises steeply, since the guard refuses such a plan
OFF_ROAD = f32(6.0)  # times more for each metre beyond the first half: the hardest stop must be cheaper
STRADDLING = f32(0.3)  # m over a line
FAST = f32(20.0)  # m/s at which straddling a line costs twice what it does at rest
ASKING = f32(0.5)  # the share of the time that asking a kind driver saves
UNREADY = f32(0.022)  # the share more that it counts for each s of a poor prospect
# s until the next driver is asked; s that giving up costs at the least
NEXT_DRIVER, SETBACK = f32(1.7), f32(0.78)


@cost(1.0)
def lane(at: Record, p: int, task: Task) -> float:
    """Time outside the lane that the request, the route, the traffic or `keep_to` favours.

    It counts less while the car asks for room: no rollout shows what the answer will be worth.
    """
    waiting = UNREADY * at.prospect[p] - ASKING * at.asking[p]
    rate = task.wishes.hurry * at.outside[p]
    return rate * (ONE + waiting * (ONE - at.claimed[p]) - HALF * ASKING * at.claimed[p])


@cost(1.0, final=True)
def outlook(at: Record, p: int, task: Task) -> float:
    """The same beyond the horizon."""
    return at.to_go[p]


@cost(0.5, pressed=2.0, final=True)
def giving_up(at: Record, p: int, task: Task) -> float:
    """If a driver does not give way, the next is asked, and so on; at worst the plan's whole gain is lost."""
    lost = above(at.never[p], at.spent[p] + at.to_go[p]) + SETBACK
    return at.risk[p] * smaller(lost, (NEXT_DRIVER + at.fallback[p]) / larger(ONE - at.risk[p], TINY))


@cost(0.05, pressed=0.21, eager=7.0)
def lateral_bias(at: Record, p: int, task: Task) -> float:
    """Offset from a lane's centre, or from the place that `planner.lateral_bias` asks for."""
    offset = square(at.offset[p] / OFF_CENTRE)
    return offset / (ONE + offset)


@cost(0.015, COMFORT)
def orientation(at: Record, p: int, task: Task) -> float:
    return square(at.heading[p])


@cost(0.1, pressed=0.48, eager=3.0)
def astride(at: Record, p: int, task: Task) -> float:
    """Time with the body over a line."""
    over = at.offset[p] + task.body.half_length * abs(at.sin[p]) - at.slack[p]
    return share(over / STRADDLING) * (ONE + at.speed[p] / FAST)


@cost(3.0)
def driving_area(at: Record, p: int, task: Task) -> float:
    """How far the worst corner is within the verge, or beyond the road's edge."""
    body, swing = task.body, at.swing[p]
    overhang = body.half_length - body.rear_axle
    tail = at.d[p] - overhang * at.heading[p] - stands_out(at.bend[p], overhang)
    out = larger(at.right_edge[p] - smaller(at.d[p], tail), larger(at.d[p], tail) - at.left_edge[p])
    nose = larger(
        at.right_ahead[p] - at.nose_d[p] - smaller(swing, ZERO),
        at.nose_d[p] + larger(swing, ZERO) - at.left_ahead[p],
    )
    play = at.slack[p] - HALF * abs(nose_stands_out(body, at.nose_bend[p]))
    verge = within(larger(VERGE_SHARE * play, TURNING_VERGE * abs(at.nose_bend[p])), LEAST_VERGE, VERGE)
    over = larger(out, nose) + body.half_width * at.cos[p]
    within_verge = smaller(hinge(over + verge, verge), ONE)
    return within_verge + share((over + LEAST_VERGE) / KERB) + OFF_ROAD * above(within_verge, HALF)


@cost(10.0)
def solid_line(at: Record, p: int, task: Task) -> float:
    """How far the nose is over a line that may not be crossed."""
    return share(
        larger(at.right_line[p] - at.nose_d[p], at.nose_d[p] - at.left_line[p]) + task.body.half_width
    )
