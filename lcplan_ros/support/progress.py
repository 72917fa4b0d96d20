"""Tells the user why a first start is slow."""

from __future__ import annotations

import gc
import sys
import time
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event

PERIOD = 3.0  # s between lines


def compile_progress(name: str) -> AbstractContextManager[None]:
    """Say what numba compiles inside the block. With a warm cache that is nothing, and this is silent."""
    listening: AbstractContextManager[None] = event.install_listener("numba:run_pass", _Listener(name))
    return listening


class _Listener(event.Listener):
    def __init__(self, name: str) -> None:
        self._name = name
        self._started = self._said = time.monotonic()

    def on_start(self, step: Any) -> None:
        gc.enable()  # a node starts with the collector off, but a compile does make garbage
        now, module = time.monotonic(), step.data["module"] or ""
        if now - self._said > PERIOD and module.startswith("lcplan_ros."):
            self._said = now
            progress = f"{module.removeprefix('lcplan_ros.')}, {now - self._started:.0f} s"
            print(f"lcplan {self._name}: compiling, on the first start only ({progress})", file=sys.stderr)

    def on_end(self, step: Any) -> None:
        pass
