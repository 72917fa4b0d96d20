"""Scores a block of particles: drive to the next point, measure, add up the costs."""

from __future__ import annotations

from lcplan_ros.kernels.jit import inline, kernel, routine
from lcplan_ros.planning.costs import NAMES, add_final, add_running
from lcplan_ros.planning.swarm.bearings import place_in_lanes, take_pose
from lcplan_ros.planning.swarm.beyond import line_up, look_beyond
from lcplan_ros.planning.swarm.block import (
    ASKED,
    DROPPED,
    EASED,
    HARDEST,
    LAG,
    LANES,
    NOTICED,
    POINTS,
    SLOWED,
    SPANS,
    STRIDES,
    TIMES,
)
from lcplan_ros.planning.swarm.concern import is_ahead, is_behind, is_in_the_way, reach_aside
from lcplan_ros.planning.swarm.driving import drive_row, put, read_road
from lcplan_ros.planning.swarm.followers import meet_follower, remember_exposure
from lcplan_ros.planning.swarm.leaders import meet_blockage, meet_leader, meet_on_wrong_side
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.single import FAR, ONE, TINY, ZERO, f32, larger, share

MET, STIRRED = 1, 2  # a follower that is `engaged`: it keeps to its forecast, or answers some particle
COUNT, HEADWAY = len(NAMES), NAMES.index("headway")
LINGERING = f32(0.91)  # the share of being cornered that lasts to the next point: the car may have to stop
EXCUSED = f32(0.85)  # the share of `headway` that an overtake is let off
WORTH_CLOSING_UP = f32(0.3)  # the cost of a second in the own lane from which it is let off all of that


@inline
def begin(block: Record, task: Task) -> None:
    block.width = LANES
    for p in range(LANES):
        put(block, p, task.start)
        block.impact[p] = block.exposed[p] = block.risk[p] = block.fallback[p] = ZERO
        block.spent[p] = block.cornered[p] = block.scraped[p] = block.imposed[p] = ZERO
        block.first_limit[p] = FAR
    for term in range(COUNT):
        for p in range(LANES):
            block.costs[term, p] = ZERO
    for j in range(len(task.others)):
        block.engaged[j] = 0
    read_road(block, task)


@inline
def _recall_lag(block: Record, j: int) -> None:
    engaged = block.engaged[j]
    for p in range(block.width):
        block.lag[p] = block.followers[j, LAG, p] if engaged else ZERO


@inline
def _recall(block: Record, other: Record, j: int) -> None:
    """Bring a follower's memory into the block's rows."""
    if block.engaged[j]:
        for p in range(block.width):
            block.lag[p], block.slowed[p] = block.followers[j, LAG, p], block.followers[j, SLOWED, p]
            block.asked[p], block.noticed[p] = block.followers[j, ASKED, p], block.followers[j, NOTICED, p]
            block.dropped[p], block.eased[p] = block.followers[j, DROPPED, p], block.followers[j, EASED, p]
            block.hardest[p] = block.followers[j, HARDEST, p]
    else:
        noticed = other.noticed
        for p in range(LANES):
            block.lag[p], block.slowed[p], block.asked[p], block.noticed[p] = ZERO, ZERO, ZERO, noticed
            block.dropped[p] = block.eased[p] = block.hardest[p] = ZERO


@inline
def _keep(block: Record, j: int) -> None:
    stirred = ZERO
    for p in range(block.width):
        stirred += block.lag[p] + block.asked[p] + block.noticed[p] + block.dropped[p]
    block.engaged[j] = STIRRED if stirred > ZERO else MET
    for p in range(block.width):
        block.followers[j, LAG, p], block.followers[j, SLOWED, p] = block.lag[p], block.slowed[p]
        block.followers[j, ASKED, p], block.followers[j, NOTICED, p] = block.asked[p], block.noticed[p]
        block.followers[j, DROPPED, p], block.followers[j, EASED, p] = block.dropped[p], block.eased[p]
        block.followers[j, HARDEST, p] = block.hardest[p]


@inline
def _meet_others(block: Record, task: Task, k: int) -> None:
    """Only those near enough to matter to some particle are measured."""
    for p in range(LANES):
        block.lack[p] = block.nearness[p] = block.tailing[p] = block.overbraking[p] = ZERO
        block.cornered[p] *= ONE if block.scraped[p] > ZERO else LINGERING  # scraping past is no way out
        block.undertaking[p] = block.unnoticed[p] = block.asking[p] = block.heeded[p] = ZERO
        block.limit[p] = block.next_driver[p] = FAR
    reach_aside(block, task)
    for j in range(len(task.others)):
        other = task.others[j]
        if other.wrong_side != ZERO:
            meet_on_wrong_side(block, other, k)
        if is_ahead(block, task, other, k, block.engaged[j] == STIRRED):
            _recall_lag(block, j)
            meet_leader(block, task, other, k)
        if other.way_right + other.way_left > ZERO and is_in_the_way(block, task, other, k):
            meet_blockage(block, task, other, k)
    for j in range(len(task.others)):
        other = task.others[j]
        if other.reacts > ZERO and (block.engaged[j] == STIRRED or is_behind(block, task, other, k)):
            _recall(block, other, j)
            meet_follower(block, task, other, k)
            _keep(block, j)
    remember_exposure(block)


@routine
def measure(block: Record, task: Task, k: int) -> None:
    """Add the running costs of the states that the block holds, at point k."""
    block.span, time, last_d, last_speed = SPANS[k], TIMES[k], task.last[k, 0], task.last[k, 1]
    for p in range(LANES):
        block.time[p], block.last_d[p], block.last_speed[p] = time, last_d, last_speed
    read_road(block, task)
    take_pose(block, task)
    place_in_lanes(block, task)
    line_up(block, task, k)
    _meet_others(block, task, k)
    add_running(block, task)


@inline
def _excuse_closing_up(block: Record, task: Task) -> None:
    """A plan that ends in a better lane is near its leader only briefly, unlike one that waits."""
    stake = task.wishes.stake
    most = EXCUSED * (ONE - task.wishes.required) * share(stake / WORTH_CLOSING_UP)
    for p in range(block.width):
        block.costs[HEADWAY, p] *= ONE - most * share(ONE - block.outside[p] / larger(stake, TINY))


@routine
def finish(block: Record, task: Task) -> None:
    look_beyond(block, task)
    add_final(block, task)
    _excuse_closing_up(block, task)
    weigh(block, task)


@inline
def weigh(block: Record, task: Task) -> None:
    for p in range(LANES):
        block.fitness[p] = ZERO
    for term in range(COUNT):
        weight = task.weights[term]
        for p in range(block.width):
            block.costs[term, p] *= weight
            block.fitness[p] += block.costs[term, p]


@routine
def score_block(block: Record, task: Task) -> None:
    """Set the weighted costs and the fitness of each particle's position."""
    begin(block, task)
    row = 0
    for k in range(POINTS):
        for p in range(LANES):
            block.jerk[p], block.turn_rate[p] = block.acceleration[p], block.turn[p]
        for _ in range(STRIDES[k]):
            drive_row(block, task, row)
            row += 1
        span = SPANS[k]
        for p in range(LANES):
            block.jerk[p] = (block.acceleration[p] - block.jerk[p]) / span
            block.turn_rate[p] = (block.turn[p] - block.turn_rate[p]) / span
        measure(block, task, k)
    finish(block, task)


@kernel
def score(blocks: Records, task: Task) -> None:
    """The same for the first of some blocks. Python takes longer to hand over a bare record."""
    score_block(blocks[0], task)
