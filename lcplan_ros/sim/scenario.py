"""What a scenario holds. Scenario files have the same names, so this is their schema too."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lcplan_ros.settings import setting
from lcplan_ros.world.inputs import ObstacleClass

NO_LANE = -99
_ALONG = (-1e5, 1e5)
_SPEED = (0.0, 70.0)
_LANE = (-15, 15)
CLASSES = tuple(kind.name.lower() for kind in ObstacleClass)


@dataclass(frozen=True)
class Event:
    """Something that a driver does once, as soon as all of its conditions hold."""

    time: float = setting(0.0, "Not before this time", "s", (0.0, 1e5))
    ego_offset: float = setting(0.0, "Not before the ego is this far off its first lane", "m", (0.0, 50.0))
    ego_gap: float = setting(math.inf, "Not before the ego is this close behind", "m", (-100.0, 1e3))
    acceleration: float = setting(0.0, "Speed up or brake at this rate", "m/s²", (-10.0, 10.0))
    speed: float = setting(0.0, "The speed at which that ends, and that it then holds", "m/s", _SPEED)
    lane: int = setting(NO_LANE, "Move to this lane, whoever is there", limits=_LANE)


@dataclass(frozen=True)
class Car:
    lane: int = setting(0, "Lane, counted from the right", limits=_LANE)
    s: float = setting(0.0, "Position of its centre along the road", "m", _ALONG)
    offset: float = setting(0.0, "To the left of the lane's centre", "m", (-200.0, 200.0))
    speed: float = setting(0.0, "Speed at the start", "m/s", _SPEED)
    length: float = setting(4.0, "Length", "m", (0.1, 30.0))
    width: float = setting(1.8, "Width", "m", (0.1, 5.0))
    model: str = setting(
        "idm",
        "How it is driven",
        choices=("idm", "mobil", "liu", "gipps", "fvd", "helly", "steady", "parked"),
    )
    heading: float = setting(0.0, "Of a steady or parked one, against the road", "rad", (-7.0, 7.0))
    wander: float = setting(0.0, "How far it sways to either side", "m", (0.0, 2.0))
    wander_period: float = setting(6.0, "Time for one sway", "s", (1.0, 100.0))
    classification: str = setting("unknown", "The class that the sensor reports", choices=CLASSES)
    as_outline: bool = setting(False, "Whether the sensor reports its corners, and no size")
    seen_every: int = setting(1, "It shows in one message of so many", limits=(1, 1000))
    seen_from: float = setting(0.0, "It shows from this time on", "s", (0.0, 1e5))
    ghost: int = setting(0, "If not 0, it is not really there, and shows in so many messages", "", (0, 1000))
    desired_speed: float = setting(math.nan, "Speed on a free road; by default its first", "m/s", _SPEED)
    headway: float = setting(1.5, "Time gap that it keeps", "s", (0.1, 10.0))
    jam_gap: float = setting(2.0, "Gap that it keeps at rest", "m", (0.1, 20.0))
    max_acceleration: float = setting(1.5, "Acceleration on a free road", "m/s²", (0.1, 10.0))
    braking: float = setting(2.0, "Braking that it plans with", "m/s²", (0.1, 10.0))
    max_braking: float = setting(6.0, "Its hardest braking", "m/s²", (0.1, 12.0))
    notice: float = setting(0.3, "It follows an ego whose body is this near its path", "m", (0.0, 5.0))
    reaction: float = setting(0.0, "Time before it does so", "s", (0.0, 5.0))
    politeness: float = setting(0.25, "MOBIL's weight of the others' gain", limits=(0.0, 1.0))
    change_gain: float = setting(0.2, "Least gain for which MOBIL changes lane", "m/s²", (0.0, 10.0))
    safe_braking: float = setting(2.5, "Most that MOBIL forces on a new follower", "m/s²", (0.0, 10.0))
    lateral_speed: float = setting(1.0, "Sideways speed in a lane change", "m/s", (0.1, 5.0))
    stop_every: float = setting(0.0, "Period of stop and go; 0 for none", "s", (0.0, 1e3))
    stop_for: float = setting(0.0, "Part of that period in which it stops", "s", (0.0, 1e3))
    stop_phase: float = setting(0.0, "How far into the period it starts", "s", (0.0, 1e3))
    in_costmap: bool = setting(False, "A parked car that shows in the costmap, not among the obstacles")
    events: tuple[Event, ...] = ()


@dataclass(frozen=True)
class Ego:
    lane: int = setting(0, "Lane, counted from the right", limits=_LANE)
    s: float = setting(0.0, "Position of its centre along the road", "m", _ALONG)
    speed: float = setting(0.0, "Speed at the start", "m/s", _SPEED)
    plant: str = setting("kinematic", "Vehicle model", choices=("kinematic", "dynamic"))
    actual: Mapping[str, Any] = field(default_factory=dict)  # `vehicle` settings that the stack is not told


@dataclass(frozen=True)
class Gate:
    """What a command gate between the stack and the vehicle lets through."""

    acceleration: float = setting(math.inf, "Acceleration and braking", "m/s²", (0.1, 20.0))
    jerk: float = setting(math.inf, "Their rate of change", "m/s³", (0.1, 1000.0))
    steering_rate: float = setting(math.inf, "Rate of the steering angle", "rad/s", (0.01, 20.0))


@dataclass(frozen=True)
class Layout:
    """The road: arcs, or the lanes of a map from `start` onward."""

    lanes: int = setting(2, "Number of lanes", limits=(1, 16))
    lane_width: float = setting(3.5, "Width of each", "m", (2.5, 10.0))
    heading: float = setting(0.0, "Direction at s = 0", "rad", (-7.0, 7.0))
    speed_limit: float = setting(math.inf, "Speed limit", "m/s", (0.5, 70.0))
    right_lane_ends: float = setting(math.inf, "The s at which lane 0 ends", "m", (10.0, 1e5))
    map: str = setting("", "A map file to drive on instead, relative to the scenario")
    length: float = setting(1000.0, "How far to follow the map, or a road without segments", "m", (20.0, 1e5))
    start: tuple[float, ...] = ()  # x, y at s = 0; on a map, x, y, yaw, and by default the best start
    segments: tuple[tuple[float, float], ...] = ()  # length, curvature
    stop_lines: tuple[float, ...] = ()  # s


@dataclass(frozen=True)
class TrafficLight:
    """Green, amber and red, over and over."""

    id: str = setting("", "On a map, the map's own id; otherwise by default its number, from 1")
    s: float = setting(math.nan, "Where its stop line lies, on a road that is no map", "m", _ALONG)
    green: float = setting(20.0, "How long it shows green", "s", (0.0, 1e5))
    amber: float = setting(3.0, "And amber", "s", (0.0, 1e5))
    red: float = setting(20.0, "And red", "s", (0.0, 1e5))
    phase: float = setting(0.0, "How far into that cycle it starts", "s", (0.0, 1e5))
    dark_from: float = setting(math.inf, "From this time on, no state of it is reported", "s", (0.0, 1e5))


@dataclass(frozen=True)
class SensorModel:
    range: float = setting(120.0, "Cars further away are not seen", "m", (1.0, 1e4))
    position_noise: float = setting(0.0, "Standard deviation of x and y", "m", (0.0, 5.0))
    speed_noise: float = setting(0.0, "Standard deviation of speed", "m/s", (0.0, 10.0))
    yaw_noise: float = setting(0.0, "Standard deviation of yaw", "rad", (0.0, 1.0))
    delay: float = setting(0.0, "Age of a message when it arrives", "s", (0.0, 5.0))
    dropped: float = setting(0.0, "Share of detections that are missing", limits=(0.0, 1.0))
    id_switches: float = setting(0.0, "How often a car gets a new id", "1/s", (0.0, 20.0))
    rate: float = setting(20.0, "Messages per second", "Hz", (1.0, 20.0))
    occlusion: bool = setting(False, "Whether a body hides those that lie wholly behind it")
    ego_position_noise: float = setting(0.0, "Standard deviation of the ego's own x and y", "m", (0.0, 1.0))
    ego_yaw_noise: float = setting(0.0, "Of its yaw", "rad", (0.0, 0.2))
    ego_speed_noise: float = setting(0.0, "Of its speed", "m/s", (0.0, 2.0))


@dataclass(frozen=True)
class TimedRequest:
    time: float = setting(0.0, "When it is made", "s", (0.0, 1e5))
    manoeuvre: str = setting("auto", "What is asked", choices=("left", "right", "keep", "auto"))


@dataclass(frozen=True)
class Scenario:
    name: str = setting("", "Title of the report; by default the file's name")
    duration: float = setting(40.0, "Time allowed", "s", (0.1, 1e5))
    finish: float = setting(math.inf, "The drive must reach this s, and ends there", "m", _ALONG)
    target_lane: int = setting(NO_LANE, "Lane to merge into; by default where the requests lead", "", _LANE)
    must_merge: bool = setting(True, "Whether it is a timeout not to merge into the target lane")
    road: Layout = field(default_factory=Layout)
    ego: Ego = field(default_factory=Ego)
    sensor: SensorModel = field(default_factory=SensorModel)
    gate: Gate = field(default_factory=Gate)
    cars: tuple[Car, ...] = ()
    requests: tuple[TimedRequest, ...] = ()
    goal: tuple[float, ...] = ()  # x, y
    settings: Mapping[str, Any] = field(default_factory=dict)  # of the stack, by dotted name
    tags: Mapping[str, Any] = field(default_factory=dict)  # what a suite drew, to group its results by
    source: str = ""  # the file that it was read from
    seed: int = 0  # of the sensor's noise
    lights: tuple[TrafficLight, ...] = ()
    to_the_end: bool = setting(False, "The drive must reach the end of the road, or of road.length")
