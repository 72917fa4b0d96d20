"""The road, the traffic and the ego's limits of one cycle, in the form that the kernels take."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.config import Config
from lcplan_ros.kernels.jit import inline, kernel
from lcplan_ros.prediction.predictor import extrapolate
from lcplan_ros.safety.actuators import RESERVE, Actuators, actuators_of, body_of, rules_of
from lcplan_ros.world.arrays import Floats, Floats32, Records
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import CURVATURE, SPACING, Corridor
from lcplan_ros.world.geometry import Box, box_about
from lcplan_ros.world.lanes import index_of, lane_ends
from lcplan_ros.world.outputs import AS_DECLARED, Response
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.scene import FUTURE, NO_LANE, SPEED, TICK, D, S, Scene
from lcplan_ros.world.steering import Agility

BEND_HELD = 3  # stations on either hand for which a bend's speed holds, so that no look at the road skips it
EASY_BRAKING = 1.5  # m/s², for what is seen in good time
HEADWAY_FACTOR = {"conservative": 1.4, "normal": 1.0, "aggressive": 0.8}
SIDEWAYS, SETTLING = 1.4, 0.5  # m/s across the road in a change, and s: the time constant of its last metre
ROAD_GOES_ON = 200.0  # m; a corridor is cut further off than this, unless the road really ends
QUEUE_GAP = 12.0  # m; a standing car with more room ahead is waiting for nothing
LIGHT_QUEUE = 100.0  # m before a light within which a row of cars is a queue, however long it has stood


class Manners(NamedTuple):
    """How the ego drives when it has the choice."""

    acceleration: float
    jerk: float
    headway: float
    lateral_bias: float
    agility: Agility


class Surroundings(NamedTuple):
    corridor: Corridor
    tracks: Records
    blocking: NDArray[np.bool_]  # by track: it stands, and not as part of a queue
    safe_speed: Floats  # by station: limits and curves, with room to slow for those ahead
    lane_ends: Floats
    stop_at: float
    body: Body
    manners: Manners
    rules: Rules  # for a change by choice, with followers that brake no harder than courtesy allows
    actuators: Actuators = actuators_of(Config(), AS_DECLARED, 0.0)


class Other(NamedTuple):
    """A track at some moment of a forecast."""

    box: Box
    speed: float
    acceleration: float


def surroundings_of(scene: Scene, config: Config, response: Response = AS_DECLARED) -> Surroundings:
    planner = config.planner
    safe_speed = np.empty(len(scene.corridor.line))
    speed = scene.state.speed
    body, actuators = body_of(config, response, speed), actuators_of(config, response, speed)
    in_curves = min(planner.curve_acceleration, actuators.lateral_acceleration)
    _limit_speed(scene.corridor, float(in_curves), float(config.gate.top_speed), safe_speed)
    sideways = min(planner.lateral_acceleration, actuators.lateral_acceleration)
    agility = Agility(
        SIDEWAYS, float(sideways), float(min(planner.lateral_jerk, actuators.lateral_jerk)), SETTLING
    )
    manners = Manners(
        float(min(planner.max_acceleration, body.max_acceleration)),
        float(min(planner.max_jerk, RESERVE * actuators.jerk)),
        float(planner.headway * HEADWAY_FACTOR[config.style]),
        float(planner.lateral_bias),
        agility,
    )
    _limit_rise(index_of(scene.corridor, scene.state.s), manners.acceleration, safe_speed)
    ends = lane_ends(scene.corridor, scene.state.s, config.vehicle.width)
    last = (len(scene.corridor.line) - 1) * SPACING
    if last - scene.state.s > ROAD_GOES_ON:
        ends[ends >= last] += 1e3
    blocking = np.empty(len(scene.tracks), np.bool_)
    light = min((s for s, _ in scene.lit_lines if s > scene.state.s), default=math.inf)
    _find_blockages(scene.corridor, scene.tracks, light, blocking)
    rules = rules_of(config, response)
    if scene.target_lane == NO_LANE:
        rules = rules._replace(follower_braking=float(min(planner.courtesy_braking, rules.follower_braking)))
    stop_at = float(scene.stop_at)
    return Surroundings(
        scene.corridor, scene.tracks, blocking, safe_speed, ends, stop_at, body, manners, rules, actuators
    )


def traffic_of(scene: Scene, forecasts: Floats32) -> Floats32:
    """Return (forecasts, tracks, FUTURE, 6): each forecast, with constant velocity for the other tracks."""
    traffic = np.empty((len(forecasts), len(scene.tracks), FUTURE, 6), np.float32)
    extrapolate(scene.tracks, traffic[0])
    traffic[1:, forecasts.shape[1] :] = traffic[0, forecasts.shape[1] :]
    _merge(forecasts, traffic)
    return traffic


@inline
def other_at(tracks: Records, traffic: Floats32, i: int, t: float) -> Other:
    """Return track i at t seconds after the scene."""
    k = min(int(t / TICK), FUTURE - 2)
    u = t / TICK - k
    before, after = traffic[i, k], traffic[i, k + 1]
    s, d = before[S] + u * (after[S] - before[S]), before[D] + min(u, 1.0) * (after[D] - before[D])
    change = after[SPEED] - before[SPEED]
    box = box_about(s, d, tracks[i].half_length, tracks[i].half_width)
    return Other(box, before[SPEED] + min(u, 1.0) * change, change / TICK)


@kernel
def _merge(forecasts: Floats32, traffic: Floats32) -> None:
    """Copy the forecasts in. One that is not finite is left out."""
    for c in range(len(traffic) - 1, -1, -1):
        for i in range(forecasts.shape[1]):
            total = 0.0
            for k in range(FUTURE):
                for column in range(6):
                    total += forecasts[c, i, k, column]
            source = forecasts[c, i] if abs(total) < 1e9 else traffic[0, i]
            for k in range(FUTURE):
                for column in range(6):
                    traffic[c, i, k, column] = source[k, column]


@kernel
def _limit_speed(corridor: Corridor, lateral: float, top: float, safe_speed: Floats) -> None:
    later = math.inf
    for i in range(len(safe_speed) - 1, -1, -1):
        bend = 1e-5
        for j in range(max(i - BEND_HELD, 0), min(i + BEND_HELD + 1, len(safe_speed))):
            bend = max(bend, abs(corridor.line[j, CURVATURE]))
        in_curve = math.sqrt(lateral / bend)
        slowing = math.sqrt(later**2 + 2.0 * EASY_BRAKING * SPACING)
        later = safe_speed[i] = min(corridor.speed_limit[i], in_curve, slowing, top)


@kernel
def _limit_rise(first: int, acceleration: float, safe_speed: Floats) -> None:
    """Ask for no speed that cannot be reached, or it would cost less to stand in a bend than to leave it."""
    for i in range(first + 1, len(safe_speed)):
        safe_speed[i] = min(safe_speed[i], math.sqrt(safe_speed[i - 1] ** 2 + 2.0 * acceleration * SPACING))


@kernel
def _find_blockages(corridor: Corridor, tracks: Records, light: float, blocking: NDArray[np.bool_]) -> None:
    for i in range(len(tracks)):
        track = tracks[i]
        blocking[i] = track.standing > 0.0 or abs(track.speed) < 0.1
        if not blocking[i] or math.isinf(track.standing):
            continue
        front = track.s + track.half_length
        forsaken = track.standing > 5.0 and not 0.0 < light - front < LIGHT_QUEUE
        for j in range(len(tracks)):
            other = tracks[j]
            in_path = abs(other.d - track.d) < 0.7 * (other.half_width + track.half_width)
            waited_for = other.standing > 0.0 and forsaken or math.isinf(other.standing)
            if (
                in_path
                and other.s > track.s
                and other.s - other.half_length - front < QUEUE_GAP
                and not waited_for
            ):
                blocking[i] = False
        for line in corridor.stop_lines:
            if -2.0 < line - front < QUEUE_GAP:
                blocking[i] = False
