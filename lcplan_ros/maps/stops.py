"""The stop lines along a corridor, and the lights that govern them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lcplan_ros.maps import polyline, reference
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.route import Leg
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import SPACING

_SAME_STOP = 3.0  # m
_BEFORE_A_LIGHT, _AFTER_A_LIGHT = 15.0, 8.0  # m within which a painted line is the light's own


class Stop(NamedTuple):
    s: float
    lights: frozenset[tuple[str, str]] = frozenset()  # each one's id, and the turn that the way takes there


def stops_of(leg: Leg, lane: Lane, line: Floats, progress: Floats) -> list[Stop]:
    """Return those of a lane's stop lines that lie along a reference line."""
    own = [Stop(at) for at in lane.stops]
    own += [Stop(light.at, frozenset({(light.id, light.turn)})) for light in lane.lights]
    if not own:
        return []
    wanted = np.array([stop.s for stop in own])
    at = np.clip(wanted, 0.0, lane.length)
    along = leg.start + np.interp(at, lane.distance, leg.section.progress[lane])
    points = polyline.interpolate(at, lane.distance, lane.centre)
    s, _ = reference.project(line, points, SPACING * progress.searchsorted(along))
    inside = (along >= progress[0]) & (along <= progress[-1] + SPACING)
    placed = zip(own, (s + wanted - at).tolist(), inside, strict=True)
    return [stop._replace(s=s) for stop, s, kept in placed if kept]


def joined(stops: Iterable[Stop]) -> list[Stop]:
    """Return stop lines in order, with those that are one line made one, at the first of them."""
    kept: list[Stop] = []
    before = Stop(-np.inf)
    for stop in sorted(stops, key=lambda stop: stop.s):
        reach = _SAME_STOP
        if kept and bool(stop.lights) != bool(kept[-1].lights):
            reach = _BEFORE_A_LIGHT if stop.lights else _AFTER_A_LIGHT
        if stop.s - before.s > reach:
            kept.append(stop)
        else:
            kept[-1] = Stop(kept[-1].s, kept[-1].lights | stop.lights)
        before = stop
    return kept
