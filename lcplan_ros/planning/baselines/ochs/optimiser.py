"""`planner.method = pso`: one sub-swarm for each manoeuvre, on as many threads as there are."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.kernels.crew import threads_for
from lcplan_ros.kernels.jit import kernel
from lcplan_ros.planning.baselines.ochs.costs import score
from lcplan_ros.planning.baselines.ochs.engine import iterate
from lcplan_ros.planning.baselines.ochs.particles import (
    BLOCK,
    COSTS,
    CURVATURE,
    INVALID,
    LENGTH,
    POINTS,
    STEP,
    STRIDE,
    Limits,
    Pulls,
    Task,
)
from lcplan_ros.planning.baselines.ochs.sampling import populate
from lcplan_ros.planning.problem import Problem, Solution
from lcplan_ros.planning.swarm.block import LANES, aligned
from lcplan_ros.planning.swarm.driving import EMERGENCY_JERK
from lcplan_ros.world import vehicle
from lcplan_ros.world.arrays import Floats, Floats32
from lcplan_ros.world.body import Body
from lcplan_ros.world.single import f32
from lcplan_ros.world.steering import limit_steering
from lcplan_ros.world.vehicle import DT, STEPS, advance, clip, load, store

MAX_LATERAL_ACCELERATION = 4.0  # m/s², beyond the road's own
BETWEEN_CLOCK_CHECKS = 30 * LANES  # particle iterations: about a quarter of a millisecond


def task_for(problem: Problem, config: Config) -> Task:
    body, manners = problem.world.body, problem.world.manners
    limits = (
        body.max_curvature,
        body.max_curvature_rate,
        max(manners.acceleration, problem.reference[0, vehicle.ACCELERATION]),
        body.max_braking,
        1.2 * EMERGENCY_JERK,
        MAX_LATERAL_ACCELERATION,
        0.5 * problem.world.rules.margin,  # against predictions; the guard holds the whole margin
        body.half_length,
        body.half_width,
        body.rear_axle,
    )
    nose = problem.reference[-1, vehicle.S] + body.rear_axle + body.half_length
    return Task(
        reference=problem.reference[::STRIDE].astype(np.float32),
        obstacles=boxes_by_point(problem.obstacles),
        area=problem.area,
        weights=np.array([getattr(config.weights, name) for name in COSTS], np.float32),
        stop_at=f32(min(max(problem.world.stop_at, nose + 0.02), 1e6)),
        limits=Limits(*np.array(limits, np.float32)),
    )


def boxes_by_point(obstacles: Floats) -> Floats32:
    return np.array(obstacles[:, ::STRIDE].transpose(1, 0, 2), np.float32, order="C")


class SubSwarm:
    """The particles of one manoeuvre. They live on from cycle to cycle."""

    def __init__(self, particles: int, seed: int) -> None:
        self.blocks = aligned(BLOCK, math.ceil(particles / LANES))
        self.leader = np.zeros((2, POINTS), np.float32)
        self.seed = np.array([seed], np.uint64)
        self.champion = -1
        self.time = -math.inf

    def search(self, task: Task, time: float, config: Config, out_of_time: Callable[[], bool]) -> int:
        """Stop on iterations, time or lost diversity. Return the iterations made."""
        settings = config.swarm
        shift = (time - self.time) / float(STEP)
        warm = 0.0 <= shift < 5.0
        populate(
            self.blocks,
            task,
            shift if warm else 0.0,
            float(settings.dropped),
            self.champion if warm else -1,
            self.seed,
        )
        motion = Pulls(f32(settings.inertia), f32(settings.own_pull), f32(settings.swarm_pull))
        batch = max(BETWEEN_CLOCK_CHECKS // (len(self.blocks) * LANES), 10)
        self.time, done, most = time, 0, max(settings.iterations, 1)
        while done < most:
            count = min(batch, most - done)
            ran, self.champion = iterate(
                self.blocks, task, motion, count, float(settings.min_diversity), self.leader, self.seed
            )
            done += ran
            if ran < count or out_of_time():
                break
        return done

    def fitness(self, task: Task, controls: Floats32) -> float:
        """Score one particle's controls, between two searches."""
        block = self.blocks[0]
        block["position"] = controls[:, :, None]
        score(block, task)
        return float(block["fitness"][0])

    def solution(self, problem: Problem, task: Task, controls: Floats32, iterations: int) -> Solution:
        """Return the motion and the costs of one particle's controls."""
        cost, block = self.fitness(task, controls), self.blocks[0]
        return Solution(
            problem,
            motion_of(problem, controls),
            feasible=bool(block["breach"][0] == 0.0),
            cost=cost,
            costs=dict(zip(COSTS, block["costs"][:, 0].tolist(), strict=True)),
            iterations=iterations,
            valid_particles=int(np.count_nonzero(self.blocks["best_fitness"] < INVALID)),
            particles=lambda: np.array([motion_of(problem, best) for best in self.best(LANES)]),
        )

    def best(self, count: int) -> Floats32:
        """Return the controls of the best particles, best first."""
        order = self.blocks["best_fitness"].ravel().argsort(kind="stable")[:count]
        return np.ascontiguousarray(self.blocks["best"][order // LANES, :, :, order % LANES])


class Swarm:
    def __init__(self, config: Config) -> None:
        self.breadth = config.swarm.sub_swarms
        self._random = np.random.default_rng(config.seed)
        self._threads = threads_for(config.planner.threads)
        self._pool = ThreadPoolExecutor(self._threads - 1) if self._threads > 1 else None
        self.sub_swarms: dict[Hashable, SubSwarm] = {}

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        """Return a solution for each problem: those with a valid particle first, otherwise in their order."""
        now = problems[0].time
        self.sub_swarms = {
            key: swarm for key, swarm in self.sub_swarms.items() if abs(now - swarm.time) < 0.5
        }
        problems = list({problem.key: problem for problem in reversed(problems)}.values())[::-1]
        for problem in problems:
            if problem.key not in self.sub_swarms:
                self.sub_swarms[problem.key] = SubSwarm(
                    config.swarm.particles, int(self._random.integers(2**63))
                )

        def search(share: Sequence[Problem]) -> list[Solution]:
            solutions = []
            for problem in share:
                swarm, task = self.sub_swarms[problem.key], task_for(problem, config)
                iterations = swarm.search(task, now, config, out_of_time)
                solutions.append(swarm.solution(problem, task, swarm.leader, iterations))
            return solutions

        size = math.ceil(len(problems) / self._threads)
        shares = [problems[i : i + size] for i in range(0, len(problems), size)]
        elsewhere = [self._pool.submit(search, share) for share in shares[1:]] if self._pool else []
        solutions = search(shares[0]) + [solution for future in elsewhere for solution in future.result()]
        return sorted(solutions, key=lambda solution: not solution.feasible)


def motion_of(problem: Problem, controls: Floats32) -> Floats:
    motion = np.empty((STEPS + 1, 6))
    _unroll(problem.world.corridor.line, problem.world.body, problem.reference, controls, motion)
    return motion


@kernel
def _unroll(line: Floats, body: Body, reference: Floats, controls: Floats32, motion: Floats) -> None:
    """Drive through a particle's points with the shared vehicle model, ramping the acceleration."""
    now = load(reference, 0)
    store(motion, 0, now)
    for row in range(1, STEPS + 1):
        before, after = (row - 1) // STRIDE, min(row // STRIDE + 1, POINTS - 1)
        acceleration = (controls[LENGTH, after] - controls[LENGTH, before]) / ((after - before) * STEP * STEP)
        low, high = row // STRIDE, (row + 1) // STRIDE
        speed = 0.5 * (controls[LENGTH, low] + controls[LENGTH, high]) / STEP
        acceleration += 1.5 * (speed - now.speed - 0.5 * DT * (now.acceleration + acceleration))
        if speed < 0.02 and reference[row, vehicle.SPEED] <= 0.0:
            acceleration = min(acceleration, -0.3)  # come to rest, and do not creep
        curvature = limit_steering(body, now, 0.5 * (controls[CURVATURE, low] + controls[CURVATURE, high]))
        now = advance(line, now, clip(acceleration, -body.max_braking, body.max_acceleration), curvature)
        store(motion, row, now)
