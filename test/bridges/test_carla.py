"""The CARLA bridge in closed loop with a stand-in, on the real message layouts over DDS."""

import json
import math
import signal

import numpy as np
import pytest
import shapely
from carla_stand_in import CAR, EGO, GREEN, RED, TICK, AckermannControl, Carla, light_fields, pedal_response
from made_maps import shared, town
from ros_peer import LANE, PATIENCE, Peer, repeat
from ros_stack import started, two_lanes

from lcplan_ros.api import Road
from lcplan_ros.bridges.pedals import Pedals
from lcplan_ros.config import Config
from lcplan_ros.messages.common import header_fields, pose_fields, stamp_fields
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import stack
from lcplan_ros.nodes.wire import LATCHED
from lcplan_ros.resources import share_folder
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.inputs import EgoState, Obstacle, Request

OVERPASS = 16.0, -38.0  # on Town04, where one motorway passes 11 m above the other
BRISK = {"ros.request": "keep", "carla.max_speedup": 100.0}


@pytest.fixture
def environment(foreign_messages):
    return private_environment(foreign_messages)


class Lockstep:
    """Lets a tick wait for the plan that is due, so that a busy machine changes no outcome."""

    def __init__(self, carla):
        self.carla, self.statuses = carla, carla.peer.record("lcplan_ros/PlannerStatus", "status")

    def _planned(self):
        stamp = self.statuses[-1].header.stamp if self.statuses else None
        return stamp is not None and self.carla.time - stamp.sec - stamp.nanosec / 1e9 < 3.5 * TICK

    def _tick(self):
        answered_tick(self.carla)
        self.carla.peer.wait(0.2, self._planned)

    def until(self, condition, seconds):
        return repeat(self._tick, round(seconds / TICK), condition)


def answered_tick(carla):
    assert carla.tick(PATIENCE)


def tick_until(carla, condition, ticks):
    return repeat(lambda: answered_tick(carla), ticks, condition)


def footprint(x, y, yaw, length, width):
    box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return shapely.affinity.rotate(box, yaw, use_radians=True)


class Town:
    """Lanes and heights by CARLA's own library, whose y axis points the other way."""

    def __init__(self, path):
        import carla

        self.text, self.area = path.read_text(), Road.load(path).drivable_area
        self._map, self._location = carla.Map(path.stem, self.text), carla.Location

    def lane(self, x, y, length, turn=lambda metres: 0.0):
        """Return x, y, yaw, z and whether in a junction, for each metre. At a fork it turns by `turn`."""
        points = [self._map.get_waypoint(self._location(x, -y, 0.0))]
        for metres in range(length):
            heading = points[-1].transform.rotation.yaw - math.degrees(turn(metres))

            def misfit(point, heading=heading):
                return abs(math.remainder(point.next(14.0)[0].transform.rotation.yaw - heading, 360.0))

            points.append(min(points[-1].next(1.0), key=misfit))
        poses = [(a.transform.location, a.transform.rotation, a.is_junction) for a in points]
        rows = np.array([(at.x, -at.y, -math.radians(to.yaw), at.z, inside) for at, to, inside in poses])
        rows[:, 2] = np.unwrap(rows[:, 2])
        return rows


def along(lane, metres):
    return [np.interp(metres, np.arange(len(lane)), column) for column in lane.T[:3]]


def progress(lane, thing):
    turned = np.abs(np.remainder(lane[:, 2] - thing.yaw + math.pi, math.tau) - math.pi)
    return int(np.argmin(np.hypot(lane[:, 0] - thing.x, lane[:, 1] - thing.y) + 1e3 * (turned > 0.8)))


def test_it_drives_a_lap_of_town04_from_the_shipped_spawn_point(environment):
    town04 = Town(shared("opendrive/Town04.xodr", "carla"))
    (spawn,) = [entry["spawn_point"] for entry in shipped_objects() if entry["id"] == "ego_vehicle"]
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(spawn["x"], spawn["y"], math.radians(spawn["yaw"]), 0.0), town04.text)
        drive = Lockstep(carla)
        with started(stack({"desired_speed": 25.0, **BRISK}, bridge="carla"), peer, environment):
            carla.controls.clear()
            lap_of_the_motorway(town04, carla, drive)
            assert len(carla.controls) == len(carla.path)


def shipped_objects():
    return json.loads((share_folder() / "config" / "objects.json").read_text())["objects"]


def test_it_drives_a_route_with_lights_and_under_a_bridge_and_brakes_without_odometry(environment, tmp_path):
    (tmp_path / "town.xodr").write_text(town())
    made = Town(tmp_path / "town.xodr")
    assert "sensor.pseudo.traffic_lights" in {entry["type"] for entry in shipped_objects()}
    street = made.lane(5.0, -1.75, 150, turn=lambda metres: 1.5 * (metres > 90))
    junctions = np.flatnonzero(np.diff(street[:, 4]) > 0)
    lights = [light_fields(40 + i, *along(street, entry - 4.0)) for i, entry in enumerate(junctions)]
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(*street[0, :3], 0.0), made.text, lights=lights)
        drive = Lockstep(carla)
        shapes = peer.record("lcplan_ros/VehicleGeometry", "vehicle_geometry", LATCHED)
        with started(stack(BRISK, bridge="carla"), peer, environment):
            carla.controls.clear()
            route_through_the_town(made, carla, drive, street, junctions - 5.5)
            assert len(carla.controls) == len(carla.path)
            sent = len(carla.controls)
            carla.send_clock({"clock": stamp_fields(carla.time + 1.0)})  # time runs on, and odometry does not
            assert peer.wait(
                PATIENCE, lambda: len(carla.controls) > sent + 20 and carla.controls[-1].brake > 0.0
            )
            assert carla.controls[-1].throttle == 0.0
    shape = [getattr(shapes[-1], name) for name in ("length", "width", "wheelbase", "rear_axle")]
    assert shape == pytest.approx([4.8, 2.1, 3.0, 1.4])


def lap_of_the_motorway(place, carla, drive):
    """It passes a slow car, and at the overpass a row of cars stands on whichever level it is not on."""
    start, began = carla.plant.state, carla.time
    lane = place.lane(start.x, start.y, 3300)
    lane = lane[: 2000 + int(np.hypot(lane[2000:, 0] - start.x, lane[2000:, 1] - start.y).argmin())]
    crossings = np.flatnonzero(np.hypot(*(lane[:, :2] - OVERPASS).T) < 25.0)
    below, above = (crossings[pick(lane[crossings, 3])] for pick in (np.argmin, np.argmax))
    assert lane[above, 3] - lane[below, 3] > 10.0
    request = carla.peer.sender("lcplan_ros/LaneRequest", "lane_request")
    listed = carla.peer.record("lcplan_ros/ObstacleArray", "obstacles")

    def traffic(t):
        here = progress(lane, carla.plant.state)
        other = above if abs(here - below) < abs(here - above) else below
        row = [Obstacle(10 + i, *along(lane, other + 5.0 * i), 0.0, 4.5, 2.0) for i in (-1, 0, 1)]
        slow = Obstacle(5, *along(lane, 60.0 + 5.0 * (t - began)), 5.0, 4.5, 2.0)
        return [slow] if here < 400 else row * bool(min(abs(here - below), abs(here - above)) < 400)

    def ground(thing):
        i = progress(lane, thing)
        return lane[i, 3], lane[i, 3] - lane[i - 1, 3]

    carla.traffic, carla.ground = traffic, ground
    assert drive.until(lambda: carla.plant.state.speed > 4.0, 60.0), drive.statuses[-1].reason
    request({"maneuver": Request.LEFT})
    assert drive.until(
        lambda: len(lane) - 30 < progress(lane, carla.plant.state) and len(carla.path) > 1000, 170.0
    )
    places = np.array([progress(lane, ego) for ego in carla.path])
    speeds = np.array([ego.speed for ego in carla.path])
    for crossing in (below, above):
        assert speeds[np.abs(places - crossing) < 100].min() > 15.0
    for k, ego in enumerate(carla.path, 1):
        own = footprint(ego.x, ego.y, ego.yaw, CAR.length, CAR.width)
        assert place.area.covers(own)
        assert own.distance(footprint(*along(lane, 60.0 + 5.0 * TICK * k), 4.5, 2.0)) > 0.2
    assert 87 not in {obstacle.id for message in listed for obstacle in message.obstacles}


def route_through_the_town(place, carla, drive, street, lines):
    """It passes under a car and a green light, waits at a red one until its state is old, and turns."""
    assert len(lines) == 2 and abs(street[-1, 2] - street[0, 2]) > 1.2
    overhead = Obstacle(7, *along(street, 40.0), 0.0, 4.5, 2.0)
    carla.traffic, carla.ground = lambda t: [overhead], lambda thing: (8.0 * (thing is overhead), 0.0)
    carla.lights = lambda t: {40: GREEN, 41: RED}
    goal = {"header": header_fields(carla.time), "pose": pose_fields(*street[-1, :3])}
    carla.peer.sender("geometry_msgs/PoseStamped", "goal", LATCHED)(goal)

    def nose():
        return progress(street, carla.plant.state) + CAR.length / 2

    assert drive.until(lambda: nose() > lines[0], 20.0) and carla.plant.state.speed > 5.0
    assert drive.until(lambda: carla.plant.state.speed < 0.05, 20.0)
    assert not drive.until(lambda: carla.plant.state.speed > 0.2, 4.0)
    assert lines[1] - 2.0 < nose() < lines[1] + 0.5 and "red light" in drive.statuses[-1].reason
    carla.lights = lambda t: {40: RED, 41: GREEN}
    assert drive.until(
        lambda: math.dist(street[-1, :2], (carla.plant.state.x, carla.plant.state.y)) < 2.0, 20.0
    )
    assert all(shapely.contains_xy(place.area, ego.x, ego.y) for ego in carla.path)


def test_with_no_map_and_then_no_controller_each_tick_gets_a_brake_command(environment):
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(0.0, 0.0, 0.0, 0.0))
        statuses = peer.record("lcplan_ros/PlannerStatus", "status")
        with started(stack({}, bridge="carla"), peer, environment) as supervisor:
            carla.controls.clear()
            assert tick_until(carla, lambda: len(carla.path) > 20 and statuses, 2000)  # DDS may match late
            assert tick_until(carla, lambda: "no map" in statuses[-1].reason, 200)
            assert "outruns" not in peer.health["carla_bridge"].message
            supervisor.running["controller"].send_signal(signal.SIGKILL)
            assert tick_until(carla, lambda: "/lcplan/command" in peer.health["carla_bridge"].message, 40)
            assert len(carla.controls) == len(carla.path)
            for _ in range(40):  # as the ros-bridge does by default
                carla.tick(0.005)
            assert peer.says("carla_bridge", "wait_for_vehicle_control_command:=True")
            assert peer.wait(PATIENCE, lambda: len(carla.controls) == len(carla.path))
        assert peer.wait(PATIENCE, lambda: len(carla.controls) > len(carla.path)), "no brake on shutdown"
    assert all(control.brake >= 0.3 and control.throttle == 0.0 for control in carla.controls)
    assert carla.plant.state.x == 0.0


ACKERMANN = {"carla.output": "ackermann", "desired_speed": 17.0, **BRISK}


def test_through_the_ackermann_node_with_only_the_egos_own_object_list(environment, tmp_path):
    with Peer(environment) as peer:
        carla = Carla(peer, EgoState(0.0, 0.0, 0.0, 0.0), ackermann=AckermannControl(), lists=[EGO])
        with started(stack(ACKERMANN, bridge="carla", map_file=two_lanes(tmp_path)), peer, environment):
            holds_a_speed_changes_lanes_and_stops(carla)
            assert "vehicle.length" in peer.health["carla_bridge"].message
        assert peer.wait(PATIENCE, lambda: carla.controls[-1].speed == 0.0), "no brake on shutdown"


def holds_a_speed_changes_lanes_and_stops(carla):
    """No tick may stall, though the node falls silent at rest if it is asked for a speed of zero."""
    request, drive = carla.peer.sender("lcplan_ros/LaneRequest", "lane_request"), Lockstep(carla)
    assert drive.until(lambda: carla.plant.state.speed > 16.7, 30.0)
    drive.until(lambda: False, 10.0)
    assert all(abs(ego.speed - 17.0) < 0.2 and abs(ego.y) < 0.1 for ego in carla.path[-140:])
    request({"maneuver": Request.LEFT})
    assert drive.until(lambda: abs(carla.plant.state.y - LANE) < 0.2, 10.0)
    wall = carla.plant.state.x + 62.0
    carla.traffic = lambda t: [Obstacle(1 + i, wall + 2.0, LANE * i, 0.0, 0.0, 4.0, 3.0) for i in range(2)]
    assert drive.until(lambda: carla.plant.state.speed < 0.01, 20.0)
    drive.until(lambda: False, 3.0)
    assert carla.plant.state.x + CAR.length / 2 < wall - 0.3
    carla.traffic = lambda t: []
    assert drive.until(lambda: carla.plant.state.speed > 2.0, 5.0)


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
