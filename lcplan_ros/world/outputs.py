"""What the planner and the controller give back."""

from __future__ import annotations

import cmath
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lcplan_ros.world.arrays import Floats

UNVERIFIED = "no verified way out"  # how the status's reason begins in the last resort
ANSWER, ASTRAY = "answer", "astray"
FURTHER_TERMS = {  # of a candidate's cost, beside those of the settings `weights`
    ANSWER: "What changed when the predictor was asked how others answer this very plan",
    ASTRAY: "Ending outside the gap or lane that the candidate stands for, because it cannot get there",
}


class Point(IntEnum):
    """Columns of a trajectory.

    The pose is the footprint's centre. Speed and acceleration lie along the heading, and the
    curvature is that of the rear axle's path: tan(steering angle) / wheelbase.
    """

    T = 0
    X = 1
    Y = 2
    YAW = 3  # continuous along a trajectory: it never jumps by a turn
    SPEED = 4
    ACCELERATION = 5
    CURVATURE = 6


class Signal(IntEnum):
    NONE = 0
    LEFT = 1
    RIGHT = 2
    HAZARD = 3


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A plan with its way out. Both are rows of `Point`, at rising times on the caller's clock.

    The escape starts where the plan does, equals it until `branch_time` and ends at rest.
    """

    stamp: float  # when the obstacles that it was planned from were observed
    points: Floats
    branch_time: float
    escape: Floats
    signal: Signal = Signal.NONE


@dataclass(frozen=True)
class Command:
    time: float
    acceleration: float
    speed: float
    steering_angle: float
    signal: Signal = Signal.NONE
    reason: str = ""  # why the controller is not following the plan; empty while it is


class Response(NamedTuple):
    """How much more weakly than declared the controller sees the vehicle answer."""

    braking: float = 1.0  # the share of the braking asked for that comes
    drive_lag: float = 0.0  # s beyond the declared lags
    steer_lag: float = 0.0
    engaging: bool = False  # the gate holds it to the limits of `gate.engaging`

    @property
    def complaint(self) -> str:
        faults = [f"its brakes give {self.braking:.0%} of what is asked"] if self.braking < 1.0 else []
        lags = {"drive and brakes lag": self.drive_lag, "its steering lags": self.steer_lag}
        faults += [f"{what} {lag:.2f} s more" for what, lag in lags.items() if lag]
        return (
            f"the vehicle is weaker than declared, so margins are wider: {', '.join(faults)}"
            if faults
            else ""
        )


AS_DECLARED = Response()


@dataclass(frozen=True)
class Status:
    state: str  # keep, prepare, probe, change, abort or stop
    reason: str
    refusal: str = ""  # the vehicle and the rule, if the guard refused a plan in this cycle
    costs: Mapping[str, float] = field(default_factory=dict)  # of the chosen plan, by term
    valid_particles: int = 0
    iterations: int = 0
    plan_ms: float = 0.0  # filled in by whoever owns a clock: the Driver or the planner node

    @property
    def unverified(self) -> bool:
        """Whether no escape could be verified, so that the car drives its last resort."""
        return self.reason.startswith(UNVERIFIED)

    @property
    def without_refusal(self) -> str:
        """Return the reason, for where the refusal stands by itself."""
        if not self.refusal:
            return self.reason
        return self.reason.replace(f": {self.refusal}", "").replace(
            self.refusal, "the guard refused the change"
        )


class Candidate(NamedTuple):
    """The best plan that the search found for one gap, or for staying or stopping."""

    name: str
    side: int  # of the lane that it ends in: 1 left, -1 right, or 0
    cost: float  # s
    terms: Mapping[str, float]
    path: Floats  # (n, 2): the centre in the map frame
    chosen: bool
    refusal: str


class Deliberation(NamedTuple):
    candidates: Sequence[Candidate]  # the cheapest first
    beliefs: Mapping[int, float]  # by id: the chance that the driver behind a gap gives way


@dataclass(frozen=True, eq=False)
class Plan:
    """One planning cycle. Without a trajectory, the controller keeps the one it has."""

    trajectory: Trajectory | None
    status: Status
    predictions: Mapping[int, Floats] = field(default_factory=dict)  # id: rows of t, x, y
    # (particle, point, xy), filled only when the planner is asked to show its search
    particles: Floats = field(default_factory=lambda: np.empty((0, 0, 2)))
    # Works out what was weighed. That takes as long as a small search, so it is left to whoever wants it.
    deliberation: Callable[[], Deliberation] = field(
        default=functools.partial(Deliberation, (), {}), repr=False
    )


def sample(points: Floats, t: float) -> Floats:
    """Return a trajectory's row at time t, held at either end."""
    i = int(points[:, Point.T].searchsorted(t, side="right"))
    if not 0 < i < len(points):
        return np.array(points[-1 if i else 0])
    before, after = points[i - 1 : i + 1].tolist()
    span = after[Point.T] - before[Point.T]
    u = (t - before[Point.T]) / span
    row = [a + u * (b - a) for a, b in zip(before, after, strict=True)]
    # A straight chord would put a car that brakes or turns a few millimetres off, every cycle.
    turn = cmath.rect(after[Point.SPEED], after[Point.YAW]) - cmath.rect(
        before[Point.SPEED], before[Point.YAW]
    )
    bow = 0.5 * u * (1.0 - u) * span * turn
    row[Point.X] -= bow.real
    row[Point.Y] -= bow.imag
    return np.array(row)
