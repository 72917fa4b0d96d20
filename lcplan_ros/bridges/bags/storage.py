"""The files of a bag, whatever their storage, splitting and compression, as one stream."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.interfaces import Connection
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from lcplan_ros.bridges.bags import codec, salvage
from lcplan_ros.messages.common import Message
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming, one_line, read_yaml

_STORAGE = re.compile(r"\.(db3|mcap)(\.zstd?)?$", re.IGNORECASE)


class Entry(NamedTuple):
    topic: str
    time: int  # ns at which it was recorded
    message: Message


class Bag:
    """An open bag. It can be read many times, and holds one message or chunk at a time."""

    def __init__(self, readers: list[tuple[str, Any]], warn: Warn) -> None:
        self._readers, self._warn = readers, warn
        self.types: dict[str, str] = {}  # of each topic that has messages
        self.counts: Counter[str] = Counter()
        for _, reader in readers:
            for connection in reader.connections:
                if connection.msgcount:
                    self.types.setdefault(connection.topic, connection.msgtype)
                    self.counts[connection.topic] += connection.msgcount

    @property
    def span(self) -> tuple[float, float]:
        """Return when its first and its last message were recorded, in s."""
        return self._readers[0][1].metadata.start_time / 1e9, self._readers[-1][1].metadata.end_time / 1e9

    def read(self, topics: Collection[str]) -> Iterator[Entry]:
        """Yield the messages of some topics as they were recorded. Damage is passed over, with a warning."""
        failed: set[str] = set()
        for connection, time, data in self._raw(topics):
            try:
                plain = salvage.unpack_message(data) if data[:4] == salvage.ZSTD else data
                message = codec.decode(connection, plain)
            except InputError as error:
                if connection.topic not in failed:
                    self._warn(f"{connection.topic}: messages are skipped: {error}")
                failed.add(connection.topic)
            else:
                yield Entry(connection.topic, time, message)

    def first(self, topic: str | None) -> Message | None:
        return next((entry.message for entry in self.read([topic])), None) if topic else None

    def _raw(self, topics: Collection[str]) -> Iterator[tuple[Connection, int, bytes]]:
        for name, reader in self._readers:
            wanted = [c for c in reader.connections if c.topic in topics and c.msgtype == self.types[c.topic]]
            # Without an index, rosbags refuses messages that are slightly out of order.
            unindexed = isinstance(reader, McapReader) and not reader.chunks
            try:
                if wanted:
                    yield from reader.messages_scan(wanted) if unindexed else reader.messages(wanted)
            except Exception as error:  # each layer below has errors of its own
                self._warn(f"{name} is damaged, and is replayed only that far: {one_line(error)}")


@contextlib.contextmanager
def open_bag(path: Path, warn: Warn, parts: Sequence[Path] = ()) -> Iterator[Bag]:
    """Open a bag's folder, its metadata.yaml or one storage file; or else `parts`, under that name."""
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lcplan-")))
        readers, failures = [], []
        with naming(path):
            for i, file in enumerate(parts or storage_files(path, warn)):
                try:
                    readers.append((file.name, _open_file(file, scratch / str(i), warn)))
                    stack.callback(readers[-1][1].close)
                except (InputError, OSError) as error:
                    cause = getattr(error, "strerror", None) or str(error)
                    failures.append(cause if file == path else f"{file.name}: {cause}")
            if not readers:
                raise InputError(failures[0])
        for failure in failures:
            warn(f"{failure}; that part is left out")
        yield Bag(readers, warn)


def is_part(file: Path) -> bool:
    """Return whether a name is that of a storage file."""
    return bool(_STORAGE.search(file.name)) and not file.name.startswith(".")


def is_storage(file: Path) -> bool:
    """Return whether a file begins as a storage file does, whatever its name."""
    return _start(file).startswith((salvage.MCAP, salvage.SQLITE, salvage.ZSTD))


def storage_files(path: Path, warn: Warn) -> list[Path]:
    """Return a bag's files in order: those that its metadata lists, or else all that are there."""
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir():
        return [path]
    with contextlib.suppress(InputError, LookupError, TypeError):
        listed = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]["relative_file_paths"]
        files = [folder / Path(name).name for name in listed]
        if any(file.exists() for file in files):
            return files
    found = {file for file in folder.iterdir() if is_part(file)}
    if not found:
        raise InputError("is not a bag: it holds no .db3 or .mcap file")
    warn("metadata.yaml is missing or unusable; the files are read in the order of their names")
    return in_order(found)


def in_order(found: Collection[Path]) -> list[Path]:
    """Return storage files in the order of their names and numbers."""
    whole = (file for file in found if file.with_suffix("") not in found)  # or still being compressed
    return sorted(whole, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name))


def _open_file(file: Path, scratch: Path, warn: Warn) -> Any:
    source = file.resolve()
    scratch.mkdir()
    if _start(source).startswith(salvage.ZSTD):
        source = scratch / "unpacked"
        salvage.unpack_file(file, source)
    start = _start(source)
    if start.startswith(b"#ROSBAG"):
        raise InputError("is a ROS 1 bag; convert it with rosbags-convert")
    if not start.startswith((salvage.MCAP, salvage.SQLITE)):
        raise InputError("is not an sqlite3 or MCAP bag" if start else "is empty")
    is_mcap = start.startswith(salvage.MCAP)
    kind, mend = (McapReader, salvage.mend_mcap) if is_mcap else (Sqlite3Reader, salvage.mend_sqlite)
    if not _start(Path(f"{source}-wal"), missing_ok=True):
        os.symlink(source, scratch / "link")  # sqlite would take ?, # and % in a name for parts of a URI
        with contextlib.suppress(Exception):
            return _opened(kind(scratch / "link"))
    try:
        mend(source, scratch / "mended")
        reader = _opened(kind(scratch / "mended"))
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(f"is damaged, or is not a ROS 2 bag: {one_line(error).split(': ')[-1]}") from error
    warn(f"{file.name} is damaged or was not closed; {reader.metadata.message_count} messages are whole")
    return reader


def _start(file: Path, missing_ok: bool = False) -> bytes:
    if missing_ok and not file.exists():
        return b""
    with open(file, "rb") as stream:
        return stream.read(len(salvage.SQLITE))


def _opened(reader: Any) -> Any:
    reader.open()
    return reader
