"""Watches a drive and says how it went, from exact rectangles and the simulator's own track."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from lcplan_ros.report.log import BoxColumn, corners
from lcplan_ros.sim import metrics
from lcplan_ros.sim.scenario import NO_LANE
from lcplan_ros.sim.track import paved
from lcplan_ros.sim.world import World
from lcplan_ros.world.arrays import Floats

CENTRED, ALIGNED, HOLD = 0.5, 0.1, 1.0  # merged: m from the lane's centre, rad from its heading, for s
AFTERMATH = 4.0  # s after that which must pass without harm
EVENT_TIME = 10.0  # s for a scripted event to play out
AT_REST = 0.05  # m/s
BATCH = 10  # steps whose shapes are checked together


class Judge:
    """Call `watch` before each step and after the last, until `settled`; then read `result`."""

    def __init__(self, world: World) -> None:
        self.world, self.task = world, world.task
        self.clearances: list[float] = []  # one for each step checked so far
        self.contact: dict[str, Any] | None = None
        self.rear_ended_by: list[int] = []  # recorded cars
        self.off_road_at: float | None = None
        self.merged_at: float | None = None
        self.red_lights_run = 0
        self._surface = paved(self.task.borders, self.task.seam)
        self._rows: list[tuple[float, ...]] = []  # time, x, y, yaw, speed, s, d, heading on the track
        self._unchecked: list[Floats] = []
        self._speeds_of_others: list[float] = []
        self._centred_since: float | None = None
        self._moved_at = 0.0
        self._arrived = False

    def watch(self) -> None:
        world, ego = self.world, self.world.ego
        s, d, heading = self.task.track.locate(ego.x, ego.y, self._rows[-1][5] if self._rows else None)
        heading = math.remainder(ego.yaw - heading, math.tau)
        if self._rows and self.task.track.lights:
            self._watch_lights(self._rows[-1][5], s)
        self._rows.append((world.time, ego.x, ego.y, ego.yaw, ego.speed, s, d, heading))
        self._unchecked.append(world.others)
        if len(self._unchecked) >= BATCH or world.crashed:
            self._check_shapes()
        if ego.speed > AT_REST:
            self._moved_at = world.time
        self._arrived |= world.arrived or s >= self.task.finish
        if self.task.target_lane != NO_LANE and self.merged_at is None:
            self._watch_merge(s, d, heading)

    @property
    def times(self) -> list[float]:
        return [row[0] for row in self._rows]

    @property
    def settled(self) -> bool:
        """Whether nothing that is judged can change any more."""
        task, now = self.task, self.world.time + 1e-6
        if self.contact or self.off_road_at is not None or self._arrived:
            return True
        if task.recorded:
            return now >= task.duration
        if self.merged_at is not None and now < self.merged_at + HOLD + AFTERMATH:
            return False
        if task.target_lane == NO_LANE or task.finish < math.inf or now < self.world.last_event + EVENT_TIME:
            return now >= task.duration
        given_up = not task.must_merge and now > self._moved_at + EVENT_TIME
        return self.merged_at is not None or given_up or now >= task.duration

    def result(self) -> dict[str, Any]:
        self._check_shapes()
        task, vehicle = self.task, self.world.config.vehicle
        time, _, _, yaw, speed, s, _, _ = np.array(self._rows).T
        harmed = self.contact is not None or self.off_road_at is not None
        merged_at = self.merged_at if not task.recorded else self._centred_since
        merged = merged_at is not None and not harmed
        nearest = int(np.argmin(self.clearances))
        exceeded = metrics.discomfort(time, speed, yaw)
        return {
            "outcome": self._outcome(merged),
            "merged": merged if task.target_lane != NO_LANE else None,
            "merge_time": merged_at - task.requested_at if merged and merged_at is not None else None,
            **self.world.goal_result(),
            "collisions": int(self.contact is not None),
            "contact": self.contact,
            "rear_ended_by": self.rear_ended_by,
            "off_road": self.off_road_at is not None,
            "min_clearance": self.clearances[nearest],
            "speed_at_min_clearance": float(speed[nearest]),
            "comfortable": not exceeded,
            "discomfort": exceeded,
            "rms_jerk": metrics.rms_jerk(time, speed, yaw),
            "forced_braking": self.world.forced_braking,
            "rests_astride": self._rests_astride(),
            "stands_for": float(time[-1] - self._moved_at),
            "stop_gaps": metrics.stop_gaps(s + vehicle.length / 2, speed <= AT_REST, task.stop_lines),
            **({"red_lights_run": self.red_lights_run} if task.track.lights else {}),
            "duration": float(time[-1]),
            "mean_speed": float(speed.mean()),
            "max_speed": float(speed.max()),
            "others_speed": float(np.mean(self._speeds_of_others)) if self._speeds_of_others else None,
        }

    def _outcome(self, merged: bool) -> str:
        if self.contact:
            return "contact"
        if self.off_road_at is not None:
            return "off_road"
        unmerged = self.task.must_merge and self.task.target_lane != NO_LANE and not merged
        if unmerged or (self.task.finish < math.inf and not self._arrived):
            return "timeout"
        return "merged" if merged else "completed"

    def _watch_lights(self, before: float, now: float) -> None:
        nose, states = 0.5 * self.world.config.vehicle.length, self.world.lights()
        crossed = [name for line, name in self.task.track.lights if before <= line - nose < now]
        self.red_lights_run += any(states.get(name) == "red" for name in crossed)

    def _watch_merge(self, s: float, d: float, heading: float) -> None:
        task, world = self.task, self.world
        if task.goal_lane is not None:
            centred = bool(shapely.contains_xy(task.goal_lane, world.ego.x, world.ego.y))
        else:
            off = abs(d - task.track.lane_centre(task.target_lane, s))
            centred = off <= CENTRED and abs(heading) <= ALIGNED and world.time >= task.requested_at
        if not centred:
            self._centred_since = None
        elif self._centred_since is None:
            self._centred_since = world.time
        elif world.time + 1e-6 >= self._centred_since + HOLD and not task.recorded:
            self.merged_at = self._centred_since

    def _rests_astride(self) -> bool:
        now, _, _, _, _, s, d, heading = self._rows[-1]
        vehicle, track = self.world.config.vehicle, self.task.track
        half = 0.5 * (vehicle.width * math.cos(heading) + vehicle.length * abs(math.sin(heading)))
        return now > self._moved_at + 2.0 and track.lane_at(s, d - half) != track.lane_at(s, d + half)

    def _check_shapes(self) -> None:
        if not self._unchecked:
            return
        rows = np.array(self._rows[-len(self._unchecked) :])
        vehicle = self.world.config.vehicle
        egos = np.column_stack([rows[:, :5], np.tile([vehicle.length, vehicle.width], (len(rows), 1))])
        outline = corners(egos)
        outside = ~shapely.contains_xy(self._surface, outline[..., 0], outline[..., 1]).all(axis=1)
        if outside.any() and self.off_road_at is None:
            self.off_road_at = float(rows[outside.argmax(), 0])

        steps = np.repeat(np.arange(len(rows)), [len(others) for others in self._unchecked])
        others = np.concatenate(self._unchecked)
        if len(others):
            self._speeds_of_others.append(float(others[:, BoxColumn.SPEED].mean()))
        near = metrics.may_be_nearest(egos, others, steps)
        steps, others = steps[near], others[near]
        distances = shapely.distance(shapely.polygons(outline)[steps], shapely.polygons(corners(others)))
        if self.world.crashed and len(distances):
            distances[distances.argmin()] = 0.0
        for i in np.flatnonzero(distances == 0.0):
            self._touch(float(rows[steps[i], 0]), egos[steps[i]], others[i])
        counted = ~np.isin(others[:, BoxColumn.ID], self.rear_ended_by)
        least = np.full(len(rows), math.inf)
        np.minimum.at(least, steps[counted], distances[counted])
        self.clearances += least.tolist()
        self._unchecked = []

    def _touch(self, time: float, ego: Floats, other: Floats) -> None:
        vehicle = int(other[BoxColumn.ID])
        if self.contact or vehicle in self.rear_ended_by:
            return
        offset = complex(*(other - ego)[[BoxColumn.X, BoxColumn.Y]]) * np.exp(-1j * ego[BoxColumn.YAW])
        behind = offset.real < -0.5 * (ego[BoxColumn.LENGTH] + other[BoxColumn.LENGTH]) + 1.0
        if self.task.recorded and behind and other[BoxColumn.SPEED] > ego[BoxColumn.SPEED]:
            self.rear_ended_by.append(vehicle)
            return
        self.contact = {
            "time": time,
            "vehicle": vehicle,
            "ahead": float(offset.real),
            "left": float(offset.imag),
            "ego_speed": float(ego[BoxColumn.SPEED]),
            "its_speed": float(other[BoxColumn.SPEED]),
        }
