"""The newest state of each traffic light, for as long as it is current."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lcplan_ros.config import IntakeConfig
from lcplan_ros.world.inputs import REORDERED, Light

_WORDS = {light.name.lower(): light for light in Light} | {"yellow": Light.AMBER}
_STRICTEST_FIRST = (Light.RED, Light.AMBER, Light.GREEN)


class Lights:
    def __init__(self, config: IntakeConfig) -> None:
        self._timeout, self._lost = config.light_timeout, config.lost_light
        self._was_red: dict[frozenset[tuple[str, str]], bool] = {}  # when last seen, by the map's stop lines
        self._seen: dict[str, tuple[float, Light]] = {}
        self._complaint = (-math.inf, "")

    def observe(self, time: float, states: Mapping[Any, Any]) -> None:
        """Take a message. What cannot be understood counts as dark."""
        if not isinstance(states, Mapping):
            self._complaint = time, f"lights must map ids to states, and not be a {type(states).__name__}"
            return
        self._seen = {name: seen for name, seen in self._seen.items() if self._is_current(seen[0], time)}
        for name, state in states.items():
            light = state if isinstance(state, Light) else _WORDS.get(str(state).strip().lower())
            if light is None:
                self._complaint = time, f"light {name!s:.40} is {state!r:.20}, not red, amber or green"
            if not 0.0 < self._seen.get(str(name), (time,))[0] - time < REORDERED:
                self._seen[str(name)] = time, light or Light.DARK

    def complaint(self, t: float) -> str:
        return self._complaint[1] if self._is_current(self._complaint[0], t) else ""

    def showing(self, t: float, lights: frozenset[tuple[str, str]]) -> Light:
        """Return the strictest state of some lights, each given by its id and the turn to be taken."""
        states = {self._for_turn(t, name, turn) for name, turn in lights}
        shown = next((light for light in _STRICTEST_FIRST if light in states), Light.DARK)
        if shown != Light.DARK:
            self._was_red[lights] = shown != Light.GREEN
        elif self._lost == "red" or (self._lost == "keeps_red" and self._was_red.get(lights)):
            self._complaint = t, f"light {min(lights)[0]:.40} is not seen, and counts as red"
            return Light.RED
        return shown

    def _for_turn(self, t: float, name: str, turn: str) -> Light:
        """An arrow is a light of its own, named "id/turn". While green, it overrules the main light."""
        if turn and self.state(t, f"{name}/{turn}") == Light.GREEN:
            return Light.GREEN
        return self.state(t, name)

    def state(self, t: float, name: str) -> Light:
        seen, light = self._seen.get(name, (math.nan, Light.DARK))
        return light if self._is_current(seen, t) else Light.DARK

    def _is_current(self, seen: float, t: float) -> bool:
        return abs(t - seen) <= self._timeout + 1e-6
