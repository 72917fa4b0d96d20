"""Copies what can still be read out of a storage file that was cut short or damaged."""

from __future__ import annotations

import contextlib
import io
import shutil
import sqlite3
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import lz4.frame

from lcplan_ros.support.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP, SQLITE, ZSTD = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd"
MAX_MESSAGE = 2**28  # bytes, unpacked
_SPARE_DISK = 2**29  # bytes that temporary copies leave free
_BLOCK = 2**16
_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 1, 2, 3, 4, 5, 6, 15
_RECORD = struct.Struct("<BQ")


def unpack_message(data: bytes) -> bytes:
    try:
        return bytes(zstd.ZstdDecompressor().decompress(data, MAX_MESSAGE))
    except zstd.ZstdError as error:
        raise InputError(f"cannot be decompressed: {error}") from error


def unpack_file(source: Path, target: Path) -> None:
    """Decompress as much of a zstd file as is whole."""
    with zstd.open(source) as packed, open(target, "wb") as copy:
        for block in _blocks(packed):
            _append(copy, block)


def _blocks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    with contextlib.suppress(EOFError, RuntimeError, zstd.ZstdError):
        while block := stream.read1(_BLOCK):
            yield block


def _append(copy: IO[bytes], data: bytes) -> None:
    before = copy.tell()
    copy.write(data)
    if before >> 26 != copy.tell() >> 26 and shutil.disk_usage(copy.name).free < _SPARE_DISK:
        raise InputError("there is no room to unpack it; set TMPDIR to a larger disk")


def mend_mcap(source: Path, target: Path) -> None:
    """Write the whole records of an MCAP file as one with no chunks and no index."""
    with open(source, "rb") as damaged, open(target, "wb") as copy:
        copy.write(damaged.read(len(MCAP)))
        for record in _records(damaged):
            _append(copy, record)
        copy.write(_RECORD.pack(_FOOTER, 20) + bytes(20) + MCAP)


def _records(stream: IO[bytes], chunked: bool = True) -> Iterator[bytes]:
    while len(start := stream.read(_RECORD.size)) == _RECORD.size:
        kind, size = _RECORD.unpack(start)
        if kind in (0, _FOOTER, _DATA_END) or size > MAX_MESSAGE:
            return
        body = stream.read(size)
        if kind == _CHUNK and chunked:
            yield from _records(_chunk_content(body), chunked=False)
        elif kind in (_HEADER, _SCHEMA, _CHANNEL, _MESSAGE) and len(body) == size:
            yield start + body


def _chunk_content(chunk: bytes) -> IO[bytes]:
    name_end = 32 + int.from_bytes(chunk[28:32], "little")
    compression, content = chunk[32:name_end], io.BytesIO(chunk[name_end + 8 :])
    if not compression:
        return content
    unpacked = io.BytesIO()
    for block in _blocks(lz4.frame.open(content) if compression == b"lz4" else zstd.open(content)):
        if unpacked.write(block) and unpacked.tell() > MAX_MESSAGE:
            break
    unpacked.seek(0)
    return unpacked


def mend_sqlite(source: Path, target: Path) -> None:
    """Copy each table up to its first bad row, with what a write-ahead log still holds."""
    spare = target.with_name(f"{target.name}.damaged")
    shutil.copyfile(source, spare)
    with contextlib.suppress(FileNotFoundError):
        shutil.copyfile(f"{source}-wal", f"{spare}-wal")
    with (
        contextlib.closing(sqlite3.connect(spare)) as old,
        contextlib.closing(sqlite3.connect(target)) as new,
    ):
        old.execute("PRAGMA writable_schema = ON")  # tolerates a file shorter than its header says
        for table in ("schema", "topics", "message_definitions", "messages"):
            with contextlib.suppress(sqlite3.DatabaseError):
                rows = old.execute(f"SELECT * FROM {table}")
                columns = ['"{}"'.format(column[0].replace('"', '""')) for column in rows.description]
                new.execute(f"CREATE TABLE {table} ({', '.join(columns)})")
                for row in rows:
                    new.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        new.commit()
    spare.unlink()
