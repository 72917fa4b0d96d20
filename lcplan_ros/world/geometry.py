"""Distances between the ego's rectangle and other bodies, in the lane frame."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import curvature_at
from lcplan_ros.world.single import HALF, larger
from lcplan_ros.world.vehicle import State


class Footprint(NamedTuple):
    """A rectangle in the lane frame."""

    s: float
    d: float
    cos: float
    sin: float
    half_length: float
    half_width: float


class Box(NamedTuple):
    """A stretch of s and of d."""

    rear: float
    front: float
    right: float
    left: float


@inline
def footprint(line: Floats, body: Body, state: State) -> Footprint:
    """Return a rectangle that holds the ego. In a curve's frame a straight body is bowed."""
    lever = body.rear_axle
    bend = curvature_at(line, state.s + lever / 3.0)  # which gives the offset exactly, if it changes evenly
    stretch = 1.0 / max(1.0 - bend * state.d, 0.2)
    heading = state.heading - 0.5 * bend * stretch * lever
    cos, sin = math.cos(heading), math.sin(heading)
    s, d = state.s + lever * cos * stretch, state.d + lever * sin
    turn = -0.5 * bend * stretch * lever
    bow = 0.25 * bend * stretch * body.half_length**2
    half_length = body.half_length * stretch * (1.0 + abs(bend) * stretch * body.half_width)
    return Footprint(s, d - bow, cos - turn * sin, sin + turn * cos, half_length, body.half_width + abs(bow))


@inline
def bounds(ego: Footprint) -> Box:
    along = ego.half_length * abs(ego.cos) + ego.half_width * abs(ego.sin)
    across = ego.half_length * abs(ego.sin) + ego.half_width * abs(ego.cos)
    return Box(ego.s - along, ego.s + along, ego.d - across, ego.d + across)


@inline
def box_about(s: float, d: float, half_length: float, half_width: float) -> Box:
    return Box(s - half_length, s + half_length, d - half_width, d + half_width)


@inline
def side_gap(a: Box, b: Box) -> float:
    """Return the lateral distance between two boxes' paths; negative where they share one."""
    return max(a.right - b.left, b.right - a.left)


@inline
def separation(ego: Footprint, box: Box) -> float:
    """Return the widest gap along the four separating axes.

    It is negative exactly when the two overlap, and never more than their true distance.
    """
    ds, dd = HALF * (box.rear + box.front) - ego.s, HALF * (box.right + box.left) - ego.d
    length, width = HALF * (box.front - box.rear), HALF * (box.left - box.right)
    cos, sin = abs(ego.cos), abs(ego.sin)
    along_lane = abs(ds) - length - ego.half_length * cos - ego.half_width * sin
    across_lane = abs(dd) - width - ego.half_length * sin - ego.half_width * cos
    along_ego = abs(ds * ego.cos + dd * ego.sin) - ego.half_length - length * cos - width * sin
    across_ego = abs(dd * ego.cos - ds * ego.sin) - ego.half_width - length * sin - width * cos
    return larger(larger(along_lane, across_lane), larger(along_ego, across_ego))


@inline
def between(ego: Footprint, other: Footprint) -> float:
    """Return the separation of two rectangles, by looking at one from the other."""
    ds, dd, cos, sin = ego.s - other.s, ego.d - other.d, other.cos, other.sin
    turned = ego.cos * cos + ego.sin * sin, ego.sin * cos - ego.cos * sin
    seen = Footprint(ds * cos + dd * sin, dd * cos - ds * sin, *turned, ego.half_length, ego.half_width)
    return separation(seen, box_about(0.0, 0.0, other.half_length, other.half_width))
