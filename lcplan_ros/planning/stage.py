"""The planner stage: decide, optimise, and publish only what the guard lets through."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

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
from lcplan_ros.safety.guard import Guard
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Plan, Status, Trajectory
from lcplan_ros.world.scene import Predictions
from lcplan_ros.world.vehicle import DT

CLOSE_CALL = 0.6  # of decision cost: candidates this near to the best are searched too


class Planner:
    def __init__(self, config: Config, predictor: Predictor | None = None) -> None:
        self._config = config
        self.predictor = predictor or make_predictor(config)
        self.optimiser = make_optimiser(config)
        self._epoch = 0
        self._forget()

    def configure(self, config: Config) -> None:
        """Take new values for the live settings, from the next cycle on."""
        self._config = config

    def _forget(self) -> None:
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

        frozen = round(config.planner.frozen_horizon / DT) + round(config.vehicle.delay / DT)
        prefix = prefix_for(scene, config.vehicle.body, self._last, frozen)
        cycle = Cycle(predictions, config, prefix, self._decision, self.predictor)
        guard = Guard(scene, config, prefix.error)
        refusal, solution = "", None
        attempts = self._attempts(cycle, guard, out_of_time or (lambda: False))
        for attempt, (choice, found) in enumerate(attempts):
            if attempt == 0:
                intended = choice
            if isinstance(found, str):
                refusal = refusal or found
                continue
            motion = cycle.after_prefix(found.motion)
            verdict = guard.verify(motion, frozen + 1, at_ease=attempt == 0 and cycle.enters(choice))
            if verdict.escape is not None:
                escape, solution = verdict.escape, found
                break
            refusal = refusal or verdict.refusal
        if solution is None:
            motion = escape = self._way_out(cycle, guard, cycle.retreat())
        if solution is None or choice.candidate != intended.candidate:
            choice = cycle.set_back(intended, choice if solution else None)
        return self._publish(cycle, choice, solution, motion, escape, refusal, show_search)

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
            if guard.verify(cycle.after_prefix(choice.motion), len(cycle.prefix.rows)).escape is not None:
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

    def _way_out(self, cycle: Cycle, guard: Guard, choice: Choice) -> Floats:
        """With every plan refused, the last verified escape stands for as long as it holds."""
        scene, frozen = cycle.scene, len(cycle.prefix.rows) - 1
        if self._last is not None and cycle.prefix.joined:
            standing = to_motion(scene, cycle.world.body, self._last.escape)
            if guard.still_holds(standing):
                return standing
        motion = cycle.after_prefix(choice.motion)
        escape = guard.verify(motion, frozen).escape
        return guard.last_resort(motion, frozen) if escape is None else escape

    def _publish(
        self,
        cycle: Cycle,
        choice: Choice,
        solution: Solution | None,
        motion: Floats,
        escape: Floats,
        refusal: str,
        show_search: bool,
    ) -> Plan:
        scene, body = cycle.scene, cycle.world.body
        situation = cycle.situation(choice, refusal)
        self._behaviour.update(situation)
        self._decision.commit(scene, choice.manoeuvre, situation.phase, situation.side != 0, situation.motive)
        points = to_points(scene, body, motion)
        way_out = points if escape is motion else to_points(scene, body, escape)
        branch_time = scene.time + (round(cycle.config.planner.frozen_horizon / DT) + 1) * DT
        self._last = Trajectory(scene.observed, points, branch_time, way_out, self._behaviour.signal)

        reason = self._behaviour.reason if solution else f"following the escape: {refusal}"
        reason += f" ({scene.warning})" if scene.warning else ""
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
