"""CommonRoad scenarios: what is read of them, and that the car goes for their goals."""

import json
import struct

import numpy as np
import pytest
import shapely
from made_maps import commonroad, shared
from made_scenarios import goal, moving, parked, point, scenario
from scripted import drive_blindly

from lcplan_ros.cli.main import main
from lcplan_ros.maps.omissions import LeftOut
from lcplan_ros.report.log import BoxColumn, corners
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.support.errors import InputError

pytest.importorskip("commonroad")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.xml").write_text(text)
        return str(tmp_path / "a.xml")

    return save


@pytest.mark.parametrize(
    ("seconds", "at", "speeds", "obstacles"),
    [
        pytest.param((7, 7.5), (110, 0), None, [], id="far, so it hurries"),
        pytest.param((8, 8.5), (55, 0), None, [], id="near, so it dawdles"),
        pytest.param((8, 9), (70, 3.5), (0, 2), [], id="in the next lane, at a crawl"),
        pytest.param((9, 11), (115, 0), None, [parked(5, 60, 0)], id="past a parked car"),
        pytest.param((11, 12), (160, 0), None, [moving(5, 45, 0, 3)], id="past a slow one"),
    ],
)
def test_the_car_is_at_the_goal_in_its_time_and_at_its_speed(saved, seconds, at, speeds, obstacles):
    world = open_world(saved(scenario(*obstacles, to=goal(seconds, at, speeds=speeds))))
    summary, last = run_episode(world).summary, world.states[-1]
    assert summary["goal_reached"] and summary["collisions"] == 0
    assert seconds[0] <= last.time_step / 10 <= seconds[1] and (np.abs(last.position - at) <= [6, 1.5]).all()
    assert speeds is None or last.velocity <= speeds[1]


def test_on_the_way_to_a_slow_goal_it_keeps_ahead_of_the_car_behind(saved):
    follower = moving(5, -2, 0, 9, seconds=4.0)
    summary = run_episode(
        open_world(saved(scenario(follower, to=goal((11, 12), (75, 0), speeds=(0, 3)))))
    ).summary
    assert summary["goal_reached"] and not summary["rear_ended_by"] and summary["min_clearance"] > 2.0


def test_a_missed_goal_is_plain_and_the_status_and_outcome_mean_what_they_did(saved, capsys):
    path = saved(scenario(to=goal((1, 2), (70, 0))))
    assert main(["run", path]) == 0
    assert "but it missed its goal: the car came 2" in capsys.readouterr().out.splitlines()[-1]
    main(["run", path, "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert (summary["outcome"], summary["goal_reached"]) == ("completed", False)


def test_a_users_desired_speed_stands_whatever_the_goal_wants(saved):
    world = open_world(saved(scenario(to=goal((4, 4.5), (80, 0)))), settings={"desired_speed": 9.0})
    assert run_episode(world).summary["max_speed"] < 10.1


def test_a_recorded_drive_to_a_goal_replays_to_the_same_plans(saved, tmp_path, capsys):
    main(["run", saved(scenario(to=goal((3, 3.5), (35, 0)))), "--record", str(tmp_path / "bag")])
    capsys.readouterr()
    main(["replay", str(tmp_path / "bag"), "--json"])
    assert json.loads(capsys.readouterr().out)["deviation"]["p99"] < 0.1


def test_with_no_goal_it_drives_as_long_as_the_traffic(saved):
    summary = run_episode(open_world(saved(scenario(moving(5, 40, 0, 10, seconds=2.0))))).summary
    assert (summary["outcome"], summary["duration"], "goal_reached" in summary) == ("completed", 2.0, False)


def test_the_egos_own_recording_is_left_out_and_named(saved):
    with pytest.warns(LeftOut, match="the ego's own recording: obstacle 5"):
        world = open_world(saved(scenario(moving(5, 10.2, 0, 10), moving(6, 10, 3.5, 10))))
    assert world.others[:, BoxColumn.ID].tolist() == [6]


@pytest.mark.parametrize("vague", [False, True])
@pytest.mark.filterwarnings("ignore::lcplan_ros.maps.omissions.LeftOut")
def test_cars_are_replayed_between_their_states_and_the_goals_lane_is_asked_for(saved, vague):
    round_one = moving(6, 90, 0, 1, shape="<circle><radius>1</radius></circle>")
    world = open_world(
        saved(scenario(moving(5, 40, 0, 8, vague=vague), round_one, to=goal((5, 6), (60, 3.5))))
    )
    assert world.requests() == ["left"]
    for _ in range(21):
        world.step(0.0, 0.0)
    expected = [[5, 48.4, 0, 0, 8, 4.5, 1.8], [6, 91.05, 0, 0, 1, 2, 2]]
    assert world.others == pytest.approx(np.array(expected), abs=1e-4)


def test_a_bent_wall_beside_the_road_does_not_cover_it(saved):
    outline = [(0, -3), (60, -3), (60, 9), (61, 9), (61, -4), (0, -4)]
    wall = f"<polygon>{''.join(point(*corner) for corner in outline)}</polygon>"
    boxes = shapely.union_all(
        shapely.polygons(corners(open_world(saved(scenario(parked(5, 0, 0, wall)))).others))
    )
    assert boxes.buffer(1e-6).covers(shapely.Polygon(outline)) and boxes.distance(shapely.Point(50, 0)) > 2.0


@pytest.mark.parametrize(
    ("x", "speed", "outcome", "listed"), [(0, 16, "completed", [5]), (25, 2, "contact", [])]
)
def test_only_a_recorded_car_from_behind_is_listed_apart(saved, x, speed, outcome, listed):
    summary = drive_blindly(open_world(saved(scenario(moving(5, x, 0, speed, 4.0)))), 10.0).summary
    assert (summary["outcome"], summary["rear_ended_by"]) == (outcome, listed)


def test_the_solution_file_holds_the_drive(saved):
    from commonroad.common.solution import CommonRoadSolutionReader

    world = open_world(saved(scenario(to=goal((2, 3)))))
    frames = drive_blindly(world, 8.0).log.frames[::2]
    (solved,) = CommonRoadSolutionReader.fromstring(world.solution()).planning_problem_solutions
    states = solved.trajectory.state_list[: len(frames)]
    assert [state.time_step for state in states] == list(range(30))
    assert np.allclose(
        [(*s.position, s.velocity) for s in states], [(f.ego.x, f.ego.y, f.ego.speed) for f in frames]
    )


def test_a_file_with_no_planning_problem_is_driven_as_a_map(saved):
    assert open_world(saved(commonroad())).ego.y == pytest.approx(0.0, abs=1e-6)


def test_protobuf_in_three_files_opens_by_either_of_two(saved, tmp_path):
    from commonroad.common import file_writer

    if not hasattr(file_writer.CommonRoadFileWriter, "write_map_to_file"):
        pytest.skip("this commonroad-io writes one file")
    plain = open_world(saved(scenario(moving(5, 40, 0, 8), to=goal((5, 6), (60, 3.5)))))
    problems = file_writer.PlanningProblemSet([plain.problem])
    writer = file_writer.CommonRoadFileWriter(
        plain.scenario, problems, "a", "b", "c", set(), file_format=file_writer.FileFormat.PROTOBUF
    )
    for part in ("map", "dynamic", "scenario"):
        getattr(writer, f"write_{part}_to_file")(str(tmp_path / f"my {part}.pb"))
    for part in ("dynamic", "scenario"):
        world = open_world(str(tmp_path / f"my {part}.pb"))
        assert (world.ego, world.others.tolist(), world.requests()) == (
            plain.ego,
            plain.others.tolist(),
            ["left"],
        )
    (tmp_path / "my map.pb").unlink()
    with pytest.raises(InputError, match="needs its map beside it"):
        open_world(str(tmp_path / "my scenario.pb"))


def encoded(*fields):
    """Protobuf of pairs of a number and an integer, a float, a text or a list of such pairs."""

    def varint(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)

    def field(number, content):
        if isinstance(content, (int, float)):
            real = isinstance(content, float)
            return varint(8 * number + real) + (struct.pack("<d", content) if real else varint(content))
        data = content.encode() if isinstance(content, str) else encoded(*content)
        return varint(8 * number + 2) + varint(len(data)) + data

    return b"".join(field(*pair) for pair in fields)


@pytest.mark.parametrize("time_field", [35, 37, 39])
def test_protobuf_in_one_file(tmp_path, time_field):
    def at(x, y):
        return [(1, float(x)), (2, float(y))]

    def state(step, x, speed):
        return [(1, at(x, 0)), (3, [(1, 0.0)]), (4, [(1, speed)]), (time_field, [(1, step)])]

    bounds = [(n, [(1, at(0, y)), (1, at(200, y)), (2, 1)]) for n, y in ((2, 1.75), (3, -1.75))]
    motion = [(1, [(1, 1), *((2, state(k, 40 + 0.8 * k, 8.0)) for k in range(1, 20))])]
    car = [(1, 5), (2, 1), (3, [(1, [(1, 4.5), (2, 1.8)])]), (4, state(0, 40, 8.0)), (5, motion)]
    wanted = [(1, [(2, [(2, [(1, 2.0), (2, at(25, 0))])]), (time_field, [(2, [(1, 10), (2, 19)])])])]
    data = encoded(
        (1, [(1, "2020a"), (2, "DEU_Test-1_1_T-1"), (7, 0.1)]),
        (4, [(1, 1), *bounds, (11, 2), (14, 3)]),
        (5, [(1, 3), (2, [(1, 57), (15, "12.5")]), (4, at(0, -3))]),
        (9, car),
        (12, [(1, 900), (2, state(0, 10, 10.0)), (3, wanted)]),
    )
    (path := tmp_path / "a.PB").write_bytes(data)
    world = open_world(str(path))
    assert world.others[0] == pytest.approx([5, 40, 0, 0, 8, 4.5, 1.8], abs=1e-4)
    assert world.road.lanes[0].speed_limit[0] == 12.5
    assert run_episode(world).summary["goal_reached"]
    path.write_bytes(data[:-9])
    with pytest.raises(InputError, match="a.PB: is not a CommonRoad protobuf file, or is damaged"):
        open_world(str(path))


@pytest.mark.filterwarnings("ignore::lcplan_ros.maps.omissions.LeftOut")
@pytest.mark.parametrize(
    "name",
    [
        "commonroad/DEU_A9-3_1_T-1",
        "commonroad/OSC_CutIn-1_2_T-1",
        "commonroad/ZAM_Ramp-1_1-T-1",
        "us101/USA_US101-3_1_T-1",
    ],
)
def test_public_scenarios_reach_their_goals(name):
    summary = run_episode(open_world(str(shared(f"{name}.xml")))).summary
    assert summary["goal_reached"] and summary["collisions"] == 0 and not summary["off_road"]


def test_the_public_scenario_with_a_parked_car_passes_it():
    world = open_world(str(shared("commonroad/DEU_Test-1_1_T-1.xml")))
    assert run_episode(world).summary["outcome"] == "completed" and world.ego.x > 74.0 and world.ego.y < 4.0
