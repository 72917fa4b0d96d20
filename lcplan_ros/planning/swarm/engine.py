"""The swarm's particles: how they start, remember their best and move (Ochs, eqs. 2 and 3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.beyond import front_at
from lcplan_ros.planning.swarm.block import (
    FIRST,
    HORIZON,
    KNOTS,
    LANE,
    LANES,
    LATER,
    PACE,
    PLACE,
    POINTS,
    RAMP,
    SECOND,
    SOONER,
    THIRD,
)
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Floats32, Record, Records
from lcplan_ros.world.single import HALF, ONE, TWO, ZERO, above, f32, larger, share, square, within

PLACE_SPREAD = f32(2.0)  # m about a seed, at the most
PACE_SPREAD, PACE_SHARE = f32(2.5), f32(0.12)  # m/s, and more for each m/s of speed
TIME_SPREAD = f32(2.0)  # s
SHORTEST_RAMP, LONGEST_RAMP = f32(0.2), f32(6.0)  # s
LAST_MOVE = f32(2.0)  # s before the horizon by which a move across has begun
ASTRAY = f32(1.0)  # the cost of each metre by which a particle ends outside its sub-swarm's gap
STRAY = f32(0.5)  # of a lane: how far from its centre a particle that holds the lane may end
REVERSE = f32(4.0)  # m/s below zero that a particle may want, to brake hard to the last
STRAY_IN, RAMP_IN = f32(0.15), f32(2.5)  # of a lane, and s: the same bounds for one that changes lane
# the share of knots that are varied; the power that favours small steps
VARIED, NEARNESS = f32(0.4), f32(2.7)
LEANING = f32(1.5)  # one in so many fresh particles leans less toward its gap than the seed

SUB_SWARM = np.dtype(
    [
        ("seed", np.float32, (2, KNOTS)),
        ("carried", np.float32, (2, KNOTS)),  # its best of the last cycle, or else its seed
        ("leader", np.float32, (2, KNOTS)),
        ("cost", np.float32),
        ("side", np.float32),  # of the lane in which its particles end
        ("ahead", np.int32),  # the others that they end between, or NO_TRACK
        ("behind", np.int32),
        ("stops", np.int32),  # 1 if they begin to stop at once
        ("new", np.int32),  # 1 for a gap that has not been searched before
        ("stream", np.uint32),  # starts its random numbers
        ("searching", np.int32),
        ("iterations", np.int32),
        ("stalled", np.int32),  # iterations since the last that gained
    ]
)


class Pulls(NamedTuple):
    """The constants of the swarm's movement (Ochs, eq. 2)."""

    inertia: float
    own: float
    swarm: float
    dropped: float  # the share of particles that start from the seed, not from the last cycle's best


@inline
def uniform(block: Record, p: int) -> float:
    """Return a random number from 0 to 1 (xorshift). Each particle has a stream of its own."""
    x = block.random[p]
    x = np.uint32(x ^ np.uint32(x << np.uint32(13)))
    x = np.uint32(x ^ np.uint32(x >> np.uint32(17)))
    x = np.uint32(x ^ np.uint32(x << np.uint32(5)))
    block.random[p] = x
    return f32(np.int32(x >> np.uint32(8))) * f32(2.0**-24)  # type: ignore[arg-type]


@inline
def _bounds(task: Task, swarm: Record, control: int, knot: int) -> tuple[float, float]:
    if control == PACE and swarm.stops and knot in (SECOND, THIRD, SOONER):
        return -REVERSE, ZERO
    if knot == RAMP:
        return SHORTEST_RAMP, RAMP_IN if control == PLACE and swarm.side != ZERO else LONGEST_RAMP
    if knot > THIRD:
        return -LONGEST_RAMP, HORIZON - (LAST_MOVE if control == PLACE else ZERO)
    if control == PACE:
        return -REVERSE, task.pace.top
    if knot == THIRD:
        stray = STRAY if swarm.side == ZERO else STRAY_IN
        return (swarm.side - stray) * LANE, (swarm.side + stray) * LANE
    return -(ONE + STRAY) * LANE, (ONE + STRAY) * LANE


@inline
def _spread(task: Task, control: int, knot: int) -> float:
    if knot > THIRD:
        return TIME_SPREAD
    return PLACE_SPREAD if control == PLACE else PACE_SPREAD + PACE_SHARE * task.start.speed


@inline
def _draw(block: Record, p: int, swarm: Record, task: Task) -> None:
    """Vary the seed widely: where to wait, when to move over, and how far to go meanwhile."""
    at = block.position
    at[PLACE, FIRST, p] = at[PLACE, SECOND, p] = swarm.seed[PLACE, FIRST] * share(LEANING * uniform(block, p))
    if swarm.side == ZERO:
        offset = (TWO * uniform(block, p) - ONE) * HALF * LANE
        at[PLACE, FIRST, p] = at[PLACE, SECOND, p] = offset
        at[PLACE, THIRD, p] = offset if uniform(block, p) < HALF else ZERO
        if uniform(block, p) < HALF:
            at[PACE, FIRST, p] = at[PACE, SECOND, p] = at[PACE, THIRD, p] = task.start.speed + uniform(
                block, p
            ) * (task.pace.desired - task.start.speed)
    at[PLACE, LATER, p] = HORIZON * square(uniform(block, p))
    at[PLACE, RAMP, p] = SHORTEST_RAMP + TIME_SPREAD * square(uniform(block, p))
    at[PACE, FIRST, p] += (uniform(block, p) - uniform(block, p)) * _spread(task, PACE, FIRST)
    at[PACE, SOONER, p] *= TWO * uniform(block, p)


@inline
def scatter(block: Record, b: int, swarm: Record, task: Task, pulls: Pulls, varied: bool) -> None:
    """Start the particles about the seed and the last best, near and far, in a few knots each."""
    for p in range(LANES):
        mixed = np.uint32((swarm.stream + np.uint32(b * LANES + p)) * np.uint32(0x9E3779B1))
        block.random[p] = np.uint32(
            np.uint32(mixed ^ (mixed >> np.uint32(15))) * np.uint32(0x85EBCA6B)
        ) | np.uint32(1)
        block.best_fitness[p] = np.inf
        exact = (b == 0 and p < 2) or not varied
        fresh = p == 1 if exact else uniform(block, p) < pulls.dropped
        origin = swarm.seed if fresh else swarm.carried
        size = ZERO if exact else uniform(block, p) ** NEARNESS
        for control in range(2):
            for knot in range(KNOTS):
                step = size * _spread(task, control, knot) * (TWO * uniform(block, p) - ONE)
                block.position[control, knot, p] = origin[control, knot] + (
                    step if uniform(block, p) < VARIED else ZERO
                )
        if fresh and not exact:
            _draw(block, p, swarm, task)
        for control in range(2):
            for knot in range(KNOTS):
                value = within(block.position[control, knot, p], *_bounds(task, swarm, control, knot))
                block.position[control, knot, p] = block.best[control, knot, p] = value
                block.velocity[control, knot, p] = ZERO


@inline
def confine(block: Record, swarm: Record, task: Task) -> None:
    """Keep a sub-swarm to its gap, or all would run to the best one, and none would be ready to take over."""
    if swarm.side == ZERO:
        for p in range(block.width):
            offset = block.middle_d[p] - block.centre[p]
            block.fitness[p] += (
                TWO
                * ASTRAY
                * larger(above(offset, HALF * block.to_left[p]), above(-offset, HALF * block.to_right[p]))
            )
    for j, sign in ((swarm.ahead, ONE), (swarm.behind, -ONE)):
        if j >= 0:
            front_at(block, task, j, POINTS - 1)
            for p in range(block.width):
                block.fitness[p] += ASTRAY * above(sign * (block.nose[p] - block.front[p]), ZERO)


@inline
def remember(block: Record) -> None:
    """Keep each particle's best position. The papers' swarms use this and `elect` too."""
    for control in range(block.position.shape[0]):
        for k in range(block.position.shape[1]):
            for p in range(LANES):
                new, old = block.position[control, k, p], block.best[control, k, p]
                block.best[control, k, p] = new if block.fitness[p] < block.best_fitness[p] else old
    for p in range(LANES):
        new, old = block.fitness[p], block.best_fitness[p]
        block.best_fitness[p] = new if new < old else old


@inline
def elect(blocks: Records, leader: Floats32) -> int:
    """Copy the swarm's best position to `leader`, and return whose it is."""
    champion, least = 0, blocks[0].best_fitness[0]
    for b in range(len(blocks)):
        for p in range(LANES):
            if blocks[b].best_fitness[p] < least:
                champion, least = b * LANES + p, blocks[b].best_fitness[p]
    for control in range(leader.shape[0]):
        for k in range(leader.shape[1]):
            leader[control, k] = blocks[champion // LANES].best[control, k, champion % LANES]
    return champion


@inline
def move(block: Record, swarm: Record, task: Task, pulls: Pulls) -> None:
    for control in range(2):
        for knot in range(KNOTS):
            lead, (low, high) = swarm.leader[control, knot], _bounds(task, swarm, control, knot)
            for p in range(block.width):
                here = block.position[control, knot, p]
                velocity = pulls.inertia * block.velocity[control, knot, p]
                velocity += pulls.own * uniform(block, p) * (block.best[control, knot, p] - here)
                velocity += pulls.swarm * uniform(block, p) * (lead - here)
                block.velocity[control, knot, p] = velocity
                block.position[control, knot, p] = within(here + velocity, low, high)
