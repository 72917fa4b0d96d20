"""How Ochs's swarm lies in memory: in blocks like those of swarm/block.py, and for the same reason."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.kernels.jit import inline
from lcplan_ros.planning.swarm.block import LANES
from lcplan_ros.world.arrays import Floats32
from lcplan_ros.world.single import f32
from lcplan_ros.world.vehicle import DT, STEPS

STRIDE = 2  # rows of a motion from one point of a particle to the next
POINTS = STEPS // STRIDE + 1  # the first is the prefix, the same for all
STEP = f32(STRIDE * DT)
LENGTH, CURVATURE = range(2)  # a particle's controls at each point (Ochs, eq. 7): m per step, and 1/m
# added to the fitness of a particle that breaks a constraint, and again per unit of breach
INVALID = f32(1e3)

COSTS = (
    "velocity",
    "acceleration",
    "jolt",
    "driving_area",
    "orientation",
    "yaw_rate",
    "halting",
    "clearance",
    "lateral_bias",
)
VELOCITY, ACCELERATION, JOLT, DRIVING_AREA, ORIENTATION, YAW_RATE, HALTING, CLEARANCE, LATERAL_BIAS = range(9)

BLOCK = np.dtype(
    [(name, np.float32, (2, POINTS, LANES)) for name in ("position", "velocity", "best")]
    + [("costs", np.float32, (len(COSTS), LANES)), ("pull", np.float32, (4, LANES))]
    + [(name, np.float32, (LANES,)) for name in ("fitness", "best_fitness", "breach")]
    # Scratch: each particle's state and the road under it at the point being scored.
    + [(name, np.float32, (LANES,)) for name in ("s", "d", "cos", "sin", "acceleration", "clearance")]
    + [
        (name, np.float32, (LANES,))
        for name in ("bend", "right", "left", "speed_limit", "centre_s", "centre_d")
    ]
)


class Limits(NamedTuple):
    """The internal constraints, and the ego's shape."""

    curvature: float
    curvature_rate: float
    acceleration: float
    braking: float
    jerk: float
    lateral_acceleration: float
    margin: float
    half_length: float
    half_width: float
    rear_axle: float


class Task(NamedTuple):
    """A Problem in float32, at the particles' points."""

    reference: Floats32  # (POINTS, 6) rows of State
    obstacles: Floats32  # (POINTS, obstacles, 4)
    area: Floats32
    weights: Floats32  # by cost
    stop_at: float
    limits: Limits


class Pulls(NamedTuple):
    """The constants of the swarm's movement (Ochs, eq. 2)."""

    inertia: float
    own_pull: float
    swarm_pull: float


@inline
def uniform(seed: NDArray[np.uint64]) -> float:
    """Return a random number from 0 to 1 (SplitMix64). Each sub-swarm has a stream of its own."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (seed[0] ^ (seed[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return f32(np.int32(z >> np.uint64(40))) * f32(2.0**-24)  # type: ignore[arg-type]
