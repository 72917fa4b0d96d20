"""The four nodes at 20 Hz in real time: missed cycles, delays, memory and time to start.

    python benchmarks/nodes.py [--seconds 1800] [--set NAME=VALUE]

This process is the vehicle. It drives in two lanes of traffic and asks for a change every 15 s. A
delay runs from just before it publishes an input until DDS hands it the answer with the same stamp.
Once the nodes are up, echo.py joins them, and its delay is taken in the same way.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from tqdm import tqdm

from lcplan_ros.cli import options
from lcplan_ros.messages.common import header_fields, seconds
from lcplan_ros.messages.inputs import obstacles_fields, odometry_fields
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.processes import STAGES, stack
from lcplan_ros.nodes.supervisor import Supervisor
from lcplan_ros.nodes.wire import EVERY, RELIABLE, build, message_type
from lcplan_ros.report.summary import to_json
from lcplan_ros.sim.scenario import Car, Ego, Layout, Scenario
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.world.inputs import Request

TICK, SPEED, LANE = 0.05, 10.0, 3.5  # s, m/s, m
CHANGE_EVERY, SETTLE = 300, 20  # ticks
LONGEST_START = 600.0  # s, with a first compile


class Vehicle:
    def __init__(self, world):
        self.world, self.node = world, rclpy.create_node("vehicle", namespace="/lcplan")
        self.sent = {"odometry": {}, "obstacles": {}}  # by topic and tick: ns
        self.came = {"command": {}, "trajectory": {}, "echo": {}}
        self.escapes, self.seen, self.gc_ms = set(), [], {}
        self.tick, self._epoch, self._command = 0, time.time(), (0.0, 0.0)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        inputs = {"odometry": "nav_msgs/Odometry", "obstacles": "lcplan_ros/ObstacleArray"}
        self._publishers = {
            topic: self.node.create_publisher(message_type(kind), topic, RELIABLE)
            for topic, kind in {**inputs, "lane_request": "lcplan_ros/LaneRequest"}.items()
        }
        for kind, topic, callback in (
            ("lcplan_ros/Command", "command", self._on_command),
            ("lcplan_ros/Trajectory", "trajectory", lambda m, info: self._note("trajectory", m, info)),
            ("lcplan_ros/Command", "echo", lambda m, info: self._note("echo", m, info)),
            ("diagnostic_msgs/DiagnosticArray", "/diagnostics", self._on_diagnostics),
        ):
            self.node.create_subscription(message_type(kind), topic, callback, EVERY)

    def _note(self, topic, message, info):
        tick = round((seconds(message.header.stamp) - self._epoch) / TICK)
        self.came[topic].setdefault(tick, info["received_timestamp"])
        return tick

    def _on_command(self, message, info):
        tick = self._note("command", message, info)
        self._command = (message.acceleration, message.steering_angle)
        if message.reason:
            self.escapes.add(tick)

    def _on_diagnostics(self, message):
        for status in message.status:
            self.gc_ms[status.name] = next(float(v.value) for v in status.values if v.key == "longest_gc_ms")

    def publish(self, topic, fields):
        message = build(self._publishers[topic].msg_type, fields)
        self.sent.get(topic, {})[self.tick] = time.time_ns()
        self._publishers[topic].publish(message)

    def step(self):
        header, obstacles = header_fields(self._epoch + self.tick * TICK), self.world.sense().obstacles
        self.publish("odometry", odometry_fields(header, self.world.ego))
        self.publish("obstacles", obstacles_fields(header, obstacles))
        self.seen.append(len(obstacles))
        self.tick += 1
        while (left := self._epoch + self.tick * TICK - time.time()) > 0.0:
            self._executor.spin_once(timeout_sec=left)
        self._executor.spin_once(timeout_sec=0.0)  # even when this process itself is late
        self.world.step(*self._command, TICK)

    def delays(self, cause, effect, ticks):
        answered = [tick for tick in ticks if tick in self.came[effect]]
        ms = np.array([self.came[effect][tick] - self.sent[cause][tick] for tick in answered]) / 1e6
        p50, p99, most = np.percentile(ms, [50, 99, 100]).round(1).tolist()
        return {"missed": len(ticks) - len(answered), "p50_ms": p50, "p99_ms": p99, "max_ms": most}


def traffic(length):
    cars = [
        Car(lane=lane, s=s + 12.0 * lane, speed=SPEED, desired_speed=SPEED, notice=1.2)
        for lane in (0, 1)
        for s in range(30, 630, 30)
        if (lane, s) != (0, 300)
    ]
    world = ScenarioWorld(
        Scenario("nodes", road=Layout(length=length), ego=Ego(0, 300.0, SPEED), cars=tuple(cars))
    )
    world.step(0.0, 0.0, TICK)  # loads its kernels
    return world


def measure(duration=60.0, settings=None):
    environment = private_environment(os.environ)
    os.environ.clear()
    os.environ.update(environment)
    length = min(SPEED * (duration + LONGEST_START) + 1000.0, 1e5)
    world = traffic(length)
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as scratch:
        lanes = Path(scratch) / "lanes.yaml"
        lanes.write_text(
            yaml.safe_dump({"lane_width": LANE, "lanes": [[[0, d], [length, d]] for d in (0, LANE)]})
        )
        given = {
            "planner.rate": 20.0,
            "desired_speed": 1.2 * SPEED,
            "ros.request": "keep",
            **(settings or {}),
        }
        with Supervisor(stack(given, map_file=str(lanes))) as supervisor:
            return drive(Vehicle(world), supervisor, round(duration / TICK))


def drive(vehicle, supervisor, count):
    launched = time.monotonic()
    for name in STAGES:
        supervisor.start(name)
    while not vehicle.came["trajectory"]:
        if time.monotonic() - launched > LONGEST_START or supervisor.poll() is not None:
            raise SystemExit("the nodes gave no trajectory")
        vehicle.step()
    first_trajectory = time.monotonic() - launched
    nodes = {name: psutil.Process(child.pid) for name, child in supervisor.running.items()}
    start_cpu = {name: round(sum(node.cpu_times()[:2]), 1) for name, node in nodes.items()}
    with subprocess.Popen([sys.executable, Path(__file__).with_name("echo.py")]) as echo:
        try:
            while len(vehicle.came["echo"]) < SETTLE and echo.poll() is None:
                vehicle.step()
            figures = steadily(vehicle, nodes, count)
        finally:
            echo.terminate()
    return {"first_trajectory_s": round(first_trajectory, 1), "cpu_to_start_s": start_cpu, **figures}


def waited(node):
    """Return the ms for which a process's main thread has been ready to run, but had no core."""
    return int(Path(f"/proc/{node.pid}/schedstat").read_text().split()[1]) / 1e6


def steadily(vehicle, nodes, count):
    waits = {name: waited(node) for name, node in nodes.items()}
    psutil.cpu_times_percent()
    for node in nodes.values():
        node.cpu_percent()
    ticks, memory, loads, lanes = range(vehicle.tick, vehicle.tick + count), [], [], []
    for i in tqdm(range(count), unit="cycle", disable=None, mininterval=2.0):
        if i % CHANGE_EVERY == 0:
            on_the_left = vehicle.world.ego.y > LANE / 2
            vehicle.publish("lane_request", {"maneuver": Request.RIGHT if on_the_left else Request.LEFT})
        if i % 20 == 0:
            memory.append(sum(node.memory_info().rss for node in nodes.values()) / 1e6)
            loads.append(os.getloadavg()[0])
            lanes.append(vehicle.world.ego.y > LANE / 2)
        vehicle.step()
    for _ in range(SETTLE):
        vehicle.step()
    return {
        "seconds": count * TICK,
        "mean_load": round(float(np.mean(loads)), 1),
        "mean_obstacles": round(float(np.mean(vehicle.seen)), 1),
        "lane_changes": int(np.diff(lanes).sum()),
        "obstacles_to_trajectory": vehicle.delays("obstacles", "trajectory", ticks),
        "odometry_to_command": vehicle.delays("odometry", "command", ticks),
        "odometry_to_echo": vehicle.delays("odometry", "echo", ticks),
        "waiting_for_a_core_ms_per_cycle": {
            name: round((waited(node) - waits[name]) / count, 2) for name, node in nodes.items()
        },
        "stolen_by_the_host_percent": psutil.cpu_times_percent().steal,
        "commands_off_the_plan": len(vehicle.escapes.intersection(ticks)),
        "memory_mb_by_fifth": [
            round(float(np.max(part))) for part in np.array_split(memory, min(5, len(memory)))
        ],
        "cpu_percent": {name: node.cpu_percent() for name, node in nodes.items()},
        "longest_gc_ms": round(max(vehicle.gc_ms.values()), 2),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=options.whole(5, 9000), default=60, help="how long to drive")
    options.add_settings(parser)
    args = parser.parse_args()
    sys.stdout.write(to_json(measure(args.seconds, options.settings(args))))


if __name__ == "__main__":
    main()
