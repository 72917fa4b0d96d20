"""The guard's rules in closed form: how much room a state lacks toward each neighbour.

The search's cost is built from its parts. It knows the escapes that brake along the lane, and takes
a follower in the ego's path to have just noticed it. The guard also tries to steer, and has the last word.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.safety.actuators import (
    HARD_JERK,
    RESERVE,
    Actuators,
    actuators_of,
    braking_range,
    onset_jerk,
    rules_of,
)
from lcplan_ros.safety.assumptions import (
    ONCOMING,
    Run,
    as_follower,
    as_leader,
    berth_of,
    doubts,
    emergency_braking,
    keeps_its_distance,
    margin_at,
    stopping_distance,
    travel,
    unaware_acceleration,
)
from lcplan_ros.world.arrays import Floats, Record, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.geometry import Box, Footprint, bounds, box_about, footprint, side_gap
from lcplan_ros.world.outputs import AS_DECLARED, Response
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.scene import Scene
from lcplan_ros.world.vehicle import State, clip

LAG_SHARE = 0.8  # of a lag that counts as dead time: the reserve of braking makes up for the rest
HOLDING_ON = (0.0, 1.0, 2.2)  # s for which an escape may keep its speed, for a follower's sake


class Ego(NamedTuple):
    shape: Footprint
    box: Box  # its bounds
    half_width: float  # of the body
    speed: float
    acceleration: float


def envelope(scene: Scene, config: Config, response: Response = AS_DECLARED) -> Floats:
    """Return the metres that the ego lacks toward each of `scene.every_track`; negative is room to spare."""
    tracks, rules = scene.every_track, rules_of(config, response)
    actuators = actuators_of(config, response, scene.state.speed)
    lacks = np.empty(len(tracks))
    _fill(scene.corridor.line, config.vehicle.body, rules, actuators, scene.state, tracks, lacks)
    return lacks


@inline
def _onset(actuators: Actuators, speed: float, acceleration: float, braking: float) -> float:
    """Return the dead time that takes as much road as the brakes do in building up."""
    step = max(acceleration + braking, 0.0)
    own, gated = step / onset_jerk(braking), step / (RESERVE * actuators.jerk)  # s that the ramp takes
    ramp, lag = (own, 0.0) if own > gated + 2.0 * LAG_SHARE * actuators.lag else (gated, actuators.lag)
    return ramp * (0.5 - min(step * ramp / max(speed, 0.1), 1.0) / 24.0) + LAG_SHARE * lag


@inline
def escape_run(actuators: Actuators, speed: float, acceleration: float, braking: float, hold: float) -> Run:
    return Run(
        speed,
        acceleration,
        actuators.latency + hold + _onset(actuators, speed, acceleration, braking),
        braking,
    )


@inline
def hardest_escape(actuators: Actuators, speed: float, acceleration: float) -> Run:
    """A slow car is at rest before its braking has built up."""
    reached = math.sqrt(min(HARD_JERK, RESERVE * actuators.jerk) * max(speed, 0.1))
    return escape_run(actuators, speed, acceleration, min(braking_range(actuators, speed)[1], reached), 0.0)


@inline
def leader_of(rules: Rules, track: Record, speed: float) -> tuple[float, Run]:
    """Return how much nearer a leader may be than it seems, by noise and by braking unseen, and its run."""
    noise, doubt = doubts(track)
    distance, now = travel(as_leader(rules, speed - doubt), track.age)
    return noise + max(speed, 0.0) * track.age - distance, as_leader(rules, now)


@inline
def follower_of(rules: Rules, track: Record, speed: float) -> tuple[float, Run]:
    """Return the same of a follower."""
    noise, doubt = doubts(track)
    unseen = unaware_acceleration(rules, track) * track.age
    run = as_follower(rules, speed + doubt + unseen, emergency_braking(rules, track))
    return noise + (doubt + 0.5 * unseen) * track.age, run


@inline
def _rests_at(run: Run) -> float:
    return run.wait + travel(run, run.wait)[1] / run.braking


@inline
def closing(back: Run, front: Run) -> tuple[float, float]:
    """Return by how much the gap between two runs shrinks at the most, and when.

    The difference of their speeds is linear between four instants, so the gap is least at a zero or at rest.
    """
    turns = (back.wait, front.wait, _rests_at(back), _rests_at(front))
    most = when = start = 0.0
    faster = back.speed - front.speed
    for _ in range(len(turns)):
        end = math.inf
        for turn in turns:
            end = min(end, turn) if turn > start else end
        if end == math.inf:
            break
        then = travel(back, end)[1] - travel(front, end)[1]
        t = start + (end - start) * faster / (faster - then) if faster > 0.0 > then else end
        shrunk = travel(back, t)[0] - travel(front, t)[0]
        if shrunk > most:
            most, when = shrunk, t
        start, faster = end, then
    return most, when


@inline
def _margin(rules: Rules, track: Record, speed: float) -> float:
    return margin_at(rules, speed) + berth_of(rules, track, speed)


@inline
def lack_ahead(rules: Rules, escape: Run, track: Record, gap: float, speed: float) -> float:
    """Return the room that an escape lacks toward a track that is `gap` ahead at this speed."""
    if speed < ONCOMING:
        nearer, run = follower_of(rules, track, -speed)
        return stopping_distance(escape) + stopping_distance(run) + _margin(rules, track, 0.0) + nearer - gap
    nearer, run = leader_of(rules, track, speed)
    shrunk, when = closing(escape, run)
    return shrunk + _margin(rules, track, travel(escape, when)[1]) + nearer - gap


@inline
def lack_behind(rules: Rules, escape: Run, track: Record, gap: float, speed: float) -> float:
    """Return the room that an escape lacks toward a follower that is `gap` behind at this speed."""
    nearer, run = follower_of(rules, track, speed)
    shrunk, when = closing(run, escape)
    return shrunk + _margin(rules, track, travel(escape, when)[1]) + nearer - gap


@inline
def room_to_stop(rules: Rules, track: Record, gap: float, speed: float) -> float:
    """Return how far the ego may go before it rests, with this leader ahead."""
    nearer, run = leader_of(rules, track, speed)
    return gap - nearer + stopping_distance(run) - _margin(rules, track, 0.0)


@inline
def _lack_of_follower(
    rules: Rules, actuators: Actuators, ego: Ego, room: float, track: Record, gap: float, speed: float
) -> float:
    """Take the best of the escapes that brake no harder than they must to rest within the room."""
    gentlest, hardest = braking_range(actuators, ego.speed)
    least = math.inf
    for hold in HOLDING_ON:
        braking = hardest
        for _ in range(2):  # the onset depends a little on the braking
            escape = escape_run(actuators, ego.speed, ego.acceleration, braking, hold)
            before, then = travel(escape, escape.wait)
            braking = then**2 / (2.0 * max(room - before, 1e-3))
            fits, braking = braking <= hardest, clip(braking, gentlest, hardest)
        if fits or hold == 0.0:
            escape = escape_run(actuators, ego.speed, ego.acceleration, braking, hold)
            least = min(least, lack_behind(rules, escape, track, gap, speed))
    return least


@inline
def with_destination(box: Box, track: Record) -> Box:
    """Widen the box of someone who moves sideways to where they are bound."""
    if track.bound_for == track.d:
        return box
    right, left = track.bound_for - track.half_width, track.bound_for + track.half_width
    return Box(box.rear, box.front, min(box.right, right), max(box.left, left))


@inline
def lack_aside(rules: Rules, ego: Ego, track: Record, box: Box) -> float:
    """Return by how much the ego's path is too near to a track's. Unless it is, nothing else is lacking."""
    return (
        _margin(rules, track, ego.speed) + doubts(track)[0] - side_gap(ego.box, with_destination(box, track))
    )


@inline
def lack_toward(
    rules: Rules, actuators: Actuators, ego: Ego, room: float, track: Record, box: Box, speed: float
) -> float:
    """Return the least that the ego would have to move, along or across, to have a way out from a track.

    `box` and `speed` may be a forecast of the track. `room` is the least `room_to_stop` of those ahead.
    """
    aside = lack_aside(rules, ego, track, box)
    if box.rear + box.front > ego.box.rear + ego.box.front:
        escape = hardest_escape(actuators, ego.speed, ego.acceleration)
        return min(aside, lack_ahead(rules, escape, track, box.rear - ego.box.front, speed))
    gap = ego.box.rear - box.front
    if gap > 0.0 and (
        keeps_its_distance(rules, track, ego.shape, ego.half_width) or track.standing == math.inf
    ):
        return -gap
    return min(aside, _lack_of_follower(rules, actuators, ego, room, track, gap, speed))


@kernel
def _fill(
    line: Floats, body: Body, rules: Rules, actuators: Actuators, now: State, tracks: Records, lacks: Floats
) -> None:
    shape = footprint(line, body, now)
    ego, room = Ego(shape, bounds(shape), body.half_width, now.speed, now.acceleration), math.inf
    for ahead in (True, False):
        for i in range(len(tracks)):
            track = tracks[i]
            box = box_about(track.s, track.d, track.half_length, track.half_width)
            if (box.rear + box.front > ego.box.rear + ego.box.front) == ahead:
                lacks[i] = lack_toward(rules, actuators, ego, room, track, box, track.speed)
                if ahead and lack_aside(rules, ego, track, box) > 0.0:
                    room = min(room, room_to_stop(rules, track, box.rear - ego.box.front, track.speed))
