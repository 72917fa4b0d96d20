"""The life of a node's process: start, warm-up, spinning and a clean end."""

from __future__ import annotations

import gc
import importlib
import signal
import sys
import time
from collections.abc import Sequence

import rclpy
from rclpy.signals import SignalHandlerOptions

from lcplan_ros.nodes.base import BaseNode, describe
from lcplan_ros.support.errors import InputError

_LAST_WORDS = 0.1  # s for DDS to deliver a farewell


def run(name: str, argv: Sequence[str]) -> int:
    """Run the class NameNode of the module nodes/name.py until a signal, or until it is done."""
    try:
        # We handle signals ourselves: rclpy's handler ends the context before a brake can be sent.
        rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
        module = importlib.import_module(f"lcplan_ros.nodes.{name}")
        node = getattr(module, name.title().replace("_", "") + "Node")()
        return _spin(node)
    except Exception as error:
        print(f"lcplan {name}: {describe(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        rclpy.try_shutdown()


def _spin(node: BaseNode) -> int:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    _tame_collector(node)
    executor = node.make_executor()
    executor.add_node(node)
    while not signals and node.exit_status is None:
        executor.spin_once()
    node.farewell()
    time.sleep(_LAST_WORDS)
    executor.shutdown()
    return node.exit_status or 0


def _tame_collector(node: BaseNode) -> None:
    """Hide the libraries' objects from the garbage collector, and report its longest pause.

    Walking them takes longer than a cycle. What is left to walk is a few cycles' messages.
    """
    values, started = node.health.values, 0.0

    def measure(phase: str, _: object) -> None:
        nonlocal started
        if phase == "start":
            started = time.thread_time()
        else:
            values["longest_gc_ms"] = max(values["longest_gc_ms"], 1e3 * (time.thread_time() - started))

    gc.freeze()
    gc.enable()
    values["longest_gc_ms"] = 0.0
    gc.callbacks.append(measure)
