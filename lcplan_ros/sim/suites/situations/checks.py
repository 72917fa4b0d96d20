"""What a right result is made of. Each check returns its complaint, or nothing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lcplan_ros.report.log import BoxColumn, Log
from lcplan_ros.sim.suites.varied import LEFT_STANDING
from lcplan_ros.sim.world import STEP, Check
from lcplan_ros.world.arrays import Floats

Summary = Mapping[str, Any]
GENTLE, FIRM = 2.0, 3.5  # m/s²; the latter is ISO 15622's limit for cruise control at speed
AVERAGED = 0.5  # s over which braking is taken
WALK = 1.5  # m/s


def _speeds(log: Log) -> Floats:
    return np.array([frame.ego.speed for frame in log.frames])


def _hardest_braking(log: Log) -> float:
    speeds, steps = _speeds(log), round(AVERAGED / STEP)
    return float((speeds[:-steps] - speeds[steps:]).max(initial=0.0)) / AVERAGED


def _relative(log: Log, identity: int) -> Floats:
    """Return how far the ego is ahead and to the left of a car, in each frame of a road along x."""
    others = np.array([frame.others[frame.others[:, BoxColumn.ID] == identity][0] for frame in log.frames])
    return (
        np.array([(frame.ego.x, frame.ego.y) for frame in log.frames]) - others[:, [BoxColumn.X, BoxColumn.Y]]
    )


def unharmed(summary: Summary, log: Log) -> str:
    if contact := summary["contact"]:
        return f"contact at {contact['ego_speed']:.1f} m/s"
    return "left the road" if summary["off_road"] else ""


def stops(summary: Summary, log: Log) -> str:
    return f"still at {speed:.1f} m/s" if (speed := log.frames[-1].ego.speed) > 0.5 else ""


def merges(summary: Summary, log: Log) -> str:
    return "" if summary["merged"] else "did not merge"


def merges_within(seconds: float) -> Check:
    def check(summary: Summary, log: Log) -> str:
        taken = summary["merge_time"]
        return merges(summary, log) or (
            f"merged in {taken:.1f} s, not {seconds:g}" if taken > seconds else ""
        )

    return check


def is_not_left_standing(summary: Summary, log: Log) -> str:
    return "left standing" if summary["stands_for"] >= LEFT_STANDING else ""


def ends_in_a_lane(summary: Summary, log: Log) -> str:
    return "rests astride a line" if summary["rests_astride"] else ""


def keeps_clear(least: float) -> Check:
    def check(summary: Summary, log: Log) -> str:
        found = summary["min_clearance"]
        return f"came within {found:.2f} m, not {least:g}" if 0.0 < found < least else ""

    return check


def keeps_clear_above_a_walk(least: float) -> Check:
    def check(summary: Summary, log: Log) -> str:
        found = min((frame.clearance for frame in log.frames if frame.ego.speed > WALK), default=least)
        return f"passed within {found:.2f} m, not {least:g}" if found < least else ""

    return check


def brakes_under(most: float) -> Check:
    def check(summary: Summary, log: Log) -> str:
        return f"braked at {found:.1f} m/s²" if (found := _hardest_braking(log)) >= most else ""

    return check


def stays_above(speed: float) -> Check:
    def check(summary: Summary, log: Log) -> str:
        return f"slowed to {found:.1f} m/s" if (found := _speeds(log).min()) <= speed else ""

    return check


def gets_to(x: float) -> Check:
    def check(summary: Summary, log: Log) -> str:
        return f"got to {found:.0f} m, not {x:.0f}" if (found := log.frames[-1].ego.x) < x else ""

    return check


def lets_cross(identity: int, side: int) -> Check:
    """Someone who comes from that side has left the ego's path when the ego gets there."""

    def check(summary: Summary, log: Log) -> str:
        ahead, left = _relative(log, identity).T
        if ahead[-1] < 0.0:
            return "did not drive on"
        return "went first" if side * left[np.argmax(ahead >= 0.0)] < 0.0 else ""

    return check


def passes(identity: int, side: int = 0) -> Check:
    def check(summary: Summary, log: Log) -> str:
        ahead, left = _relative(log, identity).T
        if ahead[-1] < log.length:
            return "did not pass"
        return "passed on the wrong side" if side * left[np.argmax(ahead >= 0.0)] < 0.0 else ""

    return check


def moves_back_after(identity: int, within: float) -> Check:
    """The ego is back in a car's lane so many seconds after passing it."""

    def check(summary: Summary, log: Log) -> str:
        ahead, left = _relative(log, identity).T
        passed = int(np.argmax(ahead >= 0.0))
        return "" if (np.abs(left[passed:][: round(within / STEP)]) < 0.5).any() else "did not move back"

    return check
