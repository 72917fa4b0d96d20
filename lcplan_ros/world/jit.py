"""How our kernels are compiled: cached, GIL-free and without reference counting.

Kernels never allocate. Callers hand in the output arrays, so numba's atomic reference counts,
which otherwise dominate small inlined functions, can be switched off.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fast-math except "no NaN" and "no infinity": both occur in our data.
# Reassociation folds math.isfinite away, so kernels compare with infinity instead.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST, "_nrt": False}


def kernel(function: F) -> F:
    """Compile an entry point that Python calls, and cache it on disk."""
    compiled = numba.njit(cache=True, **_OPTIONS)(function)
    # numba only notices edits to the kernel's own file; make it notice what that file imports too.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = sorted(_sources(function.__module__, {}).items())
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a small helper into the kernels that call it."""
    options = {"forceinline": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return cast(F, numba.njit(**options)(function))


def _sources(name: str, found: dict[str, tuple[float, int]]) -> dict[str, tuple[float, int]]:
    """Return the time and size of a module's file and of our modules that it draws on."""
    module = sys.modules.get(name)
    if name in found or module is None or not module.__file__:
        return found
    status = os.stat(module.__file__)
    found[name] = (status.st_mtime, status.st_size)
    for value in list(vars(module).values()):
        origin = getattr(value, "__module__", None)
        if isinstance(origin, str) and origin.startswith("lcplan_ros."):
            _sources(origin, found)
    return found
