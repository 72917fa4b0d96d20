"""Starts, respawns and stops the processes, as `ros2 launch` does."""

from __future__ import annotations

import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence

from lcplan_ros.nodes.process import RESPAWN_DELAY, Process
from lcplan_ros.support.children import end_with_parent

_POLL = 0.05  # s
_GRACE = 5.0  # s between asking a process to end and killing it


class Supervisor:
    """A context manager: no process outlives it, even if its own is killed."""

    def __init__(self, processes: Sequence[Process], environment: Mapping[str, str] | None = None) -> None:
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._processes = {process.name: process for process in processes}
        self._environment = environment
        self._died: dict[str, float] = {}
        self._respawned: set[str] = set()

    def __enter__(self) -> Supervisor:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def run(self) -> int:
        """Supervise until the launch ends by itself, and return the status of what ended it.

        Ctrl-C, SIGTERM and SIGHUP raise KeyboardInterrupt, once every process has gone.
        """
        signals: list[int] = []
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        handlers = {number: signal.signal(number, lambda n, _: signals.append(n)) for number in numbers}
        try:
            for name in self._processes:
                self.start(name)
            status = None
            while status is None and not signals:
                status = self.poll()
                time.sleep(_POLL)
        finally:
            self.stop()
            for number, handler in handlers.items():
                signal.signal(number, handler)
        if signals or status is None:
            raise KeyboardInterrupt
        return status

    def start(self, name: str) -> None:
        # Standard output is kept for the summary.
        self.running[name] = subprocess.Popen(
            self._processes[name].command(),
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=sys.__stderr__,
            preexec_fn=end_with_parent,
        )

    def poll(self) -> int | None:
        """Respawn what has died. Return an exit status if the launch is over."""
        for name, child in list(self.running.items()):
            status = child.poll()
            if status is None:
                continue
            if self._processes[name].ends_the_launch(status, name not in self._respawned):
                return status
            if time.monotonic() - self._died.setdefault(name, time.monotonic()) > RESPAWN_DELAY:
                print(f"lcplan: {name} ended with status {status}; starting it again", file=sys.stderr)
                del self._died[name]
                self._respawned.add(name)
                self.start(name)
        return None

    def stop(self) -> None:
        for child in self.running.values():
            child.terminate()
            child.send_signal(signal.SIGCONT)
        deadline = time.monotonic() + _GRACE
        for child in self.running.values():
            try:
                child.wait(max(deadline - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
