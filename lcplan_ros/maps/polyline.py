"""Polylines as (n, 2) arrays: measuring, resampling and smoothing them."""

from __future__ import annotations

import math

import numpy as np
import scipy  # it loads its parts at their first use, which only the intake comes to

from lcplan_ros.world.arrays import Floats

SHARP = 0.6  # rad: a vertex that turns more is a corner, not a sample of a curve
_CORNER_RADIUS = 8.0  # m
_LONGEST, _PROBE, _SHORTEST = 8.0, 3.0, 2.6  # samples over which `smooth` averages
_BIAS = 0.4  # m: curvature times the square of that length; the error is about a tenth of it


def distances(points: Floats) -> Floats:
    """Return the length of the line up to each point."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def normals(points: Floats) -> Floats:
    """Return the unit vector to the left at each point."""
    dx, dy = np.gradient(points, axis=0).T
    return np.column_stack([-dy, dx]) / np.maximum(np.hypot(dx, dy), 1e-12)[:, None]


def interpolate(at: Floats, known: Floats, points: Floats) -> Floats:
    return np.column_stack([np.interp(at, known, column) for column in points.T])


def wrap(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def thinned(points: Floats, least: float) -> list[int]:
    """Return the indexes of points at least `least` apart, with the first and the last."""
    rows = points.tolist()
    kept = [0]
    for i, point in enumerate(rows):
        if math.dist(point, rows[kept[-1]]) >= least:
            kept.append(i)
    if len(kept) > 1:
        kept[-1] = len(rows) - 1
    return kept


def rounded(points: Floats) -> Floats:
    """Return the curve that a coarse polyline stands for, with a point about every metre.

    Evenly spaced vertices that keep turning one way are samples of an arc, and the arc is restored.
    A sharp vertex is a corner, and is rounded off.
    """
    chords = np.diff(points, axis=0)
    lengths = np.hypot(*chords.T)
    turns = np.diff(np.unwrap(np.arctan2(chords[:, 1], chords[:, 0])))
    known = distances(points)
    at = np.linspace(0.0, known[-1], max(math.ceil(known[-1]), 1) + 1)
    segment = np.clip(np.searchsorted(known, at, side="right") - 1, 0, len(chords) - 1)
    sag = 0.5 * _arc_curvatures(lengths, turns)[segment] * (at - known[segment]) * (known[segment + 1] - at)
    right = chords[segment, ::-1] * [1.0, -1.0] / lengths[segment, None]
    curve = interpolate(at, known, points) + sag[:, None] * right
    for i in np.flatnonzero(np.abs(turns) > SHARP):
        reach = min(_CORNER_RADIUS * math.tan(abs(turns[i]) / 2), lengths[i] / 2, lengths[i + 1] / 2)
        near = slice(*np.searchsorted(at, [known[i + 1] - reach, known[i + 1] + reach]))
        t = (0.5 + 0.5 * (at[near] - known[i + 1]) / reach)[:, None]
        before, after = chords[i] / lengths[i], chords[i + 1] / lengths[i + 1]
        curve[near] = points[i + 1] + reach * (t**2 * after - (1 - t) ** 2 * before)
    return curve


def _arc_curvatures(lengths: Floats, turns: Floats) -> Floats:
    """Return, for each segment, the curvature on which the vertices at its two ends agree."""
    if len(turns) < 2:
        return np.zeros(len(lengths))
    even = np.abs(np.log(lengths[1:] / lengths[:-1])) < 1.0
    at_vertex = np.where(even & (np.abs(turns) <= SHARP), 2 * turns / (lengths[1:] + lengths[:-1]), 0.0)
    a, b = at_vertex[:-1], at_vertex[1:]
    return np.pad(np.where(a * b > 0.0, np.where(np.abs(a) < np.abs(b), a, b), 0.0), 1, mode="edge")


def smooth(values: Floats) -> Floats:
    """Smooth (n, k) samples a metre apart: much where they run straight, and little in tight bends."""
    if len(values) < 5:
        return values
    origin = values[0]
    probe = _whittaker(values - origin, np.full(len(values), _PROBE))
    bend = np.pad(np.linalg.norm(np.diff(probe, 2, axis=0), axis=1), 1, mode="edge")
    length = np.sqrt(_BIAS / np.maximum(scipy.ndimage.maximum_filter1d(bend, 15), 1e-9))
    return origin + _whittaker(values - origin, np.clip(length, _SHORTEST, _LONGEST))


def _whittaker(values: Floats, length: Floats) -> Floats:
    """Penalise third differences (Eilers 2003), which leaves an arc its radius."""
    count, stencil = len(values), (-1.0, 3.0, -3.0, 1.0)
    stiffness = (length[1:-2] * length[2:-1]) ** 3
    bands = np.zeros((4, count))
    bands[0] = 1.0
    for band in range(4):
        for i in range(4 - band):
            bands[band, i : count - 3 + i] += stencil[i] * stencil[i + band] * stiffness
    return scipy.linalg.solveh_banded(bands, values, lower=True, check_finite=False)
