"""What the car does, in closed loop, with the default configuration unless a test says otherwise."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from driving import STEP, car, drive, requests, steady, straight
from made_maps import arc

from lcplan_ros.api import Config, Costmap, Driver, EgoState, InputError, Road
from lcplan_ros.prediction.predictor import ConstantVelocity
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites import varied
from lcplan_ros.world.outputs import Signal, sample
from lcplan_ros.world.scene import SPEED, S

LEFT = requests((0.0, "left"))


@pytest.mark.parametrize("method", ["hybrid", "pso", "cilqr"])
@pytest.mark.parametrize("speed", [2.0, 28.0])
def test_a_change_on_an_empty_road_never_turns_back(method, speed):
    run = drive(9.0, speed, each_step=LEFT, settings={"planner.method": method})
    assert run.states == ["change", "keep"]
    axle = run.y - Config().vehicle.body.rear_axle * np.sin(run.yaw)  # the centre swings with the nose
    assert (np.maximum.accumulate(axle) - axle).max() < 0.05
    assert run.y[-1] == pytest.approx(3.5, abs=0.08)
    assert np.abs(run.speed - speed).max() < 0.5
    assert [run.outputs[i].command.signal for i in (10, -1)] == [Signal.LEFT, Signal.NONE]


def test_a_change_at_speed_is_shaped_and_timed_like_shengs_trapezoids():
    limit, jerk = Config().planner.lateral_acceleration, Config().planner.lateral_jerk
    run = drive(6.0, 20.0, each_step=LEFT)
    lateral = run.speed * run.yaw_rate
    assert 0.6 * limit < lateral.max() < 1.1 * limit
    assert -1.1 * limit < lateral.min() < -0.5 * limit
    ramp = limit / jerk
    shortest = ramp + math.sqrt(ramp**2 + 4 * 3.5 / limit)  # eq. 7
    assert 0.85 * shortest < run.times[np.argmax(run.y > 3.4)] < 1.3 * shortest


def test_speeding_up_is_a_trapezoid():
    run = drive(8.0, 5.0, settings={"desired_speed": 15.0})
    acceleration, planner = np.diff(run.speed) / STEP, Config().planner
    assert acceleration[30:70] == pytest.approx(planner.max_acceleration, abs=0.1)
    assert np.abs(acceleration[4:] - acceleration[:-4]).max() / (4 * STEP) < 1.25 * planner.max_jerk
    assert run.speed.max() == pytest.approx(15.0, abs=0.1)


@pytest.mark.parametrize("rate", [10, 20])
def test_each_plan_starts_on_the_last(rate):
    run = drive(5.0, 12.0, steady((1, 25.0, 3.5, 10.0)), each_step=LEFT, settings={"planner.rate": rate})
    plans = [out.trajectory for out in run.outputs if out.replanned]
    assert len(plans) == 5 * rate
    for old, new in zip(plans, plans[1:], strict=False):
        for frozen in new[:2]:
            assert frozen[1:] == pytest.approx(sample(old, frozen[0])[1:], abs=2e-3)


def test_several_changes_in_a_row_and_a_repeated_request():
    asks = requests((0.0, "left"), (1.0, "left"), (5.0, "left"), (10.0, "right"))
    run = drive(15.0, 15.0, road=straight(4), each_step=asks)
    assert run.y[[99, 199, 299]] == pytest.approx([3.5, 7.0, 3.5], abs=0.1)


@pytest.mark.parametrize(("withdrawn_at", "ends_at"), [(0.8, 0.0), (2.4, 3.5)])
def test_a_withdrawn_request_ends_smoothly_and_does_not_resume(withdrawn_at, ends_at):
    run = drive(10.0, 15.0, each_step=requests((0.0, "left"), (withdrawn_at, "keep")))
    assert run.y[-60:] == pytest.approx(ends_at, abs=0.1)
    assert np.abs(run.speed * run.yaw_rate).max() < 2.0
    assert run.speed.min() > 14.5
    assert ("abort" in run.states) == (ends_at == 0.0)


def test_disengaging_drops_the_change():
    def operator(t, ego, driver):
        LEFT(t, ego, driver)
        driver.engage(not 0.5 < t < 1.0)

    assert drive(8.0, 15.0, each_step=operator).y[-1] == pytest.approx(0.0, abs=0.1)


def test_a_lane_that_does_not_exist_is_refused_in_words():
    run = drive(2.0, 15.0, each_step=requests((0.0, "right")))
    assert np.abs(run.y).max() < 0.02
    assert run.said("no lane to the right")
    with pytest.raises(InputError, match="did you mean 'left'"):
        Driver(straight()).request("lfet")


def test_a_gap_that_hovers_at_the_threshold_causes_no_chatter():
    def cars(t, ego):
        wobble, rate = 1.0 * math.sin(2.0 * t), 2.0 * math.cos(2.0 * t)
        return [car(1, 12.0 * t + 12.0, 3.5, 12.0), car(2, 12.0 * t - 13.0 + wobble, 3.5, 12.0 + rate)]

    run = drive(15.0, 12.0, cars, each_step=LEFT)
    assert run.states.count("change") <= 2
    assert run.clearance > 0.25


@pytest.mark.parametrize("speed", [4.0, 12.0])
def test_when_the_new_leader_stops_part_way_the_car_ends_up_in_a_lane(speed):
    leader = {"x": 5.0 + 1.2 * speed, "speed": speed, "braking": False}

    def cars(t, ego):
        leader["braking"] |= ego.y > 1.4
        leader["speed"] = max(leader["speed"] - 5.0 * STEP * leader["braking"], 0.0)
        leader["x"] += leader["speed"] * STEP
        return [car(1, leader["x"], 3.5, leader["speed"])]

    run = drive(12.0, speed, cars, each_step=LEFT)
    assert run.clearance > 0.2
    assert min(abs(run.y[-1]), abs(run.y[-1] - 3.5)) < 0.6


def test_a_blockage_is_passed_by_choice_and_waited_behind_on_request():
    blocked = steady((7, 70.0, 0.0, 0.0))
    assert drive(10.0, 12.0, blocked).x[-1] > 90.0
    run = drive(22.0, 12.0, blocked, each_step=requests((0.0, "keep"), (14.0, "left")))
    waiting = run.outputs[278].status
    assert (waiting.state, waiting.reason) == ("stop", "waiting behind vehicle 7")
    assert run.x[-1] > 80.0  # it had left room to steer out
    assert run.clearance > 0.25


def test_a_lane_that_ends_is_left_even_when_asked_to_keep_it():
    short, long = np.arange(-100.0, 151.0, 10.0), np.arange(-100.0, 501.0, 10.0)
    road = Road.from_centerlines(
        [np.column_stack([short, 0 * short]), np.column_stack([long, 0 * long + 3.5])]
    )
    run = drive(14.0, 15.0, road=road, each_step=requests((0.0, "keep")))
    assert run.x[-1] > 180.0
    assert run.y[run.x > 140.0] == pytest.approx(3.5, abs=0.3)
    assert run.said("the lane ends")


def test_a_slow_car_is_overtaken_and_a_bolder_style_follows_closer():
    slow = steady((1, 45.0, 0.0, 12.0))
    assert drive(12.0, 20.0, slow).speed[-1] > 19.5
    gaps = {
        style: 45.0 + 12.0 * 20.0 - drive(20.0, 20.0, slow, road=straight(1), settings={"style": style}).x[-1]
        for style in ("conservative", "normal", "aggressive")
    }
    assert gaps["conservative"] - 2.0 > gaps["normal"] > gaps["aggressive"] + 1.0


def test_it_stops_at_a_line_waits_and_goes_on_within_the_limit():
    road = straight(1, speed_limit=8.0, stop_lines=[[(60.0, -2.0), (60.0, 2.0)]], stop_wait=2.0)
    run = drive(22.0, 8.0, road=road, settings={"desired_speed": 20.0})
    resting = run.speed < 0.05
    assert 60.0 - (run.x[resting] + 2.0) == pytest.approx(0.5, abs=0.5)
    assert 2.0 <= resting.sum() * STEP < 3.5
    assert run.speed.max() < 8.1
    assert run.x[-1] > 75.0


def test_it_waits_at_the_line_for_crossing_traffic():
    road = straight(1, stop_lines=[[(20.0, -2.0), (20.0, 2.0)]], stop_wait=0.5)
    run = drive(16.0, 4.0, lambda t, ego: [car(1, 26.0, 5.0 * (t - 11.0), 5.0, math.pi / 2)], road=road)
    assert run.x[run.times < 11.0].max() + 2.0 < 20.0
    assert run.x[-1] > 22.0


def test_it_slows_for_a_curve():
    angle = np.linspace(0.0, math.pi, 60)
    bend = np.column_stack([80.0 + 30.0 * np.sin(angle), 30.0 - 30.0 * np.cos(angle)])
    road = Road.from_centerlines([np.vstack([[(-50.0, 0.0), (0.0, 0.0), (40.0, 0.0), (78.0, 0.0)], bend])])
    run = drive(13.0, 15.0, road=road)
    assert 1.6 < np.abs(run.speed * run.yaw_rate).max() < 2.4
    assert np.hypot(run.x - 80.0, run.y - 30.0)[run.x > 85.0] == pytest.approx(30.0, abs=0.25)


def test_it_does_not_linger_in_a_tight_bend_for_the_speed_that_is_wanted_after_it():
    bend = arc(10.0, math.pi / 2, 17, (0.0, 10.0))
    road = Road.from_centerlines([np.vstack([[-50.0, 0.0], [-1.0, 0.0], bend, [10.0, 11.0], [10.0, 400.0]])])
    run = drive(7.0, 4.0, road=road, settings={"desired_speed": 25.0})
    assert run.speed.min() > 3.5 and run.speed[-1] > 8.0


def test_lateral_bias_moves_it_within_the_lane():
    assert drive(4.0, 10.0, settings={"planner.lateral_bias": -0.4}).y[-1] == pytest.approx(-0.4, abs=0.05)


@pytest.mark.parametrize("as_outline", [False, True])
def test_something_that_juts_into_the_lane_is_passed_slowly(as_outline):
    grid = np.zeros((50, 100), np.int8)
    grid[5:20, 40:60] = 100  # x from 58 to 62 m, and up to y = -1 m
    corners = [(58.0, -4.0), (62.0, -4.0), (62.0, -1.0), (58.0, -1.0)]

    def sensor(t, ego, cars):
        if as_outline:
            return {"obstacles": [car(5, 60.0, -2.5, 0.0, length=0.1, width=0.1, outline=corners)]}
        return {"costmap": Costmap(grid, 0.2, 50.0, -5.0)}

    run = drive(12.0, 12.0, road=straight(1), sensor=sensor)
    beside = np.abs(run.x - 60.0) < 4.0
    assert (run.y[beside] - 0.9).min() > -1.0 + 0.5
    assert 3.0 < run.speed[beside].min() < 9.0
    assert run.x[-1] > 75.0


@pytest.mark.parametrize("method", ["hybrid", "pso"])
def test_the_same_seed_gives_the_same_drive_on_any_number_of_threads(method):
    cars = steady(*[(i, 9.0 * i - 31.0, 3.5, 3.0) for i in range(8)])
    one, two, many, other = (
        drive(
            2.0,
            3.0,
            cars,
            each_step=LEFT,
            settings={"planner.method": method, "planner.threads": threads, "seed": seed},
        )
        for threads, seed in ((1, 4), (2, 4), (5, 4), (1, 5))
    )
    assert one.egos == two.egos == many.egos != other.egos


def test_a_road_at_utm_coordinates_drives_like_one_at_the_origin():
    yaw, origin = 2.5, 691_000.0 + 5_335_000.0j
    along = np.arange(-150.0, 500.0, 10.0)
    lanes = [origin + (along + 1j * d) * np.exp(1j * yaw) for d in (0.0, 3.5)]
    far = Driver(Road.from_centerlines([np.column_stack([lane.real, lane.imag]) for lane in lanes]))

    def placed(t, ego, cars):
        place = origin + complex(ego.x, ego.y) * np.exp(1j * yaw)
        return {"ego": EgoState(place.real, place.imag, ego.yaw + yaw, ego.speed, ego.yaw_rate)}

    there = drive(5.0, 15.0, each_step=LEFT, sensor=placed, driver=far)
    assert there.y == pytest.approx(drive(5.0, 15.0, each_step=LEFT).y, abs=0.02)


@pytest.mark.parametrize(
    ("suite", "seed", "method"),
    [("noncooperative", 12, "hybrid"), ("noncooperative", 20, "pso"), ("noncooperative", 8, "cilqr")]
    + [("dead-end", 0, "hybrid"), ("dead-end", 8, "hybrid"), ("noisy", 1, "hybrid")],
)
def test_it_opens_a_gap_in_a_queue(suite, seed, method):
    summary = run_episode(open_world(suite, seed, {"planner.method": method})).summary
    assert summary["outcome"] == "merged"
    assert summary["min_clearance"] > 0.15


@pytest.mark.parametrize("seed", [120048, 120072])
def test_it_does_not_wait_for_a_gap_beside_a_car_that_crawls_at_its_own_speed(seed):
    assert run_episode(open_world("noncooperative", seed, {})).summary["outcome"] == "merged"


def test_in_a_slow_stream_it_moves_briskly_for_a_gap_that_is_in_reach():
    """Easing toward these gaps takes over 6 s. With the next lane empty a change takes 3.5 s."""
    runs = [run_episode(open_world("noncooperative", seed, {})).summary for seed in (120015, 120022, 120035)]
    assert all(run["comfortable"] for run in runs)
    assert np.mean([run["merge_time"] for run in runs]) < 5.5


@pytest.mark.parametrize(
    "weights", [(), ("cornered", "envelope", "contact", "clearance", "headway", "halting")]
)
@pytest.mark.parametrize("gap", [0.6, 1.5])
def test_a_cornered_car_does_not_creep_up_to_the_blockage_through_noise(gap, weights):
    """Without those costs it is the guard alone that holds the car back."""
    drawn = varied.draw(95002)
    parked = replace(drawn.cars[0], s=drawn.ego.s + 4.7 + gap)
    sensor = replace(drawn.sensor, position_noise=0.06)
    scenario = replace(drawn, ego=replace(drawn.ego, speed=0.0), cars=(parked,), sensor=sensor, duration=15.0)
    summary = run_episode(ScenarioWorld(scenario, {f"weights.{name}": 0.0 for name in weights})).summary
    assert summary["min_clearance"] > (0.1 if weights else 0.17)


def test_a_bus_that_pulls_out_from_rest_keeps_its_tail_on_a_narrow_road():
    summary = run_episode(open_world("varied", 95063)).summary
    assert summary["scenario"] == "varied, bus, 2 m/s" and not summary["off_road"]


@pytest.mark.parametrize("seed", [95176, 95345, 96398, 96893, 130062])
def test_at_a_crawl_it_does_not_lean_toward_a_stream_with_a_swaying_van_or_lorry_to_come(seed):
    assert run_episode(open_world("varied", seed)).summary["min_clearance"] > 0.2


def test_in_overtaking_one_car_after_another_each_crossing_is_reported_as_a_change():
    seen = []

    def watch(world, requests, reading, output):
        seen.append((output.scene.lane, output.status.state))

    run_episode(open_world("highway", 95001), watch)
    crossings = [state for (lane, state), (then, _) in pairwise(seen) if then != lane]
    assert len(crossings) >= 3 and set(crossings) == {"change"}


def test_it_pulls_out_briskly_from_the_end_of_a_ramp():
    assert run_episode(open_world("ramp-end")).summary["merge_time"] < 4.6


def test_it_stays_in_its_lane_behind_a_car_that_is_stuck_across_the_line():
    frames = run_episode(open_world("stuck-merger")).log.frames
    assert max(frame.ego.y for frame in frames) < 1.75


def test_it_stays_on_the_road_when_a_rival_comes_in_just_behind_it_at_speed():
    summary = run_episode(open_world("hostile", 52)).summary
    assert summary["scenario"] == "hostile, rival from the far lane, 25 m/s"
    assert (summary["off_road"], summary["collisions"]) == (False, 0)


@pytest.mark.parametrize(("seed", "method"), [(1084, "pso"), (903514, "hybrid"), (904792, "pso")])
def test_it_keeps_braking_for_a_rival_that_turns_in_steeply_beside_it(seed, method):
    summary = run_episode(open_world("hostile", seed, settings={"planner.method": method})).summary
    assert summary["scenario"] == "hostile, rival from the far lane, 4 m/s"
    assert summary["collisions"] == 0 and summary["min_clearance"] > 0.2


class EveryoneYields(ConstantVelocity):
    """Wrong on purpose: whoever is behind the ego's nose stops dead."""

    def predict(self, scene, paths):
        forecasts = super().predict(scene, paths)
        behind = scene.tracks["s"][: scene.neighbours] < scene.state.s + 3.3
        forecasts[:, behind, :, S] = forecasts[:, behind, :1, S]
        forecasts[:, behind, :, SPEED] = 0.0
        return forecasts


@pytest.mark.parametrize("speed", [4.0, 20.0])
def test_the_guard_alone_prevents_contact_when_the_predictor_says_that_everyone_yields(speed, monkeypatch):
    def misled():
        driver = Driver(straight(), Config().updated({"desired_speed": speed}))
        driver.prediction.predictor = driver.planner.predictor = EveryoneYields()
        stream = steady(*[(i, 12.0 - 8.0 * i, 3.5, speed + 3.0) for i in range(12)])
        return drive(8.0, speed, stream, each_step=LEFT, driver=driver)

    guarded = misled()
    assert guarded.clearance > 0.2
    assert any(out.status.refusal for out in guarded.outputs)
    monkeypatch.setattr("lcplan_ros.safety.reach.list_threats", lambda *arguments: 0)
    assert misled().clearance < 0.1  # with a blind guard, the same predictor takes the car into the stream


def test_it_overtakes_through_a_gap_of_ordinary_motorway_traffic_unless_told_to_ask_less():
    traffic = steady((1, 24.0, 0.0, 20.0), (2, -14.0, 3.5, 20.0), (3, 85.0, 3.5, 20.0))
    usual, meek = (
        drive(10.0, 20.0, traffic, settings={"desired_speed": 30.0, **settings})
        for settings in ({}, {"planner.courtesy_braking": 4.0})
    )
    assert usual.y.max() > 3.0 and usual.speed.max() > 28.0 and usual.clearance > 1.0
    assert meek.y.max() < 1.75


def test_level_with_a_gap_it_asks_at_once_instead_of_being_about_to_in_every_cycle():
    seeds = 1300045, 1300021, 1300477, 1300357, 1300069
    times = sorted(run_episode(open_world("noncooperative", seed)).summary["merge_time"] for seed in seeds)
    assert times[2] < 7.0
