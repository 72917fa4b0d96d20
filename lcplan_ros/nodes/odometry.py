"""The odometry stream as the intake and the controller see it: its order, its silence, its clock."""

from __future__ import annotations

import math
import time

from lcplan_ros.messages.common import Message, seconds
from lcplan_ros.messages.inputs import read_odometry
from lcplan_ros.nodes.base import BaseNode
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.wire import NEWEST
from lcplan_ros.world.inputs import REORDERED, EgoState

MISMATCH = 2.0  # s between stamps and the clock that no delay explains
MAX_RATE = 200.0  # Hz; beyond it, the nodes may skip to the newest messages


class OdometryFeed:
    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self.ego: EgoState | None = None
        self.time = -math.inf  # of the newest message
        self.frame = "map"
        self._interval = 1.0  # s between stamps, smoothed
        self._arrived = (time.monotonic(), self.clock())
        self._steered = (-math.inf, 0.0)  # the stamp and the angle
        node.subscribe("lcplan_ros/Steering", "steering", self._on_steering, NEWEST)

    def _on_steering(self, message: Message) -> None:
        self._steered = seconds(message.header.stamp) or self.time, message.angle

    @property
    def steering_angle(self) -> float | None:
        """As measured, if that is current."""
        stamp, angle = self._steered
        return angle if abs(self.time - stamp) <= self._node.config.intake.timeout else None

    @property
    def offset(self) -> float:
        """From the odometry's origin forward to the centre."""
        config = self._node.config
        from_axle = config.ros.odometry_origin == "rear_axle"
        return config.ros.odometry_offset + (config.vehicle.body.rear_axle if from_axle else 0.0)

    def clock(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def take(self, message: Message) -> bool:
        """Keep a message, unless it is late or repeated. A zero stamp means now."""
        clock = self.clock()
        stamp = seconds(message.header.stamp) or clock
        if 0.0 <= self.time - stamp < REORDERED:
            return False
        self._interval += 0.1 * (min(abs(stamp - self.time), 1.0) - self._interval)
        self.time, self.ego = stamp, read_odometry(message, self.offset)
        self.frame = message.header.frame_id or self.frame
        self._arrived = (time.monotonic(), clock)
        return True

    def silence(self) -> float:
        """Return the time since the newest message. A paused or a leaping clock adds nothing to it."""
        steady, clock = time.monotonic() - self._arrived[0], self.clock()
        return min(steady, abs(clock - self._arrived[1])) if clock else steady

    def is_stale(self) -> bool:
        return self.silence() > self._node.config.intake.timeout

    def complaint(self) -> str:
        topic = self._node.full_name("odometry")
        return f"no odometry on {topic}" if self.ego is None else f"odometry on {topic} is stale"

    def check(self) -> None:
        """Report stamps that are on another clock than the node's, or that come too fast."""
        clock, problem = self.clock(), ""
        if self.ego is not None and not self.is_stale() and abs(clock - self.time) > MISMATCH:
            problem = (
                f"clock mismatch: odometry is stamped {self.time:.0f} s but the clock reads {clock:.0f} s; "
                "check use_sim_time and /clock"
            )
        self._node.health.report("clock", problem, WARN)
        flood = f"odometry comes faster than {MAX_RATE:.0f} Hz: some may be skipped"
        self._node.health.report("rate", flood if self._interval < 0.99 / MAX_RATE else "", WARN)
