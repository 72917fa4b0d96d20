"""Autoware's parameter files of the vehicle and of the gate, as our vehicle file."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from lcplan_ros.config import Config, GateTable
from lcplan_ros.resources import share_folder
from lcplan_ros.settings import Declaration, checked, flatten, numbers_of, walk
from lcplan_ros.support.errors import InputError, InputWarning
from lcplan_ros.support.files import naming, read_yaml

TOP_SPEED = 4.17  # m/s: what Autoware's own planning keeps to by default
_INTRODUCTION = """\
# A vehicle file. The shape comes from Autoware's vehicle_info.param.yaml, whose names are in brackets.
# Measure how hard and how quickly your vehicle brakes and steers, and put that in."""
# Each of our limits by the gate's present name, and by its earlier one.
_LIMITS = {
    "speeds": ("reference_speed_points",),
    "acceleration": ("lon_acc_lim_for_lon_vel", "lon_acc_lim"),
    "jerk": ("lon_jerk_lim_for_lon_acc", "lon_jerk_lim"),
    "lateral_acceleration": ("lat_acc_lim_for_steer_cmd", "lat_acc_lim"),
    "lateral_jerk": ("lat_jerk_lim_for_steer_cmd", "lat_jerk_lim"),
    "steering_rate": ("steer_rate_lim_for_steer_cmd", "steer_rate_lim"),
}
_ANGLES = ("steer_cmd_lim", "steer_cmd_diff_lim_from_current_steer")  # by default, beyond a car's lock


def vehicle_file(info: Path, gate: Path | None = None, model: Path | None = None) -> str:
    """Return the shipped vehicle file with this vehicle's shape and lags, and this gate's limits."""
    text = (share_folder() / "config" / "vehicle.yaml").read_text(encoding="utf-8")
    with naming(info):
        shape = _shape(_parameters(info))
        Config().updated({"vehicle": shape})
    values = {f"  {name}": value for name, value in (shape | _lags(model)).items()}
    for name, value in (values | {"desired_speed": TOP_SPEED}).items():
        line = f"{name}: {round(value, 4)}"
        text = re.sub(rf"^{name}: \S+ +", f"{line:<25} ", text, count=1, flags=re.MULTILINE)
    text = _INTRODUCTION + text[text.index("\n\n") :]
    if gate is None:
        return text
    with naming(gate):
        given = _parameters(gate)
        limits = {"gate": _gate(given)}
        Config().updated(limits)
        for name in _binding_angles(given, shape["max_steer"]):
            problem = f"{gate}: {name} is below max_steer_angle; the stack knows no such limit"
            warnings.warn(problem, InputWarning, stacklevel=2)
    return f"{text}\n{yaml.safe_dump(limits, sort_keys=False, default_flow_style=None)}"


def _parameters(path: Path) -> dict[str, Any]:
    content = read_yaml(path)
    if not isinstance(content, Mapping):
        raise InputError("must be a ROS parameter file, with values under 'ros__parameters'")
    return {name.rpartition("ros__parameters.")[2]: value for name, value in flatten(content).items()}


def _number(given: Mapping[str, Any], name: str, most: float = 30.0) -> float:
    if name not in given:
        raise InputError(f"has no {name}")
    return float(Declaration(0.0, "", limits=(0.0, most)).check(name, given[name]))


def _shape(given: Mapping[str, Any]) -> dict[str, float]:
    front, wheelbase, rear = (
        _number(given, name) for name in ("front_overhang", "wheel_base", "rear_overhang")
    )
    side = max(_number(given, "left_overhang"), _number(given, "right_overhang"))  # our body is symmetric
    length = front + wheelbase + rear
    if length / 2 <= rear:
        raise InputError("rear_overhang must be less than half of the vehicle's length")
    return {
        "length": length,
        "width": _number(given, "wheel_tread") + 2.0 * side,
        "wheelbase": wheelbase,
        "rear_axle": length / 2 - rear,
        "max_steer": _number(given, "max_steer_angle"),
    }


def _lags(model: Path | None) -> dict[str, float]:
    if model is None:
        return {}
    with naming(model):
        given = _parameters(model)
        lags = {
            "acceleration_lag": _number(given, "acc_time_constant"),
            "steer_lag": _number(given, "steer_time_constant"),
            "delay": max(_number(given, "acc_time_delay"), _number(given, "steer_time_delay")),
        }
        Config().updated({"vehicle": lags})
    return lags


def _gate(given: Mapping[str, Any]) -> dict[str, Any]:
    if given.get("enable_cmd_limit_filter") is False:
        none = {name: "" for name, _, _ in walk(GateTable())}
        return {"top_speed": Config().gate.top_speed, "nominal": none, "engaging": dict(none)}
    top_speed = min(_number(given, "nominal.vel_lim", 1e4), Config().gate.top_speed)
    return {
        "top_speed": top_speed,
        "nominal": _table(given, "nominal"),
        "engaging": _table(given, "on_transition"),
    }


def _binding_angles(given: Mapping[str, Any], max_steer: float) -> list[str]:
    names = [f"{mode}.{name}" for mode in ("nominal", "on_transition") for name in _ANGLES]
    return [name for name in names if min(_series(given, name), default=max_steer) < max_steer]


def _series(given: Mapping[str, Any], name: str, like: str = "speeds") -> list[float]:
    with naming(name):
        return list(numbers_of(str(checked(GateTable(), {like: given.get(name, "")})[like])))


def _table(given: Mapping[str, Any], mode: str) -> dict[str, list[float]]:
    table = {}
    for ours, theirs in _LIMITS.items():
        known = [f"{mode}.{name}" for name in theirs if f"{mode}.{name}" in given]
        if not known:
            raise InputError(f"has no {mode}.{theirs[0]}")
        table[ours] = _series(given, known[0], ours)
    if (second := f"{mode}.lat_jerk_lim_for_steer_rate") in given:  # the lesser of the two binds
        table["lateral_jerk"] = [min(jerk, _number(given, second, 1e4)) for jerk in table["lateral_jerk"]]
    return table
