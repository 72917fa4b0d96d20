"""Measures each particle against the road: its body's pose, and how it stands to the lanes."""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.planning.swarm.task import Task, Wishes
from lcplan_ros.safety.assumptions import stopping_distance
from lcplan_ros.safety.envelope import hardest_escape
from lcplan_ros.world.arrays import Record
from lcplan_ros.world.single import (
    FAR,
    HALF,
    ONE,
    TINY,
    TWO,
    ZERO,
    above,
    either,
    f32,
    larger,
    share,
    smaller,
    square,
    turned,
)
from lcplan_ros.world.vehicle import nose_stands_out, stands_out

ARRIVED, ARRIVING = f32(0.25), f32(0.4)  # m from a lane's centre within which the car is in it; and m more
STRAIGHT, STRAIGHTENING = f32(0.05), f32(0.08)  # rad, likewise
FAST = f32(8.0)  # m/s from which it is the speed across the lane that has to be small
PATH, CLAIMING = f32(1.0), f32(0.4)  # m from a lane's centre at which its traffic is met; and m further in
CAR = f32(0.8)  # m from a lane's centre within which the nose is in the way of any car
PULLING_OUT = f32(1.5)  # m/s²
TURNING_AWAY, COMMITTED = f32(1.8), f32(0.22)  # m/s² sideways of an escape at ease, and s before it acts
UNWINDING = f32(0.4)  # the share of the time to straighten the wheels that adds to those
EASIER = f32(1.5)  # times the hardest stop: one that is still comfortable
LOCK_SHARE = f32(0.68)  # of the full lock, that steering into a gap or round a blockage counts on
NEARER, NEARER_IF_REQUIRED = f32(0.06), f32(0.78)  # shares of a lane's gain that come with nearing it
CRAMPED = f32(5.1)  # m/s of traffic up to which a change before a dead end needs an angle
ROAD_IN_HAND = f32(4.8)  # m before a dead end, beyond those for pulling out
NO_ROAD_LEFT = f32(5.1)  # s more to wait for a gap, with none of that road left
LONGER_GAP, LONGER_GAP_LATE = f32(1.8), f32(0.99)  # s more for each m of gap needed; the share more then
RUN_SHARE = f32(0.65)  # of the run into a gap that needs a longer one
UNMATCHED = f32(0.73)  # s more for each s that it takes to match the traffic's speed


@inline
def take_pose(block: Record, task: Task) -> None:
    body = task.body
    reach = body.rear_axle + body.half_length
    for p in range(LANES):
        bend, speed = block.nose_bend[p], block.speed[p]
        cos, sin = turned(block.heading[p])
        bow = HALF * stands_out(bend, body.half_length)
        block.middle_s[p] = block.s[p] + body.rear_axle * cos
        block.middle_d[p] = block.d[p] + body.rear_axle * sin - stands_out(bend, body.rear_axle) - bow
        block.nose[p] = block.s[p] + reach * cos
        block.nose_d[p] = block.d[p] + reach * sin - nose_stands_out(body, bend)
        block.cos[p], block.sin[p] = cos, sin - bend * body.rear_axle
        block.half_width[p] = body.half_width + abs(bow)

        escape = hardest_escape(task.actuators, speed, block.acceleration[p])
        stopping = f32(stopping_distance(escape))
        block.stopping[p], block.wait[p] = stopping, f32(escape.wait)
        slope = sin + reach * block.turn[p]
        turning_away = COMMITTED + f32(task.actuators.steer_lag) + abs(slope) * speed / (TWO * TURNING_AWAY)
        turning_away += (
            UNWINDING * above(math.copysign(ONE, slope) * block.turn[p], ZERO) / body.max_curvature_rate
        )
        block.swing[p] = slope * smaller(EASIER * stopping, speed * turning_away)


@inline
def _astray(offset: float, heading: float, allowed: float) -> float:
    """Return 0 for a car that has arrived in a lane, and 1 for one that has not."""
    return share(above(abs(offset), allowed) / ARRIVING + above(abs(heading), STRAIGHT) / STRAIGHTENING)


@inline
def _outside(block: Record, p: int, wishes: Wishes, offset: float, nearer: float) -> float:
    """Between two lanes, a second costs what it does in the dearer one."""
    leftward = offset > ZERO
    spacing = either(leftward, block.to_left[p], block.to_right[p])
    beside = either(leftward, wishes.left, wishes.right)
    there, unsettled = abs(offset) - spacing, ONE - wishes.settled
    allowed = ARRIVED + wishes.settled * above(block.slack[p], ARRIVED)
    heading = block.heading[p] * larger(ONE, block.speed[p] / FAST)
    gone = _astray(offset, unsettled * heading, allowed)
    to_come = (ONE - nearer) * _astray(there, heading, ARRIVED) + nearer * share(abs(there) / spacing)
    return wishes.own + gone * above(beside, wishes.own) - (ONE - to_come) * above(wishes.own, beside)


@inline
def goal_centre(block: Record, p: int, wishes: Wishes) -> float:
    return block.centre[p] + wishes.goal * either(wishes.goal > ZERO, block.to_left[p], block.to_right[p])


@inline
def _gap_needed(block: Record, p: int, task: Task, aside: float) -> float:
    """Return the length of gap that it takes to get plainly into the next lane's traffic from this pose.

    That is the run to get there at full lock, and the flank that then lies within the margin.
    """
    body, goal, lock = task.body, task.wishes.goal, LOCK_SHARE * task.body.max_curvature
    sin, apart = goal * block.sin[p], abs(goal_centre(block, p, task.wishes) - block.middle_d[p])
    nose = _run(above(aside, CAR), sin + (body.rear_axle + body.half_length) * lock, lock)
    run = larger(nose, _run(above(apart, task.rules.plain_offset), sin + body.rear_axle * lock, lock))
    return RUN_SHARE * run + smaller(
        task.rules.margin / larger(sin + lock * run, TINY), TWO * body.half_length
    )


@inline
def _run(across: float, slope: float, lock: float) -> float:
    return (math.sqrt(square(slope) + TWO * lock * across) - slope) / lock


@inline
def place_in_lanes(block: Record, task: Task) -> None:
    wishes = task.wishes
    reserve = ROAD_IN_HAND + wishes.flow * wishes.flow / (TWO * PULLING_OUT)
    cramped = share(TWO - wishes.flow / CRAMPED) if wishes.dead_end < FAR else ZERO
    nearer = NEARER + NEARER_IF_REQUIRED * wishes.required * (ONE - cramped)
    for p in range(LANES):
        offset = block.d[p] + task.body.rear_axle * block.sin[p] - block.centre[p]
        spacing = either(offset > ZERO, block.to_left[p], block.to_right[p])
        block.offset[p] = smaller(abs(offset), abs(abs(offset) - spacing))
        barred = either(offset > ZERO, block.left_line[p], -block.right_line[p]) < FAR
        block.outside[p] = _outside(block, p, wishes, offset, ZERO if barred else nearer)
        aside = abs(goal_centre(block, p, wishes) - block.nose_d[p]) - task.body.half_width
        block.claimed[p] = share((PATH - aside) / CLAIMING)

        short = share(ONE - (wishes.dead_end - block.nose[p]) / reserve)
        unmatched = abs(block.speed[p] - wishes.flow) / PULLING_OUT
        unready = cramped * _gap_needed(block, p, task, aside) * (ONE + LONGER_GAP_LATE * short)
        block.prospect[p] = wishes.required * (
            NO_ROAD_LEFT * short + LONGER_GAP * unready + UNMATCHED * unmatched
        )
