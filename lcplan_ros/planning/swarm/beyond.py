"""What is still to come when the horizon ends. A queue may take longer to open than any horizon."""

from __future__ import annotations

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.bearings import goal_centre
from lcplan_ros.planning.swarm.block import HORIZON, LAG, LANES, POINTS
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import FAR, HALF, ONE, TWO, ZERO, above, f32, larger, share, smaller, within

CROSSING_SPEED = f32(1.3)  # m/s sideways, on average over a change
LEAST_FLOW = f32(0.7)  # m/s
ROAD_PER_METRE, STRAIGHTENING_ROAD = f32(2.0), f32(2.5)  # m that a change takes at a crawl: per m, and to end
WAIT = f32(2.6)  # s until a gap comes, at best
ASKED = f32(0.29)  # the share of that which asking a kind driver saves
INSECURE = f32(0.3)  # m lacking at which a nose in the lane no longer holds a place
SLOWEST_DROP, FASTEST_DROP = f32(0.4), f32(2.0)  # m/s at which the car falls back past another
DRAWING_LEVEL = f32(0.5)  # m by which a nose must lead another's to be in front of it
EFFORT, LONG_RUN = f32(1.5), f32(10.0)  # s that a change costs in comfort; s for which a lane's gain lasts


@inline
def _crossing(across: float, flow: float) -> float:
    """Return the time to cross. At a crawl it takes a length of road, which the leader must give."""
    length = ROAD_PER_METRE * across + STRAIGHTENING_ROAD * smaller(across, ONE)
    return larger(across / CROSSING_SPEED, length / larger(flow, LEAST_FLOW))


@inline
def front_at(block: Record, task: Task, j: int, k: int) -> None:
    """Put into the row `front` where another's front is at point k, having answered each particle."""
    if j < 0:
        for p in range(block.width):
            block.front[p] = FAR
        return
    front, engaged = task.others[j].s[k] + task.others[j].half_length, block.engaged[j]
    for p in range(block.width):
        block.front[p] = front - (block.followers[j, LAG, p] if engaged else ZERO)


@inline
def line_up(block: Record, task: Task, k: int) -> None:
    """Add to `prospect` the time to fall back from beside a car, where that takes more than the usual wait.

    Before a dead end the queue moves on past the car, so a gap comes by itself.
    """
    wishes = task.wishes
    if wishes.required == ZERO or wishes.dead_end < FAR:
        return
    for g in range(len(task.gaps)):
        j = task.gaps[g].leader
        if j < 0 or task.gaps[g].side != wishes.goal:
            continue
        front_at(block, task, j, k)
        length = TWO * task.others[j].half_length
        pace = within(task.others[j].speed[k], SLOWEST_DROP, FASTEST_DROP)
        for p in range(block.width):
            short = block.front[p] - block.nose[p]
            block.prospect[p] += above((length - short) / pace, WAIT) * share(short + DRAWING_LEVEL)


@inline
def look_beyond(block: Record, task: Task) -> None:
    """Work out what the lanes will cost after the horizon, from the gap that each particle ends in or by."""
    wishes = task.wishes
    regret, goal_regret, flow, wait = block.regret, block.goal_regret, block.flow, block.delay
    for p in range(LANES):
        regret[p], goal_regret[p], flow[p], wait[p] = ZERO, ZERO, wishes.flow, ZERO
    for g in range(len(task.gaps)):
        gap = task.gaps[g]
        side, gap_regret, gap_flow, gap_wait = gap.side, gap.regret, gap.flow, gap.wait
        front_at(block, task, gap.leader, POINTS - 1)
        for p in range(block.width):
            offset = block.middle_d[p] - block.centre[p]
            ends_on = ONE if offset > HALF * block.to_left[p] else ZERO
            ends_on = -ONE if offset < -HALF * block.to_right[p] else ends_on
            behind = block.nose[p] < block.front[p]
            regret[p] = gap_regret if behind & (ends_on == side) else regret[p]
            goal_regret[p] = gap_regret if behind & (wishes.goal == side) else goal_regret[p]
            flow[p] = gap_flow if behind & (wishes.goal == side) else flow[p]
            wait[p] = gap_wait if behind & (wishes.goal == side) else wait[p]
    for p in range(LANES):
        whole = larger(block.to_left[p], block.to_right[p])
        waiting = WAIT + _crossing(whole, flow[p])
        across = abs(goal_centre(block, p, wishes) - block.d[p])
        crossing = _crossing(smaller(across, whole), flow[p])
        secured = block.claimed[p] * (ONE - block.unnoticed[p]) * (ONE - share(block.lack[p] / INSECURE))
        hoped = waiting - ASKED * block.asking[p] * WAIT
        time = secured * crossing + (ONE - secured) * (hoped + block.prospect[p])
        # As far as a nose in a gap saves the wait, it also commits the car to that gap.
        committed = regret[p] + block.claimed[p] * (goal_regret[p] - regret[p])
        block.to_go[p] = block.outside[p] * (time + wait[p]) + committed
        block.to_go[p] += smaller(EFFORT * across / whole, LONG_RUN * block.outside[p])
        block.never[p] = wishes.stake * (HORIZON + waiting + block.fallback[p] + wait[p])
        block.never[p] += smaller(EFFORT, LONG_RUN * wishes.stake)
