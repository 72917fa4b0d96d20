"""Drives commonroad-reactive-planner through a scenario. Runs in the peers' environment.

Arguments: a JSON file that holds [scenario, solution to write], and a JSON file for how the drive ended.

It is set up as in its authors' examples: their route, a horizon of 2 s, a new plan every 0.3 s, finer
sampling until a plan is found, and the BMW 320i. It knows each car's recorded future, and drives its plans
exactly.
"""

import json
import logging
import os
import sys
import warnings
from pathlib import Path

from commonroad.common import solution as kinds
from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.scenario.state import KSState
from commonroad.scenario.trajectory import Trajectory
from commonroad_clcs import pycrccosy
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_rp.utility.config import ReactivePlannerConfiguration
from commonroad_rp.utility.evaluation import create_full_solution_trajectory
from commonroad_rp.utility.utils_coordinate_system import create_coordinate_system, create_initial_ref_path

HORIZON, PERIOD, NO_GOAL = 2.0, 0.3, 20.0  # s
OUTSIDE = (
    pycrccosy.CurvilinearProjectionDomainLateralError,
    pycrccosy.CurvilinearProjectionDomainLongitudinalError,
)


def forgiving(frame):
    """The planner drops a sample for which its frame gives None. But the frame raises, and ends the drive."""
    convert = frame.convert_to_cartesian_coords

    def or_none(s, d):
        try:
            return convert(s, d)
        except OUTSIDE:
            return None

    frame.convert_to_cartesian_coords = or_none
    return frame


def planner_for(scenario, problem) -> ReactivePlanner:
    config = ReactivePlannerConfiguration()
    planning, config.debug.multiproc = config.planning, False  # the same plans; see planners.py for its speed
    planning.dt, planning.time_steps_computation = scenario.dt, round(HORIZON / scenario.dt)
    planning.planning_horizon = planning.dt * planning.time_steps_computation
    planning.replanning_frequency = max(round(PERIOD / scenario.dt), 1)
    planning.standstill_lookahead = planning.time_steps_computation // 2
    config.update(scenario, problem)
    planner = ReactivePlanner(config)
    route = create_initial_ref_path(scenario.lanelet_network, problem)
    planner.set_reference_path(coordinate_system=forgiving(create_coordinate_system(route)))
    return planner


def drive(planner: ReactivePlanner) -> str:
    """Go on until the goal is reached or its time is over. Return why it gave up before that, if it did."""
    goals = planner.config.planning_problem.goal.state_list
    last = max((state.time_step.end for state in goals), default=NO_GOAL / planner.dt)
    planner.record_state_and_input(planner.x_0)
    taken, plan = 0, None
    while not (taken and planner.goal_reached()) and planner.x_0.time_step < last:
        step = 1 + taken % planner.config.planning.replanning_frequency
        if step == 1:
            planner.set_desired_velocity(current_speed=planner.x_0.velocity)
            if not (plan := planner.plan()):
                return "it found no plan"
        motion, along, across = plan
        planner.record_state_and_input(motion.state_list[step])
        planner.reset(
            initial_state_cart=planner.record_state_list[-1],
            initial_state_curv=(along[step], across[step]),
            collision_checker=planner.collision_checker,
            coordinate_system=planner.coordinate_system,
        )
        taken += 1
    return ""


def solution_of(planner: ReactivePlanner) -> str:
    config = planner.config
    states = [
        KSState(at.time_step, at.position, at.steering_angle, at.velocity, at.orientation)
        for at in create_full_solution_trajectory(config, planner.record_state_list).state_list
    ]
    solved = kinds.PlanningProblemSolution(
        config.planning_problem.planning_problem_id,
        kinds.VehicleModel.KS,
        kinds.VehicleType.BMW_320i,
        kinds.CostFunction.SM1,
        Trajectory(states[0].time_step, states),
    )
    return kinds.CommonRoadSolutionWriter(kinds.Solution(config.scenario.scenario_id, [solved])).dump()


def main(job: Path, answer: Path) -> None:
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    scenario_file, solution_file = json.loads(job.read_text())
    planner = None
    try:
        scenario, problems = CommonRoadFileReader(scenario_file).open()
        planner = planner_for(scenario, next(iter(problems.planning_problem_dict.values())))
        gave_up = drive(planner)
    except Exception as error:  # which is its result in this scenario
        gave_up = f"it raised {type(error).__name__}: {error}"
    if planner is not None and len(planner.record_state_list) > 1:
        Path(solution_file).write_text(solution_of(planner))
    answer.write_text(json.dumps(gave_up))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
    os._exit(0)  # their bindings print a line for every object that is left at a normal exit
