"""The closed loop: one Driver in one World, until the judge has seen enough."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from lcplan_ros.driver import Driver, Output
from lcplan_ros.report.log import Frame, Log
from lcplan_ros.report.summary import percentiles
from lcplan_ros.sim.judge import Judge
from lcplan_ros.sim.sensor import Reading
from lcplan_ros.sim.world import World

# Sees each step before the world moves on: the requests made, the sensor's message, the stack's answer.
Observer = Callable[[World, list[str], Reading, Output], None]


@dataclass(frozen=True, eq=False)
class Episode:
    summary: dict[str, Any]
    log: Log


def run_episode(world: World, observer: Observer | None = None, driver: Driver | None = None) -> Episode:
    """Drive until the outcome is settled. The stack gets the map, the requests and the sensor alone."""
    with closing(world):
        driver = driver or Driver(world.road, world.config)
        if world.goal:
            driver.set_goal(*world.goal)
        judge, log = Judge(world), new_log(world)
        plan_ms, aborts, state = [], 0, ""
        judge.watch()
        while not judge.settled:
            requests, reading = world.requests(), world.sense()
            for request in requests:
                driver.request(request)
            costmap = world.costmap if not plan_ms else None
            out = driver.step(
                world.time, world.ego, reading.obstacles, obstacles_time=reading.time, costmap=costmap
            )
            if out.replanned:
                plan_ms.append(out.status.plan_ms)
            aborts += out.status.state == "abort" != state
            state = out.status.state
            log.add(_frame(world, out))
            if observer:
                observer(world, requests, reading, out)
            world.step(out.acceleration, out.steering_angle)
            judge.watch()
    counts = {"aborts": aborts, "cycles": len(plan_ms), "plan_ms": percentiles(plan_ms)}
    return Episode({"scenario": world.name, **verdict(judge, log), **counts}, log)


def new_log(world: World) -> Log:
    """Return an empty log that holds a world's road."""
    log = Log(world.name, world.config.vehicle.length, world.config.vehicle.width)
    track = world.task.track
    log.lines = [border for lane in world.task.borders for border in lane]
    edges = (track.centre - track.width / 2).min(), (track.centre + track.width / 2).max()
    log.stop_lines = [np.array([track.pose(s, d)[:2] for d in edges]) for s in world.task.stop_lines]
    present = track.width > 0.0
    log.axis = track.offset((track.centre * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1))
    return log


def verdict(judge: Judge, log: Log) -> dict[str, Any]:
    """Return the judge's result, and write its clearances into the log's frames."""
    result = judge.result()
    clearance_at = dict(zip(judge.times, judge.clearances, strict=True))
    for frame in log.frames:
        frame.clearance = clearance_at.get(frame.time, frame.clearance)
    return result


def _frame(world: World, out: Output) -> Frame:
    escape = out.plan.trajectory.escape if out.plan.trajectory else None
    return Frame(
        world.time, world.ego, world.others, out.command, out.status, out.trajectory, escape, out.predictions
    )
