"""How a swarm lies in memory, and the times at which it is scored.

Particles come in blocks of LANES, with the particle as the innermost, contiguous float32 axis. A
block is one record, so every array in it lies at a fixed offset: the compiler can see that none
overlap, and turns each loop over a block into vector instructions.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lcplan_ros.world.arrays import Records
from lcplan_ros.world.single import f32
from lcplan_ros.world.vehicle import DT

LANES = 32
MAX_OTHERS = 64  # tracks, the ends of lanes and a stop line
MAX_COSTS = 32
CACHE_LINE = 64  # bytes

# For its place and for its speed, a particle wants one value, then a second, then a third. It also holds
# when each change begins and how long they take, so it can be moved on in time without loss.
FIRST, SECOND, THIRD, SOONER, LATER, RAMP = range(6)
KNOTS = 6
PLACE, PACE = range(2)
LANE = f32(3.5)  # a place is in metres from the own lane's centre, as if lanes lay this far apart

# It is driven in rows of DT, and scored after so many of them each time.
STRIDES = np.array([1, 2, 2, 2, 3] + [3] * 8 + [4] * 9)
ROWS, POINTS = int(STRIDES.sum()), len(STRIDES)
TIMES = (DT * STRIDES.cumsum()).astype(np.float32)
SPANS = (DT * STRIDES).astype(np.float32)
HORIZON = f32(DT * ROWS)

POINT = {  # the same for all particles
    "time": "s from the start",
    "last_d": "the last plan's offset from the own lane's centre",
    "last_speed": "negative if there was none",
}
MOTION = {
    "s": "the rear axle, as in State",
    "d": "",
    "heading": "",
    "speed": "",
    "acceleration": "",
    "turn": "curvature beyond the lane's",
    "jerk": "m/s³ since the last point",
    "turn_rate": "1/(m s), likewise",
}
ROAD = {
    "bend": "the lane's curvature",
    "nose_bend": "that which sets how far the nose stands out",
    "centre": "d of the own lane's centre, with the lateral bias",
    "to_right": "m from there to the next lanes' centres",
    "to_left": "",
    "slack": "m that the car can move either way within its lane",
    "right_edge": "d of the road's edges at the rear axle",
    "left_edge": "",
    "right_ahead": "and at the nose",
    "left_ahead": "",
    "right_line": "d of solid lines",
    "left_line": "",
    "safe_speed": "m/s that limits and bends allow",
}
POSE = {
    "cos": "of the body against the lane",
    "sin": "",
    "middle_s": "the body's centre",
    "middle_d": "",
    "half_width": "with its bow in a bend",
    "nose": "s of the front bumper's middle",
    "nose_d": "",
    "stopping": "m that the hardest escape takes",
    "wait": "s before that brakes",
    "concern": "m to either side of the centre within which a car may bear on the costs",
    "swing": "m to the left that the nose goes before an escape has turned it away",
}
LANE_KEEPING = {
    "offset": "m from the nearest lane's centre",
    "outside": "what each second costs for not being in the best lane",
    "claimed": "0 to 1: how far the nose is in the path of that lane's traffic",
    "prospect": "s by which this pose would lengthen a wait for a gap",
}
TRAFFIC = {
    "lack": "m of room that the guard would find lacking",
    "nearness": "0 to 1: the share of the wanted clearance that is missing",
    "tailing": "0 to 1: the same of the wanted headway",
    "overbraking": "m/s² beyond easy braking that it takes to close up to what is ahead",
    "undertaking": "m/s at which a car is being passed on the wrong side",
    "asking": "the belief that a driver whom the car is asking for room gives way",
    "next_driver": "m from the nose back to the nearest driver's bumper",
    "heeded": "the chance that this driver heeds the car",
    "limit": "s that the nose may reach if the leaders brake hard",
    "unnoticed": "1 if the car is in the way of a follower who has not noticed it",
}
MEMORY = {
    "cornered": "m that are, or lately were, lacking to steer round a blockage",
    "scraped": "m by which it has been within the margin of one, noise aside",
    "impact": "m/s of the worst contact so far",
    "imposed": "m/s²: the sum of the followers' `hardest`",
    "exposed": "s for which it has been in a follower's way unnoticed",
    "first_limit": "`limit` when that began",
    "risk": "the chance that the plan is given up, since a driver does not give way",
    "fallback": "`prospect` of the pose in which that would happen",
    "spent": "the sum of `outside` so far",
    "to_go": "the same beyond the horizon, once that is reached",
    "never": "both together, were the plan given up",
}
FOLLOWERS = {
    "lag": "m by which each follower has fallen behind its forecast",
    "slowed": "m/s, likewise",
    "asked": "s for which it has had cause to give way",
    "noticed": "s for which the car has been plainly in its path",
    "dropped": "m by which the driver that the estimate describes is behind its forecast",
    "eased": "m/s, likewise",
    "hardest": "m/s² beyond firm braking that the car has cost that one, times the chance that it heeds it",
}
LAG, SLOWED, ASKED, NOTICED, DROPPED, EASED, HARDEST = range(len(FOLLOWERS))
# Rows that a measure uses between two of its loops.
SCRATCH = "way_lack", "front", "regret", "goal_regret", "flow", "delay"

# What lasts of a block from one iteration to the next.
_PARTICLES = [(name, np.float32, (2, KNOTS, LANES)) for name in ("position", "velocity", "best")] + [
    ("best_fitness", np.float32, (LANES,)),
    ("random", np.uint32, (LANES,)),
]
FLOCK = np.dtype([*_PARTICLES, ("valid", np.int32), ("padding", np.float32, (15,))])  # to a whole cache line

BLOCK = np.dtype(
    [*_PARTICLES, ("fitness", np.float32, (LANES,)), ("costs", np.float32, (MAX_COSTS, LANES))]
    + [
        (name, np.float32, (LANES,))
        for name in (*POINT, *MOTION, *ROAD, *POSE, *LANE_KEEPING, *TRAFFIC, *MEMORY)
    ]
    + [(name, np.float32, (LANES,)) for name in (*FOLLOWERS, *SCRATCH)]  # of one follower
    + [("stations", np.uint32, (2, LANES))]  # scratch too
    + [("followers", np.float32, (MAX_OTHERS, len(FOLLOWERS), LANES))]
    + [("engaged", np.int32, (MAX_OTHERS,))]  # of each follower: 0, or as in score.py
    + [("width", np.int64)]  # LANES. A short loop up to a constant would be unrolled, and not vectorised.
    + [("span", np.float32)]  # s since the last point
    + [("padding", np.float32, (13,))]  # to a whole cache line
)


def aligned(dtype: np.dtype[Any], *shape: int) -> Records:
    """Return blocks or flocks that start on a cache line."""
    length = math.prod(shape) * dtype.itemsize
    raw = np.zeros(length + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + length].view(dtype).reshape(shape)
