"""The couplings to outside simulators, with a scripted driver."""

from contextlib import closing

import numpy as np
import pytest
import shapely
from scripted import drive_blindly

from lcplan_ros.report.log import BoxColumn, corners
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.suites import find_suite
from lcplan_ros.sim.suites.suite import Trial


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
