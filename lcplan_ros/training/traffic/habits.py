"""Makes drivers late, inattentive, and unsteady in speed and in the lane."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.sim.world import STEP
from lcplan_ros.training.traffic.populations import Population
from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.vehicle import clip

WANDER_TIME = 2.0  # s for which a driver's inattention lasts
TUNED_AT = 0.1  # s: the step for which the sizes of the chance kicks below are given
HABIT = np.dtype([(name, np.float64) for name in ("speed", "pedal", "inattention", "wobble", "swing")])


class Habits:
    def __init__(self, random: np.random.Generator, cars: Records, people: Population) -> None:
        self._random, self._cars = random, cars
        self._people = people.wander, people.reaction, people.wobble
        self._habits = np.zeros(len(cars), HABIT)
        self._habits["speed"] = cars["speed"]

    def step(self) -> None:
        """Call after each step of the traffic."""
        if self._people[0] > 0.0:
            jitter = self._random.standard_normal((len(self._cars), 3))
            _humanise(self._cars, self._habits, jitter, self._people)


@kernel
def _humanise(cars: Records, habits: Records, jitter: Floats, people: tuple[float, float, float]) -> None:
    wander, reaction, wobble = people
    keep, kick = math.exp(-STEP / WANDER_TIME), math.sqrt(STEP / TUNED_AT)
    for i in range(1, len(cars)):
        car, habit = cars[i], habits[i]
        rolling = min(car.speed / 3.0, 1.0)
        habit.inattention = keep * habit.inattention + math.sqrt(1.0 - keep**2) * jitter[i, 0]
        wanted = car.acceleration + wander * habit.inattention * rolling
        habit.pedal += (wanted - habit.pedal) * STEP / (STEP + (reaction if wanted > -3.0 else 0.1))
        # The wobble is a damped swing of the speed, at 2 rad/s, that chance keeps going.
        habit.swing += (
            STEP * (-4.0 * habit.wobble - 2.4 * habit.swing) + 1.4 * kick * wobble * jitter[i, 2] * rolling
        )
        habit.wobble += STEP * habit.swing
        car.speed = habit.speed = max(habit.speed + STEP * (habit.pedal + habit.swing), 0.0)
        car.offset += 0.06 * kick * wander * jitter[i, 1] - 0.03 * STEP * car.offset
        car.headway = clip(car.headway * (1.0 + 0.03 * kick * wander * jitter[i, 1]), 0.4, 5.0)
