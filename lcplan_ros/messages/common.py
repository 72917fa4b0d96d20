"""Stamps, headers, poses and tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lcplan_ros.support.errors import InputError

Message = Any
Fields = dict[str, Any]

_BILLION = 1_000_000_000
_LATEST = 2**31 - 1  # s: what a stamp can hold


def seconds(stamp: Message) -> float:
    return float(stamp.sec + stamp.nanosec / _BILLION)


def stamp_fields(time: float) -> Fields:
    """Return a Time or a Duration."""
    time = min(max(time, -_LATEST), _LATEST) if math.isfinite(time) else 0.0
    whole = math.floor(time)
    carry, nanosec = divmod(round((time - whole) * _BILLION), _BILLION)
    return {"sec": whole + carry, "nanosec": nanosec}


def header_fields(time: float, frame: str = "map") -> Fields:
    return {"stamp": stamp_fields(time), "frame_id": frame}


def yaw_of(quaternion: Message) -> float:
    """Return the heading of a quaternion of any length, or NaN if it has none."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    if not 0.0 < x * x + y * y + z * z + w * w < math.inf:
        return math.nan
    return math.atan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


def slope_of(quaternion: Message) -> tuple[float, float]:
    """Return the rise for each metre along x and along y, of the plane in which a pose lies."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    up = w * w - x * x - y * y + z * z
    return (-2.0 * (x * z + w * y) / up, -2.0 * (y * z - w * x) / up) if up > 0.5 else (0.0, 0.0)


def pose_fields(x: float, y: float, yaw: float, z: float = 0.0) -> Fields:
    half = 0.5 * yaw if math.isfinite(yaw) else math.nan
    return {
        "position": {"x": x, "y": y, "z": z},
        "orientation": {"x": 0.0, "y": 0.0, "z": math.sin(half), "w": math.cos(half)},
    }


def table_fields(columns: Sequence[str], values: Any, dtype: DTypeLike = np.float64) -> Fields:
    """Return a Table, or with float32 a Table32, of an array whose last axis is the columns."""
    array = np.ascontiguousarray(values, dtype)
    shape = np.array(array.shape[:-1], np.uint32)
    return {"columns": list(columns), "shape": shape, "values": array.ravel()}


def read_table(table: Message, columns: Sequence[str]) -> NDArray[Any]:
    """Return a new array of the named columns. One that the writer did not know is zero."""
    written, shape = list(table.columns), [int(size) for size in table.shape]
    values = np.array(table.values)
    if len(values) != math.prod(shape) * len(written):
        raise InputError(f"a table of shape {shape} and {len(written)} columns holds {len(values)} values")
    values = values.reshape(*shape, len(written))
    if written == list(columns):
        return values
    chosen = np.zeros((*shape, len(columns)), values.dtype)
    for i, name in enumerate(columns):
        if name in written:
            chosen[..., i] = values[..., written.index(name)]
    return chosen


def row_fields(row: Mapping[str, float]) -> Fields:
    """Return a Table of one row."""
    return table_fields(list(row), list(row.values()))


def read_row(table: Message) -> dict[str, float]:
    return dict(zip(table.columns, map(float, table.values), strict=False))
