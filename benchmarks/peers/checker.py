"""CommonRoad's own verdict on solution files. Runs in the peers' environment.

Arguments: a JSON file that holds a scenario and some solutions of it, and a JSON file to write.
"""

import cmath
import json
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.common.solution import CommonRoadSolutionReader
from commonroad.planning.planning_problem import PlanningProblemSet
from commonroad_dc import pycrcc
from commonroad_dc.collision.collision_detection.pycrcc_collision_dispatch import create_collision_object
from commonroad_dc.feasibility import solution_checker as checks
from commonroad_dc.feasibility.vehicle_dynamics import VehicleParameterMapping

AT_REST = 0.1  # m/s


def judge(scenario: Any, problems: Any, solution_file: str) -> dict[str, Any]:
    solution = CommonRoadSolutionReader.open(solution_file)
    (solved,) = solution.planning_problem_solutions
    problems = PlanningProblemSet([problems.planning_problem_dict[solved.planning_problem_id]])
    feasibility = checks.solution_feasible(solution, scenario.dt, problems).values()
    return {
        "goal": _passes(lambda: checks.goal_reached(scenario, problems, solution)),
        "right start": _passes(lambda: checks.starts_at_correct_state(solution, problems)),
        "no collision": _passes(lambda: checks.obstacle_collision(scenario, problems, solution)),
        "on the road": _passes(lambda: checks.boundary_collision(scenario, problems, solution)),
        "feasible": all(bool(feasible) for feasible, _, _ in feasibility),
        "caused": _caused(scenario, solved),
        "motion": [
            (at.time_step * scenario.dt, at.velocity, at.orientation) for at in solved.trajectory.state_list
        ],
    }


def _caused(scenario: Any, solved: Any) -> list[int]:
    """Return those that the ego is moving when it first touches, unless they are behind its tail.

    One that it touches at the start is left out: some files hold the ego's own recording as an obstacle.
    """
    size, caused = VehicleParameterMapping.from_vehicle_type(solved.vehicle_type), []
    for other in scenario.static_obstacles + scenario.dynamic_obstacles:
        for ego in solved.trajectory.state_list:
            body = pycrcc.RectOBB(size.l / 2, size.w / 2, ego.orientation, *ego.position)
            place = other.occupancy_at_time(ego.time_step)
            if place is not None and body.collide(create_collision_object(place.shape)):
                middle = getattr(place.shape, "center", ego.position)
                ahead = (complex(*(middle - ego.position)) * cmath.exp(-1j * ego.orientation)).real
                if (
                    ego.time_step > solved.trajectory.initial_time_step
                    and ego.velocity > AT_REST
                    and ahead > -size.l / 2
                ):
                    caused.append(other.obstacle_id)
                break
    return caused


def _passes(check: Callable[[], object]) -> bool:
    try:
        check()
    except checks.SolutionCheckerException:
        return False
    return True


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    job, answer = map(Path, sys.argv[1:])
    scenario_file, *solutions = json.loads(job.read_text())
    read = CommonRoadFileReader(scenario_file).open()
    answer.write_text(json.dumps([judge(*read, solution) for solution in solutions]))
