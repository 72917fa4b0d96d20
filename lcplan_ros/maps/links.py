"""Checks the links between lanes that a map states, and completes those that it leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from lcplan_ros.maps import polyline
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.world.arrays import Floats

NARROW = 1.0  # m: a lane that ends this narrow has no way on, whatever it is linked to
_ALIGNED = 0.8  # the cosine of the angle between two lanes of which one continues the other
_ONWARD, _BACKWARD = 500.0, 150.0  # m by which lanes that are cut off go on
_LONGEST_GAP, _WIDEST_GAP = 5.0, 0.5  # m between the ends of linked lanes, along and across
_SHORTEST_LOOP = 20.0  # m
_FUSED = 200.0  # m up to which short sections are joined
_STRAIGHT = 0.99  # the cosine of the angle by which a lane's end may wind and still count as straight
_BASE = 15  # points over which the direction of a lane's end is taken


def connect(lane: Lane, after: Lane, name: str, omissions: Omissions) -> None:
    """Lead one lane to another as a map says, if a car could drive from the one into the other."""
    gap = after.centre[0] - lane.centre[-1]
    ahead, aside = polyline.cross(gap, lane.normal[-1]), gap @ lane.normal[-1]
    if abs(ahead) > _LONGEST_GAP or abs(aside) > 0.5 * (lane.width[-1] + after.width[0]) + _WIDEST_GAP:
        omissions.add("links between lanes that do not meet", name)
    elif lane.normal[-1] @ after.normal[0] <= 0.0 or (after is lane and lane.length < _SHORTEST_LOOP):
        omissions.add("links that would turn the car round", name)
    else:
        lane.lead_to(after)


def joints(lanes: Sequence[Lane]) -> Iterator[tuple[Lane, Lane]]:
    """Yield each lane with those that begin where it ends, and as it ends, but are not linked to it."""
    starts = cKDTree(np.array([lane.centre[0] for lane in lanes]).reshape(-1, 2))
    for lane in lanes:
        for after in (
            lanes[i] for i in starts.query_ball_point(lane.centre[-1], _WIDEST_GAP, return_sorted=True)
        ):
            wide = min(lane.width[-1], after.width[0]) >= NARROW
            other = after is not lane or lane.length >= _SHORTEST_LOOP
            if (
                wide
                and other
                and lane.normal[-1] @ after.normal[0] > _ALIGNED
                and after not in lane.successors
            ):
                yield lane, after


def carry_on(lanes: list[Lane]) -> list[Lane]:
    """Return the lanes, and straight ones wherever a whole carriageway begins or ends in nothing."""
    added: list[Lane] = []
    for group in [lane.with_those_left() for lane in lanes if lane.right is None]:
        if not any(lane.successors for lane in group):
            added += _extensions(group, -1, _ONWARD)
        if not any(lane.predecessors for lane in group):
            added += _extensions(group, 0, -_BACKWARD)
    return lanes + added


def _extensions(group: list[Lane], end: int, length: float) -> list[Lane]:
    tips = [_tip(lane, end) for lane in group]
    direction = np.sum([tip[-1] - tip[0] for tip in tips], axis=0)
    step = length * direction / np.hypot(*direction)
    extensions = []
    for lane in group:
        points = lane.centre[end] + np.outer([0.0, 1.0] if end else [1.0, 0.0], step)
        extension = Lane.through(points, lane.width[end], lane.exits[end], lane.speed_limit[end])
        extension.assumed = True
        first, second = (lane, extension) if end else (extension, lane)
        first.lead_to(second)
        extensions.append(extension)
    for right, left in pairwise(extensions):
        right.put_right_of(left)
    return extensions


def _tip(lane: Lane, end: int) -> Floats:
    """Return the points that give an end's direction: few in a bend, or the way on would have a kink."""
    normals = (lane.normal[::-1] if end else lane.normal)[:_BASE]
    count = max(int(np.logical_and.accumulate(normals @ normals[0] > _STRAIGHT).sum()), 2)
    return lane.centre[-count:] if end else lane.centre[:count]


def join_parallel(lanes: list[Lane]) -> None:
    """Keep neighbours together through junctions, where maps give each of them a road of its own."""
    pending = [lane for lane in lanes if lane.left is not None]
    while pending:
        lane = pending.pop()
        for right in lane.successors:
            for left in lane.left.successors if lane.left else ():
                if right.left is None and left.right is None and _side_by_side(right, left):
                    right.put_right_of(left)
                    pending += [right] if right.left is left else []


def _side_by_side(right: Lane, left: Lane) -> bool:
    share = np.linspace(0.0, 1.0, 7)
    a = polyline.interpolate(share * right.length, right.distance, right.left_border)
    b = polyline.interpolate(share * left.length, left.distance, left.right_border)
    return bool(np.hypot(*(a - b).T).max() < 1.0)


def fuse(lanes: list[Lane]) -> list[Lane]:
    """Join sections that only continue each other. Editors cut roads into many, some a step long."""
    gone: set[Lane] = set()
    fused = []
    for first in [lane for lane in lanes if lane.right is None]:
        if first not in gone:
            group = first.with_those_left()
            while following := _continuation(group):
                group = [_joined(a, b, gone) for a, b in zip(group, following, strict=True)]
                for right, left in pairwise(group):
                    right.put_right_of(left)
            fused += group
    return [lane for lane in fused if lane not in gone]


def _continuation(group: list[Lane]) -> list[Lane]:
    if len(group[0].successors) != 1 or group[0].successors[0].right is not None:
        return []
    following = group[0].successors[0].with_those_left()
    plain = len(following) == len(group) and all(
        a.successors == [b] and b.predecessors == [a] and not (a.tapers or b.tapers or a in b.successors)
        for a, b in zip(group, following, strict=True)
    )
    return following if plain and group[0].length + following[0].length < _FUSED else []


def _joined(first: Lane, second: Lane, gone: set[Lane]) -> Lane:
    def both(name: str) -> Floats:
        return np.concatenate([getattr(first, name), getattr(second, name)])

    lane = Lane.through(both("centre"), both("width"), both("exits"), both("speed_limit"))
    lane.stops = first.stops + [lane.length - second.length + stop for stop in second.stops]
    lane.lights = first.lights + [a._replace(at=lane.length - second.length + a.at) for a in second.lights]
    for before in first.predecessors:
        before.successors.remove(first)
        before.lead_to(lane)
    for after in second.successors:
        after.predecessors.remove(second)
        lane.lead_to(after)
    gone.update((first, second))
    return lane
