"""The table of processes that the launch files and `lcplan up` share. It imports no ROS."""

from __future__ import annotations

import importlib.util
import json
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lcplan_ros.config import Config
from lcplan_ros.settings import Value, walk
from lcplan_ros.support.errors import InputError

STAGES = ("intake", "prediction", "planner", "controller")
BRIDGES = ("carla", "autoware")
NAMESPACE = "/lcplan"
RESPAWN_DELAY = 0.5  # s
BAD_INPUT = 2  # the exit status of a node that a restart would not help
START = str(Path(__file__).absolute().with_name("start.py"))
_PLAYER_DELAY = 5  # s for the nodes to start
_OUTPUTS = (
    *("scene", "predictions", "trajectory", "command", "status", "markers"),
    *("engaged", "live_settings", "vehicle_response"),
)

_BRIDGE_MESSAGES = {"carla": ("carla_msgs", "derived_object_msgs"), "autoware": ("autoware_perception_msgs",)}
# What a bridge changes unless the user says otherwise.
_BRIDGE_SETTINGS: dict[str, dict[str, Value]] = {
    "carla": {"use_sim_time": True},
    "autoware": {
        "ros.engaged": False,
        "ros.odometry_origin": "rear_axle",
        "vehicle.max_braking": 4.5,  # what Autoware's default gate passes at its top speed
        "vehicle.max_jerk": 4.5,
    },
}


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
        command = [sys.executable, START, self.name, "--ros-args", "-r", f"__ns:={self.namespace}"]
        for old, new in self.remappings.items():
            command += ["-r", f"{old}:={new}"]
        for name, value in self.parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]  # JSON is YAML
        return command


def stack(
    settings: Mapping[str, Value],
    *,
    map_file: str = "",
    bridge: str = "",
    namespace: str = NAMESPACE,
    sim_time: bool = False,
) -> list[Process]:
    """Return the four nodes, and the bridge if there is one. `settings` are the user's."""
    if bridge and bridge not in BRIDGES:
        raise InputError(f"a bridge is one of {', '.join(BRIDGES)}, not {bridge!r}")
    if map_file and not Path(map_file).is_file():
        raise InputError(f"{map_file}: no such map file")
    config = Config().updated(settings)
    require_messages(*_BRIDGE_MESSAGES.get(bridge, ()))
    parameters = {"use_sim_time": sim_time, **_BRIDGE_SETTINGS.get(bridge, {}), **settings}
    parameters["use_sim_time"] = bool(parameters["use_sim_time"] or sim_time)
    if map_file:
        parameters["map"] = str(Path(map_file).absolute())
    odometry = {"carla": f"/carla/{config.carla.role}/odometry", "autoware": config.autoware.odometry}
    remappings = {"odometry": _checked(odometry[bridge], "topic")} if bridge else {}
    names = (f"{bridge}_bridge", *STAGES) if bridge else STAGES
    return [Process(name, _namespace(namespace), parameters, remappings) for name in names]


def simulation(
    scenario: str,
    seed: int,
    settings: Mapping[str, Value],
    *,
    namespace: str = NAMESPACE,
    out: str = "",
    record: str = "",
) -> list[Process]:
    """Return the four nodes and the simulator, with the scenario's settings under the user's."""
    from lcplan_ros.sim.catalog import open_world

    world = open_world(scenario, int(settings.get("seed", seed)), {"planner.rate": 20.0, **settings})
    world.close()
    parameters = {name: value for name, declared, value in walk(world.config) if value != declared.default}
    parameters.update(use_sim_time=True, scenario=scenario, out=out, record=record)
    return [Process(name, _namespace(namespace), parameters) for name in (*STAGES, "simulator")]


def require_messages(*packages: str) -> None:
    """Say what to install if a message package is missing."""
    if missing := [package for package in packages if importlib.util.find_spec(package) is None]:
        debs = " ".join(f"ros-$ROS_DISTRO-{package.replace('_', '-')}" for package in missing)
        raise InputError(f"missing {' and '.join(missing)}: install {debs}, or source a workspace with it")


def bag_player(bag: str, namespace: str, clock: bool, loop: bool) -> list[str]:
    """Return `ros2 bag play`. What the stack said on that drive goes to /recorded, out of our way."""
    command = ["ros2", "bag", "play", bag, "--delay", str(_PLAYER_DELAY)]
    command += ["--loop"] * loop + ["--clock"] * clock
    prefix = _namespace(namespace).rstrip("/")
    return [*command, "--remap", *(f"{prefix}/{topic}:=/recorded/{topic}" for topic in _OUTPUTS)]


def _namespace(name: str) -> str:
    return "/" + _checked(name.strip("/"), "namespace") if name.strip("/") else "/"


def _checked(name: str, kind: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise InputError(f"{name!r} is not a valid {kind}: use letters, digits, _ and /")
    return name
