"""`lcplan replay` from end to end, and the bags that `run` records."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from carla_stand_in import light_fields
from made_bags import START, drive, odometry, ours, write, write_humble
from made_maps import shared
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores

from lcplan_ros.bridges.bags.codec import known_types
from lcplan_ros.bridges.bags.topics import AUTOWARE_LIGHTS
from lcplan_ros.cli.main import main
from lcplan_ros.messages.common import stamp_fields
from lcplan_ros.messages.outputs import read_trajectory
from lcplan_ros.world.outputs import Point

SCENARIO = """
version: 1
duration: 3
must_merge: false
road: {lanes: 2, heading: 3.1, start: [400000.1, 5000000.2], segments: [[400, 0.004]], stop_lines: [160]}
ego: {lane: 0, s: 50, speed: 8}
settings: {desired_speed: 9, vehicle.length: 4.6}
sensor: {position_noise: 0.05, delay: 0.1}
requests: [{time: 0.5, manoeuvre: left}]
cars:
  - {lane: 0, s: 95, model: parked, in_costmap: true}
  - {lane: 1, s: 35, speed: 8}
  - {lane: 1, s: 70, speed: 8}
"""


def messages(path, topic):
    """Read a bag by its own definitions alone, as a viewer does."""
    with AnyReader([path]) as reader:
        chosen = [connection for connection in reader.connections if connection.topic == topic]
        assert chosen
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(chosen)]


def plans(path):
    return [read_trajectory(message) for message in messages(path, "/lcplan/trajectory")]


@pytest.fixture
def replay(capsys):
    def replay(*arguments):
        capsys.readouterr()
        assert main(["replay", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return replay


def test_the_bag_of_a_run_replays_to_the_very_same_plans(tmp_path, replay):
    (tmp_path / "scenario.yaml").write_text(SCENARIO)
    main(["run", str(tmp_path / "scenario.yaml"), "--seed", "5", "--record", str(tmp_path / "run.mcap")])
    summary = replay(tmp_path / "run.mcap", "--out", tmp_path / "out")
    driven, replayed = plans(tmp_path / "run.mcap"), plans(tmp_path / "out/plans")
    assert len(driven) == len(replayed) > 20 and not summary["warnings"]
    assert all(np.array_equal(a.points, b.points) for a, b in zip(driven, replayed, strict=True))
    assert (
        replay(tmp_path / "run.mcap", "--set", "desired_speed=5")["plans_digest"] != summary["plans_digest"]
    )


@pytest.mark.parametrize("dialect", ["carla", "autoware", "autoware before 1.8"])
def test_the_lights_in_a_bag_are_obeyed(tmp_path, replay, dialect):
    """The car is 20 m into the bag when the light 60 m ahead turns red. CARLA says each state once."""
    road = "lanes: [[[20, 0], [20, 400]]]\nlights: {7: [[18, 110], [22, 110]]}"
    (tmp_path / "road.yaml").write_text(road)

    def state(t):
        if dialect == "carla":
            kind, fields = (
                "carla_msgs/msg/CarlaTrafficLightStatusList",
                [{"id": 41, "state": 2 * (t < START + 2.0)}],
            )
            return "/carla/traffic_lights/status", kind, t, {"traffic_lights": fields}
        groups = [
            {"traffic_light_group_id": 7, "elements": [{"color": 3 if t < START + 2.0 else 1, "shape": 1}]}
        ]
        fields = {"stamp": stamp_fields(t), "traffic_light_groups": groups}
        return "/perception/traffic_light_recognition/traffic_signals", AUTOWARE_LIGHTS, t, fields

    info = {"traffic_lights": [light_fields(41, 20.0, 111.0, math.pi / 2)]}
    told = [("/carla/traffic_lights/info", "carla_msgs/msg/CarlaTrafficLightInfoList", START, info)]
    told += [state(START), state(START + 2.0)]
    if dialect != "carla":
        told = [*drive(state, seconds=3.5), ("/perception/internal", *state(START + 3.0)[1:])]
    content = sorted(told + drive(odometry, seconds=3.5), key=lambda entry: entry[2])
    store = known_types(Stores.ROS2_FOXY if "before" in dialect else Stores.ROS2_JAZZY)
    replay(
        write_humble(tmp_path / "a.db3", content, store),
        "--map",
        tmp_path / "road.yaml",
        "--set",
        "desired_speed=10",
        "--out",
        tmp_path,
    )
    planned = plans(tmp_path / "plans")
    assert planned[18].points[:, Point.SPEED].min() > 9.5 and planned[-1].points[:, Point.Y].max() < 107.5
    markers = messages(tmp_path / "plans", "/lcplan/markers")
    colours = [[m.color.r > m.color.g for m in markers[i].markers if m.ns == "lights"] for i in (18, -1)]
    assert colours == [[False], [True]]


def test_the_outputs_are_the_same_each_time_and_hold_markers(tmp_path, replay):
    bag, out = write(tmp_path / "<b>drive", drive(odometry, ours, seconds=2)), tmp_path / "out"
    summary, first = replay(bag, "--out", out), (out / "plans/plans.mcap").read_bytes()
    replay(bag, "--out", out)
    assert (out / "plans/plans.mcap").read_bytes() == first
    assert summary["cycles"] == 20 and summary["min_clearance"] == pytest.approx(30 - (4.5 + 4.0) / 2)
    assert {"plan", "cars", "lanes"} <= {m.ns for m in messages(out / "plans", "/lcplan/markers")[-1].markers}
    assert "<b>drive" not in (out / "report.html").read_text(encoding="utf-8")


def test_the_plans_stop_behind_a_car_that_the_recording_drove_toward(tmp_path, replay):
    def parked(t):
        topic, kind, t, fields = ours(t, pose=(20.0, 85.0, math.pi / 2))
        fields["obstacles"][0]["speed"] = 0.0
        return topic, kind, t, fields

    replay(write(tmp_path / "bag", drive(odometry, parked)), "--record", tmp_path / "plans.mcap")
    escapes = [plan.escape[-1] for plan in plans(tmp_path / "plans.mcap")]
    assert len(escapes) == 10 and all(
        end[Point.Y] < 85.0 - 4.25 and end[Point.SPEED] < 0.01 for end in escapes
    )


def test_a_looped_recording_plans_again_and_is_written_in_order(tmp_path, replay):
    once = drive(odometry, ours, seconds=2)
    again = [(topic, kind, t + 2.0, fields) for topic, kind, t, fields in once]
    summary = replay(write(tmp_path / "bag", once + again), "--record", tmp_path / "plans")
    stamps = [plan.stamp - START for plan in plans(tmp_path / "plans")]
    assert stamps == pytest.approx([i / 10 for i in range(20)] * 2) and summary["cycles"] == 40


@pytest.mark.parametrize(("public", "seconds"), [(None, 2.0), ("autoware/bag_ego_trajectory.db3", 53.0)])
def test_a_bag_of_poses_alone_replays_to_the_end_with_no_flags_and_no_ros(tmp_path, public, seconds):
    bag = shared(public) if public else write(tmp_path / "bag", drive(odometry, seconds=seconds + 0.2))
    program = (
        "import sys; sys.modules['rclpy'] = None; from lcplan_ros.cli.main import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "replay", bag, "--json"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["duration"] > seconds and summary["states"]["keep"] > 9.5 * seconds
    assert "taken as empty" in done.stderr and "recorded path" in done.stderr


@pytest.mark.parametrize(
    ("makers", "flags", "cause"),
    [
        ((ours,), [], "no nav_msgs/Odometry"),
        ((odometry, lambda t: ours(t, "radar")), [], "from frame 'radar' to frame 'map'"),
        ((odometry,), ["--map", "absent.xodr"], "absent.xodr: No such file"),
        ((odometry,), ["--record", "bag"], "would replace the input"),
        ((odometry,), ["--record", "bag/bag.mcap"], "would replace the input"),
        ((odometry,), ["--record", "mine"], "is not a bag that lcplan wrote"),
    ],
)
def test_bad_input_ends_with_one_line_and_loses_nothing(tmp_path, monkeypatch, capsys, makers, flags, cause):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "bag", drive(*makers))
    write(tmp_path / "mine", drive(odometry))
    before = {file: file.read_bytes() for file in tmp_path.glob("*/*")}
    assert main(["replay", "bag", "--out", "out", *flags]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert {file: file.read_bytes() for file in tmp_path.glob("*/*")} == before
