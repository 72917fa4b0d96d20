"""Building rclpy messages from fields, and the QoS of our topics."""

from __future__ import annotations

import array
import importlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from lcplan_ros.messages.common import Fields, Message
from lcplan_ros.nodes.processes import require_messages
from lcplan_ros.support.errors import InputError

# Streams are read best-effort: that matches any publisher, and a lost message delays no later one.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED_CHANGES = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # of a deeper publisher

_ARRAYS = {"double": "d", "float": "f", "int8": "b", "uint8": "B", "uint32": "I", "uint64": "Q", "int64": "q"}


def message_type(name: str) -> Any:
    """Return the class of "package/Name", or say what to install."""
    package, _, kind = name.partition("/")
    require_messages(package)
    if (found := getattr(importlib.import_module(f"{package}.msg"), kind, None)) is None:
        raise InputError(f"this release of {package} has no {kind}")
    return found


def build(kind: Any, fields: Fields) -> Message:
    """Return a message. Each number gets its field's type: a wrong one would abort the process."""
    message, casts = kind(), _casts(kind)
    for name, value in fields.items():
        setattr(message, name, casts[name](value))
    return message


@cache
def _casts(kind: Any) -> dict[str, Callable[[Any], Any]]:
    return {name: _cast(declared) for name, declared in kind.get_fields_and_field_types().items()}


def _cast(declared: str) -> Callable[[Any], Any]:
    if declared.startswith("sequence<"):
        element = declared.removeprefix("sequence<").rstrip(">").partition(",")[0]
        if code := _ARRAYS.get(element):
            return lambda values: array.array(code, np.asarray(values, code).tobytes())
        cast = _cast(element)
        return lambda values: [cast(value) for value in values]
    if declared.endswith("]"):
        return list
    if "/" in declared:
        kind = message_type(declared)
        return lambda value: build(kind, value) if isinstance(value, dict) else value
    plain: dict[str, Any] = {"double": float, "float": float, "boolean": bool, "string": str, "octet": bytes}
    return plain.get(declared, int)  # type: ignore[no-any-return]
