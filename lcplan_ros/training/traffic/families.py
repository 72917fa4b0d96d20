"""The families of drivers, and from how near each driver gives way.

A driver's reach is the gap between its side and that of an ego parallel to it, within which it follows
that ego. It is what the estimate of who gives way is trained to tell.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lcplan_ros.kernels.jit import kernel
from lcplan_ros.sim.drivers import LIU, LIU_REACH, STEADY, follow
from lcplan_ros.sim.world import STEP
from lcplan_ros.training.traffic.populations import Population, Random, notice
from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.rules import FIRM_BRAKING

LAWS = ("idm", "gipps", "fvd", "helly")
OWN = (*LAWS, "liu", "late", "distracted", "fickle")
FAMILIES = (*OWN, "sumo", "highway-env")
LATE = (0.6, 1.8)  # s before a late driver answers the ego
ATTENTIVE, ABSENT = 5.0, 2.0  # s: the mean spells of a distracted one
ROOMS = (0.5, 100.0)  # m between which a room is looked for
RESOLVE = 6.0  # s for which a fickle one keeps to its mind, on average


def cast(random: Random, people: Population, family: str) -> Population:
    """Return a population with its car-following drivers replaced by those of a family."""
    cars = people.cars
    if family in LAWS:
        cars = [replace(car, model=family) if car.model == "idm" else car for car in cars]
    if family == "late":
        cars = [replace(car, reaction=random.uniform(*LATE)) for car in cars]
        return replace(people, cars=cars, wander=max(people.wander, 0.1), reaction=random.uniform(0.2, 0.6))
    return replace(people, cars=cars)


def minds(random: Random, cars: Records, family: str, steps: int) -> tuple[Floats, Floats]:
    """Return, by step and car, its reach and what is left of that while it does not look."""
    reach = np.where(cars["model"] == LIU, LIU_REACH - 0.5 * cars["width"][0], cars["notice"])
    reach = np.tile(reach, (steps, 1))
    if family == "fickle":
        for step, car in np.argwhere(random.random(reach.shape) < STEP / RESOLVE):
            reach[step:, car] = notice(random, 0.5)
    heeded = reach.copy()
    if family == "distracted":
        for step, car in np.argwhere(random.random(reach.shape) < STEP / ATTENTIVE):
            heeded[step : step + round(random.exponential(ABSENT) / STEP), car] = 0.0
    return reach, heeded


def rooms(cars: Records, family: str) -> Floats:
    """Return the `room` of each, as TRACK defines it; NaN where its law is not one of ours."""
    found = np.full(cars.size, np.nan)
    if family in OWN:
        _find_rooms(cars.ravel(), found)
    return found.reshape(cars.shape)


@kernel
def _find_rooms(cars: Records, found: Floats) -> None:
    for i in range(len(cars)):
        car, (near, far) = cars[i], ROOMS
        if car.model != LIU and car.model < STEADY:
            for _ in range(10):
                found[i] = math.sqrt(near * far)
                firm = follow(car, found[i], car.speed, STEP) < -FIRM_BRAKING
                near, far = (found[i], far) if firm else (near, found[i])
