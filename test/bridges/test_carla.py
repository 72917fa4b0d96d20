"""The CARLA bridge in closed loop with a stand-in, on the real message layouts over DDS."""

import math
import signal

import numpy as np
import pytest
import shapely
from carla_stand_in import CAR, EGO, Carla, pedal_response
from made_maps import shared
from ros_peer import LANE, PATIENCE, Peer
from ros_stack import started, two_lanes

from lcplan_ros.api import Road
from lcplan_ros.bridges.pedals import Pedals
from lcplan_ros.config import Config
from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.messages.common import stamp_fields
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import stack
from lcplan_ros.nodes.wire import LATCHED
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.inputs import EgoState, Obstacle, Request


@pytest.fixture
def environment(foreign_messages):
    return private_environment(foreign_messages)


def tick_until(carla, condition, ticks):
    for _ in range(ticks):
        assert carla.tick(PATIENCE)
        if condition():
            return True
    return False


def footprint(x, y, yaw, length, width):
    box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return shapely.affinity.rotate(box, yaw, use_radians=True)


def test_on_town04_it_pulls_away_and_passes_a_slow_car_with_one_command_a_tick(environment):
    town = shared("opendrive/Town04.xodr", "carla")
    corridor = Navigator(Road.load(town)).corridor(-200.0, -30.2, 0.0)
    s, d, _ = corridor.to_lane(np.array([[-200.0, -30.2]]))[0]
    lane = corridor.lane_at(s, d)
    d, left = corridor.centre[lane : lane + 2, round(s)]

    def traffic(t):
        pose = corridor.to_map(np.array([[s + 45.0 + 3.0 * (t - 12.0), d]]))[0]
        return [Obstacle(5, *pose, 3.0, 4.5, 2.0)]

    table = stack({"desired_speed": 10.0, "ros.request": "keep", "carla.steering_gain": 0.7}, bridge="carla")
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(*corridor.to_map(np.array([[s, d]]))[0], 0.0), town.read_text())
        carla.traffic, carla.steering_gain, carla.slope = traffic, 0.7, 0.03
        listed = peer.record("lcplan_ros/ObstacleArray", "obstacles")
        shapes = peer.record("lcplan_ros/VehicleGeometry", "vehicle_geometry", LATCHED)
        request = peer.sender("lcplan_ros/LaneRequest", "lane_request")
        with started(table, peer, environment):
            carla.controls.clear()
            assert tick_until(carla, lambda: carla.plant.state.speed > 4.0, 1200)
            request({"maneuver": Request.LEFT})
            passed = lambda: carla.plant.state.x > traffic(carla.time)[0].x + 10.0  # noqa: E731
            assert tick_until(carla, passed, 400)
            assert len(carla.controls) == len(carla.path)
            carla.send_clock({"clock": stamp_fields(carla.time + 1.0)})  # time runs on, and odometry does not
            assert peer.wait(PATIENCE, lambda: len(carla.controls) > len(carla.path) + 5)
            assert carla.controls[-1].brake >= 0.3 and carla.controls[-1].throttle == 0.0

    ego = carla.plant.state
    assert corridor.to_lane(np.array([[ego.x, ego.y]]))[0, 1] == pytest.approx(left, abs=0.4)
    assert ego.speed == pytest.approx(10.0, abs=1.0)
    for i, ego in enumerate(carla.path, 1):
        other = traffic(12.0 + 0.05 * i)[0]
        own = footprint(ego.x, ego.y, ego.yaw, CAR.length, CAR.width)
        assert own.distance(footprint(other.x, other.y, other.yaw, other.length, other.width)) > 0.2
    shape = [getattr(shapes[-1], name) for name in ("length", "width", "wheelbase", "rear_axle")]
    assert shape == pytest.approx([4.8, 2.1, 3.0, 1.4])
    assert {obstacle.id for message in listed for obstacle in message.obstacles} == {5}


def test_with_no_map_and_then_no_controller_each_tick_gets_a_brake_command(environment):
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(0.0, 0.0, 0.0, 0.0))
        statuses = peer.record("lcplan_ros/PlannerStatus", "status")
        with started(stack({}, bridge="carla"), peer, environment) as supervisor:
            carla.controls.clear()
            assert tick_until(carla, lambda: len(carla.path) > 20 and statuses, 2000)  # DDS may match late
            assert tick_until(carla, lambda: "no map" in statuses[-1].reason, 200)
            supervisor.running["controller"].send_signal(signal.SIGKILL)
            assert tick_until(carla, lambda: "/lcplan/command" in peer.health["carla_bridge"].message, 40)
            assert len(carla.controls) == len(carla.path)
        assert peer.wait(PATIENCE, lambda: len(carla.controls) > len(carla.path)), "no brake on shutdown"
    assert all(control.brake >= 0.3 and control.throttle == 0.0 for control in carla.controls)
    assert carla.plant.state.x == 0.0


def test_ackermann_commands_change_lanes_with_only_the_egos_own_object_list(environment, tmp_path):
    settings = {"carla.output": "ackermann", "desired_speed": 8.0, "ros.request": "keep"}
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(0.0, 0.0, 0.0, 0.0), output="ackermann", lists=[EGO])
        request = peer.sender("lcplan_ros/LaneRequest", "lane_request")
        with started(stack(settings, bridge="carla", map_file=two_lanes(tmp_path)), peer, environment):
            assert tick_until(carla, lambda: carla.plant.state.speed > 3.0, 400)
            request({"maneuver": Request.LEFT})
            assert tick_until(carla, lambda: abs(carla.plant.state.y - LANE) < 0.3, 300)
            assert "vehicle.length" in peer.health["carla_bridge"].message
            assert carla.controls[-1].speed > 3.0
        assert peer.wait(PATIENCE, lambda: carla.controls[-1].speed == 0.0), "no brake on shutdown"


@pytest.mark.parametrize("slope", [-0.06, 0.0, 0.06])
@pytest.mark.parametrize("wanted", [-2.0, 0.0, 1.0])
def test_the_pedals_reach_the_wanted_acceleration_on_a_slope(slope, wanted):
    plant, pedals = KinematicPlant(CAR, EgoState(0.0, 0.0, 0.0, 12.0)), Pedals()
    for k in range(60):
        throttle, brake = pedals.step(Config(), 0.05 * k, plant.state.speed, wanted)
        assert throttle * brake == 0.0
        plant.step(pedal_response(throttle, brake, plant.state.speed, slope), 0.0, 0.05)
    assert plant.acceleration == pytest.approx(wanted, abs=0.1)
    assert pedals.step(Config(), 3.0, math.nan, -1.0)[0] == 0.0
