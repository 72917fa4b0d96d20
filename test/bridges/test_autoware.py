"""The stack in the place of Autoware's planning and follower, against a stand-in over DDS."""

import math
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from autoware_follower import WithItsFollower
from autoware_stand_in import (
    AUTONOMOUS,
    CAR,
    EMERGENCY_STOP,
    IGNORED,
    MANUAL,
    MODEL,
    OBEYING,
    PEDALS_ONLY,
    SIMULATORS_CAR,
    STEERING_ONLY,
    STOP,
    VEHICLE_INFO,
    Autoware,
    gate_file,
    rear_axle,
)
from driving import braking, car, outline
from made_maps import arc, junction, straight
from ros_peer import LANE, PATIENCE, START_UP, TICK, Peer
from ros_stack import LCPLAN, started

from lcplan_ros.bridges.autoware_topics import CONTROL
from lcplan_ros.config import Config
from lcplan_ros.messages.common import seconds
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import stack
from lcplan_ros.settings import checked
from lcplan_ros.settings_file import read_settings
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import EgoState, Obstacle, Request

pytest.importorskip("lanelet2")

BEND, BEND_CENTRE = 150.0, (0.0, 500.0)  # m
RED, GREEN = ({"color": colour, "shape": 1, "status": 2} for colour in (1, 3))
COMFORTABLE_STOP = 3
RIGHT_ARROW = {"color": 3, "shape": 3, "status": 2}


@pytest.fixture(scope="module")
def running(foreign_messages, tmp_path_factory):
    yield from launched(tmp_path_factory.mktemp("autoware"), foreign_messages, CAR)


@pytest.fixture
def simulator(foreign_messages, tmp_path):
    yield from launched(tmp_path, foreign_messages, SIMULATORS_CAR, "--model", "model.yaml")


@pytest.fixture
def following(foreign_messages, tmp_path):
    """As docs/vehicle.md has it."""
    page = (Path(__file__).parents[2] / "docs" / "vehicle.md").read_text()
    own = checked(Config(), dict(pair.split("=") for pair in re.search('set:="(.*?)"', page)[1].split()))
    (tmp_path / "gate.yaml").write_text(gate_file())
    yield from launched(tmp_path, foreign_messages, CAR, "--gate", "gate.yaml", beside=own)


def launched(folder, foreign_messages, vehicle, *flags, beside=None):
    """As docs/autoware.md has it. The map holds the junction, two lanes along x, and a bend."""
    made, environment = junction(), private_environment(foreign_messages)
    for lane in range(2):
        made.lanelet(11 + lane, straight(LANE * lane, -200.0, 1500.0))
    made.lanelet(21, arc(BEND, 2.5, 100, BEND_CENTRE), np.linspace(0.0, 2.5, 100))
    (folder / "lanelet2_map.osm").write_text(made.text())
    (folder / "info.yaml").write_text(VEHICLE_INFO)
    (folder / "model.yaml").write_text(MODEL)
    subprocess.run([*LCPLAN, "vehicle", "info.yaml", "--out", "car.yaml", *flags], cwd=folder, check=True)
    settings = read_settings(folder / "car.yaml", Config()) | {"planner.rate": 20.0, "ros.request": "keep"}
    table = stack(
        settings | (beside or {}),
        bridge="autoware",
        replace_planning=not beside,
        map_file=str(folder / "lanelet2_map.osm"),
        sim_time=True,
    )
    with Peer(environment) as peer:
        autoware = (WithItsFollower if beside else Autoware)(peer, vehicle)
        with started(table, peer, environment) as autoware.supervisor:
            yield autoware


def ready(autoware, ego, route=([[11, 12]], 1400.0, 0.0), speed=None, steering=0.0):
    """Drive by hand until Autoware would let the stack engage."""
    autoware.peer.set_parameter("planner", "desired_speed", float(speed or ego.speed))
    autoware.restart(ego, steering)
    autoware.engage_on_driving = ego.speed > 0.0
    autoware.set_route(*route)
    assert autoware.drive(5.0, lambda: not autoware.refusal()), autoware.refusal()
    return autoware


def under_way(autoware, speed):
    ready(autoware, EgoState(0.0, 0.0, 0.0, speed)).engage(transition=0.15)
    autoware.drive(0.8)
    autoware.path.clear()
    autoware.statuses.clear()
    return autoware


def body(ego):
    return outline(Obstacle(0, ego.x, ego.y, ego.yaw, ego.speed, CAR.length, CAR.width))


def assert_unharmed(autoware, least=0.2):
    for k, ego in enumerate(autoware.path):
        others = autoware.traffic(autoware.time - TICK * (len(autoware.path) - 1 - k))
        assert all(body(ego).distance(outline(other)) > least for other in others)
        assert body(ego).bounds[1] > -LANE / 2 and body(ego).bounds[3] < 1.5 * LANE
    assert not [status.reason for status in autoware.statuses if "no verified" in status.reason]
    assert not autoware.faults


def test_it_engages_from_rest_follows_the_route_through_a_light_and_parks_at_the_goal(simulator):
    autoware = ready(
        simulator, EgoState(10.0, -100.0, 0.0, 0.0), ([[1], [3], [5]], 62.0, -135.0), 8.0, steering=0.3
    )
    held = autoware.controls[-1]
    assert held.longitudinal.velocity == 0.0 > held.longitudinal.acceleration
    assert held.lateral.steering_tire_angle == pytest.approx(0.3)
    autoware.lights, sent = lambda t: {70: [GREEN], 71: [RED]}, len(autoware.controls)
    autoware.engage()
    assert autoware.drive(4.0, lambda: autoware.ego.speed > 1.0), (
        "the gate stayed paused, or the gear in park"
    )
    steered = [control.lateral.steering_tire_angle for control in autoware.controls[sent - 1 :]]
    assert np.abs(np.diff(steered)).max() < 0.15, "it did not start from the wheels as they stood"
    assert autoware.drive(15.0, lambda: autoware.ego.speed < 0.01)
    assert max(abs(ego.y + 100.0) for ego in autoware.path) < 0.4
    assert not autoware.drive(2.0, lambda: autoware.ego.speed > 0.2) and autoware.paused
    assert 45.0 < autoware.ego.x + CAR.length / 2 < 47.0 and autoware.indicators[-1].command == 3

    autoware.lights = lambda t: {70: [RED], 71: [RED, RIGHT_ARROW]}
    assert autoware.drive(20.0, lambda: "arrived" in autoware.statuses[-1].reason)
    assert not autoware.drive(1.5, lambda: autoware.ego.speed > 0.1) and autoware.indicators[-1].command == 1
    parked = rear_axle(autoware.ego)  # Autoware counts 1 m short, 2 m beyond and 1 m aside as arrived
    assert (
        -137.0 < parked.y < -134.0 and abs(parked.x - 62.0) < 1.0 and not autoware.refusal().startswith("no")
    )

    under_way(autoware, 15.0).request({"maneuver": Request.LEFT})
    assert autoware.drive(8.0, lambda: abs(autoware.ego.y - LANE) < 0.2)
    assert_unharmed(autoware)


def test_autowares_own_follower_pulls_away_changes_lanes_stands_and_parks_at_the_goal(following):
    autoware = ready(following, EgoState(0.0, 0.0, 0.0, 0.0), ([[11, 12]], 140.0, LANE), 10.0)
    autoware.engage()
    assert autoware.drive(7.0, lambda: autoware.ego.speed > 6.0), autoware.follower.state
    autoware.request({"maneuver": Request.LEFT})
    assert autoware.drive(8.0, lambda: abs(autoware.ego.y - LANE) < 0.3)
    wall, since, until = autoware.ego.x + 35.0, autoware.time, math.inf
    cars = [car(1 + lane, wall + 2.0, LANE * lane, 0.0, width=3.0) for lane in range(2)]
    autoware.traffic = lambda t: cars * (since <= t < until)
    assert autoware.drive(12.0, lambda: autoware.follower.state == "stopped")
    autoware.drive(2.0)  # it may close up
    assert not autoware.drive(1.5, lambda: autoware.ego.speed > 0.0)
    assert autoware.ego.x + CAR.length / 2 < wall
    until = autoware.time
    assert autoware.drive(6.0, lambda: autoware.ego.speed > 2.0), autoware.follower.state
    assert autoware.drive(20.0, lambda: autoware.follower.state == "stopped")
    assert not autoware.drive(1.2, lambda: autoware.ego.speed > 0.0)
    parked = rear_axle(autoware.ego)
    assert 139.0 < parked.x < 142.0 and abs(parked.y - LANE) < 1.0
    assert not autoware.follower.faults
    assert_unharmed(autoware)


def test_before_engaging_it_sends_all_that_autoware_needs_and_nothing_past_the_gate(running):
    autoware = running
    ready(autoware, EgoState(0.0, 0.0, 0.0, 10.0)).drive(1.0)
    assert len(autoware.controls) == len(autoware.path) and len(autoware.predicted_path()) > 2
    assert autoware.controls[-1].longitudinal.velocity == pytest.approx(10.0)
    assert autoware.indicators[-1].command == autoware.hazards[-1].command == 1
    node, written = autoware.peer.node, set()
    for name in autoware.supervisor.running:
        written |= {topic for topic, _ in node.get_publisher_names_and_types_by_node(name, "/lcplan")}
    assert not [topic for topic in written if topic.startswith(("/control/command", "/vehicle", "/api"))]
    with pytest.raises(InputError, match="output of Autoware's gate"):
        stack({"autoware.control": "/control/command/control_cmd"}, bridge="autoware", replace_planning=True)


def test_the_drivers_takeover_disengages_it_and_drops_the_manoeuvre(running):
    autoware = under_way(running, 10.0)
    autoware.request({"maneuver": Request.LEFT})
    assert autoware.drive(5.0, lambda: autoware.ego.y > 0.05) and autoware.indicators[-1].command == 2
    autoware.control_mode = MANUAL  # the operation mode has not heard of it yet
    assert autoware.drive(1.0, lambda: not autoware.engaged[-1].data)
    autoware.enabled = False
    autoware.drive(0.3)
    assert autoware.indicators[-1].command == 1
    autoware.engage()
    autoware.drive(4.0)
    assert abs(autoware.ego.y) < 0.4 and autoware.statuses[-1].state == "keep"


@pytest.mark.parametrize("manoeuvre", [EMERGENCY_STOP, COMFORTABLE_STOP])
def test_any_fail_safe_stops_the_car_though_the_gate_carries_out_only_one(running, manoeuvre):
    autoware = under_way(running, 4.0)
    autoware.forced = manoeuvre
    assert autoware.drive(4.0, lambda: autoware.ego.speed < 0.05) and not autoware.engaged[-1].data


@pytest.mark.parametrize("lasting", [1.0, 4.5], ids=["under way", "at rest"])
def test_when_a_fail_safe_clears_it_drives_on_in_its_lane(running, lasting):
    autoware = under_way(running, 10.0)
    autoware.emergency_braking, autoware.forced = (5.0, 5.0), EMERGENCY_STOP
    autoware.drive(lasting)
    assert autoware.paused == (lasting > 4.0)
    autoware.forced = 0
    assert autoware.drive(6.0, lambda: autoware.gate.acceleration > 0.3 and autoware.ego.speed > 2.0)
    assert max(abs(ego.y) for ego in autoware.path) < 0.2
    assert_unharmed(autoware)


@pytest.mark.parametrize(("left", "asked"), [(PEDALS_ONLY, -3.0), (STEERING_ONLY, 0.0)])
def test_a_takeover_in_part_disengages_it_and_it_asks_to_brake_if_it_keeps_the_pedals(running, left, asked):
    autoware = under_way(running, 5.0)
    autoware.control_mode, autoware.enabled = left, False
    autoware.drive(1.0)
    assert autoware.controls[-1].longitudinal.acceleration == asked and not autoware.engaged[-1].data
    assert autoware.ego.speed > 4.0, "the gate passes little of it"
    assert (autoware.ego.speed < autoware.path[0].speed - 0.1) == (asked < 0.0) and abs(autoware.ego.y) < 0.2


@pytest.mark.parametrize("pitch", [0.1, -0.1], ids=["up", "down"])
def test_on_a_hill_it_pulls_away_holds_its_speed_and_stops(running, pitch):
    autoware = ready(running, EgoState(0.0, 0.0, 0.0, 0.0), ([[11, 12]], 18.0, 0.0), 4.0)
    autoware.pitch = pitch
    autoware.engage()
    assert autoware.drive(3.5, lambda: autoware.ego.speed > 2.0)
    assert autoware.drive(10.0, lambda: autoware.ego.speed == 0.0)
    assert max(ego.speed for ego in autoware.path) < 4.2
    assert not autoware.drive(1.2, lambda: autoware.ego.speed > 0.2)
    assert rear_axle(autoware.ego).x == pytest.approx(18.0, abs=1.0)


def test_a_car_that_crosses_well_ahead_brings_autowares_stop_and_then_it_drives_on(running):
    autoware = under_way(running, 10.0)
    autoware.emergency_braking, x, then = (5.0, 5.0), autoware.ego.x + 42.0, autoware.time
    autoware.traffic = lambda t: [Obstacle(1, x, 10.0 * (t - then) - 15.0, math.pi / 2, 10.0, 4.0, 1.8)]
    assert autoware.drive(12.0, lambda: autoware.ego.x > x)
    assert autoware.faults == {"collision"}
    autoware.faults.clear()
    assert_unharmed(autoware)


def test_beside_autowares_own_follower_it_keeps_out(running):
    autoware, node = ready(running, EgoState(0.0, 0.0, 0.0, 0.0), speed=5.0), running.peer.node
    rival = node.create_publisher(type(autoware.controls[-1]), CONTROL.name, 1)
    try:
        assert autoware.peer.says("autoware_planning", f"another node writes {CONTROL.name}")
        autoware.mode, autoware.enabled, autoware.control_mode = AUTONOMOUS, True, OBEYING
        autoware.controls.clear()
        autoware.drive(0.1, planning=False)
        assert not autoware.controls and not autoware.engaged[-1].data
    finally:
        node.destroy_publisher(rival)
    assert autoware.drive(PATIENCE, lambda: autoware.controls, planning=False)


def test_it_says_when_autoware_will_not_see_that_it_has_arrived(running):
    autoware = ready(running, EgoState(0.0, 0.0, 0.0, 0.0), ([[11, 12]], -CAR.rear_axle, -1.4), 5.0)
    assert autoware.peer.says("autoware_planning", "1.4 m beside the goal")


def test_when_the_operator_stops_it_in_a_bend_it_goes_on_steering(running):
    start = EgoState(0.0, BEND_CENTRE[1] - BEND, 0.0, 12.0, 12.0 / BEND)
    autoware = ready(running, start, ([[21]], *arc(BEND, 2.4, 2, BEND_CENTRE)[-1]))
    autoware.engage()
    autoware.drive(1.0)
    autoware.mode = STOP
    assert autoware.drive(12.0, lambda: autoware.ego.speed == 0.0) and not autoware.engaged[-1].data
    assert max(abs(math.dist((ego.x, ego.y), BEND_CENTRE) - BEND) for ego in autoware.path) < 0.4


@pytest.mark.parametrize("speed", [5.0, 15.0, 25.0])
class TestThroughTheGate:
    def test_a_lane_change(self, running, speed):
        autoware = under_way(running, speed)
        autoware.request({"maneuver": Request.LEFT})
        assert autoware.drive(8.0, lambda: abs(autoware.ego.y - LANE) < 0.2)
        autoware.drive(1.0)
        assert abs(autoware.ego.y - LANE) < 0.2 and abs(autoware.ego.yaw) < 0.03
        assert_unharmed(autoware)

    def test_an_abort_for_a_fast_car_in_the_new_lane(self, running, speed):
        autoware = under_way(running, speed)
        autoware.request({"maneuver": Request.LEFT})
        assert autoware.drive(5.0, lambda: autoware.ego.y > 0.15)
        x, then = autoware.ego.x - 22.0, autoware.time
        autoware.path.clear()
        autoware.traffic = lambda t: [car(1, x + (speed + 10.0) * (t - then), LANE, speed + 10.0)]
        autoware.drive(2.5)
        assert "abort" in {status.state for status in autoware.statuses}
        assert_unharmed(autoware)

    def test_an_emergency_stop_behind_leaders_that_brake_at_their_hardest(self, running, speed):
        autoware = under_way(running, speed)
        autoware.checks_collisions = False  # or Autoware would take the stop out of the stack's hands
        gap = 1.5 + 1.0 * speed + speed**2 * (1 / 7.8 - 1 / 12.0)  # about the least that the guard allows
        x, then = autoware.ego.x + 4.35 + gap, autoware.time
        leaders = [braking(1 + lane, x, speed, 1.0, 6.0, LANE * lane) for lane in range(2)]
        autoware.traffic = lambda t: [a for leader in leaders for a in leader(t - then, None)]
        assert autoware.drive(
            12.0, lambda: autoware.time > then + 1.0 + speed / 6.0 and autoware.ego.speed < 1.0
        )
        assert_unharmed(autoware)


@pytest.mark.parametrize(("braking", "stops"), [((2.5, 1.5), False), ((5.0, 5.0), True)])
def test_autowares_emergency_stop_overrules_ours_and_must_be_set_as_hard(running, braking, stops):
    autoware = under_way(running, 15.0)
    autoware.emergency_braking, wall = braking, autoware.ego.x + CAR.length / 2 + 45.0
    autoware.traffic = lambda t: [car(1 + lane, wall + 2.0, LANE * lane, 0.0, width=3.0) for lane in range(2)]
    hit = autoware.drive(4.5, lambda: autoware.ego.x + CAR.length / 2 > wall)
    assert autoware.faults == {"collision"} and hit != stops and (hit or autoware.ego.speed < 0.1)


def test_while_engaging_it_plans_within_what_the_gate_then_passes(running):
    autoware = ready(running, EgoState(0.0, 0.0, 0.0, 0.0), speed=10.0)
    autoware.traffic = lambda t: [car(1 + lane, 22.0, LANE * lane, 0.0, width=3.0) for lane in range(2)]
    autoware.engage(transition=10.0)
    autoware.drive(9.8)
    asked = [control.longitudinal.acceleration for control in autoware.controls]
    ego = autoware.ego
    assert ego.x > 2.0 and ego.speed**2 / 2.0 < 20.0 - ego.x - CAR.length / 2, (ego, max(asked))
    assert_unharmed(autoware)


def test_without_its_controller_the_bridge_brakes_since_the_gate_would_hold_the_last_command(running):
    autoware = under_way(running, 10.0)
    controller = autoware.supervisor.running["controller"]
    controller.send_signal(signal.SIGSTOP)
    try:
        autoware.drive(0.3, planning=False)
        autoware.drive(1.5)
        assert autoware.ego.speed < 8.0 and abs(autoware.ego.y) < 0.2 and autoware.hazards[-1].command == 2
        assert seconds(autoware.controls[-1].stamp) == pytest.approx(autoware.time - TICK, abs=1e-3)
    finally:
        controller.send_signal(signal.SIGCONT)
    assert autoware.drive(5.0, lambda: autoware.ego.speed > 9.0)


def test_a_respawned_node_is_listed_twice_so_autoware_must_be_told_to_ignore_it(running):
    autoware, supervisor = under_way(running, 5.0), running.supervisor
    supervisor.running["prediction"].kill()
    autoware.ignored = set()
    assert autoware.drive(
        START_UP, lambda: supervisor.poll() or "two of" in autoware.refusal(), planning=False
    )
    autoware.ignored = IGNORED
    assert autoware.drive(START_UP, lambda: autoware.ego.speed > 4.0 and not autoware.manoeuvre)


def test_a_route_on_another_map_stops_the_car(running):
    autoware = under_way(running, 10.0)
    autoware.set_route([[999]], 500.0, 0.0)
    assert autoware.drive(PATIENCE, lambda: autoware.ego.speed < 8.0)
    assert "none of the route's lanelets, such as 999" in autoware.statuses[-1].reason
