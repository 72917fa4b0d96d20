"""Other processes: starting ours, and taking turns with them."""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import os
import signal
import sys
from collections.abc import Iterator

_PR_SET_PDEATHSIG = 1


def usable_cores() -> int:
    return len(os.sched_getaffinity(0))


def one_thread_each() -> None:
    """Call this before starting a worker for each core, or their idle threads spin in each other's time."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def same_imports() -> dict[str, str]:
    """Return the environment in which another Python finds the modules that this one does."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def end_with_parent() -> None:
    """Have this process ended when the one that started it is, even if that is killed."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextlib.contextmanager
def locked(path: str) -> Iterator[None]:
    """Hold a lock between processes. Where none can be had, as on a full disk, go on without."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            fcntl.flock(stack.enter_context(open(path, "ab")), fcntl.LOCK_EX)
        yield
