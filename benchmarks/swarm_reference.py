"""The swarm in plain scalar numba, one particle at a time: the yardstick for speed and for correctness.

It shares no code with the product's kernels. It works in float64, with real sines and cosines.
"""

import math

import numba
import numpy as np

STEP = 0.2  # s
INVALID = 1e3


@numba.njit(cache=True)
def separation(s, d, heading, half_length, half_width, box):
    ds, dd, cos, sin = box[0] - s, box[1] - d, math.cos(heading), math.sin(heading)
    return max(
        abs(ds) - box[2] - half_length * abs(cos) - half_width * abs(sin),
        abs(dd) - box[3] - half_length * abs(sin) - half_width * abs(cos),
        abs(ds * cos + dd * sin) - half_length - box[2] * abs(cos) - box[3] * abs(sin),
        abs(dd * cos - ds * sin) - half_width - box[2] * abs(sin) - box[3] * abs(cos),
    )


@numba.njit(cache=True)
def fitness(controls, task, costs):
    """Return one particle's fitness, and write its nine weighted costs."""
    limits, breach = task.limits, 0.0
    s, d, heading, _, acceleration, _ = task.reference[0].astype(np.float64)
    costs[:] = 0.0
    for k in range(1, controls.shape[1]):
        wanted_s, wanted_d, wanted_heading, wanted_speed, _, wanted_curvature = task.reference[k]
        speed, curvature = controls[0, k] / STEP, controls[1, k]
        bend, right, left, speed_limit = task.area[
            min(max(int(s + controls[0, k] / 2 + 0.5), 0), len(task.area) - 1)
        ]
        length, stretch = (controls[0, k - 1] + controls[0, k]) / 2, 1.0 / max(1.0 - bend * d, 0.2)
        turn = length * ((controls[1, k - 1] + curvature) / 2 - bend * stretch * math.cos(heading))
        s += length * math.cos(heading + turn / 2) * stretch
        d += length * math.sin(heading + turn / 2)
        heading += turn
        cos, sin = math.cos(heading), math.sin(heading)
        centre_s, centre_d = (
            s + limits.rear_axle * cos,
            d + limits.rear_axle * (sin - limits.rear_axle * bend),
        )

        before, acceleration = acceleration, (speed - controls[0, k - 1] / STEP) / STEP
        jerk = (acceleration - before) / (STEP / 2 if k == 1 else STEP)
        steering_rate, yaw_rate = (curvature - controls[1, k - 1]) / STEP, speed * (curvature - bend)
        outside = (
            limits.half_length * abs(sin)
            + limits.half_width * abs(cos)
            + max(right - centre_d, centre_d - left)
        )
        to_line = task.stop_at - centre_s - limits.half_length
        clearance = 1e3
        for box in task.obstacles[k]:
            clearance = min(
                clearance, separation(centre_s, centre_d, heading, limits.half_length, limits.half_width, box)
            )

        costs[0] += (speed - wanted_speed - 0.5 * (wanted_s - s)) ** 2
        costs[1] += acceleration**2
        costs[2] += jerk**2 + (speed**2 * steering_rate) ** 2
        costs[3] += max(outside + 0.15, 0.0) ** 2
        costs[4] += (sin - math.sin(wanted_heading)) ** 2 + (1.5 * (curvature - wanted_curvature)) ** 2
        costs[5] += yaw_rate**2
        costs[6] += max(speed - math.sqrt(5.0 * max(to_line, 0.0)), 0.0) ** 2
        costs[7] += max(0.25 + 0.03 * speed - clearance, 0.0) ** 2
        costs[8] += (d - wanted_d) ** 2
        for excess in (
            abs(curvature) - limits.curvature,
            abs(steering_rate) - limits.curvature_rate,
            acceleration - limits.acceleration - 0.02,
            -acceleration - limits.braking,
            (abs(jerk) - limits.jerk) * STEP,
            abs(speed * yaw_rate) - limits.lateral_acceleration,
            speed - max(speed_limit, wanted_speed) - 0.02,
            -speed - 0.02,
            outside - 0.02,
            -to_line,
            limits.margin - clearance,
        ):
            breach += max(excess, 0.0)
    total = INVALID * (1.0 + breach) if breach > 0.0 else 0.0
    for term in range(9):
        costs[term] *= task.weights[term] * STEP
        total += costs[term]
    return total


@numba.njit(cache=True)
def search(position, task, motion, iterations, random):
    """Move (particles, 2, points) controls for some iterations, and return the best fitness."""
    velocity, best, costs = np.zeros_like(position), position.copy(), np.zeros(9)
    best_fitness = np.full(len(position), np.inf)
    for _ in range(iterations):
        for p in range(len(position)):
            value = fitness(position[p], task, costs)
            if value < best_fitness[p]:
                best_fitness[p], best[p] = value, position[p]
        leader = best[best_fitness.argmin()]
        for p in range(len(position)):
            for c in range(2):
                own, shared = motion.own_pull * random.random(), motion.swarm_pull * random.random()
                for k in range(1, position.shape[2]):
                    here = position[p, c, k]
                    pull = own * (best[p, c, k] - here) + shared * (leader[c, k] - here)
                    velocity[p, c, k] = motion.inertia * velocity[p, c, k] + pull
                    position[p, c, k] += velocity[p, c, k]
    return best_fitness.min()
