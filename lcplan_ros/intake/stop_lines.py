"""Which line the ego must not pass yet. At a plain or a dark one it stops, waits, and goes on when clear."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.maps.stops import Stop
from lcplan_ros.safety.actuators import HARD_JERK, RESERVE, actuators_of
from lcplan_ros.world.arrays import Floats, Records
from lcplan_ros.world.corridor import Corridor
from lcplan_ros.world.inputs import Light
from lcplan_ros.world.scene import NO_LIGHT, Halt

AT_THE_LINE = 2.0  # m before it
OVERSHOT = 1.0  # m past it, from where the car goes on rather than stand in the junction
OVERSHOT_A_LIGHT = 3.0  # m, likewise: across the crossing traffic's way, a little further is still better
JUNCTION = 25.0  # m beyond the line in which crossing traffic is waited for
_HALTS = {Light.RED: Halt.RED, Light.AMBER: Halt.AMBER, Light.DARK: Halt.DARK}


class StopLines:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._served: Floats | None = None  # the map point of the line last waited at
        self._since: float | None = None
        self._stopping: dict[frozenset[tuple[str, str]], bool] = {}  # by the lights ahead; False after green
        self.warning = ""

    def next_stop(
        self,
        corridor: Corridor,
        lines: Sequence[tuple[Stop, int]],
        t: float,
        nose: float,
        speed: float,
        tracks: Records,
        wait: float,
    ) -> tuple[float, Halt]:
        """Return s of the line that the ego must not pass yet, or infinity, and why.

        `lines` are the corridor's, each with its Light or NO_LIGHT.
        """
        ahead = [(stop, light) for stop, light in lines if stop.s - nose > -_overshot(light)]
        self._stopping = {a.lights: self._stopping[a.lights] for a, _ in ahead if a.lights in self._stopping}
        self.warning, served = "", self._served_at(corridor, nose)
        holding = [
            (stop.s, Halt.LINE if light == NO_LIGHT else _HALTS[Light(light)])
            for stop, light in ahead
            if self._holds(stop, light, abs(stop.s - served) <= AT_THE_LINE, stop.s - nose, speed)
        ]
        line, halt = holding[0] if holding else (math.inf, Halt.LINE)
        if line - nose > AT_THE_LINE or speed > 0.05 or halt in (Halt.RED, Halt.AMBER):
            self._since = None
        elif self._since is None:
            self._since = t
        elif t - self._since >= wait and _clear(tracks, line):
            self._served, self._since = corridor.to_map(np.array([[line, 0.0]]))[:, :2], None
        return line, halt

    def _served_at(self, corridor: Corridor, nose: float) -> float:
        served = math.inf if self._served is None else float(corridor.to_lane(self._served)[0, 0])
        if nose > served + 2 * AT_THE_LINE:
            self._served = None
        return served

    def _holds(self, stop: Stop, light: int, served: bool, gap: float, speed: float) -> bool:
        """A stop that has been begun is finished. One that cannot be made is not begun."""
        if light == NO_LIGHT:
            return not served
        if light == Light.GREEN or (light == Light.DARK and served):
            self._stopping[stop.lights] = False
            return False
        stopping = self._stopping.get(stop.lights)
        if not stopping and gap > 0.0:
            by_choice = light == Light.AMBER or (light == Light.DARK and stopping is not None)
            stopping = self._distance(speed, by_choice) <= gap + (0.0 if by_choice else OVERSHOT_A_LIGHT)
            if stopping:
                self._stopping[stop.lights] = True
            elif not by_choice:
                self.warning = f"too late to stop for the {Light(light).name.lower()} light"
        return bool(stopping)

    def _distance(self, speed: float, in_comfort: bool) -> float:
        """Return the road that a stop takes."""
        config, actuators = self._config, actuators_of(self._config, speed=speed)
        braking, jerk = RESERVE * actuators.braking, min(RESERVE * actuators.jerk, HARD_JERK)
        if in_comfort:
            braking, jerk = min(braking, config.intake.amber_braking), min(jerk, config.planner.max_jerk)
        return speed * (actuators.latency + 0.5 * braking / jerk + 0.5 * speed / braking)


def _overshot(light: int) -> float:
    return OVERSHOT_A_LIGHT if light in (Light.RED, Light.AMBER) else OVERSHOT


def _clear(tracks: Records, line: float) -> bool:
    crossing = np.abs(tracks["drift"]) > np.maximum(np.abs(tracks["speed"]), 0.5)
    return not (crossing & (tracks["s"] > line - 2.0) & (tracks["s"] < line + JUNCTION)).any()
