"""How other drivers choose their acceleration and their lane.

IDM is that of Treiber, Hennecke and Helbing (2000), MOBIL that of Kesting, Treiber and Helbing
(2007), and `liu` is equation 5 of Liu et al. (2023). `gipps` holds its speed to the last moment at
which it can still stop behind its leader. `fvd` is the full velocity difference model of Jiang, Wu and
Zhu (2001), and `helly` the linear law of Helly (1959). `steady` heeds nobody, and goes in any direction.
"""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import inline
from lcplan_ros.world.arrays import Floats, Record, Records

MODELS = ("idm", "mobil", "liu", "gipps", "fvd", "helly", "steady", "parked", "ego")
IDM, MOBIL, LIU, GIPPS, FVD, HELLY, STEADY, PARKED, EGO = range(len(MODELS))
NOBODY = -1
LIU_REACH = 1.5  # m from its side within which a centre makes Liu's driver brake
MATCHING, RELAXING = 0.5, 0.41  # 1/s at which a driver takes on its leader's speed, and that of its gap
SPACING_GAIN = 0.125  # m/s² for each metre by which Helly's driver is off its gap
LOOKING = 100.0  # m beyond which a leader's speed means nothing to either

# The fields of scenario.Car that are copied as they are.
TRAITS = (
    *("s", "offset", "speed", "length", "width", "desired_speed", "headway", "jam_gap"),
    *("max_acceleration", "braking", "max_braking", "notice", "reaction", "politeness"),
    *("change_gain", "safe_braking", "lateral_speed", "stop_every", "stop_for", "stop_phase"),
    *("heading", "wander", "wander_period"),  # the heading is relative to the track
)
_STATE = (
    "d",
    "drift",  # dd/dt; `speed` is along the lane
    "course",  # the heading that a steady one keeps
    "sway_phase",
    "acceleration",
    "right",  # d of the strip that it holds: its body, and the way to its lane's centre
    "left",
    "aware",  # s for which the ego has been in its way
    "next_look",  # when MOBIL next thinks about its lane
)
CAR = np.dtype(
    [(name, np.float64) for name in TRAITS + _STATE]
    + [("ghost", np.bool_)]
    + [(name, np.int64) for name in ("model", "lane", "leader")]  # the lane is the one it steers for
)


@inline
def idm(car: Record, gap: float, leader_speed: float) -> float:
    closing = car.speed * (car.speed - leader_speed) / (2.0 * math.sqrt(car.max_acceleration * car.braking))
    wanted_gap = car.jam_gap + max(car.speed * car.headway + closing, 0.0)
    free = car.max_acceleration * (1.0 - (car.speed / max(car.desired_speed, 0.01)) ** 4)
    if car.desired_speed == 0.0:
        free = -car.braking
    return max(free, -car.braking) - car.max_acceleration * (wanted_gap / max(gap, 0.05)) ** 2


@inline
def cruise(car: Record, dt: float) -> float:
    """Go straight for the desired speed."""
    return min(max((car.desired_speed - car.speed) / dt, -car.braking), car.max_acceleration)


@inline
def gipps(car: Record, gap: float, leader_speed: float, dt: float) -> float:
    lag = car.braking * car.headway
    room = lag**2 + leader_speed**2 + 2.0 * car.braking * (min(gap, 1e4) - car.jam_gap)
    safe_speed = math.sqrt(max(room, 0.0)) - lag
    return min(cruise(car, dt), (safe_speed - car.speed) / max(0.5 * car.headway, dt))


@inline
def _short_of_a_crash(car: Record, gap: float, leader_speed: float, wanted: float) -> float:
    """A linear law alone would run into a car that stops, so braking that cannot wait comes first."""
    needed = max(car.speed - leader_speed, 0.0) ** 2 / max(2.0 * gap - car.jam_gap, 0.05)
    wanted = min(wanted, car.max_acceleration)
    return min(wanted, -needed) if needed > car.braking else wanted


@inline
def fvd(car: Record, gap: float, leader_speed: float) -> float:
    fitting = min(max((gap - car.jam_gap) / car.headway, 0.0), car.desired_speed)
    matching = MATCHING * (leader_speed - car.speed) if gap < LOOKING else 0.0
    return _short_of_a_crash(car, gap, leader_speed, RELAXING * (fitting - car.speed) + matching)


@inline
def helly(car: Record, gap: float, leader_speed: float) -> float:
    wanted = MATCHING * (car.desired_speed - car.speed)
    if gap < LOOKING:
        spare = gap - car.jam_gap - car.headway * car.speed
        wanted = min(wanted, MATCHING * (leader_speed - car.speed) + SPACING_GAIN * spare)
    return _short_of_a_crash(car, gap, leader_speed, wanted)


@inline
def follow(car: Record, gap: float, leader_speed: float, dt: float) -> float:
    """Return the acceleration by the car's own law."""
    if car.model == GIPPS:
        return gipps(car, gap, leader_speed, dt)
    if car.model == FVD:
        return fvd(car, gap, leader_speed)
    return helly(car, gap, leader_speed) if car.model == HELLY else idm(car, gap, leader_speed)


@inline
def liu(cars: Records, i: int, dt: float) -> float:
    """Brake fully for any centre in a box ahead; otherwise get back up to speed."""
    car = cars[i]
    reach = car.length + 0.8 + 0.1 * car.desired_speed + car.desired_speed**2 / 10.0
    car.leader = NOBODY
    for j in range(len(cars)):
        ahead, aside = cars[j].s - car.s, abs(cars[j].d - car.d)
        if j != i and 0.0 <= ahead <= reach and aside <= LIU_REACH + 0.5 * car.width:
            car.leader = j
            return -car.max_braking
    return cruise(car, dt)


@inline
def part_within(body: Record, right: float, left: float) -> tuple[float, float]:
    """Return the least and the greatest s of the part of a rectangle that lies in a strip."""
    cos, sin = math.cos(body.heading), math.sin(body.heading)
    first, last = math.inf, -math.inf
    along, across = 0.5 * body.length, 0.5 * body.width
    for side in range(4):
        s0, d0 = body.s + along * cos - across * sin, body.d + along * sin + across * cos
        along, across = (-along, across) if side % 2 == 0 else (along, -across)
        s1, d1 = body.s + along * cos - across * sin, body.d + along * sin + across * cos
        if right <= d0 <= left:
            first, last = min(first, s0), max(last, s0)
        for edge in (right, left):
            if (d0 - edge) * (d1 - edge) < 0.0:
                crossing = s0 + (s1 - s0) * (edge - d0) / (d1 - d0)
                first, last = min(first, crossing), max(last, crossing)
    return first, last


@inline
def gap_to_ego(car: Record, ego: Record) -> float:
    """Return the gap to an ego that this driver sees as being in its way, or infinity."""
    bumper = car.s + 0.5 * car.length
    first, _ = part_within(ego, car.right - car.notice, car.left + car.notice)
    if first > bumper or (first < math.inf and ego.s > bumper):
        return first - bumper
    # An ego alongside is given no way, but nobody drives into a nose that is in their path.
    first, last = part_within(ego, car.right, car.left)
    return first - bumper if last > bumper else math.inf


@inline
def bumper_gap(behind: Record, ahead: Record) -> float:
    return ahead.s - behind.s - 0.5 * (ahead.length + behind.length)


@inline
def find_leader(cars: Records, i: int, dt: float) -> tuple[float, float]:
    """Return the gap to what a driver follows, and its speed."""
    car = cars[i]
    least, speed, car.leader = math.inf, 0.0, NOBODY
    for j in range(len(cars)):
        other = cars[j]
        if other.model == EGO:
            gap = gap_to_ego(car, other) if other.s > car.s - other.length else math.inf
            car.aware = car.aware + dt if gap < math.inf else 0.0
            if car.aware <= car.reaction:
                continue
        elif other.ghost:
            continue
        elif other.s > car.s and other.right < car.left + 0.2 and other.left > car.right - 0.2:
            gap = bumper_gap(car, other)
        else:
            continue
        if gap < least:
            least, speed, car.leader = gap, other.speed, j
    return least, speed


@inline
def neighbours(cars: Records, i: int, centre: float) -> tuple[int, int]:
    """Return the cars next ahead of and behind car i among those that hold part of a lane."""
    ahead = behind = NOBODY
    for j in range(len(cars)):
        other = cars[j]
        if j == i or other.right > centre + 1.75 or other.left < centre - 1.75:
            continue
        if other.s > cars[i].s:
            ahead = j if ahead == NOBODY or other.s < cars[ahead].s else ahead
        elif behind == NOBODY or other.s > cars[behind].s:
            behind = j
    return ahead, behind


@inline
def following(cars: Records, i: int, leader: int) -> float:
    """Return IDM's acceleration for car i behind a leader; either may be NOBODY."""
    if i == NOBODY:
        return 0.0
    if leader == NOBODY:
        return idm(cars[i], math.inf, 0.0)
    return idm(cars[i], bumper_gap(cars[i], cars[leader]), cars[leader].speed)


@inline
def lane_worth(cars: Records, i: int, centre: float, end: float) -> tuple[float, float]:
    """Return MOBIL's worth of being in a lane, and the hardest braking that it takes of anyone."""
    car = cars[i]
    ahead, behind = neighbours(cars, i, centre)
    own = min(following(cars, i, ahead), idm(car, end - car.s - car.length, 0.0))
    theirs = following(cars, behind, i)
    return own + car.politeness * (theirs - following(cars, behind, ahead)), -min(own, theirs)


@inline
def mobil(cars: Records, i: int, centres: Floats, ends: Floats) -> int:
    """Return the lane to steer for, given each lane's centre and end at the car's station."""
    car = cars[i]
    off = car.d - car.offset - centres[car.lane]
    if abs(off) > 0.5:  # under way: turn back only before the line, and only if it has become unsafe
        origin = car.lane + (1 if off > 0.0 else -1)
        before_line = 0 <= origin < len(centres) and abs(car.d - centres[origin]) < 0.6 * abs(off)
        _, braking = lane_worth(cars, i, centres[car.lane], ends[car.lane])
        return origin if before_line and braking > 2.0 * car.safe_braking else car.lane
    best = car.lane
    best_worth = lane_worth(cars, i, centres[best], ends[best])[0] + car.change_gain
    for lane in (car.lane + 1, car.lane - 1):
        if 0 <= lane < len(centres) and ends[lane] > min(car.s + 100.0, ends[car.lane]):
            worth, braking = lane_worth(cars, i, centres[lane], ends[lane])
            if worth > best_worth and braking <= car.safe_braking:
                best, best_worth = lane, worth
    return best
