"""One drive through a World, judged and logged, whoever gives the commands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lcplan_ros.report.log import Frame, Log
from lcplan_ros.report.story import in_short
from lcplan_ros.report.summary import percentiles
from lcplan_ros.sim.judge import Judge
from lcplan_ros.sim.scenario import NO_LANE
from lcplan_ros.sim.world import STEP, World
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.outputs import Command, Deliberation, Status, Trajectory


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
        self._deliberation: Deliberation | None = None
        self._replanned = False
        self._plan_ms: list[float] = []
        self._aborts = self._unverified = 0
        self._judge.watch()

    @property
    def settled(self) -> bool:
        return self._judge.settled

    def planned(self, status: Status, trajectory: Trajectory | None) -> None:
        self._aborts += status.state == "abort" != self._status.state
        self._unverified += status.unverified
        self._plan_ms.append(status.plan_ms)
        self._status, self._trajectory, self._replanned = status, trajectory or self._trajectory, True

    def weighed(self, deliberation: Deliberation | None, predictions: Mapping[int, Floats]) -> None:
        """Take what lay behind the last plan, for the report."""
        self._deliberation, self._predictions = deliberation, predictions

    def advance(self, command: Command, dt: float = STEP) -> None:
        world = self.world
        plan, escape = (
            (self._trajectory.points, self._trajectory.escape) if self._trajectory else (None, None)
        )
        frame = Frame(
            world.time, world.ego, world.others, command, self._status, plan, escape, self._predictions
        )
        frame.lights, frame.deliberation = world.lights(), self._deliberation
        frame.replanned, self._replanned = self._replanned, False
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
        return Episode({**summary, "in_short": in_short(summary, self._log)}, self._log)


def _empty_log(world: World) -> Log:
    log, task = Log(world.name, world.config.vehicle.length, world.config.vehicle.width), world.task
    track = task.track
    log.show(world.road)
    log.goals = world.goal_outlines()
    if not log.goals and task.target_lane != NO_LANE:
        centre, width = track.centre[task.target_lane], track.width[task.target_lane]
        log.goals = [np.vstack([track.offset(centre - width / 2), track.offset(centre + width / 2)[::-1]])]
    present = track.width > 0.0
    log.axis = track.offset((track.centre * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1))
    return log
