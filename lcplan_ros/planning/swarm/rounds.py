"""The search's rounds. In each, every sub-swarm that is still searching iterates once, a block being a job.

Each particle has its own random numbers, so it has no bearing on the result which thread does which job.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels import crew
from lcplan_ros.kernels.jit import inline, kernel, routine
from lcplan_ros.planning.costs import NAMES
from lcplan_ros.planning.swarm.block import KNOTS, LANES
from lcplan_ros.planning.swarm.engine import Pulls, confine, elect, move, remember, scatter
from lcplan_ros.planning.swarm.score import score_block
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.single import f32

GLANCE = 2  # iterations that every sub-swarm gets
PATIENCE = 4  # a sub-swarm stops after so many that gain nothing
GAIN = f32(0.03)  # s that an iteration must gain to count
PROMISING = f32(6.0)  # s from the cheapest within which a sub-swarm gets more than a glance
WORTH_STOPPING = f32(2.0)  # the same for the one that stops, which has less to find
VALID = f32(0.5)  # s that the envelope and contact may cost a particle which counts as valid
ENVELOPE, CONTACT = NAMES.index("envelope"), NAMES.index("contact")


class Effort(NamedTuple):
    most: int  # iterations; 0 scores the seeds alone
    deep: int  # sub-swarms that get more than the glance
    rounds: int  # until the caller looks at its clock


class Order(NamedTuple):
    swarms: Records  # of SUB_SWARM
    flocks: Records  # (sub-swarms, blocks) of FLOCK
    task: Task
    pulls: Pulls
    effort: Effort


@inline
def _copy(source: Record, target: Record) -> None:
    """Copy the particles between a flock and a block."""
    for control in range(2):
        for knot in range(KNOTS):
            for p in range(LANES):
                target.position[control, knot, p] = source.position[control, knot, p]
            for p in range(LANES):
                target.velocity[control, knot, p] = source.velocity[control, knot, p]
            for p in range(LANES):
                target.best[control, knot, p] = source.best[control, knot, p]
    for p in range(LANES):
        target.best_fitness[p] = source.best_fitness[p]
    for p in range(LANES):
        target.random[p] = source.random[p]


@routine
def _iterate(board: crew.Board, seat: int, job: int, block: Record, order: Order) -> None:
    """Move one flock and score it, in a seat's own block."""
    i, b = divmod(job, order.flocks.shape[1])
    swarm, flock, task = order.swarms[i], order.flocks[i, b], order.task
    block.width = LANES
    if swarm.iterations:
        _copy(flock, block)
        move(block, swarm, task, order.pulls)
    else:
        scatter(block, b, swarm, task, order.pulls, order.effort.most > 0)
    score_block(block, task)
    confine(block, swarm, task)
    remember(block)
    valid = 0
    for p in range(LANES):
        valid += block.costs[ENVELOPE, p] + block.costs[CONTACT, p] < VALID
    if crew.may_hand_in(board, seat, job):
        _copy(block, flock)
        flock.valid = valid
        crew.handed_in(board, job)


@inline
def _close_iteration(swarm: Record, flocks: Records, effort: Effort) -> None:
    champion = elect(flocks, swarm.leader)
    cost = flocks[champion // LANES].best_fitness[champion % LANES]
    gained = swarm.iterations == 0 or cost < swarm.cost - GAIN
    swarm.cost, swarm.stalled = cost, 0 if gained else swarm.stalled + 1
    swarm.iterations += 1
    swarm.searching = swarm.iterations < effort.most and swarm.stalled < PATIENCE


@inline
def _keep_promising(swarms: Records, count: int) -> None:
    """Go on with the best few sub-swarms, and with as many of the gaps that have not been searched before."""
    least, new = np.inf, 0
    for rank in range(len(swarms)):
        for i in range(len(swarms)):
            swarm, cheaper = swarms[i], 0
            for j in range(len(swarms)):
                cheaper += swarms[j].cost < swarm.cost or (swarms[j].cost == swarm.cost and j < i)
            if cheaper != rank:
                continue
            least = min(least, swarm.cost)
            if rank >= count or swarm.cost > least + (WORTH_STOPPING if swarm.stops else PROMISING):
                new += swarm.new
                swarm.searching = swarm.searching and swarm.new and new <= count


@inline
def _lead(board: crew.Board, block: Record, order: Order) -> bool:
    swarms, size, searching = order.swarms, order.flocks.shape[1], True
    crew.announce(board, order)
    for _ in range(order.effort.rounds):
        for job in range(len(swarms) * size):
            if swarms[job // size].searching:
                crew.offer(board, job)
        job = crew.next_as_leader(board)
        while job != crew.NO_JOB:
            _iterate(board, 0, job, block, order)
            job = crew.next_as_leader(board)
        done, searching = 0, False
        for i in range(len(swarms)):
            if swarms[i].searching:
                _close_iteration(swarms[i], order.flocks[i], order.effort)
                done = swarms[i].iterations
        if done == GLANCE:
            _keep_promising(swarms, order.effort.deep)
        for i in range(len(swarms)):
            searching |= swarms[i].searching != 0
        if not searching:
            break
    return searching


@kernel
def search(board: crew.Board, seat: int, blocks: Records, order: Order) -> bool:
    """Lead some rounds, and say whether more are wanted. In any other seat, help until dismissed."""
    if seat == 0:
        return _lead(board, blocks[0], order)
    while True:
        job, given = crew.next_as_helper(board, seat, order)
        if job == crew.NO_JOB:
            return False
        _iterate(board, seat, job, blocks[0], given)
