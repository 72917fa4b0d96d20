"""Plans with known geometry, and a loop that drives a plant along them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from lcplan_ros.config import Config
from lcplan_ros.control.controller import Controller
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.outputs import Point, Signal, Trajectory

FINE = 0.002  # s


def course(duration, speed, acceleration=lambda t: 0 * t, curvature=lambda t: 0 * t):
    """Integrate a kinematic bicycle finely, far from the origin. The rows are those of `Point`."""
    t = np.arange(0.0, duration + 6.0, FINE)
    a, k = acceleration(t), curvature(t)
    v = np.maximum(speed + cumulative_trapezoid(a, t, initial=0), 0.0)
    yaw = 3.0 + cumulative_trapezoid(v * k, t, initial=0)
    centre = cumulative_trapezoid(v * np.exp(1j * yaw), t, initial=0) + 1.3 * np.exp(1j * yaw)
    return np.column_stack([t, 5e5 + centre.real, 4e6 + centre.imag, yaw, v, np.where(v > 0, a, 0.0), k])


def lane_change(speed):
    """About 3.5 m to the left: in 3.5 s at 1.8 m/s², or as fast as the steering allows."""
    time = max(3.5, 9.5 / speed**0.6)
    peak = 2 * np.pi * 3.5 / (speed * time) ** 2
    return course(
        time + 3, speed, curvature=lambda t: peak * np.sin(2 * np.pi * np.clip((t - 1) / time, 0, 1))
    )


def window(rows, t):
    return rows[round(t / FINE) :: round(0.1 / FINE)][:49]


def trajectory(rows, t, escape=None, signal=Signal.NONE):
    return Trajectory(t, window(rows, t), t + 0.2, window(rows if escape is None else escape, t), signal)


def start_of(rows):
    _, x, y, yaw, speed, _, curvature = rows[0]
    return EgoState(x, y, yaw, speed, speed * curvature)


@dataclass
class Drive:
    commands: list
    states: np.ndarray  # t, x, y, yaw, speed, acceleration, steering

    def errors(self, rows):
        """Return the errors along and across the course at each step."""
        wanted = rows[np.round(self.states[:, 0] / FINE).astype(int)]
        offset = (self.states[:, 1:3] - wanted[:, 1:3]) @ [1, 1j] * np.exp(-1j * wanted[:, Point.YAW])
        return offset.real, offset.imag

    def worst(self, rows):
        return np.hypot(*self.errors(rows)).max()


def drive(plant, rows, rate=50, config=None, plans=None, sense=lambda t, ego: ego, clock=lambda t: t):
    """Offer a plan each 0.1 s, from `plans(t)` or else from the course itself."""
    controller = Controller(config or Config())
    commands, states = [], []
    for i in range(round((rows[-1, 0] - 6.0) * rate)):
        t, ego = i / rate, plant.state
        if i % (rate // 10) == 0 and (plan := plans(t) if plans else trajectory(rows, t)):
            controller.follow(plan)
        wrapped = replace(ego, yaw=(ego.yaw + np.pi) % (2 * np.pi) - np.pi)
        commands.append(controller.step(clock(t), sense(t, wrapped)))
        states.append((t, ego.x, ego.y, ego.yaw, ego.speed, plant.acceleration, plant.steering))
        plant.step(commands[-1].acceleration, commands[-1].steering_angle, 1 / rate)
    return Drive(commands, np.array(states))
