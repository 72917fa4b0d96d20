"""What a replay needs before it starts: the settings, the frame and the road."""

from __future__ import annotations

import dataclasses
import itertools
import json
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lcplan_ros.bridges import carla
from lcplan_ros.bridges.bags import topics
from lcplan_ros.bridges.bags.feed import TF, Feed, Source
from lcplan_ros.bridges.bags.storage import Bag
from lcplan_ros.config import Config
from lcplan_ros.maps import driven
from lcplan_ros.maps.formats import stored
from lcplan_ros.maps.graph import Road
from lcplan_ros.maps.lights import with_boxes
from lcplan_ros.maps.road import Road as MapRoad
from lcplan_ros.messages.common import Message
from lcplan_ros.settings import checked
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming

_PATH_ROOM = 1.7  # m by which the lane along a recorded path is wider than the vehicle
_TF_LOOKAHEAD = 2000  # messages in which the map frame must appear
_AUTOWARE_ODOMETRY = "/localization/kinematic_state"


class SetUp(NamedTuple):
    config: Config
    source: Source
    road: Road
    road_origin: str


def set_up(
    bag: Bag,
    wishes: Mapping[str, str | None],
    settings: Mapping[str, Any],
    map_file: Path | None,
    warn: Warn,
    *,
    needs_map: bool = False,
    load_map: Callable[[Path, bool], Road] = MapRoad.load,
) -> SetUp:
    """The user's settings and map overrule the bag's."""
    chosen = topics.choose(bag.types, wishes)
    odometry = bag.first(chosen["odometry"])
    if odometry is None:
        raise InputError(f"no message on {chosen['odometry']} can be read")
    if "obstacles" not in chosen:
        warn("there is no obstacle topic; the road is taken as empty")
    info = _carla_info(bag, chosen["odometry"])
    config = Config().updated(_implied_settings(bag, chosen, info, warn) | checked(Config(), settings))
    offset = config.ros.odometry_offset
    offset += config.vehicle.body.rear_axle if config.ros.odometry_origin == "rear_axle" else 0.0
    source = Source(chosen, odometry.header.frame_id.lstrip("/") or "map", offset, info.id if info else None)
    road, origin = (
        (load_map(map_file, config.intake.local_xy), str(map_file)) if map_file else _recorded_road(bag)
    )
    if road is None:
        if needs_map:
            raise InputError("holds no map; give the one that it was recorded on with --map")
        warn("there is no map; the recorded path is taken as the lane (--map gives one)")
        alone = dataclasses.replace(source, topics={"odometry": chosen["odometry"]})
        poses = (step.ego for step in Feed(bag, alone, warn))
        road, origin = driven.road_along(poses, config.vehicle.width + _PATH_ROOM), "the recorded path"
    elif source.frame != "map" and origin != topics.ROAD:
        if _has_map_frame(bag):
            source = dataclasses.replace(source, frame="map")
        else:
            warn(f"/tf has no frame 'map'; the map is taken to be in the odometry's frame '{source.frame}'")
    return SetUp(config, source, _with_lights(bag, road, chosen, wishes, warn), origin)


def _with_lights(
    bag: Bag, road: Road, chosen: Mapping[str, str], wishes: Mapping[str, str | None], warn: Warn
) -> Road:
    """CARLA's lights are placed by their trigger boxes, of which the last list is the fullest."""
    if bag.types.get(chosen.get("lights", "")) == topics.CARLA_LIGHTS:
        lists = deque(bag.read(topics.of_type(bag.types, "carla_msgs/msg/CarlaTrafficLightInfoList")), 1)
        if not lists:
            warn(f"{chosen['lights']} cannot be used: the lights' info topic was not recorded")
            return road
        road, complaint = with_boxes(road, carla.read_boxes(lists[0].message))
        if complaint:
            warn(complaint)
    elif road.lights and "lights" not in chosen and wishes.get("lights") != "none":
        warn("no one topic gives the state of the map's lights (--lights names one); each is a stop line")
    return road


def _carla_info(bag: Bag, odometry: str) -> Message | None:
    found = topics.of_type(bag.types, "carla_msgs/msg/CarlaEgoVehicleInfo")
    own = [topic for topic in found if topic.rpartition("/")[0] == odometry.rpartition("/")[0]]
    return bag.first(own[0]) if own else None


def _implied_settings(
    bag: Bag, chosen: Mapping[str, str], info: Message | None, warn: Warn
) -> dict[str, Any]:
    """Return the settings that a bag states, or that follow from whose messages it holds."""
    implied: dict[str, Any] = {}
    obstacles = bag.types.get(chosen.get("obstacles", ""))
    if chosen["odometry"] == _AUTOWARE_ODOMETRY or obstacles in topics.AUTOWARE_OBJECTS:
        implied["ros.odometry_origin"] = "rear_axle"
    if info is not None:
        listed = bag.types.get(topics.CARLA_ALL_OBJECTS) == topics.CARLA_OBJECTS
        geometry = carla.read_geometry(info, bag.first(topics.CARLA_ALL_OBJECTS) if listed else None)
        try:
            Config().updated({"vehicle": geometry})
            implied |= {f"vehicle.{name}": value for name, value in geometry.items()}
        except InputError as error:
            warn(f"CARLA's vehicle geometry is not used: {error}")
    for name, value in _recorded_settings(bag, warn).items():
        try:
            implied |= checked(Config(), {name: value})
        except InputError as error:
            warn(f"a recorded setting is not used: {error}")
    return implied


def _recorded_settings(bag: Bag, warn: Warn) -> dict[str, Any]:
    if topics.SETTINGS not in bag.types:
        return {}
    try:
        return dict(json.loads(getattr(bag.first(topics.SETTINGS), "data", ""))["settings"])
    except (ValueError, TypeError, LookupError, RecursionError):
        warn(f"{topics.SETTINGS} cannot be read; the defaults are used")
        return {}


def _recorded_road(bag: Bag) -> tuple[Road | None, str]:
    """Return the map that a bag holds, and its topic."""
    texts = topics.of_type(bag.types, "std_msgs/msg/String")
    found = [topic for topic in texts if topic == topics.ROAD]
    found += [topic for topic in texts if topic == "/carla/map" or topic.endswith("/opendrive")]
    for topic in found + topics.of_type(bag.types, "carla_msgs/msg/CarlaWorldInfo"):
        message = bag.first(topic)
        if text := getattr(message, "opendrive", None) or getattr(message, "data", None):
            with naming(topic):
                return stored.loads(text) if topic == topics.ROAD else MapRoad.from_opendrive(text), topic
    return None, ""


def _has_map_frame(bag: Bag) -> bool:
    return any(
        link.header.frame_id.lstrip("/") == "map"
        for entry in itertools.islice(bag.read(topics.of_type(bag.types, TF)), _TF_LOOKAHEAD)
        for link in entry.message.transforms
    )
