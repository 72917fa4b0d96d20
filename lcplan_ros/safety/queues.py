"""Who follows whom behind the ego. A driver who has not noticed the ego still heeds the car ahead."""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.assumptions import ONCOMING, SQUARELY
from lcplan_ros.safety.reach import ALONG, BEHIND
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.scene import NO_TRACK

NEAREST = 24  # threats among which queues are looked for; the others are taken to have a clear road


@inline
def _queues(threat: Record) -> bool:
    """One who has the nose of a long ego in its way heads a queue, even from beyond the ego's middle."""
    keeps_lane = threat.motion == ALONG and threat.sideways == 0.0 and threat.slowest > ONCOMING
    follows = threat.rule == BEHIND or threat.noticed < math.inf
    return keeps_lane and follows and not threat.vulnerable


@inline
def _shared_width(a: Record, b: Record) -> float:
    return min(a.d + a.half_path, b.d + b.half_path) - max(a.d - a.half_path, b.d - b.half_path)


@kernel
def link_queues(threats: Records) -> None:
    """Give each threat the index of the one that it is queueing behind."""
    count = min(len(threats), NEAREST)
    for j in range(len(threats)):
        threat, nearest = threats[j], math.inf
        threat.leader = NO_TRACK
        for k in range(count if j < count and _queues(threat) else 0):
            other = threats[k]
            ahead = threat.front < other.front - 0.5 * other.solid and other.front < nearest
            if ahead and other.solid > 0.0 and _queues(other) and _shared_width(threat, other) > SQUARELY:
                threat.leader, nearest = k, other.front
