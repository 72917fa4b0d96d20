"""The corridor against the geometry that a road was made from."""

import math

import numpy as np
import pytest
import shapely
from made_maps import arc, follow, heading_error, straight

from lcplan_ros.maps import driven
from lcplan_ros.maps.formats import stored
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.maps.road import Road
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.corridor import CURVATURE, HEADING, TO_LEFT, TO_RIGHT
from lcplan_ros.world.inputs import EgoState

UTM = (512_345.0, 4_123_456.0)


def lane_points(corridor, lane):
    present = np.flatnonzero(corridor.width[lane] > 0.0)
    return corridor.to_map(np.column_stack([present, corridor.centre[lane, present]]))[:, :2]


def x_at(corridor, s):
    return corridor.to_map(np.array([[s, 0.0]]))[0, 0]


def exit_road(solid_from=math.inf):
    """Three lanes along x; at x = 300 an exit leaves the right one, and all three go on."""

    def section(start, end):
        lanes = []
        for y in (0.0, 3.5, 7.0):
            x = np.linspace(start, end, 301)
            exits = np.where(x < solid_from, TO_LEFT | TO_RIGHT, 0)
            lanes.append(Lane.through(np.column_stack([x, np.full(301, y)]), 3.5, exits))
        lanes[0].put_right_of(lanes[1])
        lanes[1].put_right_of(lanes[2])
        return lanes

    before, after = section(0.0, 300.0), section(300.0, 600.0)
    ramp = Lane.through(arc(100.0, 1.2, 40) * [1, -1] + [300.0, -100.0], 3.5)
    before[0].lead_to(ramp)
    for lane, successor in zip(before, after, strict=True):
        lane.lead_to(successor)
    return Road([*before, ramp, *after]), ramp.centre[-10]


@pytest.mark.parametrize(("radius", "points"), [(15.0, 60), (60.0, 12), (400.0, 30), (400.0, 3000)])
def test_arcs_keep_their_radius_however_coarse_and_far_from_the_origin(radius, points):
    road = Road.from_centerlines([arc(radius + 3.5, 3.0, points, UTM), arc(radius, 3.0, points, UTM)])
    corridor = Navigator(road).corridor(UTM[0] + radius, UTM[1], math.pi / 2)
    for lane, expected in enumerate((radius + 3.5, radius)):
        assert np.hypot(*(lane_points(corridor, lane) - UTM).T) == pytest.approx(expected, abs=0.05)
    assert corridor.line[8:-8, CURVATURE] == pytest.approx(1 / (radius + 3.5), rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_line_gives_a_smooth_frame_that_agrees_with_itself(seed):
    x = np.arange(0.0, 600.0, 1.0 + seed)
    true = np.column_stack([x, 20.0 * np.sin(x / 60.0)])
    noisy = true + np.random.default_rng(seed).normal(0.0, 0.05, true.shape)
    line = Navigator(Road.from_centerlines([noisy])).corridor(*true[len(x) // 3], -0.3).line
    chords = np.diff(line[:, :2], axis=0)
    middle = (line[1:] + line[:-1]) / 2
    assert np.hypot(*chords.T) == pytest.approx(1.0, abs=1e-3)
    assert heading_error(np.arctan2(chords[:, 1], chords[:, 0]), middle[:, HEADING]).max() < 1e-3
    assert np.diff(line[:, HEADING]) == pytest.approx(middle[:, CURVATURE], abs=1e-4)
    assert line[:, 1] == pytest.approx(20.0 * np.sin(line[:, 0] / 60.0), abs=0.1)
    assert np.abs(line[15:-15, CURVATURE]).max() < 20.0 / 60.0**2 + 1e-3


def test_a_long_straight_between_bends_stays_straight_and_a_corner_is_rounded():
    oval = np.vstack([arc(30.0, math.pi, 30), -arc(30.0, math.pi, 30) - [300.0, 0.0]])
    corridor = Navigator(Road.from_centerlines([oval])).corridor(-150.0, 30.0, math.pi)
    between = (np.abs(corridor.line[:, 0] + 150.0) < 130.0) & (corridor.line[:, 1] > 0.0)
    assert corridor.line[between, 1] == pytest.approx(30.0, abs=0.02)
    corner = Navigator(Road.from_centerlines([[[0, 0], [80, 0], [80, 80]]])).corridor(0.0, 0.0, 0.0)
    assert 0.05 < corner.line[:, CURVATURE].max() < 0.2


def test_the_corridor_reaches_far_ahead_is_rarely_renewed_and_ends_with_the_road():
    navigator = Navigator(Road.from_centerlines([straight(0.0, end=2000.4), straight(3.5, end=2000.4)]))
    seen = []
    for x in np.arange(0.0, 2000.0, 1.5).tolist():
        corridor = navigator.corridor(x, 1.75 + 1.75 * math.sin(x / 30), 0.0)
        assert corridor.line[-1, 0] >= min(x + 200.0, 2000.39)
        assert corridor.line[0, 0] <= max(x - 115.0, 0.0) + 1e-3
        seen += [] if seen and seen[-1] is corridor else [corridor]
    assert len(seen) < 15
    assert seen[-1].line[-1, 0] == pytest.approx(2000.4, abs=1e-3)
    assert all(array.flags.c_contiguous and array.flags.writeable for array in seen[-1])


@pytest.mark.parametrize(
    ("pose", "found"),
    [
        ((50, -4, 0.9), True),
        ((-2, 0, 0), True),
        ((50, 0, 2 * math.tau), True),
        ((50, 12, 0), False),
        ((50, 0, math.pi), False),
        ((1010, 0, 0), False),
        ((math.nan, 0, 0), False),
        ((1e300, 0, 0), False),
    ],
)
@pytest.mark.parametrize("driving", [False, True])
def test_which_poses_are_on_the_road(pose, found, driving):
    navigator = Navigator(Road.from_centerlines([straight(0.0)]))
    if driving:
        navigator.corridor(40.0, 0.0, 0.0)
    assert (navigator.corridor(*pose) is not None) == found


def test_lanes_that_end_and_begin():
    road = Road.from_centerlines([straight(0.0, end=200.0), straight(3.5), straight(7.0, start=150.0)])
    corridor = Navigator(road).corridor(0.0, 0.0, 0.0)
    assert lane_points(corridor, 0)[-1] == pytest.approx([200.0, 0.0], abs=1.0)
    assert lane_points(corridor, 2)[0] == pytest.approx([150.0, 7.0], abs=1.1)
    assert np.diff(corridor.centre, axis=0) == pytest.approx(3.5, abs=1e-3)
    assert corridor.exits[1, [100, 170, 250]].tolist() == [TO_RIGHT, TO_LEFT | TO_RIGHT, TO_LEFT]
    assert x_at(corridor, corridor.leave_by[0]) == pytest.approx(200.0, abs=1.5)
    assert np.isinf(corridor.leave_by[1:]).all()
    assert road.drivable_area.covers(shapely.box(160, -1.7, 195, 8.7))
    assert not road.drivable_area.intersects(shapely.box(202, -1.7, 300, 1.7))


def test_the_frame_stays_straight_where_no_lane_runs_all_the_way():
    road = Road.from_centerlines([straight(0.0, end=200.0), straight(3.5, start=100.0)])
    corridor = Navigator(road).corridor(0.0, 0.0, 0.0)
    assert np.abs(corridor.line[:, CURVATURE]).max() < 1e-4
    assert follow(Navigator(road), 0.0, 0.0, 0.0, 500.0)[-1, 1] == pytest.approx(3.5, abs=0.01)


@pytest.mark.parametrize("radius", [25.0, 120.0])
def test_a_ring_is_driven_lap_after_lap(radius):
    road = Road.from_centerlines([arc(radius + 3.5, math.tau, 90), arc(radius, math.tau, 90)])
    poses = follow(Navigator(road), 0.0, -radius, 0.0, 2.5 * math.tau * radius)
    assert np.hypot(poses[:, 0], poses[:, 1]) == pytest.approx(radius, abs=0.05)
    assert np.ptp(np.unwrap(np.arctan2(poses[:, 1], poses[:, 0]))) > 2 * math.tau


@pytest.mark.parametrize("angle", [0.15, math.pi / 2, math.pi - 0.1])
def test_a_road_that_crosses_is_never_taken_for_ours(angle):
    direction = np.array([math.cos(angle), math.sin(angle)])
    bridge = Lane.through(np.array([[300.0, 0.0] - 250 * direction, [300.0, 0.0] + 250 * direction]), 3.5)
    navigator = Navigator(Road([bridge, Lane.through(straight(0.0), 3.5)]))
    for x in np.arange(0.0, 600.0):
        corridor = navigator.corridor(x, 1.2 * math.sin(x / 9.0), 0.15)
        assert np.abs(corridor.line[:, HEADING]).max() < 1e-3


def test_without_a_goal_the_way_is_straight_on_and_with_one_it_takes_the_exit():
    road, goal = exit_road()
    assert follow(Navigator(road), 10.0, 0.0, 0.0, 500.0)[-1, 1] == pytest.approx(0.0, abs=0.01)
    navigator = Navigator(road)
    navigator.set_goal(*goal)
    corridor = navigator.corridor(10.0, 7.0, 0.0)
    assert navigator.has_route and math.isinf(corridor.leave_by[0])
    assert corridor.leave_by[2] + 30.0 <= corridor.leave_by[1] <= 301.0
    assert np.hypot(*(follow(navigator, 10.0, 7.0, 0.0, 500.0)[:, :2] - goal).T).min() < 1.5


def test_a_solid_line_brings_the_change_forward_and_a_missed_exit_is_given_up():
    road, goal = exit_road(solid_from=200.0)
    navigator = Navigator(road)
    navigator.set_goal(*goal)
    corridor = navigator.corridor(10.0, 3.5, 0.0)
    assert x_at(corridor, corridor.leave_by[1]) == pytest.approx(200.0, abs=2.0)
    for x in np.arange(10.0, 210.0):
        corridor = navigator.corridor(x, 3.5, 0.0)
    assert np.isinf(corridor.leave_by).all() and not navigator.has_route
    assert corridor.line[-1, 0] > 450.0


def test_a_car_that_takes_the_other_branch_gets_that_branch():
    road, _ = exit_road()
    navigator, ramp = Navigator(road), road.lanes[3]
    navigator.corridor(280.0, 0.0, 0.0)
    for i in range(30):
        corridor = navigator.corridor(*ramp.centre[i], ramp.heading(i))
    assert lane_points(corridor, 0)[-1] == pytest.approx(ramp.centre[-1], abs=0.1)


def test_a_goal_in_another_lane_asks_for_the_change_until_it_is_passed():
    navigator = Navigator(Road.from_centerlines([straight(0.0), straight(3.5)]))
    navigator.set_goal(200.0, 3.5)
    assert navigator.corridor(0.0, 0.0, 0.0).leave_by == pytest.approx([200.0, math.inf], abs=1.5)
    assert np.isinf(navigator.corridor(205.0, 0.0, 0.0).leave_by).all()
    with pytest.raises(InputError, match="not on a lane"):
        navigator.set_goal(200.0, 50.0)


def test_a_stop_line_holds_for_the_lanes_that_it_crosses():
    lines = [[[80, -2], [80, 6]], [[150, 2], [150, 6]]]
    navigator = Navigator(Road.from_centerlines([straight(0.0), straight(3.5)], 3.5, 12, lines))
    assert navigator.corridor(0.0, 0.0, 0.0).stop_lines == pytest.approx([80.0], abs=0.01)
    corridor = navigator.corridor(5.0, 3.5, 0.0)
    assert [x_at(corridor, s) for s in corridor.stop_lines] == pytest.approx([80.0, 150.0], abs=0.01)
    assert (corridor.speed_limit == 12.0).all()


def test_repeated_points_change_nothing():
    clean = arc(80.0, 2.0, 25)
    roads = (Road.from_centerlines([line]) for line in (clean, np.repeat(clean, 3, axis=0)))
    first, second = (Navigator(road).corridor(0.0, -80.0, 0.0).line for road in roads)
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    ("lanes", "more", "cause"),
    [
        ([], {}, "no driving lanes"),
        (straight(0.0), {}, "lane 1 must be a list of"),
        ([[[1, 1], [1, 1]]], {}, "two different points"),
        ([[[0, 0], [math.nan, 1]]], {}, "point 2"),
        ([straight(3.5), straight(0.0)], {}, "right to left"),
        ([straight(0.0), straight(3.5)[::-1]], {}, "opposite ways"),
        ([straight(0.0), straight(50.0)], {}, "nowhere side by side"),
        ([straight(0.0, end=9e7)], {}, "limit"),
        ([straight(0.0)], {"lane_width": -1}, "lane_width"),
        ([straight(0.0)], {"speed_limit": "fast"}, "speed_limit"),
        ([straight(0.0)], {"stop_lines": [[[5, 9], [5, 12]]]}, "stop line 1"),
    ],
)
def test_bad_centre_lines_are_named(lanes, more, cause):
    with pytest.raises(InputError, match=cause):
        Road.from_centerlines(lanes, **more)


def test_a_stored_road_gives_the_very_same_corridor():
    road, goal = exit_road(solid_from=200.0)
    corridors = []
    for each in (road, stored.loads(stored.dumps(road))):
        navigator = Navigator(each)
        navigator.set_goal(*goal)
        corridors.append(navigator.corridor(10.0, 3.5, 0.0))
    assert all(np.array_equal(a, b) for a, b in zip(*corridors, strict=True))


def test_a_driven_path_becomes_a_lane_despite_waiting_reversing_and_a_jump():
    wobble = np.random.default_rng(0).normal(0.0, 0.03, (300, 2))
    x = [*np.arange(0.0, 60.0, 0.2), *np.arange(60.0, 50.0, -0.1), *np.arange(50.0, 120.0, 0.2)]
    poses = [EgoState(dx, dy, 0.0, 0.0) for dx, dy in wobble] + [EgoState(at, 0.0, 0.0, 2.0) for at in x]
    poses += [EgoState(math.nan, 0.0, 0.0, 0.0)] + [EgoState(5000.0, y, math.pi / 2, 2.0) for y in range(50)]
    navigator = Navigator(driven.road_along(poses, 3.5))
    for pose in poses[:-51] + poses[-50:]:
        corridor = navigator.corridor(pose.x, pose.y, pose.yaw)
        assert abs(corridor.to_lane(np.array([[pose.x, pose.y]]))[0, 1]) < 0.2
        assert np.abs(corridor.line[:, CURVATURE]).max() < 0.01


def test_the_frame_returns_to_the_lane_before_a_tight_turn_out_of_a_wide_road():
    wide = [Lane.through(straight(3.5 * i, 200.0, 400.0), 3.5) for i in range(5)]
    for right, left in zip(wide, wide[1:], strict=False):
        right.put_right_of(left)
    feeder = Lane.through(straight(14.0, 0.0, 200.0), 3.5)
    turn = Lane.through(
        np.vstack([arc(8.0, math.pi / 2, 14) * [1, -1] + [400.0, -8.0], [[408.0, -40.0]]]), 3.5
    )
    feeder.lead_to(wide[4])
    wide[0].lead_to(turn)
    corridor = Navigator(Road([feeder, *wide, turn])).corridor(150.0, 14.0, 0.0)
    assert np.abs(corridor.line[:, CURVATURE]).max() < 0.2
    assert (
        shapely.distance(
            shapely.points(lane_points(corridor, 0)[-40:]), shapely.LineString(turn.centre)
        ).max()
        < 0.2
    )
