"""summary.json: its version, its numbers, and how it is printed."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

VERSION = 1
_TABLES = ("groups", "grid", "failures")
_COLUMNS = (
    "episodes",
    "right",
    "merged",
    "merge_time",
    "collisions",
    "timeouts",
    "comfortable",
    "min_clearance",
    "speed_gain",
)
UNITS = {  # by name, at any depth; the entries of a mapping share its unit unless they have their own
    **dict.fromkeys(("merge_time", "duration", "stands_for", "time"), "s"),
    **dict.fromkeys(("min_clearance", "stop_gaps", "deviation", "ahead", "left"), "m"),
    **dict.fromkeys(("mean_speed", "max_speed", "others_speed", "speed_at_min_clearance"), "m/s"),
    **dict.fromkeys(("ego_speed", "its_speed"), "m/s"),
    **dict.fromkeys(("forced_braking", "acceleration", "lateral_acceleration"), "m/s²"),
    **dict.fromkeys(("rms_jerk", "jerk"), "m/s³"),
    **dict.fromkeys(("plan_ms", "slowest_ms"), "ms"),
    "yaw_rate": "rad/s",
    "yaw_acceleration": "rad/s²",
}
_LABELS = {"plan_ms": "planning time", "slowest_ms": "slowest cycle"}


def percentiles(values: Sequence[float]) -> dict[str, float | None]:
    if not len(values):
        return {"p50": None, "p99": None}
    median, tail = np.percentile(values, [50, 99])
    return {"p50": float(median), "p99": float(tail)}


def plain(value: Any) -> Any:
    """Return a value as strict JSON holds it: four decimals, and None for what is not finite."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    return value


def to_json(summary: Mapping[str, Any]) -> str:
    return json.dumps({"version": VERSION, **plain(summary)}, indent=1) + "\n"


def rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each entry that says something."""
    shown = plain(summary)
    hidden = {"in_short", "version"}  # the first is shown by itself
    hidden |= {"speed_at_min_clearance"} if shown.get("min_clearance") is None else set()
    for name, value in shown.items():
        if value not in (None, [], {}) and name not in hidden:
            yield _LABELS.get(name, name.replace("_", " ")), text_of(value, name)


def text_of(value: Any, name: str = "") -> str:
    """Return a value with the unit that its name has. Whole numbers are counts, and have none."""
    if isinstance(value, Mapping):
        texts = {key: text_of(item, key if key in UNITS else name) for key, item in value.items()}
        return ", ".join(f"{key.replace('_', ' ')} {text}" for key, text in texts.items())
    if isinstance(value, list):
        return ", ".join(text_of(item, name) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f} {UNITS.get(name, '')}".rstrip()
    return "-" if value is None else str(value)


def printable(text: str) -> str:
    """Return text with control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def headline(sweep: Mapping[str, Any]) -> dict[str, Any]:
    """Return a sweep's summary without its tables, and with its rates as percentages."""
    shown = {name: value for name, value in sweep.items() if name not in (*_TABLES, "intervals")}
    for name, (low, high) in sweep["intervals"].items():
        if name in shown:
            shown[name] = f"{shown[name]:.1%} ({low:.1%} to {high:.1%})"
    shown["collisions"] = (
        f"{sweep['collisions']} (95 % bound on the rate: {sweep['intervals']['contact'][1]:.2%})"
    )
    for name in ("speed_gain", "others_speed_gain"):
        if name in shown:
            span = " ({low:+.1%} to {high:+.1%})" if math.isfinite(shown[name]["low"]) else ""
            shown[name] = ("{mean:+.1%}" + span).format(**shown[name])
    return shown


def group_table(tag: str, groups: Mapping[Any, Mapping[str, Any]]) -> list[list[str]]:
    """Return a heading and one row of text for each value of a tag."""
    shown = {
        value: plain(headline(group) | {"collisions": group["collisions"]}) for value, group in groups.items()
    }
    columns = [name for name in _COLUMNS if any(group.get(name) is not None for group in shown.values())]
    table = [
        [str(value), *(text_of(group.get(name), name) for name in columns)] for value, group in shown.items()
    ]
    return [[tag, *(name.replace("_", " ") for name in columns)], *table]
