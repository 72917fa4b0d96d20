"""The four nodes over DDS: their topics, parameters and clocks."""

import math
import threading

import numpy as np
import psutil
import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters
from ros_peer import LANE, PATIENCE, TICK, is_escaping, is_following, stamp
from ros_stack import Bench

from lcplan_ros.config import Config, VehicleConfig
from lcplan_ros.messages.common import header_fields, stamp_fields
from lcplan_ros.messages.inputs import costmap_fields, obstacles_fields, odometry_fields
from lcplan_ros.messages.scene import read_scene
from lcplan_ros.nodes.wire import LATCHED
from lcplan_ros.settings import walk
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.inputs import Costmap, Obstacle


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("nodes")) as bench:
        bench.scenes = bench.peer.record("lcplan_ros/Scene", "scene")
        yield bench


@pytest.fixture
def car(bench):
    return bench.fresh_car()


def get_parameter(peer, node, name):
    value = peer.call(GetParameters, f"{node}/get_parameters", names=[name]).values[0]
    return value.double_value or value.integer_value


def test_odometry_without_obstacles_never_drives_off_and_the_topic_is_named(car):
    car.restart(speed=0.0)
    car.traffic = lambda t: None
    car.drive(1.0)
    assert car.ego.x == 0.0 and all(command.acceleration <= 0.0 for command in car.commands)
    assert "/lcplan/obstacles" in car.statuses[-1].reason
    car.traffic = lambda t: []
    assert car.drive(3.0, lambda _: car.ego.speed > 1.0) < math.inf


def test_a_last_resort_is_an_error_on_diagnostics_and_flashes_the_hazard_lights(car):
    car.drive(0.5)
    wall = [Obstacle(lane, car.ego.x + 9.0, LANE * lane, 0.0, 0.0, 4.0, 3.0) for lane in range(2)]
    car.traffic = lambda t: wall
    assert car.drive(0.5, lambda command: command.turn_signal == command.SIGNAL_HAZARD) < math.inf
    assert car.statuses[-1].reason.startswith("no verified way out")
    assert car.peer.says("planner", "no verified way out")
    assert car.peer.health["planner"].level == b"\x02"


def test_weak_brakes_show_on_diagnostics_and_reach_the_planner(car):
    car.restart(speed=20.0)
    car.plant = KinematicPlant(VehicleConfig(max_braking=2.0), car.ego)
    car.traffic = lambda t: [Obstacle(lane, 90.0, LANE * lane, 0.0, 0.0, 4.0, 3.0) for lane in range(2)]
    car.drive(2.5)
    assert car.peer.says("controller", "its brakes give")
    assert car.drive(2.0, lambda _: "margins are wider" in car.statuses[-1].reason) < math.inf
    engage, engaged = (
        car.peer.sender("std_msgs/Bool", "engage"),
        car.peer.record("std_msgs/Bool", "engaged", LATCHED),
    )
    car.peer.wait(0.5)
    for on in (False, True):  # engaging again makes it forget
        engage({"data": on})
        assert car.peer.wait(PATIENCE, lambda on=on: engaged and engaged[-1].data == on)
    car.restart()
    assert car.drive(3.0, lambda _: car.statuses and "wider" not in car.statuses[-1].reason) < math.inf


def test_a_lane_change_has_one_command_for_each_odometry_and_keeps_the_stamps(car):
    car.restart(at=1.7e9)
    car.begin_lane_change()
    assert car.commands[-1].turn_signal == car.commands[-1].SIGNAL_LEFT
    assert car.drive(8.0, lambda _: abs(car.ego.y - LANE) < 0.2) < math.inf
    answers = [(c.header.stamp.sec, c.header.stamp.nanosec) for c in car.commands]
    assert len(set(answers)) == len(answers) == len(car.path)
    assert {(t.header.stamp.sec, t.header.stamp.nanosec) for t in car.trajectories} <= set(answers)
    assert any(status.valid_particles > 0 and "velocity" in status.costs.columns for status in car.statuses)


def test_every_setting_is_a_parameter_with_its_description_and_range(bench):
    declared = {name: declaration for name, declaration, _ in walk(Config())}
    reply = bench.peer.call(DescribeParameters, "planner/describe_parameters", names=list(declared))
    for descriptor, declaration in zip(reply.descriptors, declared.values(), strict=True):
        assert descriptor.description.startswith(declaration.description)
        assert descriptor.read_only != declaration.live
        ranges = [
            (r.from_value, r.to_value) for r in (*descriptor.floating_point_range, *descriptor.integer_range)
        ]
        assert ranges == ([declaration.limits] if declaration.limits else [])


def test_a_weight_changes_the_running_planner_and_bad_values_are_refused(bench, car):
    def velocity_cost():
        car.restart(speed=5.0)
        car.drive(0.5)
        costs = car.statuses[-1].costs
        return costs.values[costs.columns.index("velocity")]

    assert velocity_cost() > 0.0
    assert bench.peer.set_parameter("planner", "weights.velocity", 0).successful
    assert velocity_cost() == 0.0
    assert bench.peer.set_parameter("planner", "weights.velocity", Config().weights.velocity).successful
    assert not bench.peer.set_parameter("planner", "weights.velocity", -1.0).successful
    assert not bench.peer.set_parameter("planner", "vehicle.width", 2.0).successful
    assert "aggressive" in bench.peer.set_parameter("planner", "style", "agresive").reason


def test_a_setting_changed_on_one_node_reaches_the_others(bench, car):
    assert bench.peer.set_parameter("controller", "desired_speed", 6.0).successful
    try:
        assert car.drive(8.0, lambda command: is_following(command) and car.ego.speed < 6.5) < math.inf
        assert get_parameter(bench.peer, "prediction", "desired_speed") == 6.0
    finally:
        bench.peer.set_parameter("planner", "desired_speed", 10.0)


def test_markers_show_the_lanes_cars_predictions_particles_and_plan(bench, car):
    drawn = []
    subscription = bench.peer.listen("visualization_msgs/MarkerArray", "markers", drawn.append)
    start = car.time
    car.traffic = lambda t: [Obstacle(7, 40.0 + 10.0 * (t - start), LANE, 0.0, 10.0, 4.0, 1.8)]
    wanted = {"lanes", "cars", "predictions", "particles", "plan", "escape", "ego"}
    assert car.drive(5.0, lambda _: drawn and wanted <= {m.ns for m in drawn[-1].markers}) < math.inf
    bench.peer.node.destroy_subscription(subscription)
    markers = {marker.ns: marker for marker in drawn[-1].markers}
    assert markers["cars"].pose.position.y == pytest.approx(LANE, abs=0.05)
    edges = {round(markers["lanes"].pose.position.y + point.y, 2) for point in markers["lanes"].points}
    assert edges == {-1.75, 1.75, 5.25}


def test_when_odometry_stops_the_watchdog_brakes_on_its_own_clock_and_says_why(bench, car):
    car.begin_lane_change()
    last = car.time - TICK
    car.commands.clear()
    while len(car.commands) < 20:
        car.send_clock({"clock": stamp_fields(car.time)})
        bench.peer.wait(TICK)
        car.time += TICK
        assert car.time < last + PATIENCE
    assert stamp(car.commands[0]) >= last + Config().intake.timeout - 1e-6
    assert all("/lcplan/odometry is stale" in command.reason for command in car.commands)
    assert car.commands[-1].acceleration < -1.0
    assert bench.peer.wait(PATIENCE, lambda: "/lcplan/odometry" in car.statuses[-1].reason)


def test_late_and_repeated_odometry_get_the_last_command_again(bench, car):
    assert car.drive(3.0, is_following) < math.inf
    last = car.tick()
    for back in (0.0, 4 * TICK):
        count = len(car.commands)
        car.send_odometry(odometry_fields(header_fields(stamp(last) - back), car.path[0]))
        assert bench.peer.wait(PATIENCE, lambda count=count: len(car.commands) > count)
        assert car.commands[-1].acceleration == last.acceleration
    assert is_following(car.tick())


def test_a_paused_bag_causes_no_braking_and_no_reset(bench, car):
    car.begin_lane_change()
    count = len(car.commands)
    bench.peer.wait(0.8)
    assert len(car.commands) == count
    assert car.drive(8.0, lambda _: abs(car.ego.y - LANE) < 0.3) < math.inf


@pytest.mark.parametrize(("first", "second"), [(100.0, 100.0), (100.0, 160.0), (0.0, 1.7e9)])
def test_after_a_loop_a_seek_or_a_clock_that_starts_at_zero_output_resumes(car, first, second):
    car.restart(at=first)
    car.drive(1.5)
    car.restart(at=second)
    assert car.drive(1.0, is_following) < math.inf
    car.drive(1.0)
    assert all(-3.0 < c.acceleration < 2.0 and abs(c.steering_angle) < 0.05 for c in car.commands)
    assert car.ego.speed == pytest.approx(10.0, abs=1.0)
    assert second <= stamp(car.trajectories[-1]) < second + 2.1


def test_stamps_on_another_clock_are_named_in_a_diagnostic(bench, car):
    car.restart(at=12.0)
    car.clock, car.lockstep = lambda t: 1.7e9 + t, False
    assert car.drive(PATIENCE, lambda _: "clock mismatch" in bench.peer.health["intake"].message) < math.inf
    assert "17000000" in bench.peer.health["intake"].message


def test_a_flood_of_odometry_is_named_in_a_diagnostic(bench, car):
    for k in range(10_000):
        car.send_odometry(odometry_fields(header_fields(car.time + 0.001 * k), car.ego))
        if bench.peer.wait(0.002, lambda: "faster than 200 Hz" in bench.peer.health["controller"].message):
            break
    assert "faster than 200 Hz" in bench.peer.health["controller"].message


def test_a_planner_that_takes_six_ticks_drops_old_scenes_and_stays_responsive(bench, car):
    assert car.drive(3.0, is_following) < math.inf
    bench.break_planner("overrun 0.3")
    car.lockstep, planned = False, len(car.statuses)
    car.drive(2.0)  # each tick insists on its command
    stamps = [stamp(status) for status in car.statuses[planned:]]
    assert len(stamps) < 20 and max(np.diff(stamps)) > 1.5 * TICK
    assert any(map(is_escaping, car.commands)) and car.stayed_on_the_road()

    bench.break_planner("overrun 2.0")
    car.drive(0.6)
    planned = len(car.statuses)
    assert get_parameter(bench.peer, "planner", "desired_speed") == 10.0
    assert len(car.statuses) == planned, "the answer waited for the solve"
    bench.break_planner("")
    assert car.drive(PATIENCE, is_following) < math.inf


def test_a_clock_at_500_hz_during_long_solves_leaves_no_gap_in_commands(bench, car):
    bench.break_planner("overrun 0.1")
    car.lockstep, done = False, threading.Event()

    def flood():
        while not done.wait(0.002):
            car.send_clock({"clock": stamp_fields(car.time)})

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        car.drive(1.5)
    finally:
        done.set()
        thread.join()
    assert len(car.commands) == len(car.path) == 30 and car.trajectories
    assert "planner" not in {i.node_name for i in bench.peer.node.get_subscriptions_info_by_topic("/clock")}


def test_obstacles_in_the_body_frame_are_placed_at_their_own_stamp(bench, car):
    car.traffic = lambda t: None
    car.drive(0.5)
    then = car.path[-5]  # the state of four ticks ago, some 2 m back
    parked = Obstacle(9, 60.0, LANE, 0.0, 0.0, 4.0, 1.8)
    car.send_obstacles(obstacles_fields(header_fields(car.time - 4 * TICK, "base_link"), [parked]))
    bench.peer.wait(0.2)
    car.tick()
    assert bench.peer.wait(PATIENCE, lambda: len(bench.scenes[-1].ids) > 0)
    track = read_scene(bench.scenes[-1]).tracks[0]
    assert (track["x"], track["y"]) == pytest.approx((then.x + 60.0, then.y + LANE), abs=0.1)
    assert car.ego.x - then.x > 1.5


def test_obstacles_in_an_unknown_frame_are_refused_with_both_names(bench, car):
    car.frame = "lidar_top"
    car.traffic = lambda t: [Obstacle(9, 60.0, 0.0, 0.0, 0.0, 4.0, 1.8)]
    car.drive(0.5)
    assert "'lidar_top' to frame 'map'" in car.statuses[-1].reason
    assert car.statuses[-1].state == "stop" and not car.trajectories


def test_a_latched_costmap_reaches_the_scene(bench, car):
    send = bench.peer.sender("nav_msgs/OccupancyGrid", "costmap", LATCHED)
    send(costmap_fields(header_fields(0.0), Costmap(np.full((20, 4), 100, np.int8), 0.5, 60.0, -3.0)))
    try:
        assert car.drive(3.0, lambda _: len(read_scene(bench.scenes[-1]).tracks) > 0) < math.inf
        assert read_scene(bench.scenes[-1]).tracks["x"] == pytest.approx(61.0, abs=0.5)
    finally:
        send(costmap_fields(header_fields(0.0), Costmap(np.zeros((1, 1), np.int8), 0.5)))


def test_a_bad_request_is_reported_and_changes_nothing(bench, car):
    car.send_request({"maneuver": 9})
    assert bench.peer.says("intake", "not 9")
    assert car.drive(2.0, is_following) < math.inf


def test_nothing_listens_but_dds(bench):
    for child in bench.supervisor.running.values():
        sockets = psutil.Process(child.pid).net_connections("all")
        assert sockets and all(socket.type.name == "SOCK_DGRAM" for socket in sockets)
        assert all(socket.family.name == "AF_INET" for socket in sockets)
