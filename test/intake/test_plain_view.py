"""Nothing that was detected is lost on its way to the guard, whatever its number, class or form."""

import math

import numpy as np
import pytest
import shapely
from driving import car, drive, steady, straight

from lcplan_ros.api import Config, Costmap, EgoState, ObstacleClass, Road
from lcplan_ros.intake.stage import Intake
from lcplan_ros.report.log import boxes_of, corners
from lcplan_ros.sim.sensor import costmap_of

ONE_LANE, EGO = straight(1), EgoState(0.0, 0.0, 0.0, 10.0)
ANGLE = np.linspace(-1.0, 3.0, 400)
BEND = Road.from_centerlines(
    [np.column_stack([r * np.sin(ANGLE), 40.0 - r * np.cos(ANGLE)]) for r in (40, 36.5)]
)


def covered(scene):
    """Return the area of the scene's boxes, in the map."""
    shapes = []
    for s, d, along, across in scene.every_track[["s", "d", "half_length", "half_width"]].tolist():
        box = shapely.segmentize(shapely.box(s - along, d - across, s + along, d + across).buffer(1e-3), 0.3)
        shapes.append(shapely.transform(box, lambda points: scene.corridor.to_map(points)[:, :2]))
    return shapely.union_all(shapes)


def random_shapes(random, count):
    """Stars of any size, on the bend's two lanes and beside them."""
    for _ in range(count):
        r, at, size = random.uniform(33.0, 44.0), random.uniform(0.3, 2.0), 4.0 * random.random() ** 2 + 0.1
        turns = np.sort(random.uniform(0.0, math.tau, 7))
        points = (
            r * np.exp(1j * (at - math.pi / 2)) + 40j + size * random.uniform(0.3, 1, 7) * np.exp(1j * turns)
        )
        yield shapely.Polygon(np.column_stack([points.real, points.imag])).convex_hull


def as_obstacles(shapes):
    return [car(i, *s.centroid.coords[0], 0.0, outline=s.exterior.coords[:-1]) for i, s in enumerate(shapes)]


def as_costmap(shapes, size, yaw):
    """Return the grid whose cells are occupied where their centre is, and those cells."""
    count, turn = round(130.0 / size), np.exp(1j * yaw)
    origin = 20.0 + 30.0j - (65.0 + 65.0j) * turn
    centres = origin + size * (np.arange(count) + 0.5 + 1j * (np.arange(count)[:, None] + 0.5)) * turn
    occupied = shapely.contains_xy(shapely.union_all(shapes), centres.real, centres.imag)
    cells = centres[occupied][:, None] + 0.5 * size * turn * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    area = shapely.union_all(shapely.polygons(np.stack([cells.real, cells.imag], axis=-1)))
    return Costmap(100 * occupied.astype(np.int8), size, origin.real, origin.imag, yaw), area


@pytest.mark.parametrize("count", [3, 150])
@pytest.mark.parametrize("cell", [None, 0.25, 1.5])
def test_the_boxes_hold_all_that_stands_on_the_road_and_little_more(cell, count):
    random, intake = np.random.default_rng(count), Intake(BEND, Config())
    shapes = list(random_shapes(random, count))
    truth = shapely.union_all(shapes)
    if cell:
        costmap, truth = as_costmap(shapes, cell, random.uniform(0.0, 6.0))
        intake.set_costmap(costmap)
    intake.observe(0.0, [] if cell else as_obstacles(shapes))
    boxes = covered(intake.scene(0.0, EGO))
    road = shapely.Point(0.0, 40.0).buffer(41.7, 64) - shapely.Point(0.0, 40.0).buffer(34.8, 64)
    assert (truth & road.buffer(0.6)).area > 1.0
    assert ((truth & road.buffer(0.6)) - boxes.buffer(0.15).buffer(-0.12)).is_empty  # but for cracks
    assert ((boxes & road) - truth.buffer(1.1 + 0.5 * (cell or 0.0))).is_empty


def test_an_outline_that_reaches_round_the_lane_leaves_it_free():
    u = [(20, 2.2), (60, 2.2), (60, -2.2), (20, -2.2), (20, -9), (70, -9), (70, 9), (20, 9)]
    run = drive(14.0, 10.0, road=ONE_LANE, sensor=lambda *_: {"obstacles": [car(1, 45, 0, 0.0, outline=u)]})
    assert 55.0 < run.x[-1] + 2.0 < 59.0


def crowd(count, speed=0.0, **more):
    places = np.random.default_rng(0).uniform([0.0, 2.6], [110.0, 3.6], (count, 2)).tolist()
    return lambda t: [
        car(9 + i, x + speed * t, y * (-1) ** i, speed, length=0.3, width=0.3, **more)
        for i, (x, y) in enumerate(places)
    ]


@pytest.mark.parametrize(
    ("others", "room"),
    [(crowd(1500), 512), (crowd(300), 16), (crowd(700, 1.0, classification=ObstacleClass.PEDESTRIAN), 512)],
    ids=["cones", "cones and few tracks", "walkers"],
)
@pytest.mark.parametrize("size", [0.3, 2.0])
def test_no_number_of_other_things_hides_what_is_in_the_way(others, room, size):
    def sensor(t, ego, cars):
        return {"obstacles": [*others(t), *cars] if round(t * 20) % 2 == 0 else None}

    blocked = [car(1, 90.0, 0.0, 0.0, length=size, width=size)]
    run = drive(
        11.0, 15.0, lambda *_: blocked, road=ONE_LANE, sensor=sensor, settings={"intake.max_obstacles": room}
    )
    assert 1.0 < 90.0 - size / 2 - run.x[-1] - 2.0 < 6.0 and run.speed[-1] < 1.5
    assert not run.said("escape") and not run.said("no verified")


def test_a_stopped_car_far_ahead_is_attended_to_between_two_jams():
    intake = Intake(straight(3), Config())
    jams = [car(i, 5.0 * (i // 2) - 60.0, 7.0 * (i % 2), 1.0) for i in range(100)]
    intake.observe(0.0, [*jams, car(777, 180.0, 3.5, 0.0)])
    scene = intake.scene(0.0, EgoState(0.0, 3.5, 0.0, 25.0))
    assert 777 in scene.ids and len(scene.every_id) == 101


def test_with_more_traffic_than_it_can_track_the_car_slows_and_says_so():
    traffic = steady(*[(i, 6.0 * (i // 2) - 90.0, 3.5 + 3.5 * (i % 2), 20.0) for i in range(100)])
    few, enough = (
        drive(4.0, 20.0, traffic, road=straight(3), settings={"intake.max_obstacles": room})
        for room in (16, 128)
    )
    assert few.speed[-1] < 14.0 and few.said("intake.max_obstacles (16)")
    assert enough.speed[-1] > 19.5 and not enough.said("max_obstacles")


def test_a_fine_costmap_is_read_as_far_as_the_car_needs_to_stop():
    grid = np.zeros((200, 8000), np.int8)
    grid[90:110, 7500:7520] = 100
    intake = Intake(ONE_LANE, Config())
    intake.set_costmap(Costmap(grid, 0.02, 0.0, -2.0))
    intake.observe(0.0, [])
    assert covered(intake.scene(0.0, EGO)).bounds == pytest.approx((150.0, -0.2, 150.4, 0.2), abs=0.03)


@pytest.mark.parametrize("form", ["box", "outline", "costmap", "overflow"])
def test_what_vanishes_is_remembered_for_the_set_time_even_along_a_new_corridor(form):
    debris, intake = (
        car(1, 60.0, 0.5, 0.0, 0.4, 2.0, 1.0),
        Intake(ONE_LANE, Config().updated({"intake.max_obstacles": 16})),
    )
    shape, remembered = shapely.Polygon(corners(boxes_of([debris]))[0]), []
    reported = {"box": [debris], "outline": as_obstacles([shape]), "costmap": [], "overflow": [debris]}[form]
    nearer = [car(9 + i, 2.0 * i, 0.0, 0.0, length=1.2, width=0.2) for i in range(16 * (form == "overflow"))]
    for t in np.arange(0.0, 2.0, 0.1).tolist():
        if form == "costmap":
            intake.set_costmap(
                costmap_of(boxes_of([debris]), 0.0) if t < 0.25 else Costmap(np.zeros((1, 1)), 1.0)
            )
        if 0.55 < t < 0.65:
            intake.set_road(ONE_LANE)
        intake.observe(t, nearer + reported * (t < 0.25))
        remembered.append(
            covered(intake.scene(t, EgoState(3.3 * t - 20.0, 0.0, 0.0, 3.3))).buffer(0.01).contains(shape)
        )
    assert remembered == [True] * 13 + [False] * 7


def test_a_storm_of_false_tracks_does_not_push_a_missed_one_out():
    intake, random = (
        Intake(ONE_LANE, Config().updated({"intake.max_obstacles": 16})),
        np.random.default_rng(0),
    )
    for k in range(16):
        ghosts = [
            car(16 * k + i + 9, *random.uniform([0, 5], [40, 60]), 0.0, 0.0, 0.2, 0.2) for i in range(15)
        ]
        intake.observe(0.05 * k, ghosts + [car(1, 90.0, 0.0, 0.0)] * (k < 2))
        assert covered(intake.scene(0.05 * k, EgoState(0.0, 0.0, 0.0, 0.0))).contains(
            shapely.Point(88.1, 0.8)
        )
