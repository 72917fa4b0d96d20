"""The optimal control problem: its data, and the dynamics with their Jacobian.

The state is vehicle.State. The controls are jerk and the rate of curvature, one order above Liu's,
so that a plan joins the last without a step in acceleration or steering.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.cilqr.backward import CURVATURE_RATE, JERK, SIZE, STATES
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.vehicle import ACCELERATION, CURVATURE, DT, HEADING, SPEED, D, S

BEND, RIGHT, LEFT, FASTEST, FARTHEST = range(5)  # columns of Task.road
CENTRE_S, CENTRE_D, LONG_AXIS, SHORT_AXIS = range(4)  # columns of Task.ellipses


class Task(NamedTuple):
    desired: Floats  # (steps + 1, SIZE): the desired path, as knots
    weights: Floats  # (steps + 1, SIZE): of the squared distance from it
    lowest: Floats  # (SIZE,): limits on a knot, infinite where there is none
    highest: Floats
    road: Floats  # (steps + 1, 5): the road where the desired path is at each step
    ellipses: Floats  # (steps + 1, obstacles, 4), grown by the radius of the ego's circles
    circles: Floats  # m ahead of the rear axle
    radius: float


@inline
def step(knot: Floats, bend: float, after: Floats) -> None:
    """vehicle.advance, smooth: without its stop at zero speed, and for a given bend."""
    length = DT * (knot[SPEED] + 0.5 * DT * (knot[ACCELERATION] + 0.5 * DT * knot[JERK]))
    stretch = 1.0 / (1.0 - bend * knot[D])
    turning = knot[CURVATURE] + 0.5 * DT * knot[CURVATURE_RATE] - bend * stretch * math.cos(knot[HEADING])
    chord = knot[HEADING] + 0.5 * length * turning
    after[S] = knot[S] + length * math.cos(chord) * stretch
    after[D] = knot[D] + length * math.sin(chord)
    after[HEADING] = knot[HEADING] + length * turning
    after[SPEED] = knot[SPEED] + DT * (knot[ACCELERATION] + 0.5 * DT * knot[JERK])
    after[ACCELERATION] = knot[ACCELERATION] + DT * knot[JERK]
    after[CURVATURE] = knot[CURVATURE] + DT * knot[CURVATURE_RATE]


@inline
def linearise(knot: Floats, bend: float, jacobian: Floats) -> None:
    """Write the derivative of `step` with respect to the knot."""
    length = DT * (knot[SPEED] + 0.5 * DT * (knot[ACCELERATION] + 0.5 * DT * knot[JERK]))
    stretch, cos, sin = 1.0 / (1.0 - bend * knot[D]), math.cos(knot[HEADING]), math.sin(knot[HEADING])
    turning = knot[CURVATURE] + 0.5 * DT * knot[CURVATURE_RATE] - bend * stretch * cos
    chord = knot[HEADING] + 0.5 * length * turning
    forward, sideways = math.cos(chord), math.sin(chord)
    of_length = (0.0, 0.0, 0.0, DT, 0.5 * DT**2, 0.0, 0.25 * DT**3, 0.0)
    of_turning = (0.0, -((bend * stretch) ** 2) * cos, bend * stretch * sin, 0.0, 0.0, 1.0, 0.0, 0.5 * DT)
    for j in range(SIZE):
        of_turn = of_length[j] * turning + length * of_turning[j]
        of_chord = 0.5 * of_turn + (1.0 if j == HEADING else 0.0)
        jacobian[S, j] = stretch * (of_length[j] * forward - length * sideways * of_chord)
        jacobian[D, j] = of_length[j] * sideways + length * forward * of_chord
        jacobian[HEADING, j] = of_turn
        jacobian[SPEED, j] = jacobian[ACCELERATION, j] = jacobian[CURVATURE, j] = 0.0
    for i in range(STATES):
        jacobian[i, i] += 1.0
    jacobian[S, D] += length * forward * bend * stretch**2
    jacobian[SPEED, ACCELERATION], jacobian[SPEED, JERK] = DT, 0.5 * DT**2
    jacobian[ACCELERATION, JERK] = jacobian[CURVATURE, CURVATURE_RATE] = DT
