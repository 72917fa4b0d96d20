"""The swarm against its scalar reference, and CILQR against casadi and Ipopt."""

from dataclasses import replace

import casadi as ca
import cilqr_reference
import numpy as np
import pytest
import swarm_reference
from problems import dense_change
from scipy.optimize import brentq

from lcplan_ros.api import Config
from lcplan_ros.planning.baselines.liu import optimiser as cilqr
from lcplan_ros.planning.baselines.liu.model import BEND
from lcplan_ros.planning.baselines.liu.solver import expand, minimise
from lcplan_ros.planning.baselines.ochs.costs import score
from lcplan_ros.planning.baselines.ochs.optimiser import SubSwarm, task_for
from lcplan_ros.planning.baselines.ochs.particles import COSTS, INVALID
from lcplan_ros.planning.baselines.ochs.sampling import populate
from lcplan_ros.planning.cilqr.backward import STAGE
from lcplan_ros.planning.methods import make_optimiser
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.world.geometry import Box, footprint, separation
from lcplan_ros.world.vehicle import State

CONFIG = Config()


def never():
    return False


@pytest.fixture(scope="module")
def problems():
    return dense_change(12)


@pytest.fixture(scope="module")
def obstructed(problems):
    """A problem with a standing box that the reference clips by 0.1 m, late in the change."""
    problem = problems[0]
    s, d = problem.reference[42, :2]
    obstacles = problem.obstacles.copy()

    def gap_to(left):
        obstacles[-1] = (s + 1.3, d + left, 1.0, 0.9)
        return clearance(replace(problem, obstacles=obstacles[-1:]), problem.reference)

    obstacles[-1] = (s + 1.3, d + brentq(lambda left: gap_to(left) + 0.1, 1.0, 3.0), 1.0, 0.9)
    return replace(problem, obstacles=obstacles, react=lambda motions: np.array([obstacles] * len(motions)))


def clearance(problem, motion):
    shapes = [footprint(problem.world.corridor.line, problem.world.body, State(*row)) for row in motion]
    return min(
        separation(shape, Box(s - length, s + length, d - width, d + width))
        for boxes in problem.obstacles
        for shape, (s, d, length, width) in zip(shapes, boxes, strict=True)
    )


def test_every_cost_and_constraint_agrees_with_the_scalar_reference(obstructed):
    random, swarm, seen = np.random.default_rng(0), SubSwarm(LANES, 0), np.zeros(len(COSTS))
    task = task_for(obstructed, CONFIG)
    task = task._replace(
        area=task.area + np.float32([0.004, 0, 0, 0]), stop_at=task.reference[-1, 0] + np.float32(5.0)
    )
    for roughness in (0.0, 0.002, 0.05):
        populate(swarm.blocks, task, 0.0, 0.0, -1, swarm.seed)
        block = swarm.blocks[0]
        block["position"][:, 1:] += random.normal(0.0, roughness, block["position"][:, 1:].shape)
        score(block, task)
        for p in range(LANES):
            costs = np.zeros(len(COSTS))
            fitness = swarm_reference.fitness(block["position"][:, :, p].astype(np.float64), task, costs)
            assert block["costs"][:, p] == pytest.approx(costs, rel=5e-3, abs=2e-3)
            assert block["fitness"][p] == pytest.approx(fitness, rel=5e-3)
            seen += costs
    assert (seen > 0.0).all()


def test_sampled_particles_keep_the_vehicles_limits(problems):
    task, swarm = task_for(problems[5], CONFIG), SubSwarm(256, 0)
    populate(swarm.blocks, task, 0.0, 0.0, -1, swarm.seed)
    speed, curvature = swarm.blocks["position"][:, 0] / 0.2, swarm.blocks["position"][:, 1]
    acceleration = np.diff(speed, axis=1) / 0.2
    assert speed.std(axis=(0, 2))[-1] > 0.2
    assert acceleration.max() <= CONFIG.planner.max_acceleration + 1e-3
    assert np.abs(np.diff(acceleration, axis=1)).max() / 0.2 <= 12.0
    assert np.abs(np.diff(np.arctan(2.6 * curvature), axis=1)).max() / 0.2 <= CONFIG.vehicle.max_steer_rate


def test_the_swarm_finds_a_way_round_what_the_reference_hits(obstructed):
    solution = make_optimiser(CONFIG.updated({"planner.method": "pso"})).solve([obstructed], CONFIG, never)[0]
    assert clearance(obstructed, obstructed.reference) < 0.0 < 0.05 < clearance(obstructed, solution.motion)
    assert solution.feasible and solution.valid_particles > 0
    assert tuple(solution.costs) == COSTS
    assert (solution.motion[0] == obstructed.reference[0]).all()


def test_a_manoeuvre_with_a_valid_particle_beats_a_better_ranked_one_without(problems):
    walled = problems[0].obstacles.copy()
    walled[-1] = (problems[0].reference[0, 0] + 5.0, 0.0, 1.0, 20.0)
    choices = [replace(problems[0], key="walled", obstacles=walled), problems[0]]
    solutions = make_optimiser(CONFIG.updated({"planner.method": "pso"})).solve(choices, CONFIG, never)
    assert [(found.problem, found.feasible) for found in solutions] == [
        (choices[1], True),
        (choices[0], False),
    ]


def test_the_swarm_stops_on_iterations_on_time_and_on_lost_diversity(problems):
    def iterations(out_of_time=never, **settings):
        config = CONFIG.updated({"swarm": settings})
        return SubSwarm(LANES, 0).search(task_for(problems[5], config), 0.0, config, out_of_time)

    assert iterations(iterations=200, min_diversity=0.0) == 200
    assert iterations(lambda: True, iterations=200, min_diversity=0.0) <= 30
    assert iterations(iterations=200, min_diversity=0.01) < 100


def test_a_warm_start_carries_over_seven_in_ten_valid_particles(problems):
    task, swarm = task_for(problems[5], CONFIG), SubSwarm(1024, 0)
    swarm.search(task, 0.0, CONFIG, never)
    before, valid = swarm.blocks["best"].copy(), swarm.blocks["best_fitness"] < INVALID
    populate(swarm.blocks, task, 0.0, CONFIG.swarm.dropped, swarm.champion, swarm.seed)
    kept = np.abs(swarm.blocks["position"] - before).max(axis=(1, 2)) < 1e-3
    assert kept[valid].mean() == pytest.approx(0.7, abs=0.05)
    assert kept.ravel()[swarm.champion]


def test_cilqrs_derivatives_are_casadis(obstructed):
    task, random = cilqr.task_for(obstructed, CONFIG, obstructed.reference), np.random.default_rng(0)
    task.road[:, BEND] = 0.02
    knots = task.desired + random.normal(0.0, [0.5, 0.5, 0.1, 2.0, 2.0, 0.15, 6.0, 0.2], task.desired.shape)
    stages, knot = np.zeros(len(knots), STAGE), ca.SX.sym("knot", 8)
    total, expected = expand(task, knots, stages), 0.0
    for k, stage in enumerate(stages):
        cost = cilqr_reference.cost(
            task, knot, task.desired[k], task.weights[k], task.road[k], task.ellipses[k].ravel()
        )
        outputs = [cost, ca.gradient(cost, knot), ca.jacobian(cilqr_reference.dynamics(knot, 0.02), knot)]
        value, gradient, jacobian = (np.array(v) for v in ca.Function("f", [knot], outputs)(knots[k]))
        expected += value.item()
        assert stage["gradient"] == pytest.approx(gradient.ravel(), rel=1e-6, abs=1e-6)
        assert stage["jacobian"] == pytest.approx(jacobian, abs=1e-9)
        assert np.linalg.eigvalsh(stage["hessian"]).min() > 0.0
    assert total == pytest.approx(expected)


def test_cilqr_finds_ipopts_optimum(problems, obstructed):
    tasks = [cilqr.task_for(problem, CONFIG, problem.reference) for problem in (obstructed, *problems[::4])]
    ipopt = cilqr_reference.Ipopt(tasks[0])
    for task in tasks:
        guess = cilqr.knots_of(task.desired[:, :6])
        optimum = ipopt.minimise(task, guess)
        assert minimise(task, guess, cilqr.MAX_ITERATIONS)[0] == pytest.approx(optimum, rel=0.02)


def test_cilqr_bends_round_an_ellipse_and_says_when_it_cannot(obstructed):
    solution = cilqr.refine(obstructed, CONFIG, obstructed.reference)
    assert solution.feasible
    assert clearance(obstructed, solution.motion) > 0.0
    unavoidable = obstructed.obstacles.copy()
    unavoidable[-1] = (*obstructed.reference[8, :2], 2.0, 0.9)
    assert not cilqr.refine(replace(obstructed, obstacles=unavoidable), CONFIG, obstructed.reference).feasible
