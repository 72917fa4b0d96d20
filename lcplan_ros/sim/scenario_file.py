"""Scenario files: YAML with the names of scenario.py, and streams of cars drawn from a seed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.settings import Declaration, checked, flatten
from lcplan_ros.sim.scenario import (
    Car,
    Ego,
    Event,
    Gate,
    Layout,
    Scenario,
    SensorModel,
    TimedRequest,
    TrafficLight,
)
from lcplan_ros.support.errors import InputError, suggestion
from lcplan_ros.support.files import read_yaml

VERSION = 1
MAX_CARS = 2000
MAX_LENGTH = 1e5  # m of road
T = TypeVar("T")
Reader = Callable[[Any, str], Any]  # of a value and the name of its place


def load_scenario(path: Path, seed: int) -> Scenario:
    content = read_yaml(path)
    try:
        scenario = _scenario(_mapping(content, "a scenario"), np.random.default_rng(seed))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    road = scenario.road
    if road.map:
        road = dataclasses.replace(road, map=str(path.parent / Path(road.map).expanduser()))
    return dataclasses.replace(
        scenario, name=scenario.name or path.stem, road=road, source=str(path), seed=seed
    )


def _scenario(content: dict[str, Any], random: np.random.Generator) -> Scenario:
    version = _number(content.pop("version", VERSION), "version")
    if version != VERSION:
        raise InputError(f"this release reads scenario version {VERSION}, not {version:g}")
    if "road" not in content:
        raise InputError("a scenario needs a 'road'")
    streams = _each(_mapping)(content.pop("streams", None), "streams")
    readers: dict[str, Reader] = {
        "road": _layout,
        "ego": lambda value, name: _build(Ego, value, name, {"actual": _vehicle}),
        "gate": lambda value, name: _build(Gate, value, name),
        "sensor": lambda value, name: _build(SensorModel, value, name),
        "cars": _each(_car),
        "requests": _each(lambda value, name: _build(TimedRequest, value, name)),
        "lights": _each(_light),
        "goal": _numbers(2),
        "settings": _settings,
    }
    scenario = _build(Scenario, content, "", readers)
    cars = list(scenario.cars)
    placed = [*scenario.cars, Car(scenario.ego.lane, scenario.ego.s)]
    for i, stream in enumerate(streams):
        if len(cars) <= MAX_CARS:
            drawn = _stream(stream, f"streams[{i}]", random)
            cars += [car for car in drawn if not any(_crowds(car, other) for other in placed)]
    if len(cars) > MAX_CARS:
        raise InputError(f"a scenario holds at most {MAX_CARS} cars")
    return dataclasses.replace(scenario, cars=tuple(cars), lights=_named(scenario))


def _light(value: Any, name: str) -> TrafficLight:
    given = _mapping(value, name)
    return _build(TrafficLight, given | {"id": str(given.get("id", ""))}, name)


def _named(scenario: Scenario) -> tuple[TrafficLight, ...]:
    lights = []
    for i, light in enumerate(scenario.lights):
        if scenario.road.map and (not light.id or not math.isnan(light.s)):
            raise InputError(f"lights[{i}] needs the id of a light of road.map, and no s")
        if not scenario.road.map and math.isnan(light.s):
            raise InputError(f"lights[{i}] needs 's'")
        lights.append(dataclasses.replace(light, id=light.id or str(i + 1)))
    if len({light.id for light in lights}) < len(lights):
        raise InputError("two lights have the same id")
    return tuple(lights)


def _layout(value: Any, name: str) -> Layout:
    on_map = "map" in _mapping(value, name)
    readers = {
        "start": _numbers(3 if on_map else 2),
        "segments": _each(_segment),
        "stop_lines": _each(_number),
    }
    layout = _build(Layout, value, name, readers)
    if on_map and (extra := set(value) - {"map", "start", "length"}):
        raise InputError(f"road.{min(extra)} does not go with road.map, which gives the lanes")
    if layout.lanes == 1 and "right_lane_ends" in value:
        raise InputError("road.right_lane_ends needs two lanes or more")
    if sum(length for length, _ in layout.segments) > MAX_LENGTH:
        raise InputError(f"road.segments must add up to at most {MAX_LENGTH:g} m")
    if any(abs(bend) * layout.lanes * layout.lane_width >= 1.0 for _, bend in layout.segments):
        raise InputError("road.segments has a bend too sharp for the road's width; curvature is 1 / radius")
    return layout


def _segment(value: Any, name: str) -> tuple[float, ...]:
    segment: tuple[float, ...] = _numbers(2)(value, name)
    if segment[0] < 1.0:
        raise InputError(f"{name} must be at least 1 m long")
    return segment


def _car(value: Any, name: str) -> Car:
    car = _build(Car, value, name, {"events": _each(lambda event, where: _build(Event, event, where))})
    if car.in_costmap and car.model != "parked":
        raise InputError(f"{name}.in_costmap needs model: parked")
    if car.heading and car.model not in ("steady", "parked"):
        raise InputError(f"{name}.heading needs model: steady or parked")
    if car.ghost and (car.in_costmap or car.model not in ("steady", "parked")):
        raise InputError(f"{name}.ghost needs model: steady or parked, and no in_costmap")
    return car


def _stream(traits: dict[str, Any], name: str, random: np.random.Generator) -> list[Car]:
    """Fill a stretch with cars. Any number may be a pair [low, high], drawn anew for each car."""
    if missing := [key for key in ("from", "to", "gap") if key not in traits]:
        raise InputError(f"{name} needs '{missing[0]}'")
    rear, front = (_number(traits.pop(key), f"{name}.{key}") for key in ("from", "to"))
    cars: list[Car] = []
    while front > rear:
        if len(cars) == MAX_CARS:
            raise InputError(f"{name} is too long: a scenario holds at most {MAX_CARS} cars")
        drawn = {key: _draw(trait, f"{name}.{key}", random) for key, trait in traits.items()}
        gap = Declaration(1.0, "", "m", (0.1, 1e4)).check(f"{name}.gap", drawn.pop("gap"))
        car = _car(drawn, name)
        cars.append(dataclasses.replace(car, s=front - car.length / 2))
        front -= car.length + float(gap)
    return cars


def _draw(value: Any, name: str, random: np.random.Generator) -> Any:
    if isinstance(value, list) and not name.endswith(".events"):
        return random.uniform(*sorted(_numbers(2)(value, name)))
    return value


def _crowds(car: Car, other: Car) -> bool:
    return (
        car.lane == other.lane and abs(car.s - other.s) < 0.5 * (car.length + other.length) + 2.0 + car.speed
    )


def _settings(value: Any, name: str) -> dict[str, Any]:
    settings = flatten(_mapping(value, name))
    Config().updated(settings)
    return settings


def _vehicle(value: Any, name: str) -> dict[str, Any]:
    traits = _mapping(value, name)
    if shape := set(traits) & {"length", "width"}:
        raise InputError(f"{name}.{min(shape)} cannot differ from vehicle.{min(shape)}")
    try:
        return {key.partition(".")[2]: item for key, item in checked(Config(), {"vehicle": traits}).items()}
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _build(kind: type[T], value: Any, name: str, readers: Mapping[str, Reader] | None = None) -> T:
    """Make a dataclass from a mapping, checking each entry against its declaration."""
    known: dict[str, Reader] = dict(readers or {})
    for entry in dataclasses.fields(kind):  # type: ignore[arg-type]
        if declaration := entry.metadata.get("declaration"):
            known[entry.name] = _checked_by(declaration)
    fields = {}
    for key, item in _mapping(value, name).items():
        place = f"{name}.{key}".lstrip(".")
        if key not in known:
            raise InputError(f"unknown name '{place}'{suggestion(key, [*known, 'streams'])}")
        fields[key] = known[key](item, place)
    return kind(**fields)


def _checked_by(declaration: Declaration) -> Reader:
    return lambda value, name: declaration.check(name, value)


def _mapping(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping of names to values")
    return {str(key): item for key, item in value.items()}


def _each(read: Reader) -> Reader:
    def read_all(value: Any, name: str) -> tuple[Any, ...]:
        if not isinstance(value, (list, type(None))):
            raise InputError(f"{name} must be a list")
        return tuple(read(item, f"{name}[{i}]") for i, item in enumerate(value or ()))

    return read_all


def _number(value: Any, name: str) -> float:
    return float(Declaration(0.0, "", limits=(-1e8, 1e8)).check(name, value))


def _numbers(count: int) -> Reader:
    def read(value: Any, name: str) -> tuple[float, ...]:
        if not isinstance(value, list) or len(value) != count:
            raise InputError(f"{name} must be a list of {count} numbers")
        return tuple(_number(item, name) for item in value)

    return read
