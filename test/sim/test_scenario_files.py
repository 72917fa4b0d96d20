"""Scenario files: what they build, and what is said about bad ones."""

import re
from pathlib import Path

import numpy as np
import pytest

from lcplan_ros.report.log import BoxColumn
from lcplan_ros.sim import suites
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import ObstacleClass

QUEUE = """
version: 1
road: {lanes: 2, length: 400}
ego: {s: 100, speed: 2}
settings: {desired_speed: 4, vehicle: {length: 4.5}}
streams: [{lane: 1, from: 0, to: 200, gap: [1, 3], speed: 2}, {lane: 0, from: 50, to: 150, gap: 5}]
requests: [{time: 2, manoeuvre: left}]
"""


def world_of(tmp_path, text, *args):
    (tmp_path / "my.yaml").write_text(text)
    return open_world(str(tmp_path / "my.yaml"), *args)


def test_streams_are_drawn_from_the_seed_and_leave_room_for_the_ego(tmp_path):
    first, again, other = (world_of(tmp_path, QUEUE, seed).others for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    gaps = -np.diff(first[first[:, BoxColumn.Y] > 1, BoxColumn.X]) - 4.0
    assert 1.0 <= gaps.min() < 1.5 < 2.5 < gaps.max() <= 3.0
    assert np.abs(first[first[:, BoxColumn.Y] < 1, BoxColumn.X] - 100).min() >= 6.0


def test_the_users_settings_override_the_scenarios(tmp_path):
    config = world_of(tmp_path, QUEUE, 0, {"desired_speed": 15.0}).config
    assert (config.desired_speed, config.vehicle.length) == (15.0, 4.5)


def test_a_request_comes_once_at_its_time_and_sets_the_target(tmp_path):
    world, made = world_of(tmp_path, QUEUE), []
    for _ in range(60):
        made += [(world.time, request) for request in world.requests()]
        world.step(0.0, 0.0)
    assert (made, world.task.target_lane) == ([(2.0, "left")], 1)


def test_on_a_map_places_count_from_the_start(tmp_path):
    lanes = [[[x, 0], [x, 900]] for x in (7.0, 3.5, 0.0)]  # northward, so the right lane is east
    (tmp_path / "lanes.yaml").write_text(f"lane_width: 3.5\nlanes: {lanes}")
    text = "road: {map: lanes.yaml, start: [3.5, 300, 1.57]}\ncars: [{lane: -1, s: -20, speed: 10}]"
    world = world_of(tmp_path, text)
    for _ in range(20):
        world.step(0.0, 0.0)
    assert (world.ego.x, world.ego.y) == pytest.approx((3.5, 300), abs=0.01)
    assert world.others[0, [BoxColumn.X, BoxColumn.Y]] == pytest.approx((7.0, 290), abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must be a mapping"),
        ("version: 2\nroad: {}", "reads scenario version 1, not 2"),
        ("cars: []", "needs a 'road'"),
        ("road: {lane: 2}", "did you mean 'lanes'"),
        ("road: {lanes: two}", "road.lanes must be a whole number"),
        ("road: {segments: [[100, 50]]}", "curvature is 1 / radius"),
        ("road: {map: nowhere.xodr, start: [0, 0, 0]}", "nowhere.xodr"),
        ("road: {map: a.xodr}", "a.xodr: No such file"),
        ("road: {}\ncars: [{lane: 2}]", "the road has lanes 0 to 1"),
        ("road: {}\ncars: [{}, {speed: -1}]", "cars[1].speed must lie between"),
        ("road: {}\nego: {s: 5000}", "no lane 0 at ego.s"),
        ("road: {}\nsettings: {desired_sped: 3}", "did you mean 'desired_speed'"),
        ("road: {}\nstreams: [{from: 0, to: 9}]", "streams[0] needs 'gap'"),
        ("road: {}\nstreams: [{from: 0, to: 90000, gap: 1}]", "at most 2000 cars"),
        ("road: {}\nrequests: [{manoeuvre: lefft}]", "did you mean 'left'"),
        ("road: {}\ncars: [{classification: pedestrain}]", "did you mean 'pedestrian'"),
        ("road: {}\ncars: [{heading: 3.14}]", "cars[0].heading needs model: steady"),
        ("road: {}\ncars: [{ghost: 1}]", "cars[0].ghost needs model: steady"),
        ("road: {}\ngate: {jerk: 0}", "gate.jerk must lie between"),
        ("road: {}\nego: {actual: {max_brakeing: 5}}", "ego.actual: unknown setting"),
        ("road: {}\nego: {actual: {length: 5}}", "ego.actual.length cannot differ"),
    ],
)
def test_a_bad_scenario_gets_one_line_with_its_name_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as error:
        world_of(tmp_path, text)
    assert "my.yaml" in str(error.value)
    assert "\n" not in str(error.value)


STREET = """
road: {lanes: 1}
ego: {speed: 10, actual: {acceleration_lag: 0}}
gate: {acceleration: 4, jerk: 5}
sensor: {rate: 5}
cars:
  - {s: 100, offset: 3.5, speed: 10, model: steady, heading: 3.14159265, wander: 0.25, wander_period: 4}
  - {s: 50, offset: -9, speed: 1.5, model: steady, heading: 1.57079633, classification: pedestrian}
  - {s: 80, model: parked, length: 2, width: 2, as_outline: true, seen_every: 4}
  - {s: 60, model: parked, seen_from: 1, ghost: 1}
"""


def test_road_users_go_their_own_ways_and_are_reported_as_the_file_says(tmp_path):
    world, messages, sway = world_of(tmp_path, STREET), {}, []
    for _ in range(80):
        if (obstacles := world.sense().obstacles) is not None:
            messages[world.time] = {obstacle.id: obstacle for obstacle in obstacles}
        world.step(0.0, 0.0)
        sway.append(world.others[0, BoxColumn.Y] - 3.5)
    assert list(messages) == pytest.approx(np.arange(0.0, 4.0, 0.2))
    assert world.others[:, [BoxColumn.ID, BoxColumn.X]] == pytest.approx(
        np.array([[1, 60], [2, 50], [3, 80]]), abs=0.01
    )
    assert (min(sway), max(sway), world.others[1, BoxColumn.Y]) == pytest.approx(
        (-0.25, 0.25, -3.0), abs=0.01
    )
    assert messages[0.0][2].classification == ObstacleClass.PEDESTRIAN
    assert sorted(messages[0.0][3].outline) == [(79, -1), (79, 1), (81, -1), (81, 1)]
    assert [t for t, seen in messages.items() if 3 in seen] == pytest.approx([0.0, 0.8, 1.6, 2.4, 3.2])
    assert [t for t, seen in messages.items() if 4 in seen] == [1.0]


def test_a_gate_limits_the_braking_and_its_onset(tmp_path):
    world = world_of(tmp_path, STREET)
    for _ in range(40):
        world.step(-8.0, 0.0)
    assert world.ego.speed == pytest.approx(10.0 - 4.0 * (2.0 - 0.5 * 4.0 / 5.0), abs=0.11)


def test_a_lorry_hides_a_car_only_while_all_of_it_is_behind(tmp_path):
    text = "road: {}\nsensor: {occlusion: true}\ncars: [{s: 15, length: 12}, {s: 40}, {s: 20, lane: 1}]"
    assert [obstacle.id for obstacle in world_of(tmp_path, text).sense().obstacles] == [1, 3]


@pytest.mark.parametrize("name", suites.BUILT_IN)
def test_built_in_scenarios_start_clear_of_other_cars(name):
    world = open_world(name)
    apart = np.abs(world.others[:, [BoxColumn.X, BoxColumn.Y]] - (world.ego.x, world.ego.y))
    assert ((apart[:, 0] > 5.0) | (apart[:, 1] > 2.0)).all()


def test_the_examples_in_the_manual_load(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text()
    assert len(world_of(tmp_path, re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)[0]).others) > 10


@pytest.mark.parametrize("settings", [{"vehicle.steer_lag": 0.25}, {"vehicle": {"steer_lag": 0.25}}])
def test_a_users_setting_replaces_the_worlds_own_and_leaves_the_rest_of_its_section(settings):
    vehicle = open_world("varied", 2, settings).config.vehicle
    assert vehicle.steer_lag == 0.25 and vehicle.length == 12.0
