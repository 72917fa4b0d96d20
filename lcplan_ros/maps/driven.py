"""A road made of the path that was driven, for recordings that come with no map."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.lane import Lane, check_length
from lcplan_ros.maps.links import carry_on
from lcplan_ros.maps.polyline import distances
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState

_STEP = 1.0  # m between the poses that are kept
_JUMP = 3.0  # m aside or back, from which the path starts anew
_GAP = 50.0  # m ahead, likewise
_PART = 50  # points in one lane, so that a second lap is told from the first


def road_along(poses: Iterable[EgoState], width: float) -> Road:
    """Return one lane along each unbroken forward stretch, carried straight on at both ends."""
    lanes: list[Lane] = []
    length = 0.0
    for points in _stretches(poses):
        length += distances(points)[-1]
        check_length(length)
        whole = Lane.through(points, width)
        cuts = [*range(0, max(len(whole.centre) - _PART, 1), _PART), len(whole.centre) - 1]
        parts = [whole.part(*span) for span in pairwise(cuts)]
        for part, following in pairwise(parts):
            part.lead_to(following)
        lanes += parts
    if not lanes:
        raise InputError("no odometry message holds a usable pose")
    return Road(carry_on(lanes))


def _stretches(poses: Iterable[EgoState]) -> Iterator[Floats]:
    """A scrap of less than a metre, such as reversing leaves, counts only if there is nothing else."""
    kept, last, found = array("d"), None, False
    for pose in poses:
        if not abs(pose.x) + abs(pose.y) + abs(pose.yaw) < 1e8:
            continue
        if last is not None:
            moved = complex(pose.x - last.x, pose.y - last.y) * complex(
                math.cos(last.yaw), -math.sin(last.yaw)
            )
            if not -_JUMP < moved.real < _GAP or abs(moved.imag) > _JUMP + 0.5 * abs(moved.real):
                if len(kept) > 2:
                    found = True
                    yield np.array(kept).reshape(-1, 2)
                kept = array("d")
            elif moved.real < _STEP:
                continue
        kept.extend((pose.x, pose.y))
        last = pose
    if last is not None and len(kept) == 2 and not found:
        kept.extend((last.x + math.cos(last.yaw), last.y + math.sin(last.yaw)))
    if len(kept) > 2:
        yield np.array(kept).reshape(-1, 2)
