"""Traffic lights in the simulator: their cycles, and which drivers stop for them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lcplan_ros.sim.scenario import TrafficLight
from lcplan_ros.world.arrays import Floats, Records

AMBER_BRAKING = 3.5  # m/s² beyond which a driver goes through on amber


def states_at(lights: Sequence[TrafficLight], time: float) -> dict[str, str]:
    """Return what the lights show. One that has gone dark says nothing."""
    return {light.id: _state(light, time) for light in lights if time < light.dark_from}


def _state(light: TrafficLight, time: float) -> str:
    into = (time + light.phase) % max(light.green + light.amber + light.red, 1e-6)
    return "green" if into < light.green else "amber" if into < light.green + light.amber else "red"


def halts(cars: Records, lines: Sequence[tuple[float, str]], states: Mapping[str, str]) -> Floats:
    """Return, for each car, s of the nearest line at which it stops, or infinity."""
    nearest = np.full(len(cars), math.inf)
    for s, name in lines:
        if states.get(name) in ("red", "amber"):
            gap = s - cars["s"] - 0.5 * cars["length"]
            braking = cars["max_braking"] if states[name] == "red" else AMBER_BRAKING
            able = cars["speed"] ** 2 < 2.0 * braking * gap
            nearest[able] = np.minimum(nearest[able], s)
    return nearest
