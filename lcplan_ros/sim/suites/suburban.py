"""The two scenes of Ochs et al. (2024). Parked cars show only in the costmap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcplan_ros.sim.scenario import Car, Scenario
from lcplan_ros.sim.suites.suite import Result, Suite, random_ego, random_layout, simulated

SPEED_LIMIT = 8.3  # m/s: 30 km/h
START = 20.0  # m


def draw(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    scene = (_parked_street, _junction)[seed % 2](random)
    return replace(scene, road=replace(scene.road, speed_limit=SPEED_LIMIT), seed=seed)


def _parked(s: float, offset: float) -> Car:
    return Car(0, s, offset, model="parked", in_costmap=True)


def _parked_street(random: np.random.Generator) -> Scenario:
    """One lane with cars along one kerb, and then a pinch between cars on both."""
    side = (-1.0, 1.0)[random.integers(2)]
    along_kerb = [_parked(s, side * random.uniform(2.7, 3.2)) for s in np.arange(50.0, 120.0, 9.0).tolist()]
    pinch = Car.width + random.uniform(0.6, 0.8)  # centre to centre
    narrow = [_parked(s, sign * pinch) for s in (170.0, 176.0, 182.0) for sign in (-1.0, 1.0)]
    return Scenario(
        name="suburban, parked cars",
        duration=60.0,
        finish=210.0,
        road=random_layout(random, 1, 400.0, SPEED_LIMIT),
        ego=random_ego(random, 0, START, random.uniform(5.0, 8.0)),
        cars=(*along_kerb, *narrow),
        tags={"case": "parked cars"},
    )


def _junction(random: np.random.Generator) -> Scenario:
    """A stop line, a quarter turn, and round the corner a car that blocks the lane."""
    line, radius = random.uniform(55.0, 70.0), random.uniform(12.0, 18.0)
    approach, arc = round(line) + 3.0, round(0.5 * math.pi * radius)
    turn = (-1.0, 1.0)[random.integers(2)] * 0.5 * math.pi / arc
    blockage = _parked(approach + arc + random.uniform(15.0, 30.0), -random.uniform(0.0, 0.8))
    segments = (approach, 0.0), (arc, turn), (200.0, 0.0)
    return Scenario(
        name="suburban, stop line and turn",
        duration=60.0,
        finish=blockage.s + 25.0,
        road=replace(random_layout(random, 2, 400.0, SPEED_LIMIT), segments=segments, stop_lines=(line,)),
        ego=random_ego(random, 0, START, random.uniform(5.0, 8.0)),
        cars=(blockage,),
        tags={"case": "stop line and turn"},
    )


def _figures(results: Sequence[Result]) -> Result:
    figures: Result = {}
    if gaps := [gap for result in results for gap in result.get("stop_gaps", ())]:
        made = [gap for gap in gaps if gap is not None]
        figures["stop_gap"] = {"min": min(made, default=None), "max": max(made, default=None)}
        figures["stop_lines_missed"] = len(gaps) - len(made)
    if street := [result for result in results if result.get("tags", {}).get("case") == "parked cars"]:
        figures["speed_in_the_pinch"] = np.median([result["speed_at_min_clearance"] for result in street])
        figures["speed_elsewhere"] = np.median([result["max_speed"] for result in street])
    return figures


SUITE = Suite(40, simulated(draw), figures=_figures)
