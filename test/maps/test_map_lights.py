"""Each map format says which stop line a light governs, and a Lanelet2 map lies where Autoware puts it."""

import json
import math
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from carla_stand_in import light_fields
from made_maps import commonroad, junction, osm, shared, straight, xodr

from lcplan_ros.api import Driver, EgoState, InputError, Road
from lcplan_ros.bridges.carla import read_boxes
from lcplan_ros.maps.formats import stored
from lcplan_ros.maps.lights import with_boxes
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.support.errors import InputWarning
from lcplan_ros.world.inputs import TriggerBox

LIBRARIES = {".xodr": "carla", ".osm": "lanelet2", ".xml": "commonroad", ".yaml": "yaml"}


@pytest.fixture
def load(tmp_path):
    def load(name, text, **options):
        pytest.importorskip(LIBRARIES[(tmp_path / name).suffix])
        (tmp_path / name).write_text(text, encoding="utf-8")
        return Road.load(tmp_path / name, **options)

    return load


def stops_at(road, pose, lights, goal=None):
    """Return x of the line at which a standing car means to stop, or None."""
    driver = Driver(road)
    if goal:
        driver.set_goal(*goal)
    driver.intake.observe(0.0, [])
    driver.intake.observe_lights(0.0, lights)
    scene = driver.intake.scene(0.0, EgoState(*pose, 0.0))
    assert not scene.fault
    if math.isinf(scene.stop_at):
        return None
    return pytest.approx(scene.corridor.to_map(np.array([[scene.stop_at, 0.0]]))[0, 0], abs=0.15)


def test_a_lanes_file(load):
    road = load(
        "a.yaml", "lanes: [[[0, 0], [200, 0]]]\nlights: {7: [[90, -2], [90, 2]], Süd: [[150, -2], [150, 2]]}"
    )
    assert stops_at(road, (10, 0, 0), {"7": "red"}) == 90.0
    assert stops_at(road, (10, 0, 0), {7: "green", "Süd": "amber"}) == 150.0
    assert stops_at(road, (10, 0, 0), {7: "green", "Süd": "green"}) is None
    with pytest.raises(InputError, match="light 7 crosses no lane"):
        load("a.yaml", "lanes: [[[0, 0], [200, 0]]]\nlights: {7: [[90, 5], [90, 9]]}")
    with pytest.raises(InputError, match="'lights' must give"):
        load("a.yaml", "lanes: [[[0, 0], [200, 0]]]\nlights: [[90, -2], [90, 2]]")


def test_lanelet2_gives_each_turn_its_own_light_at_a_line_before_the_junction(load):
    read = load("a.osm", junction().text())
    for road in (read, stored.loads(stored.dumps(read))):
        pose, ahead, right, lights = (0, -100, 0), (150, -100), (62, -150), {70: "green", 71: "red"}
        assert stops_at(road, pose, lights, ahead) is None
        assert stops_at(road, pose, lights, right) == 47.0
        assert stops_at(road, pose, {**lights, "71/right": "green"}, right) is None
        assert stops_at(road, pose, {**lights, "71/left": "green"}, right) == 47.0
        assert stops_at(road, pose, {}, ahead) == 47.0


def test_the_lights_of_real_lanelet2_maps_are_read():
    road = Road.load(shared("autoware/subscribed_topics_map.osm", "lanelet2"))
    assert road.lights
    for _, ends in road.lights:  # each lies on a painted line
        assert min(np.hypot(*(line.mean(axis=0) - ends.mean(axis=0))) for line in road.stop_lines) < 1.0


def signal(tag, s, number, kind, orientation, lanes=""):
    validity = lanes and '<validity fromLane="{}" toLane="{}"/>'.format(*lanes.split())
    return f'<{tag} s="{s}" t="0" id="{number}" type="{kind}" orientation="{orientation}">{validity}</{tag}>'


def test_opendrive_with_a_painted_line_and_as_carla_writes_it(load):
    signals = [
        signal("signal", 100, "A", 1000001, "+"),
        signal("signal", 94, "B", 294, "+"),
        signal("signal", 60, "C", 1000002, "+"),  # for people on foot
        signal("signal", 330, 362, 1000001, "+", "0 0"),  # the post, across the junction
        signal("signalReference", 300, 362, "", "-", "-1 -1"),
    ]
    road = load("a.xodr", xodr(inside=f"<signals>{''.join(signals)}</signals>"))
    assert stops_at(road, (10, -1.75, 0), {"A": "red"}) == 94.0
    assert stops_at(road, (10, -1.75, 0), {"A": "green", 362: "red"}) == 300.0
    assert stops_at(road, (10, -1.75, 0), {"A": "green", 362: "green"}) is None
    assert stops_at(road, (10, -5.25, 0), {"A": "green", 362: "red"}) is None
    assert stops_at(road, (390, 1.75, math.pi), {}) is None

    # CARLA's actors have ids of their own, so their boxes take the place of the map's lights.
    boxes = [TriggerBox(9, 91.5, -1.75), TriggerBox(8, 0.0, 90.0)]
    boxed, complaint = with_boxes(road, boxes)
    assert stops_at(boxed, (10, -5.25, 0), {9: "red"}) == 90.0 and complaint.endswith("no lane: 8")
    assert stops_at(boxed, (10, -1.75, 0), {9: "green"}) is None
    assert stops_at(boxed, (390, 1.75, math.pi), {9: "red"}) is None


@pytest.mark.parametrize("yaw", [0.0, 0.7, math.pi / 2, math.pi])
@pytest.mark.parametrize("lanes", [1, 4])
def test_carlas_line_is_its_boxs_near_edge_at_any_heading_and_width(yaw, lanes):
    ahead, left = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    asides = 3.5 * (np.arange(lanes) - (lanes - 1) / 2)
    road = Road.from_centerlines([[aside * left, aside * left + 200.0 * ahead] for aside in asides])
    text = json.dumps({"traffic_lights": [light_fields(9, *(91.5 * ahead), yaw, lanes)]})
    message = json.loads(text, object_hook=lambda fields: SimpleNamespace(**fields))
    boxed, complaint = with_boxes(road, read_boxes(message))
    assert not complaint
    assert [ends.mean(axis=0) @ ahead for _, ends in boxed.lights] == pytest.approx([90.0] * lanes, abs=0.01)


def with_a_light():
    cycle = "".join(
        f"<cycleElement><duration>{steps}</duration><color>{colour}</color></cycleElement>"
        for steps, colour in ((20, "red"), (10, "redYellow"), (50, "green"))
    )
    place = "<position><point><x>99</x><y>-3</y></point></position>"
    light = f'<trafficLight id="50"><cycle>{cycle}</cycle>{place}</trafficLight>'
    text = commonroad().replace(
        "</laneletType></lanelet>", '</laneletType><trafficLightRef ref="50"/></lanelet>', 1
    )
    return text.replace("</commonRoad>", f"{light}</commonRoad>")


def test_commonroad_and_the_cycle_of_its_scenario(load, tmp_path):
    road = load("a.xml", with_a_light())
    assert (
        stops_at(road, (10, 0, 0), {50: "red"}) == 100.0 and stops_at(road, (10, 0, 0), {50: "green"}) is None
    )
    exact = "".join(
        f"<{name}><exact>0</exact></{name}>"
        for name in ("orientation", "time", "velocity", "yawRate", "slipAngle")
    )
    start = f"<initialState><position><point><x>10</x><y>0</y></point></position>{exact}</initialState>"
    goal = (
        "<goalState><time><intervalStart>50</intervalStart><intervalEnd>60</intervalEnd></time></goalState>"
    )
    problem = f'<planningProblem id="60">{start}{goal}</planningProblem></commonRoad>'
    (tmp_path / "b.xml").write_text(with_a_light().replace("</commonRoad>", problem))
    world, shown = open_world(str(tmp_path / "b.xml")), []
    for _ in range(4):
        shown.append(world.sense().lights["50"])
        world.step(0.0, 0.0, 1.2)
    assert shown == ["red", "red", "red", "green"]


def test_a_road_that_the_first_release_stored_has_no_lights():
    content = json.loads(
        stored.dumps(Road.from_centerlines([straight(0.0, 0.0, 50.0)], stop_lines=[[[30, -2], [30, 2]]]))
    )
    lanes = [
        {k: v for k, v in lane.items() if k not in ("lights", "lanelet", "turn")} for lane in content["lanes"]
    ]
    road = stored.loads(json.dumps({**content, "version": 1, "lanes": lanes}))
    assert not road.lights and stops_at(road, (5, 0, 0), {}) == 30.0


def both(x, y):
    """A node whose tags lie 1 km east of where the projector of `ORIGIN` puts it."""
    place = f'lat="{48 + math.degrees(y / 6370736.2):.12f}" lon="{9 + math.degrees(x / 4275707.6):.12f}">'
    return f'{place}<tag k="local_x" v="{x + 1000}"/><tag k="local_y" v="{y}"/>'


ORIGIN = {"projector_type": "LocalCartesian", "map_origin": {"latitude": 48.0, "longitude": 9.0}}


@pytest.mark.parametrize(
    ("info", "local_xy", "x", "warned"),
    [
        (ORIGIN, False, 200.0, True),
        (ORIGIN, True, 1200.0, False),
        ({"projector_type": "Local"}, False, 1200.0, False),
        (None, False, 199.9, True),
    ],
)
def test_local_x_counts_only_where_autoware_counts_it(load, tmp_path, info, local_xy, x, warned):
    if info:
        (tmp_path / "map_projector_info.yaml").write_text(yaml.dump(info))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        road = load("a.osm", osm(both), local_xy=local_xy)
    assert road.lanes[0].centre[0, 0] == pytest.approx(x, abs=0.05)  # 9 degrees east is an MGRS square's edge
    assert any("intake.local_xy=true" in str(warning.message) for warning in caught) == warned


def test_a_scenario_that_was_written_for_local_x_still_opens(tmp_path):
    pytest.importorskip("lanelet2")
    (tmp_path / "a.osm").write_text(osm(both))
    (tmp_path / "a.yaml").write_text("road: {map: a.osm, start: [1150, 1.75, 3.1416]}")
    with pytest.warns(InputWarning, match="to fit road.start"):
        assert open_world(str(tmp_path / "a.yaml")).ego.x == pytest.approx(1150.0, abs=0.1)
