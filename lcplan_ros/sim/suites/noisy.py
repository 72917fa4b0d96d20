"""The dead end, seen through a poor sensor."""

from __future__ import annotations

import dataclasses

from lcplan_ros.sim.scenario import Scenario
from lcplan_ros.sim.suites import dead_end
from lcplan_ros.sim.suites.suite import Suite, simulated


def draw(seed: int) -> Scenario:
    clean = dead_end.draw(seed)
    sensor = dataclasses.replace(
        clean.sensor,
        position_noise=0.1,
        speed_noise=0.2,
        yaw_noise=0.02,
        delay=0.1,
        dropped=0.05,
        id_switches=0.1,
    )
    return dataclasses.replace(clean, name=clean.name.replace("dead-end", "noisy"), sensor=sensor)


SUITE = Suite(300, simulated(draw))
