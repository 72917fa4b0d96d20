"""CommonRoad's own verdict on solution files. Runs in the peers' environment.

Arguments: a JSON file that lists [scenario, solution] pairs, and a JSON file to write.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.common.solution import CommonRoadSolutionReader
from commonroad_dc.feasibility import solution_checker as checks


def judge(scenario_file: str, solution_file: str) -> dict[str, bool]:
    scenario, problems = CommonRoadFileReader(scenario_file).open()
    solution = CommonRoadSolutionReader.open(solution_file)
    feasibility = checks.solution_feasible(solution, scenario.dt, problems).values()
    return {
        "right start": _passes(lambda: checks.starts_at_correct_state(solution, problems)),
        "no collision": _passes(lambda: checks.obstacle_collision(scenario, problems, solution)),
        "on the road": _passes(lambda: checks.boundary_collision(scenario, problems, solution)),
        "feasible": all(bool(feasible) for feasible, _, _ in feasibility),
    }


def _passes(check: Callable[[], object]) -> bool:
    try:
        check()
    except checks.SolutionCheckerException:
        return False
    return True


if __name__ == "__main__":
    job, answer = map(Path, sys.argv[1:])
    answer.write_text(json.dumps([judge(*pair) for pair in json.loads(job.read_text())]))
