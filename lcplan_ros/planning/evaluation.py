"""Sheng's costs of a candidate (section IV-C): safety, efficiency and comfort; and the time it takes."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.planning.course import nose_of
from lcplan_ros.planning.outlook import OUTLOOK, gaps_of, worth_of
from lcplan_ros.planning.rollout import Candidates
from lcplan_ros.planning.surroundings import Surroundings, other_at
from lcplan_ros.world.arrays import Floats, Floats32, Record, Records
from lcplan_ros.world.corridor import along
from lcplan_ros.world.geometry import bounds, footprint, separation, side_gap
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.vehicle import ACCELERATION, CURVATURE, DT, SPEED, STEPS, S, State, load

HORIZON = STEPS * DT
IMPATIENCE = 0.12  # the weight of speed within the horizon, against that in the long run
CRAWL = 1.0  # m/s
MOVING_OFF = 1.8  # s that each car of a jam takes
POLITENESS = 0.3  # the weight of the others' speed against the ego's

SCORE = np.dtype(
    [
        ("safety", np.float64),  # mean inverse time to collision, 1/s, and a penalty for a predicted one
        ("efficiency", np.float64),  # m/s lost against keeping the lane, by the ego and in part by others
        ("comfort", np.float64),  # mean squared jerk
        ("delay", np.float64),  # s until the ego is in the manoeuvre's lane
        ("stranded", np.float64),  # 1 if it ends at rest between two lanes
    ]
)


def evaluate(
    world: Surroundings, candidates: Candidates, traffic: Floats32, t: float, desired: float, free: bool
) -> Records:
    """Score candidates that start t seconds after the scene. `free` says that any lane will do."""
    scores = np.empty(len(candidates.manoeuvres), SCORE)
    gaps = gaps_of(world, float(candidates.motions[0, 0, S]), float(desired), free)
    _score_all(world, candidates, traffic, t, gaps, scores)
    return scores


@inline
def _risk(world: Surroundings, traffic: Floats32, motion: Floats, t: float) -> float:
    """Closing on a leader, or being closed on by a follower, costs; parting does not."""
    risk = worst = 0.0
    for k in range(0, STEPS + 1, 4):
        state = load(motion, k)
        shape = footprint(world.corridor.line, world.body, state)
        ego = bounds(shape)
        for i in range(len(world.tracks)):
            other = other_at(world.tracks, traffic, i, t + k * DT)
            if side_gap(ego, other.box) > 0.0 or world.tracks[i].behind_ego > world.rules.response_time:
                continue
            if other.box.front > ego.front - 1.0 and world.tracks[i].s > motion[0, S]:
                risk += max(state.speed - other.speed, 0.0) / max(other.box.rear - ego.front, 1.0)
                if separation(shape, other.box) < 0.0:
                    worst = max(worst, 10.0 / (1.0 + k * DT))
            else:
                risk += min(max(other.speed - state.speed, 0.0) / max(ego.rear - other.box.front, 2.0), 0.5)
    return risk / (STEPS / 4 + 1) + worst


@inline
def _queue_ahead(world: Surroundings, leader: int) -> float:
    """Count the cars that must move off before a gap's leader can: a jam dissolves from its head."""
    lead, count = world.tracks[leader], 0.0
    if lead.speed > 0.3 * CRAWL:
        return 0.0
    for i in range(len(world.tracks)):
        other = world.tracks[i]
        if other.s >= lead.s and abs(other.d - lead.d) < lead.half_width:
            count += max(1.0 - other.speed / CRAWL, 0.0)
            count += 5.0 * (world.blocking[i] and other.standing > 5.0)
    return count


@inline
def _crossing(across: float, room: float, flow: float, top: float) -> float:
    """Estimate the time to cross. At low speed it takes a length of road, which the leader must give."""
    length = 2.0 * across + 2.5 * min(across, 1.0)
    return max(across / 1.3, length / max(top, 0.5), (length - room) / max(flow, 0.5 if flow > 0.2 else 1.5))


@inline
def _delay(
    world: Surroundings, traffic: Floats32, manoeuvre: Record, outcome: Record, motion: Floats, t: float
) -> float:
    """Return when the ego is in the lane; past the horizon, an estimate."""
    if outcome.arrives_at < math.inf:
        return outcome.arrives_at
    start, end, lane = load(motion, 0), load(motion, STEPS), int(manoeuvre.lane)
    leader, follower = int(manoeuvre.leader), int(manoeuvre.follower)
    flow, queue, room = manoeuvre.speed, 0.0, 0.0
    if leader != NO_TRACK:
        lead = other_at(world.tracks, traffic, leader, t + HORIZON)
        flow, queue = max(lead.speed, 0.0), MOVING_OFF * _queue_ahead(world, leader)
        room = max(lead.box.rear - end.s - 2.0 * world.body.half_length - 0.5 * flow, 0.0)
    centre, later_flow = along(world.corridor.centre[lane], end.s), 1.5 if queue > 0.0 else flow
    if outcome.goes_at < math.inf:
        return max(HORIZON, queue) + _crossing(abs(centre - end.d), room, later_flow, manoeuvre.speed)
    beside = outcome.beside_at
    if outcome.offside > 0.0:
        chaser = world.tracks[follower].speed if follower != NO_TRACK else flow
        closing = abs(0.5 * (flow + chaser) - end.speed)
        beside = HORIZON + outcome.offside / max(closing, 0.4)
        if closing < 0.15 and end.speed > 0.3 * CRAWL:  # held up in its lane, the ego only keeps pace
            beside += OUTLOOK
    belief = world.tracks[follower].yielding if follower != NO_TRACK else 0.5
    lack = 2.0 if queue > 0.0 else min(outcome.lack, 10.0)  # in a jam, a gap's size says nothing yet
    asking = 0.7 + (1.0 - belief) * lack + 12.0 * max(0.35 - belief, 0.0)
    catching_up = max(flow - end.speed - 2.0, 0.0) / world.manners.acceleration
    across = abs(along(world.corridor.centre[lane], start.s) - start.d)
    crossing = _crossing(across, room, later_flow, manoeuvre.speed)
    waiting = max(1.4 * beside, queue + 0.2 * beside)  # the jam dissolves while the ego lines up
    return max(waiting + asking + catching_up + crossing, HORIZON + 1.0)


@inline
def _comfort(motion: Floats) -> float:
    total = 0.0
    for k in range(STEPS):
        total += (motion[k + 1, ACCELERATION] - motion[k, ACCELERATION]) ** 2
        total += (motion[k, SPEED] ** 2 * (motion[k + 1, CURVATURE] - motion[k, CURVATURE])) ** 2
    return total / (STEPS * DT**2)


@inline
def _others_loss(world: Surroundings, traffic: Floats32, s: float) -> float:
    """Return the speed that the cars close behind are predicted to lose, in all."""
    loss = 0.0
    for i in range(len(world.tracks)):
        if world.tracks[i].s < s + 5.0:
            loss += world.tracks[i].speed - other_at(world.tracks, traffic, i, 0.6 * HORIZON).speed
    return loss


@inline
def _chance(world: Surroundings, manoeuvre: Record, outcome: Record) -> float:
    """Return how likely asking is to open a gap that is too small for now."""
    if manoeuvre.follower == NO_TRACK or outcome.offside > 0.0:
        return 0.0
    return world.tracks[int(manoeuvre.follower)].yielding * math.exp(-outcome.lack / 12.0)


@inline
def _stranded(world: Surroundings, end: State) -> bool:
    nose, astride = nose_of(world.body, end), math.inf
    for lane in range(len(world.lane_ends)):
        slack = 0.5 * along(world.corridor.width[lane], end.s) - world.body.half_width
        centre = along(world.corridor.centre[lane], end.s)
        astride = min(astride, max(abs(end.d - centre), abs(nose - centre)) - slack)
    return astride > 0.0 and end.speed < 0.2


@kernel
def _score_all(
    world: Surroundings, candidates: Candidates, traffic: Floats32, t: float, gaps: Records, scores: Records
) -> None:
    staying = worth_of(gaps, int(candidates.manoeuvres[0].lane), int(candidates.manoeuvres[0].leader))
    for c in range(len(scores)):
        manoeuvre, outcome, motion = candidates.manoeuvres[c], candidates.outcomes[c], candidates.motions[c]
        worth = worth_of(gaps, int(manoeuvre.lane), int(manoeuvre.leader))
        if outcome.goes_at == math.inf:  # it may never get in
            worth = min(worth, staying + _chance(world, manoeuvre, outcome) * (worth - staying))
        score, near_gain = scores[c], (motion[STEPS, S] - candidates.motions[0, STEPS, S]) / HORIZON
        courtesy = POLITENESS * _others_loss(world, traffic[c], motion[0, S]) * HORIZON / OUTLOOK
        score.safety = _risk(world, traffic[c], motion, t)
        score.efficiency = (staying - worth) / OUTLOOK - IMPATIENCE * near_gain + courtesy
        score.comfort = _comfort(motion)
        score.delay = _delay(world, traffic[c], manoeuvre, outcome, motion, t)
        score.stranded = 1.0 if _stranded(world, load(motion, STEPS)) else 0.0
