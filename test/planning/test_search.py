"""The search drives: weights change what the car does, and its particles are what the car can do."""

import dataclasses

import numpy as np
import pytest
from driving import STEP, car, drive, requests, steady, straight

from lcplan_ros.api import Config, Driver, EgoState
from lcplan_ros.config import CostWeights
from lcplan_ros.planning import costs, methods
from lcplan_ros.planning.cilqr.refinement import Refinement
from lcplan_ros.planning.costs.term import cost
from lcplan_ros.planning.memory import Memory
from lcplan_ros.planning.problem import Solution
from lcplan_ros.planning.search import Search
from lcplan_ros.planning.swarm.block import (
    BLOCK,
    HORIZON,
    KNOTS,
    LANE,
    LANES,
    PACE,
    PLACE,
    RAMP,
    ROWS,
    SOONER,
    aligned,
)
from lcplan_ros.planning.swarm.score import score
from lcplan_ros.prediction.predictor import ConstantVelocity
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.plants import KinematicPlant
from lcplan_ros.sim.suites.fleet import EGOS
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.scene import SPEED, D, S
from lcplan_ros.world.vehicle import DT, STEPS

LEFT = requests((0.0, "left"))


def first_cycle(speed, cars=(), **settings):
    """Return the first cycle of a change to the left, as the planner poses it."""
    driver, seen = Driver(straight(), Config().updated({"desired_speed": speed, **settings})), []
    proposer = driver.planner._proposer
    proposer.second_thoughts = lambda cycle, found: seen.append(cycle) or found
    driver.request("left")
    driver.step(0.0, EgoState(0.0, 0.0, 0.0, speed), list(cars))
    return seen[0]


def test_every_cost_has_one_weight_and_shows_in_the_status():
    assert sorted(costs.NAMES) == sorted(field.name for field in dataclasses.fields(CostWeights))
    status = drive(0.5, 10.0, each_step=LEFT).outputs[-1].status
    assert tuple(status.costs) == costs.NAMES and status.costs["lane"] > 1.0 and status.valid_particles > 0


def test_the_weight_of_clearance_sets_the_berth():
    def berth(weight):
        parked = steady((1, 60.0, -2.5, 0.0))
        return drive(7.0, 12.0, parked, road=straight(1), settings={"weights.clearance": weight}).clearance

    usual = CostWeights().clearance
    assert berth(0.02 * usual) + 0.2 < berth(usual)


def test_the_weight_of_speed_sets_how_early_it_overtakes():
    def pulls_out_at(weight):
        run = drive(22.0, 20.0, steady((1, 100.0, 0.0, 16.0)), settings={"weights.velocity": weight})
        assert run.y.max() > 3.0
        return run.times[np.argmax(run.y > 1.75)]

    usual = CostWeights().velocity
    assert pulls_out_at(4.0 * usual) + 1.0 < pulls_out_at(0.25 * usual)


@pytest.mark.parametrize("centring", [1.0, 2.0])
def test_refining_does_not_put_off_a_change_that_the_swarm_has_chosen(centring):
    def crosses_at(refinements):
        weight = centring * CostWeights().lateral_bias
        settings = {"desired_speed": 30.0, "swarm.refinements": refinements, "weights.lateral_bias": weight}
        run = drive(6.0, 20.0, steady((1, 30.0, 0.0, 19.0)), settings=settings)
        return STEP * np.count_nonzero(run.y < 1.75)

    assert crosses_at(3) < crosses_at(0) + 0.5 < 4.0


def test_it_closes_up_to_reach_a_gap_ahead_but_not_while_it_only_waits():
    def follow(*beside):
        return drive(16.0, 14.0, steady((1, 23.0, 0.0, 14.0), *beside), settings={"desired_speed": 25.0})

    passing = follow((2, 0.0, 3.5, 14.0), (3, -12.0, 3.5, 14.0))
    assert passing.y[-1] > 3.0 and passing.x[-1] > 23.0 + 14.0 * 16.0
    waiting = follow(*((2 + i, 20.0 - 9.0 * i, 3.5, 14.0) for i in range(7)))
    assert waiting.y.max() < 1.0 and 19.0 + 14.0 * 16.0 - waiting.x[-1] > 0.7 * 14.0


def test_haste_does_not_make_it_tailgate():
    settings = {"desired_speed": 30.0, "weights.velocity": 2.0 * CostWeights().velocity}
    run = drive(25.0, 19.0, steady((1, 25.0, 0.0, 19.0)), road=straight(1), settings=settings)
    assert run.clearance > 0.55 * 19.0


def test_it_takes_the_gap_behind_a_faster_car_when_the_one_ahead_is_out_of_reach():
    cars = steady((1, 19.0, 0.0, 13.0), (2, 6.0, 3.5, 14.3), (3, 70.0, 3.5, 16.0))
    run = drive(12.0, 13.0, cars, settings={"desired_speed": 25.0})
    assert run.y[-1] > 3.0 and run.x[-1] < 6.0 + 14.3 * 12.0 and run.clearance > 1.0


def test_the_weights_of_comfort_make_a_merge_gentler_and_slower():
    def merge(factor):
        weights = {name: factor * getattr(CostWeights(), name) for name in ("jolt", "yaw_rate")}
        run = drive(9.0, 15.0, steady((1, 22.0, 3.5, 15.0)), each_step=LEFT, settings={"weights": weights})
        assert run.y[-1] == pytest.approx(3.5, abs=0.3)
        return np.abs(run.speed * run.yaw_rate).max(), run.times[np.argmax(run.y > 3.0)]

    (push, time), (gentler, longer) = merge(1.0), merge(80.0)
    assert gentler < 0.7 * push and longer > time + 0.5


@pytest.mark.parametrize("speed", [0.3, 4.0, 36.0])
def test_any_particle_is_drivable_and_is_scored_as_it_is_driven(speed):
    cycle, random, blocks = first_cycle(speed), np.random.default_rng(1), aligned(BLOCK, 1)
    knots = random.uniform(0.2, 5.0, (LANES, 2, KNOTS)).astype(np.float32)
    knots[:, PLACE, :SOONER] = random.uniform(-1.5 * LANE, 1.5 * LANE, (LANES, SOONER))
    knots[:, PACE, :SOONER] = random.uniform(-4.0, speed + 3.0, (LANES, SOONER))
    blocks["position"][0] = knots.transpose(1, 2, 0)
    score(blocks, cycle.task)
    vehicle = cycle.config.vehicle
    for p in range(LANES):
        s, d, heading, pace, acceleration, curvature = cycle.motion_of(knots[p]).T
        wheels = np.arctan(vehicle.wheelbase * curvature)
        assert np.abs(wheels).max() <= vehicle.max_steer
        assert np.abs(np.diff(wheels)).max() <= vehicle.max_steer_rate * DT + 1e-6
        assert -vehicle.max_braking <= acceleration.min() <= acceleration.max() <= vehicle.max_acceleration
        assert pace.min() >= 0.0 and np.abs(pace**2 * curvature).max() < 4.89
        assert np.diff(d) == pytest.approx(np.diff(s) * np.tan(0.5 * (heading[1:] + heading[:-1])), abs=2e-3)
        assert (blocks["s"][0, p], blocks["d"][0, p]) == pytest.approx((s[-1], d[-1]), abs=0.05)


def test_iterations_and_then_cilqr_each_make_the_plan_cheaper():
    cycle = first_cycle(8.0, [car(1, 6.0, 3.5, 7.0), car(2, -12.0, 3.5, 7.0)])

    def best(iterations):
        config = cycle.config.updated({"swarm.iterations": iterations})
        return Search(config).run(cycle.task, cycle.seeds, config, lambda: False)[0]

    glance, found, blocks = best(1), best(30), aligned(BLOCK, 1)
    motion = cycle.motion_of(found.knots)
    refined, lane = Refinement().refine(blocks, cycle.task, cycle.world, motion, 3, True)
    assert blocks["fitness"][0, lane] + 0.01 < found.cost < glance.cost - 0.05
    seeded = best(0)
    assert glance.cost < seeded.cost - 0.05 and any((seeded.knots == s.knots).all() for s in cycle.seeds)
    assert (refined[0] == motion[0]).all() and len(refined) == round(HORIZON / DT) + 1
    assert refined[-1, :2] == pytest.approx((blocks["s"][0, lane], blocks["d"][0, lane]), abs=0.1)


@pytest.mark.parametrize("offset", [-0.2, -0.4])
def test_a_bus_at_the_edge_of_the_road_steers_out_without_swinging_its_tail_over_it(offset):
    driver = Driver(straight(), Config().updated({"desired_speed": 3.0, "vehicle": EGOS["bus"]}))
    driver.request("left")
    plant, corners = KinematicPlant(driver.config.vehicle, EgoState(0.0, offset, 0.0, 0.0)), []
    for k in range(round(14.0 / STEP)):
        out = driver.step(k * STEP, ego := plant.state, [])
        plant.step(out.acceleration, out.steering_angle, STEP)
        corners.append(ego.y - 6.0 * np.sin(ego.yaw) - 1.25 * np.cos(ego.yaw))
    assert min(corners) > -1.75 and ego.y == pytest.approx(3.5, abs=0.5)


def test_a_start_that_has_been_put_off_for_seconds_is_made_at_once():
    cycle, memory, blocks = first_cycle(0.0, desired_speed=5.0), Memory(), aligned(BLOCK, 1)
    blocks["position"][0, PLACE, RAMP] = 1.0
    for p, wait in enumerate((-1.0, 0.1)):
        blocks["position"][0, PACE, :, p] = 0.0, 5.0, 5.0, wait, 4.0, 0.2

    def price_of_waiting(times):
        for time in times:
            memory.intend(time, np.zeros(ROWS + 1), np.linspace(0.0, 5.0, ROWS + 1))
        wishes = cycle.task.wishes._replace(impatience=np.float32(memory.impatience))
        score(blocks, cycle.task._replace(wishes=wishes, last=memory.last_plan(time)))
        return blocks["fitness"][0, 1] - blocks["fitness"][0, 0]

    assert 0.0 < price_of_waiting((0.0, 1.0)) < 1.0 and price_of_waiting((2.0, 4.0)) > 3.0


def test_out_of_time_it_still_has_a_plan_for_every_seed():
    cycle = first_cycle(8.0, [car(1, 2.0, 3.5, 8.0)])
    search = Search(cycle.config)
    found = search.run(cycle.task, cycle.seeds, cycle.config, lambda: True)
    assert search.iterations == 2 and len(found) == len(cycle.seeds) and np.isfinite(found[-1].cost)


LONGEST_MERGE = 30.0  # s; less than the time limit, so a timeout does not flatter the comparison


def test_it_gets_into_a_queue_sooner_if_it_expects_an_answer():
    # Another processor's rounding can lose one gap, and 5 s with it: a few episodes would not be enough.
    def merge_times(reactions):
        runs = [
            run_episode(open_world("dead-end", seed, {"swarm.reactions": reactions})) for seed in range(12)
        ]
        assert {run.summary["outcome"] for run in runs} <= (
            {"merged"} if reactions else {"merged", "timeout"}
        )
        return sum(run.summary["merge_time"] or LONGEST_MERGE for run in runs)

    assert merge_times(True) < 0.95 * merge_times(False)


def test_a_cost_that_misspells_a_quantity_is_refused_with_its_place():
    def squeeze(at, p, task):
        return at.speed[p] * at.nearnes[p] * task.pace.desired

    with pytest.raises(InputError, match=r"test_search.py:\d+: the cost squeeze .* did you mean 'nearness'"):
        cost(1.0)(squeeze)


def test_the_predictor_is_asked_about_a_close_call_and_can_tip_it():
    class Spiteful(ConstantVelocity):
        """Says that the car in the next lane stops dead if the ego moves over."""

        def predict(self, scene, paths):
            forecasts, beside = super().predict(scene, paths), scene.tracks["d"][: scene.neighbours] > 2.0
            for path, forecast in zip(paths, forecasts, strict=True):
                if path[-1, D] - path[0, D] > 1.0:
                    forecast[beside, :, S], forecast[beside, :, SPEED] = forecast[beside, :1, S], 0.0
            return forecasts

    def pulls_out_at(predictor):
        driver = Driver(straight(), Config().updated({"desired_speed": 20.0}))
        driver.prediction.predictor = driver.planner.predictor = predictor
        run = drive(14.0, 20.0, steady((1, 130.0, 0.0, 15.0), (2, 50.0, 3.5, 20.0)), driver=driver)
        return STEP * np.count_nonzero(run.y < 1.75)

    assert pulls_out_at(ConstantVelocity()) + 0.5 < pulls_out_at(Spiteful())


class Follows:
    """A user's own optimiser, as the manual describes it."""

    breadth = 2

    def __init__(self, config=None):
        self.problems = []

    def solve(self, problems, config, out_of_time):
        self.problems += problems
        return [Solution(problem, problem.reference, True, 0.0, {"mine": 1.0}) for problem in problems]


def test_a_users_own_optimiser_gets_whole_problems_and_drives(monkeypatch):
    monkeypatch.setattr(methods, "Follows", Follows, raising=False)
    monkeypatch.setitem(methods.METHODS, "mc", ("methods", "Follows"))
    driver = Driver(straight(), Config().updated({"desired_speed": 10.0, "planner.method": "mc"}))
    run = drive(6.0, 10.0, steady((1, 9.0, 3.5, 10.5)), each_step=LEFT, driver=driver)
    assert run.y[-1] == pytest.approx(3.5, abs=0.2) and run.outputs[-1].status.costs == {"mine": 1.0}
    problem = driver.planner.optimiser.problems[0]
    assert problem.reference.shape == (STEPS + 1, 6) and problem.obstacles.shape == (1, STEPS + 1, 4)
    assert problem.react(problem.reference[None]).shape == (1, 1, STEPS + 1, 4)
