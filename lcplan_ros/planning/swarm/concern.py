"""Whether any particle of a block comes near enough to someone for a measure to be worth its time.

Aside, nothing is lost by that. Along the road there is a limit of sight, beyond which little would be.
"""

from __future__ import annotations

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.planning.swarm.followers import ASKING
from lcplan_ros.planning.swarm.leaders import EDGE_ROOM, LEVEL, PASSING_TIME, SPARE_SIDE
from lcplan_ros.planning.swarm.others import ROOMY_MOVING
from lcplan_ros.planning.swarm.task import Task
from lcplan_ros.safety.assumptions import IN_VIEW, berth_at, margin_at
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import FAR, TWO, ZERO, above, f32, larger, square, within

AHEAD, AHEAD_TIME, AHEAD_BRAKING = f32(10.0), f32(1.0), f32(1.2)  # m, s and m/s² that make a sight ahead
BEHIND, BEHIND_TIME = f32(8.0), f32(2.5)  # m and s, likewise behind
COURTEOUS = f32(2.3)  # m further aside from which a driver may brake of its own accord
USUAL_ROOM = f32(ROOMY_MOVING)


@inline
def reach_aside(block: Record, task: Task) -> None:
    """Work out how far to each side of a particle a car can be, and still bear on its costs."""
    for p in range(LANES):
        speed = block.speed[p]
        room = larger(within(PASSING_TIME * speed, ASKING, USUAL_ROOM), abs(block.swing[p]))
        body = task.body.half_length * abs(block.sin[p]) + block.half_width[p]
        block.concern[p] = body + margin_at(task.rules, speed) + SPARE_SIDE + room


@inline
def _to_close_up(closing: float) -> float:
    return square(above(closing, ZERO)) * f32(0.5 / AHEAD_BRAKING)


@inline
def is_ahead(block: Record, task: Task, other: Record, k: int, lagging: bool) -> bool:
    """Say whether some particle has it in sight ahead, or is passing it. A `lagging` one may be anywhere."""
    d, slowest, headway = other.d[k], other.speed[k] - other.slower[k], other.headway
    wide = other.half_width[k] + other.sway + above(other.roomy, USUAL_ROOM)
    wide += other.berth * berth_at(task.rules, task.pace.top)
    sighted = -FAR if lagging else other.s[k] - other.half_length - other.short[k] - AHEAD
    # What does not brake for the car counts until it is passed, and a driver until it is a follower.
    passed = TWO * task.body.half_length + block.span * task.pace.top if other.reacts == ZERO else ZERO
    passed += other.s[k] + other.half_length + LEVEL
    found = False
    for p in range(LANES):
        speed, nose = block.speed[p], block.nose[p]
        following = AHEAD_TIME * speed + headway * larger(speed, slowest)
        in_sight = nose + following + _to_close_up(speed - slowest) > sighted
        found |= in_sight & (nose < passed) & (abs(d - block.middle_d[p]) < wide + block.concern[p])
    return found


@inline
def is_behind(block: Record, task: Task, other: Record, k: int) -> bool:
    """Say whether some particle is in front of a driver, and near enough to its path to be heeded."""
    d, speed, front = other.d[k], other.speed[k], other.s[k] + other.half_length
    wide = other.half_width[k] + other.sway + other.berth * berth_at(task.rules, task.pace.top)
    wide += COURTEOUS if task.wishes.leisure > ZERO else other.gives_way * f32(IN_VIEW)
    sight = front + BEHIND + BEHIND_TIME * speed + task.body.half_length
    found = False
    for p in range(LANES):
        near = (block.nose[p] > front) & (block.s[p] < sight + _to_close_up(speed - block.speed[p]))
        found |= near & (abs(d - block.middle_d[p]) < wide + block.concern[p])
    return found


@inline
def is_in_the_way(block: Record, task: Task, other: Record, k: int) -> bool:
    """Say whether some particle has yet to steer round a blockage."""
    d, rear = other.d[k], other.s[k] - other.half_length + task.body.half_length
    wide = other.half_width[k] + task.body.half_width + task.rules.margin + EDGE_ROOM
    found = False
    for p in range(LANES):
        found |= (block.nose[p] < rear) & (abs(d - block.d[p]) < wide)
    return found
