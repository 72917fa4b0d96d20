"""The cycle from intake to guard on recorded traffic: beside its peers, and at ten times the size."""

import cmath
import copy
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peer_process
from tqdm import tqdm

from lcplan_ros.api import Config, Driver, EgoState, Obstacle, Road
from lcplan_ros.maps.formats import commonroad
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.report.summary import percentiles
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.sim.outside.commonroad import CommonRoadWorld
from lcplan_ros.warmup import warm_up

ROWS = {
    "lcplan": "lcplan",
    "crowded": "ten times the obstacles",
    "large_map": "ten times the map",
    "reactive": "reactive planner",
    "frenetix": "frenetix",
    "frenetix_blind": "frenetix, no obstacle cost",
}
PEER_STRIDE = 10  # the peers plan from every tenth of our cycles
# Where the nine copies of the traffic go: m ahead along the road, and to the left of it.
COPIES = [complex(ahead, left) for ahead in (-150, 0, 150) for left in (-30, 0, 30) if ahead or left] + [300]


class Step(NamedTuple):
    time: float
    requests: list[str]
    ego: EgoState
    obstacles: Sequence[Obstacle]


def measure(clips: Sequence[Path], peers: Path | None = None) -> dict[str, Any]:
    """Drive each clip once, then time every variant on the same inputs, clip by clip."""
    warm_up(Config())
    times: dict[str, list[float]] = {}
    states = {}
    for clip in tqdm(clips, "cycle", unit="clip", leave=False):
        world = CommonRoadWorld(clip)
        steps, config = _record(world), world.config.updated({"planner.threads": 1})
        variants = {
            "lcplan_1": (world.road, config, steps),
            "lcplan_2": (world.road, config.updated({"planner.threads": 2}), steps),
            "crowded_1": (world.road, config, [_crowded(step) for step in steps]),
            "large_map_1": (_large_map(world), config, steps),
        }
        for name, variant in variants.items():
            times.setdefault(name, []).extend(_cycle_times(*variant))
        states[str(clip)] = [
            (state.time_step, *state.position.tolist(), state.orientation, state.velocity)
            for state in world.states[:-1:PEER_STRIDE]
        ]
    theirs = peer_process.run_peer("planners.py", states, peers)
    counts = {
        "cycles": len(times["lcplan_1"]),
        "peer_cycles": len(theirs["reactive_1"]),
        "outside_their_frame": len(theirs.pop("outside_their_frame", ())),
        "reactive_samples": float(np.median(theirs.pop("reactive_samples"))),
    }
    return {**counts, **_table({**times, **theirs})}


def _table(times: dict[str, list[float]]) -> dict[str, Any]:
    """Give each row in ms, and its median as a multiple of ours on the same number of threads."""
    table = {}
    for key, values in times.items():
        name, threads = key.rsplit("_", 1)
        ratio = np.median(values) / np.median(times[f"lcplan_{threads}"])
        table[f"{ROWS[name]}, {threads} thread(s)"] = {**percentiles(values), "times_ours": ratio}
    return table


def _record(world: CommonRoadWorld) -> list[Step]:
    steps: list[Step] = []
    run_episode(
        world,
        lambda _, asked, seen, __: steps.append(Step(world.time, asked, world.ego, seen.obstacles or [])),
    )
    return steps


def _cycle_times(road: Road, config: Config, steps: Sequence[Step]) -> list[float]:
    driver, times = Driver(road, config), []
    for step in steps:
        for request in step.requests:
            driver.request(request)
        out = driver.step(step.time, step.ego, step.obstacles)
        if out.replanned:
            times.append(out.status.plan_ms)
    return times


def _crowded(step: Step) -> Step:
    shifts = [shift * cmath.exp(1j * step.ego.yaw) for shift in COPIES]
    copies = [
        dataclasses.replace(car, id=car.id + n * 10**6, x=car.x + shift.real, y=car.y + shift.imag)
        for n, shift in enumerate(shifts, 1)
        for car in step.obstacles
    ]
    return step._replace(obstacles=[*step.obstacles, *copies])


def _large_map(world: CommonRoadWorld) -> Road:
    """Return the clip's road with nine more beside it."""
    lanes = []
    for n in range(10):
        network, shift = (
            copy.deepcopy(world.scenario.lanelet_network),
            40j * n * cmath.exp(1j * world.ego.yaw),
        )
        network.translate_rotate(np.array([shift.real, shift.imag]), 0.0)
        lanes += commonroad.lanes(network, Omissions())
    return Road(lanes)
