"""The one place where users' text files are decoded and parsed, and where outputs are written."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import stat
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO
from xml.etree import ElementTree

from lcplan_ros.support import plain_yaml
from lcplan_ros.support.errors import InputError

MAX_YAML_BYTES = 32 * 2**20
MAX_XML_BYTES = 256 * 2**20
MAX_XML_TAGS = 8_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@contextlib.contextmanager
def naming(source: str | Path) -> Iterator[None]:
    """Put a file's name before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{source}: "):
            raise
        raise type(error)(f"{source}: {error}") from error


def one_line(error: BaseException) -> str:
    """Return a library's error as a short line."""
    text = " ".join(str(error).split())[:300]
    return text if text and not isinstance(error, KeyError) else f"{type(error).__name__} {text}".strip()


def read_bytes(path: str | Path, limit: int) -> bytes:
    with naming(path):
        try:
            status = os.stat(path)
            if stat.S_ISDIR(status.st_mode):
                raise InputError("is a folder, not a file")
            with open(path, "rb") as file:
                data = b"" if status.st_size > limit else file.read(limit + 1)
        except OSError as error:
            raise InputError(error.strerror or one_line(error)) from error
        if max(status.st_size, len(data)) > limit:
            raise InputError(f"is larger than the limit of {limit // 2**20} MB")
        return data


def read_text(path: str | Path, limit: int = MAX_YAML_BYTES) -> str:
    """Return a file's text. Bytes that its encoding lacks become U+FFFD."""
    with naming(path):
        data = read_bytes(path, limit)
        text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\0\x1a")
        if "\0" in text:
            raise InputError("is not a text file")
        return text


@contextlib.contextmanager
def open_text(path: str | Path) -> Iterator[TextIO]:
    """Open a text file of any size, decoded as `read_text` does. Errors raised inside get its name."""
    with naming(path):
        try:
            with open(path, "rb") as file:
                encoding = _encoding(file.read(200))
            with open(
                path, encoding="utf-8-sig" if encoding == "utf-8" else encoding, errors="replace"
            ) as text:
                yield text
        except OSError as error:
            raise InputError(error.strerror or one_line(error)) from error


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:200]
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return name
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start)
    with contextlib.suppress(LookupError, UnicodeError):
        # A declaration that can be read as ASCII is wrong if it names a wider encoding.
        if declared and b"<?xml".decode(declared[1].decode()) == "<?xml":
            return declared[1].decode()
    return "utf-8"


def read_yaml(path: str | Path) -> Any:
    """Return a YAML file's content, or raise an InputError that names the file."""
    with naming(path):
        return plain_yaml.parse(read_text(path, MAX_YAML_BYTES))


def read_xml(path: str | Path, root: str) -> ElementTree.Element:
    """Return the root of an XML file, which must have the given tag."""
    with naming(path):
        return parse_xml(read_text(path, MAX_XML_BYTES), root)


def parse_xml(text: str, root: str) -> ElementTree.Element:
    """Return the root of XML text, with namespaces taken off the tags."""
    if len(text) > MAX_XML_BYTES or text.count("<") > MAX_XML_TAGS:
        raise InputError(f"is over the limit of {MAX_XML_BYTES // 2**20} MB or {MAX_XML_TAGS:,} XML tags")
    if not text.strip():
        raise InputError("is empty")
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which are not expanded")
    try:
        tree = ElementTree.fromstring(text.lstrip("\ufeff \t\r\n"))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"is not valid XML: {one_line(error)}") from error
    level = [tree]
    for _ in range(plain_yaml.MAX_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"is nested deeper than the limit of {plain_yaml.MAX_DEPTH} levels")
    if tree.tag != root:
        raise InputError(f"begins with <{tree.tag[:40]}>, not <{root}>")
    return tree


@contextlib.contextmanager
def atomic(path: str | Path, inputs: Iterable[str | Path | None] = ()) -> Iterator[Path]:
    """Yield a path at which to make a file or folder. It becomes `path` only if all goes well."""
    target = Path(path)
    check_not_input(target, inputs)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lcplan-", dir=target.parent) as scratch:
            made = Path(scratch) / "new" / target.name
            made.parent.mkdir()
            yield made
            if made.is_dir() and target.is_dir():
                target.rename(Path(scratch) / "old")
            os.replace(made, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def write_atomic(path: str | Path, content: str | bytes, inputs: Iterable[str | Path | None] = ()) -> None:
    """Write a whole file or nothing. Text is stored as UTF-8."""
    with atomic(path, inputs) as made:
        made.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def check_not_input(path: str | Path, inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output that is one of the inputs under any name, or a folder that holds one."""
    for source in inputs:
        if source is not None and os.path.exists(source) and os.path.exists(path):
            real = Path(source).resolve()
            if any(os.path.samefile(path, held) for held in (real, *real.parents)):
                raise InputError(f"{path}: writing there would replace the input {source}")
