"""Compiles the kernels, or loads them from the cache, before anything depends on their speed.

Each stage is imported only where it is wanted, so that a node starts without the others' libraries.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.kernels.dispatchers import cache_folder
from lcplan_ros.support.compiling import Job, with_kernels
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT, Corridor
from lcplan_ros.world.inputs import EgoState, Obstacle
from lcplan_ros.world.scene import PAST, TRACK, Scene
from lcplan_ros.world.vehicle import DT, STEPS, S, State

STATIONS = 300
SPEED = 10.0  # m/s
_warm: set[tuple[str, str]] = set()


def warm_up(config: Config, stage: str = "all", also: tuple[Job, ...] = ()) -> None:
    """Run a few cycles of a made-up drive through "intake", "prediction", "planner" or "all".

    If a kernel is missing, those of all stages are compiled, and beside them those of the jobs `also`.
    """
    with_kernels(lambda: _run(config, stage), [*_jobs_for(config), *also], cache_folder())


def warm_up_once(config: Config, also: tuple[Job, ...] = ()) -> None:
    """The same for all stages, unless this process has done it for the method and the predictor."""
    if (chosen := (config.planner.method, config.prediction.model)) not in _warm:
        warm_up(_chosen(*chosen), also=also)
        _warm.add(chosen)


def _jobs_for(config: Config) -> list[Job]:
    """Return what compiles the kernels of the chosen method and predictor, in parts that can run at once."""
    method, model = config.planner.method, config.prediction.model
    return [
        Job(_compile_stage, 44.0, ("planner", method, "constant_velocity")),
        Job(_compile_guard, 18.0),
        Job(_compile_stage, 16.0, ("intake", method, model)),
        Job(_compile_stage, 8.0, ("prediction", method, model)),
    ]


def _chosen(method: str, model: str) -> Config:
    return Config().updated({"planner.method": method, "prediction.model": model})


def _compile_stage(stage: str, method: str, model: str) -> None:
    _run(_chosen(method, model), stage)


def _compile_guard() -> None:
    """The planner comes to the guard last. It can be compiled meanwhile, on a motion that goes straight."""
    from lcplan_ros.safety.guard import Guard

    scene = _scene(Config(), 0.0, 60.0)
    motion = np.tile(scene.state, (STEPS + 1, 1))
    motion[:, S] += SPEED * DT * np.arange(len(motion))
    guard = Guard(scene, Config())
    guard.verify(guard.adapt(motion, 1), 2)
    guard.still_holds(guard.last_resort(motion, 1))


def _run(config: Config, stage: str) -> None:
    if stage in ("intake", "all"):
        _warm_intake(config)
    if stage == "intake":
        return

    from lcplan_ros.prediction.stage import Prediction

    # In the last scene a car stands just ahead, so that every plan is refused.
    prediction = Prediction(config)
    predicted = [prediction.predict(_scene(config, t, gap)) for t, gap in ((0.0, 60.0), (0.1, 1.0))]
    if stage == "prediction":
        return

    from lcplan_ros.planning.stage import Planner

    # A single sighting ahead, which the guard has to itself.
    ghost = predicted[0].scene.tracks[:1].copy()
    ghost["s"], ghost["fleeting"] = ghost["s"] - 40.0, 0.9
    doubtful = replace(predicted[0].scene, further=ghost, further_ids=np.array([3], np.uint64))
    predicted.insert(0, replace(predicted[0], scene=doubtful))

    planner = Planner(config)
    for predictions in predicted:
        planner.plan(predictions, show_search=True)


def _warm_intake(config: Config) -> None:
    from lcplan_ros.intake.stage import Intake
    from lcplan_ros.maps.graph import Road
    from lcplan_ros.world.inputs import Costmap, Request

    along = np.linspace(-50.0, 250.0, 31)
    lanes = [np.column_stack([along, np.full_like(along, d)]) for d in (0.0, 3.5)]
    road = Road.from_centerlines(lanes)
    intake = Intake(road, config.updated({"intake.max_obstacles": 16, "safety.commitment": 0.0}))
    intake.request(Request.LEFT)
    for t in (0.0, 0.1):  # too many to track, two costmaps and two corridors: every kernel runs
        intake.set_road(road)
        intake.set_costmap(Costmap(np.full((2, 2), 100, np.int8), 0.5, 60.0 + t, -2.0))
        intake.observe(t, [Obstacle(i, 40.0 + 6.0 * i, 0.0, 0.0, 0.0, 4.0, 1.8) for i in range(17)])
        intake.scene(t, EgoState(SPEED * t, 0.0, 0.0, SPEED))


def _scene(config: Config, t: float, gap: float) -> Scene:
    """Two straight lanes along x, with a car standing ahead and one following in the next lane."""
    line = np.zeros((STATIONS, 4))
    line[:, 0] = np.arange(STATIONS)
    centre = np.repeat([[0.0], [3.5]], STATIONS, axis=1)
    exits = np.repeat(np.array([[TO_LEFT], [TO_RIGHT]], np.uint8), STATIONS, axis=1)
    no_limit, no_end = np.full(STATIONS, np.inf), np.full(2, np.inf)
    corridor = Corridor(line, centre, np.full_like(centre, 3.5), exits, no_limit, np.zeros(0), no_end)

    s, body = 50.0 + SPEED * t, config.vehicle.body
    tracks = np.zeros(2, TRACK)
    tracks["s"], tracks["speed"] = (s + body.half_length + 2.0 + gap, s - 30.0), (0.0, SPEED)
    tracks["d"] = tracks["bound_for"] = (0.0, 3.5)
    tracks["half_length"], tracks["half_width"], tracks["yielding"] = 2.0, 0.9, 0.5
    history = np.full((3, PAST, 4), np.nan, np.float32)
    history[:, -1] = [(s, 0.0, SPEED, 0.0), *tracks[["s", "d", "speed", "drift"]].tolist()]
    state = State(s - body.rear_axle, 0.0, 0.0, SPEED, 0.0, 0.0)
    ids = np.array([1, 2], np.uint64)
    ego = EgoState(s, 0.0, 0.0, SPEED)
    return Scene(
        t,
        t,
        ego,
        state=state,
        corridor=corridor,
        lane=0,
        target_lane=1,
        ids=ids,
        tracks=tracks,
        history=history,
    )
