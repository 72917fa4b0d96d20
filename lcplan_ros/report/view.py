"""The data of the report's top view. view.js draws it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from lcplan_ros.maps.graph import Border
from lcplan_ros.report import story
from lcplan_ros.report.log import BoxColumn, Frame, Log
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Deliberation, Point

FRAMES = 900  # at most
RANGE = 120.0  # m around the ego
_SHOWN = [BoxColumn.X, BoxColumn.Y, BoxColumn.YAW, BoxColumn.LENGTH, BoxColumn.WIDTH, BoxColumn.ID]


def view_of(log: Log) -> dict[str, Any] | None:
    """Return what is shown at each planning cycle, or at evenly spaced ones of a long drive."""
    placed = [(t, frame) for t, frame in zip(log.elapsed(), log.frames, strict=True) if _is_placed(frame)]
    if not placed:
        return None
    origin = np.array([placed[0][1].ego.x, placed[0][1].ego.y])
    driven = np.array([(frame.ego.x, frame.ego.y) for _, frame in placed])
    cycles = [pair for pair in placed[:-1] if pair[1].replanned or pair is placed[0]] + placed[-1:]
    chosen = np.unique(np.linspace(0, len(cycles) - 1, FRAMES).round().astype(int))
    return {
        "size": [log.length, log.width],
        "span": min(50.0 + 4.0 * max(abs(frame.ego.speed) for _, frame in placed), 160.0),
        "lines": [[kind, _points(line, origin)] for kind, line in _near(log.lines, driven)],
        "stopLines": [_points(line, origin) for line in log.stop_lines],
        "lights": [[name, _points(line, origin)] for name, line in log.lights],
        "goals": [_points(outline, origin) for outline in log.goals],
        "driven": _points(driven, origin),
        "frames": [_frame(log, *cycles[i], origin) for i in chosen],
    }


def _is_placed(frame: Frame) -> bool:
    return bool(np.isfinite([frame.ego.x, frame.ego.y, frame.ego.yaw, frame.ego.speed]).all())


def _near(borders: Sequence[Border], driven: Floats) -> list[tuple[str, Floats]]:
    """Return the parts of a map's lines that can come into view, with few points."""
    window = (*driven.min(axis=0) - RANGE, *driven.max(axis=0) + RANGE)
    shapes = np.array([shapely.LineString(border.points) for border in borders], dtype=object)
    clipped = shapely.simplify(shapely.clip_by_rect(shapes, *window), 0.01)
    parts, owners = shapely.get_parts(clipped, return_index=True)
    return [(borders[i].kind, shapely.get_coordinates(part)) for i, part in zip(owners, parts, strict=True)]


def _frame(log: Log, elapsed: float, frame: Frame, origin: Floats) -> dict[str, Any]:
    ego, status, others = frame.ego, frame.status, frame.others
    near = np.hypot(others[:, BoxColumn.X] - ego.x, others[:, BoxColumn.Y] - ego.y) < RANGE
    others = others[near & np.isfinite(others).all(axis=1)] - [0, *origin, 0, 0, 0, 0]
    (centre, facing), deliberation = log.camera(ego), frame.deliberation or Deliberation([], {})
    with_a_candidate = any(candidate.refusal == status.refusal for candidate in deliberation.candidates)
    return {
        "time": round(elapsed, 3),
        "camera": np.round([centre.real - origin[0], centre.imag - origin[1], np.angle(facing)], 4).tolist(),
        "ego": np.round([ego.x - origin[0], ego.y - origin[1], ego.yaw], 3).tolist(),
        "others": np.round(others[:, _SHOWN], 2).tolist(),
        "plan": _path(frame.plan, origin),
        "escape": _path(frame.escape, origin),
        "predictions": [_points(rows[::5, 1:3], origin) for rows in frame.predictions.values()],
        "lights": [[name, state] for name, state in frame.lights.items()],
        "touching": frame.clearance == 0.0,
        "status": f"{ego.speed:.1f} m/s, {status.state}: {status.without_refusal}",
        "refusal": "" if with_a_candidate else status.refusal,
        "why": story.why(frame),
        "candidates": _candidates(deliberation, origin),
        "beliefs": [[str(name), f"{100 * belief:.0f} %"] for name, belief in deliberation.beliefs.items()],
    }


def _candidates(deliberation: Deliberation, origin: Floats) -> list[dict[str, Any]]:
    chosen = next((candidate for candidate in deliberation.candidates if candidate.chosen), None)
    return [
        {
            "name": candidate.name,
            "cost": f"{candidate.cost:.1f} s",
            "terms": story.dearest_terms(candidate, chosen),
            "fate": "chosen" if candidate.chosen else "refused" if candidate.refusal else "dearer",
            "refusal": candidate.refusal,
            "path": _points(candidate.path, origin),
        }
        for candidate in deliberation.candidates
    ]


def _path(trajectory: Floats | None, origin: Floats) -> Any:
    if trajectory is None:
        return []
    return _points(np.vstack([trajectory[::2], trajectory[-1:]])[:, Point.X : Point.Y + 1], origin)


def _points(xy: Floats, origin: Floats) -> Any:
    return np.round(xy[np.isfinite(xy).all(axis=1)] - origin, 2).tolist()
