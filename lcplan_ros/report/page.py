"""summary.json and report.html, for one drive or for a sweep. The page needs no other file."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.report import charts, story
from lcplan_ros.report.log import REFUSAL, Log, Note
from lcplan_ros.report.summary import group_table, headline, rows, text_of, to_json
from lcplan_ros.report.view import view_of
from lcplan_ros.settings import walk
from lcplan_ros.support.files import check_not_input, write_atomic
from lcplan_ros.world.outputs import FURTHER_TERMS

COST_LINES = 6  # in the chart: the largest terms
SPANS = 8  # times of one refusal that are linked
Inputs = Iterable[str | Path | None]


def write_report(folder: Path, summary: Mapping[str, Any], log: Log, inputs: Inputs = ()) -> None:
    """Write the report of one drive, and never over one of `inputs`."""
    failed = summary.get("outcome") not in (None, "merged", "completed") or False in (
        summary.get("goal_reached"),
        summary.get("right"),
    )
    body = [f'<p id="outcome" class="{"failed" * failed}">{escape(story.in_short(summary, log))}</p>']
    body += [view := _top_view(log), "<h2>Over time</h2>", _charts(log)]
    body += [_states(log), _refusals(log), "<h2>Figures</h2>", html_table(list(rows(summary)))]
    body += (
        [f"<script>{_asset('view.js')}</script>"] if view else []
    )  # last, for it moves the charts' cursors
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
        table = [[text_of(failure.get(name), name) for name in heading] for failure in summary["failures"]]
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
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{escape(title)}</title><style>{_asset('page.css')}</style>"
    return "\n".join([f'<!doctype html><html lang="en">{head}<h1>{escape(title)}</h1>', *body, "</html>\n"])


class _Markup(str):
    """Text that is HTML already."""


def html_table(table: Sequence[Sequence[str]], heading: Sequence[str] = ()) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        texts = (cell if isinstance(cell, _Markup) else escape(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = row(heading, "th") + "".join(row(cells, "td") for cells in table)
    return f'<div class="wide"><table>{body}</table></div>'


def _link(log: Log, note: Note) -> _Markup:
    """Return when a note held, as a link to that moment of the top view."""
    start, end = (float(time - log.frames[0].time) for time in (note.start, note.end))
    span = f"{start:.1f}" + f" to {end:.1f}" * (round(end, 1) > round(start, 1))
    return _Markup(f'<a href="#t={start:.2f}">{span}&nbsp;s</a>')


def _states(log: Log) -> str:
    table = [(_link(log, note), note.kind, note.text) for note in log.notes if note.kind != REFUSAL]
    more = f"<p>{log.notes_left_out} later entries are left out.</p>" if log.notes_left_out else ""
    return "<h2>What the car did</h2>" + html_table(table, ("Time", "State", "Reason")) + more


def _refusals(log: Log) -> str:
    """Each is listed once, with the times at which it came."""
    times: dict[str, list[str]] = {}
    for note in (note for note in log.notes if note.kind == REFUSAL):
        times.setdefault(note.text, []).append(_link(log, note))
    table = [
        (text, _Markup(", ".join(links[:SPANS]) + f" and {len(links) - SPANS} more" * (len(links) > SPANS)))
        for text, links in times.items()
    ]
    listed = html_table(table, ("Reason", "Times")) if table else "<p>None.</p>"
    return f"<h2>Plans that the guard refused</h2>{listed}"


def _charts(log: Log) -> str:
    frames, sums = log.frames, Counter[str]()
    for frame in frames:
        sums.update({term: cost for term, cost in frame.status.costs.items() if np.isfinite(cost)})
    costs = {
        term: [f.status.costs.get(term, np.nan) for f in frames] for term, _ in sums.most_common(COST_LINES)
    }
    signals = {
        "Speed, m/s": {
            "driven": [f.ego.speed for f in frames],
            "commanded": [f.command.speed for f in frames],
        },
        "Acceleration command, m/s²": {"": [f.command.acceleration for f in frames]},
        "Steering command, rad": {"": [f.command.steering_angle for f in frames]},
        "Distance to the nearest body, m": {"": [f.clearance for f in frames]},
        "The plan's largest costs, s": costs,
        "Planning time, ms": {"": [f.status.plan_ms for f in frames]},
    }
    time, figures = log.elapsed(), []
    for title, series in signals.items():
        arrays = {name: np.where(np.isfinite(values), values, np.nan) for name, values in series.items()}
        figures.append(charts.line_chart(title, time, arrays))
    return f'<div class="charts">{"".join(figures)}</div>'


def _top_view(log: Log) -> str:
    if (data := view_of(log)) is None:
        return ""
    # "<" is spelt out, so that no text in the data can close its element.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    script = f'<script id="drive" type="application/json">{text}</script>'
    return _asset("view.html") + _glossary() + script


def _glossary() -> str:
    terms = [
        (name.removeprefix("weights."), it.description)
        for name, it, _ in walk(Config())
        if name.startswith("weights.")
    ]
    table = html_table(sorted([*terms, *FURTHER_TERMS.items()]))
    return (
        '<details class="note"><summary>A cost is in seconds: as bad as arriving that much later. '
        f"Open this for what each term measures.</summary>{table}</details>"
    )
