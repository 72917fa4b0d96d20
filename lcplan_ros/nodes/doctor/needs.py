"""The topics that the stack reads and writes with each bridge."""

from __future__ import annotations

from dataclasses import dataclass

from lcplan_ros.bridges import autoware_topics, carla
from lcplan_ros.config import Config
from lcplan_ros.nodes.processes import odometry_topic

LEAST_ODOMETRY_RATE = 10.0  # Hz: the controller answers each message
_START_AUTOWARE = "start Autoware with autoware_base.launch.xml"


@dataclass(frozen=True)
class Need:
    """An input, or an output that someone must read."""

    role: str
    topics: tuple[tuple[str, str], ...]  # the type and the name of each topic that will do
    remedy: str  # if there is none
    rate: float = 0.0  # Hz at the least, by the stamps; 0 where messages come only on a change
    latched: bool = False  # a publisher must be reliable and transient local
    reliable: bool = False
    optional: bool = False
    silent: bool = False  # it need not have said anything yet
    output: bool = False


def needs_of(
    config: Config, bridge: str, replace_planning: bool, has_map: bool, sim_time: bool
) -> list[Need]:
    odometry = (("nav_msgs/Odometry", odometry_topic(config, bridge)),)
    remedy = {
        "carla": "spawn the car with the shipped objects.json, or set carla.role to its name",
        "autoware": "start Autoware's localization and give it an initial pose, or set autoware.odometry",
    }.get(bridge, "publish the car's state there, or remap the topic")
    needs = [Need("odometry", odometry, remedy, LEAST_ODOMETRY_RATE)]
    if sim_time:
        remedy = "start the simulator or `ros2 bag play --clock`, or do without simulated time"
        needs.append(Need("clock", (("rosgraph_msgs/Clock", "/clock"),), remedy))
    needs += {"carla": _carla, "autoware": _autoware}.get(bridge, _plain)(config)
    needs += _replacing() if replace_planning else []
    if bridge == "autoware" and (config.autoware.route or replace_planning):
        route = (autoware_topics.ROUTE.kind, config.autoware.route or autoware_topics.ROUTE.name)
        needs.append(Need("route", (route,), f"{_START_AUTOWARE}, and set a goal in its RViz", latched=True))
    if not has_map:
        topics = [("carla_msgs/CarlaWorldInfo", "/carla/world_info"), ("std_msgs/String", "/carla/map")]
        topics = topics * (bridge == "carla") or [
            ("std_msgs/String", a) for a in ("opendrive", "recorded/road")
        ]
        needs.append(Need("map", tuple(topics), "give the stack, and this command, a map file", latched=True))
    return needs


def _rate(timeout: float) -> float:
    return 1.0 / timeout


def _plain(config: Config) -> list[Need]:
    obstacles, lights = ("lcplan_ros/ObstacleArray", "obstacles"), ("lcplan_ros/TrafficLights", "lights")
    request = ("lcplan_ros/LaneRequest", "lane_request")
    return [
        Need(
            "obstacles", (obstacles,), "publish them, as an empty list if none", _rate(config.intake.timeout)
        ),
        Need("lights", (lights,), "", _rate(config.intake.light_timeout), optional=True),
        Need("lane request", (request,), "", reliable=True, optional=True, silent=True),
        Need("engage", (("std_msgs/Bool", "engage"),), "", reliable=True, optional=True, silent=True),
        Need(
            "command", (("lcplan_ros/Command", "command"),), "connect the vehicle", optional=True, output=True
        ),
    ]


def _carla(config: Config) -> list[Need]:
    ego, objects = f"/carla/{config.carla.role}", "derived_object_msgs/ObjectArray"
    lists = ((objects, "/carla/objects"), (objects, f"{ego}/objects"))
    info = ("carla_msgs/CarlaEgoVehicleInfo", f"{ego}/vehicle_info")
    as_ego = f"start the ros-bridge with ego_vehicle_role_name:={config.carla.role}"
    unlit = "add sensor.pseudo.traffic_lights to objects.json, or red lights are not seen"
    states = ("carla_msgs/CarlaTrafficLightStatusList", f"{carla.LIGHTS}/status")
    boxes = ("carla_msgs/CarlaTrafficLightInfoList", f"{carla.LIGHTS}/info")
    control, reader = ("carla_msgs/CarlaEgoVehicleControl", f"{ego}/vehicle_control_cmd"), as_ego
    if config.carla.output == "ackermann":
        control, reader = (
            ("ackermann_msgs/AckermannDrive", f"{ego}/ackermann_cmd"),
            f"start carla_ackermann_control with role_name:={config.carla.role}",
        )
    override = ("std_msgs/Bool", f"{ego}/vehicle_control_manual_override")
    return [
        Need("obstacles", lists, "add sensor.pseudo.objects to objects.json", _rate(config.intake.timeout)),
        Need("vehicle info", (info,), as_ego, latched=True),
        Need("lights", (states,), unlit, latched=True, silent=True),
        Need("trigger boxes", (boxes,), unlit, latched=True, silent=True),
        Need("manual override", (override,), "", optional=True, silent=True),
        Need("command", (control,), reader, output=True),
    ]


def _autoware(config: Config) -> list[Need]:
    package, names = "autoware_perception_msgs", config.autoware
    objects = ((f"{package}/TrackedObjects", names.tracked), (f"{package}/PredictedObjects", names.predicted))
    lights = ((f"{package}/TrafficLightGroupArray", names.lights),)
    remedy = "start Autoware's perception, or set autoware.tracked"
    needs = [Need("obstacles", objects, remedy, _rate(config.intake.timeout))]
    if names.lights:
        remedy = "without it, every light is a stop line"
        needs.append(Need("lights", lights, remedy, _rate(config.intake.light_timeout), optional=True))
    outputs = {
        "trajectory": autoware_topics.TRAJECTORY.kind,
        "control": autoware_topics.CONTROL.kind,
        "ackermann": "ackermann_msgs/AckermannDriveStamped",
    }
    return needs + [
        Need(f"{name} output", ((kind, topic),), f"start its reader, or change autoware.{name}", output=True)
        for name, kind in outputs.items()
        if (topic := getattr(names, name)).startswith("/")  # the relative ones are meant to reach nothing
    ]


def _replacing() -> list[Need]:
    topics, start = autoware_topics, _START_AUTOWARE
    interface = "start the vehicle interface"
    return [
        Need("operation mode", (topics.OPERATION_MODE,), start, latched=True),
        Need("steering", (topics.STEERING,), interface, 5.0),
        Need("control mode", (topics.CONTROL_MODE,), interface),
        Need("fail-safe state", (topics.MRM_STATE,), f"the gate passes nothing without it: {start}"),
        Need("command", (topics.CONTROL,), start, output=True),
        Need("trajectory", (topics.TRAJECTORY,), start, output=True),
    ]
