"""CommonRoad recordings as clips, in which each recorded car takes a turn as the ego."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.maps.formats import commonroad
from lcplan_ros.maps.navigator import Navigator
from lcplan_ros.maps.road import Road
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming
from lcplan_ros.training.clips import Clip, padded_lanes
from lcplan_ros.world.arrays import Floats, Floats32
from lcplan_ros.world.corridor import SPACING, Corridor
from lcplan_ros.world.lanes import index_of
from lcplan_ros.world.scene import DRIFT, SPEED, TICK, D, S

LEAST_PAST, LEAST_FUTURE = 5, 5  # ticks for which a car must be recorded, before and after, to be the ego
HELD_OUT = 3  # one recording in this many is kept for the test
OVERLAP = 0.05  # share of a fingerprint from which two clips are cuts of one recording; chance gives 0.03
STRETCHES = np.linspace(0.75, 1.35, 13)
LONGEST = 3600.0  # s
OVERHANG = 30.0  # m beyond the ends of the lane frame in which it still holds


def read_clips(folder: Path) -> list[Clip]:
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".xml")
    if not files:
        raise InputError(f"{folder}: holds no CommonRoad .xml file")
    return [read_clip(path) for path in files]


def split(clips: Sequence[Clip]) -> tuple[list[Clip], list[Clip]]:
    """Return the clips to train on and those to test on. Clips that share vehicles stay together."""
    group = list(range(len(clips)))
    for i, j in itertools.combinations(range(len(clips)), 2):
        first, second = clips[i].fingerprint, clips[j].fingerprint
        if len(first & second) > OVERLAP * min(len(first), len(second)):
            group = [group[i] if label == group[j] else label for label in group]
    distinct = list(dict.fromkeys(group))
    held = distinct[HELD_OUT - 1 :: HELD_OUT] or distinct[1:]
    pairs = list(zip(clips, group, strict=True))
    return [clip for clip, label in pairs if label not in held], [
        clip for clip, label in pairs if label in held
    ]


def variants(clip: Clip) -> Iterator[Clip]:
    """Yield a clip stretched along the road and mirrored, so that it is not simply learnt by heart."""
    for i, stretch in enumerate(STRETCHES):
        side = np.float32((-1) ** i)
        states = clip.states * np.array([stretch, side, stretch, side], np.float32)
        yield replace(clip, states=states, lanes=side * clip.lanes, headings=side * clip.headings)


def read_clip(path: Path) -> Clip:
    scenario, _ = commonroad.read(path)
    with naming(path):
        cars = [car for car in scenario.dynamic_obstacles if hasattr(car.prediction, "trajectory")]
        if len(cars) < 2:
            raise InputError("has fewer than two recorded vehicles")
        records = [_record(car, scenario.dt) for car in cars]
        poses = _resample(records)
        corridor = _lane_frame(Road.from_commonroad(scenario.lanelet_network), poses)
        states = _in_lane_frame(corridor, poses)
        present = np.isfinite(states[..., S])
        lasting = present[: -LEAST_PAST - LEAST_FUTURE] & present[LEAST_PAST + LEAST_FUTURE :]
        moments = np.argwhere(lasting & present[LEAST_PAST:-LEAST_FUTURE]) + (LEAST_PAST, 0)
        if not len(moments):
            raise InputError(f"no vehicle is recorded for {(LEAST_PAST + LEAST_FUTURE) * TICK:g} s")
    own = states[moments[:, 0], moments[:, 1]]
    middle = index_of(corridor, float(np.nanmedian(states[..., S])))
    lanes = padded_lanes(corridor.centre[corridor.width[:, middle] > 0.0, middle])
    halves = 0.5 * np.array([_size(car.obstacle_shape) for car in cars], np.float32)
    headings = np.arctan2(own[:, DRIFT], np.maximum(own[:, SPEED], 1.0))
    return Clip(path.stem, states, halves, lanes, moments, headings, True, _fingerprint(records))


def _record(car: Any, dt: float) -> Floats:
    """Return rows of t, x, y, yaw and speed."""
    states = [car.initial_state, *car.prediction.trajectory.state_list]
    try:
        rows = np.array([(s.time_step * dt, *s.position, s.orientation, s.velocity) for s in states], float)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"vehicle {car.obstacle_id} needs exact positions, headings and speeds") from error
    if not (np.abs(rows).max() < 1e8 and rows[:, 0].max() < LONGEST and (np.diff(rows[:, 0]) > 0.0).all()):
        raise InputError(f"vehicle {car.obstacle_id} needs finite states at rising times, within an hour")
    rows[:, 3] = np.unwrap(rows[:, 3])
    return rows


def _fingerprint(records: list[Floats]) -> frozenset[tuple[float, ...]]:
    """Return the runs of six changing speeds, which are the same in any cut of a recording."""
    speeds = [rows[:, 4].round(2).tolist() for rows in records]
    runs = (tuple(speed[i : i + 6]) for speed in speeds for i in range(len(speed) - 5))
    return frozenset(run for run in runs if len(set(run)) > 4)


def _size(shape: Any) -> tuple[float, float]:
    diameter = 2.0 * getattr(shape, "radius", 1.0)
    return getattr(shape, "length", diameter), getattr(shape, "width", diameter)


def _resample(records: list[Floats]) -> Floats:
    """Return (ticks, cars, 4) of x, y, yaw and speed."""
    times = np.arange(0.0, max(rows[-1, 0] for rows in records) + 1e-6, TICK).round(6)
    columns = [
        [np.interp(times, rows[:, 0].round(6), column, np.nan, np.nan) for column in rows.T[1:]]
        for rows in records
    ]
    return np.transpose(columns, (2, 0, 1))


def _lane_frame(road: Road, poses: Floats) -> Corridor:
    """Return the corridor of the car that is nearest to the middle of the traffic."""
    known = poses[np.isfinite(poses[..., 0])]
    remoteness = np.linalg.norm(known[:, :2] - np.median(known[:, :2], axis=0), axis=1)
    for x, y, yaw, _ in known[np.argsort(remoteness)[:200]]:
        if corridor := Navigator(road).corridor(x, y, yaw):
            return corridor
    raise InputError("its vehicles are not on its lanes")


def _in_lane_frame(corridor: Corridor, poses: Floats) -> Floats32:
    states = np.full(poses.shape, np.nan, np.float32)
    present = np.isfinite(poses[..., 0])
    s, d, heading = corridor.to_lane(poses[present][:, :2]).T
    _, _, yaw, speed = poses[present].T
    states[present] = np.column_stack([s, d, speed * np.cos(yaw - heading), speed * np.sin(yaw - heading)])
    beyond = (states[..., S] < -OVERHANG) | (states[..., S] > len(corridor.line) * SPACING + OVERHANG)
    states[beyond | (np.abs(states[..., D]) > 50.0)] = np.nan
    return states
