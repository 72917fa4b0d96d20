"""A bag as recordings: one for each stretch between jumps of its odometry."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.bridges.bags.feed import Feed
from lcplan_ros.bridges.bags.setting_up import set_up
from lcplan_ros.bridges.bags.storage import open_bag
from lcplan_ros.bridges.bags.topics import ROLES, choose
from lcplan_ros.config import Config
from lcplan_ros.intake import detections
from lcplan_ros.intake.detected import JITTER
from lcplan_ros.intake.detections import SPEED, YAW, Detections, X, Y
from lcplan_ros.intake.ego import EgoTrack, implausible
from lcplan_ros.intake.tracker import Tracker
from lcplan_ros.maps.road import Road
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming
from lcplan_ros.training.sources.recording import Recording, Sighting
from lcplan_ros.training.sources.remarks import about
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import ObstacleClass

EGO = 0  # the tracker's serial numbers begin at 1
USED_ROLES = ("odometry", "obstacles")
SAME_STAMP = 1e-3  # s
OTHER_CLOCK = "obstacle messages whose stamps do not match the odometry's are left out"


@dataclass
class _Stretch:
    poses: list[tuple[float, ...]] = field(default_factory=list)  # time, x, y, yaw and speed of the ego
    frames: list[Detections] = field(default_factory=list)


class BagReader:
    """Reads bags as `replay` does. They share the map, if one is given."""

    def __init__(
        self, map_file: Path | None, topics: Mapping[str, str | None], settings: Mapping[str, Any]
    ) -> None:
        self._map_file, self._load_map, self._settings = map_file, functools.cache(Road.load), settings
        self._wishes = {role: topics.get(role) if role in USED_ROLES else "none" for role in ROLES}

    def read(self, path: Path, parts: Sequence[Path], name: str, warn: Warn) -> list[Recording]:
        """Without `parts`, they are found from `path`."""
        say, tally = about(path, warn), Counter[str]()
        with open_bag(path, say, parts) as bag, naming(path):
            if "obstacles" not in choose(bag.types, self._wishes):
                say("has no obstacle topic, and is left out")
                return []
            config, source, road, _ = set_up(
                bag,
                self._wishes,
                self._settings,
                self._map_file,
                say,
                needs_map=True,
                load_map=self._load_map,
            )
            feed = Feed(bag, source, say)
            tables = [
                _rows(stretch, config, tally) for stretch in _stretches(feed, config, tally) if stretch.frames
            ]
            feed.check_used()
            if not tables and tally[OTHER_CLOCK]:
                raise InputError(f"the stamps on {source.topics['obstacles']} do not match the odometry's")
        busy = [
            rows for rows in tables if len(np.unique(rows[rows[:, Sighting.ID] != EGO, Sighting.TIME])) > 1
        ]
        if not busy:
            say("shows no other vehicle, and is left out")
        else:
            tally["stretches between jumps that show no other vehicle are left out"] = len(tables) - len(busy)
        for text, count in (+tally).items():
            say(f"{text}, {count:,} in all")
        names = [name] if len(busy) == 1 else [f"{name} stretch {i + 1}" for i in range(len(busy))]
        return [Recording(name, road, rows, EGO) for name, rows in zip(names, busy, strict=True)]


def _stretches(feed: Feed, config: Config, tally: Counter[str]) -> Iterator[_Stretch]:
    """Cut the drive wherever the intake would start afresh."""
    track, stretch, timeout = EgoTrack(config.vehicle.body), _Stretch(), config.intake.timeout
    waiting = []
    for step in feed:
        waiting += step.observations
        if implausible(step.time, step.ego):
            tally["odometry messages that cannot be right are left out"] += 1
            continue
        if track.discontinuity(step.time, step.ego):
            yield stretch
            stretch = _Stretch()
        track.update(step.time, step.ego)
        stretch.poses.append((step.time, step.ego.x, step.ego.y, step.ego.yaw, step.ego.speed))
        for time, obstacles in waiting:
            if not stretch.poses[0][0] - timeout <= time <= step.time + timeout:
                tally[OTHER_CLOCK] += 1
            elif stretch.frames and time < stretch.frames[-1].time + SAME_STAMP:
                tally["obstacle messages that are repeated or overtaken are left out"] += 1
            else:
                stretch.frames.append(detections.read(time, obstacles))
        waiting = []
    yield stretch


def _rows(stretch: _Stretch, config: Config, tally: Counter[str]) -> Floats:
    capacity = max(config.intake.max_obstacles, *(len(frame.ids) for frame in stretch.frames))
    tracker = Tracker(capacity, config.intake.memory + JITTER)
    others = [_identified(frame, tracker, tally) for frame in _without_shared_ids(stretch.frames)]
    rows = np.concatenate([_own_rows(stretch, config), *others])
    return rows[np.lexsort((rows[:, Sighting.ID], rows[:, Sighting.TIME]))]


def _without_shared_ids(frames: list[Detections]) -> Iterator[Detections]:
    """An id that two obstacles of one message have says nothing. With a new one each time, place decides."""
    counted = (np.unique(frame.ids, return_counts=True) for frame in frames)
    shared = np.unique(np.concatenate([ids[counts > 1] for ids, counts in counted]))
    fresh = itertools.count(np.iinfo(np.uint64).max, -1)
    for frame in frames:
        new = np.fromiter(fresh, np.uint64, len(frame.ids))
        yield replace(frame, ids=np.where(np.isin(frame.ids, shared), new, frame.ids))


def _own_rows(stretch: _Stretch, config: Config) -> Floats:
    """Return the ego at the time of each message. Beyond the odometry's ends, it goes straight on."""
    times = np.array([frame.time for frame in stretch.frames])
    known, x, y, yaw, speed = np.array(stretch.poses).T
    x, y, yaw, speed = (np.interp(times, known, column) for column in (x, y, np.unwrap(yaw), speed))
    beyond, cos, sin = speed * (times - times.clip(known[0], known[-1])), np.cos(yaw), np.sin(yaw)
    pose = x + beyond * cos, y + beyond * sin, np.arctan2(sin, cos), speed
    made = config.vehicle.length, config.vehicle.width, ObstacleClass.CAR
    return np.column_stack(np.broadcast_arrays(times, EGO, *pose, *made))


def _identified(frame: Detections, tracker: Tracker, tally: Counter[str]) -> Floats:
    """Return the rows of a message, each with the number of the track that it belongs to."""
    placed = np.flatnonzero(np.isfinite(frame.boxes[:, X]))
    tally["detections without a position are left out"] += len(frame.ids) - len(placed)
    tally["outlines of things that stand still are left out"] += len(frame.outlines.ids)
    tally["obstacle messages with values that cannot be right are mended"] += bool(frame.warning)
    tracker.forget(frame.time)
    if len(tracker.filters) > tracker.room:
        tracker.keep(np.sort(np.argsort(tracker.filters["time"], kind="stable")[-tracker.room :]))
    frame = frame.only(placed)
    tracker.update(frame)
    # Each detection has left its position in one track, so the two pair up in the order of position.
    tracks = tracker.filters[["serial", "raw_x", "raw_y", "yaw", "speed"]][
        tracker.filters["time"] == frame.time
    ]
    tracks = tracks[np.lexsort((tracks["raw_y"], tracks["raw_x"]))]
    frame = frame.only(np.lexsort((frame.boxes[:, Y], frame.boxes[:, X])))
    for column, name in ((YAW, "yaw"), (SPEED, "speed")):
        np.copyto(frame.boxes[:, column], tracks[name], where=np.isnan(frame.boxes[:, column]))
    return np.column_stack([np.full(len(tracks), frame.time), tracks["serial"], frame.boxes, frame.kinds])
