"""The one conversion of each foreign type, on real messages."""

import dataclasses
import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
import yaml
from autoware_follower import Path, faults
from carla_stand_in import STEER_LIMIT, info_fields, object_fields, placed
from driving import braking, drive, straight
from made_maps import shared

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.bridges import autoware, carla
from lcplan_ros.bridges.autoware_path import path_fields, path_of
from lcplan_ros.messages.common import header_fields, pose_fields
from lcplan_ros.nodes.frames import FrameError, Frames
from lcplan_ros.nodes.wire import build, message_type
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.outputs import Command

pytestmark = pytest.mark.usefixtures("foreign_messages")


def message(kind, **fields):
    return build(message_type(kind), fields)


def from_carla(obstacle):
    return carla.read_objects(message("derived_object_msgs/ObjectArray", objects=[object_fields(obstacle)]))


def from_autoware(obstacle, left=0.0, **shape):
    motion = {
        "pose_with_covariance": {"pose": pose_fields(obstacle.x, obstacle.y, obstacle.yaw)},
        "twist_with_covariance": {"twist": {"linear": {"x": obstacle.speed, "y": left}}},
    }
    entry = {
        "kinematics": motion,
        "shape": {"dimensions": {"x": obstacle.length, "y": obstacle.width}, **shape},
    }
    return autoware.read_objects(message("autoware_perception_msgs/TrackedObjects", objects=[entry]))


@pytest.mark.parametrize("heading", [90, 180])
@pytest.mark.parametrize("convert", [from_carla, from_autoware])
def test_a_leader_at_our_speed_is_not_closing_at_any_heading(convert, heading):
    yaw = math.radians(heading)
    along = np.array([math.cos(yaw), math.sin(yaw)])
    driver = Driver(Road.from_centerlines([np.outer([-100.0, 500.0], along)]))
    out = driver.step(
        0.0, EgoState(0.0, 0.0, yaw, 15.0), convert(Obstacle(1, *50 * along, yaw, 15.0, 4.0, 1.8))
    )
    assert out.scene.tracks["speed"] - out.scene.state.speed == pytest.approx([0.0], abs=0.01)


def test_a_two_wheeler_of_zero_width_still_blocks_the_lane():
    driver = Driver(Road.from_centerlines([[[-50.0, 0.0], [300.0, 0.0]]]))
    plant = KinematicPlant(Config().vehicle, EgoState(0.0, 0.0, 0.0, 10.0))
    bicycle = from_carla(Obstacle(1, 40.0, 0.0, 0.0, 0.0, 1.7, 0.0))
    for k in range(200):
        out = driver.step(0.05 * k, plant.state, bicycle)
        plant.step(out.acceleration, out.steering_angle, 0.05)
    assert 20.0 < plant.state.x < 40.0 - 0.85 - 2.0 and plant.state.speed < 1.0


def test_a_left_turn_is_negative_steer_in_carla_and_positive_everywhere_else():
    limit = carla.steer_limit(message("carla_msgs/CarlaEgoVehicleInfo", **info_fields()))
    header, command = header_fields(1.0), Command(1.0, -1.5, 5.0, 0.1)
    assert limit == pytest.approx(STEER_LIMIT)
    assert carla.control_fields(header, 0.0, 0.0, 0.1, limit)["steer"] == pytest.approx(-0.0819, abs=5e-5)
    assert carla.control_fields(header, 0.0, 0.0, -2.0, limit)["steer"] == 1.0
    assert carla.ackermann_fields(command) == {"steering_angle": 0.1, "speed": 5.0, "acceleration": -1.5}
    drive = autoware.ackermann_fields(header, command)["drive"]
    assert drive == {"steering_angle": 0.1, "speed": 5.0, "acceleration": 1.5}


@pytest.mark.parametrize(
    ("ahead", "height", "grades", "kept"),
    [
        (5.0, 11.0, (0.0, 0.0), False),
        (150.0, -11.0, (0.0, 0.0), False),
        (40.0, 6.0, (0.0, 0.0), False),
        (100.0, 10.0, (0.1, 0.1), True),
        (60.0, -6.0, (-0.1, 0.0), True),  # a walker stands upright on any slope
        (90.0, 3.5, (0.0, 0.07), True),
        (10.0, 2.2, (0.0, 0.0), True),
    ],
)
def test_what_is_above_or_below_the_road_is_no_obstacle_but_what_is_up_a_hill_is(ahead, height, grades, kept):
    ego = message("geometry_msgs/Pose", **placed(0.0, 0.0, 2.0, 30.0, grades[0]))
    other = Obstacle(1, ahead * math.cos(2.0), ahead * math.sin(2.0), 2.0, 0.0, 4.0, 1.8)
    listed = message(
        "derived_object_msgs/ObjectArray", objects=[object_fields(other, 30.0 + height, grades[1])]
    )
    assert len(carla.read_objects(listed, ego_pose=ego)) == kept


@pytest.mark.parametrize(
    ("lamps", "state", "arrows"),
    [
        ([(1, 1, 2)], "red", []),
        ([(2, 1, 0)], "amber", []),
        ([(3, 1, 2)], "green", []),
        ([(1, 1, 2), (2, 1, 2)], "red", []),
        ([(1, 1, 2), (3, 2, 2), (3, 4, 2)], "red", ["left", "straight"]),
        ([(1, 1, 2), (3, 3, 1)], "red", []),
        ([(2, 1, 3)], "dark", []),
        ([(3, 1, 1)], "dark", []),
        ([(0, 0, 0)], "dark", []),
        ([], "dark", []),
    ],
)
def test_autowares_lamps_by_colour_shape_and_status(lamps, state, arrows):
    elements = [dict(zip(("color", "shape", "status"), lamp, strict=True)) for lamp in lamps]
    groups = [{"traffic_light_group_id": 12, "elements": elements}]
    lights = autoware.read_lights(
        message("autoware_perception_msgs/TrafficLightGroupArray", traffic_light_groups=groups)
    )
    assert lights.pop("12") == state and [name[3:] for name in lights if lights[name] == "green"] == arrows


def test_leaves_and_overpasses_are_no_obstacles():
    objects = [{"classification": [{"label": label, "probability": 1.0}]} for label in range(12)]
    assert (
        len(autoware.read_objects(message("autoware_perception_msgs/TrackedObjects", objects=objects))) == 10
    )


def test_at_speed_and_in_an_emergency_stop_the_exported_path_passes_the_validator():
    run = drive(3.0, 27.0, braking(1, 42.0, 27.0, 1.0, 6.0), road=straight(1))
    last, body = None, Config().vehicle.body
    for ego, out in zip(run.egos, run.outputs, strict=True):
        if out.replanned:
            axle = dataclasses.replace(ego, x=ego.x - body.rear_axle - 0.25)  # it has fallen behind its plan
            for points in (out.plan.trajectory.escape, out.plan.trajectory.points):
                fields = path_fields("map", path_of(points, body), points[0, 0], body.wheelbase)
                path = Path(message("autoware_planning_msgs/Trajectory", **fields))
                assert not faults(path, last, axle)
            last = path


def test_wheels_that_read_zero_give_no_geometry():
    info = message("carla_msgs/CarlaEgoVehicleInfo", wheels=[{}] * 4)
    assert carla.read_geometry(info) == {} and carla.steer_limit(info) == pytest.approx(math.radians(70))


def test_the_two_cars_of_the_autoware_snapshot():
    snapshot = yaml.safe_load(shared("autoware/subscribed_topics.yaml").read_text())["dynamic_object"]
    cars = autoware.read_objects(message("autoware_perception_msgs/PredictedObjects", **snapshot))
    assert [(car.x, car.y) for car in cars] == [(3766.45, 73748.7), (3797.35, 73758.7)]
    assert [math.degrees(car.yaw) for car in cars] == pytest.approx([27.1, -148.4], abs=0.1)
    assert [car.speed for car in cars] == pytest.approx([2.99, 3.01], abs=0.01)
    assert len({car.id for car in cars}) == 2 and all(0 <= car.id < 2**64 for car in cars)


def test_a_polygon_keeps_its_outline_and_something_that_moves_sideways_keeps_its_velocity():
    corners = [{"x": 2.0, "y": 0.0}, {"x": 0.0, "y": 1.0}, {"x": -1.0, "y": -1.0}]
    (shape,) = from_autoware(
        Obstacle(0, 10.0, 20.0, math.pi / 2, 0, 0, 0), type=2, footprint={"points": corners}
    )
    assert np.array(shape.outline) == pytest.approx(np.array([[10.0, 22.0], [9.0, 20.0], [11.0, 19.0]]))

    (crossing,) = from_autoware(Obstacle(0, 0.0, 0.0, 0.0, 1.0, 4.0, 2.0), left=1.5)
    assert crossing.speed * np.exp(1j * crossing.yaw) == pytest.approx(1.0 + 1.5j)
    half = np.array([crossing.length, crossing.width]) / 2 + 1e-9
    turned = shapely.affinity.rotate(shapely.box(*-half, *half), crossing.yaw, use_radians=True)
    assert turned.covers(shapely.box(-2.0, -1.0, 2.0, 1.0))


def test_a_sensor_frame_is_looked_up_in_tf2_at_the_stamp(monkeypatch):
    """tf2 is not on PyPI, so this checks our side of the call: a sensor that passes x = t at time t."""

    def lookup_transform(target, source, time):
        if (target, source) != ("map", "lidar"):
            raise LookupError("no such frame")
        pose = pose_fields(time.nanoseconds / 1e9, 0.0, math.pi / 2)
        transform = {"translation": pose["position"], "rotation": pose["orientation"]}
        return message("geometry_msgs/TransformStamped", transform=transform)

    buffer = SimpleNamespace(lookup_transform=lookup_transform)
    tf2 = SimpleNamespace(
        Buffer=lambda: buffer, TransformListener=lambda *_: None, TransformException=LookupError
    )
    monkeypatch.setitem(sys.modules, "tf2_ros", tf2)
    assert Frames(None).placement("lidar", 7.5).point(2.0, 0.0) == pytest.approx((7.5, 2.0))
    with pytest.raises(FrameError, match="'radar' to frame 'map': no such frame"):
        Frames(None).placement("radar", 7.5)
