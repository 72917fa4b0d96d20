"""The simulated ego: two bicycle models behind lagging actuators. The stack shares none of this."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque

from lcplan_ros.config import VehicleConfig
from lcplan_ros.sim.scenario import Gate
from lcplan_ros.world.inputs import EgoState

SUBSTEP = 0.01  # s; the longest step of the integration


class CommandGate:
    """Limits the commands on their way to the plant."""

    def __init__(self, gate: Gate, steering_angle: float) -> None:
        self._gate, self._acceleration, self._steering = gate, 0.0, steering_angle

    def passed(self, acceleration: float, steering_angle: float, dt: float) -> tuple[float, float]:
        gate = self._gate
        self._acceleration = _toward(
            self._acceleration, _within(acceleration, gate.acceleration), gate.jerk * dt
        )
        self._steering = _toward(self._steering, steering_angle, gate.steering_rate * dt)
        return self._acceleration, self._steering


class Plant(ABC):
    """Dead time, lags and limits as `vehicle` gives them. Brakes stop the car and never reverse it."""

    def __init__(self, vehicle: VehicleConfig, start: EgoState) -> None:
        self.vehicle = vehicle
        self.acceleration = 0.0  # of the body, along its heading
        turning = math.atan(vehicle.wheelbase * start.yaw_rate / start.speed) if start.speed > 0.1 else 0.0
        self.steering = _within(turning, vehicle.max_steer)
        self._rear = vehicle.body.rear_axle
        self._x, self._y, self._yaw = start.x, start.y, start.yaw
        self._speed, self._yaw_rate = max(start.speed, 0.0), start.yaw_rate
        self._sideways = self._rear * start.yaw_rate  # the centre's velocity to the left
        self._drive = 0.0  # the acceleration that drive and brakes would give a rolling car
        self._time = 0.0
        self._commands = deque([(-math.inf, 0.0, self.steering)])  # with the time that each takes effect

    @property
    def state(self) -> EgoState:
        return EgoState(self._x, self._y, self._yaw, self._speed, self._yaw_rate)

    def step(self, acceleration: float, steering_angle: float, dt: float) -> None:
        """Hold a command for dt seconds."""
        vehicle = self.vehicle
        acceleration = min(max(acceleration, -vehicle.max_braking), vehicle.max_acceleration)
        steering_angle = _within(steering_angle, vehicle.max_steer)
        self._commands.append((self._time + vehicle.delay, acceleration, steering_angle))
        count = math.ceil(dt / SUBSTEP - 1e-9)
        for _ in range(count):
            self._substep(dt / count)

    @abstractmethod
    def _turn(self, dt: float) -> tuple[float, float]:
        """Return the centre's sideways velocity and the yaw rate at the end of a substep."""

    def _substep(self, dt: float) -> None:
        speed, sideways, yaw_rate = self._speed, self._sideways, self._yaw_rate
        self._actuate(dt)
        self._sideways, self._yaw_rate = self._turn(dt)
        ahead, aside = 0.5 * dt * (speed + self._speed), 0.5 * dt * (sideways + self._sideways)
        turn = 0.5 * dt * (yaw_rate + self._yaw_rate)
        cos, sin = math.cos(self._yaw + 0.5 * turn), math.sin(self._yaw + 0.5 * turn)
        self._x += ahead * cos - aside * sin
        self._y += ahead * sin + aside * cos
        self._yaw += turn
        self._time += dt

    def _actuate(self, dt: float) -> None:
        while len(self._commands) > 1 and self._commands[1][0] < self._time + 0.5 * dt:
            self._commands.popleft()
        _, acceleration, steering = self._commands[0]
        vehicle = self.vehicle
        wanted = (steering - self.steering) * _share(dt, vehicle.steer_lag)
        self.steering += _within(wanted, vehicle.max_steer_rate * dt)
        change = (acceleration - self._drive) * _share(dt, vehicle.acceleration_lag)
        gain = acceleration * dt - vehicle.acceleration_lag * change
        if abs(change) > vehicle.max_jerk * dt:
            change = math.copysign(vehicle.max_jerk * dt, change)
            gain = (self._drive + 0.5 * change) * dt
        self._drive += change
        speed = max(self._speed + gain, 0.0)
        self.acceleration, self._speed = (speed - self._speed) / dt, speed


class KinematicPlant(Plant):
    """The wheels roll where they point."""

    def _turn(self, dt: float) -> tuple[float, float]:
        yaw_rate = self._speed * math.tan(self.steering) / self.vehicle.wheelbase
        return self._rear * yaw_rate, yaw_rate


class DynamicPlant(Plant):
    """Linear tyres (Rajamani's bicycle), integrated implicitly so that it holds down to rest."""

    def _turn(self, dt: float) -> tuple[float, float]:
        vehicle, rear, speed = self.vehicle, self._rear, self._speed
        front = vehicle.wheelbase - rear
        # An axle's force is its stiffness times its sideways sliding over the speed. Both
        # equations of motion are multiplied by the speed, which removes that division.
        grip_front = 2.0 * vehicle.front_stiffness * math.cos(self.steering) ** 3 * dt
        grip_rear = 2.0 * vehicle.rear_stiffness * dt
        mass, inertia = vehicle.mass * speed, vehicle.yaw_inertia * speed
        steered = grip_front * speed * math.tan(self.steering)
        coupling = front * grip_front - rear * grip_rear
        a, b = mass + grip_front + grip_rear, coupling + mass * speed * dt
        c, d = coupling, inertia + front**2 * grip_front + rear**2 * grip_rear
        force, moment = mass * self._sideways + steered, inertia * self._yaw_rate + front * steered
        determinant = a * d - b * c
        return (force * d - b * moment) / determinant, (a * moment - c * force) / determinant


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


def _toward(value: float, wanted: float, step: float) -> float:
    return min(max(wanted, value - step), value + step)


def _share(dt: float, lag: float) -> float:
    """Return how much of a step a first-order lag passes in dt."""
    return -math.expm1(-dt / lag) if lag > 0.0 else 1.0
