"""One planning cycle's question: it puts the scene into the forms that the search and the optimisers take."""

from __future__ import annotations

import functools
from typing import TypeVar, cast

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning.continuity import Prefix
from lcplan_ros.planning.costs import weights_for
from lcplan_ros.planning.memory import Memory
from lcplan_ros.planning.posing import area_for, nearby, obstacles_for
from lcplan_ros.planning.problem import Problem
from lcplan_ros.planning.seeds import Seed, seeds_for
from lcplan_ros.planning.surroundings import surroundings_of, traffic_of
from lcplan_ros.planning.swarm.block import HORIZON, ROWS
from lcplan_ros.planning.swarm.driving import station_at, unroll
from lcplan_ros.planning.swarm.others import View, others_of
from lcplan_ros.planning.swarm.stations import stations_of
from lcplan_ros.planning.swarm.task import GAP, Pace, Task
from lcplan_ros.planning.wishes import SIDES, aims_of
from lcplan_ros.prediction.paths import paths_of
from lcplan_ros.prediction.predictor import Predictor
from lcplan_ros.safety.actuators import RESERVE, rules_of
from lcplan_ros.world.arrays import Floats, Floats32, Records
from lcplan_ros.world.corridor import CURVATURE, place
from lcplan_ros.world.lanes import index_of
from lcplan_ros.world.outputs import Response
from lcplan_ros.world.scene import FUTURE, NO_TRACK, TICK, Predictions
from lcplan_ros.world.single import f32
from lcplan_ros.world.vehicle import DT, STEPS, D, S

T = TypeVar("T", bound=tuple[float, ...])
BEYOND = 1.0  # s of road past the horizon that a particle looks at
SETTING_OFF, LEFT_THE_MIDDLE = 25, 1.2  # rows of a motion, and m from the lane's centre


class Cycle:
    def __init__(
        self,
        predictions: Predictions,
        config: Config,
        prefix: Prefix,
        memory: Memory,
        predictor: Predictor,
        response: Response,
    ) -> None:
        scene = self.scene = predictions.scene
        self.config, self.prefix, self.memory, self._predictor = config, prefix, memory, predictor
        self.frozen, self._start = len(prefix.rows) - 1, prefix.end
        self.world = surroundings_of(scene, config, response)
        self.aims = aims_of(scene, self.world, config, memory)
        if self.aims.pressed:  # courtesy no longer bounds what may be asked of a follower
            self.world = self.world._replace(rules=rules_of(config, response))
        self._lanes = predictions.manoeuvres["lane"].tolist()
        self._traffic = traffic_of(scene, predictions.forecasts)
        self._answers: dict[Seed, Floats32] = {}  # the traffic under the particles that were asked about
        keep_to, reacting = float(SIDES[config.planner.keep_to]), config.swarm.reactions
        self._view = View(scene.state, self.frozen * DT, prefix.error, scene.lane, keep_to, reacting)
        self.task, self.tracks = self._task()
        self.seeds = seeds_for(scene, self.aims.openings, self.task, self.tracks)

    def motion_of(self, knots: Floats32) -> Floats:
        """Return a particle's motion, from the end of the frozen prefix."""
        motion = np.empty((ROWS + 1, 6))
        unroll(self.scene.corridor.line, self.world.body, self.task, self._start, knots, motion)
        return motion

    def after_prefix(self, motion: Floats) -> Floats:
        return np.concatenate([self.prefix.rows[:-1], motion])

    def offsets_of(self, motion: Floats) -> Floats:
        """Return how far the rear axle is to the left of its place in the own lane, by row."""
        offsets, body = np.empty(len(motion)), self.world.body
        _offsets(self.task.road, body.rear_axle + body.half_length, motion, offsets)
        return offsets

    def sets_off(self, motion: Floats) -> bool:
        """Say whether a motion leaves the middle of the lane soon enough for a forecast to answer it."""
        return bool(abs(self.offsets_of(motion[SETTING_OFF : SETTING_OFF + 1])[0]) > LEFT_THE_MIDDLE)

    def ask_about(self, seeds: list[Seed], motions: Floats) -> list[Task]:
        """Return the task again for each seed's motion, with the predictor's forecast under that motion."""
        self._answers = dict(zip(seeds, self._react(motions), strict=True))
        forecasts = (self._others(self.task.road, self._answers[seed]) for seed in seeds)
        return [self.task._replace(others=others) for others, _ in forecasts]

    def was_asked_about(self, seed: Seed) -> bool:
        return seed in self._answers

    def problem(self, seed: Seed, motion: Floats) -> Problem:
        """Return what an optimiser that follows a reference is given."""
        world, traffic, lead = self.world, self._under(seed), self.frozen * DT
        reference = motion[: STEPS + 1].copy()
        tracks = nearby(world, traffic, reference, lead)

        def react(motions: Floats) -> Floats:
            pairs = zip(self._react(motions), motions, strict=True)
            return np.array([obstacles_for(world, answer, tracks, own, lead) for answer, own in pairs])

        return Problem(
            key=seed.key,
            time=self.scene.time + lead,
            scene=self.scene,
            world=world,
            reference=reference,
            area=area_for(world, self.scene.lane + seed.side, reference),
            obstacles=obstacles_for(world, traffic, tracks, reference, lead),
            tracks=tracks,
            react=react,
        )

    def expected(self, seed: Seed) -> dict[int, Floats]:
        """Return, by id, rows of t, x and y of what the moving obstacles do under a seed's plan."""
        scene = self.scene
        count = int(np.isfinite(scene.tracks["standing"]).sum())
        rows = np.empty((count, FUTURE, 3))
        _to_map(scene.corridor.line, scene.time, self._under(seed), rows)
        return dict(zip(scene.ids[:count].tolist(), rows, strict=True))

    def _under(self, seed: Seed) -> Floats32:
        lane = self.scene.lane + seed.side
        return self._answers.get(seed, self._traffic[self._lanes.index(lane) if lane in self._lanes else 0])

    def _react(self, motions: Floats) -> Floats32:
        paths = paths_of(self.world.body, motions, self.frozen)
        return traffic_of(self.scene, self._predictor.predict(self.scene, paths))

    def _others(self, stations: Records, traffic: Floats32) -> tuple[Records, list[int]]:
        others, tracks = others_of(self.world, self._view, stations, traffic)
        if faith := self.memory.faith():
            serials = self.scene.tracks["serial"].tolist()
            left = [1.0 if i == NO_TRACK else faith.get(serials[i], 1.0) for i in tracks]
            others["belief"] *= np.maximum(left, others["gives_way"])
        return others, tracks

    def _pace(self) -> Pace:
        """A change that must be made in traffic may take a little more than the desired speed."""
        config, manners = self.config, self.world.manners
        desired = top = config.desired_speed
        if self.aims.pressed and desired and len(self.scene.tracks):
            top = max(desired, self.aims.fastest + config.planner.overspeed)
        braking = RESERVE * self.world.actuators.braking
        return Pace(manners.acceleration, manners.jerk, braking, desired, max(top, self._start.speed))

    def _task(self) -> tuple[Task, list[int]]:
        """Return the task, and which track each of its others is."""
        world, aims, start, pace = self.world, self.aims, self._start, self._pace()
        furthest = start.s + float(HORIZON + BEYOND) * pace.top + 3.0 * world.body.half_length
        stations = stations_of(world, self.scene.lane, furthest, aims.closed)
        others, tracks = self._others(stations, self._traffic[0])
        known = [gap for gap in aims.gaps if gap[0] == NO_TRACK or gap[0] in tracks]
        gaps = [(leader if leader == NO_TRACK else tracks.index(leader), *rest) for leader, *rest in known]
        bend = world.corridor.line[index_of(world.corridor, start.s), CURVATURE]
        task = Task(
            start=_single(start._replace(curvature=start.curvature - bend / (1.0 - bend * start.d))),
            body=_single(world.body),
            agility=_single(world.manners.agility),
            pace=_single(pace),
            rules=_single(world.rules),
            actuators=_single(world.actuators),
            wishes=_single(aims.wishes),
            road=stations,
            others=others,
            gaps=np.array(gaps, GAP),
            last=self.memory.last_plan(self.scene.time),
            weights=weights_for(self.config, aims.pressed, aims.wishes.stake),
        )
        return task, tracks


@functools.lru_cache(maxsize=16, typed=True)  # most stay the same from cycle to cycle
def _single(values: T) -> T:
    """Return a named tuple of numbers in float32."""
    return cast(T, tuple.__new__(type(values), map(f32, values)))


@kernel
def _to_map(line: Floats, time: float, traffic: Floats32, rows: Floats) -> None:
    for i in range(len(rows)):
        for k in range(FUTURE):
            x, y, _ = place(line, np.float64(traffic[i, k, S]), np.float64(traffic[i, k, D]))
            rows[i, k, 0], rows[i, k, 1], rows[i, k, 2] = time + TICK * k, x, y


@kernel
def _offsets(road: Records, to_nose: float, motion: Floats, offsets: Floats) -> None:
    for k in range(len(motion)):
        offsets[k] = motion[k, D] - station_at(road, motion[k, S] + to_nose).centre
