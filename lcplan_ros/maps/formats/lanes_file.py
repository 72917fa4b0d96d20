"""The lanes file: centre lines in YAML."""

from __future__ import annotations

from typing import Any

from lcplan_ros.support.errors import InputError, suggestion

KEYS = ("lanes", "lane_width", "speed_limit", "stop_lines", "stop_wait", "lights")


def arguments(content: Any) -> dict[str, Any]:
    """Return the arguments of Road.from_centerlines that a lanes file gives."""
    if not isinstance(content, dict):
        raise InputError("a lanes file needs 'lanes': lists of [x, y], from right to left")
    for key in content:
        if key not in KEYS:
            raise InputError(f"unknown key {key!r:.60}{suggestion(str(key), KEYS)}")
    given = {key: value for key, value in content.items() if value is not None}
    if not isinstance(given.get("lanes"), list):
        raise InputError("'lanes' must hold lists of [x, y], from right to left")
    if not isinstance(given.get("stop_lines", []), list):
        raise InputError("'stop_lines' must be a list of pairs of points")
    if not isinstance(given.get("lights", {}), dict):
        raise InputError(
            "'lights' must give each light's id a pair of points, such as 7: [[90, -2], [90, 2]]"
        )
    return given
