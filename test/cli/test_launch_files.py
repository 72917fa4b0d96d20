"""What each launch file starts, and what the package declares for that."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import launch_stand_in
import yaml
from ros_stack import two_lanes

from lcplan_ros.nodes.processes import STAGES
from lcplan_ros.resources import share_folder


def describe(file, *arguments, environment=None):
    path = share_folder() / "launch" / f"{file}.launch.py"
    command = [sys.executable, launch_stand_in.__file__, "launch", "--describe", "lcplan_ros", path]
    done = subprocess.run([*command, *arguments], env=environment, capture_output=True, text=True)
    return json.loads(done.stdout) if done.returncode == 0 else done.stderr


def view_of(nodes):
    """Return RViz's fixed frame, the frame that it follows, and its topics."""
    text = nodes["rviz"]["view"]
    manager = yaml.safe_load(text)["Visualization Manager"]
    frames = manager["Global Options"]["Fixed Frame"], manager["Views"]["Current"]["Target Frame"]
    return *frames, set(re.findall(r"Value: (/\S+)", text))


def test_rviz_follows_carlas_car_and_sends_its_goal_to_the_namespace(foreign_messages):
    given = "rviz:=true", "namespace:=fleet/two", "set:=carla.role=hero"
    nodes = describe("carla", *given, environment=foreign_messages)
    assert set(nodes) == {*STAGES, "carla_bridge", "rviz"} and nodes["intake"]["namespace"] == "/fleet/two"
    assert view_of(nodes) == ("map", "hero", {"/fleet/two/goal", "/fleet/two/markers"})
    assert all(node["parameters"]["use_sim_time"] for node in nodes.values())
    plain = describe("stack", "rviz:=true", "namespace:=/", "rviz_frame:=odom")
    assert view_of(plain) == ("odom", "base_link", {"/goal", "/markers"})


def test_only_the_autoware_launch_takes_the_place_of_its_planning(foreign_messages, tmp_path):
    road = f"map:={two_lanes(tmp_path)}"
    replacing = describe("autoware", road, "set:=ros.engaged=true", environment=foreign_messages)
    assert set(replacing) == {*STAGES, "autoware_planning"}
    settings = replacing["controller"]["parameters"]
    assert not settings["ros.engaged"] and settings["gate.top_speed"] == 25.0
    beside = describe("vehicle", road, environment=foreign_messages)
    assert set(beside) == {*STAGES, "autoware_bridge"}
    assert beside["autoware_bridge"]["parameters"]["autoware.control"] == "autoware/control_cmd"
    assert "a map is needed" in describe("autoware", environment=foreign_messages)


def test_the_manifest_names_all_that_the_launch_files_run():
    manifest = ElementTree.parse(share_folder() / "package.xml")
    named = {entry.text for entry in manifest.iter("exec_depend")}
    assert named >= {"ros2launch", "launch_ros", "launch_xml", "rviz2", "ros2bag", "rosbag2_storage_mcap"}


def test_a_refused_setting_ends_the_launch_with_an_error():
    assert "planner.rate" in describe("stack", "set:=planner.rte=20")
