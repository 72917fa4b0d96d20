"""The nine costs and the constraints of Ochs, section III, for one block of particles.

All is float32 and free of branches. A float64 constant here would halve the speed.
"""

from __future__ import annotations

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.baselines.ochs import particles as cost
from lcplan_ros.planning.baselines.ochs.particles import (
    COSTS,
    CURVATURE,
    INVALID,
    LENGTH,
    POINTS,
    STEP,
    Limits,
    Task,
)
from lcplan_ros.planning.problem import (
    AT_D,
    AT_S,
    BEND,
    HALF_LENGTH,
    HALF_WIDTH,
    LEFT_EDGE,
    RIGHT_EDGE,
    SPEED_LIMIT,
)
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.world import vehicle
from lcplan_ros.world.arrays import Floats32, Record
from lcplan_ros.world.corridor import SPACING
from lcplan_ros.world.single import HALF, ONE, ZERO, above, f32, larger

RATE = f32(1.0 / STEP)
CATCH_UP = f32(0.5)  # m/s of desired speed for each metre behind the reference
EDGE_ROOM = f32(0.15)  # m
ROOM, ROOM_GROWTH = f32(0.25), f32(0.03)  # m, and m more per m/s: the clearance that costs nothing
HALTING = f32(2.5)  # m/s²
STEERING = f32(1.5)  # m: turns a curvature into a heading, to weigh the two alike
SLACK = f32(0.02)  # by which a limit may be passed: rounding, and the coarser steps


@inline
def _start(block: Record, task: Task) -> None:
    first = task.reference[0]
    s, d, acceleration = first[vehicle.S], first[vehicle.D], first[vehicle.ACCELERATION]
    cos, sin = np.cos(first[vehicle.HEADING]), np.sin(first[vehicle.HEADING])
    for p in range(LANES):
        block.s[p], block.d[p], block.cos[p], block.sin[p] = s, d, cos, sin
        block.acceleration[p], block.breach[p] = acceleration, ZERO
    for term in range(len(COSTS)):
        for p in range(LANES):
            block.costs[term, p] = ZERO


@inline
def _read_road(block: Record, area: Floats32, k: int) -> None:
    """Look up the road halfway along the coming step: the only loop that gathers."""
    last = f32(len(area) - 1)
    for p in range(LANES):
        at = (block.s[p] + HALF * block.position[LENGTH, k, p]) * f32(1.0 / SPACING) + HALF
        row = area[np.uint32(larger(at if at < last else last, ZERO))]
        block.bend[p], block.right[p], block.left[p] = row[BEND], row[RIGHT_EDGE], row[LEFT_EDGE]
        block.speed_limit[p] = row[SPEED_LIMIT]


@inline
def _drive(block: Record, lever: float, k: int) -> None:
    """Advance along an arc (eq. 7), turning the heading by two small rotations in place of sin and cos."""
    for p in range(LANES):
        length = HALF * (block.position[LENGTH, k - 1, p] + block.position[LENGTH, k, p])
        curvature = HALF * (block.position[CURVATURE, k - 1, p] + block.position[CURVATURE, k, p])
        stretch = ONE / larger(ONE - block.bend[p] * block.d[p], f32(0.2))
        half = HALF * length * (curvature - block.bend[p] * stretch * block.cos[p])
        c, s = ONE - HALF * half * half, half - f32(1.0 / 6.0) * half * half * half
        cos, sin = block.cos[p] * c - block.sin[p] * s, block.sin[p] * c + block.cos[p] * s
        block.s[p] += length * cos * stretch
        block.d[p] += length * sin
        block.cos[p], block.sin[p] = cos * c - sin * s, sin * c + cos * s
        block.centre_s[p] = block.s[p] + lever * block.cos[p]
        block.centre_d[p] = block.d[p] + lever * (block.sin[p] - lever * block.bend[p])
        block.clearance[p] = f32(1e3)


@inline
def _score_motion(block: Record, limits: Limits, wanted: Floats32, k: int) -> None:
    """Velocity, acceleration, jolt and yaw rate, and the internal constraints."""
    wanted_s, wanted_speed = wanted[vehicle.S], wanted[vehicle.SPEED]
    jerk_rate = RATE * (f32(2.0) if k == 1 else ONE)  # the prefix's acceleration is half a step away
    for p in range(LANES):
        speed, curvature = block.position[LENGTH, k, p] * RATE, block.position[CURVATURE, k, p]
        acceleration = (speed - block.position[LENGTH, k - 1, p] * RATE) * RATE
        jerk = (acceleration - block.acceleration[p]) * jerk_rate
        steering_rate = (curvature - block.position[CURVATURE, k - 1, p]) * RATE
        yaw_rate, lateral_jerk = speed * (curvature - block.bend[p]), speed * speed * steering_rate
        error = speed - wanted_speed - CATCH_UP * (wanted_s - block.s[p])
        block.acceleration[p] = acceleration
        block.costs[cost.VELOCITY, p] += error * error
        block.costs[cost.ACCELERATION, p] += acceleration * acceleration
        block.costs[cost.JOLT, p] += jerk * jerk + lateral_jerk * lateral_jerk
        block.costs[cost.YAW_RATE, p] += yaw_rate * yaw_rate
        block.breach[p] += (
            above(abs(curvature), limits.curvature)
            + above(abs(steering_rate), limits.curvature_rate)
            + above(acceleration, limits.acceleration + SLACK)
            + above(-acceleration, limits.braking)
            + above(abs(jerk), limits.jerk) * STEP
            + above(abs(speed * yaw_rate), limits.lateral_acceleration)
            + above(speed, larger(block.speed_limit[p], wanted_speed) + SLACK)
            + above(-speed, SLACK)
        )


@inline
def _score_place(block: Record, limits: Limits, wanted: Floats32, stop_at: float, k: int) -> None:
    """Driving area, orientation, lateral bias and halting, and the constraints of the area and the line."""
    wanted_d, wanted_sin, wanted_curvature = (
        wanted[vehicle.D],
        np.sin(wanted[vehicle.HEADING]),
        wanted[vehicle.CURVATURE],
    )
    for p in range(LANES):
        across = limits.half_length * abs(block.sin[p]) + limits.half_width * abs(block.cos[p])
        outside = across + larger(block.right[p] - block.centre_d[p], block.centre_d[p] - block.left[p])
        to_line = stop_at - block.centre_s[p] - limits.half_length
        too_fast = above(
            block.position[LENGTH, k, p] * RATE, np.sqrt(f32(2.0) * HALTING * above(to_line, ZERO))
        )
        steering = STEERING * (block.position[CURVATURE, k, p] - wanted_curvature)
        turned, aside, crowding = block.sin[p] - wanted_sin, block.d[p] - wanted_d, above(outside, -EDGE_ROOM)
        block.costs[cost.DRIVING_AREA, p] += crowding * crowding
        block.costs[cost.ORIENTATION, p] += turned * turned + steering * steering
        block.costs[cost.LATERAL_BIAS, p] += aside * aside
        block.costs[cost.HALTING, p] += too_fast * too_fast
        block.breach[p] += above(outside, SLACK) + above(-to_line, ZERO)


@inline
def _approach(block: Record, limits: Limits, box: Floats32) -> None:
    """Lower each particle's clearance to its separation from one box (see geometry.separation)."""
    box_s, box_d, length, width = box[AT_S], box[AT_D], box[HALF_LENGTH], box[HALF_WIDTH]
    for p in range(LANES):
        ds, dd = box_s - block.centre_s[p], box_d - block.centre_d[p]
        cos, sin = abs(block.cos[p]), abs(block.sin[p])
        along_lane = abs(ds) - length - limits.half_length * cos - limits.half_width * sin
        across_lane = abs(dd) - width - limits.half_length * sin - limits.half_width * cos
        along_ego = (
            abs(ds * block.cos[p] + dd * block.sin[p]) - limits.half_length - length * cos - width * sin
        )
        across_ego = (
            abs(dd * block.cos[p] - ds * block.sin[p]) - limits.half_width - length * sin - width * cos
        )
        gap = larger(larger(along_lane, across_lane), larger(along_ego, across_ego))
        block.clearance[p] = gap if gap < block.clearance[p] else block.clearance[p]


@inline
def _score_clearance(block: Record, limits: Limits, k: int) -> None:
    for p in range(LANES):
        lack = above(ROOM + ROOM_GROWTH * RATE * block.position[LENGTH, k, p], block.clearance[p])
        block.costs[cost.CLEARANCE, p] += lack * lack
        block.breach[p] += above(limits.margin, block.clearance[p])


@kernel
def score(block: Record, task: Task) -> None:
    """Set the weighted costs, the breach and the fitness of each particle's position."""
    _start(block, task)
    for k in range(1, POINTS):
        _read_road(block, task.area, k)
        _drive(block, task.limits.rear_axle, k)
        _score_motion(block, task.limits, task.reference[k], k)
        _score_place(block, task.limits, task.reference[k], task.stop_at, k)
        for j in range(task.obstacles.shape[1]):
            _approach(block, task.limits, task.obstacles[k, j])
        _score_clearance(block, task.limits, k)
    for p in range(LANES):
        block.fitness[p] = INVALID * (ONE + block.breach[p]) if block.breach[p] > ZERO else ZERO
    for term in range(len(COSTS)):
        weight = task.weights[term] * STEP
        for p in range(LANES):
            block.costs[term, p] *= weight
            block.fitness[p] += block.costs[term, p]
