"""The intake alone over DDS, in a namespace of its own: goals and obstacles in other frames, and lights."""

import math
import os
from pathlib import Path

import pytest
import tf_intake
from ros_peer import LANE, PATIENCE, TICK, TWO_LANES, Peer
from ros_stack import started

from lcplan_ros.messages.common import header_fields, pose_fields, stamp_fields
from lcplan_ros.messages.inputs import lights_fields, obstacles_fields, odometry_fields
from lcplan_ros.messages.scene import read_scene
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import Process, stack
from lcplan_ros.world.inputs import EgoState, Light, Obstacle
from lcplan_ros.world.scene import Halt

NAMESPACE = "/fleet/car_2"


class TfIntake(Process):
    def command(self):
        python, _, *arguments = super().command()
        return [python, str(Path(tf_intake.__file__)), *arguments]


class Sensors:
    """A car that stands at the origin, with frames that lie 10 m ahead of it."""

    def __init__(self, peer):
        self.peer, self.time = peer, 500.0
        self.scenes = peer.record("lcplan_ros/Scene", f"{NAMESPACE}/scene")
        kinds = {"odometry": "nav_msgs/Odometry", "obstacles": "lcplan_ros/ObstacleArray"}
        kinds |= {"goal": "geometry_msgs/PoseStamped", "lights": "lcplan_ros/TrafficLights"}
        self.send = {name: peer.sender(kind, f"{NAMESPACE}/{name}") for name, kind in kinds.items()}
        self._clock = peer.sender("rosgraph_msgs/Clock", "/clock")
        topic = (
            ("tf2_msgs/TFMessage", "/tf")
            if tf_intake.REAL
            else ("geometry_msgs/TransformStamped", "/tf_single")
        )
        self._tf = peer.sender(*topic)

    def transform(self, frame, t):
        link = {
            "header": header_fields(t),
            "child_frame_id": frame,
            "transform": {"translation": {"x": 10.0}},
        }
        self._tf({"transforms": [link]} if tf_intake.REAL else link)

    def tick(self, frame="map", transforms=()):
        self.time, count = round(self.time + 2 * TICK, 6), len(self.scenes)
        self._clock({"clock": stamp_fields(self.time)})
        for name in transforms:
            self.transform(name, self.time)
        self.send["odometry"](odometry_fields(header_fields(self.time), EgoState(0.0, 0.0, 0.0, 0.0)))
        parked = Obstacle(9, 80.0, LANE, 0.0, 0.0, 4.0, 1.8)
        self.send["obstacles"](obstacles_fields(header_fields(self.time, frame), [parked]))
        self.peer.wait(0.2, lambda: len(self.scenes) > count)
        return read_scene(self.scenes[-1]) if self.scenes else None

    def until(self, condition, ticks, **options):
        return any((scene := self.tick(**options)) and condition(scene) for _ in range(ticks))


@pytest.fixture(scope="module")
def sensors(tmp_path_factory):
    road, environment = tmp_path_factory.mktemp("intake") / "road.yaml", private_environment(os.environ)
    road.write_text(TWO_LANES + "lights: {north: [[150, -2], [150, 6]]}\n")
    intake = stack({}, map_file=str(road), namespace=NAMESPACE, sim_time=True)[0]
    with Peer(environment) as peer:
        sensors = Sensors(peer)
        with started([TfIntake(**vars(intake))], peer, environment):
            yield sensors


def test_a_goal_that_comes_before_its_transform_is_kept(sensors):
    sensors.send["goal"]({"header": header_fields(3.0, "site"), "pose": pose_fields(90.0, LANE, 0.0)})
    sensors.peer.wait(0.2)
    assert sensors.until(lambda scene: "goal is waiting" in sensors.peer.health["intake"].message, 400)
    assert sensors.until(
        lambda scene: not scene.fault and math.isfinite(scene.corridor.leave_by[0]), 100, transforms=["site"]
    )
    scene = sensors.tick()
    assert scene.corridor.leave_by[0] - scene.state.s == pytest.approx(100.0, abs=3.0)


@pytest.mark.parametrize("straggler", [False, True])
def test_after_a_bag_loops_obstacles_in_a_sensors_frame_are_still_placed(sensors, straggler):
    def placed(scene):
        return (
            not scene.fault
            and scene.time - scene.observed < 0.15
            and scene.tracks["x"] == pytest.approx([90.0], abs=0.2)
        )

    lidar = {"frame": "lidar", "transforms": ["lidar"]}
    sensors.time += 100.0
    assert sensors.until(placed, round(PATIENCE / 0.2), **lidar)
    end, sensors.time = sensors.time, sensors.time - 30.0
    sensors.tick(**lidar)
    if straggler:
        sensors.transform("lidar", end)
    assert sensors.until(placed, 10, **lidar)
    sensors.until(lambda scene: False, 10, **lidar)
    assert sensors.until(placed, 3, **lidar)


def test_lights_come_on_their_topic_and_go_stale(sensors):
    sensors.until(lambda scene: False, 2)
    for state, halt in (("red", Halt.RED), ("green", None)):
        sensors.send["lights"](lights_fields(header_fields(sensors.time), {"7": "amber", "north": state}))
        assert sensors.until(lambda scene, state=state: scene.lights == (Light[state.upper()],), 8)
        scene = read_scene(sensors.scenes[-1])
        assert scene.stop_for == halt if halt else math.isinf(scene.stop_at)
    assert sensors.until(lambda scene: scene.stop_for == Halt.DARK, 15)
    sensors.send["lights"]({"ids": [1, 2], "states": [1]})
    assert sensors.peer.says("intake", "2 ids came with 1 states")
