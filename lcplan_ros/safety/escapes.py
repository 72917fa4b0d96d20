"""The search for a way out: brake along the plan, or brake and steer, as gently as will do."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.actuators import (
    GENTLE_BRAKING,
    HARD_JERK,
    RESERVE,
    Actuators,
    Commands,
    braking_range,
    commands_at,
    foreseen,
    onset_jerk,
    respond,
)
from lcplan_ros.safety.reach import AHEAD, CLEAR, FOR_EVER, ROAD, Breach, Hazards, begin, breach_at
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import along, lane_at, station
from lcplan_ros.world.steering import Agility, steer
from lcplan_ros.world.vehicle import (
    ACCELERATION,
    CURVATURE,
    DT,
    SPEED,
    D,
    State,
    advance,
    centre_of,
    clip,
    load,
    store,
)

MAX_ROWS = 180
FULL_JERK = 45.0  # m/s³: as fast as any brakes bite
ALL_BUT = 0.97  # the share of the vehicle's braking that a stop for a single sighting counts on
NOSE_ROOM = 0.25  # m from the road's edge
EASY = Agility(1.4, 1.8, 3.5, 0.55)
UTMOST = Agility(2.5, 3.8, 9.0, 0.4)

# Where to steer: along the plan; to the centre of the ego's lane, or of the next nearest; straight on;
# or round what is ahead, by the lane on the left or on the right.
ALONG_PLAN, OWN_LANE, NEXT_LANE, STRAIGHT, LEFT_LANE, RIGHT_LANE = range(6)
# Steering, and the steps before braking. Getting plainly into a driver's path first can be the safe way.
WAYS = (
    (ALONG_PLAN, 0),
    (OWN_LANE, 0),
    (ALONG_PLAN, 4),
    (ALONG_PLAN, 7),
    (ALONG_PLAN, 11),
    (STRAIGHT, 0),
    (OWN_LANE, 10),
    (ALONG_PLAN, 18),
    (NEXT_LANE, 0),
    (NEXT_LANE, 10),
    (OWN_LANE, 22),
    (LEFT_LANE, 0),
    (RIGHT_LANE, 0),
)


class Way(NamedTuple):
    steering: int
    delay: int
    braking: float
    jerk: float
    agility: Agility


@inline
def way_of(steering: int, delay: int, braking: float, agility: Agility) -> Way:
    return Way(steering, delay, braking, onset_jerk(braking), agility)


def all_out(actuators: Actuators) -> Way:
    return Way(ALONG_PLAN, 0, ALL_BUT * actuators.braking, FULL_JERK, UTMOST)


@inline
def _aim(hazards: Hazards, steering: int, plan: Floats, now: State) -> tuple[int, float]:
    """Return a lane, and the offset from its centre to steer to."""
    corridor = hazards.corridor
    s, d = centre_of(hazards.body, now)
    lane = lane_at(corridor, s, d)
    centre = along(corridor.centre[lane], s)
    if steering == NEXT_LANE or steering >= LEFT_LANE:
        other = lane + (1 if steering == LEFT_LANE or (steering == NEXT_LANE and d > centre) else -1)
        exists = 0 <= other < len(corridor.centre) and along(corridor.width[other], s) > 0.0
        return (other if exists and (steering != NEXT_LANE or abs(d - centre) > 0.4) else lane), 0.0
    if steering == ALONG_PLAN:
        return lane, plan[-1, D] - along(corridor.centre[lane], plan[-1, 0])
    return lane, d - centre if steering == STRAIGHT else 0.0


@inline
def _room_for_nose(hazards: Hazards, now: State, target: float) -> tuple[float, float]:
    """Return between which d the nose stays on the road. A long one swings far beyond its axle."""
    edges, body = hazards.edges[station(len(hazards.edges), now.s)], hazards.body
    inside = body.half_width + NOSE_ROOM
    return min(edges[0] + inside, target), max(edges[1] - inside, target)


@kernel
def trace(
    hazards: Hazards, plan: Floats, branch: int, way: Way, escape: Floats, checked: bool
) -> tuple[int, Breach]:
    """Write an escape that leaves the plan at row `branch`. Return its rows, and any breach if `checked`."""
    line, body, actuators = hazards.corridor.line, hazards.body, hazards.actuators
    begin(hazards)
    now = load(plan, 0)
    lane, offset = _aim(hazards, way.steering, plan, load(plan, branch))
    on_plan = branch + way.delay if way.steering == ALONG_PLAN else branch
    ahead, row = 0.0, on_plan  # m by which the escape is past this row of the plan
    commands = commands_at(actuators, plan, on_plan)
    jerk = actuators.jerk * max(RESERVE, way.braking / actuators.braking)
    sideways, turning, turning_in, settling = way.agility
    turning, turning_in = (
        min(turning, actuators.lateral_acceleration),
        min(turning_in, actuators.lateral_jerk),
    )
    agility = Agility(sideways, turning, turning_in, settling)
    for k in range(MAX_ROWS):
        store(escape, k, now)
        resting = k > branch + way.delay and now.speed <= 0.0
        if checked:
            breach = breach_at(hazards, now, k * DT)
            if breach.rule == CLEAR and resting:
                breach = breach_at(hazards, now, FOR_EVER)
            if breach.rule != CLEAR:
                return k + 1, breach
        if resting:
            escape[k, ACCELERATION] = 0.0
            return k + 1, Breach(CLEAR, -1, 0.0)
        if k < on_plan:
            now = load(plan, k + 1)
            continue
        wanted = -way.braking if k >= branch + way.delay else 0.0
        if way.braking <= GENTLE_BRAKING:
            wanted = max(wanted, -math.sqrt(2.0 * way.jerk * now.speed) - 0.2)
        wanted = clip(wanted, now.acceleration - way.jerk * DT, now.acceleration + HARD_JERK * DT)
        ahead += max(now.speed + 0.5 * now.acceleration * DT, 0.0) * DT
        while row < len(plan) - 1 and ahead >= 0.5 * DT * (plan[row, SPEED] + plan[row + 1, SPEED]):
            ahead -= 0.5 * DT * (plan[row, SPEED] + plan[row + 1, SPEED])
            row += 1
        if way.steering == ALONG_PLAN and row < len(plan) - 1:
            u = ahead / (0.5 * DT * (plan[row, SPEED] + plan[row + 1, SPEED]))
            curvature = (1.0 - u) * plan[row, CURVATURE] + u * plan[row + 1, CURVATURE]
        else:
            target = along(hazards.corridor.centre[lane], now.s + 0.5 * now.speed) + offset
            right, left = _room_for_nose(hazards, now, target)
            curvature = steer(line, body, agility, foreseen(actuators, line, now), target, right, left)
        given, commands = respond(actuators, body, jerk, now, commands, Commands(wanted, curvature))
        now = advance(line, now, given.drive, given.steering)
    return MAX_ROWS, Breach(AHEAD, -1, FOR_EVER)  # it has not stopped: the braking is too gentle


@inline
def _try_way(
    hazards: Hazards, plan: Floats, branch: int, steering: int, delay: int, agility: Agility, escape: Floats
) -> tuple[int, Breach]:
    """Bisect for braking that is hard enough for what is ahead and gentle enough for what is behind."""
    low, high = braking_range(hazards.actuators, plan[branch, SPEED])
    rows, first = trace(hazards, plan, branch, way_of(steering, delay, low, agility), escape, True)
    if first.rule not in (AHEAD, ROAD):
        return rows, first
    found, breach, braking = math.inf, first, high
    for attempt in range(6):
        rows, breach = trace(hazards, plan, branch, way_of(steering, delay, braking, agility), escape, True)
        if breach.rule == CLEAR:
            found = braking
        if breach.rule in (AHEAD, ROAD):
            low = braking
        else:
            high = braking
        if high - low < 0.1 or (attempt >= 2 and found < math.inf):
            break
        braking = 0.5 * (low + high)
    if found < math.inf and breach.rule != CLEAR:
        return trace(hazards, plan, branch, way_of(steering, delay, found, agility), escape, True)
    return rows, breach


@kernel
def search(
    hazards: Hazards, plan: Floats, branch: int, agility: Agility, swerving: bool, escape: Floats
) -> tuple[int, Breach]:
    """Write the first escape that breaks no rule and return its rows; or 0, and why the plainest fails."""
    plainest = Breach(CLEAR, -1, 0.0)
    for steering, delay in WAYS:
        if steering >= LEFT_LANE and not swerving:
            break
        rows, breach = _try_way(hazards, plan, branch, steering, delay, agility, escape)
        if breach.rule == CLEAR:
            return rows, breach
        if plainest.rule == CLEAR:
            plainest = breach
        if breach.time <= branch * DT:
            break  # no escape has begun by then
    return 0, plainest


@kernel
def recheck(hazards: Hazards, escape: Floats) -> Breach:
    """Check an escape that was verified in an earlier scene."""
    begin(hazards)
    for k in range(len(escape)):
        breach = breach_at(hazards, load(escape, k), k * DT)
        if breach.rule != CLEAR:
            return breach
    return breach_at(hazards, load(escape, len(escape) - 1), FOR_EVER)
