"""The controller's vehicle model, as casadi expressions: Sheng's eq. 26 behind lagging actuators.

Steering is taken as curvature, tan(angle) / wheelbase, which keeps the model linear up to full lock.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from lcplan_ros.config import VehicleConfig

Value = Any  # a number, an array of them or a casadi expression
SUBSTEPS = 4


class BicycleState(NamedTuple):
    """The footprint's centre, and what odometry does not tell."""

    x: Value
    y: Value
    yaw: Value
    speed: Value
    drive: Value  # m/s² that drive and brakes deliver
    curvature: Value  # that the wheels are set to
    slide: Value  # the rear axle's velocity to the left
    yaw_rate: Value


class Traits(NamedTuple):
    """How the vehicle answers commands."""

    drive_lag: Value
    steer_lag: Value
    softness: Value  # of the tyres: 1 as configured, 0 for the kinematic bicycle
    front_grip: Value  # the front tyres' stiffness over the configured one; less is more understeer
    push: Value  # m/s² from slope and drag
    pull: Value  # curvature with the steering centred
    crab: Value  # rad between the reported heading and straight travel


class Compiled:
    """A casadi function with dense inputs and outputs, called without converting its arguments."""

    def __init__(self, function: ca.Function) -> None:
        self.inputs = [np.zeros(function.size_in(i), order="F") for i in range(function.n_in())]
        self.outputs = [np.zeros(function.size_out(i), order="F") for i in range(function.n_out())]
        self._buffer, self.run = function.buffer()
        for i, array in enumerate(self.inputs):
            self._buffer.set_arg(i, array.ravel("F").data)
        for i, array in enumerate(self.outputs):
            self._buffer.set_res(i, array.ravel("F").data)


def clip(value: Value, low: Value, high: Value) -> Value:
    return ca.fmin(ca.fmax(value, low), high)


def share(dt: Value, lag: Value) -> Value:
    """Return how much of a step a first-order lag passes in dt."""
    return 1.0 - ca.exp(-dt / (lag + 1e-6))


def steering_gain(vehicle: VehicleConfig, traits: Traits, speed: Value) -> Value:
    """Return the curvature to steer for each unit of curvature driven in a steady turn."""
    understeer = traits.softness * vehicle.understeer(traits.front_grip)
    return 1.0 + understeer * (understeer > 0.0) * speed**2


def tyres(
    vehicle: VehicleConfig, traits: Traits, speed: Value, steered: Value, before: Value, dt: Value
) -> tuple[Value, Value]:
    """Advance (slide, yaw rate) by an implicit step, in which the wheels are set to `steered`.

    The equations are multiplied by the speed, so that they do not blow up at rest but blend into
    the kinematic bicycle: no slide, and a yaw rate of speed times curvature.
    """
    slide, yaw_rate = before
    length, rear = vehicle.wheelbase, vehicle.body.rear_axle
    front = length - rear
    grip_front = 2.0 * vehicle.front_stiffness * traits.front_grip * dt
    grip_rear = 2.0 * vehicle.rear_stiffness * dt
    mass, inertia = vehicle.mass * speed * traits.softness, vehicle.yaw_inertia * speed * traits.softness
    steering = grip_front * length * speed * steered
    a, b = mass + grip_front + grip_rear, mass * (rear + speed * dt) + grip_front * length
    c, d = front * grip_front - rear * grip_rear, inertia + front * grip_front * length
    force, moment = mass * (slide + rear * yaw_rate) + steering, inertia * yaw_rate + front * steering
    determinant = a * d - b * c
    return (force * d - b * moment) / determinant, (a * moment - c * force) / determinant


def motion_model(vehicle: VehicleConfig) -> ca.Function:
    """Return f(BicycleState, Traits, (acceleration, curvature, dt)): the state after a held command."""
    start, traits, held = ca.SX.sym("motion", 8), ca.SX.sym("traits", 7), ca.SX.sym("held", 3)
    motion = BicycleState(*ca.vertsplit(start))
    for _ in range(SUBSTEPS):
        motion = _substep(vehicle, motion, Traits(*ca.vertsplit(traits)), held[:2], held[2] / SUBSTEPS)
    return ca.Function("motion", [start, traits, held], [ca.vertcat(*motion)], {"cse": True})


def _substep(
    vehicle: VehicleConfig, now: BicycleState, traits: Traits, command: Value, dt: Value
) -> BicycleState:
    body = vehicle.body
    change = (command[0] - now.drive) * share(dt, traits.drive_lag)
    speed = ca.fmax(now.speed + (command[0] + traits.push) * dt - traits.drive_lag * change, 0.0)
    mean_speed = 0.5 * (now.speed + speed)
    fastest = body.max_curvature_rate * (1.0 + (body.wheelbase * now.curvature) ** 2) * dt
    wanted = (command[1] - now.curvature) * share(dt, traits.steer_lag)
    curvature = now.curvature + clip(wanted, -fastest, fastest)
    before = (now.slide, now.yaw_rate)
    slide, yaw_rate = tyres(vehicle, traits, speed, curvature + traits.pull, before, dt)
    turn = 0.5 * dt * (now.yaw_rate + yaw_rate)
    ahead = mean_speed * dt
    aside = 0.5 * dt * (now.slide + slide) + body.rear_axle * turn + traits.crab * ahead
    cos, sin = ca.cos(now.yaw + 0.5 * turn), ca.sin(now.yaw + 0.5 * turn)
    x, y = now.x + ahead * cos - aside * sin, now.y + ahead * sin + aside * cos
    return BicycleState(x, y, now.yaw + turn, speed, now.drive + change, curvature, slide, yaw_rate)
