"""One planning cycle as a visualization_msgs/MarkerArray, for RViz and Foxglove."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from lcplan_ros.messages.common import Fields, pose_fields
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import SPACING, Corridor
from lcplan_ros.world.inputs import Light
from lcplan_ros.world.lanes import index_of
from lcplan_ros.world.outputs import Plan, Point
from lcplan_ros.world.scene import NO_LIGHT, Scene

Colour = tuple[float, float, float, float]

_CUBE, _LINE_LIST, _TEXT = 1, 5, 9
_DELETE_ALL = 3
_HEIGHT = 1.4  # m
_STATION_STEP = 5
_PARTICLES = 12  # drawn at most: each point is a message of its own, and those are slow in Python
_WHITE = (0.9, 0.9, 0.9, 1.0)
_GREY = (0.6, 0.63, 0.68, 0.9)
_BLUE = (0.15, 0.5, 1.0, 1.0)
_AMBER = (1.0, 0.7, 0.1, 0.8)
_RED = (0.95, 0.25, 0.2, 0.9)
_GREEN = (0.3, 0.85, 0.5, 0.4)
_LIGHTS = {Light.DARK: _GREY, Light.RED: _RED, Light.AMBER: _AMBER, Light.GREEN: (*_GREEN[:3], 1.0)}


def markers_fields(header: Fields, scene: Scene, plan: Plan, body: Body) -> Fields:
    """Return markers that replace the last cycle's, one namespace for each kind of thing."""
    drawn = [{"action": _DELETE_ALL}, *_markers(scene, plan, body)]
    return {"markers": [{**marker, "header": header, "id": i} for i, marker in enumerate(drawn) if marker]}


def _markers(scene: Scene, plan: Plan, body: Body) -> Iterator[Fields]:
    ego = scene.ego
    if not np.isfinite([ego.x, ego.y, ego.yaw]).all():
        return
    yield _box("ego", _BLUE, ego.x, ego.y, ego.yaw, 2 * body.half_length, 2 * body.half_width)
    label = _marker("status", _TEXT, _WHITE, pose_fields(ego.x, ego.y, 0.0, 4.0), (0.0, 0.0, 1.0))
    yield {**label, "text": f"{plan.status.state}: {plan.status.reason}"}
    for box in scene.tracks[["x", "y", "yaw", "length", "width"]].tolist():
        yield _box("cars", _GREY, *box)
    origin = np.array([ego.x, ego.y])
    yield _lines("lanes", _WHITE, 0.12, origin, _lane_edges(scene.corridor))
    for s, light in zip(scene.corridor.stop_lines.tolist(), scene.lights, strict=False):
        name, colour, width = (
            ("lanes", _WHITE, 0.3) if light == NO_LIGHT else ("lights", _LIGHTS[Light(light)], 0.8)
        )
        yield _lines(name, colour, width, origin, [_across(scene.corridor, s)])
    yield _lines("predictions", _AMBER, 0.1, origin, [rows[::5, 1:3] for rows in plan.predictions.values()])
    stride = max(1, len(plan.particles) // _PARTICLES)
    yield _lines("particles", _GREEN, 0.04, origin, plan.particles[::stride, ::3][:_PARTICLES])
    if plan.trajectory is not None:
        xy = [Point.X, Point.Y]
        yield _lines("plan", _BLUE, 0.25, origin, [plan.trajectory.points[::2, xy]])
        yield _lines("escape", _RED, 0.15, origin, [plan.trajectory.escape[::2, xy]])


def _lane_edges(corridor: Corridor) -> Iterator[Floats]:
    """Yield each lane's left edge, and its right edge where no lane lies beyond; NaN is a gap."""
    s = np.arange(0, len(corridor.line), _STATION_STEP) * SPACING
    centre, width = corridor.centre[:, ::_STATION_STEP], corridor.width[:, ::_STATION_STEP]
    for lane, present in enumerate(width > 0.0):
        outermost = present & (width[lane - 1] <= 0.0) if lane else present
        for side, shown in ((0.5, present), (-0.5, outermost)):
            edge = corridor.to_map(np.column_stack([s, centre[lane] + side * width[lane]]))[:, :2]
            yield np.where(shown[:, None], edge, np.nan)


def _across(corridor: Corridor, s: float) -> Floats:
    i = index_of(corridor, s)
    centre, half = corridor.centre[:, i], 0.5 * corridor.width[:, i]
    ends = (centre - half)[half > 0.0].min(initial=1e3), (centre + half)[half > 0.0].max(initial=-1e3)
    return corridor.to_map(np.array([(s, d) for d in ends if half.any()]).reshape(-1, 2))[:, :2]


def _marker(name: str, kind: int, colour: Colour, pose: Fields, scale: Iterable[float]) -> Fields:
    return {
        "ns": name,
        "type": kind,
        "pose": pose,
        "scale": dict(zip("xyz", scale, strict=True)),
        "color": dict(zip("rgba", colour, strict=True)),
    }


def _box(name: str, colour: Colour, x: float, y: float, yaw: float, length: float, width: float) -> Fields:
    return _marker(name, _CUBE, colour, pose_fields(x, y, yaw, _HEIGHT / 2), (length, width, _HEIGHT))


def _lines(name: str, colour: Colour, width: float, origin: Floats, lines: Iterable[Floats]) -> Fields:
    """Return polylines about a nearby origin, since viewers draw in single precision."""
    segments = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
    ends = np.concatenate([np.empty((0, 2, 2)), *segments]) - origin
    points = ends[np.isfinite(ends).all(axis=(1, 2))].reshape(-1, 2).tolist()
    if not points:
        return {}
    marker = _marker(name, _LINE_LIST, colour, pose_fields(origin[0], origin[1], 0.0), (width, 0.0, 0.0))
    return {**marker, "points": [{"x": x, "y": y, "z": 0.0} for x, y in points]}
