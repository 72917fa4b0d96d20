"""The controller on both plants, on plants that it was not told of, and when its inputs fail."""

import math
from dataclasses import replace

import numpy as np
import pytest
from tracking import course, drive, lane_change, start_of, trajectory

from lcplan_ros.config import Config, VehicleConfig
from lcplan_ros.control.controller import Controller
from lcplan_ros.sim.plants import DynamicPlant, KinematicPlant
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.outputs import Signal

CAR = VehicleConfig()
INSTANT = replace(CAR, steer_lag=0.0, acceleration_lag=0.0)
SLUGGISH = replace(CAR, steer_lag=0.25, acceleration_lag=0.35)
SPEED, ACCELERATION, STEERING = 4, 5, 6


class ReversingPlant:
    """Forward Euler with no lag and no floor on the speed, as in highway-env."""

    def __init__(self, start):
        self.state, self.acceleration, self.steering = start, 0.0, 0.0

    def step(self, acceleration, steering, dt):
        ego, slip = self.state, math.atan(0.5 * math.tan(steering))
        x, y = (
            ego.x + dt * ego.speed * math.cos(ego.yaw + slip),
            ego.y + dt * ego.speed * math.sin(ego.yaw + slip),
        )
        self.state = EgoState(
            x, y, ego.yaw + dt * ego.speed * math.sin(slip) / 1.3, ego.speed + dt * acceleration
        )
        self.acceleration, self.steering = acceleration, steering


def pull_out():
    """Turn the wheels while standing, pull out nearly at full lock, steer back and stop."""
    return course(
        11.0,
        0.0,
        lambda t: np.interp(t, [1.5, 2, 2.5, 3, 6, 6.5, 7, 7.5], [0, 1.2, 1.2, 0, 0, -1.2, -1.2, 0]),
        lambda t: np.interp(t, [0, 1.1, 4, 6.2], [0, 0.25, 0.25, -0.2]),
    )


def escape(speed):
    """From 1.2 s on, brake to 7 m/s² at 12 m/s³ and swerve."""
    sharpest = min(0.1, 2.0 / speed**2)
    return course(
        4.0 + speed / 7,
        speed,
        lambda t: -np.clip(12 * (t - 1.2), 0, 7),
        lambda t: sharpest * np.interp(t, [1.2, 1.6, 2.4, 2.8], [0, 1, -1, 0]),
    )


def until_one_second(speed):
    """Return plans to drive straight on, of which the last comes at 1 s."""
    straight, way_out = course(4.0, speed), escape(speed)
    return lambda t: (
        trajectory(straight, t, way_out if t > 0.95 else straight, Signal.LEFT) if t < 1.05 else None
    )


def assert_controlled_stop(result):
    for command in result.commands:
        assert -CAR.max_braking <= command.acceleration <= CAR.max_acceleration
        assert abs(command.steering_angle) <= CAR.max_steer
        assert math.isfinite(command.time) and command.speed >= 0.0
    assert result.states[-1, SPEED] == pytest.approx(0.0, abs=1e-3)
    assert (result.commands[-1].speed, result.commands[-1].signal) == (0.0, Signal.HAZARD)


@pytest.mark.parametrize("plant", [KinematicPlant, DynamicPlant])
@pytest.mark.parametrize("rate", [10, 50])
@pytest.mark.parametrize("speed", [1, 3, 10, 20, 30])
def test_a_lane_change_is_tracked_within_a_tenth_of_a_metre(plant, rate, speed):
    rows = lane_change(speed)
    assert drive(plant(CAR, start_of(rows)), rows, rate).worst(rows) < 0.1


@pytest.mark.parametrize("vehicle", [INSTANT, SLUGGISH, replace(CAR, mass=2000.0, front_stiffness=45000.0)])
@pytest.mark.parametrize("speed", [3, 25])
def test_a_car_unlike_the_configured_one_is_still_tracked(vehicle, speed):
    rows = lane_change(speed)
    assert drive(DynamicPlant(vehicle, start_of(rows)), rows, 20).worst(rows) < 0.2


def test_a_configured_dead_time_is_allowed_for():
    rows, late = lane_change(15), replace(CAR, delay=0.25)
    told = drive(DynamicPlant(late, start_of(rows)), rows, config=Config(vehicle=late))
    assert told.worst(rows) < 0.06


@pytest.mark.parametrize("plant", [KinematicPlant, DynamicPlant])
@pytest.mark.parametrize("rate", [10, 100])
def test_it_steers_while_standing_pulls_out_and_holds(plant, rate):
    rows = pull_out()
    result = drive(plant(CAR, start_of(rows)), rows, rate)
    before = result.states[round(1.4 * rate)]
    assert before[SPEED] == 0.0
    assert before[STEERING] == pytest.approx(math.atan(0.25 * CAR.wheelbase), abs=0.02)
    assert result.worst(rows) < 0.04
    assert result.states[-2 * rate :, SPEED].max() < 1e-3


def test_it_adds_no_jerk_to_a_smooth_plan():
    rows = course(9.0, 5.0, lambda t: 1.5 * np.sin(t))
    result = drive(KinematicPlant(CAR, start_of(rows)), rows)
    assert np.abs(np.diff(result.states[:, ACCELERATION])).max() * 50 < 1.5 * 1.1


def test_noisy_odometry_does_not_shake_the_car():
    rows, rng = lane_change(10), np.random.default_rng(0)

    def sense(_, ego):
        x, y, yaw, speed = rng.normal([ego.x, ego.y, ego.yaw, ego.speed], [0.02, 0.02, 0.003, 0.05])
        return EgoState(x, y, yaw, speed)

    result = drive(DynamicPlant(CAR, start_of(rows)), rows, sense=sense)
    assert result.worst(rows) < 0.1
    assert np.abs(result.states[:, ACCELERATION]).max() < 0.2


def test_slope_and_a_steering_offset_leave_no_lasting_error():
    class Crooked(KinematicPlant):
        def step(self, acceleration, steering_angle, dt):
            super().step(acceleration - 0.6, steering_angle + 0.02, dt)

    rows = course(12.0, 8.0)
    along, across = drive(Crooked(CAR, start_of(rows)), rows, 20).errors(rows)
    assert abs(along[-1]) < 0.02 and abs(across[-1]) < 0.02


@pytest.mark.parametrize("rate", [10, 100])
@pytest.mark.parametrize("speed", [2, 10, 25])
def test_without_a_newer_plan_it_takes_the_escape_and_says_why(rate, speed):
    rows = escape(speed)
    result = drive(DynamicPlant(CAR, start_of(rows)), rows, rate, plans=until_one_second(speed))
    along, across = result.errors(rows)
    assert np.abs(along).max() < 0.03 and np.abs(across).max() < 0.12
    before, escaping = result.commands[round(1.1 * rate)], result.commands[round(1.3 * rate)]
    assert (before.reason, before.signal) == ("", Signal.LEFT)
    assert "escape" in escaping.reason
    assert "stale" in result.commands[-1].reason
    assert_controlled_stop(result)


@pytest.mark.parametrize("rate", [10, 20, 100])
def test_braking_ends_at_zero_speed_on_a_plant_that_would_reverse(rate):
    rows = escape(6)
    for plans in (until_one_second(6), lambda t: None):
        result = drive(ReversingPlant(start_of(rows)), rows, rate, plans=plans)
        assert result.states[:, SPEED].min() > -1e-9
        assert_controlled_stop(result)


def test_it_rejoins_smoothly_when_plans_come_again():
    straight, braking = course(8.0, 15.0), course(8.0, 15.0, lambda t: -np.clip(12 * (t - 1.2), 0, 7))
    plant = KinematicPlant(CAR, start_of(straight))
    resumed = []

    def plans(t):
        if t < 1.65:
            return trajectory(straight, t, braking) if t < 1.05 else None
        if not resumed:  # the worst kind: from where the car is, as if it were not braking
            ego = plant.state
            resumed.append(course(8.0, ego.speed))
            resumed[0][:, 1:3] += (ego.x, ego.y) - resumed[0][round(t / 0.002), 1:3]
        return trajectory(resumed[0], t)

    result = drive(plant, straight, plans=plans)
    assert np.diff(result.states[:, ACCELERATION]).max() * 50 < 20.0
    assert result.commands[-1].reason == ""
    assert abs(result.errors(resumed[0])[0][-1]) < 0.05


def test_plans_made_from_frozen_obstacles_are_not_followed():
    rows, plans = course(6.0, 10.0), {}
    for step in range(60):
        braking = course(6.0, 10.0, lambda t, step=step: -np.clip(12 * (t - step / 10 - 0.2), 0, 7))
        plans[step] = replace(trajectory(rows, step / 10, braking), stamp=min(step / 10 - 0.1, 1.0))
    result = drive(KinematicPlant(CAR, start_of(rows)), rows, plans=lambda t: plans[round(10 * t)])
    assert not any(command.reason for command in result.commands[:65])
    assert "stale" in result.commands[75].reason
    assert_controlled_stop(result)


@pytest.mark.parametrize("broken", [None, EgoState(math.nan, 0, 0, 5), EgoState(0, 0, 0, math.inf)])
def test_without_odometry_it_follows_the_escape_by_dead_reckoning(broken):
    rows = escape(10)
    plant = DynamicPlant(CAR, start_of(rows))
    result = drive(plant, rows, plans=until_one_second(10), sense=lambda t, ego: ego if t < 1.1 else broken)
    assert result.worst(rows) < 0.15
    assert "odometry" in result.commands[-1].reason
    assert result.commands[-1].acceleration < 0.0
    assert_controlled_stop(result)


@pytest.mark.parametrize("jump", [-100.0, 100.0, math.nan])
def test_a_jump_in_time_ends_in_the_escape(jump):
    rows = escape(10)
    plant = KinematicPlant(CAR, start_of(rows))
    result = drive(plant, rows, plans=until_one_second(10), clock=lambda t: t + jump if t > 1.1 else t)
    assert result.worst(rows) < 0.3
    assert "time" in result.commands[-1].reason
    assert_controlled_stop(result)


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (lambda plan: None, "no plan"),
        (lambda plan: replace(plan, points=plan.points * math.nan), "malformed"),
        (lambda plan: replace(plan, escape=plan.escape[:0]), "malformed"),
        (lambda plan: replace(plan, points=plan.points[::-1]), "malformed"),
        (lambda plan: replace(plan, points=plan.points + [0, 0, 50, 0, 0, 0, 0]), "too far"),
    ],
)
def test_without_a_usable_plan_it_stops_gently(spoil, word):
    rows = course(8.0, 10.0)
    result = drive(KinematicPlant(CAR, start_of(rows)), rows, plans=lambda t: spoil(trajectory(rows, t)))
    assert word in result.commands[-1].reason
    assert result.states[:, ACCELERATION].min() > -3.01
    assert_controlled_stop(result)


def test_no_sequence_of_inputs_raises_or_leaves_the_limits():
    rng, rows, controller, t = np.random.default_rng(1), lane_change(10), Controller(Config()), 0.0
    odd = [math.nan, math.inf, -1e300, 1e8, 0.0, -3.0, 100.0]
    for _ in range(3000):
        t = (t + rng.choice([0.02, 0.1, 0.0, 1e-9, -0.05, 0.9, 3.0])) % 5.0
        if rng.random() < 0.5:
            controller.follow(trajectory(rows, t))
        values = [t, *rows[round(t / 0.002), 1:5], 0.0]
        if rng.random() < 0.3:
            values[rng.integers(6)] = rng.choice(odd)
        command = controller.step(values[0], EgoState(*values[1:]) if rng.random() < 0.9 else None)
        assert -CAR.max_braking <= command.acceleration <= CAR.max_acceleration
        assert abs(command.steering_angle) <= CAR.max_steer and math.isfinite(command.time + command.speed)
