"""The intake node with a stand-in for tf2_ros, which is not on PyPI, unless the real one is installed.

As in tf2, a transform more than 10 s older than the newest is dropped, a look-up does not extrapolate, and
only `clear` forgets. Each transform comes by itself on /tf_single, and places a frame in the map.
"""

import importlib.util
import sys
from types import SimpleNamespace

from lcplan_ros.messages.common import seconds
from lcplan_ros.nodes.start import main
from lcplan_ros.nodes.wire import RELIABLE, message_type

REAL = importlib.util.find_spec("tf2_ros") is not None


class Buffer:
    def __init__(self):
        self.clear()

    def clear(self):
        self._links = {}

    def set_transform(self, link):
        stamp, known = seconds(link.header.stamp), self._links.setdefault(link.child_frame_id, {})
        known[stamp] = link
        self._links[link.child_frame_id] = {t: kept for t, kept in known.items() if t >= max(known) - 10.0}

    def lookup_transform(self, target, source, time):
        known = self._links.get(source, {})
        t = time.nanoseconds / 1e9 or max(known, default=0.0)
        if target != "map" or not known or not min(known) - 1e-6 <= t <= max(known) + 1e-6:
            raise LookupError("no such transform")
        return known[min(known, key=lambda stamp: abs(stamp - t))]


def listen(buffer, node):
    kind = message_type("geometry_msgs/TransformStamped")
    node.create_subscription(kind, "/tf_single", lambda link: buffer.set_transform(link), RELIABLE)


if __name__ == "__main__":
    if not REAL:
        sys.modules["tf2_ros"] = SimpleNamespace(
            Buffer=Buffer, TransformListener=listen, TransformException=LookupError
        )
    sys.exit(main(sys.argv[1:]))
