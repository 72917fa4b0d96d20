"""A table in the layout of highD, with its two meta files, as a recording for each carriageway."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcplan_ros.intake.detections import MAX_SIZE, MAX_SPEED
from lcplan_ros.maps.graph import OFF_EDGE, Road
from lcplan_ros.support import tables
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming
from lcplan_ros.support.tables import Column, Table
from lcplan_ros.training.sources import straight_road, tracks
from lcplan_ros.training.sources.recording import Recording
from lcplan_ros.training.sources.remarks import about
from lcplan_ros.world.inputs import ObstacleClass

FRAME_RATE = 25.0  # Hz, where no file says so
CRAWL = 2.0  # m/s below which the velocity says less and less about the heading
LANE_WIDTHS = (1.0, 20.0)  # m

COLUMNS = (
    Column("frame", 0, whole=True),
    Column("id", 0, 1e15, whole=True),
    Column("x", -3e5, 3e5),
    Column("y", -3e5, 3e5),
    Column("width", 0, MAX_SIZE),
    Column("height", 0, MAX_SIZE),
    Column("xVelocity", -MAX_SPEED, MAX_SPEED),
    Column("yVelocity", -MAX_SPEED, MAX_SPEED),
    Column("laneId", whole=True, optional=True, sparse=True),
)
_MARKINGS = {-1: "upperLaneMarkings", 1: "lowerLaneMarkings"}  # by the sense of travel
_RECORDING = (
    Column("frameRate", 1, 1000),
    Column("speedLimit", optional=True, sparse=True),
    *(Column(name, text=True, sparse=True) for name in _MARKINGS.values()),
)
_VEHICLES = (Column("id", 0, 1e15, whole=True), Column("class", text=True))
_KINDS = {kind.name.lower(): kind for kind in ObstacleClass} | {
    "bus": ObstacleClass.TRUCK,
    "van": ObstacleClass.CAR,
}


class _Site(NamedTuple):
    frame_rate: float
    speed_limit: float
    markings: dict[int, list[float]]  # y to the left of +x, by the sense of travel


def find(path: Path) -> Table | None:
    return tables.find(path, COLUMNS)


def meta_files(path: Path) -> list[Path]:
    """Return where the recordingMeta and the tracksMeta of a table are, or should be."""
    at = path.stem.lower().rfind("tracks")
    before, after = (path.stem[:at], path.stem[at + len("tracks") :]) if at >= 0 else (f"{path.stem}_", "")
    beside = {f.stem.lower(): f for f in sorted(path.parent.iterdir()) if f.suffix.lower() in tables.SUFFIXES}
    stems = [f"{before}{kind}Meta{after}" for kind in ("recording", "tracks")]
    return [beside.get(stem.lower(), path.with_name(f"{stem}.csv")) for stem in stems]


def read(source: Table, name: str, warn: Warn) -> list[Recording]:
    site_file, vehicles_file = meta_files(source.path)
    say = about(source.path, warn)
    site = _site(site_file, warn, say)
    rows = tables.read(source, warn)
    rows = pd.DataFrame(
        {
            "time": rows["frame"] / site.frame_rate,
            "id": rows["id"],
            "x": rows["x"] + 0.5 * rows["width"],
            "y": -(rows["y"] + 0.5 * rows["height"]),
            "vx": rows["xVelocity"],
            "vy": -rows["yVelocity"],
            "length": rows["width"],
            "width": rows["height"],
            "lane": rows.get("laneId", np.nan),
            "kind": _kinds(vehicles_file, rows["id"], warn, say),
        }
    )
    recordings = []
    for sense, way in tracks.carriageways(tracks.separated(rows, say), say):
        with naming(source.path):
            road = _road(way, sense, site, site_file, say)
        yaw = np.arctan2(way["vy"], sense * np.maximum(way["vx"].abs(), CRAWL))
        way = way.assign(yaw=yaw, speed=way["vx"] * np.cos(yaw) + way["vy"] * np.sin(yaw))
        recordings.append(tracks.recording(f"{name} {'lower' if sense > 0 else 'upper'}", road, way))
    return recordings


def _road(rows: pd.DataFrame, sense: int, site: _Site, file: Path, warn: Warn) -> Road:
    markings, y = site.markings.get(sense), rows["y"].median()
    if not markings:
        if rows["lane"].isna().all():
            raise InputError(f"its lanes need values of laneId, or {_MARKINGS[sense]} in {file.name}")
        return straight_road.as_driven(rows, sense, warn)
    if not min(markings) - 0.5 * OFF_EDGE < y < max(markings) + 0.5 * OFF_EDGE:
        raise InputError(
            f"the vehicles that go {'right' if sense > 0 else 'left'} are about y = {-y:.1f} m, "
            f"outside the {_MARKINGS[sense]} of {file.name}"
        )
    return straight_road.between(markings, rows, sense, site.speed_limit)


def _meta(path: Path, columns: Sequence[Column], warn: Warn) -> pd.DataFrame:
    if found := tables.find(path, columns):
        return tables.read(found, warn)
    raise InputError(f"{path}: has no header with {', '.join(c.name for c in columns if not c.optional)}")


def _site(path: Path, warn: Warn, say: Warn) -> _Site:
    if not path.exists():
        say(f"{path.name} is missing; {FRAME_RATE:g} Hz is assumed, and the lanes are taken from laneId")
        return _Site(FRAME_RATE, math.inf, {})
    rows = _meta(path, _RECORDING, warn)
    if len(rows) > 1:
        raise InputError(f"{path}: line {rows.index[1]}: is a second row; one recording has one")
    row = rows.iloc[0]
    with naming(f"{path}: line {row.name}"):
        markings = {
            sense: _markings(row[name], name) for sense, name in _MARKINGS.items() if pd.notna(row[name])
        }
    for sense in _MARKINGS.keys() - markings.keys():
        warn(f"{path}: {_MARKINGS[sense]} is empty; the lanes are taken from laneId")
    limit = row.get("speedLimit", math.nan)  # -1 where there is none
    return _Site(row["frameRate"], limit if limit > 0.0 else math.inf, markings)


def _markings(cell: str, name: str) -> list[float]:
    try:
        markings = sorted(-float(part.replace(",", ".")) for part in cell.split(";") if part.strip())
    except ValueError:
        markings = []
    widths, (least, most) = np.diff(markings), LANE_WIDTHS
    if not (len(widths) and ((widths >= least) & (widths <= most)).all()):
        raise InputError(
            f"{name} must be numbers {least:g} to {most:g} m apart, as in 8.5;12.6, not {cell!r:.60}"
        )
    return markings


def _kinds(path: Path, ids: pd.Series, warn: Warn, say: Warn) -> pd.Series:
    if not path.exists():
        say(f"{path.name} is missing; the vehicles' classes are unknown")
        return pd.Series(ObstacleClass.UNKNOWN, ids.index)
    rows = _meta(path, _VEHICLES, warn)
    kinds = ids.map(
        {i: _KINDS.get(tables.key_of(name)) for i, name in zip(rows["id"], rows["class"], strict=True)}
    ).astype(float)
    if len(unknown := ids[kinds.isna()].unique()):
        warn(f"{path}: gives no known class for vehicle {unknown[0]:.0f}; there are {len(unknown):,} such")
    return kinds.fillna(ObstacleClass.UNKNOWN)
