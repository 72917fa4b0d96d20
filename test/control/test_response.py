"""A vehicle that is weaker than declared is noticed, and gets wider margins."""

import numpy as np
import pytest
from driving import braking, car, drive, straight

from lcplan_ros.api import Config, Driver
from lcplan_ros.control.response import ResponseMonitor
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.suites.situations import CASES
from lcplan_ros.world.outputs import AS_DECLARED, Response

ONE_LANE = straight(1)


def stop_and_go(t, ego):
    """A leader that brakes hard from 20 to 8 m/s and recovers, and at 22 s brakes to rest."""
    times = np.array([0.0, 1.0, 3.4, 4.0, 12.0, 22.0, 25.4, 99.0])
    speeds, fine = np.array([20.0, 20.0, 8.0, 8.0, 20.0, 20.0, 0.0, 0.0]), np.linspace(0.0, t, 2000)
    return [car(1, 45.0 + np.interp(fine, times, speeds).mean() * t, 0.0, np.interp(t, times, speeds))]


@pytest.mark.parametrize(
    ("actual", "words"),
    [({"max_braking": 3.0}, "its brakes give"), ({"acceleration_lag": 0.6}, "brakes lag")],
)
def test_after_one_hard_braking_it_keeps_further_back(actual, words):
    settings = {"desired_speed": 24.0, "planner.headway": 0.6, "vehicle.max_braking": 6.0}
    watching, blind = (
        drive(32.0, 20.0, stop_and_go, road=ONE_LANE, actual=actual, settings=settings | more)
        for more in ({}, {"control.watch_response": False})
    )
    assert watching.said(words) and not blind.said("weaker")
    assert watching.x[440] < blind.x[440] - 1.0
    assert watching.clearance > 0.25


def test_a_vehicle_that_is_as_declared_raises_no_alarm_even_behind_a_gate():
    for seed in (2, 2 + len(CASES)):
        driver = Driver((world := open_world("situations", seed)).road, world.config)
        frames = run_episode(world, driver=driver).log.frames
        assert min(frame.command.acceleration for frame in frames) < -3.0
        assert not any("weaker" in frame.status.reason for frame in frames)


def test_doubt_in_the_brakes_never_makes_it_ask_for_less_in_an_emergency():
    driver = Driver(ONE_LANE, Config().updated({"desired_speed": 25.0}))
    allow_for = driver.planner.allow_for
    driver.planner.allow_for = lambda _: allow_for(Response(braking=0.4))
    run = drive(1.0, 25.0, braking(1, 30.0, 10.0, 0.0, 6.0), driver=driver)
    assert max(out.acceleration for out in run.outputs[2:]) < -7.8


def test_a_slope_and_noise_are_not_weak_brakes_and_gentle_braking_does_not_clear_them():
    random, monitor, speed = np.random.default_rng(0), ResponseMonitor(Config().vehicle), [30.0, 30.0]

    def go(seconds, drive, gives):
        for _ in range(round(seconds / 0.05)):
            speed[0] += 0.05 * (gives + 0.6)  # downhill
            before, speed[1] = speed[1], speed[0] + random.normal(0.0, 0.03)
            monitor.watch(0.05, (before, speed[1]), drive)
        return monitor.response(0.15, 0.1)

    assert go(10.0, -0.3, -0.3) == go(3.0, -2.0, -2.0) == AS_DECLARED
    assert go(2.0, -7.0, -4.0).braking == pytest.approx(4.0 / 7.0, abs=0.05)
    assert go(8.0, -2.0, -2.0).braking < 0.65
