"""summary.json and report.html, for one drive or for a sweep. The page needs no other file."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcplan_ros.report import charts
from lcplan_ros.report.log import BoxColumn, Frame, Log
from lcplan_ros.report.summary import group_table, headline, rows, text_of, to_json
from lcplan_ros.support.files import check_not_input, write_atomic
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Point

VIEW_FRAMES = 600  # at most, in the top view
VIEW_RANGE = 120.0  # m around the ego
Inputs = Iterable[str | Path | None]


def write_report(folder: Path, summary: Mapping[str, Any], log: Log, inputs: Inputs = ()) -> None:
    """Write the report of one drive, and never over one of `inputs`."""
    body = [_top_view(log), _charts(log.frames)] if log.frames else []
    body += ["<h2>Summary</h2>", html_table(list(rows(summary))), _notes(log)]
    write_files(folder, {"summary.json": to_json(summary), "report.html": page(log.title, body)}, inputs)


def write_sweep_report(folder: Path, summary: Mapping[str, Any], inputs: Inputs = ()) -> None:
    files, body = {"summary.json": to_json(summary)}, [html_table(list(rows(headline(summary))))]
    if summary["grid"]:
        files["merge-rate.svg"] = charts.merge_grid(summary["grid"])
        body.append(files["merge-rate.svg"])
    for tag, groups in summary["groups"].items():
        heading, *table = group_table(tag, groups)
        body.append(html_table(table, heading))
    if summary["failures"]:
        heading = ["outcome", "scenario", "contact", "wrong", "error", "command"]
        table = [[text_of(failure.get(name)) for name in heading] for failure in summary["failures"]]
        body += ["<h2>Failed episodes</h2>", html_table(table, heading)]
    write_files(folder, {**files, "report.html": page(summary["suite"], body)}, inputs)


def write_files(folder: Path, files: Mapping[str, str], inputs: Inputs) -> None:
    sources = list(inputs)
    for name in files:
        check_not_input(Path(folder) / name, sources)
    for name, text in files.items():
        write_atomic(Path(folder) / name, text)


def _asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def page(title: str, body: Sequence[str]) -> str:
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_asset("page.css")}</style>'
    return "\n".join([f'<!doctype html><html lang="en">{head}<h1>{escape(title)}</h1>', *body, "</html>\n"])


def html_table(table: Sequence[Sequence[str]], heading: Sequence[str] = ()) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + row(heading, "th") + "".join(row(cells, "td") for cells in table) + "</table>"


def _notes(log: Log) -> str:
    start = log.frames[0].time if log.frames else 0.0
    table = [(f"{n.start - start:.2f}", f"{n.end - start:.2f}", n.kind, n.text) for n in log.notes]
    more = f"<p>{log.notes_left_out} later entries are left out.</p>" if log.notes_left_out else ""
    return "<h2>States and refusals</h2>" + html_table(table, ("from, s", "to, s", "state", "reason")) + more


def _elapsed(frames: Sequence[Frame]) -> Floats:
    """Return the time since the start. Where a recording's clock jumps back, it stands still."""
    steps = np.diff([frame.time for frame in frames], prepend=frames[0].time)
    return np.cumsum(np.where(np.isfinite(steps), np.maximum(steps, 0.0), 0.0))


def _charts(frames: Sequence[Frame]) -> str:
    terms = dict.fromkeys(term for frame in frames for term in frame.status.costs)
    signals = {
        "Speed, m/s": {
            "driven": [f.ego.speed for f in frames],
            "commanded": [f.command.speed for f in frames],
        },
        "Acceleration command, m/s²": {"": [f.command.acceleration for f in frames]},
        "Steering command, rad": {"": [f.command.steering_angle for f in frames]},
        "Clearance, m": {"": [f.clearance for f in frames]},
        "Cost terms": {term: [f.status.costs.get(term, np.nan) for f in frames] for term in terms},
        "Planning time, ms": {"": [f.status.plan_ms for f in frames]},
    }
    time, figures = _elapsed(frames), []
    for title, series in signals.items():
        arrays = {name: np.where(np.isfinite(values), values, np.nan) for name, values in series.items()}
        figures.append(charts.line_chart(title, time, arrays))
    return f'<div class="charts">{"".join(figures)}</div>'


def _top_view(log: Log) -> str:
    placed = [(t, f) for t, f in zip(_elapsed(log.frames), log.frames, strict=True) if _is_placed(f)]
    if not placed:
        return ""
    origin = np.array([placed[0][1].ego.x, placed[0][1].ego.y])
    driven = np.array([(frame.ego.x, frame.ego.y) for _, frame in placed])
    chosen = np.unique(np.linspace(0, len(placed) - 1, VIEW_FRAMES).round().astype(int))
    data = {
        "size": [log.length, log.width],
        "span": min(60.0 + 3.0 * max(abs(frame.ego.speed) for _, frame in placed), 160.0),
        "lines": [_points(line, origin) for line in _near(log.lines, driven)],
        "stopLines": [_points(line, origin) for line in log.stop_lines],
        "lights": [[name, _points(line, origin)] for name, line in log.lights],
        "driven": _points(driven, origin),
        "frames": [_view_frame(log, *placed[i], origin) for i in chosen],
    }
    # "<" is spelt out, so that no text in the data can close its element.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'{_asset("view.html")}<script id="drive" type="application/json">{text}</script>'
        f"<script>{_asset('view.js')}</script>"
    )


def _is_placed(frame: Frame) -> bool:
    return bool(np.isfinite([frame.ego.x, frame.ego.y, frame.ego.yaw, frame.ego.speed]).all())


def _near(lines: Sequence[Floats], driven: Floats) -> list[Floats]:
    """Return the parts of a map's lines that can come into view, with few points."""
    window = (*driven.min(axis=0) - VIEW_RANGE, *driven.max(axis=0) + VIEW_RANGE)
    shapes = np.array([shapely.LineString(line) for line in lines if len(line) > 1], dtype=object)
    parts = shapely.get_parts(shapely.simplify(shapely.clip_by_rect(shapes, *window), 0.01))
    return [shapely.get_coordinates(part) for part in parts]


def _view_frame(log: Log, elapsed: float, frame: Frame, origin: Floats) -> dict[str, Any]:
    ego, status, others = frame.ego, frame.status, frame.others
    near = np.hypot(others[:, BoxColumn.X] - ego.x, others[:, BoxColumn.Y] - ego.y) < VIEW_RANGE
    others = others[near & np.isfinite(others).all(axis=1)] - [0, *origin, 0, 0, 0, 0]
    centre, facing = log.camera(ego)
    return {
        "time": round(elapsed, 3),
        "camera": np.round([centre.real - origin[0], centre.imag - origin[1], np.angle(facing)], 4).tolist(),
        "ego": np.round([ego.x - origin[0], ego.y - origin[1], ego.yaw], 3).tolist(),
        "others": np.round(
            others[
                :, [BoxColumn.X, BoxColumn.Y, BoxColumn.YAW, BoxColumn.LENGTH, BoxColumn.WIDTH, BoxColumn.ID]
            ],
            2,
        ).tolist(),
        "plan": _path(frame.plan, origin),
        "escape": _path(frame.escape, origin),
        "predictions": [_points(rows[::5, 1:3], origin) for rows in frame.predictions.values()],
        "lights": [[name, state] for name, state in frame.lights.items()],
        "touching": frame.clearance == 0.0,
        "status": f"{ego.speed:.1f} m/s, {status.state}: {status.reason}",
        "refusal": status.refusal,
    }


def _path(trajectory: Floats | None, origin: Floats) -> Any:
    return [] if trajectory is None else _points(trajectory[::2, Point.X : Point.Y + 1], origin)


def _points(xy: Floats, origin: Floats) -> Any:
    return np.round(xy[np.isfinite(xy).all(axis=1)] - origin, 2).tolist()
