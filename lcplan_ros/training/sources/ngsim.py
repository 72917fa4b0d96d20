"""A table in the layout of NGSIM as recordings: one for each location, period and direction of travel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lcplan_ros.intake.detections import MAX_SIZE, MAX_SPEED
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.support import tables
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming
from lcplan_ros.support.tables import Column, Table
from lcplan_ros.training.sources import straight_road, tracks
from lcplan_ros.training.sources.recording import Recording
from lcplan_ros.training.sources.remarks import about
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import ObstacleClass

FOOT = 0.3048  # m
FRAME_RATE = 10.0  # Hz
OTHER_PERIOD = 10.0  # s between the clock times of frame 0, from which rows are of different periods
NARROWEST_TRAFFIC = 0.9  # m; a smaller median width shows that the table is not in feet
REAR_AXLE = 0.8  # share of a vehicle's length that lies before its rear axle
SHORTEST_BODY = 2.0  # m from the front to the rear axle

COLUMNS = (
    Column("Vehicle_ID", 0, 1e15, whole=True),
    Column("Frame_ID", 0, whole=True),
    Column("Global_Time", 0, 1e15, optional=True),
    Column("Local_X", -1e6, 1e6),
    Column("Local_Y", -1e6, 1e6),
    Column("v_Length", 0, round(MAX_SIZE / FOOT)),
    Column("v_Width", 0, round(MAX_SIZE / FOOT)),
    Column("v_Class", whole=True, optional=True, sparse=True),
    Column("v_Vel", -round(MAX_SPEED / FOOT), round(MAX_SPEED / FOOT)),
    Column("Lane_ID", whole=True),
    Column("Direction", 0, 4, whole=True, optional=True, sparse=True),
    Column("Location", text=True, optional=True, sparse=True),
)
_START = (
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X", "Global_Y"),
    *("v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID"),
)
_STREET = ("O_Zone", "D_Zone", "Int_ID", "Section_ID", "Direction", "Movement")
_END = ("Preceding", "Following", "Space_Headway", "Time_Headway")
_KINDS = {1: ObstacleClass.MOTORCYCLE, 2: ObstacleClass.CAR, 3: ObstacleClass.TRUCK}
_DIRECTIONS = ("", "eastbound", "northbound", "westbound", "southbound")


def find(path: Path) -> Table | None:
    return tables.find(path, COLUMNS, unnamed=(_START + _END, _START + _STREET + _END))


def read(source: Table, name: str, warn: Warn) -> list[Recording]:
    recordings: list[Recording] = []
    for words, rows in _parts(tables.read(source, warn)):
        label = " ".join(filter(None, words))
        where = f"{source.path}, {label}" if label else str(source.path)
        with naming(where):
            recordings += _recordings(rows, f"{name} {label}".strip(), about(where, warn))
    return recordings


def _parts(rows: pd.DataFrame) -> Iterator[tuple[tuple[str, str, str], pd.DataFrame]]:
    """Yield the rows of each location, period and Direction, in SI units, with the words for these."""
    places = rows.get("Location", pd.Series("", rows.index, "category"))
    origins = (
        (rows["Global_Time"] / 1e3 - rows["Frame_ID"] / FRAME_RATE).to_numpy()
        if "Global_Time" in rows
        else np.zeros(len(rows))
    )
    directions = (
        rows["Direction"].fillna(0).to_numpy(np.int8) if "Direction" in rows else np.zeros(len(rows), np.int8)
    )
    names = [*places.cat.categories, ""]  # the code of no value is -1
    codes = places.cat.codes.to_numpy()
    for code in sorted(np.unique(codes), key=lambda code: names[code]):
        here = np.flatnonzero(codes == code)
        # Periods overlap on the clock, but each counts its frames from an origin of its own.
        distinct = np.unique(origins[here])
        starts = distinct[np.diff(distinct, prepend=-math.inf) > OTHER_PERIOD]
        periods = np.searchsorted(starts, origins[here], side="right")
        for (period, direction), chosen in pd.Series(here).groupby([periods, directions[here]]):
            words = names[code], f"period {period}" if len(starts) > 1 else "", _DIRECTIONS[direction]
            yield words, _in_metres(rows.iloc[chosen])


def _in_metres(rows: pd.DataFrame) -> pd.DataFrame:
    """x and y are those of the front: along the road, and to the left."""
    kinds = rows.get("v_Class", pd.Series(np.nan, rows.index)).map(_KINDS).fillna(ObstacleClass.UNKNOWN)
    feet = {"x": "Local_Y", "y": "Local_X", "speed": "v_Vel", "length": "v_Length", "width": "v_Width"}
    made = pd.DataFrame({ours: FOOT * rows[theirs] for ours, theirs in feet.items()})
    time = rows["Frame_ID"] / FRAME_RATE
    return made.assign(y=-made["y"], time=time, id=rows["Vehicle_ID"], lane=rows["Lane_ID"], kind=kinds)


def _recordings(rows: pd.DataFrame, name: str, warn: Warn) -> Iterator[Recording]:
    if (width := rows["width"].median()) < NARROWEST_TRAFFIC and rows["kind"].median() != _KINDS[1]:
        raise InputError(f"line {rows.index[0]} on: v_Width is about {width / FOOT:.1f}, but must be in feet")
    rows = tracks.separated(rows, warn)
    along, across = tracks.travel(rows).abs().sum()
    if across > along:
        warn(f"these vehicles cross the road; {len(rows):,} rows are left out")
        return
    ways = list(tracks.carriageways(rows, warn))
    for sense, way in ways:
        road = straight_road.as_driven(way, sense, warn)
        ending = "" if len(ways) == 1 else " forward" if sense > 0 else " backward"
        yield tracks.recording(name + ending, road, _centred(way, sense))


def _centred(rows: pd.DataFrame, sense: int) -> pd.DataFrame:
    """Give the vehicles a yaw, and move their positions from the front to the centre."""
    ids, x, y, length = (rows[name].to_numpy(float, copy=True) for name in ("id", "x", "y", "length"))
    slope = np.empty(len(rows))
    _trail(ids, x, y, np.maximum(REAR_AXLE * length, SHORTEST_BODY), slope)
    yaw = np.arctan2(slope, sense)
    return rows.assign(x=x - 0.5 * length * np.cos(yaw), y=y - 0.5 * length * np.sin(yaw), yaw=yaw)


@kernel
def _trail(ids: Floats, x: Floats, y: Floats, body: Floats, slope: Floats) -> None:
    """Find each body's slope to the road from its past alone: the rear axle rolls after the front."""
    for i in range(len(ids)):
        slope[i] = 0.0
        if i > 0 and ids[i] == ids[i - 1]:
            rolled = max(abs(x[i] - x[i - 1]) / body[i], 1e-6)
            kept = math.exp(-rolled)
            slope[i] = kept * slope[i - 1] + (1.0 - kept) / rolled * (y[i] - y[i - 1]) / body[i]
