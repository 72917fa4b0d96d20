"""Which topic of a bag serves as which input."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from lcplan_ros.support.errors import InputError, suggestion

OUR_OBSTACLES = "lcplan_ros/msg/ObstacleArray"
CARLA_OBJECTS = "derived_object_msgs/msg/ObjectArray"
AUTOWARE_OBJECTS = tuple(
    f"{package}/msg/{kind}Objects"
    for package in ("autoware_perception_msgs", "autoware_auto_perception_msgs")
    for kind in ("Tracked", "Predicted")
)
OUR_LIGHTS = "lcplan_ros/msg/TrafficLights"
CARLA_LIGHTS = "carla_msgs/msg/CarlaTrafficLightStatusList"
AUTOWARE_LIGHTS = "autoware_perception_msgs/msg/TrafficLightGroupArray"
_USUAL_LIGHTS = (
    "traffic_light_recognition/traffic_signals",
    "traffic_lights/status",
    "/lights",
)  # the best first
CARLA_ALL_OBJECTS = "/carla/objects"  # the one list that has the ego in it
# What a recording needs beyond the stack's own topics to be replayed exactly.
ROAD, SETTINGS, EXACT = (f"/lcplan/recorded/{name}" for name in ("road", "settings", "exact"))
LIVE = "set "  # before the name of a live setting, among the columns of EXACT


class Role(NamedTuple):
    types: tuple[str, ...]
    names: tuple[str, ...] = ()  # for types that serve many purposes: the last part of the name


ROLES = {
    "odometry": Role(("nav_msgs/msg/Odometry",)),
    "obstacles": Role((OUR_OBSTACLES, CARLA_OBJECTS, *AUTOWARE_OBJECTS)),
    "costmap": Role(("nav_msgs/msg/OccupancyGrid",)),
    "lane_request": Role(("lcplan_ros/msg/LaneRequest",)),
    "goal": Role(("geometry_msgs/msg/PoseStamped",), ("goal",)),
    "engage": Role(("std_msgs/msg/Bool",), ("engage",)),
    "lights": Role((OUR_LIGHTS, CARLA_LIGHTS, AUTOWARE_LIGHTS)),
}


def choose(types: Mapping[str, str], wishes: Mapping[str, str | None]) -> dict[str, str]:
    """Return the topic of each role that has one. A wish is a topic, "none", or None for any."""
    chosen: dict[str, str] = {}
    for name, role in ROLES.items():
        fitting = sorted(topic for topic, kind in types.items() if kind in role.types)
        flag, wish = f"--{name.replace('_', '-')}", wishes.get(name)
        if wish is None:
            found = [topic for topic in fitting if not role.names or topic.rpartition("/")[2] in role.names]
            found = _without_copies(found, types, chosen.get("odometry", ""))
            if len(found) > 1 and name == "lights":  # Autoware has one for each step of its recognition
                found = [topic for usual in _USUAL_LIGHTS for topic in found if topic.endswith(usual)][:1]
            if len(found) > 1:
                raise InputError(
                    f"several topics could be the {name}: {', '.join(found)}; choose with {flag}"
                )
        else:
            found = [] if wish == "none" else [wish if wish in fitting else f"/{wish.lstrip('/')}"]
            if found and found[0] not in fitting:
                known = (
                    suggestion(found[0], fitting) or f"; it has {', '.join(fitting) or 'none of that type'}"
                )
                raise InputError(f"{flag} {wish}: the bag has no such topic of a type that fits{known}")
        if found:
            chosen[name] = found[0]
    if "odometry" not in chosen:
        held = ", ".join(sorted(types)[:12]) + (", ..." if len(types) > 12 else "")
        raise InputError(f"has no nav_msgs/Odometry messages; it holds {held or 'no messages at all'}")
    return chosen


def _without_copies(found: list[str], types: Mapping[str, str], odometry: str) -> list[str]:
    """CARLA lists the same objects for the world and for each vehicle. Keep the ego's list."""
    own = f"{odometry.rpartition('/')[0]}/objects"
    if own in found and types[own] == CARLA_OBJECTS:
        return [topic for topic in found if topic == own or types[topic] != CARLA_OBJECTS]
    return found


def of_type(types: Mapping[str, str], kind: str) -> list[str]:
    return sorted(topic for topic in types if types[topic] == kind)
