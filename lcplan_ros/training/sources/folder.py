"""Finds the recordings in a folder, and gives each to its reader."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lcplan_ros.bridges.bags.finding import Found, bags_in
from lcplan_ros.bridges.bags.storage import is_part, is_storage
from lcplan_ros.support import tables
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import one_line
from lcplan_ros.training.sources import commonroad, highd, ngsim
from lcplan_ros.training.sources.bag import BagReader
from lcplan_ros.training.sources.recording import Recording

ACCEPTED = (
    "CommonRoad .xml files, ROS 2 bags (folders, .db3 or .mcap) "
    "and track tables in the NGSIM or highD layout (.csv or .txt)"
)
NAMED = 5  # files in the warning about those that are passed over


def read_folder(
    folder: Path,
    map_file: Path | None,
    warn: Warn,
    *,
    topics: Mapping[str, str | None] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Recording]:
    """Read a folder, one bag or one file. The map, `topics` and `settings` are for bags, as in `replay`."""
    if map_file is not None and not map_file.exists():
        raise InputError(f"{map_file}: No such file or directory")
    reader = _Reader(folder, map_file, BagReader(map_file, topics or {}, settings or {}), warn)
    try:
        recordings = list(reader.walk(folder) if folder.is_dir() else reader.single(folder))
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror or one_line(error)}") from error
    if passed := [reader.relative(path) for path in reader.unknown if path not in reader.companions]:
        more = f" and {len(passed) - NAMED:,} more" if len(passed) > NAMED else ""
        warn(f"{folder}: not read as recordings: {', '.join(passed[:NAMED])}{more}")
    if not recordings:
        raise InputError(f"{folder}: holds no recorded traffic; it can be read from {ACCEPTED}")
    if map_file is not None and all(recording.ego is None for recording in recordings):
        warn(f"{map_file} is not used: --map is for bags, and other recordings bring their own road")
    return list(_named_apart(recordings))


class _Reader:
    def __init__(self, root: Path, map_file: Path | None, bags: BagReader, warn: Warn) -> None:
        self._root, self._bags, self._warn = root if root.is_dir() else root.parent, bags, warn
        self._map = map_file.resolve() if map_file else None
        self._visited: set[Path] = set()
        self.unknown: list[Path] = []
        self.companions: set[Path] = set()  # files that were read along with another

    def relative(self, path: Path) -> str:
        return path.relative_to(self._root).as_posix() if path != self._root else path.resolve().name

    def single(self, path: Path) -> Iterator[Recording]:
        if path.name == "metadata.yaml":
            yield from self._bag(Found(path.parent))
        elif is_part(path) or is_storage(path):
            yield from self._bag(Found(path))
        else:
            yield from self._file(path)

    def walk(self, folder: Path) -> Iterator[Recording]:
        self._visited.add(folder.resolve())
        bags = {found.path: found for found in bags_in(folder)}
        if folder in bags:
            self.companions.add(folder / "metadata.yaml")
            yield from self._bag(bags[folder])
        for path in sorted(path for path in folder.iterdir() if not path.name.startswith(".")):
            if path in bags:
                yield from self._bag(bags[path])
            elif path.is_dir() and os.access(path, os.R_OK | os.X_OK):
                yield from self.walk(path) if path.resolve() not in self._visited else ()
            elif not is_part(path):
                yield from self._file(path)

    def _bag(self, found: Found) -> list[Recording]:
        name = self.relative(found.path)
        if not found.path.is_dir():
            ending = r"_\d+\.[a-z][\w.]*$" if len(found.parts) > 1 else r"\.\w+(\.zstd?)?$"
            name = re.sub(ending, "", name, flags=re.IGNORECASE)
        return self._bags.read(found.path, found.parts, name, self._warn)

    def _file(self, path: Path) -> list[Recording]:
        suffix, is_map = path.suffix.lower(), path.resolve() == self._map
        if suffix == ".xml" and path.parent == self._root:
            try:
                return [commonroad.read(path)]
            except InputError as error:
                if not is_map:
                    raise
                self._warn(f"{error}; it serves as the map alone")
        if suffix in tables.SUFFIXES and path.is_file():
            name = self.relative(path.with_suffix(""))
            if found := ngsim.find(path):
                return ngsim.read(found, name, self._warn)
            if found := highd.find(path):
                self.companions.update(highd.meta_files(path))
                return highd.read(found, name, self._warn)
        if suffix == ".bag":
            self._warn(f"{path}: a ROS 1 bag is not read; convert it with rosbags-convert")
        elif not is_map:
            self.unknown.append(path)
        return []


def _named_apart(recordings: list[Recording]) -> Iterator[Recording]:
    taken: set[str] = set()
    for recording in recordings:
        numbered = (f"{recording.name} ({i})" for i in itertools.count(2))
        name = next(name for name in itertools.chain([recording.name], numbered) if name not in taken)
        taken.add(name)
        yield replace(recording, name=name)
