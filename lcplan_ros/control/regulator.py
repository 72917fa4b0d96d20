"""Turns a trajectory and the vehicle's motion into acceleration and curvature."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.control.bicycle import BicycleState, Traits, steering_gain
from lcplan_ros.control.mpc import KNOTS, Deviation, TrackingMpc, correction_scale
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.gate import GateLimits
from lcplan_ros.world.outputs import Point, sample

AT_REST = 0.005  # m/s
HOLD_TIME = 0.15  # s in which any speed is taken away where the plan is at rest
CATCH_UP = 1.0  # m; falling further behind the plan asks for no more speed than this does
RECOVERY_JERK = 8.0  # m/s³ by which the acceleration may rise faster than the plan's
LOST_AHEAD, LOST_ASIDE, LOST_HEADING = 15.0, 3.0, 1.0  # m, m, rad from the plan


class Reference:
    """The rows of a plan or an escape, as the regulator samples them."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._times, self._speed = points[:, Point.T].copy(), points[:, Point.SPEED].copy()
        self._curvature = points[:, Point.CURVATURE].copy()
        self._acceleration = points[:, Point.ACCELERATION].copy()
        # A car that brakes to rest keeps braking until it is there, though the next row says zero.
        arrives = np.flatnonzero((self._speed[1:] < AT_REST) & (self._speed[:-1] >= AT_REST))
        abrupt = arrives[
            self._speed[arrives] < -0.5 * self._acceleration[arrives] * np.diff(self._times)[arrives]
        ]
        self._acceleration[abrupt + 1] = self._acceleration[abrupt]

    def preview(self, times: Floats) -> Floats:
        """Return speed, acceleration and curvature as columns."""
        columns = (self._speed, self._acceleration, self._curvature)
        return np.array([np.interp(times, self._times, column) for column in columns]).T


class Regulator:
    def __init__(self, config: Config) -> None:
        self._mpc = TrackingMpc(config.vehicle, config.control)
        self._vehicle, self._body = config.vehicle, config.vehicle.body
        self._correction = np.zeros(2)
        self._reference: Reference | None = None
        self._offsets = np.append(KNOTS, 0.0)

    def release(self) -> None:
        """Note that something else commands the car, so that tracking resumes from its motion."""
        self._reference = None

    def track(
        self,
        reference: Reference,
        t: float,
        period: float,
        motion: BicycleState,
        traits: Traits,
        gate: GateLimits,
    ) -> tuple[float, float, float] | None:
        """Return acceleration, curvature and speed for the period from t; None if the car is lost."""
        self._offsets[-1] = period
        preview = reference.preview(t + self._offsets)
        (speed, acceleration, curvature), coming = preview[0].tolist(), preview[-1].tolist()
        gain = steering_gain(self._vehicle, traits, speed)
        deviation = _deviation(sample(reference.points, t), acceleration, gain, motion, traits)
        if deviation is None:
            return None
        scale = correction_scale(max(motion.speed, 0.0))
        if reference is not self._reference:
            self._hand_over(reference, t, deviation, scale)
        rate = gate.curvature_rate(motion.speed, self._body.wheelbase)
        self._correction = self._mpc.solve(deviation, traits, preview[:-1], self._correction, period, rate)
        more, sharper = self._correction.tolist()
        push = _led(acceleration, coming[1], period, traits.drive_lag) - traits.push + more
        steer_lag = traits.steer_lag + self._slewing(curvature, coming[2], period)
        bend = gain * _led(curvature, coming[2], period, steer_lag) - traits.pull + sharper * scale
        if max(coming[0], preview[1, 0]) < AT_REST and coming[1] <= 0.0:
            self._correction[0] = 0.0
            return -motion.speed / HOLD_TIME - max(traits.push, 0.0) * (motion.speed > 0.0), bend, 0.0
        rise = max(coming[1] - acceleration, 0.0) / period + RECOVERY_JERK
        return min(push, motion.drive + rise * (traits.drive_lag + period)), bend, coming[0]

    def _slewing(self, now: float, coming: float, period: float) -> float:
        """Return the further lag of wheels that need most of a period to reach each command."""
        fastest = self._body.max_curvature_rate * (1.0 + (self._body.wheelbase * now) ** 2) * period
        return 0.5 * period * min(abs(coming - now) / fastest, 1.0) ** 2

    def _hand_over(self, reference: Reference, t: float, deviation: Deviation, scale: float) -> None:
        """Start a new plan from the command in force, except that harder braking starts at once."""
        if self._reference is None:
            self._correction = np.array([min(deviation.acceleration, 0.0), deviation.curvature / scale])
        else:
            now = np.array([t])
            _, acceleration, curvature = (self._reference.preview(now) - reference.preview(now))[0]
            self._correction += (min(acceleration, 0.0), curvature / scale)
        self._reference = reference


def _led(now: float, coming: float, period: float, lag: float) -> float:
    """Return the command that, held for a period, takes a lagging actuator along a ramp."""
    return now + (coming - now) * (0.5 + lag / period)


def _deviation(
    row: Floats, acceleration: float, gain: float, motion: BicycleState, traits: Traits
) -> Deviation | None:
    _, x, y, yaw, speed, _, curvature = row.tolist()[: len(Point)]
    cos, sin = math.cos(yaw), math.sin(yaw)
    ahead, aside = (motion.x - x) * cos + (motion.y - y) * sin, (motion.y - y) * cos - (motion.x - x) * sin
    # Sideways errors count from the path, which bends on, not from the point where we should be.
    aside -= 0.5 * curvature * ahead**2
    heading = math.remainder(motion.yaw - yaw - curvature * ahead, math.tau)
    if not (abs(ahead) < LOST_AHEAD and abs(aside) < LOST_ASIDE and abs(heading) < LOST_HEADING):
        return None
    return Deviation(
        ahead=max(ahead, -CATCH_UP),
        speed=motion.speed - speed,
        acceleration=motion.drive + traits.push - acceleration,
        aside=aside,
        heading=heading + traits.crab,
        curvature=motion.curvature + traits.pull - gain * curvature,
        slide=motion.slide,
        yaw_rate=motion.yaw_rate,
    )
