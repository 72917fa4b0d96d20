"""What an optimiser is given for one manoeuvre, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from lcplan_ros.config import Config
from lcplan_ros.planning.surroundings import Surroundings
from lcplan_ros.world.arrays import Floats, Floats32, Ints
from lcplan_ros.world.scene import Scene

MAX_OBSTACLES = 8
GONE = 1e4  # m to the side: where an obstacle is put once it no longer counts
BEND, RIGHT_EDGE, LEFT_EDGE, SPEED_LIMIT = range(4)  # columns of Problem.area
AT_S, AT_D, HALF_LENGTH, HALF_WIDTH = range(4)  # columns of Problem.obstacles


@dataclass(frozen=True, eq=False)
class Problem:
    """Motions are (STEPS + 1, 6) rows of State, a DT apart, for the rear axle in the lane frame."""

    key: Hashable  # the same for the same manoeuvre in the next cycle, for warm starts
    time: float  # of the first row
    scene: Scene
    world: Surroundings
    reference: Floats  # a particle of the search; every solution starts at its first row
    area: Floats32  # (stations, 4): the lanes that the manoeuvre may use
    obstacles: Floats  # (at most MAX_OBSTACLES, STEPS + 1, 4): predicted boxes, widened by their uncertainty
    tracks: Ints  # which track each obstacle is
    # Asks the predictor again: (n, STEPS + 1, 6) motions give (n, obstacles, STEPS + 1, 4) boxes.
    react: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    motion: Floats
    feasible: bool  # within every constraint that the optimiser knows
    cost: float  # comparable between the solutions of one optimiser
    costs: Mapping[str, float] = field(default_factory=dict)
    iterations: int = 0
    valid_particles: int = 0
    particles: Callable[[], Floats] | None = None  # gives the search's motions, for drawing


class Optimiser(Protocol):
    breadth: int  # how many manoeuvres it takes at once, best first

    def solve(
        self, problems: Sequence[Problem], config: Config, out_of_time: Callable[[], bool]
    ) -> list[Solution]:
        """Return solutions, best first; none if the solver failed or ran out of time."""
