"""Scores a block of particles: drive to the next point, measure, add up the costs."""

from __future__ import annotations

from lcplan_ros.planning.costs import NAMES, add_final, add_running
from lcplan_ros.planning.swarm.bearings import place_in_lanes, take_pose
from lcplan_ros.planning.swarm.beyond import line_up, look_beyond
from lcplan_ros.planning.swarm.block import LANES, POINTS, SPANS, STRIDES, TIMES
from lcplan_ros.planning.swarm.driving import drive_row, put, read_road
from lcplan_ros.planning.swarm.followers import meet_follower, remember_exposure
from lcplan_ros.planning.swarm.leaders import meet_blockage, meet_leader, meet_on_wrong_side
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.geometry import Box
from lcplan_ros.world.jit import inline, kernel, routine
from lcplan_ros.world.single import FAR, ONE, TINY, ZERO, f32, larger, share, smaller

COUNT, HEADWAY = len(NAMES), NAMES.index("headway")
BESIDE = f32(2.6)  # m across, beyond which nothing is measured
AHEAD, AHEAD_TIME, AHEAD_BRAKING = f32(10.0), f32(1.0), f32(1.2)  # and along: m, s, m/s²
BEHIND, BEHIND_TIME = f32(8.0), f32(2.5)  # m, s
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
def _extent(block: Record, task: Task) -> tuple[Box, float, float]:
    """Return a box round all the particles, and the least and the greatest of their speeds."""
    rear, front, right, left, slowest, fastest = FAR, -FAR, FAR, -FAR, FAR, ZERO
    for p in range(LANES):
        rear, front = smaller(rear, block.s[p]), larger(front, block.nose[p])
        right, left = smaller(right, block.middle_d[p]), larger(left, block.middle_d[p])
        slowest, fastest = smaller(slowest, block.speed[p]), larger(fastest, block.speed[p])
    wide = task.body.half_width + BESIDE
    return Box(rear - task.body.half_length, front, right - wide, left + wide), slowest, fastest


@inline
def _recall_lag(block: Record, j: int) -> None:
    engaged = block.engaged[j]
    for p in range(block.width):
        block.lag[p] = block.followers[j, 0, p] if engaged else ZERO


@inline
def _recall(block: Record, other: Record, j: int) -> None:
    """Bring a follower's memory into the block's rows."""
    if block.engaged[j]:
        for p in range(block.width):
            block.lag[p], block.slowed[p] = block.followers[j, 0, p], block.followers[j, 1, p]
            block.asked[p], block.noticed[p] = block.followers[j, 2, p], block.followers[j, 3, p]
            block.dropped[p], block.eased[p] = block.followers[j, 4, p], block.followers[j, 5, p]
            block.hardest[p] = block.followers[j, 6, p]
    else:
        noticed = other.noticed
        for p in range(LANES):
            block.lag[p], block.slowed[p], block.asked[p], block.noticed[p] = ZERO, ZERO, ZERO, noticed
            block.dropped[p] = block.eased[p] = block.hardest[p] = ZERO


@inline
def _keep(block: Record, j: int) -> None:
    block.engaged[j] = 1
    for p in range(block.width):
        block.followers[j, 0, p], block.followers[j, 1, p] = block.lag[p], block.slowed[p]
        block.followers[j, 2, p], block.followers[j, 3, p] = block.asked[p], block.noticed[p]
        block.followers[j, 4, p], block.followers[j, 5, p] = block.dropped[p], block.eased[p]
        block.followers[j, 6, p] = block.hardest[p]


@inline
def _meet_others(block: Record, task: Task, k: int) -> None:
    """Only those near enough to matter to some particle are measured."""
    for p in range(LANES):
        block.lack[p] = block.nearness[p] = block.tailing[p] = block.overbraking[p] = ZERO
        block.cornered[p] *= ONE if block.scraped[p] > ZERO else LINGERING  # scraping past is no way out
        block.undertaking[p] = block.unnoticed[p] = block.asking[p] = block.heeded[p] = ZERO
        block.limit[p] = block.next_driver[p] = FAR
    box, slowest, fastest = _extent(block, task)
    for following in range(2):
        for j in range(len(task.others)):
            other = task.others[j]
            s, d, speed = other.s[k], other.d[k], other.speed[k]
            if other.wrong_side != ZERO and not following:
                meet_on_wrong_side(block, other, k)
            if d - other.half_width[k] > box.left or d + other.half_width[k] < box.right:
                continue
            closing = speed - slowest if following else fastest - speed + other.slower[k]
            braking = larger(closing, ZERO) * closing / (AHEAD_BRAKING + AHEAD_BRAKING)
            if following:
                near = box.rear - (BEHIND + BEHIND_TIME * speed + braking) < s + other.half_length < box.front
                if other.reacts > ZERO and (near or block.engaged[j]):
                    _recall(block, other, j)
                    meet_follower(block, task, other, k)
                    _keep(block, j)
                continue
            sight = AHEAD + (AHEAD_TIME + other.headway) * fastest + braking + other.short[k]
            passed = s + other.half_length + block.span * fastest < box.rear
            if not passed and (s - other.half_length < box.front + sight or block.engaged[j]):
                _recall_lag(block, j)
                meet_leader(block, task, other, k)
                if other.way_right + other.way_left > ZERO:
                    meet_blockage(block, task, other, k)
    remember_exposure(block)


@routine
def measure(block: Record, task: Task, k: int) -> None:
    """Add the running costs of the states that the block holds, at point k."""
    block.time, block.span = TIMES[k], SPANS[k]
    block.last_d, block.last_speed = task.last[k, 0], task.last[k, 1]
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
