"""Top views of a drive as pictures: a sheet of snapshots, and an animation."""

from __future__ import annotations

import io
import math

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from lcplan_ros.maps import polyline
from lcplan_ros.report.log import BoxColumn, Frame, Log, corners
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Point, Signal

WIDTH, HEIGHT = 760, 190  # px
SHARP = 2  # drawn this many times larger, and then scaled down
GROUND, LINE, CAR, EGO, TEXT = "#20252c", "#69727d", "#a9b4c2", "#3fa7ff", "#f2f4f7"
PLAN, ESCAPE, FORECAST, ALERT, AMBER = "#46d18c", "#ff8a5c", "#b58cff", "#ff5c5c", "#ffc83d"
LIGHTS = {"red": ALERT, "amber": AMBER, "green": PLAN}
GOAL = "#33362f"
SIGHT = 120.0  # m from the car within which a line can be in a picture
DASH = 2.0  # m of paint, and of none
FRAME_TIME = 0.1  # s
MAX_FRAMES = 200  # of an animation; a longer drive plays faster


def snapshots(log: Log, count: int = 8) -> bytes:
    """Return a PNG of evenly spaced moments, one below the other."""
    chosen = np.unique(np.linspace(0, len(log.frames) - 1, count).round().astype(int))
    sheet, painter = Image.new("RGB", (WIDTH, (HEIGHT + 2) * len(chosen)), "white"), _Painter(log)
    for row, i in enumerate(chosen):
        sheet.paste(painter.paint(log.frames[i]), (0, row * (HEIGHT + 2)))
    return png_of(sheet)


def png_of(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()


def dashes(line: Floats) -> list[Floats]:
    """Return the painted parts of a dashed line."""
    known = polyline.distances(line)
    starts = np.arange(0.0, known[-1], 2.0 * DASH)
    return [polyline.interpolate(np.array([at, at + DASH]), known, line) for at in starts]


def animation(log: Log) -> bytes:
    """Return a looping GIF."""
    times = np.array([frame.time for frame in log.frames])
    count = min(max(round((times[-1] - times[0]) / FRAME_TIME), 1), MAX_FRAMES)
    chosen = np.linspace(0, len(times) - 1, count + 1).round().astype(int)
    painter = _Painter(log)
    palette = _palette()
    first, *rest = (
        painter.paint(log.frames[i]).quantize(palette=palette, dither=Image.Dither.NONE) for i in chosen
    )
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=1e3 * FRAME_TIME, loop=0)
    return file.getvalue()


def _palette() -> Image.Image:
    """Return each colour in three blends with the ground: few colours keep the file small."""
    ground = Image.new("RGB", (1, 1), GROUND)
    colours = [GROUND, LINE, CAR, EGO, TEXT, PLAN, ESCAPE, FORECAST, ALERT, AMBER, GOAL]
    blends = [Image.blend(ground, Image.new("RGB", (1, 1), c), u) for c in colours for u in (0.35, 0.7, 1.0)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(b"".join(blend.tobytes() for blend in blends))
    return palette


class _Painter:
    """The view follows the ego along the nearest line, so that the road holds still."""

    def __init__(self, log: Log) -> None:
        self._log = log
        fastest = max(frame.ego.speed for frame in log.frames)
        self._scale = SHARP * WIDTH / min(48.0 + 3.0 * fastest, 130.0)  # px for each metre
        driven = shapely.multipoints([(frame.ego.x, frame.ego.y) for frame in log.frames[::10]])
        near = [border for border in log.lines if driven.distance(shapely.LineString(border.points)) < SIGHT]
        self._lines = [a for it in near for a in (dashes(it.points) if it.kind == "dashed" else [it.points])]
        self._font = ImageFont.load_default(13 * SHARP)
        self._centre, self._turn = 0j, 1 + 0j

    def paint(self, frame: Frame) -> Image.Image:
        self._centre, self._turn = self._log.camera(frame.ego)
        image = Image.new("RGB", (SHARP * WIDTH, SHARP * HEIGHT), GROUND)
        draw, ego = ImageDraw.Draw(image), frame.ego
        for goal in self._log.goals:
            draw.polygon(self._pixels(goal), GOAL)
        for lines, colour in ((self._lines, LINE), (self._log.stop_lines, TEXT)):
            for line in lines:
                draw.line(self._pixels(line), colour, SHARP)
        for name, line in self._log.lights:
            draw.line(self._pixels(line), LIGHTS.get(frame.lights.get(name, ""), LINE), 6 * SHARP)
        for forecast in frame.predictions.values():
            draw.line(self._pixels(forecast[:, 1:3]), FORECAST, SHARP)
        for outline in corners(frame.others):
            draw.polygon(self._pixels(outline), CAR)
        for rows, colour in ((frame.escape, ESCAPE), (frame.plan, PLAN)):
            if rows is not None and len(rows):
                draw.line(self._pixels(rows[:, Point.X : Point.Y + 1]), colour, 3 * SHARP)
        box = np.zeros((1, len(BoxColumn)))
        box[0, BoxColumn.X :] = ego.x, ego.y, ego.yaw, ego.speed, self._log.length, self._log.width
        outline = self._pixels(corners(box)[0])
        draw.polygon(outline, ALERT if frame.clearance == 0.0 else EGO)
        self._signal(draw, frame, outline)
        caption = f"{frame.time:5.1f} s   {ego.speed:4.1f} m/s   {frame.status.state}: {frame.status.reason}"
        draw.rectangle((0, 0, SHARP * WIDTH, SHARP * 22), GROUND)
        draw.text((8 * SHARP, 4 * SHARP), " ".join(caption.splitlines()), TEXT, self._font)
        return image.reduce(SHARP)

    def _signal(self, draw: ImageDraw.ImageDraw, frame: Frame, outline: list[tuple[float, float]]) -> None:
        lamps = {Signal.LEFT: outline[:2], Signal.RIGHT: outline[2:], Signal.HAZARD: outline}
        radius = 0.25 * self._scale
        for x, y in lamps.get(frame.command.signal, []) if math.fmod(frame.time, 0.8) < 0.45 else []:
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), AMBER)

    def _pixels(self, xy: Floats) -> list[tuple[float, float]]:
        seen = (xy @ [1.0, 1.0j] - self._centre) / self._turn * self._scale
        x, y = 0.42 * SHARP * WIDTH + seen.real, 0.55 * SHARP * HEIGHT - seen.imag
        return list(zip(x.tolist(), y.tolist(), strict=True))
