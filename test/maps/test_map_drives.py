"""The whole stack in closed loop on maps: made ones, and the public ones of benchmarks/scenarios."""

from pathlib import Path

import numpy as np
import pytest
from made_maps import osm, shared, xodr

from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode

SCENARIOS = Path(__file__).resolve().parents[2] / "benchmarks/scenarios"


def drive(scenario):
    """Return the summary, and x, y and speed at each step, of a drive that did no harm."""
    episode = run_episode(open_world(str(scenario), 1000))
    assert episode.summary["outcome"] in ("merged", "completed"), episode.summary
    return episode.summary, np.array([(f.ego.x, f.ego.y, f.ego.speed) for f in episode.log.frames])


def test_a_lap_of_town04_in_traffic():
    shared("opendrive/Town04.xodr", "carla")
    summary, path = drive(SCENARIOS / "town04-lap.yaml")
    assert np.hypot(*(path[-1, :2] - path[0, :2])) < 30.0 and np.ptp(path[:, 1]) > 750.0
    assert summary["mean_speed"] > 12.0


def test_the_car_leaves_a_lane_that_ends_without_being_asked():
    shared("opendrive/two_plus_one.xodr", "carla")
    summary, path = drive(SCENARIOS / "lane-end.yaml")
    assert summary["merged"] and path[-1, 1] == pytest.approx(-1.75, abs=0.5)


def test_a_change_on_short_lanelets_keeps_the_speed_limit():
    shared("lanelet2/2km_test.osm", "lanelet2")
    summary, path = drive(SCENARIOS / "lanelet2-2km.yaml")
    assert summary["merged"] and path[-1, 1] == pytest.approx(1.75, abs=0.5)
    assert summary["max_speed"] < 70 / 3.6 + 0.2


def test_a_change_to_the_right_on_the_lanelet2_highway():
    shared("lanelet2/highway.osm", "lanelet2")
    summary, path = drive(SCENARIOS / "lanelet2-highway.yaml")
    assert summary["merged"] and path[-1, 0] == pytest.approx(106.0, abs=0.5)


def test_on_lanelet2_it_changes_into_traffic_and_keeps_the_speed_limit(tmp_path):
    (tmp_path / "road.osm").write_text(osm(), encoding="utf-8")
    (tmp_path / "drive.yaml").write_text(
        """{version: 1, duration: 14, road: {map: road.osm, start: [170, 1.75, 3.1416], length: 160},
        ego: {speed: 7}, settings: {desired_speed: 15}, requests: [{time: 0, manoeuvre: left}],
        streams: [{lane: 1, from: -25, to: 30, gap: [12, 16], speed: 7, desired_speed: 8}]}"""
    )
    summary, path = drive(tmp_path / "drive.yaml")
    assert summary["merged"] and path[-1, 1] == pytest.approx(-1.75, abs=0.5)
    assert summary["max_speed"] < 36 / 3.6 + 0.2


@pytest.mark.parametrize(("mark", "last_y"), [("broken", 1.75), ("solid", 5.25)])
def test_in_left_hand_traffic_a_request_is_granted_only_across_a_broken_line(tmp_path, mark, last_y):
    pytest.importorskip("carla")
    (tmp_path / "road.xodr").write_text(xodr("LHT", mark=f'type="{mark}"'), encoding="utf-8")
    (tmp_path / "drive.yaml").write_text(
        """{version: 1, duration: 9, must_merge: false, road: {map: road.xodr, start: [20, 5.25, 0]},
        ego: {speed: 12}, requests: [{time: 0, manoeuvre: right}]}"""
    )
    assert drive(tmp_path / "drive.yaml")[1][-1, 1] == pytest.approx(last_y, abs=0.3)
