"""The recent past of /tf, without tf2."""

from __future__ import annotations

import bisect
import math
from collections import deque

import numpy as np

from lcplan_ros.messages.common import Message, seconds
from lcplan_ros.messages.frames import Placement
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats

_HISTORY = 2000  # transforms of one frame
_REACH = 0.15  # s by which a moving frame is extrapolated
_HOLD = 5.0  # s for which one that stood still, or has come only once, is taken to stay
_RESTART = 1.0  # s back in time, from which the past is void
_MAX_FRAMES = 1000


class FrameError(InputError):
    """No transform is known, or not yet."""


class _Link:
    """Where a frame was in its parent, as rows of x, y, z and a quaternion."""

    def __init__(self, parent: str, static: bool) -> None:
        self.parent, self.static = parent, static
        self.times: deque[float] = deque(maxlen=1 if static else _HISTORY)
        self.poses: deque[tuple[float, ...]] = deque(maxlen=1 if static else _HISTORY)

    def at(self, t: float) -> Floats | None:
        after = min(max(bisect.bisect_left(self.times, t), 1), len(self.times) - 1)
        before = max(after - 1, 0)
        outside = max(self.times[0] - t, t - self.times[-1])
        if self.static or (self.poses[before] == self.poses[after] and outside <= _HOLD):
            return _matrix(np.array(self.poses[after]))
        if outside > _REACH:
            return None
        a, b = np.array(self.poses[before]), np.array(self.poses[after])
        b[3:] *= math.copysign(1.0, a[3:] @ b[3:])
        return _matrix(a + (b - a) * (t - self.times[before]) / (self.times[after] - self.times[before]))


class Transforms:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # by child frame
        self._from_tf: set[str] = set()

    def add_tf(self, message: Message, static: bool) -> None:
        for entry in message.transforms:
            shift, turn = entry.transform.translation, entry.transform.rotation
            if len(self._links) < _MAX_FRAMES or entry.child_frame_id in self._links:
                self._from_tf.add(entry.child_frame_id.lstrip("/"))
                self._add(entry, seconds(entry.header.stamp), shift, turn, static)

    def add_odometry(self, t: float, message: Message) -> None:
        """Odometry places its child frame, unless /tf does."""
        if message.child_frame_id.lstrip("/") not in self._from_tf:
            self._add(message, t, message.pose.pose.position, message.pose.pose.orientation, False)

    def _add(self, message: Message, t: float, shift: Message, turn: Message, static: bool) -> None:
        parent, child = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        link = self._links.get(child)
        if link is None or static or link.static or link.parent != parent or t < link.times[-1] - _RESTART:
            link = self._links[child] = _Link(parent, static)
        if not link.times or t > link.times[-1]:
            link.times.append(t)
            link.poses.append((shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w))

    def placement(self, frame: str, outer: str, t: float) -> Placement | None:
        """Return the pose of a frame in an outer one at a time, or None if they are the same."""
        frame = frame.lstrip("/")
        if frame in ("", outer):
            return None
        refusal = f"cannot transform from frame '{frame}' to frame '{outer}'"
        up, down = self._ancestry(frame), self._ancestry(outer)
        shared = next((name for name in up if name in down), None)
        if shared is None:
            raise FrameError(f"{refusal}: /tf does not link them")
        inner_pose, outer_pose = (self._chain(path[: path.index(shared)], t) for path in (up, down))
        if inner_pose is None or outer_pose is None:
            raise FrameError(f"{refusal}: /tf has nothing near the message's stamp")
        turn = outer_pose[:3, :3].T @ inner_pose[:3, :3]
        x, y, _ = outer_pose[:3, :3].T @ (inner_pose[:3, 3] - outer_pose[:3, 3])
        if not (turn[2, 2] > 0.7 and math.isfinite(x + y)):
            raise FrameError(f"{refusal}: the transform is not finite, or its z axis does not point up")
        return Placement(float(x), float(y), math.atan2(turn[1, 0], turn[0, 0]))

    def _ancestry(self, frame: str) -> list[str]:
        path = [frame]
        while path[-1] in self._links and self._links[path[-1]].parent not in path:
            path.append(self._links[path[-1]].parent)
        return path

    def _chain(self, children: list[str], t: float) -> Floats | None:
        pose = np.eye(4)
        for child in children:
            step = self._links[child].at(t)
            if step is None:
                return None
            pose = step @ pose
        return pose


def _matrix(pose: Floats) -> Floats:
    length = math.hypot(*pose[3:])
    if not (0.0 < length < math.inf and np.isfinite(pose).all()):
        return np.full((4, 4), np.nan)
    x, y, z, w = pose[3:] / length
    skew = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2.0 * (w * skew + skew @ skew)
    matrix[:3, 3] = pose[:3]
    return matrix
