"""What a search is given: the start, the car, the road, the others and the wishes, all in float32."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lcplan_ros.planning.swarm.block import POINTS
from lcplan_ros.safety.actuators import Actuators
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.steering import Agility
from lcplan_ros.world.vehicle import State

# The road at a station. The names are those of a block's.
STATION = np.dtype(
    [(name, np.float32) for name in ("bend", "centre", "to_right", "to_left", "slack", "safe_speed")]
    + [(name, np.float32) for name in ("right_edge", "left_edge", "right_line", "left_line")]
)

# Someone or something to keep clear of. Its box is widened by the noise, and to where it is bound.
OTHER = np.dtype(
    [(name, np.float32, (POINTS,)) for name in ("s", "d", "half_width", "speed")]
    + [("widened", np.float32, (POINTS,))]  # m by which its nearer side is moved, since it may wander
    # m and m/s by which it would fall short of those, if it went on braking as it is seen to
    + [(name, np.float32, (POINTS,)) for name in ("short", "slower")]
    + [
        (name, np.float32)
        for name in (
            "half_length",
            "doubt",  # m/s by which its speed may be wrong
            "noise",  # m by which its place may be
            "nearer",  # m that it may have lost by braking unseen
            "berth",  # 1 for a person or a cyclist
            "retreat",  # m of road to keep before it, for each metre by which the car leans out of its lane
            "sway",  # m more margin that it gets for its length, or less for noise
            "most_margin",  # m: the ego may be nearer than the margin already
            "roomy",  # m beyond the margin at which it is passed, at speed
            "care",  # how many times nearness to it counts
            "standoff",  # m to keep when standing behind it
            "headway",  # s more
            "easy_braking",  # m/s² with which to close up to it
            "way_right",  # m of road beside it if it blocks a lane, and else 0
            "way_left",
            "wrong_side",  # 1 if it should not be passed on its right, -1 on its left, or 0
            "reacts",  # 1 if it is a driver who brakes for the ego
            "answers",  # 1 if the search expects it to do so of its own accord
            "belief",  # that it gives way
            "notice",  # m from its path within which it is then sure to; 0 if that is not known
            "alert",  # and within which it may
            "room",  # m, as in TRACK
            "gives_way",  # 1 if it is seen to
            "waits",  # 1 if it stands, and has long had the ego in its way
            "noticed",  # s for which the ego has been plainly in its path
            "braking",  # m/s² that it may be made to use
            "creeping",  # m/s² by which it may speed up until it notices
        )
    ]
)

# A gap in one of the three lanes at the end of the horizon. Those of a lane come from the front back.
GAP = np.dtype(
    [("leader", np.int32)]  # among the others, or NO_TRACK
    + [
        (name, np.float32)
        for name in (
            "side",  # -1, 0 or 1
            "regret",  # what being in it costs, beyond its lane
            "flow",  # m/s at which it moves, once it does
            "wait",  # s until then
        )
    ]
)


class Pace(NamedTuple):
    """The limits of the speed law."""

    acceleration: float
    jerk: float
    braking: float
    desired: float  # m/s
    top: float


class Wishes(NamedTuple):
    """The cost of each second in the lane to the right, the own lane and that to the left."""

    right: float
    own: float
    left: float
    goal: float  # the side of the cheapest: -1, 0 or 1
    settled: float  # 1 if the car has arrived in its own lane, and may use all of it
    required: float  # 1 if the change must be made
    stake: float  # the cost of a second if the change is given up
    contested: float  # 1 if there is traffic in the goal lane, for which the car may have to stop
    flow: float  # m/s of that traffic
    dead_end: float  # s at which the own lane is blocked or ends
    owed: float  # m/s² beyond firm braking that a change which is put off is expected to force on someone
    leisure: float  # 0 to 1: how far there is road enough to be kind
    hurry: float  # how many times a second outside the goal lane counts
    impatience: float  # 0 to 1: for how long the car has been about to move off


class Task(NamedTuple):
    start: State  # with the curvature beyond the lane's
    body: Body
    agility: Agility
    pace: Pace
    rules: Rules
    actuators: Actuators
    wishes: Wishes
    road: Records  # of STATION
    others: Records  # of OTHER
    gaps: Records  # of GAP
    last: Floats32  # (POINTS, 2): the last plan's offset from the own lane's centre, and its speed
    weights: Floats32  # by cost
