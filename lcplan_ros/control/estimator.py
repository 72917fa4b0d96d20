"""What odometry does not tell: the actuators' states, their real lags, the tyres, slope and offsets.

A bank of models with different lags and tyres gets the commands that the vehicle got. Each is
believed as far as it foretells the odometry, starting from the configured vehicle.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import deque

import casadi as ca
import numpy as np

from lcplan_ros.config import VehicleConfig
from lcplan_ros.control.bicycle import BicycleState, Compiled, Traits, motion_model
from lcplan_ros.control.response import ResponseMonitor
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.gate import GateLimits
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.outputs import Response

LAGS = (0.0, 0.06, 0.13, 0.22, 0.35, 0.55)  # s; the configured lag joins these
# Softness and front grip: as configured, kinematic, stiffer, softer, and three that understeer more.
TYRES = ((1.0, 1.0), (0.0, 1.0), (0.5, 1.0), (2.0, 1.0), (1.0, 0.8), (1.5, 0.8), (1.0, 0.6))
MEMORY = 20.0  # s for which evidence counts
EVIDENCE_RATE = 10.0  # independent samples per second
SETTLING = 0.15  # s in which the belief follows the evidence
OFFSET_TIME = np.array([[1.5], [2.0], [4.0]])  # s in which push, pull and crab are learnt
OFFSET_LIMIT = np.array([[1.5], [0.02], [0.03]])
FLOOR = np.array([[0.03], [0.001], [0.005]]) ** 2  # misses too small to matter: m/s², rad/s, m/s
ROLLING = 0.3  # m/s below which friction and sensors say nothing about the model


class Estimator:
    def __init__(self, vehicle: VehicleConfig) -> None:
        self._vehicle = vehicle
        lags = [(vehicle.acceleration_lag, vehicle.steer_lag), *zip(LAGS, LAGS, strict=True)]
        models = [(*lag, *tyres) for lag, tyres in itertools.product(lags, TYRES)]
        one, bank = _models(vehicle, len(models))
        self._one, self._bank = Compiled(one), Compiled(bank)
        self._motions, self._traits, _ = self._bank.inputs
        self._traits[:4] = np.transpose(models)
        self._doubt = np.array([4.0 * (model[:2] != lags[0]) + (model[2:] != TYRES[0]) for model in models])
        self._belief = np.tile(np.exp(-self._doubt) / np.exp(-self._doubt).sum(), (2, 1))  # drive, steering
        self._misses = np.zeros((3, len(models)))
        self._watched = 0.0  # s of evidence in the misses
        self._commands = deque([(-math.inf, 0.0, 0.0)])  # start of effect, acceleration, curvature
        self._time = 0.0
        self._last: EgoState | None = None  # the odometry that the models last started from
        self._monitor = ResponseMonitor(vehicle)

    def restart(self, t: float, ego: EgoState, at_rest: float) -> None:
        """Take the vehicle to be in steady motion, or to stand with its wheels set to that curvature."""
        limit = self._vehicle.body.max_curvature
        curvature = _near(0.0, ego.yaw_rate / ego.speed, limit) if ego.speed > ROLLING else at_rest
        self._motions[4:] = [[0.0], [curvature], [0.0], [curvature * ego.speed]]
        self._commands = deque([(-math.inf, 0.0, curvature)])
        self._time = t
        self._place(ego)

    def commanded(self, acceleration: float, curvature: float, period: float, gate: GateLimits) -> None:
        """Take in a command, as the gate passes it on."""
        start, (_, drive, steering) = self._time + self._vehicle.delay, self._commands[-1]
        speed, jerk = float(self._motions[3, 0]), min(self._vehicle.max_jerk, gate.jerk)
        acceleration = _near(0.0, _near(drive, acceleration, jerk * period), gate.acceleration)
        curvature = _near(steering, curvature, gate.curvature_rate(speed, self._vehicle.wheelbase) * period)
        curvature = _near(0.0, curvature, gate.curvature(speed))
        if self._commands[-1][0] >= start:
            self._commands.pop()
        self._commands.append((start, acceleration, curvature))

    def steered(self, curvature: float) -> None:
        """Take in the measured steering. At rest nothing else tells it; under way the odometry tells more."""
        if self._motions[3, 0] <= ROLLING:
            self._motions[5] = curvature

    def advance(self, dt: float, ego: EgoState | None) -> None:
        """Move on by dt, to new odometry or by dead reckoning."""
        if dt > 0.0:
            before = self._motions[4] @ self._belief[0]
            self._roll(self._bank, dt)
            self._time += dt
            while len(self._commands) > 1 and self._commands[1][0] <= self._time + 1e-6:
                self._commands.popleft()
            if ego and self._last and min(ego.speed, self._last.speed) > ROLLING:
                drive = 0.5 * float(before + self._motions[4] @ self._belief[0])
                self._monitor.watch(dt, (self._last.speed, ego.speed), drive)
                self._learn(ego, dt)
        self._last = None
        if ego:
            self._place(ego)

    def estimate(self) -> tuple[BicycleState, Traits]:
        """Return the motion at the time when a command sent now takes effect, and the traits."""
        motion, traits, _ = self._one.inputs
        drive, steering = self._belief
        motion[:, 0], traits[:, 0] = self._motions @ steering, self._traits @ steering
        motion[3:5, 0], traits[::4, 0] = self._motions[3:5] @ drive, self._traits[::4] @ drive
        self._roll(self._one, self._vehicle.delay)
        return BicycleState(*motion[:, 0].tolist()), Traits(*traits[:, 0].tolist())

    def response(self) -> Response:
        drive, steering = self._belief
        return self._monitor.response(float(self._traits[0] @ drive), float(self._traits[1] @ steering))

    def _place(self, ego: EgoState) -> None:
        self._motions[:4] = [[ego.x], [ego.y], [ego.yaw], [ego.speed]]
        self._last = ego

    def _roll(self, model: Compiled, duration: float) -> None:
        """Run a model from now through the commands that act in the coming time."""
        motion, _, held = model.inputs
        now, end = self._time, self._time + duration
        changes = [start for start, _, _ in self._commands][1:]
        for (_, acceleration, curvature), change in zip(self._commands, [*changes, end], strict=True):
            until = min(change, end)
            if until - now > 1e-6:
                held[0], held[1], held[2] = acceleration, curvature, until - now
                model.run()
                motion[:], now = model.outputs[0], until

    def _learn(self, ego: EgoState, dt: float) -> None:
        miss = self._miss(ego) / dt
        if np.abs(miss).min(axis=1).max() > 30.0:  # a jump in the odometry, which no model explains
            return
        per_speed = ego.speed / (ego.speed**2 + 4.0)
        offsets = self._traits[4:] + miss * (dt / OFFSET_TIME * [[1.0], [per_speed], [per_speed]])
        self._traits[4:] = np.minimum(np.maximum(offsets, -OFFSET_LIMIT), OFFSET_LIMIT)
        keep = math.exp(-dt / MEMORY)
        self._misses = keep * self._misses + dt * miss**2
        self._watched = keep * self._watched + dt
        variance = self._misses.min(axis=1, keepdims=True) / self._watched + FLOOR
        surprise = 0.5 * EVIDENCE_RATE * self._misses / variance
        surprise[1] += surprise[2]
        surprise = surprise[:2] + self._doubt
        belief = np.exp(surprise.min(axis=1, keepdims=True) - surprise)
        belief /= belief.sum(axis=1, keepdims=True)
        self._belief += -math.expm1(-dt / SETTLING) * (belief - self._belief)

    def _miss(self, ego: EgoState) -> Floats:
        """Return by how much each model missed the speed, the heading and the sideways position."""
        x, y, yaw, speed = self._motions[:4]
        turn = (ego.yaw - yaw + math.pi) % math.tau - math.pi
        aside = (ego.y - y) * math.cos(ego.yaw) - (ego.x - x) * math.sin(ego.yaw)
        return np.array([ego.speed - speed, turn, aside])


def _near(centre: float, value: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)


@functools.lru_cache(maxsize=16)
def _models(vehicle: VehicleConfig, count: int) -> tuple[ca.Function, ca.Function]:
    model = motion_model(vehicle)
    return model, model.map(count)
