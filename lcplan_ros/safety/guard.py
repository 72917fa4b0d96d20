"""The guard of one cycle. It sees the scene and a motion, and never a prediction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.config import Config
from lcplan_ros.safety import actuators, escapes, reach
from lcplan_ros.safety.assumptions import DRIVING
from lcplan_ros.safety.creeping import creeps
from lcplan_ros.safety.last_resort import least_harm
from lcplan_ros.safety.queues import link_queues
from lcplan_ros.safety.verge import survey_road
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import AS_DECLARED, Response
from lcplan_ros.world.scene import Scene
from lcplan_ros.world.vehicle import ACCELERATION, DT, SPEED

STANDOFF = 0.5  # m kept in hand before a single sighting, since the stop for it has no reserve of braking
FADED = 0.35  # the share of the braking for it that is left when it is forgotten
EVADING = 3.5  # m to either side by which a driver may swerve
BISECTIONS = 8
BARE_MARGIN, BARE_GROWTH = 0.05, 0.2  # m, and m more for each m/s: a car that stands makes no error


@dataclass(frozen=True, eq=False)
class Verdict:
    escape: Floats | None  # from the motion's first row to rest
    refusal: str = ""


class Guard:
    """Motions are rows of State, a DT apart, the first at the scene's time."""

    def __init__(
        self,
        scene: Scene,
        config: Config,
        error: tuple[float, float] = (0.0, 0.0),
        response: Response = AS_DECLARED,
        frozen: Floats | None = None,
    ) -> None:
        """All motions start with the rows `frozen`. The car is `error` off them, along and across."""
        self._scene, self._tracks = scene, scene.every_track
        speed, self._dead_rows = scene.state.speed, actuators.dead_rows(config)
        self._declared = actuators.actuators_of(config, Response(engaging=response.engaging), speed)
        body, rules = actuators.body_of(config, response, speed), actuators.rules_of(config, response)
        body = body._replace(half_length=body.half_length + error[0], half_width=body.half_width + error[1])
        corridor = scene.corridor
        threats, edges = np.empty(len(self._tracks), reach.THREAT), np.empty((len(corridor.line), 2))
        frozen = np.array([scene.state]) if frozen is None else frozen
        count = reach.list_threats(corridor, self._tracks, body, rules, scene.state, frozen, threats)
        threats = threats[:count]
        link_queues(threats)
        allowed = survey_road(corridor, body, scene.state, frozen, error[1], edges)
        trusted = actuators.actuators_of(config, response, speed)
        self._hazards = reach.Hazards(corridor, threats, edges, allowed, body, rules, trusted)
        self._fleeting = threats["fleeting"] > 0.0
        self._doubtful = bool(self._fleeting.any())
        if threats["may_evade"].any():
            self._stay_behind(frozen)

    def adapt(self, plan: Floats, frozen: int) -> Floats:
        """Return a plan as the vehicle drives it, with the least braking that single sightings call for.

        That keeps a full stop possible until they are forgotten. It comes early and fades, since speed
        that is given up early buys the most room.
        """
        if not np.isfinite(plan).all():
            return plan  # for `verify` to refuse
        driven = self._drive(plan, frozen, np.full(len(plan), math.inf))
        if not self._doubtful:
            return driven
        hazards = self._only(self._fleeting)
        hazards.threats["rear"] -= STANDOFF
        forgotten = min(frozen + 1 + int(hazards.threats["fleeting"].max() / DT), len(plan) - 2)
        if self._all_out(hazards, driven, forgotten) is not None:
            return driven
        shape = -np.interp(np.arange(len(plan)), (frozen, forgotten), (1.0, FADED))
        gentle, hard = 0.0, hazards.actuators.braking / FADED
        for _ in range(BISECTIONS):  # if no braking is enough, the fault is for `verify` to find
            braking = 0.5 * (gentle + hard)
            held_back = self._drive(plan, frozen, braking * shape)
            if self._all_out(hazards, held_back, forgotten) is None:
                gentle = braking
            else:
                hard, driven = braking, held_back
        return driven

    def verify(self, motion: Floats, branch: int, at_ease: bool = False) -> Verdict:
        """Look for an escape from row `branch` of a motion that the vehicle can drive: see `adapt`.

        `at_ease` allows only comfortable steering in it.
        """
        if not np.isfinite(motion).all():
            return Verdict(None, "the plan holds values that are not numbers")
        escape = np.empty((escapes.MAX_ROWS, 6))
        agility = escapes.EASY if at_ease else escapes.UTMOST
        rows, breach = escapes.search(self._hazards, motion, branch, agility, False, escape)
        if rows:
            return self._unless_creeping(escape[:rows])
        stop = self._stop_for_sightings(motion, branch, agility)
        return Verdict(None, self._explain(breach)) if stop is None else Verdict(stop)

    def fresh_escape(self, motion: Floats, branch: int) -> Floats | None:
        """Return an escape that begins at once. Unlike a plan's, it may steer round by a whole lane.

        A driver who brakes hard may swerve the same way. So behind one, all of the brakes come first.
        """
        escape = np.empty((escapes.MAX_ROWS, 6))
        rows, breach = escapes.search(self._hazards, motion, branch, escapes.UTMOST, False, escape)
        if rows:
            return escape[:rows]
        driving = breach.track >= 0 and self._tracks[breach.track]["speed"] > DRIVING
        if driving and (stop := self._all_out(self._hazards, motion, branch)) is not None:
            return stop
        rows = escapes.search(self._hazards, motion, branch, escapes.UTMOST, True, escape)[0]
        return escape[:rows] if rows else self._stop_for_sightings(motion, branch, escapes.UTMOST)

    def still_holds(self, escape: Floats) -> bool:
        return escapes.recheck(self._hazards, escape).rule == reach.CLEAR

    def touches_nothing(self, escape: Floats) -> bool:
        """Say whether a motion inside the margins is still an escape: drivable, and clear of everything."""
        hazards, hardest = self._hazards, -escape[:, ACCELERATION].min()
        if hardest > actuators.RESERVE * hazards.actuators.braking + actuators.UNNOTICED:
            return False
        margin = min(BARE_MARGIN + BARE_GROWTH * escape[0, SPEED], hazards.rules.margin)
        bare = hazards.rules._replace(margin=float(margin), margin_growth=0.0, vulnerable_margin=0.0)
        threats = hazards.threats.copy()
        threats["sway"] = 0.0
        hazards = hazards._replace(threats=threats, rules=bare, overhang=max(hazards.overhang, 0.0))
        return escapes.recheck(hazards, escape).rule == reach.CLEAR

    def last_resort(self, motion: Floats, branch: int) -> Floats:
        """Return the least harmful way from row `branch` to rest, when none can be verified."""
        # Weak brakes are no reason to ask for less.
        hazards = self._hazards._replace(actuators=self._declared)
        escape, scratch = np.empty((escapes.MAX_ROWS, 6)), np.empty((len(hazards.threats), 2))
        return escape[: least_harm(hazards, self._tracks, motion, (self._dead_rows, branch), escape, scratch)]

    def _stay_behind(self, frozen: Floats) -> None:
        """Let no escape pass a driver who may swerve, for as long as the brakes alone would do."""
        threats = self._hazards.threats.copy()
        for edge, side in (("right", -1), ("rightmost", -1), ("left", 1), ("leftmost", 1)):
            threats[edge] += side * EVADING * threats["may_evade"]
        wary = self._hazards._replace(threats=threats)
        if self._all_out(wary, frozen, len(frozen) - 1) is not None:
            self._hazards = wary

    def _stop_for_sightings(self, motion: Floats, branch: int, agility: escapes.Agility) -> Floats | None:
        """Return a full stop, if only single sightings bar the escapes: for those, that is enough."""
        if not self._doubtful:
            return None
        sure, escape = self._only(~self._fleeting), np.empty((escapes.MAX_ROWS, 6))
        otherwise_safe = escapes.search(sure, motion, branch, agility, False, escape)[0] > 0
        return self._all_out(self._hazards, motion, branch) if otherwise_safe else None

    def _unless_creeping(self, escape: Floats) -> Verdict:
        breach = creeps(self._hazards, self._tracks, escape)
        return Verdict(escape) if breach.rule == reach.CLEAR else Verdict(None, self._explain(breach))

    def _only(self, chosen: NDArray[np.bool_]) -> reach.Hazards:
        threats = self._hazards.threats[chosen]
        link_queues(threats)
        return self._hazards._replace(threats=threats)

    def _drive(self, plan: Floats, frozen: int, caps: Floats) -> Floats:
        driven, line = np.empty_like(plan), self._scene.corridor.line
        differs = actuators.drive(line, self._hazards.body, self._declared, plan, frozen, caps, driven)
        return driven if differs else plan

    def _all_out(self, hazards: reach.Hazards, motion: Floats, branch: int) -> Floats | None:
        escape, way = np.empty((escapes.MAX_ROWS, 6)), escapes.all_out(hazards.actuators)
        rows, breach = escapes.trace(hazards, motion, branch, way, escape, True)
        return escape[:rows] if breach.rule == reach.CLEAR else None

    def _explain(self, breach: reach.Breach) -> str:
        """Name the vehicle and the rule."""
        if breach.track < 0:
            return "every way to a stop would cross the edge of the road"
        track, body = self._tracks[breach.track], self._hazards.body
        if np.isinf(track["standing"]):
            return "a fixed obstacle leaves no room to stop or pass"
        along = track["s"] - self._scene.state.s - body.rear_axle
        if track["crossing"]:
            rule = "is crossing the road, and may get there first"
        elif track["rival"]:
            rule = "is level in the far lane, and may take the same gap"
        elif track["bound_for"] != track["d"]:
            rule = "is moving sideways, and may go on into the next lane"
        elif along - track["half_length"] > body.half_length:
            rule = "is ahead, and there would be no room to stop if it braked hard"
        elif along + track["half_length"] < 0.0:
            rule = "is behind, and could not stop in time"
        else:
            rule = "is alongside, and need not give way"
        return f"vehicle {self._scene.every_id[breach.track]} {rule}"
