"""Cubic paths d(s) that end straight along the lane (section III-D), and the motions that follow them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.planning.baselines.driving import keep_pace
from lcplan_ros.planning.problem import Problem
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import DT, HEADING, STEPS, D, S, advance, load, store

SETTLED = 0.1  # m from its last d at which a motion has ended its move across
SHORTEST = 4.0  # m


class Cubic(NamedTuple):
    """From the start's position and slope to a target `length` ahead at `end`, with no slope there."""

    s: float
    d: float
    slope: float
    length: float
    end: float


def target_of(motion: Floats) -> Cubic:
    """Return the cubic to the point at which a motion settles."""
    moving = np.flatnonzero(np.abs(motion[:, D] - motion[-1, D]) > SETTLED)
    s, d, heading = motion[0, [S, D, HEADING]].tolist()
    length = float(motion[moving[-1] + 1 if len(moving) else -1, S]) - s
    return Cubic(s, d, math.tan(heading), max(length, SHORTEST), float(motion[-1, D]))


def fit(motion: Floats, end: float) -> Cubic:
    """Return the cubic to d = end that is nearest to a motion's points. That leaves only its length free."""
    cubic, run = target_of(motion), motion[:, S] - motion[0, S]
    lengths = np.maximum(run, SHORTEST)[:, None]
    u = np.minimum(run / lengths, 1.0)
    paths = cubic.d + (end - cubic.d) * u * u * (3.0 - 2.0 * u) + cubic.slope * lengths * u * (1.0 - u) ** 2
    nearest = np.square(paths - motion[:, D]).sum(axis=1).argmin()
    return cubic._replace(length=float(lengths[nearest, 0]), end=end)


def follow(problem: Problem, cubic: Cubic) -> Floats:
    """Return the motion that steers along a cubic at the reference's speeds."""
    motion = np.empty((STEPS + 1, 6))
    _follow(problem.world.corridor.line, problem.world.body, problem.reference, cubic, motion)
    return motion


@inline
def _shape(cubic: Cubic, s: float) -> tuple[float, float, float]:
    """Return d, and its first and second derivatives."""
    x, length, shift = s - cubic.s, cubic.length, cubic.end - cubic.d
    if x >= length:
        return cubic.end, 0.0, 0.0
    square = (3.0 * shift / length - 2.0 * cubic.slope) / length
    cube = (cubic.slope - 2.0 * shift / length) / length**2
    d = cubic.d + x * (cubic.slope + x * (square + x * cube))
    return d, cubic.slope + x * (2.0 * square + 3.0 * x * cube), 2.0 * square + 6.0 * x * cube


@kernel
def _follow(line: Floats, body: Body, reference: Floats, cubic: Cubic, motion: Floats) -> None:
    now = load(reference, 0)
    store(motion, 0, now)
    for row in range(1, STEPS + 1):
        d, slope, _ = _shape(cubic, now.s)
        ahead, reach = now.s + now.speed * DT, 2.0 + 0.6 * now.speed
        curvature = curvature_at(line, ahead) + _shape(cubic, ahead)[2] / (1.0 + slope**2) ** 1.5
        curvature += ((d - now.d) / reach + 2.0 * (math.atan(slope) - now.heading)) / reach
        now = advance(line, now, keep_pace(reference, row, now), limit_steering(body, now, curvature))
        store(motion, row, now)
