"""Puts the tracks into the lane frame, and keeps all that are on the road, beside it or bound for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.intake.sideways import read_course
from lcplan_ros.intake.tracker import TRAIL, velocity
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.assumptions import CROSSING_TIME
from lcplan_ros.world.arrays import Floats, Floats32, Ints, Record, Records
from lcplan_ros.world.corridor import (
    SPACING,
    Corridor,
    curvature_at,
    project,
    project_near,
    road_edges,
    station,
)
from lcplan_ros.world.scene import DRIFT, PAST, SPEED, TICK, TRACK, D, S

SIGHT = 400.0  # m: further than any corridor reaches


class Watch(NamedTuple):
    time: float  # of the scene
    latest: float  # of the last message
    memory: float  # s
    sideways_threshold: float  # m/s
    roadside: float  # m beside the road, or the ego, in which things count


def on_the_road(corridor: Corridor, filters: Records, ego: Records, watch: Watch) -> tuple[Ints, Records]:
    """Return the indexes of the filters that can matter, and their tracks."""
    found, tracks = np.empty(len(filters), np.int64), np.empty(len(filters), TRACK)
    count = _locate_all(corridor, filters, ego, watch, found, tracks)
    return found[:count], tracks[:count]


def histories(
    corridor: Corridor,
    t: float,
    ego_filter: Records,
    filters: Records,
    chosen: Ints,
    ego: Records,
    tracks: Records,
) -> Floats32:
    """Return Scene.history for the ego and the chosen filters, whose tracks are given."""
    history = np.full((1 + len(chosen), PAST, 4), np.nan, np.float32)
    _recall_all(corridor.line, t, ego_filter, filters, chosen, ego, tracks, history)
    return history


@inline
def _rates(line: Floats, s: float, d: float, heading: float, vx: float, vy: float) -> tuple[float, float]:
    cos, sin = math.cos(heading), math.sin(heading)
    return (vx * cos + vy * sin) / max(1.0 - curvature_at(line, s) * d, 0.3), vy * cos - vx * sin


@kernel
def locate(line: Floats, seen: Record, t: float, track: Record) -> None:
    """Fill a track from a filter, carried forward to time t."""
    s, d, heading = project(line, seen.x, seen.y)
    vx, vy = velocity(seen)
    track.speed, track.drift = _rates(line, s, d, heading, vx, vy)
    age = t - seen.time
    track.s, track.d, track.age = s + track.speed * age, d + track.drift * age, max(age, 0.0)
    cos, sin = math.cos(seen.yaw - heading), abs(math.sin(seen.yaw - heading))
    bend = curvature_at(line, s)
    stretch = 1.0 / max(1.0 - bend * d - 0.5 * abs(bend) * seen.width, 0.3)
    track.half_length = 0.5 * (seen.length * abs(cos) + seen.width * sin) * stretch
    bow = 0.25 * bend * track.half_length**2 / stretch  # half of how far its ends stand out of the bend
    track.half_width = 0.5 * (seen.length * sin + seen.width * abs(cos)) + abs(bow)
    track.d = track.bound_for = track.d - bow
    track.acceleration = seen.acceleration * cos
    track.position_noise, track.speed_noise = seen.position_noise, seen.speed_noise
    track.standing = seen.time - seen.last_moved
    track.yielding, track.behind_ego = 0.5, 0.0
    track.x, track.y, track.yaw = seen.x + vx * age, seen.y + vy * age, seen.yaw
    track.length, track.width = seen.length, seen.width
    track.serial = seen.serial
    track.willing = track.notice = track.notice_spread = track.room = 0.0
    track.kind, track.crossing, track.fleeting, track.rival = seen.kind, 0.0, 0.0, 0.0


@kernel
def _locate_all(
    corridor: Corridor, filters: Records, egos: Records, watch: Watch, found: Ints, tracks: Records
) -> int:
    ego, count = egos[0], 0
    for j in range(len(filters)):
        seen, track = filters[j], tracks[count]
        if math.hypot(seen.x - ego.x, seen.y - ego.y) > SIGHT + 0.5 * max(seen.length, seen.width):
            continue
        locate(corridor.line, seen, watch.time, track)
        i = station(len(corridor.line), track.s)
        read_course(corridor, i, seen, track, ego, watch.sideways_threshold)
        if seen.hits == 1 and seen.time < watch.latest:
            track.fleeting = seen.time + watch.memory - watch.latest + 1e-3
        right, left = road_edges(corridor, i)
        right, left = min(right, ego.d - ego.half_width), max(left, ego.d + ego.half_width)
        later = track.d + track.crossing * track.drift * CROSSING_TIME
        lowest = min(track.d, track.bound_for, later) - track.half_width
        highest = max(track.d, track.bound_for, later) + track.half_width
        beyond_end = track.s - track.half_length > len(corridor.line) * SPACING + 20.0
        if lowest <= left + watch.roadside and highest >= right - watch.roadside and not beyond_end:
            found[count] = j
            count += 1
    return count


@inline
def _recall(line: Floats, t: float, seen: Record, track: Record, history: Floats32) -> None:
    """Sample a trail at each tick into the past. A gap of over two ticks stays NaN."""
    history[-1, S], history[-1, D] = track.s, track.d
    history[-1, SPEED], history[-1, DRIFT] = track.speed, track.drift
    newest, oldest = seen.trail_count - 1, max(seen.trail_count - TRAIL, 0)
    j, s = newest, track.s
    for k in range(PAST - 2, -1, -1):
        when = t - (PAST - 1 - k) * TICK
        while j > oldest and seen.trail[j % TRAIL, 0] > when:
            j -= 1
        before, after = seen.trail[j % TRAIL], seen.trail[min(j + 1, newest) % TRAIL]
        if not -1e-6 <= when - before[0] <= 2.0 * TICK:
            continue
        u = (when - before[0]) / (after[0] - before[0]) if j < newest else 0.0
        coast = 0.0 if j < newest else when - before[0]
        vx, vy = before[3] + u * (after[3] - before[3]), before[4] + u * (after[4] - before[4])
        x = before[1] + u * (after[1] - before[1]) + coast * vx
        y = before[2] + u * (after[2] - before[2]) + coast * vy
        s, d, heading = project_near(line, x, y, s - track.speed * TICK)
        history[k, S], history[k, D] = s, d
        history[k, SPEED], history[k, DRIFT] = _rates(line, s, d, heading, vx, vy)


@kernel
def _recall_all(
    line: Floats,
    t: float,
    ego_filter: Records,
    filters: Records,
    chosen: Ints,
    ego: Records,
    tracks: Records,
    history: Floats32,
) -> None:
    for i in range(len(history)):
        _recall(
            line,
            t,
            filters[chosen[i - 1]] if i else ego_filter[0],
            tracks[i - 1] if i else ego[0],
            history[i],
        )
