"""Maps as editors, converters, data sets and spreadsheets write them, and what is said of them."""

import json
import math
import warnings

import numpy as np
import pytest
from driving import drive
from made_maps import arc, commonroad, follow, osm, shared, town, xodr, xodr_link, xodr_of, xodr_road
from PIL import Image

from lcplan_ros.cli.main import main
from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.maps.omissions import LeftOut
from lcplan_ros.maps.road import Road
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.support.errors import InputError, InputWarning

for library in ("carla", "lanelet2", "commonroad"):
    pytest.importorskip(library)
ONWARD = '<predecessor id="-1"/><successor id="-1"/>'


@pytest.fixture
def load(tmp_path):
    """Warnings are errors here, unless a test expects them."""

    def load(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Road.load(tmp_path / name)

    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        yield load


def test_a_direct_junction_leads_each_lane_to_its_road(load):
    ways = "".join(
        f'<connection incomingRoad="in" linkedRoad="{road}" contactPoint="start">'
        f'<laneLink from="{lane}" to="-1"/></connection>'
        for road, lane in (("on", -1), ("off", -2))
    )
    before = xodr_link("predecessor", 9, "junction")
    road = load(
        "a.xodr",
        xodr_of(
            xodr_road("in", (0, 0, 0), "<line/>", 100, xodr_link("successor", 9, "junction"), (-1, -2)),
            xodr_road("on", (100, 0, 0), "<line/>", 100, before),
            xodr_road("off", (100, -3.5, 0), '<arc curvature="-0.01"/>', 100, before),
            f'<junction id="9" type="direct">{ways}</junction>',
        ),
    )
    straight_on, leaving = (follow(Navigator(road), 5.0, y, 0.0, 180.0)[-1] for y in (-1.75, -5.25))
    assert straight_on == pytest.approx([185.0, -1.75, 0.0], abs=0.1) and leaving[1] < -30.0


@pytest.mark.parametrize("shape", ['<arc curvature="0.02"/>', '<spiral curvStart="0.02" curvEnd="0.02"/>'])
def test_a_road_that_is_linked_to_itself_is_driven_in_laps(load, shape):
    links = xodr_link("predecessor", 1) + xodr_link("successor", 1)
    road = load("a.xodr", xodr_of(xodr_road(1, (0, 0, 0), shape, 100 * math.pi, links, lane_links=ONWARD)))
    poses = follow(Navigator(road), 0.0, -1.75, 0.0, 700.0)
    assert np.hypot(*(poses[:, :2] - [0, 50]).T) == pytest.approx(51.75, abs=0.1)
    assert np.unwrap(poses[:, 2])[-1] > 4 * math.pi


@pytest.mark.parametrize("curvature", [0.0, 1e-12, 1e-6, 1e-4])
def test_an_arc_of_next_to_no_curvature_lies_where_it_should(load, curvature):
    (lane,) = load("a.xodr", xodr_of(xodr_road(1, (0, 0, 0), f'<arc curvature="{curvature}"/>', 300))).lanes
    assert lane.centre[:, 1] == pytest.approx(0.5 * curvature * lane.centre[:, 0] ** 2 - 1.75, abs=0.01)


def test_lanes_that_are_given_by_their_borders(load):
    text = xodr_of(xodr_road(1, (0, 0, 0), "<line/>", 100, lanes=(-1, -2)))
    for a, b in ((-3.0, 0.0), (-6.0, -0.01)):
        text = text.replace('<width sOffset="0" a="3.5" b="0"', f'<border sOffset="0" a="{a}" b="{b}"', 1)
    ends = sorted((lane.centre[-1, 1], lane.width[-1]) for lane in load("a.xodr", text).lanes)
    assert np.array(ends) == pytest.approx(np.array([[-5.0, 4.0], [-1.5, 3.0]]), abs=0.01)


@pytest.mark.parametrize(
    ("lane_links", "said"), [("", None), ('<successor id="-7"/>', "road 1 lane -1 to road 2 lane -7")]
)
def test_lanes_that_meet_are_joined_where_only_their_roads_are_rightly_linked(load, lane_links, said):
    first = xodr_road(1, (0, 0, 0), "<line/>", 300, xodr_link("successor", 2), lane_links=lane_links)
    with pytest.warns(LeftOut, match=said) if said else warnings.catch_warnings():
        road = load("a.xodr", xodr_of(first, xodr_road(2, (300, 0, 0), "<line/>", 300)))
    assert follow(Navigator(road), 5.0, -1.75, 0.0, 500.0)[-1, 0] > 500.0


def test_a_two_way_lane_that_is_the_whole_road_is_driven_both_ways(load):
    road = load(
        "a.xodr", xodr_of(xodr_road(1, (0, 0, 0), "<line/>", 100)).replace("driving", "bidirectional")
    )
    assert road.locate(50, -1.75, 0.0) and road.locate(50, -1.75, math.pi)


RULE = (
    '<relation id="41"><tag k="type" v="regulatory_element"/><tag k="subtype" v="detection_area"/></relation>'
)
FAR_AWAY = xodr_road(2, (150, 0, 0), "<line/>", 50)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        (
            "a.xodr",
            xodr(inside='<signals><signal id="1" s="9" type="205"/></signals>'),
            "type '205' on road main",
        ),
        ("a.xodr", xodr().replace('"-2" type="driving"', '"-2" type="bus"'), "type bus: road main lane -2"),
        (
            "a.xodr",
            xodr_of(
                xodr_road(1, (0, 0, 0), "<line/>", 100, xodr_link("successor", 2), lane_links=ONWARD),
                FAR_AWAY,
            ),
            "do not meet: road 1 lane -1 to road 2 lane -1",
        ),
        (
            "a.osm",
            osm(more=RULE, first_lanelet='<member type="relation" role="regulatory_element" ref="41"/>'),
            "detection_area.*: 41",
        ),
        ("a.osm", osm().replace('<way id="11"', '<way id="19"'), "lanelet 21 lacks its right border"),
        ("a.osm", osm().replace('v="road"', 'v="bus_lane"', 1), "bus_lane.*: 21"),
        (
            "a.xml",
            commonroad().replace("<adjacentLeft", '<successor ref="1"/><adjacentLeft'),
            "lanelet 1 to 1",
        ),
        (
            "a.xml",
            commonroad().replace("<adjacentLeft", '<successor ref="8"/><adjacentLeft'),
            "not hold: lanelet 1 to 8",
        ),
        ("a.xml", commonroad().replace("<x>100.0", "<x>-500", 1), "lanelet 1: its borders run opposite"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_left_out_is_named_and_the_rest_is_read(load, name, text, said):
    with pytest.warns(LeftOut, match=f"{name}: left out .*{said}"):
        assert load(name, text).lanes


@pytest.mark.parametrize("marking", ["dashed", "solid"])
def test_a_lanelet2_border_in_parts_is_one_that_both_lanelets_share(load, marking):
    tags = '<tag k="type" v="line_thin"/><tag k="subtype" v="{}"/>'
    middle = '<node id="9" lat="" lon=""><tag k="local_x" v="80"/><tag k="local_y" v="0"/></node>'
    part = f'<way id="14"><nd ref="3"/><nd ref="9"/>{tags.format(marking)}</way>'
    text = osm(more=middle + part).replace('<nd ref="4"/><nd ref="3"/>', '<nd ref="4"/><nd ref="9"/>')
    for role in ("left", "right"):
        member = f'<member type="way" role="{role}" ref="12"/>'
        text = text.replace(member, member + member.replace("12", "14"))
    right, left = load("a.osm", text).lanes
    assert right.left is left and right.length == pytest.approx(200.0)
    assert bool(right.exits.any()) == (marking == "dashed")


def test_a_lanelet2_map_at_latitude_and_longitude_zero_counts_its_metres_from_there(load):
    def node(x, y):  # 3 degrees from UTM's central meridian, the scale is 1.00097
        return f'lat="{y / 110574.3 / 1.00097:.12f}" lon="{(x - 50) / 111319.5 / 1.00097:.12f}">'

    assert load("a.osm", osm(node)).lanes[0].centre[[0, -1]] == pytest.approx(
        np.array([[150, 1.75], [-50, 1.75]]), abs=0.02
    )


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n0,0\n50.5,0\n101,0.5\n",
        "0,0\n50.5,0\n101,0.5",
        "Y [m]\tid\tX [m]\tz\n0\t1\t0\t7\n0\t2\t50.5\t7\n0.5\t3\t101\t7\n",
        "Strecke Süd;\r\n;\r\nX;Y\r\n0;0\r\n;\r\n50,5;0\r\n101;0,5\r\n".encode("cp1252"),
        "Strecke Süd\r\n\r\n0;0\r\n50,5;0\r\n101;0,5\r\n".encode("utf-16"),
        "\ufeff# x_m, y_m\n0, 0\n50.5, 0\n101, 0.5\n",
        "0 0\n50.5  0\n101 0.5\n",
    ],
)
def test_waypoints_give_one_lane_however_they_are_saved(load, content):
    (lane,) = load("a.CSV", content).lanes
    assert (
        lane.centre[[0, -1]] == pytest.approx(np.array([[0, 0], [101, 0.5]]))
        and np.isinf(lane.speed_limit).all()
    )


@pytest.mark.parametrize(
    ("header", "row"), [("speed", "10"), ("v (km/h)", "36"), ("z,yaw,velocity,change_flag", "0,0,36,0")]
)
def test_a_waypoints_speed_is_its_limit(load, header, row):
    (lane,) = load("a.csv", f"x,y,{header}\n0,0,{row}\n90,0,{row}\n").lanes
    assert lane.speed_limit == pytest.approx(10.0)


def test_a_column_with_no_name_is_not_guessed_at(load):
    with pytest.warns(LeftOut, match="columns with no name"):
        assert np.isinf(load("a.csv", "0,0,5\n90,0,5\n").lanes[0].speed_limit).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("lat,lon\n48.1,11.5\n48.2,11.5\n", "not degrees"),
        ("11.5,48.1\n11.501,48.1\n", "not degrees"),
        ("id,u,w\n1,0,0\n2,90,0\n", "needs columns named x and y"),
        ("x,y\n0,0\n9o,0\n", "line 3: x must be a number"),
    ],
)
def test_waypoints_that_cannot_be_read_say_why(load, content, cause):
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        load("a.csv", content)


def test_centre_lines_may_have_heights_but_not_be_in_degrees():
    assert Road.from_centerlines([np.array([[0, 0, 5], [80, 0, 9]])]).lanes[0].length == 80.0
    with pytest.raises(InputError, match="latitude and longitude"):
        Road.from_centerlines([np.array([[48.1, 11.5], [48.11, 11.5]])])


@pytest.mark.parametrize("speed", [6.0, 18.0])
def test_a_narrow_ramp_that_tapers_to_nothing_is_left_without_stopping(load, speed):
    text = xodr_of(xodr_road(1, (-5, 4.9, 0), "<line/>", 400, lanes=(-1, -2)))
    before, _, after = text.rpartition('<width sOffset="0" a="3.5" b="0" c="0" d="0"/>')
    taper = f'<width sOffset="0" a="2.8"/><width sOffset="40" a="2.8" b="{-2.8 / 45}"/>'
    taper += '<width sOffset="85" a="0"/>'
    record = drive(12.0, speed, road=load("a.xodr", before + taper + after))
    assert record.y[-1] == pytest.approx(3.15, abs=0.2) and record.speed.min() > 0.4 * speed


def test_a_lane_that_is_drawn_too_narrow_where_another_opens_is_driven_through(load):
    def widths(*pieces):
        return "".join(f'<width sOffset="{s}" a="{a}" b="{b}" c="0" d="0"/>' for s, a, b in pieces)

    text = xodr_of(xodr_road(1, (-5, 1.3, 0), "<line/>", 300, lanes=(-1, -2)))
    pinched = widths((0, 2.6, 0), (50, 2.6, -0.2), (57, 1.2, 0.3), (65, 3.6, 0))
    for new in (pinched, widths((0, 0, 0), (50, 0, 0.5), (57, 3.5, 0))):
        text = text.replace('<width sOffset="0" a="3.5" b="0" c="0" d="0"/>', new, 1)
    record = drive(12.0, 8.0, road=load("a.xodr", text))
    assert record.egos[-1].x > 80.0 and record.speed.min() > 4.0 and record.y.max() + 0.9 < 1.3


def test_a_small_loop_is_driven_without_slowing_for_an_end(tmp_path):
    np.savetxt(tmp_path / "loop.csv", arc(8.0, math.tau, 60), delimiter=",")
    (tmp_path / "a.yaml").write_text("{road: {map: loop.csv}, duration: 25, ego: {speed: 3}}")
    episode = run_episode(open_world(str(tmp_path / "a.yaml")))
    assert episode.summary["outcome"] == "completed" and min(f.ego.speed for f in episode.log.frames) > 2.5


def test_lcplan_map_tells_and_draws_and_each_of_its_starts_can_be_driven(tmp_path, capsys):
    (path := tmp_path / "my town.xodr").write_text(
        town().replace("</lanes>", '</lanes><signals><signal id="1" s="5" type="\x9b205"/></signals>', 1)
    )
    assert main(["map", str(path), "--png", str(tmp_path / "town.png")]) == 0
    said = capsys.readouterr().out
    assert "signs that are not obeyed" in said and "\x9b" not in said and f"lcplan run '{path}'" in said
    assert (np.array(Image.open(tmp_path / "town.png")) == (0x3F, 0xA7, 0xFF)).all(axis=2).sum() > 200

    main(["map", str(path), "--json"])
    facts = json.loads(capsys.readouterr().out)
    assert (facts["forks"], facts["dead_ends"], facts["tightest_turn"]["radius"]) == (
        1,
        2,
        pytest.approx(11.75, abs=0.3),
    )
    assert facts["lane_length"] == pytest.approx(284.0 + 11.75 * math.pi / 2, abs=0.5)
    assert [facts["starts"][0][name] for name in ("x", "y", "yaw", "ahead")] == pytest.approx(
        [4, -1.75, 0, 200], abs=0.1
    )
    for start in facts["starts"][1:]:
        pose = [start[name] for name in ("x", "y", "yaw")]
        (tmp_path / "a.yaml").write_text(f"{{road: {{map: {path.name}, start: {pose}}}, duration: 1}}")
        assert main(["run", str(tmp_path / "a.yaml")]) == 0
    assert main(["run", str(path)]) == 0 and "The car drove 19" in capsys.readouterr().out


def test_a_scenario_with_a_goal_starts_where_a_way_leads_to_it_and_says_that_it_got_there(tmp_path):
    (tmp_path / "town.xodr").write_text(town())
    (tmp_path / "a.yaml").write_text(
        "{road: {map: town.xodr}, goal: [123.75, 30], duration: 25, ego: {speed: 8}}"
    )
    assert run_episode(open_world(str(tmp_path / "a.yaml"))).summary["goal_reached"] is True


@pytest.mark.filterwarnings("ignore::lcplan_ros.support.errors.InputWarning")
@pytest.mark.parametrize(
    ("name", "start", "length"),
    [
        ("opendrive/direct_junction_simple.xodr", [5, -1.5, 0], 200),
        ("opendrive/mixed_roads.xodr", None, 100),
        ("opendrive/route_strategy_test_road.xodr", None, 100),
        ("lanelet2/mapping_example.osm", [57852.26, 28625.75, 1.710], 400),
        ("lanelet2/consecutive_turn.osm", [95.06, 101.49, -3.139], 90),
        ("lanelet2/cargo_transport_map.osm", [1311.89, 1296.29, -3.124], 300),
    ],
)
def test_public_maps_are_driven_to_the_end(tmp_path, name, start, length):
    road = {"map": str(shared(name)), "length": length} | ({"start": start} if start else {})
    (tmp_path / "a.yaml").write_text(json.dumps({"road": road, "to_the_end": True, "duration": 90}))
    assert run_episode(open_world(str(tmp_path / "a.yaml"))).summary["outcome"] == "completed"
