"""The situations, and the yardstick itself."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from driving import STEP, car, drive, requests, steady, straight
from made_maps import shared
from scripted import drive_blindly
from test_road import exit_road

from lcplan_ros.api import Road
from lcplan_ros.cli.main import main
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.metrics import discomfort
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.suites import varied
from lcplan_ros.sim.suites.fleet import EGOS
from lcplan_ros.sim.suites.situations import CASES
from lcplan_ros.sim.suites.situations.case import Dice
from lcplan_ros.sim.suites.suite import Trial

TITLES = list(CASES)


def seed_of(start, variation=0):
    return variation * len(TITLES) + next(i for i, title in enumerate(TITLES) if title.startswith(start))


@pytest.mark.parametrize(
    ("title", "variation"),
    [(title, 0) for title in TITLES] + [(title, 2) for title in TITLES if title[0] == "A"],
)
def test_the_result_is_right(title, variation):
    summary = run_episode(open_world("situations", seed_of(title, variation))).summary
    assert (summary["scenario"], summary["wrong"]) == (title, None)


@pytest.mark.parametrize(
    ("start", "seed"),
    [pytest.param("B01", 1087, id="noisy headings"), pytest.param("B07", 1021, id="a bus that barely fits")],
)
def test_the_result_is_right_at_the_edge_of_the_variations(start, seed):
    case = CASES[TITLES[seed_of(start)]](Dice(seed, plain=False))
    assert run_episode(case.open(Trial("situations", seed))).summary["wrong"] is None


@pytest.mark.parametrize("title", [title for title in TITLES if title[0] == "A"])
def test_a_driver_who_does_not_look_gets_it_wrong(title):
    world = open_world("situations", seed_of(title))
    assert "contact" in drive_blindly(world, world.ego.speed).summary["wrong"]


@pytest.mark.parametrize("start", ["B01", "B03", "B05", "B07", "B08"])
def test_a_driver_who_brakes_for_nothing_gets_it_wrong(start):
    world = open_world("situations", seed_of(start))
    speed = world.ego.speed
    assert "braked at" in drive_blindly(world, lambda t: speed * (t < 1.0)).summary["wrong"]


def test_a_case_that_cannot_be_driven_fails_in_the_table_and_the_others_go_on(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    arguments = ["--seed", str(seed_of("C08")), "--episodes", "2", "--json"]
    assert main(["bench", "situations", *arguments]) == 1
    summary = json.loads(capsys.readouterr().out)
    assert {title: row["right"] for title, row in summary["groups"]["case"].items()} == {
        TITLES[seed_of("C08")]: 1,
        TITLES[seed_of("C09")]: 0,
    }
    assert "pip install" in summary["failures"][0]["error"]


def test_the_recorded_car_that_swerves_in_is_not_hit_and_the_last_resort_is_counted():
    summary = run_episode(open_world(str(shared("commonroad/USA_Peach-1_1_T-1.xml")))).summary
    assert summary["collisions"] == 0 < summary["unverified_cycles"] < summary["cycles"]


def test_a_near_miss_that_is_seconds_away_does_not_call_for_all_of_the_brakes():
    wobble = shared("us101/USA_US101-8_1_T-1.xml")  # a neighbour wobbles toward the ego's lane
    summary = run_episode(open_world(str(wobble))).summary
    assert summary["unverified_cycles"] > 0 and summary["comfortable"] and summary["min_clearance"] > 1.0


@pytest.mark.parametrize("seed", [20179, 20201])
def test_nor_does_a_neighbour_that_noise_puts_just_inside_the_margin(seed):
    episode = run_episode(open_world("noisy", seed))
    speeds = np.array([frame.ego.speed for frame in episode.log.frames])
    assert np.diff(speeds).min() / 0.05 > -5.0 and episode.summary["comfortable"]
    assert episode.summary["min_clearance"] > 0.25


@pytest.mark.parametrize("aside", [0.27, 0.33])
def test_nor_does_a_neighbour_that_drifts_up_to_the_margin(aside):
    def cars(t, ego):
        return [car(1, 4.5 + 1.7 * t, 1.8 + np.interp(t, (1.0, 1.6), (0.6, aside)), 1.7)]

    run = drive(4.0, 2.0, cars, road=straight(1))
    assert run.said("no verified way out") and run.clearance > 0.25
    assert np.diff(run.speed).min() / STEP > -3.0 and not discomfort(run.times, run.speed, run.yaw)


@pytest.mark.parametrize(
    ("suite", "seed"), [("varied", 0), ("varied", 1), *(("stress", seed) for seed in range(9))]
)
def test_drawn_vehicles_and_sensors_touch_nothing(suite, seed):
    assert run_episode(open_world(suite, seed)).summary["outcome"] in ("merged", "completed")


@pytest.mark.parametrize("seed", [95096, 100132], ids=["bus", "saloon"])
def test_a_blockage_close_ahead_does_not_press_the_car_into_a_swaying_neighbour(seed):
    drawn = varied.draw(seed)
    ego, (blockage, *stream) = drawn.ego, drawn.cars
    length = drawn.settings["vehicle"]["length"]
    ahead = varied.at_once(ego.speed, length) + 0.5 * (length + blockage.length)
    swaying = [replace(car, wander=min(0.35, (drawn.road.lane_width - car.width) / 2)) for car in stream]
    scenario = replace(drawn, cars=(replace(blockage, s=ego.s + ahead), *swaying))
    summary = run_episode(ScenarioWorld(scenario)).summary
    assert summary["merged"] and summary["min_clearance"] > 0.3


@pytest.mark.parametrize("seed", [1860, 500172, 502350])
def test_a_sluggish_bus_keeps_its_margin_from_a_car_that_takes_the_same_gap(seed):
    summary = run_episode(open_world("stress", seed)).summary
    assert summary["scenario"].startswith("stress, rival from the far lane, bus")
    assert summary["min_clearance"] > 0.25 and not summary["off_road"]


@pytest.mark.parametrize("seed", [20507, 21213, 30056])
def test_cones_with_noisy_speeds_are_not_taken_for_someone_who_crosses(seed):
    episode = run_episode(open_world("stress", seed))
    assert not any("crossing" in frame.status.refusal for frame in episode.log.frames if frame.status)
    assert episode.summary["unverified_cycles"] == 0 and episode.summary["min_clearance"] > 0.25


def test_beside_such_a_car_a_nimble_ego_goes_at_once_and_a_bus_gets_clear_of_it_first():
    # The bus takes 5 to 22 s, by the swarm's seed and by the processor's rounding.
    def crossing(vehicle):
        beside, asks = steady((1, 0.0, 7.0, 12.0)), requests((0.0, "left"))
        run = drive(30.0, 12.0, beside, road=straight(3), each_step=asks, settings={"vehicle": vehicle})
        across = np.argmax(run.y > 1.75)
        assert across > 0
        return abs(run.x[across] - 12.0 * run.times[across])

    assert crossing({}) < 2.0 and crossing(EGOS["bus"] | {"delay": 0.2, "steer_lag": 0.25}) > 7.0


def going_to(*goal, at=0.0):
    return lambda t, ego, driver: driver.set_goal(*goal) if abs(t - at) < 0.01 else None


def test_a_goal_with_room_is_reached_and_one_without_is_missed_in_words():
    reached, missed = (drive(18.0, 15.0, road=straight(3), each_step=going_to(x, 7.0)) for x in (240.0, 50.0))
    assert np.hypot(reached.x - 240.0, reached.y - 7.0).min() < 1.0 and not reached.said("in comfort")
    assert missed.said("cannot be taken in comfort") and missed.speed.min() > 14.0


def test_a_goal_that_was_missed_is_reached_on_the_next_lap():
    angle = np.linspace(0.0, 2.0 * np.pi, 200)
    ring = Road.from_centerlines(
        [np.column_stack([r * np.sin(angle), 45 - r * np.cos(angle)]) for r in (45, 41.5, 38)]
    )
    goal = 38.0 * np.sin(0.5), 45.0 - 38.0 * np.cos(0.5)
    run = drive(42.0, 8.0, road=ring, each_step=going_to(*goal))
    apart = np.hypot(run.x - goal[0], run.y - goal[1])
    assert apart[run.times < 10.0].min() > 3.0 and apart.min() < 1.0


def test_an_exit_that_is_named_too_late_is_passed_without_hard_braking():
    road, goal = exit_road()
    run = drive(18.0, 22.0, road=road, y=7.0, each_step=going_to(*goal, at=10.5))
    assert np.diff(run.speed[::10]).min() / 0.5 > -2.0 and run.x[-1] > 380.0


def test_a_lane_that_is_blocked_at_once_takes_firm_braking_and_no_more():
    # From rest, the first of these waits 20 to 55 s for its gap, by the processor's rounding.
    scenarios = [replace(varied.draw(seed), duration=90.0) for seed in (160125, 160218, 160294)]
    summaries = [run_episode(ScenarioWorld(scenario)).summary for scenario in scenarios]
    assert all(summary["merged"] for summary in summaries)
    assert sum("acceleration" in summary["discomfort"] for summary in summaries) <= 1  # rounding may cost one
