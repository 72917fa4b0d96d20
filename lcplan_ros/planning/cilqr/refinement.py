"""CILQR on the search's own costs: it frees the winning particle from its few knots.

The stages are the points at which a particle is scored, and the controls are corrections to its jerk and
its rate of turn. The lanes of a block do the work of many evaluations at once: first the finite differences
about each point, and then all the step lengths of the line search. The costs' steep sides are the barriers.
"""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.cilqr.backward import CURVATURE_RATE, JERK, SIZE, STAGE, STATES, VALUE, backward
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.planning.swarm.block import LANES, POINTS, ROWS, SPANS, STRIDES
from lcplan_ros.planning.swarm.driving import SPEED_LAG, put, state_of
from lcplan_ros.planning.swarm.score import COUNT, begin, finish, measure, weigh
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.world.arrays import Floats, Floats32, Record, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.single import ONE, TWO, ZERO, f32, larger, smaller, square, within
from lcplan_ros.world.steering import LOCK, limit_steering, turn_limits
from lcplan_ros.world.vehicle import (
    ACCELERATION,
    CURVATURE,
    HEADING,
    SPEED,
    STEP,
    D,
    S,
    State,
    advance,
    advance_along,
    load,
    store,
    stretch_at,
)

# of a cost between two differences: a share of its slope, and per s
LEAST_BEND, DAMPING = f32(0.1), f32(0.0001)
DIFFERENCES = f32(0.12), f32(0.05), f32(0.12), f32(0.15), f32(0.15), f32(0.3)  # m, m, m/s, m/s, m/s², m/s³
SLOW = f32(7.0)  # added to the speed where they depend on it
SETTLED = f32(0.015)  # s that an iteration must gain for another to follow
# In its first rows, a change of lane keeps this share of the particle's steering. A later and brisker one
# is often a little cheaper, and since each cycle starts from the particle again, it would never begin.
DECIDED, KEPT = 3, f32(0.6)

# Each lane of the line search takes one share of the step along the road, and one of that across it.
_SHARES = (0.0, 1.0, 0.55, 0.3, 0.12, 0.04)
ALONG, ACROSS = np.array([(a, b) for a in _SHARES for b in _SHARES][:LANES], np.float32).T.copy()

WORK = np.dtype(
    [
        ("plan", np.float32, (ROWS + 1, 2)),  # acceleration and turn
        ("decided", np.float32, (DECIDED,)),  # by how much the particle's turn changes in its first rows
        ("knots", np.float32, (POINTS + 1, SIZE)),  # its start and points, with the controls that led there
        ("tried", np.float32, (ROWS + 1, 2, LANES)),
        ("reached", np.float32, (POINTS + 1, SIZE, LANES)),
        ("correction", np.float32, (2, LANES)),
    ]
)


@inline
def _note(block: Record, work: Record, k: int) -> None:
    at = work.reached
    for p in range(block.width):
        at[k, S, p], at[k, D, p], at[k, HEADING, p] = block.s[p], block.d[p], block.heading[p]
        at[k, SPEED, p], at[k, ACCELERATION, p], at[k, CURVATURE, p] = (
            block.speed[p],
            block.acceleration[p],
            block.turn[p],
        )
        at[k, JERK, p], at[k, CURVATURE_RATE, p] = block.jerk[p], block.turn_rate[p]


@inline
def _correct(block: Record, work: Record, stage: Record, k: int) -> None:
    """Work out each lane's corrections by the stage's feedback law."""
    for u, shares in enumerate((ALONG, ACROSS)):
        step = f32(stage.step[u])
        for p in range(block.width):
            work.correction[u, p] = shares[p] * step
        for i in range(STATES):
            gain, planned = f32(stage.gain[u, i]), work.knots[k, i]
            for p in range(block.width):
                work.correction[u, p] += gain * (work.reached[k, i, p] - planned)


@inline
def _drive_row(block: Record, task: Task, work: Record, row: int) -> None:
    """Follow the plan's changes with the corrections, within the limits that the plan itself keeps."""
    pace, body, planned = task.pace, task.body, work.plan[row + 1, 0]
    change, swing = planned - work.plan[row, 0], work.plan[row + 1, 1] - work.plan[row, 1]
    most, rate = turn_limits(body, task.agility, block.speed[0])
    jerk, wheel = larger(STEP * pace.jerk, abs(change)), larger(STEP * rate, abs(swing))
    lock = larger(smaller(most, LOCK * body.max_curvature - abs(block.bend[0])), abs(work.plan[row + 1, 1]))
    kept = KEPT * work.decided[row] if row < DECIDED else ZERO
    right, left = kept if kept > ZERO else -wheel, kept if kept < ZERO else wheel
    for p in range(block.width):
        now = state_of(block, p)
        acceleration = now.acceleration + within(change + STEP * work.correction[0, p], -jerk, jerk)
        room = (smaller(pace.top, block.safe_speed[p]) - now.speed) / SPEED_LAG
        hardest = larger(smaller(pace.acceleration, room), larger(planned, now.acceleration - jerk))
        acceleration = within(acceleration, -pace.braking, hardest)
        turn = within(now.curvature + within(swing + STEP * work.correction[1, p], right, left), -lock, lock)
        put(block, p, advance_along(block.bend[p], now, acceleration, turn))
        work.tried[row + 1, 0, p], work.tried[row + 1, 1, p] = block.acceleration[p], turn


@inline
def _forward(block: Record, task: Task, work: Record, stages: Records) -> int:
    """Try every step length, take the cheapest as the plan, and return its lane."""
    begin(block, task)
    _note(block, work, 0)
    row = 0
    for k in range(POINTS):
        _correct(block, work, stages[k], k)
        for _ in range(STRIDES[k]):
            _drive_row(block, task, work, row)
            row += 1
        for p in range(block.width):
            block.jerk[p] = (block.acceleration[p] - work.reached[k, ACCELERATION, p]) / SPANS[k]
            block.turn_rate[p] = (block.turn[p] - work.reached[k, CURVATURE, p]) / SPANS[k]
        _note(block, work, k + 1)
        measure(block, task, k)
    finish(block, task)
    best = 0
    for p in range(LANES):
        best = p if block.fitness[p] < block.fitness[best] else best
    for row in range(1, ROWS + 1):
        work.plan[row, 0], work.plan[row, 1] = work.tried[row, 0, best], work.tried[row, 1, best]
    for k in range(POINTS + 1):
        for i in range(SIZE):
            work.knots[k, i] = work.reached[k, i, best]
    return best


@inline
def _differences(speed: float) -> tuple[float, float, float, float, float, float, float, float]:
    """Return the step of each finite difference: wide enough to feel a barrier a little before it."""
    along, across, swing, pace, push, jerk = DIFFERENCES
    turn, heading = push / (SLOW + square(speed)), swing / (SLOW + speed)
    return along * (ONE + speed / SLOW), across, heading, pace, push, turn, jerk, turn


@inline
def _share_memory(block: Record, task: Task) -> None:
    """Give every lane the past of the first, which holds the plan itself."""
    for j in range(len(task.others)):
        for m in range(block.followers.shape[1] if block.engaged[j] else 0):
            value = block.followers[j, m, 0]
            for p in range(LANES):
                block.followers[j, m, p] = value
    past = (
        block.impact[0],
        block.exposed[0],
        block.first_limit[0],
        block.risk[0],
        block.fallback[0],
        block.spent[0],
        block.cornered[0],
        block.scraped[0],
        block.imposed[0],
    )
    for p in range(LANES):
        block.impact[p], block.exposed[p], block.first_limit[p], block.risk[p] = past[:4]
        block.fallback[p], block.spent[p], block.cornered[p], block.scraped[p], block.imposed[p] = past[4:]


@inline
def _linearise(before: Floats, after: Floats, span: float, jacobian: Floats) -> None:
    """The vehicle model over one stage, to first order."""
    length, heading = 0.5 * span * (before[SPEED] + after[SPEED]), 0.5 * (before[HEADING] + after[HEADING])
    moving = 1.0 if after[SPEED] > 0.0 else 0.0
    of_length = (span * moving, span**2 / 2.0 * moving, span**3 / 6.0 * moving)
    for i in range(STATES):
        for j in range(SIZE):
            jacobian[i, j] = 1.0 if i == j else 0.0
    for j, gained in zip((SPEED, ACCELERATION, JERK), of_length):  # noqa: B905 (a kernel)
        jacobian[S, j], jacobian[D, j] = gained, gained * heading
        jacobian[HEADING, j] = gained * 0.5 * (before[CURVATURE] + after[CURVATURE])
    jacobian[S, HEADING] = -length * heading
    jacobian[D, HEADING], jacobian[D, CURVATURE] = length, length**2 / 2.0
    jacobian[D, CURVATURE_RATE] = length**2 * span / 6.0
    jacobian[HEADING, CURVATURE], jacobian[HEADING, CURVATURE_RATE] = length, length * span / 2.0
    jacobian[SPEED, ACCELERATION], jacobian[SPEED, JERK] = span * moving, span**2 / 2.0 * moving
    jacobian[ACCELERATION, JERK] = jacobian[CURVATURE, CURVATURE_RATE] = span


@inline
def _clear(stages: Records) -> None:
    """Forget the last feedback laws, so that the next pass drives the plan as it is."""
    for stage in stages:
        for u in range(SIZE - STATES):
            stage.step[u] = 0.0
            for i in range(STATES):
                stage.gain[u, i] = 0.0


@inline
def _expand(block: Record, task: Task, work: Record, stages: Records) -> None:
    """Make each stage linear and quadratic about the plan. Lanes 2i + 1 and 2i + 2 differ in column i."""
    begin(block, task)
    for k in range(POINTS):
        knot, steps = work.knots[k + 1], _differences(work.knots[k + 1, SPEED])
        at = work.reached[0]
        for i in range(SIZE):
            value = knot[i]
            for p in range(LANES):
                at[i, p] = value
            at[i, 2 * i + 1], at[i, 2 * i + 2] = value + steps[i], value - steps[i]
        for p in range(LANES):
            put(block, p, State(at[0, p], at[1, p], at[2, p], larger(at[3, p], ZERO), at[4, p], at[5, p]))
            block.jerk[p], block.turn_rate[p] = at[JERK, p], at[CURVATURE_RATE, p]
        for term in range(COUNT):
            for p in range(LANES):
                block.costs[term, p] = ZERO
        measure(block, task, k)
        if k == POINTS - 1:
            finish(block, task)
        else:
            weigh(block, task)
        for i in range(SIZE):
            stage, here = stages[k + 1] if i < STATES else stages[k], block.fitness[0]
            more, less = block.fitness[2 * i + 1], block.fitness[2 * i + 2]
            stage.gradient[i] = (more - less) / (TWO * steps[i])
            bend = larger(more + less - TWO * here, LEAST_BEND * abs(more - less))
            stage.hessian[i, i] = (bend + DAMPING * SPANS[k]) / square(steps[i])
        _linearise(work.knots[k], knot, SPANS[k], stages[k].jacobian)
        _share_memory(block, task)


@kernel
def _refine(
    blocks: Records, task: Task, works: Records, stages: Records, values: Records, count: int
) -> tuple[int, int]:
    block, work = blocks[0], works[0]
    _clear(stages)
    best, done = _forward(block, task, work, stages), 0
    for _ in range(count):
        _expand(block, task, work, stages)
        backward(stages, values[0], 0.0)
        best = _forward(block, task, work, stages)
        if best == 0:
            break
        done += 1
        if block.fitness[0] - block.fitness[best] < SETTLED:
            break
    return best, done


@kernel
def _start(line: Floats, task: Task, motion: Floats, changing: bool, works: Records) -> None:
    plan = works[0].plan
    for row in range(ROWS + 1):
        bend = curvature_at(line, motion[row, S])
        plan[row, 0] = motion[row, ACCELERATION]
        plan[row, 1] = motion[row, CURVATURE] - bend * stretch_at(bend, motion[row, D])
    plan[0, 1] = task.start.curvature
    for row in range(DECIDED):
        works[0].decided[row] = plan[row + 1, 1] - plan[row, 1] if changing else 0.0


@kernel
def _apply(line: Floats, body: Body, motion: Floats, changes: Floats32, refined: Floats) -> None:
    """Drive a motion again in float64, with changes to its acceleration and its turn."""
    now = load(motion, 0)
    store(refined, 0, now)
    for row in range(1, ROWS + 1):
        planned = load(motion, row)
        bend, planned_bend = curvature_at(line, now.s + STEP * now.speed), curvature_at(line, planned.s)
        along = bend * stretch_at(bend, now.d) - planned_bend * stretch_at(planned_bend, planned.d)
        curvature = limit_steering(body, now, planned.curvature + along + changes[row, 1])
        now = advance(line, now, planned.acceleration + changes[row, 0], curvature)
        store(refined, row, now)


class Refinement:
    def __init__(self) -> None:
        self._work, self._stages, self._values = (
            np.zeros(1, WORK),
            np.zeros(POINTS + 1, STAGE),
            np.zeros(1, VALUE),
        )

    def refine(
        self, blocks: Records, task: Task, world: Surroundings, motion: Floats, count: int, changing: bool
    ) -> tuple[Floats, int]:
        """Return a cheaper motion, or else the same one; and the block's lane that has its costs."""
        line, plan = world.corridor.line, self._work["plan"][0]
        _start(line, task, motion, changing, self._work)
        before = plan.copy()
        lane, done = _refine(blocks, task, self._work, self._stages, self._values, count)
        if not done:
            return motion, lane
        refined = np.empty_like(motion)
        _apply(line, world.body, motion, plan - before, refined)
        return refined, lane
