"""The summary and the log of a replay, kept in memory that does not grow with the bag."""

from __future__ import annotations

import hashlib
import math
from collections import Counter, deque
from typing import Any

import numpy as np
import shapely

from lcplan_ros.config import Config
from lcplan_ros.driver import Output
from lcplan_ros.intake.lights import Lights
from lcplan_ros.maps.graph import Road
from lcplan_ros.report.log import BoxColumn, Frame, Log, boxes_of, corners
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.inputs import EgoState, Obstacle
from lcplan_ros.world.outputs import Point, sample

HORIZON = 1.0  # s after which a plan is compared with what was driven
_FRAMES = 1200  # in the log, at most
_LONGEST_STEP = 1.0  # s; a longer one is a jump of the clock


class Histogram:
    """Percentiles of values that are rounded to three digits."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self._counts[float(f"{round(value, 4):.3g}")] += 1

    def percentiles(self) -> dict[str, float | None]:
        values = sorted(self._counts)
        below = np.cumsum([self._counts[value] for value in values])
        shares = {"p50": 0.5, "p99": 0.99}
        return {k: values[below.searchsorted(s * below[-1])] if values else None for k, s in shares.items()}


class Tally:
    def __init__(self, title: str, road: Road, config: Config, explain: bool = False) -> None:
        self.log = Log(title, config.vehicle.length, config.vehicle.width, _FRAMES)
        self.log.show(road)
        self.lights, self._explain = Lights(config.intake), explain
        self._states: Counter[str] = Counter()
        self._plan_ms, self._deviation = Histogram(), Histogram()
        self._expected: deque[Floats] = deque(maxlen=100)  # plans that are not yet HORIZON old
        self._digest = hashlib.sha256()
        self._time, self._duration, self._refusals, self._clearance = math.nan, 0.0, 0, math.inf
        self._unverified = 0

    def add(self, t: float, ego: EgoState, obstacles: tuple[float, list[Obstacle]], output: Output) -> None:
        """Count one step. The obstacles are the newest, with the time at which they were seen."""
        if 0.0 < t - self._time < _LONGEST_STEP:
            self._duration += t - self._time
        else:
            self._expected.clear()
        self._time = t
        while self._expected and t >= self._expected[0][0, Point.T] + HORIZON:
            planned = sample(self._expected.popleft(), t)
            self._deviation.add(math.hypot(planned[Point.X] - ego.x, planned[Point.Y] - ego.y))
        if output.replanned:
            self._add_cycle(t, ego, _moved_on(obstacles[1], t - obstacles[0]), output)

    def _add_cycle(self, t: float, ego: EgoState, others: Floats, output: Output) -> None:
        status, trajectory = output.status, output.plan.trajectory
        self._states[status.state] += 1
        self._refusals += bool(status.refusal)
        self._unverified += status.unverified
        self._plan_ms.add(status.plan_ms)
        frame = Frame(t, ego, others, output.command, status, predictions=output.predictions)
        frame.lights = {name: self.lights.state(t, name).name.lower() for name, _ in self.log.lights}
        frame.deliberation = output.plan.deliberation() if self._explain and self.log.keeps_next else None
        if trajectory is not None:
            frame.plan, frame.escape = trajectory.points, trajectory.escape
            self._expected.append(trajectory.points)
            self._digest.update(trajectory.points.tobytes())
        frame.clearance = _clearance([0, ego.x, ego.y, ego.yaw, 0.0, self.log.length, self.log.width], others)
        self._clearance = float(np.fmin(self._clearance, frame.clearance))
        self.log.add(frame)

    def summary(self) -> dict[str, Any]:
        return {
            "duration": self._duration,
            "cycles": self._states.total(),
            "unverified_cycles": self._unverified,
            "states": dict(sorted(self._states.items())),
            "refusals": self._refusals,
            "min_clearance": self._clearance,
            "deviation": self._deviation.percentiles(),
            "plan_ms": self._plan_ms.percentiles(),
            "plans_digest": self._digest.hexdigest()[:16],
        }


def _moved_on(obstacles: list[Obstacle], age: float) -> Floats:
    """Return the boxes that can be drawn, where they are by now."""
    boxes = boxes_of(obstacles if abs(age) < _LONGEST_STEP else [])
    boxes = boxes[(np.abs(boxes[:, BoxColumn.X :]) < 1e9).all(axis=1)]
    boxes[:, BoxColumn.X] += age * boxes[:, BoxColumn.SPEED] * np.cos(boxes[:, BoxColumn.YAW])
    boxes[:, BoxColumn.Y] += age * boxes[:, BoxColumn.SPEED] * np.sin(boxes[:, BoxColumn.YAW])
    return boxes


def _clearance(own: list[float], others: Floats) -> float:
    if not len(others) or not np.isfinite(own).all():
        return math.nan
    bodies = shapely.polygons(corners(np.vstack([own, others])))
    return float(shapely.distance(bodies[0], bodies[1:]).min())
