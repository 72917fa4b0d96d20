"""Each map format gives the lanes, the rules and the positions that its file states."""

import math
import re
import sys

import numpy as np
import pytest
import shapely
import yaml
from made_maps import commonroad, follow, osm, shared, xodr

from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.maps.road import Road
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.corridor import CURVATURE, TO_LEFT, TO_RIGHT

LIBRARIES = {".xodr": "carla", ".osm": "lanelet2", ".xml": "commonroad"}
STOP_WAY = '<way id="31"><nd ref="7"/><nd ref="8"/><tag k="type" v="stop_line"/></way>'


@pytest.fixture
def load(tmp_path):
    def load(name, text):
        path = tmp_path / name
        if path.suffix in LIBRARIES:
            pytest.importorskip(LIBRARIES[path.suffix])
        path.write_text(text, encoding="utf-8")
        return Road.load(path)

    return load


@pytest.fixture(scope="module")
def town04():
    return Road.load(shared("opendrive/Town04.xodr", "carla"))


def across(road, x, y, yaw):
    """Return the corridor at a pose, its station there, and the y of each lane's centre."""
    corridor = Navigator(road).corridor(x, y, yaw)
    i = round(corridor.to_lane(np.array([[x, y]]))[0, 0])
    present = corridor.centre[corridor.width[:, i] > 0.0, i]
    return corridor, i, corridor.to_map(np.column_stack([np.full(len(present), i), present]))[:, 1]


def stop_xs(corridor):
    return [corridor.to_map(np.array([[s, 0.0]]))[0, 0] for s in corridor.stop_lines]


def test_a_lanes_file(load):
    text = "lane_width: 4\nspeed_limit: 1e1\nstop_wait: 2\nstop_lines: [[[50, -2], [50, 6]]]\n"
    road = load("Straße 1.YML", text + "lanes:\n- [[0, 0], [100, 0]]\n- [[0, 4], [100, 4]]\n")
    corridor, i, ys = across(road, 10, 0, 0)
    assert ys == pytest.approx([0.0, 4.0], abs=1e-6) and stop_xs(corridor) == pytest.approx([50.0])
    assert (road.stop_wait, corridor.speed_limit[i], corridor.width[0, i]) == (2.0, 10.0, 4.0)


@pytest.mark.parametrize(("middle", "exits"), [("dashed", [TO_LEFT, TO_RIGHT]), ("solid", [0, 0])])
def test_commonroad_lanes_go_on_past_the_edge_of_the_recording(load, middle, exits):
    corridor, i, ys = across(load("a.xml", commonroad(middle)), 90, 0, 0)
    assert ys == pytest.approx([0.0, 3.5], abs=1e-6) and corridor.exits[:, i].tolist() == exits
    assert len(corridor.line) - i > 300 and (corridor.width > 3.4).all()


@pytest.mark.parametrize(("rule", "eastward"), [("RHT", [-5.25, -1.75]), ("LHT", [1.75, 5.25])])
def test_opendrive_on_either_side_of_the_road_at_utm_coordinates(load, rule, eastward):
    x, y = 612_345.67, 5_432_109.87
    road = load("a.xodr", xodr(rule, x, y))
    corridor, i, ys = across(road, x + 100, y + eastward[0], 0.0)
    assert ys - y == pytest.approx(eastward, abs=0.005)
    assert corridor.exits[:, i].tolist() == [TO_LEFT, TO_RIGHT]
    assert corridor.line[-1, 0] == pytest.approx(x + 400.0, abs=0.02)
    assert across(road, x + 100, y - eastward[0], math.pi)[2] - y == pytest.approx(
        np.negative(eastward), abs=0.005
    )


@pytest.mark.parametrize(
    ("mark", "eastward", "westward"),
    [
        ('type="solid"', [0, 0], [0, 0]),
        ('type="broken" laneChange="none"', [0, 0], [0, 0]),
        ('type="solid broken"', [TO_LEFT, 0], [TO_LEFT, 0]),
        ('type="broken" laneChange="increase"', [TO_LEFT, 0], [0, TO_RIGHT]),
    ],
)
def test_opendrive_markings(load, mark, eastward, westward):
    road = load("a.xodr", xodr(mark=mark))
    for pose, expected in (((100, -1.75, 0), eastward), ((100, 1.75, math.pi), westward)):
        corridor, i, _ = across(road, *pose)
        assert corridor.exits[:, i].tolist() == expected


def test_opendrive_speed_limits_and_stop_signs(load):
    inside = """<type s="0" type="town"><speed max="45" unit="mph"/></type><signals>
        <signal id="1" s="200" type="274" value="36" unit="km/h" orientation="+"/>
        <signal id="2" s="300" type="206" orientation="+"/></signals>"""
    road = load("a.xodr", xodr(inside=inside, lane_extra='<speed sOffset="100" max="15"/>'))
    east, west = across(road, 1, -1.75, 0)[0], across(road, 399, 1.75, math.pi)[0]
    assert east.speed_limit[[50, 150, 250]] == pytest.approx([20.1168, 15.0, 10.0])
    assert stop_xs(east) == pytest.approx([300.0], abs=0.05)
    assert west.speed_limit == pytest.approx(20.1168) and not len(west.stop_lines)


@pytest.mark.parametrize(("middle", "exits"), [("dashed", [TO_LEFT, TO_RIGHT]), ("solid", [0, 0])])
def test_lanelet2_with_local_coordinates_and_a_border_drawn_backward(load, middle, exits):
    corridor, i, ys = across(load("a.osm", osm(middle=middle, more=STOP_WAY)), 150, 1.75, math.pi)
    assert ys == pytest.approx([1.75, -1.75], abs=1e-5) and corridor.exits[:, i].tolist() == exits
    assert corridor.speed_limit == pytest.approx(10.0) and stop_xs(corridor) == pytest.approx(
        [50.0], abs=0.01
    )


def test_a_lanelet2_stop_sign_holds_only_for_the_lanelet_that_names_it(load):
    rule = """<relation id="41"><member type="way" role="ref_line" ref="31"/>
        <tag k="type" v="regulatory_element"/><tag k="subtype" v="road_marking"/></relation>"""
    named = '<member type="relation" role="regulatory_element" ref="41"/>'
    road = load("a.osm", osm(more=STOP_WAY + rule, first_lanelet=named))
    assert [len(across(road, 150, y, math.pi)[0].stop_lines) for y in (1.75, -1.75)] == [1, 0]


@pytest.mark.parametrize("kind", ["LocalCartesian", "TransverseMercator", "LocalCartesianUTM"])
@pytest.mark.parametrize(("ele", "height"), [("", 0.0), ("3000", 3000.0)])
def test_lanelet2_with_autowares_projector_file(load, tmp_path, kind, ele, height):
    def node(x, y):  # by WGS 84's radii of curvature at 48 degrees north
        place = f'lat="{48 + math.degrees(y / 6370736.2):.12f}" lon="{9 + math.degrees(x / 4275707.6):.12f}"'
        return f'{place}><tag k="ele" v="{ele}"/>'

    origin = {"latitude": 48.0, "longitude": 9.0}
    (tmp_path / "map_projector_info.yaml").write_text(
        yaml.dump({"projector_type": kind, "map_origin": origin})
    )
    start = load("a.osm", osm(node)).lanes[0].centre[0]
    scale = 1.0 + height / 6.39e6 if kind == "LocalCartesian" else 0.9996
    assert start == pytest.approx([200.0 * scale, 1.75], abs=0.02)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.shp", "", "must end in"),
        ("a.yaml", "", "needs 'lanes'"),
        ("a.yaml", "lanes: [[[0, 0], [9, 0]]]\nlane_widht: 3", "did you mean 'lane_width'"),
        ("a.xml", xodr(), "not <commonRoad>"),
        ("a.xml", commonroad().replace("2020a", "2017a"), "2017a"),
        ("a.xml", commonroad().replace("<x>100.0", "<x>far"), "far"),
        (
            "a.xml",
            re.sub(r"(<leftBound>.*?<x>)100.0", r"\g<1>-500", commonroad()),
            "lanelet 1: its borders run opposite",
        ),
        ("a.xodr", xodr()[:400], "not valid XML"),
        ("a.xodr", xodr().replace('a="3.5"', 'a="3,5"'), "road main: <width> needs a number for a"),
        ("a.xodr", xodr().replace('length="400"', 'length="9e8"'), "limit"),
        ("a.xodr", xodr().replace("<line/>", ""), "library cannot read"),
        ("a.xodr", xodr().replace("driving", "sidewalk"), "no driving lanes"),
        ("a.osm", "<osm/>", "no lanelets"),
        ("a.osm", osm().replace('<node id="3"', '<node id="33"'), "lanelet 21 lacks its left border"),
        ("a.osm", osm().replace('v="200"', 'v="2OO"'), "node 1 needs numbers"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_map_gives_one_line_that_names_it(load, name, text, cause):
    with pytest.raises(InputError, match=f"^[^\n]*{name}: [^\n]*{re.escape(cause)}[^\n]*$"):
        load(name, text)


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "carla", None)
    with pytest.raises(InputError, match=r"pip install 'lcplan_ros\[opendrive\]'"):
        Road.from_opendrive(xodr())


def test_town04_lanes_lie_where_carla_puts_them(town04):
    import carla

    waypoints = carla.Map("town", shared("opendrive/Town04.xodr").read_text()).generate_waypoints(7.0)
    points = np.array([(w.transform.location.x, -w.transform.location.y) for w in waypoints])
    lines = shapely.STRtree([shapely.LineString(lane.centre) for lane in town04.lanes])
    assert lines.query_nearest(shapely.points(points), return_distance=True)[1].max() < 0.1


def test_town04s_highway_is_a_loop_of_four_lanes_that_passes_under_itself(town04):
    poses = follow(Navigator(town04), -200.0, -30.2, 0.0, 3150.0)
    assert np.hypot(*(poses[1000:, :2] - [-200.0, -30.2]).T).min() < 1.5
    assert np.abs(np.diff(np.unwrap(poses[:, 2]))).max() < 0.06
    assert {len(across(town04, *pose)[2]) for pose in poses[::40].tolist()} == {4}


@pytest.mark.parametrize("seed", range(4))
def test_routes_through_town04_reach_their_goals_on_the_road(town04, seed):
    start, end = np.random.default_rng(seed).choice(town04.lanes, 2)
    navigator, goal = Navigator(town04), end.centre[len(end.centre) // 2]
    navigator.set_goal(*goal)
    poses = follow(navigator, *start.centre[0], start.heading(0), 3000.0)
    assert np.hypot(*(poses[:, :2] - goal).T).min() < 1.5
    assert town04.drivable_area.covers(shapely.multipoints(poses[:, :2]))


def test_the_passing_lane_of_two_plus_one_ends_and_the_other_direction_is_not_ours():
    corridor, _, ys = across(Road.load(shared("opendrive/two_plus_one.xodr", "carla")), 200, 1.75, 0)
    assert ys == pytest.approx([-1.75, 1.75], abs=0.01)
    assert 325.0 < corridor.to_map(np.array([[corridor.leave_by[1], 0.0]]))[0, 0] < 350.0
    assert math.isinf(corridor.leave_by[0]) and np.abs(corridor.line[:, CURVATURE]).max() < 1e-4
    assert (corridor.width[1, corridor.line[:, 0] > 377.0] == 0.0).all()


def test_autowares_map_without_local_tags_lies_under_the_path_that_autoware_planned():
    road = Road.load(shared("autoware/subscribed_topics_map.osm", "lanelet2"))
    snapshot = yaml.safe_load(shared("autoware/subscribed_topics.yaml").read_text())
    places = [point["point"]["pose"]["position"] for point in snapshot["path_with_lane_id"]["points"]]
    assert max(road.locate(place["x"], place["y"])[0].misfit for place in places) < 0.6


@pytest.mark.parametrize(
    "name",
    [
        "lanelet2/2km_test.osm",
        "opendrive/Town06.xodr",
        "opendrive/e6mini.xodr",
        "us101/USA_US101-26_1_T-1.xml",
    ],
)
def test_real_maps_give_a_corridor_that_holds_the_pose(name):
    road = Road.load(shared(name, LIBRARIES[name[name.index(".") :]]))
    for lane in road.lanes[:: len(road.lanes) // 40 + 1]:
        for i in np.flatnonzero(lane.width > 2.0)[[0, -1]]:
            corridor = Navigator(road).corridor(*lane.centre[i], lane.heading(i))
            s, d, _ = corridor.to_lane(lane.centre[i : i + 1])[0]
            assert np.isfinite(corridor.line).all() and np.isfinite(corridor.centre).all()
            assert abs(d - corridor.centre[corridor.lane_at(s, d), round(s)]) < 0.4
