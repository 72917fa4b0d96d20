"""One process of a launch. The launch files import this, so it needs only the standard library."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lcplan_ros.interpreter import python
from lcplan_ros.settings import Value
from lcplan_ros.support.errors import InputError

NAMESPACE = "/lcplan"
RESPAWN_DELAY = 0.5  # s
BAD_INPUT = 2  # the exit status of a node that a restart would not help
START = str(Path(__file__).absolute().with_name("start.py"))
_PLAYER_DELAY = 5  # s for the nodes to start
_OUTPUTS = (
    *("scene", "predictions", "trajectory", "command", "status", "deliberation", "markers"),
    *("engaged", "live_settings", "vehicle_response"),
)


@dataclass(frozen=True)
class Process:
    name: str  # of the node, and of its module
    namespace: str = NAMESPACE
    parameters: Mapping[str, Value] = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)

    @property
    def respawns(self) -> bool:
        return self.name != "simulator"

    def ends_the_launch(self, status: int, first_exit: bool) -> bool:
        """Say whether an exit is the end for all. Once a real stack has run, the controller must live on."""
        simulated = "scenario" in self.parameters
        return not self.respawns or (first_exit and status == BAD_INPUT) or (simulated and status > 0)

    def command(self) -> list[str]:
        command = [python(), START, self.name, "--ros-args", "-r", f"__ns:={self.namespace}"]
        for old, new in self.remappings.items():
            command += ["-r", f"{old}:={new}"]
        for name, value in self.parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]  # JSON is YAML
        return command


def bag_player(bag: str, namespace: str, clock: bool, loop: bool) -> list[str]:
    """Return `ros2 bag play`. What the stack said on that drive goes to /recorded, out of our way."""
    command = ["ros2", "bag", "play", bag, "--delay", str(_PLAYER_DELAY)]
    command += ["--loop"] * loop + ["--clock"] * clock
    prefix = absolute(namespace).rstrip("/")
    return [*command, "--remap", *(f"{prefix}/{topic}:=/recorded/{topic}" for topic in _OUTPUTS)]


def absolute(name: str) -> str:
    return "/" + checked_name(name.strip("/"), "namespace") if name.strip("/") else "/"


def checked_name(name: str, kind: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise InputError(f"{name!r} is not a valid {kind}: use letters, digits, _ and /")
    return name
