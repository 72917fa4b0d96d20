"""A whole map as a picture, with y upward."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.starts import Start
from lcplan_ros.report.charts import ticks
from lcplan_ros.report.pictures import ALERT, AMBER, CAR, EGO, GROUND, LINE, SHARP, TEXT, dashes, png_of
from lcplan_ros.world.arrays import Floats

SIZE, LEAST = 1400, 220  # px of the longer side, and of the shorter one
MARGIN = 90  # px
PAVED, GRID = "#3a424d", "#2b313a"
_ARROW_EVERY = 90  # px
_KEY = (("start", EGO), ("stop line", TEXT), ("traffic light", AMBER), ("dead end", ALERT))


def picture_of(road: Road, starts: Sequence[Start]) -> bytes:
    """Return a PNG of the lanes and their directions, lines, lights and dead ends, with numbered starts."""
    lanes = [lane for lane in road.lanes if not lane.assumed]
    sheet = _Sheet(np.concatenate([side for lane in lanes for side in lane.sides]))
    for lane in lanes:
        sheet.draw.polygon(sheet.pixels(np.vstack([lane.sides[0], lane.sides[1][::-1]])), PAVED)
    for border in (border for border in road.borders if not border.assumed):
        for part in dashes(border.points) if border.kind == "dashed" else [border.points]:
            sheet.line(part, LINE if border.kind == "dashed" else CAR, 0.8)
    step = max(round(_ARROW_EVERY / sheet.scale), 1)
    for lane in lanes:
        for i in range(min(step, len(lane.centre)) // 2, len(lane.centre) * (lane.length > step / 4), step):
            x, y = lane.centre[i]
            sheet.arrow(x, y, lane.heading(i), CAR, min(max(0.8 * sheet.scale, 3.0), 8.0))
        if not lane.successors:
            sheet.line(lane.across(lane.length), ALERT, 3.0)
    for lines, colour in ((road.stop_lines, TEXT), ([line for _, line in road.lights], AMBER)):
        for line in lines:
            sheet.line(line, colour, 3.0)
    for number, start in enumerate(starts, 1):
        sheet.arrow(start.x, start.y, start.yaw, EGO, 13.0)
        sheet.label(start.x, start.y, str(number), EGO)
    return png_of(sheet.image.reduce(SHARP))


class _Sheet:
    """A grid in metres that holds some points, and a key."""

    def __init__(self, points: Floats) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        self.scale = SIZE / max(high - low)  # px for each metre
        self._middle, inner = 0.5 * (low + high), np.maximum((high - low) * self.scale, [3 * LEAST, LEAST])
        self._size = np.ceil(inner + 2 * MARGIN).astype(int)
        self.image = Image.new("RGB", tuple((SHARP * self._size).tolist()), GROUND)
        self.draw, self._font = ImageDraw.Draw(self.image), ImageFont.load_default(14 * SHARP)
        self._grid(self._middle - 0.5 * inner / self.scale, self._middle + 0.5 * inner / self.scale)
        for i, (name, colour) in enumerate(_KEY):
            self.draw.text((SHARP * (MARGIN + 130 * i), SHARP * 20), name, colour, self._font)

    def pixels(self, xy: Floats) -> list[tuple[float, float]]:
        seen = SHARP * ((xy - self._middle) * [self.scale, -self.scale] + 0.5 * self._size)
        return [(x, y) for x, y in seen.tolist()]

    def line(self, xy: Floats, colour: str, width: float) -> None:
        self.draw.line(self.pixels(xy), colour, round(SHARP * width))

    def arrow(self, x: float, y: float, yaw: float, colour: str, size: float) -> None:
        tips = np.array([1.0, -0.7 + 0.6j, -0.3, -0.7 - 0.6j]) * complex(math.cos(yaw), math.sin(yaw))
        outline = np.column_stack([tips.real, tips.imag]) * size / self.scale + (x, y)
        self.draw.polygon(self.pixels(outline), colour)

    def label(self, x: float, y: float, text: str, colour: str) -> None:
        across, down = self.pixels(np.array([[x, y]]))[0]
        self.draw.text(
            (across, down - 20 * SHARP), text, colour, self._font, "mm", stroke_width=3, stroke_fill=GROUND
        )

    def _grid(self, low: Floats, high: Floats) -> None:
        for axis, anchor, shift in ((0, "mt", (0, 24)), (1, "rm", (-10, 0))):
            for tick in ticks(low[axis], high[axis]):
                ends = np.array([low, high])
                ends[:, axis] = tick
                self.line(ends, GRID, 1.0)
                place = np.add(self.pixels(ends)[0], np.multiply(shift, SHARP)).tolist()
                self.draw.text(place, f"{tick:.10g} m", CAR, self._font, anchor)
