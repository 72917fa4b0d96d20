"""When others have left the ego no verified way out: the motion that puts off harm the longest."""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.actuators import Actuators, braking_range
from lcplan_ros.safety.assumptions import Run, doubts, is_vulnerable, margin_at, travel
from lcplan_ros.safety.envelope import hardest_escape, lack_ahead
from lcplan_ros.safety.escapes import ALONG_PLAN, FULL_JERK, OWN_LANE, UTMOST, WAYS, Way, trace, way_of
from lcplan_ros.safety.reach import CLEAR, Hazards, begin, beyond_verge, touches
from lcplan_ros.safety.sweep import Sweep, distance_to, sweep_of
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.geometry import Box, Footprint, between, box_about, side_gap
from lcplan_ros.world.vehicle import DT, SPEED, S, clip, load

CONTACT = 100.0  # weight of a contact with traffic as it is moving, against one that is merely possible
PERSON = 10.0  # how many times worse that is with a person or a cyclist
OFF_ROAD, ASIDE = 30.0, 2.0  # weight of leaving the road, and again of each of so many metres beyond its edge
FURTHER = 10.0  # weight of each further metre
POSSIBLE, EXPECTED = range(2)
STRAIGHTENING = 1.0  # m from its new lane's centre at which a car begins to turn back
BETTER = 0.9  # a harsher motion must cut the harm to this share, unless a contact is to come
# Driving on is the gentlest motion, but not for a car that all but stands: there its harm counts this share
# more, fading out at this many m/s. Or it would edge into what is beside it, a little in each cycle.
MOVING_OFF, CRAWL = 0.3, 3.0
EAGER = 0.75  # the share of the lag with which full braking is planned
UNDERRATED = 8.0  # m/s² of braking that the filter may hide, for each m/s of doubt in the speed
HARMLESS = 2.0  # m aside from which a car that keeps its lane is left out
ROOMY = 0.5  # m from which a miss is not a near one
NEAR_MISS = 20.0  # the weight of each metre that a miss lacks of that
TIME_TO_BRAKE = 2.5  # s after which one who comes from behind has braked for an ego in its way
BRIEFLY = 12  # steps for which a motion may drive on, unless that takes it back into its lane
PRESSING = 1.0  # s within which a near miss may call for all of the brakes; a later one can wait a cycle


@inline
def _expected_run(track: Record, t: float) -> tuple[float, float]:
    """Return how far someone gets in t seconds, and their speed. Braking shows late, and only in part."""
    if track.speed <= 0.0 or track.acceleration > -0.5:
        return track.speed * t, track.speed
    braking = -track.acceleration + min(UNDERRATED * doubts(track)[1], -2.0 * track.acceleration)
    return travel(Run(track.speed, 0.0, 0.0, braking), t)


@inline
def _expected(track: Record, t: float) -> Box:
    ahead = _expected_run(track, t)[0]
    span = track.bound_for - track.d
    aside = clip(span, -1.3 * abs(track.drift) * t, 1.3 * abs(track.drift) * t)
    return box_about(track.s + ahead, track.d + aside, track.half_length, track.half_width)


@inline
def _expected_gap(track: Record, sweep: Sweep, t: float) -> float:
    """A car that is changing lanes is taken at its angle: the box around it makes a miss look hopeless.

    It may also stay where it is, so the place that it is leaving is no way round it.
    """
    box = _expected(track, t)
    if track.bound_for == track.d or abs(track.drift) >= track.speed:
        return distance_to(sweep, box)
    stays = box_about(0.5 * (box.rear + box.front), track.d, 0.5 * track.length, 0.5 * track.width)
    s, d = 0.5 * (box.rear + box.front), 0.5 * (box.right + box.left)
    drift = track.drift * min(abs(track.bound_for - d) / STRAIGHTENING, 1.0)
    pace = math.hypot(track.speed, drift)
    own = Footprint(s, d, track.speed / pace, drift / pace, 0.5 * track.length, 0.5 * track.width)
    return min(between(sweep.whole, own), distance_to(sweep, stays))


@inline
def _possible_harm(hazards: Hazards, track: Record, speed: float, in_front: bool, t: float) -> float:
    """The harm of a rule that is first broken at time t: the sooner and the faster, the worse."""
    slowest = max(track.speed - hazards.rules.lead_braking * t, 0.0)
    return (1.0 + (max(speed - slowest, 0.0) if in_front else 0.0)) / (1.0 + t)


@inline
def _expected_harm(track: Record, sweep: Sweep, speed: float, t: float) -> float:
    """The harm at time t if someone goes on as they are: of a contact, or else of a near miss."""
    gap = _expected_gap(track, sweep, t)
    if gap >= 0.0:
        return NEAR_MISS * (ROOMY - gap)
    impact = abs(speed - min(_expected_run(track, t)[1], speed + 3.0))
    return (
        CONTACT
        * (1.0 + (1.0 + impact) / (0.5 + t))
        * (PERSON if is_vulnerable(track) and speed > 0.0 else 1.0)
    )


@inline
def _off_road_harm(beyond: float) -> float:
    """It never stops growing, or a car that must run wide would see no gain in braking."""
    return OFF_ROAD * (1.0 + min(beyond, ASIDE)) + FURTHER * max(beyond - ASIDE, 0.0) if beyond > 0.0 else 0.0


@inline
def _harm(hazards: Hazards, tracks: Records, motion: Floats, worst: Floats) -> tuple[float, float]:
    """Sum the possible and the expected harm to each, up to contact; and the worst pressing one ahead.

    A motion that ends soon still leaves the car standing where those who drive past it will be.
    """
    begin(hazards)
    for j in range(len(hazards.threats)):
        worst[j, POSSIBLE] = worst[j, EXPECTED] = 0.0
    off_road = ahead = 0.0
    for k in range(1, max(len(motion), round(TIME_TO_BRAKE / DT))):
        state, t = load(motion, min(k, len(motion) - 1)), k * DT
        sweep = sweep_of(hazards.corridor.line, hazards.body, state)
        off_road = max(off_road, beyond_verge(hazards, state, sweep))
        for j in range(len(hazards.threats)):
            threat, harms = hazards.threats[j], worst[j]
            aside = max(threat.right - sweep.box.left, sweep.box.right - threat.left)
            if aside > HARMLESS and threat.sideways == 0.0:
                continue
            track = tracks[threat.track]
            if k >= len(motion) and (track.s > state.s or abs(track.d - state.d) < track.half_width):
                continue
            in_front = track.s > motion[0, S]
            if harms[POSSIBLE] == 0.0 and touches(hazards, threat, sweep, state.speed, t) != CLEAR:
                harms[POSSIBLE] = _possible_harm(hazards, track, state.speed, in_front, t)
            if harms[EXPECTED] < CONTACT and (in_front or t < TIME_TO_BRAKE):
                harms[EXPECTED] = max(harms[EXPECTED], _expected_harm(track, sweep, state.speed, t))
                if in_front and (t < PRESSING or harms[EXPECTED] >= CONTACT):
                    ahead = max(ahead, harms[EXPECTED])
    harm = _off_road_harm(off_road)
    for j in range(len(hazards.threats)):
        harm += worst[j, POSSIBLE] + worst[j, EXPECTED]
    return harm, ahead


@inline
def _led(hazards: Hazards, tracks: Records, plan: Floats) -> bool:
    """Say whether something in the ego's path is too near for the usual escape."""
    now = load(plan, 0)
    ego = sweep_of(hazards.corridor.line, hazards.body, now).box
    usual = hardest_escape(hazards.actuators, now.speed, now.acceleration)
    wait = usual.wait - DT  # it need not wait for a branch
    escape = Run(usual.speed, usual.acceleration, wait, usual.braking)
    for i in range(len(tracks)):
        track = tracks[i]
        box = _expected(track, 0.0)
        in_path = side_gap(ego, box) < 0.0 and box.front > ego.front
        if in_path and lack_ahead(hazards.rules, escape, track, box.rear - ego.front, track.speed) > 0.0:
            return True
    return False


@inline
def _eager(hazards: Hazards) -> Hazards:
    """A motion that is a little quicker than the brakes keeps the controller asking for all of them."""
    own = hazards.actuators
    return Hazards(*hazards[:-1], Actuators(own.braking, own.jerk, EAGER * own.lag, *own[3:]))


@kernel
def least_harm(
    hazards: Hazards, tracks: Records, plan: Floats, rows: tuple[int, int], escape: Floats, scratch: Floats
) -> int:
    """Write the least harmful motion to rest, and return its rows.

    `rows` are the first at which a command can take effect, and the one at which plans usually join.
    """
    soonest, frozen = rows
    gentle, hardest = braking_range(hazards.actuators, plan[frozen, SPEED])
    best, least, branch, worst_ahead = way_of(ALONG_PLAN, 0, hardest, UTMOST), math.inf, frozen, 0.0
    bearable = NEAR_MISS * max(ROOMY - margin_at(hazards.rules, plan[0, SPEED]), 0.0)  # a miss by the margin
    moving_off = MOVING_OFF * max(1.0 - plan[frozen, SPEED] / CRAWL, 0.0)
    for level in range(4):
        braking, leaves_at = gentle + 0.5 * level * (hardest - gentle), frozen
        if level == 3 and least < CONTACT and worst_ahead <= bearable and not _led(hazards, tracks, plan):
            break
        if level == 3 and worst_ahead >= CONTACT:
            least = math.inf  # what cannot be avoided is hit as slowly as can be
        for steering, delay in ((ALONG_PLAN, BRIEFLY),) + WAYS:
            if (delay and level) or (delay > BRIEFLY and steering != OWN_LANE):
                continue
            way = way_of(steering, delay, braking, UTMOST)
            if level == 3:  # all the brakes have, at once: the join with the last plan no longer counts
                way, leaves_at = Way(steering, 0, hazards.actuators.braking, FULL_JERK, UTMOST), soonest
            count, _ = trace(hazards, plan, leaves_at, way, escape, False)
            harm, ahead = _harm(hazards, tracks, escape[:count], scratch)
            harm *= 1.0 + moving_off if way.delay else 1.0
            if harm < BETTER * least:
                best, least, branch, worst_ahead = way, harm, leaves_at, ahead
    if best.jerk == FULL_JERK:
        hazards = _eager(hazards)
    return trace(hazards, plan, branch, best, escape, False)[0]
