"""The test's own end of DDS, and a car that drives by the stack's commands."""

import math
import os
import time

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from lcplan_ros.config import VehicleConfig
from lcplan_ros.messages.common import header_fields, seconds, stamp_fields
from lcplan_ros.messages.inputs import obstacles_fields, odometry_fields
from lcplan_ros.messages.outputs import read_trajectory
from lcplan_ros.nodes.processes import STAGES
from lcplan_ros.nodes.wire import RELIABLE, build, message_type
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.world.inputs import EgoState, Request
from lcplan_ros.world.outputs import sample

TICK = 0.05  # s
START_UP = 400.0  # s; enough for a first compile on a busy machine
PATIENCE = 20.0  # s for anything that must happen
LANE = 3.5  # m; the lanes of TWO_LANES lie at y = 0 and y = LANE
TWO_LANES = "lane_width: 3.5\nlanes:\n- [[-200, 0], [3000, 0]]\n- [[-200, 3.5], [3000, 3.5]]\n"
ALL = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)


class Peer:
    def __init__(self, environment=os.environ):
        self._context = rclpy.Context()
        domain = int(environment.get("ROS_DOMAIN_ID", 0))
        rclpy.init(context=self._context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("peer", namespace="/lcplan", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.health = {}  # the newest diagnostic of each node
        self.listen("diagnostic_msgs/DiagnosticArray", "/diagnostics", self._on_diagnostics)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def _on_diagnostics(self, message):
        self.health.update({status.name.rpartition("/")[2]: status for status in message.status})

    def sender(self, kind, topic, qos=RELIABLE):
        publisher = self.node.create_publisher(message_type(kind), topic, qos)
        return lambda fields: publisher.publish(build(message_type(kind), fields))

    def listen(self, kind, topic, callback, qos=ALL):
        return self.node.create_subscription(
            message_type(kind), topic, lambda message: callback(message), qos
        )

    def record(self, kind, topic, qos=ALL):
        messages = []
        self.listen(kind, topic, messages.append, qos)
        return messages

    def wait(self, timeout, until=lambda: False):
        """Take messages until the condition holds or the time is up. Return whether it holds."""
        deadline = time.monotonic() + timeout
        while not until() and (left := deadline - time.monotonic()) > 0.0:
            self._executor.spin_once(timeout_sec=min(left, 0.1))
        return bool(until())

    def wait_for_nodes(self, names=STAGES, supervisor=None):
        def died():
            return supervisor and any(child.poll() is not None for child in supervisor.running.values())

        self.wait(START_UP, lambda: set(names) <= set(self.health) or died())
        assert set(names) <= set(self.health), f"only {list(self.health)} started"
        self.wait(0.2)

    def says(self, node, words):
        """Return whether a node's diagnostic comes to hold these words."""
        return self.wait(PATIENCE, lambda: node in self.health and words in self.health[node].message)

    def call(self, service, name, **request):
        client = self.node.create_client(service, name)
        assert client.wait_for_service(PATIENCE)
        for _ in range(10):  # a reply is lost if the server has not yet discovered the client
            future = client.call_async(service.Request(**request))
            if self.wait(PATIENCE / 10, future.done):
                break
        self.node.destroy_client(client)
        return future.result()

    def set_parameter(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]


class Car:
    """Publishes a clock, odometry and obstacles, and obeys the commands.

    In `lockstep` a tick waits for the planner, so that a busy machine changes no outcome. Otherwise it
    lasts its real time. Without commands the car brakes, as the vehicle page demands of a real one.
    """

    def __init__(self, peer):
        self.peer, self.time = peer, 0.0
        self.commands = peer.record("lcplan_ros/Command", "command")
        self.statuses = peer.record("lcplan_ros/PlannerStatus", "status")
        self.trajectories = peer.record("lcplan_ros/Trajectory", "trajectory")
        self.send_clock = peer.sender("rosgraph_msgs/Clock", "/clock")
        self.send_odometry = peer.sender("nav_msgs/Odometry", "odometry")
        self.send_obstacles = peer.sender("lcplan_ros/ObstacleArray", "obstacles")
        self.send_request = peer.sender("lcplan_ros/LaneRequest", "lane_request")
        self.restart()

    def restart(self, speed=10.0, at=None):
        """Begin a new drive in the right lane. To the stack it is a jump in time."""
        self.time = self.time + 100.0 if at is None else at
        self.plant = KinematicPlant(VehicleConfig(), EgoState(0.0, 0.0, 0.0, speed))
        self.traffic = lambda t: []  # None: the sensor is silent
        self.clock = lambda t: t
        self.frame, self.lockstep, self.path = "map", True, []
        self.peer.wait(0.05)
        for messages in (self.commands, self.statuses, self.trajectories):
            messages.clear()

    @property
    def ego(self):
        return self.plant.state

    def request(self, name):
        self.send_request({"maneuver": Request[name.upper()]})

    def tick(self, answered=True):
        """Advance by one tick, and return its command. One must come if it is to be `answered`."""
        began, planned, sent = time.monotonic(), len(self.statuses), len(self.commands)
        self.send_clock({"clock": stamp_fields(self.clock(self.time))})
        self.send_odometry(odometry_fields(header_fields(self.time), self.ego))
        if (obstacles := self.traffic(self.time)) is not None:
            self.send_obstacles(obstacles_fields(header_fields(self.time, self.frame), obstacles))

        def answer():
            return next((c for c in self.commands[sent:] if abs(stamp(c) - self.time) < 1e-6), None)

        assert self.peer.wait(PATIENCE if answered else TICK, answer) or not answered, "no command came"
        if self.lockstep:
            self.peer.wait(0.5, lambda: len(self.statuses) > planned)
        else:
            self.peer.wait(began + TICK - time.monotonic())
        command = answer()
        self.plant.step(*((command.acceleration, command.steering_angle) if command else (-4.0, 0.0)), TICK)
        self.time = round(self.time + TICK, 6)
        self.path.append(self.ego)
        return command

    def drive(self, duration, until=lambda command: False, answered=True):
        """Tick until a command meets the condition, and return the time that took, or infinity."""
        for i in range(round(duration / TICK)):
            if until(self.tick(answered)):
                return i * TICK
        return math.inf

    def begin_lane_change(self, within=10.0):
        """Drive until the body is over the line, a third of the way to the left lane."""
        self.request("keep")
        assert self.drive(5.0, is_following) < math.inf, self.commands[-1].reason
        self.request("left")
        assert self.drive(within, lambda _: self.ego.y > LANE / 3) < math.inf, self.statuses[-1].reason

    def escape(self):
        """Return the time until the controller escapes, and how far the car then strays from the escape."""
        reaction = self.drive(2.0, is_escaping)
        escape, error = read_trajectory(self.trajectories[-1]).escape, 0.0
        for _ in range(round(1.0 / TICK)):
            self.tick()
            error = max(error, math.dist(sample(escape, self.time)[1:3], (self.ego.x, self.ego.y)))
        return reaction, error

    def is_settled(self):
        return min(abs(self.ego.y), abs(self.ego.y - LANE)) < 0.3 and self.ego.speed > 2.0

    def stayed_on_the_road(self):
        return all(-0.85 < ego.y < LANE + 0.85 and abs(ego.yaw) < 0.6 for ego in self.path)


def repeat(tick, ticks, until):
    """Return whether the condition comes to hold after one of so many ticks."""
    for _ in range(ticks):
        tick()
        if until():
            return True
    return False


def stamp(message):
    return seconds(message.header.stamp)


def is_following(command):
    return command is not None and not command.reason


def is_escaping(command):
    return command is not None and bool(command.reason)
