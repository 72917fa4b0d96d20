"""The Autoware bridge in closed loop, on the real message layouts over DDS."""

import math
import signal
import subprocess

import pytest
from ros_peer import LANE, PATIENCE, TICK, Peer, repeat
from ros_stack import LCPLAN, SETTINGS, started, two_lanes

from lcplan_ros.config import VehicleConfig
from lcplan_ros.messages.common import header_fields, pose_fields, seconds, stamp_fields
from lcplan_ros.messages.inputs import odometry_fields
from lcplan_ros.messages.scene import read_scene
from lcplan_ros.nodes.processes import stack
from lcplan_ros.nodes.wire import NEWEST, RELIABLE
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.inputs import EgoState, Request

REAR_AXLE = 1.3  # m behind the centre
OBJECTS = "/perception/object_recognition"


class Vehicle:
    """Speaks Autoware. It obeys Control while that comes, and otherwise rolls straight on."""

    def __init__(self, peer):
        self.peer, self.time, self.supervisor = peer, 1.7e9, None
        self.send_clock = peer.sender("rosgraph_msgs/Clock", "/clock")
        self.send_odometry = peer.sender("nav_msgs/Odometry", "/localization/kinematic_state")
        self.send_predicted = peer.sender(
            "autoware_perception_msgs/PredictedObjects", f"{OBJECTS}/objects", NEWEST
        )
        self.send_tracked = peer.sender(
            "autoware_perception_msgs/TrackedObjects", f"{OBJECTS}/tracking/objects"
        )
        self.send_request = peer.sender("lcplan_ros/LaneRequest", "lane_request")
        self.send_engage = peer.sender("std_msgs/Bool", "engage")
        self.controls = peer.record("autoware_control_msgs/Control", "autoware/control_cmd", RELIABLE)
        self.drives = peer.record("ackermann_msgs/AckermannDriveStamped", "ackermann_cmd")
        self.trajectories = peer.record("autoware_planning_msgs/Trajectory", "autoware/trajectory", RELIABLE)
        self.statuses = peer.record("lcplan_ros/PlannerStatus", "status")
        self.scenes = peer.record("lcplan_ros/Scene", "scene")

    def restart(self, engaged):
        self.time += 100.0
        self.trajectories.clear()
        self.plant = KinematicPlant(VehicleConfig(), EgoState(0.0, 0.0, 0.0, 10.0))
        self.objects = lambda: self.send_tracked({"header": header_fields(self.time)})
        self.engage(engaged)
        self.controls.clear()
        self.drives.clear()

    def engage(self, engaged):
        self.engaged = engaged
        self.send_engage({"data": engaged})
        self.peer.wait(0.3)

    def drive(self, duration, until=lambda: False, planning=True):
        return repeat(lambda: self.tick(planning), round(duration / TICK), until)

    def tick(self, planning):
        ego, planned, sent = self.plant.state, len(self.statuses), len(self.controls)
        x, y = ego.x - REAR_AXLE * math.cos(ego.yaw), ego.y - REAR_AXLE * math.sin(ego.yaw)
        self.send_clock({"clock": stamp_fields(self.time)})
        axle = EgoState(x, y, ego.yaw, ego.speed, ego.yaw_rate)
        self.send_odometry(odometry_fields(header_fields(self.time), axle))
        self.objects()
        self.peer.wait(0.5 if planning else TICK, lambda: len(self.statuses) > planned)
        command = (0.0, 0.0)
        if self.engaged:
            assert self.peer.wait(PATIENCE, lambda: len(self.controls) > sent)
            command = (
                self.controls[-1].longitudinal.acceleration,
                self.controls[-1].lateral.steering_tire_angle,
            )
        self.plant.step(*command, TICK)
        self.time += TICK


@pytest.fixture(scope="module")
def vehicle(foreign_messages, tmp_path_factory):
    lanes = two_lanes(tmp_path_factory.mktemp("vehicle"))
    with Peer() as peer:
        vehicle = Vehicle(peer)
        table = stack(SETTINGS, bridge="autoware", map_file=lanes, sim_time=True)
        with started(table, peer, foreign_messages) as vehicle.supervisor:
            peer.wait(0.5)
            vehicle.commands_at_start = len(vehicle.controls) + len(vehicle.drives)
            yield vehicle


def test_predicted_objects_in_the_body_frame_and_rear_axle_odometry_are_placed(vehicle):
    vehicle.restart(engaged=False)
    motion = {
        "initial_pose_with_covariance": {"pose": pose_fields(30.0, LANE, 0.0)},
        "initial_twist_with_covariance": {"twist": {"linear": {"x": 10.0}}},
    }
    objects = [{"kinematics": motion, "shape": {"dimensions": {"x": 4.4, "y": 1.8}}}]
    vehicle.objects = lambda: vehicle.send_predicted(
        {"header": header_fields(vehicle.time, "base_link"), "objects": objects}
    )
    start = vehicle.time
    assert vehicle.drive(PATIENCE, lambda: vehicle.scenes and len(read_scene(vehicle.scenes[-1]).tracks))
    vehicle.drive(0.5)
    scene = read_scene(vehicle.scenes[-1])
    assert scene.ego.x == pytest.approx(10.0 * (scene.time - start), abs=0.01)
    assert scene.tracks["x"] - scene.ego.x == pytest.approx([30.0 - REAR_AXLE], abs=0.1)
    assert scene.tracks["y"] == pytest.approx([LANE], abs=0.05)


def test_nothing_is_commanded_until_engaged_and_nothing_leaves_our_namespace(vehicle):
    vehicle.restart(engaged=False)
    vehicle.drive(0.5)
    assert vehicle.commands_at_start == 0 and not vehicle.controls and not vehicle.drives
    assert vehicle.peer.says("controller", "/lcplan/engage")
    written = vehicle.peer.node.get_publisher_names_and_types_by_node("autoware_bridge", "/lcplan")
    outside = {name for name, _ in written if not name.startswith("/lcplan/")}
    assert outside <= {"/diagnostics", "/rosout", "/parameter_events"}


def test_engaged_it_changes_lanes_and_all_three_outputs_agree(vehicle):
    vehicle.restart(engaged=True)
    vehicle.drive(0.5)
    vehicle.send_request({"maneuver": Request.LEFT})
    assert vehicle.drive(8.0, lambda: vehicle.plant.state.y > 0.3)
    drives = {seconds(drive.header.stamp): drive.drive for drive in vehicle.drives}
    control, ego = vehicle.controls[-5], vehicle.plant.state
    assert drives[seconds(control.stamp)].steering_angle == control.lateral.steering_tire_angle > 0.0
    first = vehicle.trajectories[-1].points[0]
    behind = ego.speed * (vehicle.time - seconds(vehicle.trajectories[-1].header.stamp)) + REAR_AXLE
    assert first.pose.position.x == pytest.approx(ego.x - behind, abs=0.2)
    assert vehicle.drive(8.0, lambda: abs(vehicle.plant.state.y - LANE) < 0.2)


def test_a_disengage_drops_the_manoeuvre(vehicle):
    vehicle.restart(engaged=True)
    vehicle.drive(0.5)
    vehicle.send_request({"maneuver": Request.LEFT})
    assert vehicle.drive(8.0, lambda: vehicle.plant.state.y > 0.05)
    vehicle.engage(False)
    sent = len(vehicle.controls)
    vehicle.drive(0.3)
    assert len(vehicle.controls) == sent
    vehicle.engage(True)
    vehicle.drive(5.0)
    assert abs(vehicle.plant.state.y) < 0.4 and vehicle.statuses[-1].state == "keep"


def test_another_follower_is_handed_the_escape_when_the_planner_falls_silent(vehicle):
    vehicle.restart(engaged=True)
    vehicle.drive(0.5)
    assert vehicle.trajectories[-1].points[-1].longitudinal_velocity_mps > 5.0
    planner = vehicle.supervisor.running["planner"]
    planner.send_signal(signal.SIGSTOP)
    try:
        vehicle.drive(0.5, planning=False)
        ends_at_rest = lambda: vehicle.trajectories[-1].points[-1].longitudinal_velocity_mps == 0.0  # noqa: E731
        assert vehicle.peer.wait(PATIENCE, ends_at_rest)
    finally:
        planner.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(
    ("bridge", "package"), [("carla", "carla-msgs"), ("autoware", "autoware-perception-msgs")]
)
def test_a_missing_message_package_is_one_line_that_says_what_to_install(bridge, package):
    if (
        subprocess.run(
            [LCPLAN[0], "-c", f"import {package.replace('-', '_')}"], capture_output=True
        ).returncode
        == 0
    ):
        pytest.skip(f"{package} is installed")
    done = subprocess.run([*LCPLAN, "up", "--bridge", bridge], capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert f"install ros-$ROS_DISTRO-{package}" in line
