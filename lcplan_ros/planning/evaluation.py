"""Sheng's costs of a candidate (section IV-C): safety, efficiency and comfort, and how long the change takes."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.prediction.rollout import Candidates
from lcplan_ros.prediction.surroundings import Surroundings, other_at
from lcplan_ros.world.arrays import Floats, Floats32, Record, Records
from lcplan_ros.world.corridor import along
from lcplan_ros.world.geometry import bounds, footprint, separation, side_gap
from lcplan_ros.world.jit import inline, kernel
from lcplan_ros.world.scene import NO_TRACK
from lcplan_ros.world.vehicle import ACCELERATION, CURVATURE, DT, SPEED, STEPS, D, S, load

HORIZON = STEPS * DT
OUTLOOK = 16.0  # s after the horizon for which a lane's traffic is taken to go on as it is
CRAWL = 1.0  # m/s
MOVING_OFF = 1.2  # s that each car of a jam takes
POLITENESS = 0.3  # the weight of the others' speed against the ego's

SCORE = np.dtype(
    [
        ("safety", np.float64),  # mean inverse time to collision, 1/s, and a penalty for a predicted one
        ("efficiency", np.float64),  # m/s lost by the ego and, in part, by the others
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
    _score_all(world, candidates, traffic, t, float(desired), free, scores)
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
def _prospect(world: Surroundings, traffic: Floats32, lane: int, s: float, t: float, desired: float) -> float:
    """Return the mean speed that a lane offers from s on, at t seconds after the scene."""
    top = min(desired, along(world.corridor.speed_limit, s))
    best = top
    for end in world.lane_ends:
        if world.lane_ends[lane] < end - 5.0:
            best = min(best, max(world.lane_ends[lane] - s - 30.0, 0.0) / OUTLOOK)
    for i in range(len(world.tracks)):
        track, other = world.tracks[i], other_at(world.tracks, traffic, i, t)
        aside = abs(track.bound_for - along(world.corridor.centre[lane], track.s))
        if other.box.front > s and aside < track.half_width + 0.5 * world.body.half_width:
            speed = max(other.speed, 0.0)
            room = other.box.rear - s - 5.0 - world.manners.headway * speed
            best = min(best, speed + max(room, -5.0) / OUTLOOK)
    return best


@inline
def _outlook(
    world: Surroundings, traffic: Floats32, lane: int, s: float, t: float, desired: float, free: bool
) -> float:
    """A lane is also worth part of what the lanes next to it offer."""
    own = best = _prospect(world, traffic, lane, s, t, desired)
    for other in (lane - 1, lane + 1):
        if free and 0 <= other < len(world.lane_ends) and along(world.corridor.width[other], s) > 0.0:
            best = max(best, _prospect(world, traffic, other, s, t, desired))
    return own + 0.3 * (best - own)


@inline
def _queue_ahead(world: Surroundings, leader: int) -> float:
    """Count the cars that must move off before a gap's leader can: a jam dissolves from its head."""
    lead, count = world.tracks[leader], 0.0
    if lead.speed > CRAWL:
        return 0.0
    for i in range(len(world.tracks)):
        other = world.tracks[i]
        if lead.s <= other.s < lead.s + 50.0 and abs(other.d - lead.d) < lead.half_width:
            count += max(1.0 - other.speed / CRAWL, 0.0) * (
                30.0 if world.blocking[i] and other.standing > 5.0 else 1.0
            )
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
    centre = along(world.corridor.centre[lane], end.s)
    if outcome.goes_at < math.inf:
        return HORIZON + queue + _crossing(abs(centre - end.d), room, flow, manoeuvre.speed)
    beside = outcome.beside_at
    if outcome.offside > 0.0:
        chaser = world.tracks[follower].speed if follower != NO_TRACK else flow
        beside = HORIZON + outcome.offside / max(abs(0.5 * (flow + chaser) - end.speed), 0.3)
    belief = world.tracks[follower].yielding if follower != NO_TRACK else 0.5
    asking = 0.7 + (1.0 - belief) * min(outcome.lack, 10.0) + 12.0 * max(0.35 - belief, 0.0)
    across = abs(along(world.corridor.centre[lane], start.s) - start.d)
    return max(beside + asking + _crossing(across, room, flow, manoeuvre.speed), HORIZON + 1.0) + queue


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


@kernel
def _score_all(
    world: Surroundings,
    candidates: Candidates,
    traffic: Floats32,
    t: float,
    desired: float,
    free: bool,
    scores: Records,
) -> None:
    for c in range(len(scores)):
        manoeuvre, outcome, motion = candidates.manoeuvres[c], candidates.outcomes[c], candidates.motions[c]
        lane, score, end = int(manoeuvre.lane), scores[c], load(motion, STEPS)
        score.safety = _risk(world, traffic[c], motion, t)
        later = _outlook(world, traffic[c], lane, end.s, t + HORIZON, desired, free)
        mean_speed = (end.s - motion[0, S] + later * OUTLOOK) / (HORIZON + OUTLOOK)
        courtesy = POLITENESS * _others_loss(world, traffic[c], motion[0, S]) * HORIZON / (HORIZON + OUTLOOK)
        score.efficiency = desired - mean_speed + courtesy
        score.comfort = _comfort(motion)
        score.delay = _delay(world, traffic[c], manoeuvre, outcome, motion, t)
        astride = math.inf
        for other in range(len(world.lane_ends)):
            slack = 0.5 * along(world.corridor.width[other], end.s) - world.body.half_width
            centre = along(world.corridor.centre[other], end.s)
            nose = end.d + (world.body.rear_axle + world.body.half_length) * math.sin(end.heading)
            astride = min(astride, max(abs(motion[STEPS, D] - centre), abs(nose - centre)) - slack)
        score.stranded = 1.0 if astride > 0.0 and end.speed < 0.2 else 0.0
