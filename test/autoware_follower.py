"""Stands in for Autoware's follower and its planning validator, as their source and parameters describe them.

It keeps their conditions and refusals. The steering itself is a plain feedback law, and not their MPC.
"""

import math

import numpy as np
import shapely
from autoware_stand_in import CAR, Autoware, rear_axle
from rclpy.serialization import deserialize_message

from lcplan_ros.messages.common import seconds, stamp_fields, yaw_of
from lcplan_ros.nodes.wire import build, message_type

WHEELBASE = CAR.wheelbase


class Path:
    def __init__(self, message):
        rows = [
            (
                p.pose.position.x,
                p.pose.position.y,
                yaw_of(p.pose.orientation),
                p.longitudinal_velocity_mps,
                p.acceleration_mps2,
            )
            for p in message.points
        ]
        self.stamp, self.rows = seconds(message.header.stamp), np.array(rows)
        self.xy, self.yaw, self.speed, self.acceleration = self.rows[:, :2], *self.rows[:, 2:].T
        self.s = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(self.xy, axis=0).T))])

    def project(self, ego):
        """Return how far along the path the rear axle is, and the index of the segment that it is on."""
        s = shapely.LineString(self.xy).project(shapely.Point(ego.x, ego.y))
        return s, int(np.clip(np.searchsorted(self.s, s, "right") - 1, 0, len(self.s) - 2))

    def at(self, s, values):
        return np.interp(s, self.s, values)

    def thinned(self):
        """Return the indices that the validator keeps for what it differentiates: over a metre apart."""
        kept = [0]
        for i in range(1, len(self.s)):
            kept += [i] * (math.dist(self.xy[i], self.xy[kept[-1]]) > 1.0)
        return np.array(kept)


def faults(path, last, ego):
    """Return the validator's complaints about a path, given the last valid one."""
    if len(path.s) < 2 or not np.isfinite(path.rows).all():
        return ["size or finite"]
    s, segment = path.project(ego)
    kept = path.thinned()
    inner, chords = kept[1:-1], np.diff(path.xy[kept] @ [1.0, 1j])
    turns = np.angle(chords[1:] / chords[:-1])
    curvature = 2.0 * np.sin(turns) / np.abs(chords[1:] + chords[:-1])
    lateral = path.speed[inner] ** 2 * curvature
    steering = np.diff(np.arctan(curvature * WHEELBASE)) * path.speed[inner[:-1]] / np.abs(chords[1:-1])
    found = {
        "interval": np.diff(path.s).max() > 100.0,
        "curvature": np.abs(curvature).max(initial=0.0) > 1.0,
        "angle": np.abs(turns).max(initial=0.0) > 2.0,
        "steering rate": np.abs(steering).max(initial=0.0) > 10.0,
        "acceleration": np.abs([*path.acceleration, *lateral]).max() > 9.8,
        "lateral jerk": np.abs(3.0 * lateral * path.acceleration[inner]).max(initial=0.0) > 7.0,
        "forward length": ego.speed > 1.0 / 3.6 and path.s[-1] - s < ego.speed**2 / 6.0 - 2.0,
    }
    if last is not None:
        _, before = last.project(ego)
        shift = complex(*(path.xy[segment] - last.xy[before])) * np.exp(-1j * last.yaw[before])
        found["shift"] = abs(shift.imag) > 0.5 or (segment == 0 and shift.real > 1.0)
        found["shift"] |= segment == len(path.s) - 2 and shift.real < -0.1
    return [name for name, failed in found.items() if failed]


class Follower:
    def __init__(self):
        self.path, self.faults, self.state, self._recent = None, [], "stopped", []

    def take(self, message, ego):
        path = Path(message)
        self.faults += faults(path, self.path, ego)
        if len(path.s) >= 3:  # otherwise it keeps the one that it has
            self.path = path
            self._recent = [a for a in self._recent if path.stamp - a.stamp < 1.0] + [path]

    def command(self, ego):
        """Return the speed, the acceleration and the steering angle for the rear axle's state."""
        if (path := self.path) is None:
            return 0.0, -3.4, 0.0
        s, _ = path.project(ego)
        stop = next(iter(path.s[np.abs(path.speed) < 1e-3]), path.s[-1]) - s
        settled = path.stamp - self._recent[0].stamp > 0.85
        settled &= all(math.dist(a.xy[-1], path.xy[-1]) <= 0.3 for a in self._recent)
        if self.state == "stopped" and stop > 0.5 and settled or self.state == "stopping" and stop > 1.5:
            self.state = "drive"
        elif self.state == "drive" and stop < 0.49:
            self.state = "stopping"
        elif self.state == "stopping" and ego.speed < 0.01:
            self.state = "stopped"
        ahead = s + 0.1 * ego.speed
        driving = path.at(ahead, path.acceleration) + np.clip(
            path.at(ahead, path.speed) - ego.speed, -1.0, 1.0
        )
        smooth = -3.4 if stop < -0.5 else -0.8 if ego.speed > 0.5 or stop < -0.3 else -0.3
        acceleration = {"drive": driving, "stopping": smooth, "stopped": -3.4}[self.state]
        speed = path.at(ahead, path.speed) * (self.state == "drive")
        yaw, reach = path.at(s, path.yaw), max(1.2 * ego.speed, 4.0)
        aside = (ego.y - path.at(s, path.xy[:, 1])) * math.cos(yaw) - (
            ego.x - path.at(s, path.xy[:, 0])
        ) * math.sin(yaw)
        bend = (
            (path.at(ahead + 1.0, path.yaw) - path.at(ahead, path.yaw))
            - 2.0 * (ego.yaw - yaw) / reach
            - aside / reach**2
        )
        return float(speed), float(acceleration), math.atan(bend * WHEELBASE)


class WithItsFollower(Autoware):
    """Autoware with its follower, which writes to the gate. The user engages the stack."""

    def __init__(self, peer, car=CAR):
        super().__init__(peer, car)
        self._engage = peer.sender("std_msgs/Bool", "engage")
        self._control_type = message_type("autoware_control_msgs/Control")

    def restart(self, ego, steering=0.0):
        super().restart(ego, steering)
        self.follower, self._taken = Follower(), 0

    def engage(self, transition=0.2):
        self._engage({"data": True})
        super().engage(transition)

    def predicted_path(self):
        path, axle = self.follower.path, rear_axle(self.ego)
        here, end = path.project(axle)[0], path.s[-1]
        s = np.linspace(min(here, end - 0.1), min(here + max(4.5 * axle.speed, 0.1), end), 46)
        return np.column_stack([path.at(s, path.xy[:, 0]), path.at(s, path.xy[:, 1])])

    def publish(self):
        super().publish()
        self.peer.wait(0.5, lambda: len(self.trajectories) > self._taken)
        axle = rear_axle(self.ego)
        for data in self.trajectories[self._taken :]:
            self.follower.take(deserialize_message(data, self._path_type), axle)
        self._taken = len(self.trajectories)
        speed, acceleration, steering = self.follower.command(axle)
        control = {
            "stamp": stamp_fields(self.time),
            "longitudinal": {"velocity": speed, "acceleration": acceleration},
            "lateral": {"steering_tire_angle": steering},
        }
        self.controls.append(build(self._control_type, control))
