"""The one place where users' text files are decoded and parsed, and where outputs are written."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from lcplan_ros.world.errors import InputError


def read_yaml(path: str | Path) -> Any:
    """Return a YAML file's content, or raise an InputError that names the file."""
    try:
        return yaml.safe_load(Path(path).read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from error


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
