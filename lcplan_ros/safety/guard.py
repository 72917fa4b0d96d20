"""The guard of one cycle. It sees the scene and a motion, and never a prediction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.safety import escapes, reach
from lcplan_ros.safety.last_resort import least_harm
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.scene import Scene

VERGE = 0.1  # m that an escape keeps from the road's edge, for the error with which it is driven


@dataclass(frozen=True, eq=False)
class Verdict:
    escape: Floats | None  # from the motion's first row to rest
    refusal: str = ""


class Guard:
    """Motions are rows of State, a DT apart, the first at the scene's time."""

    def __init__(self, scene: Scene, config: Config, error: tuple[float, float] = (0.0, 0.0)) -> None:
        """`error` is how far the car is from the motions' first row, along and across."""
        self._scene = scene
        body, rules, corridor = config.vehicle.body, config.safety.rules, scene.corridor
        body = body._replace(half_length=body.half_length + error[0], half_width=body.half_width + error[1])
        threats, edges = np.empty(len(scene.tracks), reach.THREAT), np.empty((len(corridor.line), 2))
        count = reach.list_threats(corridor, scene.tracks, body, rules, scene.state, threats)
        reach.find_edges(corridor, edges)
        hazards = reach.Hazards(corridor, threats[:count], edges, 0.0, body, rules)
        over = reach.overhang_now(hazards, scene.state)
        self._hazards = hazards._replace(overhang=_allowed_overhang(over, error[1]))

    def verify(self, motion: Floats, branch: int, at_ease: bool = False) -> Verdict:
        """Look for an escape from row `branch`. `at_ease` allows only comfortable steering in it."""
        if not np.isfinite(motion).all():
            return Verdict(None, "the plan holds values that are not numbers")
        escape = np.empty((escapes.MAX_ROWS, 6))
        agility = escapes.EASY if at_ease else escapes.UTMOST
        rows, breach = escapes.search(self._hazards, motion, branch, agility, escape)
        return Verdict(escape[:rows]) if rows else Verdict(None, self._explain(breach))

    def still_holds(self, escape: Floats) -> bool:
        return escapes.recheck(self._hazards, escape).rule == reach.CLEAR

    def last_resort(self, motion: Floats, branch: int) -> Floats:
        """Return the least harmful way from row `branch` to rest, when none can be verified."""
        escape, scratch = np.empty((escapes.MAX_ROWS, 6)), np.empty((len(self._hazards.threats), 2))
        return escape[: least_harm(self._hazards, self._scene.tracks, motion, branch, escape, scratch)]

    def _explain(self, breach: reach.Breach) -> str:
        """Name the vehicle and the rule."""
        if breach.track < 0:
            return "no escape stops on the road"
        track, body = self._scene.tracks[breach.track], self._hazards.body
        if np.isinf(track["standing"]):
            return "a fixed obstacle leaves no room to stop or pass"
        along = track["s"] - self._scene.state.s - body.rear_axle
        if track["bound_for"] != track["d"]:
            rule = "is moving sideways, and may go on into the next lane"
        elif along - track["half_length"] > body.half_length:
            rule = "is ahead, and there would be no room to stop if it braked hard"
        elif along + track["half_length"] < 0.0:
            rule = "is behind, and could not stop in time"
        else:
            rule = "is alongside, and need not give way"
        return f"vehicle {self._scene.ids[breach.track]} {rule}"


def _allowed_overhang(now: float, error: float) -> float:
    """A car that is nearer to the edge than the verge, or over it, needs a little room to turn away."""
    if now > -0.02:
        return now + 0.05 + error
    return min(max(now + 0.05, -VERGE), 0.0)
