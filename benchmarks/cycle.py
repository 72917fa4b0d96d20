"""The cycle from intake to guard on recorded traffic: beside its peers, and at ten times the size."""

import cmath
import copy
import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import peer_process
from problems import Step, record
from tqdm import tqdm

from lcplan_ros.api import Config, Driver, Obstacle, Road
from lcplan_ros.maps.formats import commonroad
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.report.summary import percentiles
from lcplan_ros.sim.outside.commonroad import CommonRoadWorld
from lcplan_ros.warmup import warm_up

PEER_STRIDE = 10  # the peers plan from every tenth of our cycles
PIECES = [complex(along, across) for along in (-0.4, -0.2, 0.0, 0.2, 0.4) for across in (-0.25, 0.25)]
CAR_LENGTH, CAR_WIDTH, PLATOON = 4.5, 1.8, 7.0  # m, and m from one added car to the next
CLEAR = 2.8  # m from the ego's line, within which none is added


def measure(clips: Sequence[Path], peers: Path | None = None) -> dict[str, Any]:
    """Drive each clip once, then time every variant and the peers on its inputs before going on."""
    warm_up(Config())
    times: dict[str, list[float]] = defaultdict(list)
    for clip in tqdm(clips, "cycle", unit="clip", leave=False):
        world = CommonRoadWorld(clip)
        steps, config = record(world), world.config
        variants = {
            "ten times the obstacles, in the lanes beside": (world.road, config, _surrounded(steps)),
            "ten times the obstacles, each car in pieces": (world.road, config, list(map(_in_pieces, steps))),
            "ten times the map": (_large_map(world), config, steps),
            "lcplan, one thread": (world.road, config.updated({"planner.threads": 1}), steps),
            "lcplan": (world.road, config, steps),
        }
        for name, variant in variants.items():
            times[name] += _cycle_times(*variant)
        states = [
            (state.time_step, *state.position.tolist(), state.orientation, state.velocity)
            for state in world.states[:-1:PEER_STRIDE]
        ]
        for name, values in peer_process.run_peer("planners.py", {str(clip): states}, peers).items():
            times[name] += values
    counts = {
        "cycles": len(times["lcplan"]),
        "peer_cycles": len(times["reactive planner"]),
        "outside_their_frame": len(times.pop("outside_their_frame", ())),
        "reactive_samples": float(np.median(times.pop("reactive_samples"))),
    }
    ours = np.median(times["lcplan"])
    return counts | {
        name: {**percentiles(ms), "times_ours": np.median(ms) / ours} for name, ms in times.items()
    }


def _cycle_times(road: Road, config: Config, steps: Sequence[Step]) -> list[float]:
    driver = Driver(road, config)
    return [out.status.plan_ms for step in steps if (out := step.give_to(driver)).replanned]


def _in_pieces(step: Step) -> Step:
    """Report each car as ten boxes, as a poor detector might. All are on the road, and as near as before."""
    pieces = []
    for car in step.obstacles:
        for n, piece in enumerate(PIECES):
            shift = complex(piece.real * car.length, piece.imag * car.width) * cmath.exp(1j * car.yaw)
            place = {"x": car.x + shift.real, "y": car.y + shift.imag}
            size = {"length": car.length / 5, "width": car.width / 2}
            pieces.append(dataclasses.replace(car, id=car.id + n * 10**6, **place, **size))
    return step._replace(obstacles=pieces)


def _surrounded(steps: Sequence[Step]) -> list[Step]:
    """Add nine cars for each, in the nearest places of a tight grid that moves with the ego.

    Its own lane is left as it was recorded, or it could not drive at all.
    """
    grid = [complex(PLATOON * ahead, 3.5 * left) for ahead in range(-30, 31) for left in range(-6, 7)]
    places = sorted((place for place in grid if abs(place.imag) > CLEAR), key=abs)
    crowded, yaw = [], steps[0].ego.yaw
    for step in steps:
        ego = step.ego
        added = (complex(ego.x, ego.y) + place * cmath.exp(1j * yaw) for place in places)
        cars = [
            Obstacle(10**6 + n, at.real, at.imag, yaw, ego.speed, CAR_LENGTH, CAR_WIDTH)
            for n, at in zip(range(9 * len(step.obstacles)), added, strict=False)
        ]
        crowded.append(step._replace(obstacles=[*step.obstacles, *cars]))
    return crowded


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
