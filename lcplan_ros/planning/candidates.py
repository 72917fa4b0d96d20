"""The manoeuvres to choose from (Sheng, section IV-A): three lateral options by three longitudinal.

In the ego's own lane the longitudinal options are to speed up, hold and slow. In the next lane they
are particular gaps: ahead, beside and behind.
"""

from __future__ import annotations

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.world.arrays import Records
from lcplan_ros.world.corridor import SPACING
from lcplan_ros.world.lanes import ARRIVED, can_aim_at, index_of
from lcplan_ros.world.scene import ENTER, MANOEUVRE, NO_LANE, NO_TRACK, PROBE, Scene

SLOWER = 0.6  # of the present speed

Row = tuple[float, float, float, float, float]


def manoeuvres_for(scene: Scene, config: Config) -> Records:
    """Return the candidates. The first keeps the lane at the desired speed, the last slows in it."""
    corridor, state, desired = scene.corridor, scene.state, config.desired_speed
    off_centre = state.d - corridor.centre[scene.lane, index_of(corridor, state.s)]
    nose = state.s + config.vehicle.body.rear_axle + config.vehicle.length / 2
    own = _gaps(scene, scene.lane, nose, range(1))[0]
    finishing = abs(off_centre) > ARRIVED and scene.target_lane == scene.lane
    rows: list[Row] = [(scene.lane, *own, _top_speed(scene, *own, config) if finishing else desired, ENTER)]
    if state.speed < desired - 1.0:
        rows.append((scene.lane, *own, state.speed, ENTER))
    for side in (1, -1):
        lane = scene.lane + side
        wanted = scene.target_lane != NO_LANE and (scene.target_lane - scene.lane) * side > 0
        if wanted or (
            scene.target_lane == NO_LANE
            and can_aim_at(corridor, state.s, config.vehicle.width, scene.lane, side)
        ):
            steps = range(-1 if state.speed < 8.0 else -2, 4) if wanted or state.speed < 8.0 else range(-1, 2)
        elif 0 <= lane < len(corridor.centre) and side * off_centre > ARRIVED:
            steps = range(1)  # the way back
        else:
            continue
        for leader, follower in _gaps(scene, lane, nose, steps):
            rows.append((lane, leader, follower, _top_speed(scene, leader, follower, config), ENTER))
        if wanted:
            rows.append((lane, *_gaps(scene, lane, nose, range(1))[0], desired, PROBE))
    rows.append((scene.lane, *own, min(SLOWER * state.speed, desired), ENTER))
    return np.array(rows, MANOEUVRE)


def _gaps(scene: Scene, lane: int, nose: float, steps: range) -> list[tuple[int, int]]:
    """Return leader and follower of the gap beside the ego's nose (step 0) and of those around it."""
    corridor, tracks = scene.corridor, scene.tracks
    s = tracks["s"]
    stations = (s / SPACING).astype(np.intp)
    centre = corridor.centre[lane].take(stations, mode="clip")
    reach = tracks["half_width"] + 0.3 * corridor.width[lane].take(stations, mode="clip")
    inside = np.minimum(np.abs(tracks["d"] - centre), np.abs(tracks["bound_for"] - centre)) < reach
    members = np.flatnonzero(inside)
    members = members[s[members].argsort()]
    beside = int((s[members] + tracks["half_length"][members] < nose - 1.0).sum())
    bounds = [NO_TRACK, *members.tolist(), NO_TRACK]
    return [(bounds[beside + n + 1], bounds[beside + n]) for n in steps if 0 <= beside + n <= len(members)]


def _top_speed(scene: Scene, leader: int, follower: int, config: Config) -> float:
    """A change that must be made in close traffic may take a little more than the desired speed."""
    desired = config.desired_speed
    if follower == NO_TRACK or scene.target_lane == NO_LANE or desired == 0.0:
        return desired
    track = scene.tracks[follower]
    close = scene.state.s - track["s"] < 14.0 + track["speed"]
    # A follower that brakes to give way is no reason to slow down.
    flow = max(float(scene.tracks["speed"][i]) for i in (leader, follower) if i != NO_TRACK)
    return max(desired, min(flow, desired) + config.planner.overspeed) if close else desired
