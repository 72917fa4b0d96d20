"""The table of processes that the launch files and `lcplan up` share. It imports no ROS."""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Mapping
from pathlib import Path

from lcplan_ros.bridges import autoware_files, autoware_topics
from lcplan_ros.config import Config
from lcplan_ros.nodes.process import BAD_INPUT as BAD_INPUT
from lcplan_ros.nodes.process import NAMESPACE, absolute, checked_name
from lcplan_ros.nodes.process import Process as Process
from lcplan_ros.nodes.process import bag_player as bag_player
from lcplan_ros.resources import share_folder
from lcplan_ros.settings import Value, walk
from lcplan_ros.settings_file import read_settings
from lcplan_ros.support.errors import InputError, InputWarning

STAGES = ("intake", "prediction", "planner", "controller")
BRIDGES = ("carla", "autoware")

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
# What carla_ackermann_control makes of a car: it moves the pedals only so fast.
_ACKERMANN_VEHICLE = {"vehicle.max_braking": 5.0, "vehicle.max_jerk": 4.0, "vehicle.max_acceleration": 2.0}
_IN_AUTOWARES_PLACE: dict[str, Value] = {
    **dict.fromkeys(("autoware.trajectory", "autoware.control", "autoware.ackermann"), ""),
    "desired_speed": autoware_files.TOP_SPEED,
    "intake.lost_light": "keeps_red",  # a lorry may hide it from the camera
}


def stack(
    settings: Mapping[str, Value],
    *,
    map_file: str = "",
    bridge: str = "",
    namespace: str = NAMESPACE,
    sim_time: bool = False,
    replace_planning: bool = False,
) -> list[Process]:
    """Return the four nodes, and the bridge if there is one. `settings` are the user's."""
    if map_file and not Path(map_file).is_file():
        raise InputError(f"{map_file}: no such map file")
    settings = with_defaults(settings, bridge, replace_planning)
    config = config_of(settings)
    require_messages(*message_packages(config, bridge, replace_planning))
    if replace_planning:
        _check_replacing(config, settings, map_file)
    parameters = {"use_sim_time": sim_time, **settings}
    parameters["use_sim_time"] = bool(parameters["use_sim_time"] or sim_time)
    if map_file:
        parameters["map"] = str(Path(map_file).absolute())
    remappings = {"odometry": odometry_topic(config, bridge)} if bridge else {}
    names = node_names(bridge, replace_planning)
    return [Process(name, absolute(namespace), parameters, remappings) for name in names]


def node_names(bridge: str, replace_planning: bool) -> tuple[str, ...]:
    return ("autoware_planning" if replace_planning else f"{bridge}_bridge", *STAGES) if bridge else STAGES


def with_defaults(settings: Mapping[str, Value], bridge: str, replace_planning: bool) -> dict[str, Value]:
    """Return the user's settings over those of a bridge."""
    if bridge and bridge not in BRIDGES:
        raise InputError(f"a bridge is one of {', '.join(BRIDGES)}, not {bridge!r}")
    if replace_planning and bridge != "autoware":
        raise InputError("--replace-planning goes with --bridge autoware")
    defaults = dict(_BRIDGE_SETTINGS.get(bridge, {}))
    if bridge == "carla" and settings.get("carla.output") == "ackermann":
        defaults |= _ACKERMANN_VEHICLE
    if not replace_planning:
        return defaults | dict(settings)
    defaults = {name: value for name, value in defaults.items() if not name.startswith("vehicle.")}
    defaults |= _IN_AUTOWARES_PLACE
    defaults |= read_settings(share_folder() / "config" / "autoware_gate.yaml", Config())
    return defaults | dict(settings) | {"ros.engaged": False}  # the operation mode alone engages it


def config_of(parameters: Mapping[str, Value]) -> Config:
    return Config().updated({name: value for name, value in parameters.items() if name != "use_sim_time"})


def odometry_topic(config: Config, bridge: str) -> str:
    topics = {"carla": f"/carla/{config.carla.role}/odometry", "autoware": config.autoware.odometry}
    return checked_name(topics.get(bridge, "odometry"), "topic")


def message_packages(config: Config, bridge: str, replace_planning: bool) -> list[str]:
    """Return the packages without which a bridge cannot start."""
    packages = list(_BRIDGE_MESSAGES.get(bridge, ()))
    packages += ["ackermann_msgs"] * (bridge == "carla" and config.carla.output == "ackermann")
    topics = (*autoware_topics.INPUTS, *autoware_topics.OUTPUTS) if replace_planning else ()
    return list(dict.fromkeys(packages + [topic.kind.partition("/")[0] for topic in topics]))


def _check_replacing(config: Config, settings: Mapping[str, Value], map_file: str) -> None:
    for topic in (config.autoware.trajectory, config.autoware.control, config.autoware.ackermann):
        autoware_topics.check_before_the_gate(topic)
    if not map_file:
        raise InputError("a map is needed: give the lanelet2_map.osm that Autoware runs on")
    if "vehicle.length" not in settings:
        text = "no vehicle file was given, so a small car is assumed; `lcplan vehicle` makes one"
        warnings.warn(text, InputWarning, stacklevel=3)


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
    return [Process(name, absolute(namespace), parameters) for name in (*STAGES, "simulator")]


def require_messages(*packages: str) -> None:
    """Say what to install if a message package is missing."""
    if missing := [package for package in packages if importlib.util.find_spec(package) is None]:
        debs = " ".join(f"ros-$ROS_DISTRO-{package.replace('_', '-')}" for package in missing)
        raise InputError(f"missing {' and '.join(missing)}: install {debs}, or source a workspace with it")
