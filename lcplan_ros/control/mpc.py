"""The tracking MPC: a condensed linear time-varying QP, built once in casadi and solved by DAQP.

The command is the plan's own acceleration and curvature, led by the actuators' lags, plus the
corrections that this QP chooses. A car that is on its plan therefore gets no jerk from the controller.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np

from lcplan_ros.config import ControlConfig, VehicleConfig
from lcplan_ros.control.bicycle import Compiled, Traits, Value, share, steering_gain, tyres
from lcplan_ros.world.arrays import Floats

KNOTS = np.array(
    [0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.3, 1.6, 2.0]
)  # s; a correction holds between two
SPANS = np.diff(KNOTS).tolist()
CRAWL = 4.0  # m/s below which sideways errors close over a distance instead of in a time
SMOOTHING = 0.15  # s; the price of changing a correction, against that of its size


class Deviation(NamedTuple):
    """The vehicle against its plan, and the lateral states that the plan does not have."""

    ahead: Value
    speed: Value
    acceleration: Value
    aside: Value
    heading: Value
    curvature: Value
    slide: Value
    yaw_rate: Value


class TrackingMpc:
    def __init__(self, vehicle: VehicleConfig, control: ControlConfig) -> None:
        self._solver = Compiled(_build(vehicle, control))

    def solve(
        self,
        deviation: Deviation,
        traits: Traits,
        preview: Floats,
        previous: Floats,
        period: float,
        rate: float,
    ) -> Floats:
        """Return the corrections to acceleration and curvature for the coming period.

        `preview` holds the plan's speed, acceleration and curvature at the KNOTS, as columns.
        `rate` is the fastest change of curvature that a gate passes.
        """
        known, plan = self._solver.inputs
        known[:, 0] = (*deviation, *traits, *previous.tolist(), period, rate)
        plan[:] = preview
        self._solver.run()
        return self._solver.outputs[0][:, 0].copy()


class _Problem(NamedTuple):
    """Least squares in the corrections, within their bounds and those of further linear terms."""

    residuals: list[Value]
    bounds: list[tuple[Value, Value]]
    limited: list[tuple[Value, Value]]  # (term, largest magnitude)


@functools.lru_cache(maxsize=16)
def _build(vehicle: VehicleConfig, control: ControlConfig) -> ca.Function:
    known, plan = ca.SX.sym("known", 19), ca.SX.sym("plan", len(KNOTS), 3)
    deviation, traits = Deviation(*ca.vertsplit(known[:8])), Traits(*ca.vertsplit(known[8:15]))
    previous, period = known[15:17], known[17]
    inputs = [ca.MX.sym("known", known.shape), ca.MX.sym("plan", plan.shape)]
    first = []
    axes: list[Callable[..., _Problem]] = [_longitudinal, functools.partial(_lateral, gated=known[18])]
    for axis, formulate in enumerate(axes):
        corrections = ca.SX.sym("corrections", len(SPANS))
        problem = formulate(vehicle, control, deviation, traits, plan, corrections)
        problem.residuals.extend(_effort(corrections, previous[axis], period))
        terms = _condense(problem, corrections)
        data = ca.Function("terms", [known, plan], list(terms.values()), {"cse": True})
        shapes = {"h": terms["h"].sparsity(), "a": terms["a"].sparsity()}
        solver = ca.conic("qp", "daqp", shapes, {"error_on_fail": False})
        first.append(solver(**dict(zip(terms, data(*inputs), strict=True)))["x"][0])
    return ca.Function("tracking", inputs, [ca.vertcat(*first)])


def _condense(problem: _Problem, corrections: ca.SX) -> dict[str, ca.SX]:
    slope, offset = ca.linear_coeff(ca.vertcat(*problem.residuals), corrections, False)
    limited = ca.vertcat(ca.SX(0, 1), *(term for term, _ in problem.limited))
    rows, level = ca.linear_coeff(limited, corrections, False)
    most = ca.vertcat(ca.SX(0, 1), *(limit for _, limit in problem.limited))
    low, high = (ca.vertcat(*side) for side in zip(*problem.bounds, strict=True))
    hessian = ca.densify(ca.tril2symm(ca.tril(slope.T @ slope)))
    bounds = {"lbx": low, "ubx": high, "lba": -most - level, "uba": most - level}
    return {"h": hessian, "g": slope.T @ offset, "a": ca.densify(rows), **bounds}


def _effort(corrections: ca.SX, previous: Value, period: Value) -> list[Value]:
    changes = ca.diff(ca.vertcat(previous, corrections))
    gaps = [period, *SPANS[:-1]]
    sizes = [corrections[k] * span**0.5 for k, span in enumerate(SPANS)]
    return sizes + [changes[k] * SMOOTHING / gap**0.5 for k, gap in enumerate(gaps)]


def _longitudinal(
    vehicle: VehicleConfig, control: ControlConfig, now: Deviation, traits: Traits, plan: ca.SX, push: ca.SX
) -> _Problem:
    problem = _Problem([], [], [])
    rate, lag = control.speed_bandwidth, traits.drive_lag
    ahead, speed, acceleration = now.ahead, now.speed, now.acceleration
    for k, dt in enumerate(SPANS):
        change = (push[k] - acceleration) * share(dt, lag)
        gain = push[k] * dt - lag * change
        ahead, speed, acceleration = ahead + dt * (speed + 0.5 * gain), speed + gain, acceleration + change
        problem.residuals.extend([rate**2 * ahead * dt**0.5, rate * speed * dt**0.5])
        planned = 0.5 * (plan[k, 1] + plan[k + 1, 1]) - traits.push
        problem.bounds.append((-vehicle.max_braking - planned, vehicle.max_acceleration - planned))
    return problem


def _lateral(
    vehicle: VehicleConfig,
    control: ControlConfig,
    now: Deviation,
    traits: Traits,
    plan: ca.SX,
    push: ca.SX,
    gated: Value,
) -> _Problem:
    """The corrections are in m/s², so that one set of weights suits every speed."""
    problem = _Problem([], [], [])
    body, rate = vehicle.body, control.steering_bandwidth
    speeds = ca.fmax(plan[:, 0] + now.speed * np.exp(-KNOTS), 0.0)
    steered = plan[:, 2] * steering_gain(vehicle, traits, plan[:, 0])
    scale = correction_scale(speeds[0])
    aside, heading, curvature, lateral = now.aside, now.heading, now.curvature, (now.slide, now.yaw_rate)
    for k, dt in enumerate(SPANS):
        before, speed = lateral, 0.5 * (speeds[k] + speeds[k + 1])
        change = (push[k] * scale - curvature) * share(dt, traits.steer_lag)
        curvature = curvature + change
        lateral = tyres(vehicle, traits, speeds[k + 1], steered[k + 1] + curvature, before, dt)
        planned = speeds[k] * plan[k, 2] + speeds[k + 1] * plan[k + 1, 2]
        turn = 0.5 * dt * (before[1] + lateral[1] - planned)
        aside += (
            dt * (speed * (heading + 0.5 * turn) + 0.5 * (before[0] + lateral[0])) + body.rear_axle * turn
        )
        heading += turn
        drift = (speeds[k + 1] + CRAWL**2 / (CRAWL + speeds[k + 1])) * heading + lateral[0]
        problem.residuals.extend([rate**2 * aside * dt**0.5, 0.7 * rate * drift * dt**0.5])
        level = 0.5 * (steered[k] + steered[k + 1]) - traits.pull
        problem.bounds.append(((-body.max_curvature - level) / scale, (body.max_curvature - level) / scale))
        fastest = ca.fmin(body.max_curvature_rate * (1.0 + (body.wheelbase * level) ** 2), gated) * dt
        # A plan that steers faster than the wheels can must not make the problem infeasible.
        step = steered[k + 1] - steered[k]
        problem.limited.append(((step + change) / scale, ca.fmax(fastest, ca.fabs(step)) / scale))
    return problem


def correction_scale(speed: Value) -> Value:
    """Return the curvature of a unit of lateral correction."""
    return 1.0 / (speed**2 + CRAWL**2)
