"""Turns at junctions: when they are signalled, and that the car gets round them."""

import itertools
import math

import numpy as np
import pytest
import shapely
from driving import drive
from made_maps import Lanelets, junction, shared, straight

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.maps.formats import stored
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.outputs import Signal

AHEAD, ROUND_THE_CORNER = (150.0, -100.0), (62.0, -150.0)
GREEN = {70: "green", 71: "green"}


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    pytest.importorskip("lanelet2")
    path = tmp_path_factory.mktemp("turns") / "junction.osm"
    path.write_text(junction().text())
    return stored.loads(stored.dumps(Road.load(path)))  # as a bag keeps it


@pytest.mark.parametrize(
    ("ego", "goal", "signal"),
    [
        pytest.param((15, -100, 0, 0), ROUND_THE_CORNER, Signal.NONE, id="at rest 35 m before"),
        pytest.param((25, -100, 0, 0), ROUND_THE_CORNER, Signal.RIGHT, id="at rest 25 m before"),
        pytest.param((0, -100, 0, 8), ROUND_THE_CORNER, Signal.RIGHT, id="at speed 50 m before"),
        pytest.param((58.5, -103.5, -math.pi / 4, 3), ROUND_THE_CORNER, Signal.RIGHT, id="in it"),
        pytest.param((62, -115, -math.pi / 2, 3), ROUND_THE_CORNER, Signal.NONE, id="past it"),
        pytest.param((25, -100, 0, 8), AHEAD, Signal.NONE, id="going straight on"),
    ],
)
def test_the_indicator(road, ego, goal, signal):
    driver = Driver(road)
    driver.set_goal(*goal)
    assert driver.step(0.0, EgoState(*ego), [], lights=GREEN).command.signal == signal


@pytest.mark.parametrize(("stop", "signal"), [(False, Signal.RIGHT), (True, Signal.NONE)])
def test_a_car_that_parks_before_the_only_way_on_does_not_signal(tmp_path, stop, signal):
    pytest.importorskip("lanelet2")
    made = Lanelets()
    made.lanelet(1, straight(0.0, 0.0, 50.0))
    made.lanelet(2, straight(0.0, 50.0, 150.0), turn_direction="right")
    (tmp_path / "a.osm").write_text(made.text())
    driver = Driver(Road.load(tmp_path / "a.osm"))
    driver.set_goal(45.0, 0.0, stop=stop)
    assert driver.step(0.0, EgoState(35.0, 0.0, 0.0, 2.0), []).command.signal == signal


SALOON = {"length": 4.89, "width": 1.9, "wheelbase": 2.79, "rear_axle": 1.35, "max_steer": 0.7}


def corner(side, radius, in_junction):
    """Lanelets 3.5 m wide that turn a right angle. In a junction, one goes on and one turns more widely."""
    made, turn = Lanelets(), np.linspace(0.0, math.pi / 2, 13)
    made.lanelet(1, straight(0.0, -30.0, 0.0))
    for number, size in ((2, radius), (4, radius + 3.0))[: 1 + in_junction]:
        made.lanelet(number, size * np.column_stack([np.sin(turn), side * (1.0 - np.cos(turn))]), side * turn)
        onward = np.array([[size, side * size], [size, side * 60.0]])
        made.lanelet(number + 1, onward, np.full(2, side * math.pi / 2))
    if in_junction:
        made.lanelet(6, straight(0.0, 0.0, 60.0))
    return made.text()


def turn_through(road, start, goal, vehicle):
    """Return how near to the goal the car gets in 15 s, and how far it gets off the map's lanes."""
    config = Config().updated({"desired_speed": 4.2, "vehicle": vehicle})
    driver, plant = Driver(road, config), KinematicPlant(config.vehicle, EgoState(*start, 2.0))
    driver.set_goal(*goal)
    nearest, off = math.inf, 0.0
    half_length, half_width = config.vehicle.length / 2, config.vehicle.width / 2
    for k in range(300):
        out = driver.step(0.05 * k, plant.state, [])
        plant.step(out.acceleration, out.steering_angle, 0.05)
        x, y = plant.state.x, plant.state.y
        body = shapely.box(x - half_length, y - half_width, x + half_length, y + half_width)
        outline = shapely.affinity.rotate(body, plant.state.yaw, use_radians=True).segmentize(0.2)
        if not road.drivable_area.covers(outline):
            off = max(off, road.drivable_area.distance(shapely.points(outline.exterior.coords)).max())
        if (nearest := min(nearest, math.dist((x, y), goal))) < 1.0:
            break
    return nearest, off


@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
@pytest.mark.parametrize(("radius", "in_junction", "arrives"), [(5.0, True, True), (3.0, False, False)])
def test_a_turn_too_tight_for_its_lane_is_driven_only_where_the_ground_allows(
    tmp_path, side, radius, in_junction, arrives
):
    pytest.importorskip("lanelet2")
    (tmp_path / "a.osm").write_text(corner(side, radius, in_junction))
    road = Road.load(tmp_path / "a.osm")
    nearest, off = turn_through(road, (-15.0, 0.0, 0.0), (radius, side * 15.0), SALOON)
    assert (nearest < 1.0) == arrives and off <= (0.0 if arrives else 0.1)


@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
@pytest.mark.parametrize(("radius", "vehicle"), [(4.0, {}), (5.0, SALOON)], ids=["small car", "saloon"])
def test_a_turn_near_the_turning_circle_is_driven_within_its_lane(tmp_path, side, radius, vehicle):
    pytest.importorskip("lanelet2")
    (tmp_path / "a.osm").write_text(corner(side, radius, False))
    nearest, off = turn_through(
        Road.load(tmp_path / "a.osm"), (-15.0, 0.0, 0.0), (radius, side * 15.0), vehicle
    )
    assert nearest < 1.0 and off == 0.0


@pytest.mark.parametrize(("radius", "speed"), [(4.0, 7.0), (4.0, 11.0), (6.0, 11.0)])
def test_a_car_that_is_far_too_fast_for_a_turn_brakes_at_once_and_runs_only_a_little_wide(
    tmp_path, radius, speed
):
    pytest.importorskip("lanelet2")
    (tmp_path / "a.osm").write_text(corner(-1, radius, False))
    road = Road.load(tmp_path / "a.osm")
    run = drive(3.0, speed, road=road)
    assert np.interp(0.6, run.times, run.speed) < speed - 2.0
    assert road.drivable_area.distance(shapely.points(run.x, run.y)).max() < 4.0


def test_a_saloon_takes_the_tight_turns_of_an_autoware_map():
    """Those of 13 m have a corner of under 2 m in radius, where it can still come to a stand."""
    road = Road.load(shared("autoware/subscribed_topics_map.osm", "lanelet2"), local_xy=True)
    turns = [a for a in road.lanes if a.turn and a.length < 12.5 and a.predecessors[0].length > 12.0]
    assert len(turns) > 3
    for lane in turns:
        before, after = lane.predecessors[0], lane.successors[0]
        start = (*before.centre[-10], before.heading(-10))
        nearest, off = turn_through(road, start, after.centre[3], SALOON)
        assert nearest < 1.0 and off == 0.0, lane.lanelet


def test_the_indicator_stays_on_when_the_car_slows_to_queue_for_its_turn(road):
    driver = Driver(road)
    driver.set_goal(*ROUND_THE_CORNER)
    plant, signals = KinematicPlant(driver.config.vehicle, EgoState(-25.0, -100.0, 0.0, 10.0)), []
    for k in range(240):
        out = driver.step(
            0.05 * k, plant.state, [Obstacle(1, 24.0, -100.0, 0.0, 0.0, 4.0, 1.8)], lights=GREEN
        )
        plant.step(out.acceleration, out.steering_angle, 0.05)
        signals.append(out.command.signal)
    assert plant.state.speed < 0.1 and plant.state.x < 20.0
    assert [signal for signal, _ in itertools.groupby(signals)] == [Signal.NONE, Signal.RIGHT]
