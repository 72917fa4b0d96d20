"""Those who queue behind a driver who follows the ego. They cannot get to the ego except through that one."""

from __future__ import annotations

import math

from lcplan_ros.kernels.jit import inline
from lcplan_ros.safety import assumptions as assumed
from lcplan_ros.safety.assumptions import FRESH, ONCOMING, SQUARELY
from lcplan_ros.world.arrays import Record, Records
from lcplan_ros.world.geometry import Footprint, bounds
from lcplan_ros.world.rules import Rules
from lcplan_ros.world.scene import NO_TRACK


@inline
def _keeps_its_lane(track: Record) -> bool:
    vehicle = not (assumed.is_vulnerable(track) or assumed.is_clutter(track) or track.standing == math.inf)
    return vehicle and track.bound_for == track.d and track.speed > ONCOMING


@inline
def shield_of(rules: Rules, tracks: Records, ego: Footprint, half_width: float) -> int:
    """Return the nearest vehicle that is behind the ego and keeps its distance, or NO_TRACK."""
    nearest, rear = NO_TRACK, bounds(ego).rear
    for i in range(len(tracks)):
        track = tracks[i]
        behind = track.s + track.half_length < rear and (nearest == NO_TRACK or track.s > tracks[nearest].s)
        sure = behind and track.age < FRESH and _keeps_its_lane(track)
        if sure and assumed.keeps_its_distance(rules, track, ego, half_width):
            nearest = i
    return nearest


@inline
def is_shielded(rules: Rules, tracks: Records, shield: int, track: Record) -> bool:
    """Say whether a vehicle is squarely behind the shield, and could stop before it gets there."""
    if shield == NO_TRACK or not _keeps_its_lane(track):
        return False
    ahead, (noise, doubt) = tracks[shield], assumed.doubts(track)
    shared = 0.5 * (ahead.width + track.width) - abs(ahead.d - track.d) - noise
    run = assumed.as_follower(rules, max(track.speed + doubt, 0.0), assumed.emergency_braking(rules, track))
    rests = track.s + track.half_length + noise + assumed.stopping_distance(run)
    return min(shared, ahead.width, track.width) > SQUARELY and rests < ahead.s
