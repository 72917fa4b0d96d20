"""One drive through a World, judged and logged, whoever gives the commands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lcplan_ros.report.log import Frame, Log
from lcplan_ros.report.summary import percentiles
from lcplan_ros.sim.judge import Judge
from lcplan_ros.sim.world import STEP, World
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Command, Status, Trajectory


@dataclass(frozen=True, eq=False)
class Episode:
    summary: dict[str, Any]
    log: Log


class Drive:
    """Until `settled`: read the world, tell `planned` of each planning cycle, and `advance`."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._judge, self._log = Judge(world), _empty_log(world)
        self._status = Status("stop", "no plan yet")
        self._trajectory: Trajectory | None = None
        self._predictions: Mapping[int, Floats] = {}
        self._plan_ms: list[float] = []
        self._aborts = self._unverified = 0
        self._judge.watch()

    @property
    def settled(self) -> bool:
        return self._judge.settled

    def planned(
        self, status: Status, trajectory: Trajectory | None, predictions: Mapping[int, Floats] | None = None
    ) -> None:
        self._aborts += status.state == "abort" != self._status.state
        self._unverified += status.unverified
        self._plan_ms.append(status.plan_ms)
        self._status, self._predictions = status, predictions or {}
        self._trajectory = trajectory or self._trajectory

    def advance(self, command: Command, dt: float = STEP) -> None:
        world = self.world
        plan, escape = (
            (self._trajectory.points, self._trajectory.escape) if self._trajectory else (None, None)
        )
        frame = Frame(
            world.time, world.ego, world.others, command, self._status, plan, escape, self._predictions
        )
        frame.lights = world.lights()
        self._log.add(frame)
        world.step(command.acceleration, command.steering_angle, dt)
        self._judge.watch()

    def finish(self) -> Episode:
        summary = {"scenario": self.world.name, **self._judge.result()}
        summary.update(aborts=self._aborts, cycles=len(self._plan_ms), unverified_cycles=self._unverified)
        summary["plan_ms"] = percentiles(self._plan_ms)
        clearance_at = dict(zip(self._judge.times, self._judge.clearances, strict=True))
        for frame in self._log.frames:
            frame.clearance = clearance_at[frame.time]
        if self.world.checks:
            wrong = "; ".join(filter(None, (check(summary, self._log) for check in self.world.checks)))
            summary.update(right=not wrong, wrong=wrong or None)
        return Episode(summary, self._log)


def _empty_log(world: World) -> Log:
    log, task = Log(world.name, world.config.vehicle.length, world.config.vehicle.width), world.task
    track = task.track
    log.lines = [border for lane in task.borders for border in lane]
    edges = (track.centre - track.width / 2).min(), (track.centre + track.width / 2).max()
    log.stop_lines = [np.array([track.pose(s, d)[:2] for d in edges]) for s in task.stop_lines]
    log.lights = world.road.lights
    present = track.width > 0.0
    log.axis = track.offset((track.centre * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1))
    return log
