"""How our kernels are compiled: cached, GIL-free and without reference counting.

Kernels never allocate. Callers hand in the output arrays, so numba's atomic reference counts,
which otherwise dominate small inlined functions, can be switched off.
"""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

from lcplan_ros.kernels.dispatchers import Helper, Kernel

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fast-math except "no NaN" and "no infinity": both occur in our data.
# Reassociation folds math.isfinite away, so kernels compare with infinity instead.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": _FAST, "_nrt": False}
_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_IMPORT = re.compile(r"^from (lcplan_ros\.[\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile an entry point that Python calls, and cache it on disk."""
    return cast(F, Kernel(function, _OPTIONS, _stamp(function.__module__)))


def inline(function: F) -> F:
    """Compile a small helper into the kernels that call it."""
    return cast(F, Helper(function, _OPTIONS))


def routine(function: F) -> F:
    """Compile a large helper, of which a kernel has one copy, however often it calls it."""
    return cast(F, Helper(function, _OPTIONS, inlined=False))


@functools.cache
def _stamp(name: str) -> list[tuple[str, float, int]]:
    """Return the time and size of a module's file and of every file of ours that it draws on."""
    found, waiting = set(), [name]
    while waiting:
        if (module := waiting.pop()) not in found and _file_of(module):
            found.add(module)
            waiting += _imports(module)
    statuses = {module: os.stat(_file_of(module)) for module in sorted(found)}
    return [(module, status.st_mtime, status.st_size) for module, status in statuses.items()]


@functools.cache
def _file_of(name: str) -> str:
    stem = os.path.join(_ROOT, *name.split("."))
    return next(
        (path for path in (f"{stem}.py", os.path.join(stem, "__init__.py")) if os.path.isfile(path)), ""
    )


@functools.cache
def _imports(name: str) -> list[str]:
    """Return the names that a module imports from our packages. Those that are no modules do no harm."""
    with open(_file_of(name), encoding="utf-8") as file:
        found = _IMPORT.findall(file.read())
    return [
        full
        for origin, names in found
        for full in (origin, *(f"{origin}.{n}" for n in re.findall(r"\w+", names)))
    ]
