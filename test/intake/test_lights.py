"""Traffic lights, through Driver."""

import numpy as np
import pytest
from driving import drive, steady, straight

from lcplan_ros.sim.metrics import discomfort

NOSE = 2.0  # m ahead of the centre


def through(seconds, speed, line, state, **more):
    """`state(t, gap)` is what light 7 shows when the bumper is that far from its line; None is no message."""
    road = more.pop("road", None) or straight(1, lights={7: [[line, -2.0], [line, 2.0]]})

    def sensor(t, ego, cars):
        shown = state(t, line - ego.x - NOSE)
        return {"lights": shown if shown is None or isinstance(shown, dict) else {7: shown}}

    run = drive(seconds, speed, road=road, sensor=sensor, **more)
    run.gaps = line - run.x - NOSE
    return run


def turning(to, at):
    """Green until the bumper is that far from the line, and from then on the other state."""
    turned = []

    def state(t, gap):
        turned.extend([t] * (gap <= at))
        return to if turned else "green"

    return state


def test_red_stops_the_car_before_the_line_for_as_long_as_it_lasts():
    run = through(23.0, 12.0, 80.0, lambda t, gap: "red" if t < 18.0 else "green")
    red = run.times < 18.0
    assert 0.0 < run.gaps[red].min() < 1.5 and run.speed[(run.times > 15.0) & red].max() < 0.05
    assert run.said("red light") and run.gaps[-1] < -10.0
    assert not discomfort(run.times, run.speed, run.yaw)


def test_green_does_not_slow_it():
    run, free = through(9.0, 14.0, 90.0, lambda t, gap: "green"), drive(9.0, 14.0, road=straight(1))
    assert run.gaps[-1] < 0.0 and run.speed == pytest.approx(free.speed, abs=0.05)


@pytest.mark.parametrize(("speed", "gap"), [(8.0, 18.0), (14.0, 44.0), (20.0, 82.0)])
def test_amber_stops_it_where_that_is_comfortable(speed, gap):
    run = through(4.0 + speed / 2.0, speed, gap + 20.0, turning("amber", gap))
    assert 0.0 < run.gaps[-1] < 2.0 and run.speed[-1] < 0.3
    assert not discomfort(run.times, run.speed, run.yaw)


@pytest.mark.parametrize("state", ["amber", None])
@pytest.mark.parametrize("speed", [8.0, 14.0])
def test_nearer_than_that_it_goes_through_amber_or_a_light_that_falls_silent_without_braking(speed, state):
    run = through(5.0, speed, 3.0 * speed, turning(state, 1.5 * speed))
    assert run.gaps[-1] < -5.0 and run.speed.min() > speed - 0.3


def test_a_sudden_red_is_braked_for_hard_unless_the_car_would_stand_in_the_junction():
    run = through(5.0, 14.0, 45.0, turning("red", 23.0))
    assert run.gaps[-1] > 0.0 and run.speed[-1] < 0.3
    run = through(4.0, 14.0, 30.0, turning("red", 8.0))
    assert run.speed.min() > 13.5 and run.said("too late to stop for the red light")


@pytest.mark.parametrize(
    "state", [lambda t, gap: None, lambda t, gap: "green" if t < 0.5 else None, lambda t, gap: "purple"]
)
def test_a_light_that_is_unknown_stale_or_unreadable_is_a_stop_line(state):
    run = through(14.0, 8.0, 40.0, state)
    plain = drive(14.0, 8.0, road=straight(1, stop_lines=[[[40.0, -2.0], [40.0, 2.0]]]))
    assert 0.0 < run.gaps[run.speed.argmin()] < 1.5 and run.speed.min() < 0.05
    assert run.gaps[-1] < 0.0 and run.x[-1] == pytest.approx(plain.x[-1], abs=4.0)


@pytest.mark.parametrize(
    ("rule", "before", "waits"),
    [("keeps_red", "red", True), ("keeps_red", "green", False), ("red", None, True)],
)
def test_a_setting_makes_it_wait_at_a_light_that_it_has_lost(rule, before, waits):
    def state(t, gap):
        return before if t < 1.0 else None if t < 10.0 else "green"

    run = through(13.0, 5.0, 20.0, state, settings={"intake.lost_light": rule})
    assert (run.gaps[run.times < 10.0].min() > 0.0) == waits == run.said("counts as red")
    assert run.gaps[-1] < 0.0


def test_bad_lights_never_raise_and_are_named():
    assert through(0.3, 5.0, 60.0, lambda t, gap: "purple").said("light 7 is 'purple'")
    run = drive(0.3, 5.0, sensor=lambda t, ego, cars: {"lights": ["red"]})
    assert run.said("lights must map ids to states")


def test_each_lane_obeys_its_own_light_and_a_green_light_hides_no_red_one_behind_it():
    lights = {"right": [[40, -2], [40, 1.5]], "left": [[40, 2], [40, 5]], 9: [[55, -2], [55, 5]]}
    shown = {"right": "red", "left": "green", "9": "red"}
    for y, line in ((0.0, 40.0), (3.5, 55.0)):
        run = through(
            12.0,
            8.0,
            line,
            lambda t, gap: shown,
            road=straight(2, lights=lights),
            y=y,
            each_step=lambda t, ego, driver: driver.request("keep"),
        )
        assert 0.0 < run.gaps[-1] < 1.5


def test_a_long_queue_at_a_red_light_is_not_taken_for_a_blockage():
    queue = steady(*((i + 1, 87.0 - 6.5 * i, 0.0, 0.0) for i in range(5)))
    beside = steady(*((i + 11, 87.0 - 6.5 * i, 3.5, 0.0) for i in range(5)))
    road = straight(2, lights={7: [[90.0, -2.0], [90.0, 5.0]]})
    run = through(
        16.0, 8.0, 90.0, lambda t, gap: "red", road=road, cars=lambda t, ego: queue(t, ego) + beside(t, ego)
    )
    assert np.abs(run.y).max() < 0.3 and 1.0 < 59.0 - NOSE - run.x[-1] < 4.0
