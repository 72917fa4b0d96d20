"""The first start: kernels that the cache lacks are compiled on all cores, behind one progress bar."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from numba.core import event

from lcplan_ros.support.children import locked, same_imports, usable_cores

_POLL = 0.1  # s
_ALMOST = 0.95  # the share that is taken as done of a job that overruns
_WORKER = """
import gc, importlib, sys
from lcplan_ros.support.children import end_with_parent
end_with_parent()
gc.set_threshold(1_000_000)  # a compile makes many objects, and few of them garbage
module, function, *arguments = sys.argv[1:]
getattr(importlib.import_module(module), function)(*arguments)
"""


class Job(NamedTuple):
    """A function whose call compiles kernels that few other jobs need."""

    function: Callable[..., object]
    seconds: float  # that it usually takes with an empty cache
    arguments: tuple[str, ...] = ()


def with_kernels(action: Callable[[], object], jobs: Sequence[Job], cache: str) -> None:
    """Do something. If it lacks a kernel, break it off, do the jobs and do it again.

    Of the processes that share the folder `cache`, one does the jobs, and the others wait for it.
    """
    if _without_compiling(action):
        return
    with locked(os.path.join(cache, "compiling.lock")):
        if not _without_compiling(action):
            _show(_work_through(jobs, usable_cores()), action)


class _Missing(BaseException):
    """No Exception, which the planner would take for a solver's failure."""


class _Refuser(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, compiling: Any) -> None:
        if threading.get_ident() == self._thread:
            raise _Missing

    def on_end(self, compiling: Any) -> None:
        pass


def _without_compiling(action: Callable[[], object]) -> bool:
    try:
        with event.install_listener("numba:compile", _Refuser()):
            action()
    except _Missing:
        return False
    return True


def _work_through(jobs: Sequence[Job], cores: int) -> Iterator[float]:
    """Do the jobs, the longest first, and keep yielding an estimate of the seconds that are left."""
    waiting = sorted(jobs, key=lambda job: job.seconds)
    running: dict[subprocess.Popen[bytes], tuple[Job, float]] = {}
    pace = 1.0  # how many times their usual time the jobs take on this machine
    try:
        while waiting or running:
            now = time.monotonic()
            while waiting and len(running) < cores:
                job = waiting.pop()
                running[_start(job)] = job, now
            pace = max(pace, *((now - since) / (_ALMOST * job.seconds) for job, since in running.values()))
            left = [pace * job.seconds - (now - since) for job, since in running.values()]
            yield max(*left, (sum(left) + pace * sum(job.seconds for job in waiting)) / cores)
            time.sleep(_POLL)
            running = {worker: work for worker, work in running.items() if worker.poll() is None}
    finally:
        for worker in running:
            worker.kill()
            worker.wait()


def _start(job: Job) -> subprocess.Popen[bytes]:
    names = job.function.__module__, job.function.__name__
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER, *names, *job.arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd="/",  # which holds no other copy of the package
        env={**same_imports(), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def _show(estimates: Iterator[float], action: Callable[[], object]) -> None:
    """Draw a bar on a terminal. A log gets a line at the start and one at the end."""
    from tqdm import tqdm

    title, started, total = "lcplan: compiling new code, once", time.monotonic(), next(estimates)
    with tqdm(total=1.0, bar_format=title + " {percentage:3.0f}%|{bar}| {desc}", disable=None) as bar:
        if bar.disable:
            print(f"{title}: about {total:.0f} s", file=sys.stderr, flush=True)
        for left in estimates:
            bar.n = max(bar.n, 1.0 - left / (left + time.monotonic() - started))
            bar.set_description_str(f"about {left:.0f} s left")
        action()  # what made a job fail is raised here
        bar.n, took = 1.0, f"done in {time.monotonic() - started:.0f} s"
        bar.set_description_str(took)
        if bar.disable:
            print(f"lcplan: compiling: {took}", file=sys.stderr, flush=True)
