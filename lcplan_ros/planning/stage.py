"""The planner stage: search, refine, and publish only what the guard lets through."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning import cornering
from lcplan_ros.planning.account import situation_of
from lcplan_ros.planning.behaviour import Behaviour
from lcplan_ros.planning.continuity import prefix_for, to_motion, to_points
from lcplan_ros.planning.cycle import Cycle
from lcplan_ros.planning.deliberation import deliberation_of
from lcplan_ros.planning.memory import Memory
from lcplan_ros.planning.methods import make_optimiser
from lcplan_ros.planning.proposals import Proposal, Proposer
from lcplan_ros.planning.search import Found, Search
from lcplan_ros.planning.seeds import Seed
from lcplan_ros.planning.swarm.block import BLOCK, aligned
from lcplan_ros.prediction.models import make_predictor
from lcplan_ros.prediction.predictor import Predictor
from lcplan_ros.safety.actuators import frozen_rows
from lcplan_ros.safety.guard import Guard, Verdict
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import (
    AS_DECLARED,
    UNVERIFIED,
    Plan,
    Point,
    Response,
    Signal,
    Status,
    Trajectory,
)
from lcplan_ros.world.scene import NO_TRACK, Predictions
from lcplan_ros.world.vehicle import DT, SPEED

HAZARD_TIME = 1.0  # s for which the hazard lights outlast the last resort, so that they are seen to flash
SHOWN = 8  # particles of each sub-swarm that are drawn


class Outcome(NamedTuple):
    """What a cycle publishes. Without a proposal, the motion is the escape."""

    proposal: Proposal | None
    motion: Floats
    escape: Floats
    verified: bool = True


class Planner:
    def __init__(self, config: Config, predictor: Predictor | None = None) -> None:
        self._config = config
        self.predictor = predictor or make_predictor(config)
        self.optimiser = make_optimiser(config)
        self._search, self._proposer = Search(config), Proposer()
        self._blocks = aligned(BLOCK, 1)
        self._epoch = 0
        self._response = AS_DECLARED
        self._forget()

    def configure(self, config: Config) -> None:
        """Take new values for the live settings, from the next cycle on."""
        self._config = config

    def allow_for(self, response: Response) -> None:
        """Keep the margins of a vehicle that is this much weaker than declared, from the next cycle on."""
        self._response = response

    def _forget(self) -> None:
        self._search.forget()
        self._unverified_at = -math.inf
        self._memory, self._behaviour = Memory(), Behaviour()
        self._last: Trajectory | None = None

    def plan(
        self,
        predictions: Predictions,
        out_of_time: Callable[[], bool] | None = None,
        show_search: bool = False,
    ) -> Plan:
        scene, config, out_of_time = predictions.scene, self._config, out_of_time or (lambda: False)
        if scene.epoch != self._epoch:
            self._epoch = scene.epoch
            self._forget()
        if scene.fault:
            self._behaviour.halt(scene.time, scene.fault)
            return Plan(None, Status(self._behaviour.state, self._behaviour.reason))

        self._search.get_ready()
        prefix = prefix_for(scene, config.vehicle.body, self._last, frozen_rows(config))
        self._memory.locate(scene, config)
        cycle = Cycle(predictions, config, prefix, self._memory, self.predictor, self._response)
        self._search.shift(scene.time, self._memory.moved)
        found = self._proposer.second_thoughts(
            cycle, self._search.run(cycle.task, cycle.seeds, config, out_of_time)
        )
        guard = Guard(scene, config, prefix.error, self._response, prefix.rows)
        outcome, refusal, refusals = self._choose(cycle, found, guard, out_of_time)
        self._remember(cycle, found[0], outcome.proposal)
        self._behaviour.update(situation_of(cycle, found, outcome.proposal, outcome.motion, refusal))
        self._publish(cycle, outcome)
        chosen = outcome.proposal.found.seed if outcome.proposal else None
        status, expected = self._status(cycle, outcome, refusal), cycle.expected(chosen or found[0].seed)
        weighed = functools.partial(deliberation_of, cycle, found, chosen, refusals)
        plan = Plan(self._last, status, expected, deliberation=weighed)
        return replace(plan, particles=self._particles(cycle, outcome)) if show_search else plan

    def _choose(
        self, cycle: Cycle, found: list[Found], guard: Guard, out_of_time: Callable[[], bool]
    ) -> tuple[Outcome, str, dict[Seed, str]]:
        """Return what to drive, the first refusal, and that of each seed.

        A plan whose escape would corner the car is set aside, and taken only if nothing safe does better.
        """
        refusal, refusals, aside = "", dict[Seed, str](), None
        for proposal in self._proposals(cycle, found, guard, out_of_time):
            if isinstance(proposal, str):
                refusal = refusal or proposal
                continue
            motion, verdict = _put_to(guard, cycle, proposal.motion)
            if verdict.escape is not None:
                outcome = Outcome(proposal, motion, verdict.escape)
                if not self._corners(cycle, verdict.escape, lambda: self._standing(cycle)):
                    return outcome, refusal, refusals
                aside, verdict = aside or (outcome, refusal, refusals), Verdict(None, cornering.REFUSAL)
            refusal = refusal or verdict.refusal
            refusals.setdefault(proposal.found.seed, verdict.refusal)
        way_out = self._way_out(cycle, guard, next(best for best in found if best.seed is cycle.seeds[0]))
        if aside and not (way_out.verified and self._corners(cycle, aside[0].escape, lambda: way_out.escape)):
            return aside
        return way_out, refusal, refusals

    def _proposals(
        self, cycle: Cycle, found: list[Found], guard: Guard, out_of_time: Callable[[], bool]
    ) -> Iterator[Proposal | str]:
        if self.optimiser is None:
            return self._proposer.refined(cycle, found)

        def has_escape(motion: Floats) -> bool:
            return _put_to(guard, cycle, motion)[1].escape is not None

        return self._proposer.followed(cycle, found, self.optimiser, has_escape, out_of_time)

    def _standing(self, cycle: Cycle) -> Floats | None:
        """Return the last cycle's escape, if the car is still on it."""
        last = self._last if cycle.prefix.joined else None
        return None if last is None else to_motion(cycle.scene, cycle.world.body, last.escape)

    def _corners(self, cycle: Cycle, escape: Floats, other: Callable[[], Floats | None]) -> bool:
        """Say whether an escape would leave the car clearly more cornered than another."""
        worse = cornering.road_lacking(self._blocks, cycle.task, escape) - cornering.SPENT
        if worse <= 0.0 or (better := other()) is None:
            return False
        return cornering.road_lacking(self._blocks, cycle.task, better) < worse

    def _way_out(self, cycle: Cycle, guard: Guard, retreat: Found) -> Outcome:
        """With every plan refused, the last verified escape stands for as long as it holds.

        If it has only lost some margin, it still comes before a last resort that may touch something.
        """
        last, standing = self._last, self._standing(cycle)
        if last is not None and standing is not None and guard.still_holds(standing):
            was_verified = self._unverified_at < last.points[0, Point.T]
            return Outcome(None, standing, standing, was_verified or guard.touches_nothing(standing))
        motion = guard.adapt(cycle.after_prefix(cycle.motion_of(retreat.knots)), cycle.frozen)
        if (fresh := guard.fresh_escape(motion, cycle.frozen)) is not None:
            return Outcome(None, fresh, fresh)
        resort = guard.last_resort(motion, cycle.frozen)
        for escape in (resort, standing):
            if escape is not None and guard.touches_nothing(escape):
                return Outcome(None, escape, escape)
        return Outcome(None, resort, resort, verified=False)

    def _remember(self, cycle: Cycle, winner: Found, driven: Proposal | None) -> None:
        found = driven.found if driven else winner
        motion = driven.motion if driven and not driven.solution else cycle.motion_of(found.knots)
        self._search.choose(found)
        self._memory.intend(cycle.scene.time, cycle.offsets_of(motion), motion[:, SPEED])
        self._memory.pressed = cycle.aims.pressed
        side = found.seed.side
        self._memory.side = side if side and cycle.sets_off(cycle.motion_of(found.knots)) else 0
        if self._memory.side and found.seed.follower != NO_TRACK:
            follower = cycle.tracks[found.seed.follower]
            self._memory.count_on(cycle.scene, follower, cycle.config)
        self._memory.pressed_at = cycle.scene.time if cycle.aims.pressed else self._memory.pressed_at

    def _publish(self, cycle: Cycle, outcome: Outcome) -> None:
        scene, body, (_, motion, escape, verified) = cycle.scene, cycle.world.body, outcome
        points = to_points(scene, body, motion)
        way_out = points if escape is motion else to_points(scene, body, escape)
        branch_time = scene.time + (round(cycle.config.planner.frozen_horizon / DT) + 1) * DT
        self._unverified_at = self._unverified_at if verified else scene.time
        alarmed = scene.time - self._unverified_at < HAZARD_TIME
        signal = Signal.HAZARD if alarmed else self._behaviour.signal(scene.turn)
        self._last = Trajectory(scene.observed, points, branch_time, way_out, signal)

    def _status(self, cycle: Cycle, outcome: Outcome, refusal: str) -> Status:
        proposal, state = outcome.proposal, self._behaviour.state
        reason = self._behaviour.reason if proposal else f"following the escape: {refusal}"
        reason = reason if outcome.verified else f"{UNVERIFIED}, taking the least harmful motion: {refusal}"
        reason += "".join(f" ({text})" for text in (cycle.scene.warning, self._response.complaint) if text)
        if proposal is None:
            return Status(state, reason, refusal)
        if solution := proposal.solution:
            return Status(
                state, reason, refusal, solution.costs, solution.valid_particles, solution.iterations
            )
        return Status(
            state, reason, refusal, proposal.costs, self._search.valid_particles(), self._search.iterations
        )

    def _particles(self, cycle: Cycle, outcome: Outcome) -> Floats:
        """Return the places in the map of an optimiser's particles, or else of the search's."""
        solution = outcome.proposal.solution if outcome.proposal else None
        if solution is not None and solution.particles is not None:
            motions = solution.particles()
        else:
            motions = np.array(
                [cycle.motion_of(knots) for own in self._search.particles(SHOWN) for knots in own]
            )
        places = motions[:, :, :2]
        return cycle.scene.corridor.to_map(places.reshape(-1, 2))[:, :2].reshape(places.shape)


def _put_to(guard: Guard, cycle: Cycle, own: Floats) -> tuple[Floats, Verdict]:
    """Return a whole motion as the vehicle drives it, and the verdict. An escape at ease is preferred."""
    motion = guard.adapt(cycle.after_prefix(own), cycle.frozen)
    verdict = guard.verify(motion, cycle.frozen + 1, at_ease=True)
    return motion, guard.verify(motion, cycle.frozen + 1) if verdict.escape is None else verdict
