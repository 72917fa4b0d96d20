"""Charts as SVG text."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from lcplan_ros.world.arrays import Floats

WIDTH, HEIGHT = 520, 150  # px
LEFT, RIGHT, TOP, BOTTOM = 46, 10, 8, 22  # margins
COLOURS = (
    "#1f77b4",
    "#e8710a",
    "#2ca02c",
    "#d62728",
    "#9467bd",
    "#8c564b",
    "#e377c2",
    "#555",
    "#9a9b1c",
    "#17becf",
)
CELL_WIDTH, CELL_HEIGHT = 104, 52


def line_chart(title: str, time: Floats, series: Mapping[str, Floats]) -> str:
    """Return a figure of some signals over time, with a cursor that the page's slider moves."""
    finite = np.concatenate([np.zeros(0), *(values[np.isfinite(values)] for values in series.values())])
    if not len(finite):
        return ""
    low, high = min(finite.min(), 0.0), max(finite.max(), finite.min() + 0.01, 0.0)
    times = (time[0], max(time[-1], time[0] + 0.1))
    across, down = (LEFT, WIDTH - RIGHT), (HEIGHT - BOTTOM, TOP)
    parts, legend = [], []
    for tick in ticks(low, high):
        y = np.interp(tick, (low, high), down)
        parts.append(f'<path class="grid" d="M{LEFT} {y:.1f}H{WIDTH - RIGHT}"/>')
        parts.append(_text(LEFT - 5, y + 4, f"{tick:g}", "end"))
    parts += [_text(np.interp(tick, times, across), HEIGHT - 6, f"{tick:g} s") for tick in ticks(*times)]
    for i, (name, values) in enumerate(series.items()):
        colour = COLOURS[i % len(COLOURS)]
        path = _path(np.interp(time, times, across), np.interp(values, (low, high), down))
        parts.append(f'<path d="{path}" stroke="{colour}" fill="none" stroke-width="1.5"/>')
        legend.append(f'<span style="color:{colour}">{escape(name)}</span>')
    cursor = f'<path class="cursor" data-span="{across[1] - LEFT}" d="M{LEFT} {TOP}V{HEIGHT - BOTTOM}"/>'
    caption = f"<b>{escape(title)}</b> {' '.join(legend) if len(legend) > 1 else ''}"
    svg = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}">{"".join(parts)}{cursor}</svg>'
    return f"<figure><figcaption>{caption}</figcaption>{svg}</figure>"


def merge_grid(cells: Sequence[Mapping[str, Any]]) -> str:
    """Return the merge rate against gap and speed, as a picture that also stands alone."""
    speeds, gaps = (sorted({cell[name] for cell in cells}) for name in ("speed", "gap"))
    left, top = 70, 30
    width, bottom = left + CELL_WIDTH * max(len(speeds), 5) + 10, top + CELL_HEIGHT * len(gaps)
    parts = ['<rect width="100%" height="100%" fill="white"/>']
    parts.append(_text(left, 19, "Merge rate, its 95 % interval, and the median merge time", "start"))
    for cell in cells:
        x, y = (
            left + CELL_WIDTH * speeds.index(cell["speed"]),
            bottom - CELL_HEIGHT * (gaps.index(cell["gap"]) + 1),
        )
        parts += _merge_cell(x, y, cell)
    parts += [_text(left + CELL_WIDTH * (i + 0.5), bottom + 16, f"{v:g} m/s") for i, v in enumerate(speeds)]
    parts += [
        _text(left - 6, bottom - CELL_HEIGHT * (i + 0.45), f"{g:g} m gap", "end") for i, g in enumerate(gaps)
    ]
    return _standing_alone(width, bottom + 26, parts)


def reliability_diagram(curves: Mapping[str, Sequence[Sequence[float]]]) -> str:
    """Return rows of estimate, outcome and count, as a picture that also stands alone."""
    left, top, size = 60, 50, 300

    def place(estimate: float, outcome: float) -> tuple[float, float]:
        return left + size * estimate, top + size * (1.0 - outcome)

    parts = ['<rect width="100%" height="100%" fill="white"/>']
    for tick in ticks(0.0, 1.0):
        x, y = place(tick, tick)
        parts.append(f'<path d="M{left} {y:.1f}h{size}M{x:.1f} {top}v{size}" stroke="#e3e6ea"/>')
        parts += [_text(left - 6, y + 4, f"{tick:.0%}", "end"), _text(x, top + size + 16, f"{tick:.0%}")]
    parts.append(f'<path d="M{left} {top + size}l{size} -{size}" stroke="#888" stroke-dasharray="4 3"/>')
    for i, (name, rows) in enumerate(curves.items()):
        estimates, outcomes, counts = np.array(rows).T
        xs, ys = np.array(list(map(place, estimates, outcomes))).T
        radii = 2.0 + 10.0 * np.sqrt(counts / counts.sum())
        dots = (
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{r:.1f}"/>' for x, y, r in zip(xs, ys, radii, strict=True)
        )
        line = f'<path d="{_path(xs, ys)}" stroke="{COLOURS[i]}" fill="none" stroke-width="1.5"/>'
        parts.append(
            f'<g fill="{COLOURS[i]}">{line}{"".join(dots)}{_text(left, 19 + 17 * i, name, "start")}</g>'
        )
    parts.append(_text(left + size / 2, top + size + 36, "Estimated chance that a driver gives way"))
    parts.append(f'<g transform="rotate(-90)">{_text(-top - size / 2, 16, "Share of them who do")}</g>')
    return _standing_alone(left + size + 30, top + size + 46, parts)


def _standing_alone(width: float, height: float, parts: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'font-family="sans-serif" font-size="12">{"".join(parts)}</svg>\n'
    )


def _merge_cell(x: float, y: float, cell: Mapping[str, Any]) -> list[str]:
    rate, (low, high) = cell["merged"], cell["intervals"]["merged"]
    middle, time = x + CELL_WIDTH / 2, cell["merge_time"]
    colour = colorsys.hls_to_rgb(0.36 * rate**4, 0.78, 0.6)  # a few failures already show
    fill = "#" + bytes(round(255 * part) for part in colour).hex()  # SVG 1.1 has no hsl()
    return [
        f'<rect x="{x}" y="{y}" width="{CELL_WIDTH - 2}" height="{CELL_HEIGHT - 2}" fill="{fill}"/>',
        f'<g font-weight="bold">{_text(middle, y + 15, f"{rate:.1%}")}</g>',
        _text(middle, y + 30, f"{100 * low:.1f} to {100 * high:.1f}"),
        _text(middle, y + 44, "" if time is None else f"{time:.1f} s"),
    ]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _path(x: Floats, y: Floats) -> str:
    """Return path data that lifts the pen where a value is missing."""
    known = np.isfinite(y)
    pens = np.where(np.concatenate([[False], known[:-1]]), "L", "M")
    return "".join(f"{pen}{a:.1f} {b:.1f}" for pen, a, b in zip(pens[known], x[known], y[known], strict=True))


def ticks(low: float, high: float) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) <= 5.001)
    return [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
