"""From the results of a sweep's episodes to its summary."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

Result = dict[str, Any]
FAILURES = ("contact", "off_road", "timeout", "error")
_Z = 1.959964  # of a two-sided 95 % interval


def has_failed(result: Mapping[str, Any]) -> bool:
    return result["outcome"] in FAILURES or result.get("right") is False


def interval(count: int, total: int) -> tuple[float, float]:
    """Return Wilson's 95 % interval of a rate."""
    middle = count + _Z**2 / 2
    half = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4)
    return max((middle - half) / (total + _Z**2), 0.0), min((middle + half) / (total + _Z**2), 1.0)


def summarise(results: Sequence[Result]) -> Result:
    """Return the figures of some episodes. One that no episode has is None."""
    outcomes = Counter(result["outcome"] for result in results)
    counted = {name: _values(results, name) for name in ("right", "merged", "goal_reached", "comfortable")}
    counted["contact"] = [result["outcome"] == "contact" for result in results]
    timings = _values(results, "plan_ms")
    return {
        "episodes": len(results),
        "right": _over(np.mean, results, "right"),
        "merged": _over(np.mean, results, "merged"),
        "goal_reached": _over(np.mean, results, "goal_reached"),
        "merge_time": _over(np.median, results, "merge_time"),
        "collisions": outcomes["contact"],
        "off_road": outcomes["off_road"],
        "timeouts": outcomes["timeout"],
        "errors": outcomes["error"] or None,
        "rear_ended": sum(map(len, _values(results, "rear_ended_by"))) or None,
        "comfortable": _over(np.mean, results, "comfortable"),
        "discomfort": dict(Counter(name for peaks in _values(results, "discomfort") for name in peaks)),
        "rms_jerk": _over(np.mean, results, "rms_jerk"),
        "intervals": {name: interval(sum(flags), len(flags)) for name, flags in counted.items() if flags},
        "min_clearance": _over(min, results, "min_clearance"),
        "forced_braking": _over(max, results, "forced_braking"),
        "aborts": _over(np.mean, results, "aborts"),
        "rests_astride": _over(sum, results, "rests_astride"),
        "mean_speed": _over(np.mean, results, "mean_speed"),
        **_against_baseline([result for result in results if "baseline" in result]),
        "cycles": _over(sum, results, "cycles"),
        "unverified_cycles": _over(sum, results, "unverified_cycles"),
        "plan_ms": {name: _over(np.median, timings, name) for name in ("p50", "p99")},
    }


def groups(results: Sequence[Result]) -> dict[str, dict[Any, Result]]:
    """Summarise the episodes for each value of each tag."""
    members: dict[str, dict[Any, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        for tag, value in result.get("tags", {}).items():
            members[tag][value].append(result)
    return {tag: {value: summarise(by[value]) for value in sorted(by)} for tag, by in members.items()}


def grid(results: Sequence[Result]) -> list[Result]:
    """Return the merge rate and time for each gap and speed, where a suite varies both."""
    cells = defaultdict(list)
    for result in results:
        if {"gap", "speed"} <= set(tags := result.get("tags", {})):
            cells[tags["speed"], tags["gap"]].append(result)
    kept = ("episodes", "merged", "merge_time", "intervals")
    return [
        {
            "speed": speed,
            "gap": gap,
            **{name: value for name, value in summarise(cell).items() if name in kept},
        }
        for (speed, gap), cell in sorted(cells.items())
    ]


def _against_baseline(results: Sequence[Result]) -> Result:
    """Compare speeds seed by seed. Gains are shares of the baseline's mean."""
    if not results:
        return {}
    theirs = [result["baseline"] for result in results]
    figures: Result = {"baseline": {"mean_speed": _over(np.mean, theirs, "mean_speed")}}
    if (collisions := _over(sum, theirs, "collisions")) is not None:
        figures["baseline"]["collisions"] = collisions
    for name, gain in (("mean_speed", "speed_gain"), ("others_speed", "others_speed_gain")):
        pairs = np.array([(r[name], r["baseline"][name]) for r in results if r["baseline"].get(name)])
        if len(pairs):
            gains = (pairs[:, 0] - pairs[:, 1]) / pairs[:, 1].mean()
            half = _Z * gains.std(ddof=1) / math.sqrt(len(gains)) if len(gains) > 1 else math.nan
            figures[gain] = {"mean": gains.mean(), "low": gains.mean() - half, "high": gains.mean() + half}
    return figures


def _values(results: Sequence[Result], name: str) -> list[Any]:
    return [result[name] for result in results if result.get(name) is not None]


def _over(statistic: Callable[[Any], Any], results: Sequence[Result], name: str) -> Any:
    values = _values(results, name)
    return statistic(values) if values else None
