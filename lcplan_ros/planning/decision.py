"""Ranks the candidates (Sheng, eq. 10), with a memory, so that the car sees a manoeuvre through."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.evaluation import evaluate
from lcplan_ros.prediction.gaps import GOING
from lcplan_ros.prediction.rollout import Candidates
from lcplan_ros.prediction.surroundings import Surroundings
from lcplan_ros.world.arrays import Floats, Floats32, Records
from lcplan_ros.world.lanes import index_of, leaving_distance, mark, marked_lane
from lcplan_ros.world.scene import ENTER, NO_LANE, NO_TRACK, Scene

STYLES = {  # weights of safety, efficiency and comfort
    "conservative": (0.6, 0.2, 0.2),
    "normal": (0.4, 0.3, 0.3),
    "aggressive": (0.3, 0.4, 0.3),
}
SAFETY, EFFICIENCY, COMFORT = 8.0, 3.3, 0.15  # bring each to m/s of lost speed, in the normal style
WORTH_A_CHANGE = 0.2  # m/s that a free change must gain
HOLDING_BACK = 0.6  # m/s that it costs not to drive at the desired speed: ground lost may not be made up
SEEING_IT_THROUGH = 3.0  # m/s by which giving up a free change must be better
SECOND_THOUGHTS = 8.0  # s
SAME_GAP = 0.8  # s by which another gap must be quicker
WRONG_LANE = 40.0  # s of delay that giving up a change counts as
REST = 1.5  # s after a change or an abort before the next free change


@dataclass(frozen=True)
class Ranking:
    order: list[int]  # candidates, best first
    costs: Floats  # by candidate
    motive: str  # why the ego leaves its lane, if it does
    wanted: int  # the lane that it must reach, or NO_LANE


class Decision:
    def __init__(self) -> None:
        self._mark: Floats | None = None  # the lane chosen in the last cycle
        self._gap: tuple[int | None, int | None] = (None, None)  # ids of its leader and follower
        self._left: dict[tuple[int | None, int | None], float] = {}  # when other gaps were given up
        self._resolve = 0.0  # s that are added to SAME_GAP
        self._going = False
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

    @property
    def going(self) -> bool:
        return self._going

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
        lanes = candidates.manoeuvres["lane"]
        wanted, motive = scene.target_lane, scene.motive
        scores = evaluate(world, candidates, traffic, t, config.desired_speed, wanted == NO_LANE)
        safety, efficiency, comfort = STYLES[config.style]
        costs = safety * SAFETY * scores["safety"] + comfort * COMFORT * scores["comfort"]
        loss = efficiency * EFFICIENCY * scores["efficiency"]
        blocker = _blockage(scene, world, scene.lane, config)
        if wanted == NO_LANE and blocker is not None:
            wanted = self._way_round(scene, world, lanes, loss + 0.1 * scores["delay"], blocker, config)
            motive = f"the lane is blocked in {blocker:.0f} m"

        if wanted == NO_LANE:
            costs += loss + self._free_costs(scene, world, candidates, current)
            motive = self._motive if self._changing else "the next lane promises more progress"
        else:
            toward = lanes == scene.lane + np.sign(wanted - scene.lane)
            # However long the wait, it never counts for as much as not trying.
            soonest = scores["delay"][toward].min(initial=1e3)
            delay = np.minimum(scores["delay"] - soonest, 0.5 * WRONG_LANE)
            costs += np.where(toward, delay, WRONG_LANE) + 0.2 * loss
            if current >= 0:
                costs[current] -= (
                    SAME_GAP * (3.0 if self._going else 1.0) + 0.1 * min(soonest, 15.0) + self._resolve
                )
        costs += WRONG_LANE * (candidates.manoeuvres["reach"] != ENTER)  # entering probes first anyway
        costs += HOLDING_BACK * (candidates.manoeuvres["speed"] < config.desired_speed)
        # Waiting with the nose in a queue is how a gap is won, but only when there is no way on.
        way_on = (scores["stranded"] == 0.0) & (candidates.motions[:, -1, 3] > 1.0) & (blocker is None)
        if (way_on & (candidates.outcomes["arrives_at"] < math.inf)).any() and _lane_goes_on(scene, world):
            costs += 2.0 * WRONG_LANE * scores["stranded"]
        costs[~np.isfinite(costs)] = 1e6
        return Ranking(costs.argsort(kind="stable").tolist(), costs, motive, wanted)

    def commit(self, scene: Scene, manoeuvre: np.void, phase: int, changing: bool, motive: str) -> None:
        """Remember what was published."""
        self._mark = mark(scene.corridor, scene.state.s, int(manoeuvre["lane"]))
        self._turn_to(gap_ids(scene, manoeuvre["leader"], manoeuvre["follower"]), scene.time)
        if self._going and not (changing and phase == GOING):
            self._settled = scene.time
        self._going, self._changing, self._motive = changing and phase == GOING, changing, motive

    def _turn_to(self, gap: tuple[int | None, int | None], t: float) -> None:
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
        if self._going and current >= 0:
            costs[current] -= SEEING_IT_THROUGH
        elif scene.time - self._settled < REST:
            costs += leaving * 10.0
        if current >= 0 and self._changing:
            costs[current] -= 0.25
        return costs

    def _way_round(
        self, scene: Scene, world: Surroundings, lanes: Floats, costs: Floats, distance: float, config: Config
    ) -> int:
        """Return the best neighbouring lane that is not blocked as well, or NO_LANE."""
        chosen = NO_LANE if self._mark is None else marked_lane(scene.corridor, self._mark)
        for c in (costs - 2.0 * (lanes == chosen)).argsort().tolist():
            lane = int(lanes[c])
            if lane != scene.lane and world.lane_ends[lane] > scene.state.s + distance + 15.0:
                other = _blockage(scene, world, lane, config, patience=4.0)
                if other is None or other > distance + 10.0:
                    return lane
        return NO_LANE


def gap_ids(scene: Scene, leader: float, follower: float) -> tuple[int | None, int | None]:
    return (
        None if leader == NO_TRACK else int(scene.ids[int(leader)]),
        None if follower == NO_TRACK else int(scene.ids[int(follower)]),
    )


def _lane_goes_on(scene: Scene, world: Surroundings) -> bool:
    return bool(
        world.lane_ends.min() > scene.state.s + 60.0 or world.lane_ends.min() == world.lane_ends.max()
    )


def _blockage(
    scene: Scene, world: Surroundings, lane: int, config: Config, patience: float = 0.5
) -> float | None:
    """Return the distance to what blocks a lane, if that is near enough to act on."""
    if not world.blocking.any():
        return None
    tracks, corridor, nose = (
        scene.tracks,
        scene.corridor,
        scene.state.s + config.vehicle.body.rear_axle + config.vehicle.length / 2,
    )
    nearest = math.inf
    for track in tracks[world.blocking & (tracks["standing"] >= patience) & (tracks["s"] > scene.state.s)]:
        i = index_of(corridor, track["s"])
        beside = (
            corridor.width[lane, i] / 2 + abs(track["d"] - corridor.centre[lane, i]) - track["half_width"]
        )
        if beside < config.vehicle.width + config.safety.margin + 0.1:
            nearest = min(nearest, max(track["s"] - track["half_length"] - nose, 0.0))
    return nearest if nearest < 55.0 + 6.0 * scene.state.speed else None
