"""What each second in each lane costs: from the request, the route, a blockage, the traffic and `keep_to`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lcplan_ros.config import Config, CostWeights
from lcplan_ros.planning.blockage import blocked_in, leads_past
from lcplan_ros.planning.costs.term import EFFICIENCY, STYLES
from lcplan_ros.planning.memory import Memory
from lcplan_ros.planning.outlook import OUTLOOK, gaps_of
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.planning.swarm.leaders import EASY_STOP, EASY_STOP_TIME
from lcplan_ros.planning.swarm.task import Wishes
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT
from lcplan_ros.world.lanes import can_aim_at, leaving_distance
from lcplan_ros.world.rules import FIRM_BRAKING
from lcplan_ros.world.scene import NO_LANE, Scene
from lcplan_ros.world.single import FAR

SIDES = {"none": 0, "left": 1, "right": -1}
WRONG_LANE = 1.0  # the cost of a second in a lane that must be left
KEEPING_TO = 0.14  # and of one a lane further from the side to keep to
# s before it must be left from which a lane is wrong; m between ends that are one
WARNING, SAME_END = 6.0, 5.0
OFF_CENTRE = 0.3  # m toward a lane, from which there is a way back to it
UNDER_WAY = 0.4  # m/s toward one, from which turning back may take the car over its line
REST = 1.5  # s in its lane after a required change, before the car makes one by choice
BESIDE = 1.0  # m behind the nose within which a car's front makes it the leader of the gap beside
GAPS_AHEAD, GAPS_BEHIND = 1, 2  # of the one beside the ego, which a change that must be made tries
JAM, JAM_GAPS_AHEAD = 0.3, 3  # the share of the desired speed under which it tries more of them ahead
STARTING = 2.0  # m/s at which a standing queue moves, once it does
TIGHT, JAMMED = 3.6, 1.8  # m between two cars under which the second has to wait; and for the whole of that
HALF_LOSS = 2.5  # m/s lost in a lane at which it costs half as much as a wrong one
REGRET = 12.0  # s for which being in a worse gap of a lane lasts
USUAL_BRAKING = 5.5  # m/s² that a change into dense traffic forces on a follower
HURRIED, LEISURED = 1.5, 3.5  # s until it must brake for a dead end, between which courtesy comes to count
CRAWLING, ROLLING = 5.0, 8.0  # m/s of the flow, likewise
HURRY = 2.5  # times that a second counts, in a required change into a slow stream
WAVE = 1.4  # s that a standing car takes to follow the one ahead

Gap = tuple[int, int, float, float, float]
Car = tuple[float, float, float]  # s of its rear and its front, and its speed


class Opening(NamedTuple):
    """A gap that is worth a sub-swarm."""

    side: int
    leader: int
    follower: int


@dataclass(frozen=True, eq=False)
class Aims:
    wishes: Wishes
    gaps: list[Gap]  # as GAP, but with tracks for leaders
    openings: list[Opening]  # the own lane's comes first
    closed: int  # TO_LEFT and TO_RIGHT, for the lines that are not to be crossed
    pressed: bool  # whether a change that must be made is still to be made or finished
    motive: str
    fastest: float  # m/s of the fastest car nearby in the goal lane, up to the desired speed


class _Lane:
    """The gaps of one lane, from the front back."""

    def __init__(self, gaps: list[tuple[Any, ...]], cars: list[Car], side: int, nose: float) -> None:
        self.side = side
        _, self.leaders, self.followers, _, self.worths, *_, self.open = zip(*gaps, strict=True)
        own = [cars[leader] for leader in self.leaders[1:]]
        self.fronts, self.speeds = [FAR, *(car[1] for car in own)], [math.inf, *(car[2] for car in own)]
        self.spaces = [FAR, FAR, *(ahead[0] - behind[1] for ahead, behind in pairwise(own))]
        self.beside = sum(front > nose - BESIDE for front in self.fronts) - 1

    def near(self, ahead: int, behind: int) -> range:
        return range(max(self.beside - ahead, 0), min(self.beside + behind + 1, len(self.leaders)))

    def worth(self, ahead: int) -> float:
        """Return that of the best gap which the car can get into, so many ahead at the most."""
        near = self.near(ahead, 1)
        return float(max((self.worths[n] for n in near if self.open[n]), default=self.worths[near[-1]]))

    def opening(self, n: int) -> Opening:
        return Opening(self.side, self.leaders[n], self.followers[n])

    def _speeds_nearby(self) -> list[float]:
        return [self.speeds[n] for n in self.near(1, 2) if n]

    def flow(self, desired: float) -> float:
        near = self._speeds_nearby()
        return min(max(sum(near) / len(near), 0.0), desired) if near else desired

    def fastest(self, desired: float) -> float:
        return min(max(self._speeds_nearby(), default=desired), desired)


class _Prices(NamedTuple):
    rates: dict[int, float]  # the cost of a second in the lane on each side
    regrets: dict[int, list[float]]  # what each of a lane's gaps costs beyond that
    allowed: list[int]  # the sides that may be gone to
    goal: int
    required: bool
    motive: str


def aims_of(scene: Scene, world: Surroundings, config: Config, memory: Memory) -> Aims:
    state, own, desired = scene.state, scene.lane, config.desired_speed
    nose, keep_to = state.s + world.body.rear_axle + world.body.half_length, SIDES[config.planner.keep_to]
    gaps = gaps_of(world, own, state.s, desired, scene.target_lane == NO_LANE, keep_to).tolist()
    sides = [side for side in (0, 1, -1) if 0 <= own + side < len(scene.corridor.centre)]
    columns = (scene.tracks[name].tolist() for name in ("s", "half_length", "speed"))
    cars = [(s - half, s + half, speed) for s, half, speed in zip(*columns, strict=True)]
    lanes = {side: _Lane([gap for gap in gaps if gap[0] == own + side], cars, side, nose) for side in sides}
    blockage, resting = blocked_in(world, state, own), scene.time < memory.pressed_at + REST
    prices = (
        _by_choice(scene, world, config, lanes, blockage, resting)
        if scene.target_lane == NO_LANE
        else _by_order(scene)
    )
    rates, goal, required = prices.rates, prices.goal, prices.required

    back = (
        int(math.copysign(1, memory.offset)) if not memory.settled and abs(memory.offset) > OFF_CENTRE else 0
    )
    pressed = required or (memory.pressed and not memory.settled)
    if pressed and back and not required:
        rates[back] = max(rates[back], WRONG_LANE)
    sideways = state.speed * math.sin(state.heading)
    unbarred = *prices.allowed, back, int(math.copysign(1, sideways)) if abs(sideways) > UNDER_WAY else 0
    closed = sum(bit for side, bit in ((1, TO_LEFT), (-1, TO_RIGHT)) if side not in unbarred)
    ends = world.lane_ends[own] if world.lane_ends[own + goal] > world.lane_ends[own] else FAR
    flow, dead_end = lanes[goal].flow(desired), min(nose + blockage, ends, FAR)
    stake, contested = rates[0 if goal else back], len(lanes[goal].leaders) > 1 or not goal
    owed = USUAL_BRAKING - FIRM_BRAKING if required and contested and scene.tracks["room"].any() else 0.0
    lane_wishes = rates[-1], rates[0], rates[1], goal, memory.settled, required, stake, contested, flow
    leisure = _leisure(dead_end - nose, state.speed, flow) if pressed or goal else 0.0
    hurry = _hurry(dead_end, flow) if pressed and contested else 1.0
    wishes = Wishes(*lane_wishes, dead_end, owed, leisure, hurry, memory.impatience)
    table = [gap for lane in lanes.values() for gap in _rows(lane, prices, desired)]
    openings, fastest = _openings(lanes, prices, back, desired), lanes[goal].fastest(desired)
    return Aims(wishes, table, openings, closed, pressed, prices.motive, fastest)


def _leisure(road: float, speed: float, flow: float) -> float:
    """A plan that is kind by going late would use up the time in hand for what it has not foreseen.

    A car that has slowed has no more in hand, for it needs the flow's speed to get in. And in slow traffic
    the gaps are so short that kindness takes long, while a driver's braking is over in a moment.
    """
    pace = max(speed, flow, STARTING)
    spare = road / pace - EASY_STOP_TIME - 0.5 * pace / EASY_STOP
    return float(max(min((spare - HURRIED) / (LEISURED - HURRIED), _rolling(flow)), 0.0))


def _hurry(dead_end: float, flow: float) -> float:
    """In a slow stream a brisk move wins a gap and stays well within the limits of comfort.

    Before a dead end it would win nothing, for there the queue sets the pace.
    """
    return 1.0 if dead_end < FAR else HURRY + (1.0 - HURRY) * _rolling(flow)


def _rolling(flow: float) -> float:
    """Return 0 for a slow stream, rising to 1 for one that rolls."""
    return min(max((flow - CRAWLING) / (ROLLING - CRAWLING), 0.0), 1.0)


def _by_order(scene: Scene) -> _Prices:
    """A request or the route names the lane."""
    goal = int(np.sign(scene.target_lane - scene.lane))
    rates = {side: WRONG_LANE * abs(side - goal) for side in (-1, 0, 1)}
    return _Prices(rates, {}, [0, goal], goal, goal != 0, scene.motive)


def _by_choice(
    scene: Scene, world: Surroundings, config: Config, lanes: dict[int, _Lane], blockage: float, resting: bool
) -> _Prices:
    """A lane costs what its best gap in reach loses against the best of all. A blocked one must be left."""
    state, own, keep_to = scene.state, scene.lane, SIDES[config.planner.keep_to]
    allowed = [s for s in lanes if not s or can_aim_at(scene.corridor, state.s, config.vehicle.width, own, s)]
    ways = [s for s in allowed if s and blockage < math.inf and leads_past(world, state, own + s, blockage)]
    allowed = [0] if resting and not ways else allowed
    # A gap further ahead on the passing side could only be reached by passing on the wrong one.
    worths = {
        s: lanes[s].worth(int(s != -keep_to)) if s else lanes[0].worths[lanes[0].beside] for s in allowed
    }
    best = max(worths[s] for s in ways or allowed)
    haste = config.weights.velocity / CostWeights.velocity * STYLES[config.style][EFFICIENCY]
    soon = min(
        state.s + leaving_distance(state.speed) + WARNING * state.speed, world.lane_ends[own] - SAME_END
    )
    rates, regrets = {-1: WRONG_LANE, 0: 0.0, 1: WRONG_LANE}, {}
    for side in allowed:
        rate = _rate(haste * (best - worths[side]))
        regrets[side] = [
            REGRET * max(_rate(haste * (best - worth)) - rate, 0.0) for worth in lanes[side].worths
        ]
        rate += KEEPING_TO * (abs(keep_to) - keep_to * side)
        rates[side] = rate + WRONG_LANE * bool(world.lane_ends[own + side] < soon)
    least = min(rates[s] for s in ways or allowed)
    for side in allowed:
        rates[side] = max(rates[side] - least, 0.0) if not ways or side in ways else WRONG_LANE
    goal = min(allowed, key=rates.__getitem__)
    motive = (
        f"keeping to the {config.planner.keep_to}"
        if keep_to and goal == keep_to
        else "the next lane promises more progress"
    )
    return _Prices(
        rates,
        regrets,
        allowed,
        goal,
        bool(ways),
        f"the lane is blocked in {blockage:.0f} m" if ways else motive,
    )


def _rate(metres: float) -> float:
    """Return the cost of a second in a gap that gets so much less far than the best."""
    loss = max(metres, 0.0) / OUTLOOK
    return WRONG_LANE * loss / (loss + HALF_LOSS)


def _openings(lanes: dict[int, _Lane], prices: _Prices, back: int, desired: float) -> list[Opening]:
    """Return the own lane, the gaps in reach in each cheaper lane, and the way back from half a change."""
    openings = [lanes[0].opening(lanes[0].beside)]
    for side, lane in lanes.items():
        if side in prices.allowed and prices.rates[side] < prices.rates[0]:
            ahead = JAM_GAPS_AHEAD if lane.flow(desired) < JAM * desired else GAPS_AHEAD
            openings += map(
                lane.opening, lane.near(ahead, GAPS_BEHIND) if prices.required else lane.near(1, 1)
            )
        elif side and side == back:
            openings.append(lane.opening(lane.beside))
    return openings


def _rows(lane: _Lane, prices: _Prices, desired: float) -> list[Gap]:
    """A queue starts from its head, so a gap waits for each tightly packed car ahead of it."""
    rows, wait, regrets = [], 0.0, prices.regrets.get(lane.side)
    for n, (leader, speed) in enumerate(zip(lane.leaders, lane.speeds, strict=True)):
        wait = max(wait + prices.required * WAVE * min((TIGHT - lane.spaces[n]) / (TIGHT - JAMMED), 1.0), 0.0)
        rows.append(
            (leader, lane.side, regrets[n] if regrets else 0.0, min(max(speed, STARTING), desired), wait)
        )
    return rows
