"""The last few centimetres. An ego that is inside a margin may stay there, with a little room for noise.

Granted anew in each cycle, that room would let it creep on without end. This check compares a motion's end
with its own start, so noise has no part in it.
"""

from __future__ import annotations

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.safety.reach import AHEAD, BEHIND, CLEAR, CLOSEST, Breach, Hazards, stands_at_the_tail
from lcplan_ros.safety.sweep import distance_to, sweep_of
from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.geometry import box_about
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.vehicle import load

NEAREST = 0.2  # m to what stands ahead, or the margin if that is less
UNMOVED = 1e-5  # m


@kernel
def creeps(hazards: Hazards, tracks: Records, motion: Floats) -> Breach:
    """Find what stands ahead or at the tail that a motion ends too near to, and nearer than it began."""
    line, body, now = hazards.corridor.line, hazards.body, load(motion, 0)
    first, last = sweep_of(line, body, now), sweep_of(line, body, load(motion, len(motion) - 1))
    for i in range(len(tracks)):
        track = tracks[i]
        box = box_about(track.s, track.d, track.half_length, track.half_width)
        ahead = track.standing > 0.0 and box.rear >= first.whole.s
        if not (ahead or stands_at_the_tail(track, now)):
            continue
        nearest = min(NEAREST, hazards.rules.margin) if ahead else CLOSEST
        if distance_to(last, box) < min(nearest, distance_to(first, box) - UNMOVED):
            return Breach(AHEAD if ahead else BEHIND, i, 0.0)
    return Breach(CLEAR, NO_TRACK, 0.0)
