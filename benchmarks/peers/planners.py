"""Times commonroad-reactive-planner and the frenetix core. Runs in the peers' environment.

Arguments: a JSON file that maps each clip to the states (step, x, y, yaw, speed) to plan from,
and a JSON file to write. Only their planning calls are timed: not prediction, and not set-up.
"""

import itertools
import json
import logging
import math
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import frenetix
import numpy as np
from commonroad.common.file_reader import CommonRoadFileReader
from commonroad_clcs import pycrccosy
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_rp.state import ReactivePlannerState
from commonroad_rp.utility.config import ReactivePlannerConfiguration
from commonroad_rp.utility.utils_coordinate_system import create_coordinate_system
from frenetix.trajectory_functions import FillCoordinates
from frenetix.trajectory_functions import cost_functions as costs
from frenetix.trajectory_functions import feasability_functions as limits

OUTSIDE_THEIR_FRAME = (
    ValueError,
    pycrccosy.CurvilinearProjectionDomainLateralError,
    pycrccosy.CurvilinearProjectionDomainLongitudinalError,
)
DT, STEPS = 0.1, 30  # a horizon of 3 s
FRENETIX_GRID = (8, 10, 10)  # end times, end speeds and end offsets: 800 samples


def time_clip(path: str, states: list[list[float]], found: dict[str, list[float]]) -> None:
    """Add milliseconds and sample counts to `found`. A state outside their road frame is counted."""
    planner = reactive_planner(path)
    frame = frenetix.CoordinateSystemWrapper(np.array(planner.reference_path))
    for step, x, y, yaw, speed in states:
        rear = np.array([x, y]) - planner.vehicle_params.wb_rear_axle * np.array(
            [math.cos(yaw), math.sin(yaw)]
        )
        state = ReactivePlannerState(int(step), rear, 0.0, speed, yaw, acceleration=0.0, yaw_rate=0.0)
        try:
            planner.x_0_cl = planner._compute_initial_states(state)
            planner.x_0, planner.config.debug.multiproc = state, False
            planner.set_desired_velocity(current_speed=speed)
            planner.plan(current_sampling_level=1)  # also warms its caches, as the cycle before would
        except OUTSIDE_THEIR_FRAME:
            found["outside_their_frame"].append(step)
            continue
        others = predictions(planner.config.scenario, int(step))
        for threads, how in ((1, ""), (2, ", two threads")):
            planner.config.debug.multiproc = threads > 1
            found[f"reactive planner{how}"].append(timed(lambda: planner.plan(current_sampling_level=1)))
            found["reactive_samples"].append(planner.total_count_samples)
            found[f"frenetix{how}"].append(timed(frenetix_cycle(planner, frame, others, threads)))
            found[f"frenetix, no obstacle cost{how}"].append(
                timed(frenetix_cycle(planner, frame, {}, threads))
            )


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return 1e3 * (time.perf_counter() - started)


def reactive_planner(path: str) -> ReactivePlanner:
    scenario, problems = CommonRoadFileReader(path).open()
    problem = next(iter(problems.planning_problem_dict.values()))
    config = ReactivePlannerConfiguration()
    config.planning.time_steps_computation, config.planning.planning_horizon = STEPS, STEPS * DT
    config.debug.num_workers = 2
    config.update(scenario, problem)
    planner = ReactivePlanner(config)
    reference = lane_centre(scenario.lanelet_network, problem.initial_state.position)
    planner.set_reference_path(coordinate_system=create_coordinate_system(reference))
    return planner


def lane_centre(network: Any, start: Any) -> Any:
    """Return the first lane, carried on straight. Their own route pinches the frame at a lane change."""
    lanelet = network.find_lanelet_by_id(network.find_lanelet_by_position([start])[0][0])
    line = lanelet.center_vertices
    while lanelet.successor and len(line) < 10**4:
        lanelet = network.find_lanelet_by_id(lanelet.successor[0])
        line = np.vstack([line, lanelet.center_vertices[1:]])
    onward = np.outer(np.arange(5.0, 120.0, 5.0), (line[-1] - line[0]) / np.linalg.norm(line[-1] - line[0]))
    points = np.vstack([line[0] - onward[::-1], line, line[-1] + onward])
    along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    return np.column_stack([np.interp(np.arange(0.0, along[-1], 10.0), along, axis) for axis in points.T])


def predictions(scenario: Any, step: int) -> dict[int, Any]:
    """Return the recorded future of each car that is present, in frenetix's form."""
    objects = {}
    for car in scenario.dynamic_obstacles:
        future = list(itertools.takewhile(bool, (car.state_at_time(step + k) for k in range(STEPS + 1))))
        if len(future) > 1:
            poses = [_pose(state, 0.1 + 0.05 * k) for k, state in enumerate(future)]
            size = car.obstacle_shape.length, car.obstacle_shape.width
            objects[car.obstacle_id] = frenetix.PredictedObject(car.obstacle_id, poses, *size)
    return objects


def _pose(state: Any, variance: float) -> Any:
    turn = np.array([0.0, 0.0, math.sin(state.orientation / 2), math.cos(state.orientation / 2)])
    spread = np.asfortranarray(np.diag([variance, variance, 0.0, 0.0, 0.0, 0.0]))
    return frenetix.PoseWithCovariance(np.append(state.position, 0.0), turn, spread)


def frenetix_cycle(
    planner: ReactivePlanner, frame: Any, others: dict[int, Any], threads: int
) -> Callable[[], None]:
    """Return the work of one cycle: sample, check, cost and sort."""
    car, start, (along, across) = planner.vehicle_params, planner.x_0, planner.x_0_cl
    slow, speed = bool(start.velocity < 4.0), start.velocity
    handler = frenetix.TrajectoryHandler(dt=DT)
    handler.add_function(FillCoordinates(slow, start.orientation, frame, STEPS * DT))
    handler.add_feasability_function(limits.CheckYawRateConstraint(car.delta_max, car.wheelbase, False))
    handler.add_feasability_function(limits.CheckAccelerationConstraint(car.v_switch, car.a_max, False))
    handler.add_feasability_function(limits.CheckCurvatureConstraint(car.delta_max, car.wheelbase, False))
    handler.add_feasability_function(
        limits.CheckCurvatureRateConstraint(car.wheelbase, car.v_delta_max, False)
    )
    handler.add_cost_function(costs.CalculateLateralJerkCost("lateral_jerk", 0.2))
    handler.add_cost_function(costs.CalculateLongitudinalJerkCost("longitudinal_jerk", 0.2))
    handler.add_cost_function(costs.CalculateDistanceToReferencePathCost("offset", 5.0))
    handler.add_cost_function(costs.CalculateVelocityOffsetCost("speed", 1.0, speed, DT, 1.0, False, 2))
    if others:
        size = car.length, car.width, car.wb_rear_axle
        handler.add_cost_function(costs.CalculateCollisionProbabilityFast("prediction", 0.2, others, *size))
    spans = (1.0, STEPS * DT), (max(speed - 4.0, 0.0), speed + 2.0), (-3.0, 3.0)
    ends = itertools.product(*(np.linspace(*span, n) for span, n in zip(spans, FRENETIX_GRID, strict=True)))
    samples = np.array([[0.0, t, *along, v, 0.0, *across, d, 0.0, 0.0] for t, v, d in ends])

    def cycle() -> None:
        handler.generate_trajectories(samples, slow)
        if threads > 1:
            handler.evaluate_all_current_functions_concurrent(True)
        else:
            handler.evaluate_all_current_functions(True)
        next(handler.get_sorted_trajectories())

    return cycle


def main(job: Path, answer: Path) -> None:
    logging.disable(logging.CRITICAL)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])  # frenetix takes every core it finds
    found: dict[str, list[float]] = defaultdict(list)
    for path, states in json.loads(job.read_text()).items():
        time_clip(path, states, found)
    answer.write_text(json.dumps(found))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
    os._exit(0)  # their bindings print a line for every object that is left at a normal exit
