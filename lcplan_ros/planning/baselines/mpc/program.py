"""The nonlinear program (eq. 25), in the lane frame.

Rectangles keep their exact shape: by duality, two are d apart if some unit normal separates them
by d, which is smooth in the pose (eq. 23). Variables and parameters have a column for each knot.
"""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from lcplan_ros.world.body import Body
from lcplan_ros.world.vehicle import ACCELERATION, CURVATURE, DT, HEADING, SPEED, STEPS, D, S

KNOTS = np.array([0, 2, 4, 6, 9, 12, 16, 20, 25, 30, 36, 42, STEPS])  # rows of a motion
SPANS = DT * np.diff(KNOTS)
SLOTS = 3  # the obstacles nearest to each knot are its constraints

# Rows of the variables. A slot's duals weigh the ego's four sides, then the obstacle's.
STATE, SLACK, DUALS, VARIABLES = slice(0, 6), 6, slice(7, None), 7 + 8 * SLOTS
# Rows of the parameters. A slot's box is its s, d, half length and half width.
WANTED, BEND, RIGHT, LEFT, BOXES, PARAMETERS = slice(0, 6), 6, 7, 8, slice(9, None), 9 + 4 * SLOTS
# Rows of the constraints. A slot has its distance, two rows of balance and the normal's length.
MODEL, JERK, STEERING_RATE, ON_ROAD = slice(0, 4), 4, 5, slice(6, 10)
DISTANCES, CONSTRAINTS = slice(10, None, 4), 10 + 4 * SLOTS

TRACKING = np.array([1.0, 10.0, 20.0, 1.0])  # Table I: s, d, heading, speed
EFFORT = CHANGE = 0.1  # Table I: acceleration and steering angle, and their change in a DT
BREACH = 2e3  # for each metre that an obstacle or the road's edge is too near, for a DT
COSTS = ("tracking", "effort", "change", "breach")


def formulate(body: Body) -> tuple[dict[str, Any], ca.Function]:
    """Return the program as nlpsol takes it, and a function of its x and p that gives the COSTS."""
    x, p = ca.SX.sym("x", VARIABLES, len(SPANS)), ca.SX.sym("p", PARAMETERS, len(KNOTS))
    states = ca.horzcat(p[WANTED, 0], x[STATE, :])
    constraints, costs = [], ca.SX.zeros(len(COSTS))
    for k, dt in enumerate(SPANS):
        before, after, given, slack = states[:, k], states[:, k + 1], p[:, k + 1], x[SLACK, k]
        constraints += [
            after[: SPEED + 1] - advance_over(before, after, 0.5 * (p[BEND, k] + given[BEND]), dt),
            (after - before)[ACCELERATION:] / dt,
            _room(body, after, given) + slack,
        ]
        for duals, box in zip(ca.vertsplit(x[DUALS, k], 8), ca.vertsplit(given[BOXES], 4), strict=True):
            constraints.append(_separation(body, after, box, duals, slack))
        costs += dt / DT * _costs(body, before, after, given[WANTED], slack, dt)
    program = {"x": ca.vec(x), "p": ca.vec(p), "f": ca.sum1(costs), "g": ca.vertcat(*constraints)}
    return program, ca.Function("costs", [program["x"], program["p"]], [costs])


def advance_over(before: ca.SX, after: ca.SX, bend: ca.SX, dt: float) -> ca.SX:
    """The shared vehicle model over a span in which acceleration and curvature ramp."""
    speed = before[SPEED] + 0.5 * dt * (before[ACCELERATION] + after[ACCELERATION])
    length = dt * before[SPEED] + dt**2 * (2.0 * before[ACCELERATION] + after[ACCELERATION]) / 6.0
    stretch = 1.0 / (1.0 - bend * before[D])
    road = bend * stretch * ca.cos(before[HEADING])
    turn = length * (0.5 * (before[CURVATURE] + after[CURVATURE]) - road)
    chord = before[HEADING] + length * ((2.0 * before[CURVATURE] + after[CURVATURE]) / 6.0 - 0.5 * road)
    s, d = before[S] + length * ca.cos(chord) * stretch, before[D] + length * ca.sin(chord)
    return ca.vertcat(s, d, before[HEADING] + turn, speed)


def _room(body: Body, state: ca.SX, given: ca.SX) -> ca.SX:
    """Return how far each corner is inside the driving area."""
    ends = ca.DM([body.rear_axle - body.half_length, body.rear_axle + body.half_length])
    middle, half = state[D] + ends * ca.sin(state[HEADING]), body.half_width * ca.cos(state[HEADING])
    return ca.vertcat(middle - half - given[RIGHT], given[LEFT] - middle - half)


def _separation(body: Body, state: ca.SX, box: ca.SX, duals: ca.SX, slack: ca.SX) -> ca.SX:
    """Return a lower bound on the distance to a box, then three terms that must be zero for it to hold."""
    cos, sin = ca.cos(state[HEADING]), ca.sin(state[HEADING])
    own, theirs = duals[:4], duals[4:]
    normal = theirs[:2] - theirs[2:]  # from the box toward the ego
    ahead, aside = own[0] - own[2], own[1] - own[3]
    offset = state[:2] + body.rear_axle * ca.vertcat(cos, sin) - box[:2]
    own_extent = ca.dot(ca.DM([body.half_length, body.half_width] * 2), own)
    distance = ca.dot(normal, offset) - own_extent - ca.dot(ca.repmat(box[2:], 2), theirs)
    balance = normal + ca.vertcat(ahead * cos - aside * sin, ahead * sin + aside * cos)
    # A normal of length one, not at most one, also measures an overlap, and so leads out of it.
    return ca.vertcat(distance + slack, balance, ca.sumsqr(normal) - 1.0)


def _costs(body: Body, before: ca.SX, after: ca.SX, wanted: ca.SX, slack: ca.SX, dt: float) -> ca.SX:
    """Eq. 24, for one DT."""
    as_inputs = ca.DM([1.0, body.wheelbase])
    return ca.vertcat(
        ca.sumsqr(TRACKING * (after - wanted)[: SPEED + 1]),
        ca.sumsqr(EFFORT * as_inputs * after[ACCELERATION:]),
        ca.sumsqr(CHANGE * as_inputs * (after - before)[ACCELERATION:] * DT / dt),
        BREACH * slack,
    )
