"""What a suite is, and the draws that the simulated ones share."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lcplan_ros.sim.scenario import Ego, Layout, Scenario, TimedRequest
from lcplan_ros.sim.scenario_world import ScenarioWorld
from lcplan_ros.sim.world import World
from lcplan_ros.support.errors import InputError

Result = dict[str, Any]


class Unmet(InputError):
    """An episode needs what this installation lacks. In a sweep it fails, and the others go on."""

    def __init__(self, reason: str, tags: Mapping[str, Any]) -> None:
        super().__init__(reason)
        self.tags = tags


@dataclass(frozen=True)
class Trial:
    """All that decides an episode."""

    suite: str
    seed: int
    settings: Mapping[str, Any] = field(default_factory=dict)  # the user's, by dotted name
    data: Path | None = None


@dataclass(frozen=True)
class Suite:
    episodes: int  # by default
    world: Callable[[Trial], World] | None = None
    baseline: Callable[[Trial], Result] | None = None  # the same trial driven by a reference driver
    open_loop: Callable[[Trial], Result] | None = None  # measures a trial its own way; needs an "outcome"
    figures: Callable[[Sequence[Result]], Result] | None = None  # what it adds to a sweep's summary
    count: Callable[[Path | None], int] | None = None  # of episodes, where the data decides it


def simulated(draw: Callable[[int], Scenario]) -> Callable[[Trial], World]:
    return lambda trial: ScenarioWorld(draw(trial.seed), trial.settings)


def random_layout(random: np.random.Generator, lanes: int, length: float, speed: float) -> Layout:
    """Return a road at any heading and UTM position. Half of them bend gently."""
    sharpest = min(1.0 / 300.0, 0.7 / speed**2, 2.5 / length)
    curvature = random.uniform(-sharpest, sharpest) * random.integers(2)
    return Layout(
        lanes=lanes,
        heading=random.uniform(-math.pi, math.pi),
        start=(random.uniform(2e5, 8e5), random.uniform(1e6, 9e6)),
        segments=((length, float(curvature)),),
    )


def random_ego(random: np.random.Generator, lane: int, s: float, speed: float) -> Ego:
    return Ego(lane, s, speed, plant=("kinematic", "dynamic")[random.integers(2)])


def change_to(lane: int, ego: Ego, time: float = 0.0) -> tuple[TimedRequest, ...]:
    """Return the requests that keep the ego's lane, and at `time` ask for the one beside it."""
    change = TimedRequest(time, "left" if lane > ego.lane else "right")
    return (TimedRequest(0.0, "keep"), change) if time > 0.0 else (change,)
