"""How settings are declared, checked and named. The settings themselves are in config.py."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from lcplan_ros.world.errors import InputError, suggestion

Value = bool | int | float | str
T = TypeVar("T")
V = TypeVar("V", bool, int, float, str)


class SettingError(InputError):
    """An unknown setting, or a value that it cannot take."""


@dataclass(frozen=True)
class Declaration:
    default: Value
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = False  # may be changed while the nodes run

    def check(self, name: str, value: object) -> Value:
        """Return the value as this setting's type. Text is parsed, as it comes from --set."""
        kind = type(self.default)
        parsed = _parse(kind, value)
        if parsed is None:
            wanted = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
            raise SettingError(f"{name} must be {wanted[kind]}, not {value!r}")
        if self.choices and parsed not in self.choices:
            hint = suggestion(str(parsed), self.choices)
            raise SettingError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}{hint}")
        if self.limits and not self.limits[0] <= parsed <= self.limits[1]:  # type: ignore[operator]
            span = f"{self.limits[0]:g} and {self.limits[1]:g} {self.unit}".rstrip()
            raise SettingError(f"{name} must lie between {span}, not {value!r}")
        return parsed


def setting(
    default: V,
    description: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    *,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> V:
    """Declare a dataclass field as a setting."""
    declaration = Declaration(default, description, unit, limits, choices, live)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def weight(default: float, description: str) -> float:
    """Declare a cost weight, which may be changed while the nodes run."""
    return setting(default, description, limits=(0.0, 1e4), live=True)


def walk(section: Any, prefix: str = "") -> Iterator[tuple[str, Declaration, Value]]:
    """Yield the dotted name, declaration and value of every setting below a section."""
    for entry in dataclasses.fields(section):
        value = getattr(section, entry.name)
        if dataclasses.is_dataclass(value):
            yield from walk(value, f"{prefix}{entry.name}.")
        else:
            yield prefix + entry.name, entry.metadata["declaration"], value


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted names."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def updated(root: T, changes: Mapping[str, Any]) -> T:
    """Return a copy of a settings tree with checked values for the given names."""
    declared = {name: declaration for name, declaration, _ in walk(root)}
    checked = {}
    for name, value in flatten(changes).items():
        if name not in declared:
            raise SettingError(f"unknown setting '{name}'{suggestion(name, declared)}")
        checked[name] = declared[name].check(name, value)
    return _replace(root, checked, "")  # type: ignore[no-any-return]


def _replace(section: Any, values: Mapping[str, Value], prefix: str) -> Any:
    fields = {}
    for entry in dataclasses.fields(section):
        name, old = prefix + entry.name, getattr(section, entry.name)
        is_section = dataclasses.is_dataclass(old)
        fields[entry.name] = _replace(old, values, name + ".") if is_section else values.get(name, old)
    return type(section)(**fields)


def _parse(kind: type, value: object) -> Value | None:
    if kind is str:
        return value if isinstance(value, str) else None
    if kind is bool:
        return {"true": True, "false": False}.get(str(value).strip().lower())
    if isinstance(value, bool) or not isinstance(value, (numbers.Real, str)):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    if not math.isfinite(number):
        return None
    if kind is int:
        return int(number) if number.is_integer() else None
    return number
