"""The couplings to recordings and outside simulators, with a scripted driver."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely
from scripted import drive_blindly

from lcplan_ros.report.log import BoxColumn, corners
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.suites import find_suite
from lcplan_ros.sim.suites.suite import Trial

CLIPS = Path(__file__).parents[3] / "shared" / "data" / "us101"
needs_clips = pytest.mark.skipif(not CLIPS.is_dir(), reason="the US-101 recordings are not here")


def clip(name):
    pytest.importorskip("commonroad")
    return open_world(str(CLIPS / f"USA_US101-{name}_T-1.xml"))


@needs_clips
def test_a_clip_asks_for_the_goals_lane_and_replays_its_cars():
    world = clip("3_1")
    assert world.requests() == ["right"]
    for _ in range(21):
        world.step(0.0, 0.0)
    car = world.scenario.obstacle_by_id(int(world.others[0, BoxColumn.ID]))
    halfway = 0.5 * (car.state_at_time(10).position + car.state_at_time(11).position)
    assert world.others[0, [BoxColumn.X, BoxColumn.Y]] == pytest.approx(halfway, abs=1e-4)


@needs_clips
@pytest.mark.parametrize(
    ("name", "outcome", "rear_ended"), [("10_4", "completed", [561]), ("3_3", "contact", [])]
)
def test_only_a_recorded_car_from_behind_is_listed_apart(name, outcome, rear_ended):
    world = clip(name)
    summary = drive_blindly(world, world.ego.speed).summary
    assert (summary["outcome"], summary["rear_ended_by"]) == (outcome, rear_ended)


@needs_clips
def test_the_solution_file_holds_what_was_driven():
    world = clip("3_3")
    from commonroad.common.solution import CommonRoadSolutionReader

    frames = drive_blindly(world, 2.0).log.frames[::2]
    (solved,) = CommonRoadSolutionReader.fromstring(world.solution()).planning_problem_solutions
    states = solved.trajectory.state_list[: len(frames)]
    assert [state.time_step for state in states] == list(range(len(frames)))
    assert np.allclose(
        [(*s.position, s.velocity) for s in states], [(f.ego.x, f.ego.y, f.ego.speed) for f in frames]
    )


def test_in_highway_env_left_is_left_and_the_brakes_never_reverse():
    pytest.importorskip("highway_env")
    world = open_world("highway-env", 2)  # the forced merge
    assert (world.ego.y, world.requests()) == (0.0, ["left"])
    assert set(world.others[:, BoxColumn.Y]) == {
        0.0,
        4.0,
        8.0,
    }  # the barrier at the ramp's end, and two lanes
    for _ in range(60):
        world.step(-8.0, 0.01)
    assert world.ego.speed == pytest.approx(0.0, abs=1e-6)
    assert world.ego.yaw == pytest.approx((world.ego.x - 485.0) * 0.01 / 5.0, rel=0.15)


def test_highway_envs_own_crash_is_a_contact():
    pytest.importorskip("highway_env")
    world = open_world("highway-env", 1)
    summary = drive_blindly(world, 30.0).summary
    assert world.crashed
    assert (summary["outcome"], summary["contact"]["time"]) == ("contact", pytest.approx(world.time, abs=0.1))


def test_sumo_repeats_itself_and_its_twin_stays_with_the_plant():
    pytest.importorskip("libsumo")
    ends = []
    for _ in range(2):
        with closing(find_suite("sumo").world(Trial("sumo", 3))) as world:
            drive_blindly(world, 20.0, lambda t: float(np.interp(t, (1.0, 4.0), (0.0, 3.5))))
            ends.append(world.others)
            assert world.ego.y > 3.0
            assert world.twin_error < 0.1
    assert np.array_equal(*ends)


def test_no_drive_in_sumo_starts_inside_a_car_that_has_turned_across_the_lane():
    pytest.importorskip("libsumo")
    with closing(find_suite("sumo").world(Trial("sumo", 80002))) as world:
        ego = shapely.box(-2.0, -0.9, 2.0, 0.9)
        others = shapely.polygons(corners(world.others) - (world.ego.x, world.ego.y))
        assert shapely.distance(ego, others).min() > 0.0


@needs_clips
def test_a_round_obstacle_keeps_its_diameter(tmp_path):
    pytest.importorskip("commonroad")
    text = (CLIPS / "USA_US101-3_3_T-1.xml").read_text(encoding="utf-8")
    first = text.index("<rectangle>", text.index("<obstacle"))
    rest = text[first:].partition("</rectangle>")[2]
    (path := tmp_path / "round.xml").write_text(
        f"{text[:first]}<circle><radius>1</radius></circle>{rest}", "utf-8"
    )
    assert open_world(str(path)).others[0, BoxColumn.LENGTH :].tolist() == [2.0, 2.0]
