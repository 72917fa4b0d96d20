"""What track tables have in common: rows of `id`, `time`, `x` and `y` beside a road that runs along x."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lcplan_ros.intake.detections import MAX_SPEED
from lcplan_ros.maps.graph import Road
from lcplan_ros.support.errors import Warn
from lcplan_ros.training.sources.recording import Recording, Sighting

LONGEST_GAP = 1.0  # s without a row, after which an id is taken to be another vehicle's
LEAP = 5.0  # m further than any vehicle can go, likewise
MOVED = 3.0  # m from which a vehicle shows its direction of travel


def separated(rows: pd.DataFrame, warn: Warn) -> pd.DataFrame:
    """Return one row for each vehicle and time, in that order. An id that is used again is replaced."""
    rows = rows.iloc[np.lexsort((rows["time"], rows["id"]))]
    again = (rows["id"].diff() == 0) & (rows["time"].diff() == 0)
    clashing = again & ((rows["x"].diff() != 0) | (rows["y"].diff() != 0))
    if (repeated := again & ~clashing).any():
        line = rows.index[repeated].min()
        warn(f"line {line} repeats another; such rows count once, {repeated.sum():,} in all")
    if clashing.any():
        first, torn = int(clashing.argmax()), rows["id"][clashing].unique()
        warn(
            f"lines {rows.index[first - 1]} and {rows.index[first]} put vehicle {torn[0]:.0f} in two places "
            f"at once; such vehicles are left out, {len(torn):,} in all"
        )
        again |= rows["id"].isin(torn)
    rows = rows[~again]
    step = rows[["id", "time", "x", "y"]].diff()
    leaps = np.hypot(step["x"], step["y"]) > LEAP + MAX_SPEED * step["time"]
    reused = (step["id"] == 0) & (leaps | (step["time"].round(6) > LONGEST_GAP))
    replaced = reused.groupby(rows["id"]).cummax()
    return rows.assign(id=rows["id"].mask(replaced, rows["id"].max() + reused.cumsum()))


def travel(rows: pd.DataFrame) -> pd.DataFrame:
    """Return how far each of the separated vehicles goes in x and y."""
    vehicles = rows.groupby("id")[["x", "y"]]
    return vehicles.last() - vehicles.first()


def carriageways(rows: pd.DataFrame, warn: Warn) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield the vehicles that go toward +x (1) and -x (-1). One that stands goes with its lane."""
    moved, y = travel(rows)["x"], rows.groupby("id")["y"].median()
    moving = y[moved.abs() > MOVED].sort_values()
    if moving.empty:
        warn(f"no vehicle moves along the road; {len(rows):,} rows are left out")
        return
    standing = y[moved.abs() <= MOVED]
    moved[standing.index] = np.interp(standing, moving, np.sign(moved[moving.index]))
    forward = rows["id"].map(moved >= 0.0)
    for sense, chosen in ((1, forward), (-1, ~forward)):
        ids = rows["id"][chosen].unique()
        if len(ids) > 1:
            yield sense, rows[chosen]
        elif len(ids):
            warn(f"the vehicle of line {chosen.idxmax()} is the only one in its direction, and is left out")


def recording(name: str, road: Road, rows: pd.DataFrame) -> Recording:
    """`rows` has a column for each of Sighting, in lower case."""
    order = np.lexsort((rows["id"], rows["time"]))
    table = np.empty((len(rows), len(Sighting)))
    for column in Sighting:
        table[:, column] = rows[column.name.lower()].to_numpy(float)[order]
    return Recording(name, road, table)
