"""The planner stage: decide, optimise, and publish only what the guard lets through."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.behaviour import Behaviour
from lcplan_ros.planning.continuity import prefix_for, to_motion, to_points
from lcplan_ros.planning.cycle import Choice, Cycle
from lcplan_ros.planning.decision import Decision
from lcplan_ros.planning.methods import make_optimiser
from lcplan_ros.planning.problem import Solution
from lcplan_ros.prediction.models import make_predictor
from lcplan_ros.prediction.predictor import Predictor
from lcplan_ros.safety.actuators import frozen_rows
from lcplan_ros.safety.guard import Guard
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
from lcplan_ros.world.scene import Predictions
from lcplan_ros.world.vehicle import DT

CLOSE_CALL = 0.6  # of decision cost: candidates this near to the best are searched too
HAZARD_TIME = 1.0  # s for which the hazard lights outlast the last resort, so that they are seen to flash


class Outcome(NamedTuple):
    """What a cycle publishes. Without a solution, the motion is the escape."""

    solution: Solution | None
    motion: Floats
    escape: Floats
    verified: bool = True


class Planner:
    def __init__(self, config: Config, predictor: Predictor | None = None) -> None:
        self._config = config
        self.predictor = predictor or make_predictor(config)
        self.optimiser = make_optimiser(config)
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
        self._unverified_at = -math.inf
        self._decision, self._behaviour = Decision(), Behaviour()
        self._last: Trajectory | None = None

    def plan(
        self,
        predictions: Predictions,
        out_of_time: Callable[[], bool] | None = None,
        show_search: bool = False,
    ) -> Plan:
        scene, config = predictions.scene, self._config
        if scene.epoch != self._epoch:
            self._epoch = scene.epoch
            self._forget()
        if scene.fault:
            self._behaviour.halt(scene.time, scene.fault)
            return Plan(None, Status(self._behaviour.state, self._behaviour.reason))

        frozen = frozen_rows(config)
        prefix = prefix_for(scene, config.vehicle.body, self._last, frozen)
        cycle = Cycle(predictions, config, prefix, self._decision, self.predictor, self._response)
        guard = Guard(scene, config, prefix.error, self._response)
        refusal, outcome = "", None
        attempts = self._attempts(cycle, guard, out_of_time or (lambda: False))
        for attempt, (choice, found) in enumerate(attempts):
            if attempt == 0:
                intended = choice
            if isinstance(found, str):
                refusal = refusal or found
                continue
            motion = guard.adapt(cycle.after_prefix(found.motion), frozen)
            verdict = guard.verify(motion, frozen + 1, at_ease=attempt == 0 and cycle.enters(choice))
            if verdict.escape is not None:
                outcome = Outcome(found, motion, verdict.escape)
                break
            refusal = refusal or verdict.refusal
        if outcome is None or choice.candidate != intended.candidate:
            choice = cycle.set_back(intended, choice if outcome else None)
        outcome = outcome or self._way_out(cycle, guard, cycle.retreat())
        return self._publish(cycle, choice, outcome, refusal, show_search)

    def _attempts(
        self, cycle: Cycle, guard: Guard, out_of_time: Callable[[], bool]
    ) -> Iterator[tuple[Choice, Solution | str]]:
        """Yield the best plan, then plans for ever more modest manoeuvres (Liu's adjusted desired path)."""
        choices = cycle.best(self.optimiser.breadth, CLOSE_CALL)
        first, found = self._solve(cycle, choices, out_of_time)
        yield first, found
        if isinstance(found, str):
            return
        for choice in cycle.fallbacks(first):
            # Optimising is wasted on a manoeuvre that has no escape as it stands.
            motion = guard.adapt(cycle.after_prefix(choice.motion), len(cycle.prefix.rows) - 1)
            if guard.verify(motion, len(cycle.prefix.rows)).escape is not None:
                yield self._solve(cycle, [choice], out_of_time)

    def _solve(
        self, cycle: Cycle, choices: list[Choice], out_of_time: Callable[[], bool]
    ) -> tuple[Choice, Solution | str]:
        problems = [cycle.problem(choice) for choice in choices]
        method = cycle.config.planner.method
        try:
            solutions = self.optimiser.solve(problems, cycle.config, out_of_time)
        except Exception as error:  # whatever a solver does, the car keeps its escape
            return choices[0], f"the {method} solver raised {type(error).__name__}: {error}"
        if not solutions:
            return choices[0], f"the {method} solver found no plan in time"
        return choices[problems.index(solutions[0].problem)], solutions[0]

    def _way_out(self, cycle: Cycle, guard: Guard, choice: Choice) -> Outcome:
        """With every plan refused, the last verified escape stands for as long as it holds."""
        scene, frozen = cycle.scene, len(cycle.prefix.rows) - 1
        if self._last is not None and cycle.prefix.joined:
            standing = to_motion(scene, cycle.world.body, self._last.escape)
            if guard.still_holds(standing):
                was_verified = self._unverified_at < self._last.points[0, Point.T]
                return Outcome(None, standing, standing, was_verified or guard.touches_nothing(standing))
        motion = guard.adapt(cycle.after_prefix(choice.motion), frozen)
        if (fresh := guard.verify(motion, frozen, swerving=True).escape) is not None:
            return Outcome(None, fresh, fresh)
        escape = guard.last_resort(motion, frozen)
        return Outcome(None, escape, escape, guard.touches_nothing(escape))

    def _publish(
        self,
        cycle: Cycle,
        choice: Choice,
        outcome: Outcome,
        refusal: str,
        show_search: bool,
    ) -> Plan:
        scene, body, (solution, motion, escape, verified) = cycle.scene, cycle.world.body, outcome
        situation = cycle.situation(choice, refusal)
        self._behaviour.update(situation)
        self._decision.commit(scene, choice.manoeuvre, situation.phase, situation.side != 0, situation.motive)
        points = to_points(scene, body, motion)
        way_out = points if escape is motion else to_points(scene, body, escape)
        branch_time = scene.time + (round(cycle.config.planner.frozen_horizon / DT) + 1) * DT
        self._unverified_at = self._unverified_at if verified else scene.time
        signal = Signal.HAZARD if scene.time - self._unverified_at < HAZARD_TIME else self._behaviour.signal
        self._last = Trajectory(scene.observed, points, branch_time, way_out, signal)

        reason = self._behaviour.reason if solution else f"following the escape: {refusal}"
        reason = reason if verified else f"{UNVERIFIED}, taking the least harmful motion: {refusal}"
        reason += "".join(f" ({warning})" for warning in (scene.warning, self._response.complaint) if warning)
        status = Status(self._behaviour.state, reason, refusal)
        particles: Floats = np.empty((0, 0, 2))
        if solution is not None:
            found = solution.valid_particles
            status = replace(
                status, costs=solution.costs, valid_particles=found, iterations=solution.iterations
            )
            if show_search and solution.particles is not None:
                places = solution.particles()[:, :, :2]
                particles = scene.corridor.to_map(places.reshape(-1, 2))[:, :2].reshape(places.shape)
        return Plan(self._last, status, cycle.expected(choice), particles)
