"""The record of a drive, simulated or replayed, from which reports are drawn."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from lcplan_ros.maps.graph import Border, Road
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState, Obstacle
from lcplan_ros.world.outputs import Command, Deliberation, Status

MAX_NOTES = 2000
REFUSAL = "refusal"
_METRES = re.compile(r"\d+ m\b")  # a reason that only counts them down is no new one


class BoxColumn(IntEnum):
    """Columns of an array of vehicles in the map frame."""

    ID = 0
    X = 1
    Y = 2
    YAW = 3
    SPEED = 4
    LENGTH = 5
    WIDTH = 6


def boxes_of(obstacles: Iterable[Obstacle]) -> Floats:
    rows = [(o.id, o.x, o.y, o.yaw, o.speed, o.length, o.width) for o in obstacles]
    return np.array(rows, dtype=np.float64).reshape(-1, len(BoxColumn))


def corners(boxes: Floats) -> Floats:
    """Return the (n, 4, 2) corners of rows of BoxColumn, anticlockwise from the front left."""
    along = np.outer(boxes[:, BoxColumn.LENGTH], [0.5, -0.5, -0.5, 0.5])
    across = np.outer(boxes[:, BoxColumn.WIDTH], [0.5, 0.5, -0.5, -0.5])
    cos, sin = np.cos(boxes[:, BoxColumn.YAW, None]), np.sin(boxes[:, BoxColumn.YAW, None])
    x = boxes[:, BoxColumn.X, None] + along * cos - across * sin
    y = boxes[:, BoxColumn.Y, None] + along * sin + across * cos
    return np.stack([x, y], axis=-1)


@dataclass(eq=False, slots=True)
class Frame:
    time: float
    ego: EgoState
    others: Floats  # rows of BoxColumn
    command: Command
    status: Status
    plan: Floats | None = None  # rows of Point
    escape: Floats | None = None
    predictions: Mapping[int, Floats] = field(default_factory=dict)  # id: rows of t, x, y
    clearance: float = math.nan  # m between the ego and the nearest body, where it was measured
    lights: Mapping[str, str] = field(default_factory=dict)  # id: "red", "amber" or "green"
    deliberation: Deliberation | None = None
    replanned: bool = True  # whether the plan is new in this frame


@dataclass
class Note:
    """A change of state or a refusal, and for how long it held."""

    start: float
    end: float
    kind: str  # a state, or REFUSAL
    text: str


class Log:
    """Frames in bounded memory: past `limit`, every other one is dropped. Notes miss no frame."""

    def __init__(self, title: str, length: float, width: float, limit: int = 4000) -> None:
        self.title, self.length, self.width = title, length, width
        self.lines: Sequence[Border] = ()
        self.goals: Sequence[Floats] = ()  # (n, 2) each: outlines
        self.stop_lines: Sequence[Floats] = ()  # (2, 2) each
        self.lights: Sequence[tuple[str, Floats]] = ()  # the id and the stop line of each
        self.axis: Floats | None = None  # (n, 2): the middle of the road, for a steady view
        self.frames: list[Frame] = []
        self.notes: list[Note] = []
        self.notes_left_out = 0
        self._limit, self._stride, self._count = limit, 1, 0
        self._open: dict[bool, Note] = {}

    def show(self, road: Road) -> None:
        self.lines, self.stop_lines, self.lights = road.borders, road.stop_lines, road.lights

    @property
    def keeps_next(self) -> bool:
        return self._count % self._stride == 0

    def elapsed(self) -> Floats:
        """Return each frame's time since the start. Where a recording's clock jumps back, it stands still."""
        steps = np.diff(
            [frame.time for frame in self.frames], prepend=[frame.time for frame in self.frames[:1]]
        )
        return np.cumsum(np.where(np.isfinite(steps), np.maximum(steps, 0.0), 0.0))

    def add(self, frame: Frame) -> None:
        if self.keeps_next:
            frame.replanned |= self._stride > 1
            self.frames.append(frame)
            if len(self.frames) > self._limit:
                self.frames, self._stride = self.frames[::2], 2 * self._stride
        self._count += 1
        self._note(frame.time, frame.status.state, frame.status.without_refusal)
        if frame.status.refusal:
            self._note(frame.time, REFUSAL, frame.status.refusal)
        else:
            self._open.pop(True, None)

    def camera(self, ego: EgoState) -> tuple[complex, complex]:
        """Return the point to look at and the direction to show as right: those of the road, if known."""
        here, facing = complex(ego.x, ego.y), complex(math.cos(ego.yaw), math.sin(ego.yaw))
        if self.axis is None:
            return here, facing
        points = self.axis @ [1.0, 1.0j]
        i = int(np.argmin(np.abs(points[:-1] - here)))
        along = points[min(i + 3, len(points) - 1)] - points[max(i - 3, 0)]
        along /= abs(along)
        return points[i] + along * ((here - points[i]) / along).real, along

    def _note(self, time: float, kind: str, text: str) -> None:
        note = self._open.get(kind == REFUSAL)
        if note is not None and note.kind == kind and _METRES.sub("", note.text) == _METRES.sub("", text):
            note.end = time
            return
        note = self._open[kind == REFUSAL] = Note(time, time, kind, text)
        if len(self.notes) < MAX_NOTES:
            self.notes.append(note)
        else:
            self.notes_left_out += 1
