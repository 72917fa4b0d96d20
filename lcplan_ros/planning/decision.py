"""Ranks the candidates (Sheng, eq. 10), with a memory, so that the car sees a manoeuvre through."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.config import Config
from lcplan_ros.planning.blockage import blocked_in, lane_ends_soon, leads_past
from lcplan_ros.planning.evaluation import evaluate
from lcplan_ros.planning.gaps import GOING
from lcplan_ros.planning.rollout import Candidates
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.world.arrays import Floats, Floats32, Records
from lcplan_ros.world.lanes import leaving_distance, mark, marked_lane
from lcplan_ros.world.scene import ENTER, NO_LANE, NO_TRACK, Scene
from lcplan_ros.world.vehicle import SPEED

STYLES = {  # weights of safety, efficiency and comfort
    "conservative": (0.6, 0.2, 0.2),
    "normal": (0.4, 0.3, 0.3),
    "aggressive": (0.3, 0.4, 0.3),
}
SAFETY, EFFICIENCY, COMFORT = 8.0, 3.3, 0.15  # bring each to m/s of lost speed, in the normal style
WORTH_A_CHANGE = 0.2  # m/s that a free change must gain
HOLDING_BACK = 0.6  # m/s that it costs not to drive at the desired speed: ground lost may not be made up
SEEING_IT_THROUGH = 3.0  # m/s by which giving up a free change must be better
SECOND_THOUGHTS = 8.0  # s within which coming back to a gap counts as dithering
SAME_GAP = 0.8  # s by which another gap must be quicker
WRONG_LANE = 40.0  # s of delay that giving up a change counts as
REST = 1.5  # s after a change or an abort before the next free change

GapIds = tuple[int | None, int | None]  # of a leader and a follower


@dataclass(frozen=True)
class Ranking:
    order: list[int]  # candidates, best first
    costs: Floats  # by candidate
    motive: str  # why the ego leaves its lane, if it does


class Decision:
    def __init__(self) -> None:
        self._mark: Floats | None = None  # the lane chosen in the last cycle
        self._gap: GapIds = (None, None)
        self._left: dict[GapIds, float] = {}  # when other gaps were given up
        self._resolve = 0.0  # s that are added to SAME_GAP
        self.going = False  # whether the ego is entering its gap
        self._changing = False
        self._settled = -math.inf
        self._motive = ""

    def under_way(self, scene: Scene, manoeuvres: Records) -> int:
        """Return the candidate that continues the last cycle's choice, or -1."""
        if self._mark is None:
            return -1
        lane, best, most = marked_lane(scene.corridor, self._mark), -1, 0
        for c, (to, leader, follower, _, reach) in enumerate(manoeuvres.tolist()):
            if to == lane and reach == ENTER:
                ids = gap_ids(scene, leader, follower)
                shared = sum(
                    new == old and (new is not None or ids == self._gap)
                    for new, old in zip(ids, self._gap, strict=True)
                )
                if shared > most or (lane == scene.lane and best < 0):
                    best, most = c, max(shared, 2 * (lane == scene.lane))
        return best

    def rank(
        self,
        scene: Scene,
        world: Surroundings,
        candidates: Candidates,
        traffic: Floats32,
        t: float,
        current: int,
        config: Config,
    ) -> Ranking:
        manoeuvres, wanted, motive = candidates.manoeuvres, scene.target_lane, scene.motive
        scores = evaluate(world, candidates, traffic, t, config.desired_speed, wanted == NO_LANE)
        safety, efficiency, comfort = STYLES[config.style]
        costs = safety * SAFETY * scores["safety"] + comfort * COMFORT * scores["comfort"]
        loss = efficiency * EFFICIENCY * scores["efficiency"]
        blockage = blocked_in(world, scene.state, scene.lane)
        if wanted == NO_LANE and blockage < math.inf:
            wanted = self._way_round(scene, world, manoeuvres["lane"], loss + 0.1 * scores["delay"], blockage)
            motive = f"the lane is blocked in {blockage:.0f} m"

        if wanted == NO_LANE:
            costs += loss + self._free_costs(scene, world, candidates, current)
            motive = self._motive if self._changing else "the next lane promises more progress"
        else:
            toward = manoeuvres["lane"] == scene.lane + np.sign(wanted - scene.lane)
            costs += 0.2 * loss + self._mandatory_costs(scores["delay"], toward, current)
        costs += WRONG_LANE * (manoeuvres["reach"] != ENTER)  # entering probes first anyway
        costs += HOLDING_BACK * (manoeuvres["speed"] < config.desired_speed)
        # Waiting with the nose in a queue is how a gap is won, but only when there is no way on.
        if blockage == math.inf and _way_on(candidates, scores) and not lane_ends_soon(world, scene.state):
            costs += 2.0 * WRONG_LANE * scores["stranded"]
        costs[~np.isfinite(costs)] = 1e6
        return Ranking(costs.argsort(kind="stable").tolist(), costs, motive)

    def commit(self, scene: Scene, manoeuvre: np.void, phase: int, changing: bool, motive: str) -> None:
        """Remember what was published."""
        self._mark = mark(scene.corridor, scene.state.s, int(manoeuvre["lane"]))
        self._turn_to(gap_ids(scene, manoeuvre["leader"], manoeuvre["follower"]), scene.time)
        if self.going and not (changing and phase == GOING):
            self._settled = scene.time
        self.going, self._changing, self._motive = changing and phase == GOING, changing, motive

    def _turn_to(self, gap: GapIds, t: float) -> None:
        """Coming back to a gap that was just given up is dithering: hold on to it more firmly this time."""
        if gap != self._gap:
            self._left = {old: when for old, when in self._left.items() if t - when < SECOND_THOUGHTS}
            self._resolve = min(self._resolve + 3.0 * SAME_GAP, 10.0) if gap in self._left else 0.0
            self._left[self._gap], self._gap = t, gap

    def _free_costs(self, scene: Scene, world: Surroundings, candidates: Candidates, current: int) -> Floats:
        """What it costs to change lanes by choice: more to start than to go on."""
        lanes = candidates.manoeuvres["lane"]
        leaving = lanes != scene.lane
        waiting = np.minimum(candidates.outcomes["goes_at"], 5.0)
        costs: Floats = leaving * (WORTH_A_CHANGE + 0.02 * waiting)
        ends = world.lane_ends[lanes.astype(int)]
        soon = scene.state.s + leaving_distance(scene.state.speed) + 6.0 * scene.state.speed
        costs += WRONG_LANE * (ends < min(soon, world.lane_ends[scene.lane] - 5.0))
        if self.going and current >= 0:
            costs[current] -= SEEING_IT_THROUGH
        elif scene.time - self._settled < REST:
            costs += leaving * 10.0
        if current >= 0 and self._changing:
            costs[current] -= 0.25
        return costs

    def _mandatory_costs(self, delays: Floats, toward: NDArray[np.bool_], current: int) -> Floats:
        """What it costs to wait for a change that must be made: never as much as not trying."""
        soonest = delays[toward].min(initial=1e3)
        costs = np.where(toward, np.minimum(delays - soonest, 0.5 * WRONG_LANE), WRONG_LANE)
        if current >= 0:
            costs[current] -= (
                SAME_GAP * (3.0 if self.going else 1.0) + 0.1 * min(soonest, 15.0) + self._resolve
            )
        return costs

    def _way_round(
        self, scene: Scene, world: Surroundings, lanes: Floats, costs: Floats, distance: float
    ) -> int:
        """Return the best neighbouring lane that is not blocked as well, or NO_LANE."""
        chosen = NO_LANE if self._mark is None else marked_lane(scene.corridor, self._mark)
        for lane in lanes[(costs - 2.0 * (lanes == chosen)).argsort()].astype(int).tolist():
            if lane != scene.lane and leads_past(world, scene.state, lane, distance):
                return int(lane)
        return NO_LANE


def gap_ids(scene: Scene, leader: float, follower: float) -> GapIds:
    return (
        None if leader == NO_TRACK else int(scene.ids[int(leader)]),
        None if follower == NO_TRACK else int(scene.ids[int(follower)]),
    )


def _way_on(candidates: Candidates, scores: Records) -> bool:
    """Say whether some candidate ends in a lane and moving."""
    moving = (scores["stranded"] == 0.0) & (candidates.motions[:, -1, SPEED] > 1.0)
    return bool((moving & (candidates.outcomes["arrives_at"] < math.inf)).any())
