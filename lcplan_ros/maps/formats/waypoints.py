"""Waypoints in a text table, such as a CSV file: one lane."""

from __future__ import annotations

import math
import warnings
from pathlib import Path

import numpy as np

from lcplan_ros.maps import centerlines
from lcplan_ros.maps.lane import SPEED_UNITS, Lane
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support import tables
from lcplan_ros.support.errors import InputError, InputWarning
from lcplan_ros.support.tables import Column
from lcplan_ros.world.arrays import Floats

SLOWEST = 1.0  # m/s: a recorded drive starts from rest, and a limit of nothing would hold the car there
# In a header, punctuation does not count.
_UNITS = {"": 1.0, **{unit: factor for unit, factor in SPEED_UNITS.items() if unit != "kmh"}}


def _place(axis: str, *more: str) -> Column:
    names = (axis, f"pos {axis}", f"position {axis}", f"pose position {axis}", f"{axis} pos", *more)
    return Column(axis, also=tuple(name + unit for name in names for unit in ("", " m")))


def _speed(unit: str) -> Column:
    names = tuple(f"{name} {unit}" for name in ("speed", "velocity", "v", "vx", "speed limit"))
    return Column(f"speed {unit}".strip(), 0.0, 500.0, optional=True, sparse=True, also=names)


_SPEEDS = {_speed(unit): factor for unit, factor in _UNITS.items()}
_UNNAMED = Column("unnamed", optional=True, sparse=True)
_CHANGE_FLAG = Column("change_flag", optional=True, sparse=True)  # Autoware.AI's files, which are in km/h
_COLUMNS = (
    _place("x", "easting", "east"),
    _place("y", "northing", "north"),
    _UNNAMED,
    _CHANGE_FLAG,
    *_SPEEDS,
)
_DEGREES = Column("lat", also=("latitude",)), Column("lon", also=("lng", "long", "longitude"))


def read(path: Path, omissions: Omissions) -> list[Lane]:
    table = tables.find(
        path, _COLUMNS, unnamed=(("x", "y"), ("x", "y", "unnamed"), ("x", "y", "unnamed", ""))
    )
    if table is None:
        if tables.find(path, _DEGREES):
            raise InputError(f"has latitude and longitude. {centerlines.NOT_DEGREES}")
        raise InputError("needs columns named x and y, or rows of two to four numbers that begin with those")
    rows = tables.read(table, lambda text: warnings.warn(text, InputWarning, stacklevel=2))
    points = centerlines.as_line(rows[["x", "y"]].to_numpy(), "the lane")
    if _UNNAMED in table.places:
        omissions.add("columns with no name (a speed is read under the header `speed`)", "all after x and y")
    limit = np.full(len(points), math.inf)
    for column, factor in _SPEEDS.items():
        if column in table.places:
            factor = _UNITS["km/h"] if _CHANGE_FLAG in table.places and column.name == "speed" else factor
            limit = _limits(factor * rows[column.name].to_numpy())
    return centerlines.link([points], centerlines.USUAL_WIDTH, limit)


def _limits(speeds: Floats) -> Floats:
    """A row with no speed, or with zero, has that of the rows around it."""
    given = np.flatnonzero(speeds > 0.0)
    if not len(given):
        return np.full(len(speeds), math.inf)
    return np.maximum(np.interp(np.arange(len(speeds)), given, speeds[given]), SLOWEST)
