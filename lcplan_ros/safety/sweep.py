"""The ground that the ego covers. In a bend's frame a straight body is bowed: a long one is cut in three."""

from __future__ import annotations

import math
from typing import NamedTuple

from lcplan_ros.kernels.jit import inline
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import SPACING, TIGHT, along, curvature_at, place, project_near, station
from lcplan_ros.world.geometry import Box, Footprint, bounds, footprint, separation
from lcplan_ros.world.vehicle import State, nose_stands_out, stands_out

STRAIGHT = 0.05  # m by which the nose may stand out of a bend before one rectangle is too coarse


class Sweep(NamedTuple):
    whole: Footprint
    parts: tuple[Footprint, Footprint, Footprint]
    used: int  # of the parts that are needed
    box: Box  # around them
    bend: float  # the sharpest under it


@inline
def _third(line: Floats, body: Body, state: State, which: float) -> Footprint:
    half = body.half_length / 3.0
    part = Body(half, body.half_width, body.rear_axle + 2.0 * which * half, 0.0, 0.0, 0.0, 0.0, 0.0)
    return footprint(line, part, state)


@inline
def sweep_of(line: Floats, body: Body, state: State) -> Sweep:
    whole, reach = footprint(line, body, state), body.rear_axle + body.half_length
    bend = max(abs(curvature_at(line, state.s)), abs(curvature_at(line, state.s + 0.5 * reach)))
    if stands_out(bend, reach) < STRAIGHT:
        return Sweep(whole, (whole, whole, whole), 1, bounds(whole), bend)
    parts = _third(line, body, state, -1.0), _third(line, body, state, 0.0), _third(line, body, state, 1.0)
    a, b, c = bounds(parts[0]), bounds(parts[1]), bounds(parts[2])
    along = min(a.rear, c.rear), max(a.front, c.front)
    return Sweep(
        whole, parts, 3, Box(*along, min(a.right, b.right, c.right), max(a.left, b.left, c.left)), bend
    )


@inline
def distance_to(sweep: Sweep, box: Box) -> float:
    least = math.inf
    for k in range(sweep.used):
        least = min(least, separation(sweep.parts[k], box))
    return least


@inline
def _overhang_in_turn(line: Floats, edges: Floats, body: Body, state: State) -> float:
    """In a tight turn rectangles of the lane frame are too coarse, so the true flanks are put into it."""
    x, y, yaw = place(line, state.s, state.d)
    cos, sin, worst = math.cos(yaw + state.heading), math.sin(yaw + state.heading), -math.inf
    tail, nose = body.rear_axle - body.half_length, body.rear_axle + body.half_length
    for side in (-body.half_width, body.half_width):
        s = state.s + tail
        for ahead in (tail, 0.0, nose / 3.0, 2.0 * nose / 3.0, nose):
            s, d, _ = project_near(line, x + ahead * cos - side * sin, y + ahead * sin + side * cos, s)
            worst = max(worst, along(edges[:, 0], s) - d, d - along(edges[:, 1], s))
            worst = max(worst, s - (len(edges) - 1) * SPACING)
    return worst


@inline
def overhang(line: Floats, edges: Floats, body: Body, state: State, sweep: Sweep) -> float:
    """Return how far the worst corner is off a road, given its right and left edge at each station."""
    if sweep.bend > TIGHT:
        return _overhang_in_turn(line, edges, body, state)
    count, worst = len(edges), -math.inf
    for k in range(sweep.used):
        shape = sweep.parts[k]
        across = shape.half_width * abs(shape.cos)
        for end in (-shape.half_length, shape.half_length):
            s, d = shape.s + end * shape.cos, shape.d + end * shape.sin
            for half in (-0.5, 0.5):  # a lane may end anywhere between two stations
                edge = edges[station(count, s + half * SPACING)]
                worst = max(worst, edge[0] - d + across, d + across - edge[1], s - (count - 1) * SPACING)
    return worst


@inline
def play_within(line: Floats, edges: Floats, body: Body, s: float, distance: float) -> float:
    """Return the least room on each side of a centred sweep, wherever it fits within a distance from s."""
    least, reach = math.inf, body.rear_axle + body.half_length
    for i in range(station(len(edges), s - reach), station(len(edges), s + distance + reach) + 1):
        swept = 2.0 * body.half_width + nose_stands_out(body, abs(curvature_at(line, i * SPACING)))
        play = 0.5 * (edges[i, 1] - edges[i, 0] - swept)
        least = min(least, play) if play > 0.0 else least
    return least
