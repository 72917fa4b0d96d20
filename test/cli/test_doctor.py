"""`lcplan doctor` beside sound and broken systems, over DDS."""

import contextlib
import json
import subprocess
import time

import pytest
from autoware_stand_in import Autoware
from carla_stand_in import EGO, GREEN, LATCHED, Carla, light_fields
from ros_peer import TICK, Peer
from ros_stack import LCPLAN, two_lanes

from lcplan_ros.messages.common import header_fields
from lcplan_ros.messages.inputs import obstacles_fields, odometry_fields
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.wire import NEWEST
from lcplan_ros.world.inputs import EgoState

AT_REST = EgoState(0.0, 0.0, 0.0, 0.0)


@pytest.fixture
def peer(foreign_messages):
    environment = private_environment(foreign_messages)
    with Peer(environment) as peer:
        peer.environment = environment
        yield peer


def examine(peer, tick, *arguments):
    """Return what is not in order by its subject, and check that the doctor offered no topic or service."""
    command = [*LCPLAN, "doctor", "--json", "--seconds", "2", *arguments]
    seen = False
    with subprocess.Popen(command, env=peer.environment, stdout=subprocess.PIPE, text=True) as doctor:
        while doctor.poll() is None:
            tick()
            peer.wait(TICK)
            for name, namespace in peer.node.get_node_names_and_namespaces():
                with contextlib.suppress(RuntimeError):  # it may just have ended
                    if name.startswith("doctor"):
                        seen = True
                        assert not peer.node.get_publisher_names_and_types_by_node(name, namespace)
                        assert not peer.node.get_service_names_and_types_by_node(name, namespace)
        report = json.load(doctor.stdout)
    assert seen and doctor.returncode == (report["problems"] > 0)
    found = {}
    for finding in report["findings"]:
        if finding["level"] != "ok":
            found[finding["subject"]] = (
                f"{found.get(finding['subject'], '')}{finding['text']}: {finding['remedy']}\n"
            )
    return found


def test_carla_is_in_order_but_for_the_manual_override(peer):
    carla = Carla(peer, AT_REST, "<OpenDRIVE/>", lights=[light_fields(1, 9.0, 0.0, 0.0)])
    carla.lights = lambda t: {1: GREEN}
    peer.sender("std_msgs/Bool", f"{EGO}/vehicle_control_manual_override", LATCHED)({"data": True})
    found = examine(peer, lambda: carla.tick(0.0), "--bridge", "carla")
    assert list(found) == ["manual override"] and "press B" in found["manual override"]


def test_an_autoware_with_no_route_its_own_follower_and_another_clock_and_map(peer, tmp_path):
    autoware = Autoware(peer)
    autoware.restart(EgoState(0.0, 50.0, 0.0, 0.0))
    peer.sender("autoware_control_msgs/Control", "/control/trajectory_follower/control_cmd")

    def tick():
        autoware.publish()
        autoware.time += TICK

    found = examine(peer, tick, "--bridge", "autoware", "--replace-planning", "--map", two_lanes(tmp_path))
    assert set(found) == {"route", "command", "clock", "map"}
    assert "set a goal" in found["route"] and "also written by /lcplan/peer" in found["command"]
    assert "use_sim_time" in found["clock"] and "on no lane" in found["map"]
    peer.sender("autoware_planning_msgs/Trajectory", "/planning/trajectory")
    found = examine(peer, tick, "--bridge", "autoware", "--set", "autoware.trajectory=/planning/trajectory")
    assert "also written by /lcplan/peer" in found["trajectory output"] and "control output" not in found


def test_slow_late_misplaced_and_mismatched_inputs(peer):
    send_odometry = peer.sender("nav_msgs/Odometry", "odometry")
    send_obstacles = peer.sender("lcplan_ros/ObstacleArray", "obstacles", NEWEST)
    peer.sender("lcplan_ros/LaneRequest", "lane_request", NEWEST)
    peer.sender("std_msgs/String", "opendrive")
    peer.sender("std_msgs/String", "lights")
    ticks = iter(range(10**6))

    def tick():
        if next(ticks) % 5 == 0:
            send_odometry(odometry_fields(header_fields(time.time()), AT_REST))
        send_obstacles(obstacles_fields(header_fields(time.time() - 0.8, "lidar_top"), []))

    found = examine(peer, tick)
    assert "it needs 10 Hz" in found["odometry"] and "raise intake.timeout" in found["clock"]
    assert "'lidar_top'" in found["frames"] and "publish it reliably" in found["lane request"]
    assert "transient local" in found["map"] and "publish lcplan_ros/TrafficLights" in found["lights"]


def test_an_empty_domain_and_missing_packages_in_plain_words():
    done = subprocess.run(
        [*LCPLAN, "doctor", "--bridge", "carla", "--seconds", "1"], capture_output=True, text=True
    )
    assert done.returncode == 1 and "nobody publishes /carla/ego_vehicle/odometry" in done.stdout
    installed = subprocess.run([LCPLAN[0], "-c", "import carla_msgs"], capture_output=True).returncode == 0
    assert ("-> install ros-$ROS_DISTRO-carla-msgs" in done.stdout) != installed
    assert "-> spawn the car" in done.stdout and not done.stderr
