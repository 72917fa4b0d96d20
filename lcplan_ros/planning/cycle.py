"""One planning cycle's candidates: rolled out from the frozen prefix, each against its own forecast."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.behaviour import Situation
from lcplan_ros.planning.blockage import blocked_in
from lcplan_ros.planning.continuity import Prefix
from lcplan_ros.planning.decision import Decision, gap_ids
from lcplan_ros.planning.gaps import GOING, PROBING
from lcplan_ros.planning.problem import Problem, area_for, nearby, obstacles_for
from lcplan_ros.planning.rollout import roll_out
from lcplan_ros.planning.surroundings import surroundings_of, traffic_of
from lcplan_ros.prediction.predictor import Predictor
from lcplan_ros.prediction.stage import paths_of
from lcplan_ros.safety.actuators import rules_of
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.lanes import ARRIVED, index_of
from lcplan_ros.world.outputs import AS_DECLARED, Response
from lcplan_ros.world.scene import ENTER, FUTURE, NO_TRACK, PROBE, TICK, Predictions
from lcplan_ros.world.vehicle import DT, SPEED


@dataclass(frozen=True, eq=False)
class Choice:
    candidate: int  # whose forecast it is planned against
    manoeuvre: np.void
    motion: Floats
    outcome: np.void


class Cycle:
    def __init__(
        self,
        predictions: Predictions,
        config: Config,
        prefix: Prefix,
        decision: Decision,
        predictor: Predictor,
        response: Response = AS_DECLARED,
    ) -> None:
        self.scene, self.config, self.prefix = predictions.scene, config, prefix
        self._predictor = predictor
        self._lead = (len(prefix.rows) - 1) * DT  # s from the scene to the candidates' start
        self.world = surroundings_of(self.scene, config, response)
        if blocked_in(self.world, self.scene.state, self.scene.lane) < np.inf:  # so a change is required
            self.world = self.world._replace(rules=rules_of(config, response))
        self._traffic = traffic_of(self.scene, predictions.forecasts)
        current = decision.under_way(self.scene, predictions.manoeuvres)
        begun = current if decision.going else -1
        self._candidates = roll_out(
            self.world, predictions.manoeuvres, self._traffic, prefix.end, self._lead, begun
        )
        self.ranking = decision.rank(
            self.scene, self.world, self._candidates, self._traffic, self._lead, current, config
        )

    def best(self, count: int, within: float) -> list[Choice]:
        """Return the best candidate, and those of the next few that are nearly as good."""
        order, costs = self.ranking.order, self.ranking.costs
        return [self._choice(c) for c in order[:count] if costs[c] <= costs[order[0]] + within]

    def enters(self, choice: Choice) -> bool:
        return bool(choice.manoeuvre["lane"] != self.scene.lane and choice.outcome["phase"] == GOING)

    def fallbacks(self, refused: Choice) -> Iterator[Choice]:
        """Yield what to try after a refusal: to only probe, to keep the lane, to go back, to slow down."""
        if self.enters(refused):
            manoeuvre = self._candidates.manoeuvres[refused.candidate : refused.candidate + 1].copy()
            manoeuvre["reach"] = PROBE
            traffic = self._traffic[refused.candidate : refused.candidate + 1]
            probe = roll_out(self.world, manoeuvre, traffic, self.prefix.end, self._lead)
            yield Choice(refused.candidate, manoeuvre[0], probe.motions[0], probe.outcomes[0])
            yield refused  # with its escape no longer bound to comfort
        manoeuvres, slowing = self._candidates.manoeuvres, len(self._candidates.manoeuvres) - 1
        others = [
            c
            for c in self.ranking.order
            if manoeuvres["lane"][c] != self.scene.lane and manoeuvres["reach"][c] == ENTER
        ]
        back = (
            others[:1] if refused.manoeuvre["lane"] == self.scene.lane and self._side(self.scene.lane) else []
        )
        yield from (self._choice(c) for c in [0, *back, slowing] if c != refused.candidate)

    def retreat(self) -> Choice:
        return self._choice(0)

    def set_back(self, intended: Choice, instead: Choice | None) -> Choice:
        """Return what the ego is about after a refusal: it still wants its gap, but is not entering it."""
        if intended.manoeuvre["lane"] == self.scene.lane:
            return instead or intended
        outcome = intended.outcome.copy()
        outcome["phase"] = min(outcome["phase"], PROBING)
        return replace(intended, outcome=outcome)

    def after_prefix(self, motion: Floats) -> Floats:
        return np.concatenate([self.prefix.rows[:-1], motion])

    def problem(self, choice: Choice) -> Problem:
        world, traffic, lane = self.world, self._traffic[choice.candidate], int(choice.manoeuvre["lane"])
        tracks = nearby(world, traffic, choice.motion, self._lead)

        def react(motions: Floats) -> Floats:
            paths = paths_of(world.body, motions, len(self.prefix.rows) - 1)
            reactions = traffic_of(self.scene, self._predictor.predict(self.scene, paths))
            pairs = zip(reactions, motions, strict=True)
            return np.array(
                [obstacles_for(world, reaction, tracks, motion, self._lead) for reaction, motion in pairs]
            )

        side = lane - self.scene.lane
        gap = gap_ids(self.scene, choice.manoeuvre["leader"], choice.manoeuvre["follower"])
        return Problem(
            key=(side, *gap) if side else (0, choice.candidate),
            time=self.scene.time + self._lead,
            scene=self.scene,
            world=world,
            reference=choice.motion,
            area=area_for(world, lane, choice.motion),
            obstacles=obstacles_for(world, traffic, tracks, choice.motion, self._lead),
            tracks=tracks,
            react=react,
        )

    def expected(self, choice: Choice) -> dict[int, Floats]:
        """Return, by id, rows of t, x and y of what the moving obstacles do under a choice."""
        scene = self.scene
        count = int(np.isfinite(scene.tracks["standing"]).sum())
        rows = np.empty((count, FUTURE, 3))
        rows[:, :, 0] = scene.time + TICK * np.arange(FUTURE)
        places = scene.corridor.to_map(
            self._traffic[choice.candidate, :count, :, :2].reshape(-1, 2).astype(np.float64)
        )
        rows[:, :, 1:] = places[:, :2].reshape(count, FUTURE, 2)
        return dict(zip(scene.ids[:count].tolist(), rows, strict=True))

    def situation(self, choice: Choice, refusal: str) -> Situation:
        scene, lane = self.scene, int(choice.manoeuvre["lane"])
        leader, follower = gap_ids(scene, choice.manoeuvre["leader"], choice.manoeuvre["follower"])
        gap = "the free lane" if leader is None else f"the gap behind vehicle {leader}"
        gap = gap if follower is None else f"the gap ahead of vehicle {follower}"
        leaving = lane != scene.lane
        side = lane - scene.lane if leaving else self._side(lane) * (choice.outcome["arrives_at"] > 0.0)
        motive = self.ranking.motive if side else scene.motive
        return Situation(
            scene.time,
            int(side),
            leaving,
            int(choice.outcome["phase"]),
            gap,
            motive,
            refusal,
            self._halted(choice),
        )

    def _choice(self, c: int) -> Choice:
        candidates = self._candidates
        return Choice(c, candidates.manoeuvres[c], candidates.motions[c], candidates.outcomes[c])

    def _side(self, lane: int) -> int:
        """Return toward which side a lane's centre lies, or 0 if the ego is about on it."""
        offset = (
            self.scene.corridor.centre[lane, index_of(self.scene.corridor, self.scene.state.s)]
            - self.scene.state.d
        )
        return int(np.sign(offset)) if abs(offset) > ARRIVED else 0

    def _halted(self, choice: Choice) -> str:
        scene, holder = self.scene, int(choice.outcome["held_by"])
        if scene.state.speed > 0.1 or choice.motion[10, SPEED] > 0.1:
            return ""
        if scene.stop_at - scene.state.s < 2.0 * self.config.vehicle.length:
            return "waiting at the stop line"
        if holder != NO_TRACK:
            fixed = np.isinf(scene.tracks["standing"][holder])
            return "an obstacle blocks the way" if fixed else f"waiting behind vehicle {scene.ids[holder]}"
        return "the desired speed is zero" if self.config.desired_speed < 0.1 else "the lane ends"
