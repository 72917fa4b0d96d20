"""The controller stage: follows the plan, takes its escape, or stops the car and says why."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.control.bicycle import BicycleState, Traits
from lcplan_ros.control.estimator import Estimator
from lcplan_ros.control.regulator import Reference, Regulator
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import measured_curvature
from lcplan_ros.world.gate import GateLimits
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.outputs import AS_DECLARED, Command, Point, Response, Signal, Trajectory

NO_PLAN = "no plan yet"
ESCAPING = "no newer plan by the branch time: taking the escape"
STALE = "obstacles are stale or the planner is silent: stopping"
NO_ODOMETRY = "odometry is stale: stopping"
BAD_ODOMETRY = "odometry is not finite or not plausible: stopping"
BAD_PLAN = "the trajectory is malformed: stopping"
BAD_TIME = "time jumped: stopping"
LOST = "too far from the trajectory: stopping"

SHORTEST, LONGEST = 0.005, 0.1  # s that a command is taken to hold
JUMP = 1.0  # s; a longer step in time, either way, breaks with the past
EARLY = 0.25  # s by which a plan may start in the future
STOP_JERK = 4.0  # m/s³, in a stop without a plan
STOP_TAPER = 0.7  # s; such a stop ends with the speed fading at this time constant
STRAIGHTENING = 2.0  # s in which it centres the steering


@dataclass(eq=False)
class _Course:
    """A trajectory in force."""

    trajectory: Trajectory
    plan: Reference
    escape: Reference | None = None  # prepared when it is taken
    shift: float = 0.0  # s by which the caller's clock has jumped since
    fault: str = ""


class Controller:
    """Call `follow` with each trajectory and `step` with each odometry, at 10 to 100 Hz."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._oldest = config.intake.timeout + 1.0 / config.planner.rate  # s; a plan ages for a cycle
        self._regulator = Regulator(config)
        self._course: _Course | None = None
        self._refusal = ""  # why the latest trajectory was not taken
        self.engaging = False  # set it while the limits of `gate.engaging` hold
        self.reset()

    def reset(self) -> None:
        """Forget what was learnt of the vehicle. Call it on engaging: until then commands did nothing."""
        self._estimator = Estimator(self._config.vehicle)
        self._regulator.release()
        self._time: float | None = None
        self._period, self._steps = LONGEST, 0  # the mean time between calls, and how many it has seen
        self._placed = False  # whether there has been odometry
        self._reverses = False  # whether the vehicle has been seen to brake on into reverse
        self._acceleration = self._curvature = 0.0

    @property
    def response(self) -> Response:
        """How much more weakly than declared the vehicle has been seen to answer."""
        seen = self._estimator.response() if self._config.control.watch_response else AS_DECLARED
        return seen._replace(engaging=self.engaging)

    def follow(self, trajectory: Trajectory) -> None:
        """Take a newer plan. One that is malformed or already stale leaves the last escape standing."""
        if not _is_sound(trajectory):
            self._refusal = BAD_PLAN
        elif trajectory.points[0, Point.T] - trajectory.stamp > self._oldest and self._course:
            self._refusal = STALE
        else:
            self._course, self._refusal = _Course(trajectory, Reference(trajectory.points)), ""

    def step(self, t: float, ego: EgoState | None, steering_angle: float | None = None) -> Command:
        """Return the command from t on. `None` means that odometry is lost. Never raises."""
        fault = NO_ODOMETRY if ego is None else "" if _is_plausible(ego) else BAD_ODOMETRY
        ego = None if fault else ego
        if not math.isfinite(t):
            t, fault = (self._time or 0.0) + self._period, BAD_TIME
        self._advance(t, ego, measured_curvature(self._config.vehicle.body, steering_angle))
        motion, traits = self._estimator.estimate()
        gate = self._config.gate.limits(motion.speed, motion.speed, self.engaging)
        reference, reason = self._choose(t, fault)
        wanted = None
        if reference and self._course and self._placed:
            ahead = t - self._course.shift + self._config.vehicle.delay
            wanted = self._regulator.track(reference, ahead, self._period, motion, traits, gate)
        if wanted is None or not math.isfinite(sum(wanted)):
            wanted, reason = self._stop(motion, traits), reason if reason not in ("", ESCAPING) else LOST
        acceleration, curvature, speed = wanted
        if ego:
            acceleration = max(acceleration, self._least(motion, traits))
        elif speed == 0.0 or not self._placed:  # only the model says that we stand: keep the brakes on
            acceleration, speed = min(acceleration, -self._config.control.stop_braking), 0.0
        return self._command(t, acceleration, curvature, speed, reason, gate)

    def _advance(self, t: float, ego: EgoState | None, steered: float | None) -> None:
        dt = 0.0 if self._time is None else t - self._time
        if abs(dt) > JUMP:
            self._bridge_jump(t, dt)
            dt = 0.0
        elif dt > 1e-4:
            self._steps += 1
            self._period += (min(max(dt, SHORTEST), LONGEST) - self._period) / min(self._steps, 5)
        self._time = t
        if self._placed:
            self._estimator.advance(dt, ego)
        elif ego:
            self._estimator.restart(t, ego, steered or 0.0)
            self._placed = True
        if steered is not None:
            self._estimator.steered(steered)
        if ego and ego.speed < -0.1 and self._acceleration <= 0.0:
            self._reverses = True

    def _bridge_jump(self, t: float, dt: float) -> None:
        """Carry a plan from before the jump over to the new clock, for the sake of its escape."""
        course = self._course
        if course and not course.plan.points[0, Point.T] - EARLY <= t <= course.trajectory.branch_time:
            course.shift, course.fault = course.shift + dt - self._period, BAD_TIME

    def _choose(self, t: float, fault: str) -> tuple[Reference | None, str]:
        """Return what to track, and the reason if that is not the plan."""
        course = self._course
        if course is None:
            return None, fault or self._refusal or NO_PLAN
        trajectory, t = course.trajectory, t - course.shift
        if t < trajectory.points[0, Point.T] - EARLY:
            return None, fault or BAD_TIME
        fault = (
            fault or course.fault or self._refusal or (STALE if t - trajectory.stamp > self._oldest else "")
        )
        if not fault and t + 0.5 * self._period <= trajectory.branch_time:
            return course.plan, ""
        course.escape = course.escape or Reference(trajectory.escape)
        return course.escape, fault or ESCAPING

    def _stop(self, motion: BicycleState, traits: Traits) -> tuple[float, float, float]:
        """Brake without a trajectory, no less hard than already, and let the steering centre."""
        self._regulator.release()
        braking = min(self._acceleration, 0.0)
        braking = min(braking, max(braking - STOP_JERK * self._period, -self._config.control.stop_braking))
        fading = -motion.speed / STOP_TAPER - math.copysign(min(abs(motion.speed) * 5.0, 0.2), motion.speed)
        acceleration = max(braking, fading - max(traits.push, 0.0) * (motion.speed > 0.0))
        curvature = motion.curvature if motion.speed < 0.1 else self._curvature
        speed = max(motion.speed + acceleration * LONGEST, 0.0) if motion.speed > 0.1 else 0.0
        return acceleration, curvature * math.exp(-self._period / STRAIGHTENING), speed

    def _least(self, motion: BicycleState, traits: Traits) -> float:
        """Return the braking that ends at zero speed."""
        lagging = traits.drive_lag * min(motion.drive, 0.0) if self._reverses else 0.0
        least = -max(motion.speed + lagging, 0.0) / self._period - max(traits.push, 0.0)
        return float(least)

    def _command(
        self, t: float, acceleration: float, curvature: float, speed: float, reason: str, gate: GateLimits
    ) -> Command:
        vehicle = self._config.vehicle
        steering = min(max(math.atan(curvature * vehicle.wheelbase), -vehicle.max_steer), vehicle.max_steer)
        self._acceleration = min(max(acceleration, -vehicle.max_braking), vehicle.max_acceleration)
        self._curvature = math.tan(steering) / vehicle.wheelbase
        if self._placed:
            self._estimator.commanded(self._acceleration, self._curvature, self._period, gate)
        in_order = self._course is not None and reason in ("", ESCAPING)
        signal = self._course.trajectory.signal if self._course and in_order else Signal.HAZARD
        return Command(t, self._acceleration, max(speed, 0.0), steering, signal, reason)


def _is_plausible(ego: EgoState) -> bool:
    return all(abs(value) < 1e9 for value in (ego.x, ego.y, ego.yaw, ego.yaw_rate)) and abs(ego.speed) < 150.0


def _is_sound(trajectory: Trajectory) -> bool:
    times_are_finite = math.isfinite(trajectory.stamp + trajectory.branch_time)
    return times_are_finite and _are_rows(trajectory.points) and _are_rows(trajectory.escape)


def _are_rows(points: Floats) -> bool:
    if points.ndim != 2 or len(points) == 0 or points.shape[1] < len(Point):
        return False
    return bool(np.abs(points).max() < 1e12 and (np.diff(points[:, Point.T]) > 0.0).all())
