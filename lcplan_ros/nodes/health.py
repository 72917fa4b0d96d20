"""A node's line on /diagnostics."""

from __future__ import annotations

import math
import threading
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from lcplan_ros.messages.common import header_fields
from lcplan_ros.nodes.wire import RELIABLE, build

OK, WARN, ERROR = range(3)
_HEARTBEAT = 1.0  # s between reports while nothing changes
_QUIET = 2.0  # s between lines in the log


class Health:
    """Holds one problem for each source, such as a topic, until that source clears it."""

    def __init__(self, node: Node) -> None:
        self.values: dict[str, float] = {}
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._problems: dict[str, tuple[int, str]] = {}
        self._unseen: dict[str, tuple[int, str]] = {}  # so that one that passes quickly still shows
        self._lock = threading.Lock()
        self._published = self._logged = (-math.inf, "")

    def report(self, source: str, problem: str, level: int = ERROR) -> None:
        """Set a source's problem, or clear it with an empty one."""
        with self._lock:
            if problem:
                self._problems[source] = self._unseen[source] = (level, problem)
            else:
                self._problems.pop(source, None)

    def publish(self) -> None:
        """Report now if anything has changed, or if the heartbeat is due."""
        with self._lock:
            problems = sorted({**self._unseen, **self._problems}.values(), reverse=True)
            self._unseen.clear()
        level = problems[0][0] if problems else OK
        text = "; ".join(dict.fromkeys(problem for _, problem in problems)) or "running"
        now = time.monotonic()
        if text != self._logged[1] and now - self._logged[0] > _QUIET:
            self._logged = (now, text)
            self._log(level, "".join(c if c.isprintable() else " " for c in text))  # it may quote a message
        if text != self._published[1] or now - self._published[0] > _HEARTBEAT:
            self._published = (now, text)
            self._send(level, text)

    def _log(self, level: int, text: str) -> None:
        if level == OK:
            self._node.get_logger().info(text)
        else:
            self._node.get_logger().warning(text)

    def _send(self, level: int, text: str) -> None:
        status = {
            "level": [level],
            "name": self._node.get_fully_qualified_name(),
            "hardware_id": "lcplan",
            "message": text,
            "values": [{"key": key, "value": f"{value:.6g}"} for key, value in dict(self.values).items()],
        }
        header = header_fields(self._node.get_clock().now().nanoseconds / 1e9, "")
        self._publisher.publish(build(DiagnosticArray, {"header": header, "status": [status]}))
