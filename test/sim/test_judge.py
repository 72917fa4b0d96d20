"""The judge and the metrics, on drives whose outcome is known beforehand."""

import dataclasses

import numpy as np
import pytest
from scipy.stats import binomtest
from scripted import drive_blindly

from lcplan_ros.sim import metrics, statistics
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.scenario import Car, Ego, Layout, Scenario, TimedRequest
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites import hostile

BENT = Layout(heading=2.5, start=(6e5, 5e6), segments=((500, 1 / 400),))


def drive(*cars, speed=10.0, offset=lambda t: 0.0, road=BENT, request=True, **more):
    requests = (TimedRequest(1.0, "left"),) if request else ()
    scenario = Scenario(
        road=road, ego=Ego(0, 20.0, 10.0), cars=cars, requests=requests, duration=15.0, **more
    )
    return drive_blindly(ScenarioWorld(scenario), speed, offset)


def change(t):
    return float(np.interp(t, (1.0, 4.0), (0.0, 3.5)))


def test_a_merge_is_timed_from_the_request_and_watched_for_five_more_seconds():
    episode = drive(offset=change, road=Layout())
    summary = episode.summary
    centred = next(f.time for f in episode.log.frames if f.ego.y >= 3.0 and abs(f.ego.yaw) <= 0.1)
    assert (summary["outcome"], summary["merged"], summary["comfortable"]) == ("merged", True, True)
    assert summary["merge_time"] == pytest.approx(centred - 1.0)
    assert summary["duration"] == pytest.approx(centred + 5.0)


def test_stopping_short_of_the_lanes_centre_is_a_timeout():
    summary = drive(offset=lambda t: 0.8 * change(t)).summary
    assert (summary["outcome"], summary["merged"], summary["duration"]) == ("timeout", False, 15.0)


def test_a_contact_soon_after_a_merge_undoes_it():
    summary = drive(Car(1, 100.0, model="parked"), offset=change).summary
    assert (summary["outcome"], summary["merged"], summary["collisions"]) == ("contact", False, 1)
    assert summary["contact"]["time"] == pytest.approx((100 - 20 - 4) / 10, abs=0.15)


@pytest.mark.parametrize(("offset", "clearance"), [(1.81, 0.01), (1.79, 0.0), (-2.5, 0.7)])
def test_clearance_is_that_of_exact_rectangles(offset, clearance):
    summary = drive(Car(0, 60.0, offset, model="parked"), road=Layout(heading=1.0), request=False).summary
    assert summary["min_clearance"] == pytest.approx(clearance, abs=1e-6)
    assert summary["collisions"] == (clearance == 0.0)


def test_a_long_lorry_is_nearer_than_a_car_whose_centre_is():
    lorry, car = Car(0, 31.5, length=18, speed=10), Car(1, 20.0, speed=10)
    episode = drive(lorry, car, road=Layout(), request=False)
    assert episode.log.frames[0].clearance == pytest.approx(0.5)


@pytest.mark.parametrize(("aside", "outcome"), [(0.7, "completed"), (0.95, "off_road")])
def test_one_corner_over_the_edge_is_off_the_road(aside, outcome):
    assert drive(offset=lambda t: -aside * min(t / 6, 1), request=False).summary["outcome"] == outcome


@pytest.mark.parametrize(("aside", "astride"), [(1.75, True), (0.5, False)])
def test_resting_across_the_line_is_reported(aside, astride):
    summary = drive(speed=lambda t: 10.0 * (t < 5), offset=lambda t: aside, must_merge=False).summary
    assert (summary["outcome"], summary["rests_astride"]) == ("completed", astride)


def test_the_gap_to_a_stop_line_is_from_the_bumper_and_absent_without_a_stop():
    road = Layout(stop_lines=(40.0, 85.0))
    episode = drive(speed=lambda t: 10.0 * (t < 5), road=road, request=False)
    assert episode.summary["stop_gaps"] == [None, pytest.approx(85.0 - episode.log.frames[-1].ego.x - 2.0)]


@pytest.mark.parametrize(
    ("acceleration", "yaw_rate", "exceeded"),
    [
        (-3.0, 0.0, set()),
        (-3.6, 0.0, {"jerk"}),  # a step of 3.6 m/s², spread over 0.8 s
        (-4.5, 0.0, {"jerk", "acceleration"}),
        (2.6, 0.0, {"acceleration"}),
        (0.0, 0.3, {"lateral_acceleration"}),
    ],
)
def test_comfort_limits(acceleration, yaw_rate, exceeded):
    time = np.arange(0.0, 6.0, 0.05)
    since = np.maximum(time - 3.0, 0.0)
    yaw = np.angle(np.exp(1j * (3.0 + yaw_rate * since)))  # wraps on the way
    assert set(metrics.discomfort(time, 20.0 + acceleration * since, yaw)) == exceeded


def test_jerk_along_and_across_add_as_a_vector():
    time = np.arange(0.0, 2.0, 0.05)
    assert metrics.rms_jerk(time, 5.0 + 1.5 * time**2, 0.0 * time) == pytest.approx(3.0)
    speed = 50.0 + 0.15 * time**2
    assert metrics.rms_jerk(time, speed, 0.004 * time**2) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("count", "total"), [(0, 1000), (297, 300), (1, 1)])
def test_intervals_are_wilsons(count, total):
    expected = binomtest(count, total).proportion_ci(method="wilson")
    assert statistics.interval(count, total) == pytest.approx(tuple(expected), abs=1e-6)


@pytest.mark.parametrize("seed", range(len(hostile.GRID)))
def test_every_hostile_act_can_be_survived_by_turning_back_and_braking(seed):
    """The witness edges toward the line, and gives up half a second after any event."""
    world = ScenarioWorld(dataclasses.replace(hostile.draw(seed), duration=10.0))
    cruise, side = world.ego.speed, 1 - world.scenario.ego.lane

    def alarmed(t):
        return t > world.last_event + 0.5 > 0.0

    def offset(t):
        return 0.8 * side * (t > 1.0 and world.task.target_lane == 1 and not alarmed(t))

    episode = drive_blindly(world, lambda t: -10.0 if alarmed(t) else cruise, offset)
    assert episode.summary["outcome"] == "completed"


@pytest.mark.parametrize(("late", "outcome"), [(0.0, "completed"), (0.2, "contact")])
def test_the_close_start_takes_full_braking_at_once(late, outcome):
    episode = drive_blindly(open_world("close-start"), lambda t: 25.0 if t < late else -10.0)
    assert episode.summary["outcome"] == outcome
