"""Works out the arrays of a Problem: the area that it may use, and the obstacles near its reference."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.problem import (
    AT_D,
    AT_S,
    BEND,
    GONE,
    HALF_LENGTH,
    HALF_WIDTH,
    LEFT_EDGE,
    MAX_OBSTACLES,
    RIGHT_EDGE,
    SPEED_LIMIT,
)
from lcplan_ros.planning.surroundings import Surroundings, other_at
from lcplan_ros.world.arrays import Floats, Floats32, Ints
from lcplan_ros.world.corridor import CURVATURE, station
from lcplan_ros.world.geometry import bounds, footprint, separation, side_gap
from lcplan_ros.world.scene import FUTURE, SIGMA_D, SIGMA_S, TICK
from lcplan_ros.world.vehicle import DT, SPEED, STEPS, S, load

NEARBY = 6.0  # m from the reference, beyond which an obstacle is left out (Liu's neighbour filter)
LATER = 0.02  # m further that an obstacle counts as, for each row until it is met
RETURN, RETURN_TIME = 8.0, 2.0  # m and s within which an ego that hangs over the area's edge gets back
SLIP = 0.02  # m further that it may hang over meanwhile
BEHIND = 1.0  # m by which a driver's bumper must be behind the nose to brake for it
DOUBT = 0.3  # the share of a forecast's standard deviation by which its box grows
MOST_ALONG, ALONG_TIME = 0.3, 0.05  # m and s of the ego's travel: the most that it grows along the road
MOST_ACROSS, ACROSS_TIME = 0.05, 0.01  # and across


def area_for(world: Surroundings, lane: int, reference: Floats) -> Floats32:
    area = np.empty((len(world.corridor.line), 4), np.float32)
    _fill_area(world, lane, reference, area)
    return area


def nearby(world: Surroundings, traffic: Floats32, reference: Floats, t: float) -> Ints:
    """Return the tracks that come nearest to a reference which starts t seconds after the scene."""
    distances = np.empty(len(world.tracks))
    _closest_approach(world, traffic, reference, t, distances)
    order = distances.argsort(kind="stable")[:MAX_OBSTACLES]
    return order[distances[order] < NEARBY]


def obstacles_for(
    world: Surroundings, traffic: Floats32, tracks: Ints, reference: Floats, t: float
) -> Floats:
    obstacles = np.empty((len(tracks), STEPS + 1, 4))
    _fill_obstacles(world, traffic, tracks, reference, t, obstacles)
    return obstacles


@kernel
def _fill_area(world: Surroundings, lane: int, reference: Floats, area: Floats32) -> None:
    """The target lane and those that the ego is in now; wider if the ego hangs over their edge."""
    corridor = world.corridor
    ego = bounds(footprint(corridor.line, world.body, load(reference, 0)))
    here = station(len(area), reference[0, S])
    first = last = lane
    for other in range(len(corridor.centre)):
        centre, half = corridor.centre[other, here], 0.5 * corridor.width[other, here]
        if half > 0.0 and ego.left > centre - half and ego.right < centre + half:
            first, last = min(first, other), max(last, other)
    for i in range(len(area)):
        right, left = math.inf, -math.inf
        for other in range(first, last + 1):
            half = 0.5 * corridor.width[other, i]
            if half > 0.0:
                right, left = (
                    min(right, corridor.centre[other, i] - half),
                    max(left, corridor.centre[other, i] + half),
                )
        if right > left:
            right = left = corridor.centre[lane, i]
        if abs(i - here) < RETURN + RETURN_TIME * reference[0, SPEED]:
            right, left = min(right, ego.right - SLIP), max(left, ego.left + SLIP)
        area[i, BEND], area[i, SPEED_LIMIT] = corridor.line[i, CURVATURE], min(corridor.speed_limit[i], 1e3)
        area[i, RIGHT_EDGE], area[i, LEFT_EDGE] = right, left


@inline
def _left_to_the_guard(
    world: Surroundings, traffic: Floats32, i: int, reference: Floats, k: int, t: float
) -> bool:
    """A driver that has the ego in its path brakes for it, whatever the predictor thinks."""
    ego = bounds(footprint(world.corridor.line, world.body, load(reference, k)))
    box = other_at(world.tracks, traffic, i, t + k * DT).box
    return side_gap(ego, box) < 0.0 and box.front < ego.front - BEHIND and world.tracks[i].standing < math.inf


@kernel
def _closest_approach(
    world: Surroundings, traffic: Floats32, reference: Floats, t: float, distances: Floats
) -> None:
    for i in range(len(distances)):
        distances[i] = math.inf
    for k in range(0, STEPS + 1, 4):
        shape = footprint(world.corridor.line, world.body, load(reference, k))
        for i in range(len(distances)):
            gap = separation(shape, other_at(world.tracks, traffic, i, t + k * DT).box)
            distances[i] = min(distances[i], gap + LATER * k)


@kernel
def _fill_obstacles(
    world: Surroundings, traffic: Floats32, tracks: Ints, reference: Floats, t: float, obstacles: Floats
) -> None:
    for j in range(len(tracks)):
        i, gone = tracks[j], False
        for k in range(STEPS + 1):
            gone = gone or (k % 2 == 0 and _left_to_the_guard(world, traffic, i, reference, k, t))
            box, row = other_at(world.tracks, traffic, i, t + k * DT).box, obstacles[j, k]
            spread = traffic[i, min(int((t + k * DT) / TICK), FUTURE - 1)]
            row[AT_S], row[AT_D] = (
                0.5 * (box.rear + box.front),
                GONE if gone else 0.5 * (box.right + box.left),
            )
            # The plan is made anew long before the far future comes, so its doubt counts only so far.
            row[HALF_LENGTH] = world.tracks[i].half_length + min(
                DOUBT * spread[SIGMA_S], MOST_ALONG + ALONG_TIME * reference[k, SPEED]
            )
            row[HALF_WIDTH] = world.tracks[i].half_width + min(
                DOUBT * spread[SIGMA_D], MOST_ACROSS + ACROSS_TIME * reference[k, SPEED]
            )
