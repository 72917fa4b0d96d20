"""The states that describe the plans: what the car is doing, and why it last changed its mind."""

from __future__ import annotations

from dataclasses import dataclass

from lcplan_ros.world.outputs import Signal

WAITING, PROBING, GOING = range(3)  # the phases of a change
KEEP, PREPARE, PROBE, CHANGE, ABORT, STOP = "keep", "prepare", "probe", "change", "abort", "stop"
DWELL = 0.6  # s before prepare and probe give way to each other
HESITATION = 0.45  # s for which a change may hold back without being given up
SHORTEST_ABORT = 1.0  # s, unless the change is taken up again: the indicator must then show it in time


@dataclass(frozen=True)
class Situation:
    """What the published plan amounts to."""

    time: float
    side: int  # toward which the ego still has to move to reach its lane: 1 left, -1 right, or 0
    leaving: bool  # whether that lane is another than the one that holds its centre
    phase: int
    gap: str  # for example "the gap behind vehicle 7"
    motive: str
    refusal: str
    halted: str  # why the ego stands, if it does
    inside: bool = False  # whether its whole width is within the lane that it means to leave


class Behaviour:
    """keep -> prepare <-> probe -> change -> keep; change -> abort -> any; any <-> stop."""

    def __init__(self) -> None:
        self.state, self.reason = KEEP, "keeping the lane"
        self._since = self._going_at = 0.0
        self._across = False  # whether the ego's centre is over the line in this change
        self._side = 0  # of the change that is being prepared, made or aborted

    def signal(self, turn: int) -> Signal:
        """Return the indicator for a change of lane, or else for a turn to this side."""
        side = {KEEP: turn, STOP: turn, ABORT: -self._side}.get(self.state, self._side)
        return {0: Signal.NONE, 1: Signal.LEFT, -1: Signal.RIGHT}[side]

    def halt(self, time: float, reason: str) -> None:
        self._enter(time, STOP, reason)

    def update(self, now: Situation) -> None:
        state, reason = self._next(now)
        if now.phase == GOING:
            self._going_at = now.time
        self._across = state == CHANGE and not now.leaving
        if state in (PREPARE, PROBE, CHANGE):
            self._side = now.side
        self._enter(now.time, state, reason)

    def _enter(self, time: float, state: str, reason: str) -> None:
        if state != self.state:
            self._since = time
        self.state, self.reason = state, reason

    def _next(self, now: Situation) -> tuple[str, str]:
        held = now.time - self._since
        going_on = now.side == self._side and now.phase == GOING
        if self.state == CHANGE:
            if going_on:
                return CHANGE, f"stuck between lanes: {now.halted}" if now.halted else self.reason
            if self._across and (now.inside or now.side != -self._side):
                return KEEP, "the change is over"
            if now.leaving and now.side == self._side and now.time - self._going_at < HESITATION:
                return CHANGE, self.reason
            return ABORT, now.refusal or (
                f"{now.gap} has closed" if now.leaving else "the change is no longer wanted"
            )
        shortest = HESITATION if going_on and now.leaving else SHORTEST_ABORT
        if self.state == ABORT and (held < shortest or (now.side == -self._side and not now.leaving)):
            return ABORT, self.reason
        if not now.leaving:
            if now.halted:
                return STOP, now.halted
            unchanged = self.state == KEEP and not now.motive
            return KEEP, self.reason if unchanged and held < 2.0 else now.motive or "keeping the lane"
        if now.phase == GOING:
            return CHANGE, f"{now.motive}; entering {now.gap}"
        probing = now.phase == PROBING
        if self.state in (PREPARE, PROBE) and held < DWELL:
            probing = self.state == PROBE
        if probing:
            return PROBE, f"{now.motive}; asking for {now.gap}"
        return PREPARE, f"{now.motive}; lining up with {now.gap}"
