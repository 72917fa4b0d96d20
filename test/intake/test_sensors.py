"""Dirty sensor data ends in a safe command and a reason, and never in an exception."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import car, drive, requests, steady, straight
from hypothesis import given, settings
from hypothesis import strategies as st

from lcplan_ros.api import Config, Costmap, Driver, EgoState, Obstacle, ObstacleClass
from lcplan_ros.intake.stage import Intake

ONE_LANE, TWO_LANES = straight(1), straight(2)
NAN, INF = math.nan, math.inf
STOPPED_CAR = steady((1, 55.0, 0.0, 0.0))


def spoiled(every=1, **values):
    """A sensor that reports these values in place of the true ones, in every so many messages."""
    return lambda t, ego, cars: (
        {"obstacles": [replace(c, **values) for c in cars]} if round(t / 0.05) % every == every - 1 else {}
    )


BAD_REPORTS = {
    "no width": spoiled(width=0.0, classification=ObstacleClass.MOTORCYCLE),
    "negative sizes": spoiled(length=-4.0, width=-1.8),
    "sizes that are no numbers": spoiled(length=NAN, width=INF),
    "a huge size": spoiled(length=1e9),
    "no yaw": spoiled(yaw=NAN),
    "no speed": spoiled(speed=NAN),
    "an impossible speed": spoiled(speed=1e6),
    "no position, now and then": spoiled(2, x=NAN),
    "no position at all": spoiled(y=INF),
    "a yaw that flips": spoiled(2, yaw=math.pi),
    "a new id each time": lambda t, ego, cars: {"obstacles": [replace(cars[0], id=round(t * 100))]},
    "an id that another has too": lambda t, ego, cars: {"obstacles": [replace(cars[0], y=30.0), *cars]},
    "vanishing for most frames": lambda t, ego, cars: {"obstacles": cars if t % 0.7 < 0.1 else []},
    "late messages": lambda t, ego, cars: {"obstacles_time": t - 0.2},
    "repeated and reordered messages": lambda t, ego, cars: {
        "obstacles_time": t - 0.1 * (round(t / 0.05) % 3)
    },
    "a thousand others": lambda t, ego, cars: {"obstacles": [*CROWD, *cars]},
}
CROWD = [car(10 + i, 0.3 * i, 100.0 + i % 50, 0.0) for i in range(1000)]


@pytest.mark.parametrize("fault", BAD_REPORTS)
def test_a_stopped_car_is_not_hit_however_it_is_reported(fault):
    run = drive(10.0, 12.0, STOPPED_CAR, road=ONE_LANE, sensor=BAD_REPORTS[fault])
    assert run.x.max() + 4.25 < 55.0
    assert run.speed[-1] < 0.7


def test_a_moving_car_whose_yaw_flips_is_followed_as_ever():
    leader = steady((1, 20.0, 0.0, 10.0))
    clean = drive(4.0, 10.0, leader, road=ONE_LANE)
    for flipped in (spoiled(2, yaw=math.pi), spoiled(2, yaw=math.pi, speed=-10.0)):
        assert drive(4.0, 10.0, leader, road=ONE_LANE, sensor=flipped).x == pytest.approx(clean.x, abs=0.05)


ROAD_USERS = {
    "a lorry beside the ego": lambda t, ego: [car(1, 12.0 * t + 3.0, 3.5, 12.0, length=18.0, width=2.6)],
    "a motorcycle on the line": lambda t, ego: [car(1, 13.0 * t - 3.0, 2.2, 13.0, length=2.0, width=0.7)],
    "a pedestrian crossing": lambda t, ego: [car(1, 50.0, 1.4 * t - 5.0, 1.4, math.pi / 2, 0.5, 0.5)],
    "an oncoming car in the next lane": lambda t, ego: [car(1, 90.0 - 12.0 * t, 3.5, 12.0, math.pi)],
}


@pytest.mark.parametrize("user", ROAD_USERS)
def test_other_kinds_of_road_user_get_their_room(user):
    run = drive(12.0, 12.0, ROAD_USERS[user], each_step=requests((0.0, "left")))
    assert run.clearance > 0.25
    assert run.x[-1] > 60.0


def after(when, **change):
    return lambda t, ego, cars: {name: make(t, ego) for name, make in change.items()} if t >= when else {}


STOPS = {
    "no message on obstacles": after(0.0, obstacles=lambda t, ego: None),
    "obstacles are stale": after(1.0, obstacles=lambda t, ego: None),
    "carry no stamp": after(0.0, t=lambda t, ego: 1.7e9 + t, obstacles_time=lambda t, ego: 0.0),
    "the clocks do not match": after(0.0, t=lambda t, ego: 1.7e9 + t, obstacles_time=lambda t, ego: 12.0 + t),
    "odometry's x is nan": after(1.0, ego=lambda t, ego: replace(ego, x=NAN)),
    "off the map": after(1.0, ego=lambda t, ego: replace(ego, y=ego.y + 500.0)),
    "facing the wrong way": after(0.0, ego=lambda t, ego: replace(ego, yaw=math.pi)),
    "resolution is nan": after(1.0, costmap=lambda t, ego: Costmap(np.zeros((4, 4), np.int8), NAN)),
}


@pytest.mark.parametrize("words", STOPS)
def test_without_usable_input_the_car_stops_and_says_why(words):
    run = drive(8.0, 10.0, sensor=STOPS[words])
    assert run.speed[-1] < 0.05
    assert np.abs(run.y).max() < 0.5
    assert run.outputs[-1].status.state == "stop"
    assert words in run.outputs[-1].status.reason


def test_a_car_that_rolls_backward_is_braked_and_one_that_overlaps_something_stays_put():
    out = Driver(ONE_LANE).step(0.0, EgoState(0.0, 0.0, 0.0, -1.0), [])
    assert "rolling backward" in out.status.reason
    assert out.command.speed == 0.0
    run = drive(3.0, 0.0, steady((1, 3.0, 0.3, 0.0)), settings={"desired_speed": 10.0})
    assert run.x[-1] < 0.01
    assert run.said("vehicle 1")


@pytest.mark.parametrize("jump", [-100.0, 1.7e9])
def test_driving_goes_on_after_time_jumps(jump):
    run = drive(6.0, 10.0, steady((1, 30.0, 0.0, 10.0)), sensor=after(2.0, t=lambda t, ego: t + jump))
    assert run.said("time jumped")
    assert run.speed.min() > 9.0


def test_a_jump_in_localisation_is_steered_out_without_a_jolt():
    run = drive(8.0, 10.0, sensor=after(2.0, ego=lambda t, ego: replace(ego, x=ego.x + 20.0, y=ego.y + 0.6)))
    assert run.said("position jumped")
    assert run.y[-1] == pytest.approx(-0.6, abs=0.05)
    assert np.abs(run.speed * run.yaw_rate).max() < 2.0


def test_noisy_tracks_are_filtered_and_clean_ones_pass_without_lag():
    def errors(position_noise, speed_noise):
        random, intake, found = np.random.default_rng(0), Intake(TWO_LANES, Config()), []
        for t in np.arange(0.0, 8.0, 0.05):
            x, speed = 5.0 * t + 2.0 * math.sin(t), 5.0 + 2.0 * math.cos(t)
            noise = random.normal(0.0, [position_noise, position_noise, speed_noise], (6, 3))
            intake.observe(
                t, [car(i, x + 8.0 * i + dx, 3.5 + dy, speed + dv) for i, (dx, dy, dv) in enumerate(noise)]
            )
            scene = intake.scene(t, EgoState(5.0 * t, 0.0, 0.0, 5.0))
            track = scene.tracks[scene.ids == 2][0]
            found.append((track["x"] - x - 16.0, track["speed"] - speed, track["bound_for"] - track["d"]))
        return np.sqrt(np.mean(np.square(found[40:]), axis=0))

    assert (errors(0.0, 0.0) < 0.01).all()
    assert (errors(0.1, 0.2) < [0.06, 0.14, 1e-9]).all()


def test_a_driver_who_brakes_for_the_ego_is_believed_to_give_way_and_one_who_does_not_is_not():
    def belief(braking):
        intake = Intake(TWO_LANES, Config())
        for t in np.arange(0.0, 2.1, 0.1):
            follower = car(2, 4.0 * t - 4.0 - braking * t**2 / 2, 3.5, 4.0 - braking * t)
            intake.observe(t, [car(1, 4.0 * t + 5.0, 3.5, 4.0), follower])
            scene = intake.scene(t, EgoState(4.0 * t, 1.4, 0.0, 4.0))
        return scene.tracks[scene.ids == 2]["yielding"][0]

    assert belief(0.0) < 0.3 and belief(1.5) > 0.9


def test_a_driver_whose_leader_draws_away_gives_way_only_if_it_leaves_the_ego_room():
    def belief(behind):
        intake = Intake(TWO_LANES, Config())
        for t in np.arange(0.0, 3.1, 0.1):
            intake.observe(t, [car(1, 12.0 * t + 25.0, 3.5, 12.0), car(2, 10.0 * t - behind, 3.5, 10.0)])
            scene = intake.scene(t, EgoState(10.0 * t, 1.0, 0.0, 10.0))
        return scene.tracks[scene.ids == 2]["yielding"][0]

    assert belief(1.5) < 0.6 and belief(10.0) > 0.9


def test_a_huge_speckled_costmap_leaves_the_lane_free_up_to_what_blocks_it():
    grid = (np.random.default_rng(0).random((2400, 2400)) < 0.002).astype(np.int8) * 100
    grid[1100:1300] = 0
    grid[1190:1210, 1700:1710] = 100
    costmap = Costmap(grid, 0.1, -120.0, -120.0)
    run = drive(10.0, 10.0, road=ONE_LANE, sensor=lambda t, ego, cars: {} if t else {"costmap": costmap})
    assert 45.0 < run.x[-1] + 2.0 < 50.0


def values(usual):
    return st.one_of(st.floats(*usual), st.floats(*usual), st.floats(*usual), st.floats())


EGOS = st.builds(EgoState, *map(values, [(-5, 40), (-2, 6), (-0.8, 0.8), (-1, 40), (-1, 1)]))
POINTS = st.lists(st.tuples(values((0, 40)), values((-3, 6))), max_size=6)
OBSTACLES = st.builds(
    Obstacle,
    st.integers(0, 3) | st.integers(),
    *map(values, [(-20, 60), (-4, 8), (-4, 4), (-20, 40), (0, 20), (0, 4)]),
    st.integers(0, 9),
    st.none() | POINTS,
)
COSTMAPS = st.builds(
    Costmap, st.just(np.eye(12, dtype=np.int8) * 100), *map(values, [(0.05, 2), (0, 30), (-8, 2), (-4, 4)])
)
STEPS = st.tuples(
    values((0.0, 0.2)),
    st.none() | EGOS,
    st.none() | st.lists(OBSTACLES, max_size=4),
    values((0.0, 0.1)),
    st.none() | COSTMAPS,
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.floats(0.0, 30.0), st.lists(STEPS, min_size=2, max_size=8), st.sampled_from(["auto", "left"]))
def test_step_always_returns_a_finite_command_within_the_limits(speed, steps, request):
    driver, vehicle, t = Driver(TWO_LANES), Config().vehicle, 0.0
    driver.request(request)
    for dt, ego, obstacles, age, costmap in steps:
        usual = EgoState(speed * t if abs(t) < 10.0 else 0.0, 0.0, 0.0, speed)
        out = driver.step(t + dt, ego or usual, obstacles, obstacles_time=t + dt - age, costmap=costmap)
        t += dt if math.isfinite(t + dt) else 0.0
        assert -vehicle.max_braking <= out.acceleration <= vehicle.max_acceleration
        assert abs(out.steering_angle) <= vehicle.max_steer
        assert np.isfinite(out.trajectory).all()
        assert out.status.reason and "raised" not in out.status.reason
