"""Where another frame lay in the map frame at a given time."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from lcplan_ros.messages.common import Message, seconds, yaw_of
from lcplan_ros.messages.frames import Placement
from lcplan_ros.messages.inputs import read_odometry
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import EgoState

_REACH = 0.1  # s by which the nearest odometry is carried to the time that is asked for
_POSTDATED = 5.0  # s; no localisation stamps its transforms further ahead
_HISTORY = 400  # messages: 2 s at 200 Hz


class FrameError(InputError):
    """No transform is known, or not yet."""


class Frames:
    """The map frame is the odometry's. Its child frame is placed by odometry, and any other by tf2."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._map, self._body = "map", ""
        self._past: deque[tuple[float, EgoState]] = deque(maxlen=_HISTORY)
        self._buffer: Any = None

    def on_odometry(self, t: float, message: Message) -> None:
        if self._past and t < self._past[-1][0]:
            self._past.clear()
            if self._buffer is not None:  # it would drop the new transforms as too old
                self._buffer.clear()
        self._map = message.header.frame_id.lstrip("/") or self._map
        self._body = message.child_frame_id.lstrip("/")
        self._past.append((t, read_odometry(message)))

    def placement(self, frame: str, t: float) -> Placement | None:
        """Return a frame's pose at t, or None for the map frame itself."""
        frame = frame.lstrip("/")
        if frame in ("", self._map):
            return None
        place = self._from_odometry(t) if frame == self._body else self._from_tf(frame, t)
        if not all(map(math.isfinite, place)):
            raise self._refusal(frame, "the transform is not finite")
        return place

    def place_for_good(self, frame: str, t: float) -> Placement | None:
        """The same for something that stays where it is put: if t is out of reach, the newest will do."""
        if not self._past:
            raise self._refusal(frame, "there is no odometry yet")
        try:
            return self.placement(frame, t)
        except FrameError:
            return self.placement(frame, self._past[-1][0] if frame.lstrip("/") == self._body else 0.0)

    def _from_odometry(self, t: float) -> Placement:
        stamp, origin = min(self._past, key=lambda entry: abs(entry[0] - t))
        dt = t - stamp
        if abs(dt) > _REACH or not math.isfinite(origin.yaw_rate):
            raise self._refusal(self._body, "there is no odometry for its stamp")
        chord = Placement(origin.x, origin.y, origin.yaw + 0.5 * dt * origin.yaw_rate)
        return Placement(*chord.point(origin.speed * dt, 0.0), origin.yaw + dt * origin.yaw_rate)

    def _from_tf(self, frame: str, t: float) -> Placement:
        try:
            import tf2_ros
        except ImportError:
            raise self._refusal(frame, "tf2_ros is not installed") from None
        if self._buffer is None:  # only now, since a busy /tf is costly to read
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        try:
            found = self._buffer.lookup_transform(self._map, frame, Time(nanoseconds=round(t * 1e9)))
        except tf2_ros.TransformException as error:
            with contextlib.suppress(tf2_ros.TransformException):
                self._clear_if_ahead(frame)
            raise self._refusal(frame, str(error)) from None
        shift = found.transform.translation
        return Placement(shift.x, shift.y, yaw_of(found.transform.rotation))

    def _clear_if_ahead(self, frame: str) -> None:
        """A transform from before a jump back may arrive after the buffer was cleared."""
        newest = seconds(self._buffer.lookup_transform(self._map, frame, Time()).header.stamp)
        if self._past and newest > self._past[-1][0] + _POSTDATED:
            self._buffer.clear()

    def _refusal(self, frame: str, cause: str) -> FrameError:
        return FrameError(f"cannot transform from frame '{frame}' to frame '{self._map}': {cause}")
