"""Stands in for an Autoware without its planning and follower, as its source and parameters describe it.

It has the gate with its limits and its pause, the operation mode with its conditions, the gear's decider, the
topic monitors, the check for nodes of one name and the collision check (AEB), which bring the emergency stop
until they clear, and a vehicle that the driver can take over. It has no kerbs, and so no check for leaving
the road.
"""

import math
import struct
from dataclasses import replace

import numpy as np
import shapely
import yaml
from driving import outline
from rclpy.serialization import deserialize_message
from ros_peer import PATIENCE, TICK, repeat
from scipy.spatial.transform import Rotation

from lcplan_ros.config import VehicleConfig
from lcplan_ros.messages.common import header_fields, pose_fields, seconds, stamp_fields
from lcplan_ros.messages.inputs import odometry_fields
from lcplan_ros.nodes.wire import LATCHED, RELIABLE, message_type
from lcplan_ros.sim.plants import DynamicPlant
from lcplan_ros.world.inputs import EgoState

STOP, AUTONOMOUS = 1, 2
OBEYING, STEERING_ONLY, PEDALS_ONLY, MANUAL = 1, 2, 3, 4  # what the vehicle takes from the gate
IGNORED = {f"/lcplan/{name}" for name in ("intake", "prediction", "planner", "controller")}  # as the docs ask
VEHICLE_INFO = """/**:
  ros__parameters:
    wheel_radius: 0.36
    wheel_base: 2.8
    wheel_tread: 1.6
    front_overhang: 0.9
    rear_overhang: 1.0
    left_overhang: 0.15
    right_overhang: 0.15
    max_steer_angle: 0.65
"""
MODEL = """/**:
  ros__parameters:
    acc_time_delay: 0.1
    acc_time_constant: 0.1
    steer_time_delay: 0.24
    steer_time_constant: 0.27
"""
CAR = VehicleConfig(length=4.7, width=1.9, wheelbase=2.8, rear_axle=1.35, max_steer=0.65)
SIMULATORS_CAR = replace(CAR, acceleration_lag=0.1, steer_lag=0.27, delay=0.24)
EMERGENCY_STOP = 2
# Speeds; then acceleration, jerk, lateral acceleration, lateral jerk and steering rate.
NOMINAL = [0.1, 0.3, 20, 30], [[5, 5, 5, 4], [80, 5, 5, 4], [5, 5, 5, 4], [7, 7, 7, 6], [1, 1, 1, 0.8]]
IN_TRANSITION = [20, 30], [[1, 0.9], [0.5, 0.4], [2, 1.8], [7, 6], [1, 0.8]]
GATE_NAMES = ("lon_acc_lim_for_lon_vel", "lon_jerk_lim_for_lon_acc", "lat_acc_lim_for_steer_cmd")
GATE_NAMES += ("lat_jerk_lim_for_steer_cmd", "steer_rate_lim_for_steer_cmd")


def gate_file(names=GATE_NAMES):
    tables = {
        mode: {"vel_lim": 25.0, "reference_speed_points": speeds, **dict(zip(names, columns, strict=True))}
        for mode, (speeds, columns) in (("nominal", NOMINAL), ("on_transition", IN_TRANSITION))
    }
    return yaml.dump({"/**": {"ros__parameters": {"check_heartbeat": "$(var check)", **tables}}})


class Gate:
    def __init__(self):
        self.acceleration = self.steering = 0.0

    def filter(self, acceleration, steering, speed, in_transition=False):
        speeds, tables = IN_TRANSITION if in_transition else NOMINAL
        most, jerk, sideways, sideways_jerk, rate = (np.interp(speed, speeds, table) for table in tables)
        self.acceleration = np.clip(
            self.acceleration + np.clip(acceleration - self.acceleration, -jerk * TICK, jerk * TICK),
            -most,
            most,
        )
        steering = self.steering + np.clip(steering - self.steering, -rate * TICK, rate * TICK)
        per_tangent = max(speed**2, 1e-3) / CAR.wheelbase
        before, wanted = math.tan(self.steering) * per_tangent, math.tan(steering) * per_tangent
        passed = np.clip(
            before + np.clip(wanted - before, -sideways_jerk * TICK, sideways_jerk * TICK),
            -sideways,
            sideways,
        )
        self.steering = math.atan(passed / per_tangent)
        return float(self.acceleration), self.steering


def rear_axle(ego):
    x, y = ego.x - CAR.rear_axle * math.cos(ego.yaw), ego.y - CAR.rear_axle * math.sin(ego.yaw)
    return EgoState(x, y, ego.yaw, ego.speed, ego.yaw_rate)


def too_near(ego, paths, cars):
    """The AEB's rule, on paths of the rear axle: 1 s to react and 3 m/s², against the other's 1 m/s².

    Only the other's speed along the path counts, and not whether it will have gone when we get there.
    """
    nose = CAR.rear_axle + CAR.length / 2
    for xy in paths if ego.speed > 0.1 else ():
        last = xy[-1] - xy[-2]
        path = shapely.LineString([*xy, xy[-1] + nose * last / np.hypot(*last)])
        swept = path.buffer(CAR.width / 2 - 0.2, cap_style="flat")
        for car in cars:
            met = shapely.points(shapely.get_coordinates(swept & outline(car)))
            gap = shapely.line_locate_point(path, met).min(initial=math.inf) - nose
            nearest = min(np.hypot(*(xy - (car.x, car.y)).T).argmin(), len(xy) - 2)
            along = car.speed * math.cos(car.yaw - np.arctan2(*(xy[nearest + 1] - xy[nearest])[::-1]))
            if gap <= ego.speed + ego.speed**2 / 6.0 - along * abs(along) / 2.0 + 1.0:
                return True
    return False


def path_by_yaw_rate(axle):
    times = np.arange(0.0, max(min(1.5, 10.0 / max(axle.speed, 0.1)), 0.2), 0.1)
    steps = 0.1 * max(axle.speed, 0.1) * np.exp(1j * (axle.yaw + axle.yaw_rate * times))
    places = complex(axle.x, axle.y) + np.cumsum([0.0, *steps])
    return np.column_stack([places.real, places.imag])


def object_fields(car):
    motion = {
        "pose_with_covariance": {"pose": pose_fields(car.x, car.y, car.yaw)},
        "twist_with_covariance": {"twist": {"linear": {"x": car.speed}}},
    }
    size = {"dimensions": {"x": car.length, "y": car.width}}
    return {"object_id": {"uuid": [car.id] * 16}, "kinematics": motion, "shape": size}


class Autoware:
    def __init__(self, peer, car=CAR):
        self.peer, self.car, self.time = peer, car, 1.7e9
        perception, planning, vehicle = (
            f"autoware_{name}_msgs" for name in ("perception", "planning", "vehicle")
        )
        self._send = {
            "clock": peer.sender("rosgraph_msgs/Clock", "/clock"),
            "odometry": peer.sender("nav_msgs/Odometry", "/localization/kinematic_state"),
            "objects": peer.sender(
                f"{perception}/TrackedObjects", "/perception/object_recognition/tracking/objects"
            ),
            "lights": peer.sender(
                f"{perception}/TrafficLightGroupArray",
                "/perception/traffic_light_recognition/traffic_signals",
            ),
            "steering": peer.sender(f"{vehicle}/SteeringReport", "/vehicle/status/steering_status"),
            "control": peer.sender(f"{vehicle}/ControlModeReport", "/vehicle/status/control_mode"),
            "mrm": peer.sender("autoware_adapi_v1_msgs/MrmState", "/system/fail_safe/mrm_state"),
            "mode": peer.sender(
                "autoware_adapi_v1_msgs/OperationModeState", "/api/operation_mode/state", LATCHED
            ),
            "route": peer.sender(f"{planning}/LaneletRoute", "/planning/mission_planning/route", LATCHED),
        }
        follower = "/control/trajectory_follower"
        self.controls = peer.record("autoware_control_msgs/Control", f"{follower}/control_cmd", RELIABLE)
        self._path_type = message_type(f"{planning}/Trajectory")
        self.trajectories = self._bytes_on("/planning/trajectory")
        self.predicted = self._bytes_on(f"{follower}/lateral/predicted_trajectory")
        self.indicators = peer.record(
            f"{vehicle}/TurnIndicatorsCommand", "/planning/turn_indicators_cmd", RELIABLE
        )
        self.hazards = peer.record(f"{vehicle}/HazardLightsCommand", "/planning/hazard_lights_cmd", RELIABLE)
        self.statuses = peer.record("lcplan_ros/PlannerStatus", "status")
        self.engaged = peer.record("std_msgs/Bool", "engaged", LATCHED)
        self.request = peer.sender("lcplan_ros/LaneRequest", "lane_request")
        self.routed, self._state = False, None
        self.restart(EgoState(0.0, 0.0, 0.0, 0.0))

    def _bytes_on(self, topic):
        """Few of these long messages are ever read."""
        kept = []
        self.peer.node.create_subscription(
            self._path_type, topic, lambda a: kept.append(a), RELIABLE, raw=True
        )
        return kept

    def predicted_path(self):
        points = deserialize_message(self.predicted[-1], self._path_type).points[:46]
        return np.array([(point.pose.position.x, point.pose.position.y) for point in points])

    def restart(self, ego, steering=0.0):
        """Begin a new drive, by hand. To the stack it is a jump in time."""
        self.time += 100.0
        self.plant, self.gate, self.path = DynamicPlant(self.car, ego), Gate(), []
        self.by_hand = steering or self.plant.steering
        if steering:
            self.plant.step(0.0, steering, 6.0)
        self.traffic, self.lights = lambda t: [], lambda t: {}
        self.mode, self.enabled, self.control_mode = STOP, False, MANUAL
        self.manoeuvre = self.forced = 0  # the fail-safe that is under way, and one that a test brings about
        self.faults, self.ignored, self._collision_kept = set(), IGNORED, -math.inf
        self.pitch = 0.0  # rad, uphill
        self.checks_collisions, self.emergency_braking = True, (2.5, 1.5)  # m/s² and m/s³
        self._transition_ends, self._started, self._stood = -math.inf, 0.0, 0.0
        self.in_drive, self.engage_on_driving = ego.speed > 0.0, False
        self.paused = not self.in_drive
        self._tell_mode()
        assert not self.engaged or self.peer.wait(PATIENCE, lambda: not self.engaged[-1].data)
        for messages in (self.controls, self.trajectories, self.indicators, self.hazards, self.statuses):
            messages.clear()

    @property
    def ego(self):
        return self.plant.state

    def set_route(self, lanelets, x, y):
        """Each entry of `lanelets` holds the ids of one segment, the preferred one first."""
        segments = [
            {"preferred_primitive": {"id": a[0]}, "primitives": [{"id": i} for i in a]} for a in lanelets
        ]
        self._send["route"](
            {"header": header_fields(self.time), "goal_pose": pose_fields(x, y, 0.0), "segments": segments}
        )
        self.routed = True

    def _fault(self):
        stamps = {
            "trajectory": [
                np.dot(struct.unpack_from("<iI", data, 4), (1.0, 1e-9)) for data in self.trajectories[-30:]
            ],
            "command": [seconds(message.stamp) for message in self.controls[-30:]],
        }
        slow = [name for name, seen in stamps.items() if len({a for a in seen if self.time - a <= 1.0}) < 5]
        if slow or not self.routed:
            return f"no {slow[0] if slow else 'route'}"
        names = ["/".join(a[::-1]) for a in self.peer.node.get_node_names_and_namespaces()]
        if twice := {name for name in names if names.count(name) > 1} - self.ignored:
            return f"two of {min(twice)}"
        cars = self.traffic(self.time) if self.checks_collisions else []
        paths = cars and [self.predicted_path(), path_by_yaw_rate(rear_axle(self.ego))]
        if too_near(self.ego, paths, cars):
            self._collision_kept = self.time + 3.0
        return "collision" if self.time < self._collision_kept else ""

    def refusal(self):
        """Return why autonomous mode is not available, or nothing."""
        return self._fault() or ("" if self.engage_on_driving or self.ego.speed <= 0.01 else "moving")

    def engage(self, transition=0.2):
        assert not self.refusal(), self.refusal()
        self.mode, self._transition_ends = AUTONOMOUS, self.time + transition
        self.tick()  # the vehicle is asked only once the gate has seen the transition
        self.enabled, self.control_mode = True, OBEYING
        self.tick()
        assert self.peer.wait(PATIENCE, lambda: self.engaged[-1].data)

    def _tell_mode(self):
        state = {
            "mode": self.mode,
            "is_autoware_control_enabled": self.enabled,
            "is_in_transition": self.time < self._transition_ends,
        }
        if state != self._state:
            self._state = state
            self._send["mode"]({"stamp": stamp_fields(self.time), **state})

    def publish(self):
        stamp, header, send = stamp_fields(self.time), header_fields(self.time), self._send
        self._tell_mode()
        send["clock"]({"clock": stamp})
        send["control"]({"stamp": stamp, "mode": self.control_mode})
        send["mrm"]({"stamp": stamp, "state": 1 + bool(self.manoeuvre), "behavior": self.manoeuvre or 1})
        send["steering"]({"stamp": stamp, "steering_tire_angle": self.plant.steering})
        groups = [
            {"traffic_light_group_id": i, "elements": lamps} for i, lamps in self.lights(self.time).items()
        ]
        send["lights"]({"stamp": stamp, "traffic_light_groups": groups})
        odometry = odometry_fields(header, rear_axle(self.ego))
        turned = Rotation.from_euler("ZY", [self.ego.yaw, -self.pitch]).as_quat().tolist()
        odometry["pose"]["pose"]["orientation"] = dict(zip("xyzw", turned, strict=True))
        send["odometry"](odometry)
        send["objects"](
            {"header": header, "objects": [object_fields(car) for car in self.traffic(self.time)]}
        )

    def tick(self, planning=True):
        planned, sent = len(self.statuses), len(self.controls)
        self.publish()
        self.peer.wait(
            0.5 if planning else TICK, lambda: len(self.controls) > sent and len(self.statuses) > planned
        )
        fault = self.mode == AUTONOMOUS and self.control_mode == OBEYING and self._fault()
        self.faults |= {fault} if fault else set()
        self.manoeuvre = EMERGENCY_STOP if fault else self.forced
        acceleration, steering = self._actuate()
        acceleration -= 9.81 * math.sin(self.pitch)
        self.plant.step(
            acceleration if self.control_mode in (OBEYING, PEDALS_ONLY) else 0.0,
            steering if self.control_mode in (OBEYING, STEERING_ONLY) else self.by_hand,
            TICK,
        )
        self.time += TICK
        self.path.append(self.ego)

    def _actuate(self):
        speed, manual = self.ego.speed, self.control_mode == MANUAL or not self.controls
        if manual or not self.enabled:
            # The gate's rate limits then count from what is measured, and not from its last output.
            self.gate.acceleration, self.gate.steering = self.plant.acceleration, self.plant.steering
        if manual:
            return 0.0, self.by_hand
        command = self.controls[-1]  # however old: the gate has no timeout
        wanted, steering = command.longitudinal, command.lateral.steering_tire_angle
        starting = self.mode == AUTONOMOUS and wanted.velocity > 0.01
        self._started, self._stood = (self._started + TICK) * starting, (self._stood + TICK) * (speed < 0.01)
        self.paused = (self.paused and self._started < 0.2) or (self._stood > 1.0 and not starting)
        self.in_drive |= self._started > 0.6  # the gearbox takes its time
        acceleration = wanted.acceleration if self.mode == AUTONOMOUS and not self.paused else -1.5
        if self.manoeuvre == EMERGENCY_STOP:  # it overrules harder braking too
            braking, jerk = self.emergency_braking
            acceleration, steering = max(self.gate.acceleration - jerk * TICK, -braking), self.gate.steering
        acceleration, steering = self.gate.filter(
            acceleration, steering, speed, self._state["is_in_transition"]
        )
        return acceleration if self.in_drive else -1.0, steering

    def drive(self, duration, until=lambda: False, planning=True):
        return repeat(lambda: self.tick(planning), round(duration / TICK), until)
