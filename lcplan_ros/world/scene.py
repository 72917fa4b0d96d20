"""What passes between the stages: the Scene, and the Predictions made from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.inputs import EgoState
from lcplan_ros.world.vehicle import State

TICK = 0.2  # s between the samples of a history, a path or a forecast
PAST = 11  # samples of history, oldest first; the last is now
FUTURE = 26  # samples of a path or a forecast; the first is now
S, D, SPEED, DRIFT = range(4)  # columns of all three: a centre, ds/dt and dd/dt
SIGMA_S, SIGMA_D = 4, 5  # a forecast's further columns: standard deviations, m
NO_LANE = NO_TRACK = NO_LIGHT = -1

TRACK = np.dtype(
    [
        (name, np.float64)
        for name in (
            "s",  # the centre at the scene's time
            "d",
            "speed",  # ds/dt; negative for oncoming traffic
            "drift",  # dd/dt
            "acceleration",  # along s
            "bound_for",  # d of the lane that it is seen moving into; otherwise its own d
            "half_length",  # of the lane-aligned box that holds it
            "half_width",
            "age",  # s since it was last seen
            "position_noise",  # standard deviations of the estimate
            "speed_noise",
            "standing",  # s for which it has not moved; infinite for the costmap
            "yielding",  # 0 to 1: how plainly it is seen to give way to the ego; 0.5 is no evidence
            "behind_ego",  # s for which the ego has been plainly in its path
            "x",  # its own box in the map frame, for drawing
            "y",
            "yaw",
            "length",
            "width",
            "kind",  # its ObstacleClass
            "crossing",  # 1 if it crosses the road; it is then bound for where it gets before the ego is past
            "fleeting",  # s until it is forgotten, if it was seen once, far ahead, and missed since; else 0
            "rival",  # 1 if it is not seen moving into the lane that it is bound for, but may start to
            "serial",  # counts the tracks from 1, and outlasts a change of id; 0 for what is not tracked
            # What the prediction stage makes of its driver. All are 0 where it has no estimate.
            "willing",  # the chance that it gives way while the ego is still clear of its path
            "notice",  # m between the ego and that path from which it then does
            "notice_spread",  # the standard deviation of that
            "room",  # m behind an ego of its own speed at which it would brake at FIRM_BRAKING
        )
    ]
)

MANOEUVRE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "lane",  # the lane to end in
            # Bags of release 0.1.0 have these filled in. The search finds gaps by itself, and reads none.
            "leader",
            "follower",
            "speed",
            "reach",
        )
    ]
)
ENTER = 2.0  # the reach of a manoeuvre that goes all the way into its lane


class Halt(IntEnum):
    """What a stop is for."""

    LINE = 0
    RED = 1
    AMBER = 2
    DARK = 3
    DESTINATION = 4


def join_tracks(first: Records, second: Records) -> Records:
    """Concatenate, without the cost of matching up the fields."""
    if not len(second):
        return first
    return np.concatenate([np.ascontiguousarray(part).view(np.float64) for part in (first, second)]).view(
        TRACK
    )


@dataclass(frozen=True, eq=False)
class Scene:
    """One instant, self-contained. With a `fault` nothing can be planned, and the rest is empty."""

    time: float  # of the ego's state; the tracks are carried forward to it
    observed: float  # when the obstacles were observed
    ego: EgoState
    fault: str = ""
    warning: str = ""  # input that was repaired or cut down
    epoch: int = 0  # changes when the past no longer counts: a jump in time or place, a disengage
    state: State = State(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    corridor: Corridor = field(default_factory=Corridor.empty)
    lane: int = NO_LANE  # the lane that holds the ego's centre
    target_lane: int = NO_LANE  # where the request or the route wants it; NO_LANE is a free choice
    motive: str = ""  # why the target lane is not the ego's, or why a request must wait
    stop_at: float = np.inf  # s of the stop line that the ego must not pass yet
    ids: NDArray[np.uint64] = field(default_factory=lambda: np.zeros(0, np.uint64))
    tracks: Records = field(default_factory=lambda: np.zeros(0, TRACK))  # most relevant first
    # (1 + neighbours, PAST, 4): the ego, then the first tracks; NaN where one was not seen
    history: Floats32 = field(default_factory=lambda: np.zeros((1, PAST, 4), np.float32))
    # Everything else on or beside the road. The planner does not attend to it, but the guard does.
    further_ids: NDArray[np.uint64] = field(default_factory=lambda: np.zeros(0, np.uint64))
    further: Records = field(default_factory=lambda: np.zeros(0, TRACK))
    stop_for: int = Halt.LINE  # what `stop_at` is
    lights: tuple[int, ...] = ()  # for each of the corridor's stop lines, its Light or NO_LIGHT
    turn: int = 0  # the side of a turn at a junction that is near or under way: 1 left, -1 right

    @property
    def lit_lines(self) -> list[tuple[float, int]]:
        """Return s and the Light of each stop line that has one."""
        lines = zip(self.corridor.stop_lines.tolist(), self.lights, strict=False)
        return [(s, light) for s, light in lines if light != NO_LIGHT]

    @property
    def every_track(self) -> Records:
        return join_tracks(self.tracks, self.further)

    @property
    def every_id(self) -> NDArray[np.uint64]:
        return np.concatenate([self.ids, self.further_ids])

    @property
    def neighbours(self) -> int:
        """How many of the first tracks have a history, and get a forecast."""
        return len(self.history) - 1


@dataclass(frozen=True, eq=False)
class Predictions:
    """A few plain manoeuvres, and what the neighbours do under each."""

    scene: Scene
    manoeuvres: Records  # (candidates,) of MANOEUVRE; the first holds the lane
    paths: Floats32  # (candidates, FUTURE, 4): the ego's centre
    forecasts: Floats32  # (candidates, neighbours, FUTURE, 6)
