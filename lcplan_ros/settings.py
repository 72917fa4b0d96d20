"""How settings are declared, checked and named. The settings themselves are in config.py."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from lcplan_ros.support.errors import InputError, suggestion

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
    each: Declaration | None = None  # for a series of numbers, which is kept as text with commas

    def check(self, name: str, value: object) -> Value:
        """Return the value as this setting's type. Text is parsed, as it comes from --set."""
        kind = type(self.default)
        if value is None:
            raise SettingError(f"{name} has no value")
        if self.each:
            parts = value.strip("[] ").replace(",", " ").split() if isinstance(value, str) else value
            listed = parts if isinstance(parts, Iterable) else [parts]
            return ",".join(f"{self.each.check(name, part):g}" for part in listed)
        parsed = _parse(kind, value)
        if parsed is None:
            wanted = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
            raise SettingError(f"{name} must be {wanted[kind]}, not {value!r:.60}")
        if self.choices and parsed not in self.choices:
            hint = suggestion(str(parsed)[:60].lower(), self.choices)
            raise SettingError(f"{name} must be one of {', '.join(self.choices)}, not {value!r:.60}{hint}")
        if self.limits and not self.limits[0] <= parsed <= self.limits[1]:  # type: ignore[operator]
            span = f"{self.limits[0]:g} and {self.limits[1]:g} {self.unit}".rstrip()
            raise SettingError(f"{name} must lie between {span}, not {value!r:.60}")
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


def series(description: str, unit: str, least: float = 0.01) -> str:
    """Declare a list of numbers, by default empty. `numbers_of` reads it."""
    declaration = Declaration("", description, unit, each=Declaration(0.0, "", unit, (least, 1e4)))
    return dataclasses.field(default="", metadata={"declaration": declaration})


def numbers_of(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(",") if part)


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
        more = flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        if twice := flat.keys() & more.keys():
            raise SettingError(f"{min(twice)} is given twice")
        flat.update(more)
    return flat


def checked(root: Any, changes: Mapping[str, Any]) -> dict[str, Value]:
    """Return the changes by dotted name, each checked by itself and in its setting's type."""
    declared = {name: declaration for name, declaration, _ in walk(root)}
    values = {}
    for name, value in flatten(changes).items():
        members = [known for known in declared if known.startswith(f"{name}.")]
        if name in declared:
            values[name] = declared[name].check(name, value)
        elif not members:
            raise SettingError(f"unknown setting {name!r:.80}{_nearest(name, declared)}")
        elif value is not None:  # an empty section is one whose lines are commented out
            raise SettingError(f"{name} is a section, with settings such as {members[0]}")
    return values


def _nearest(name: str, known: Collection[str]) -> str:
    """Suggest a setting of that name in another section, or else a similar name."""
    moved = [other for other in known if other.rpartition(".")[2] == name.rpartition(".")[2]]
    return f"; did you mean '{moved[0]}'?" if len(moved) == 1 else suggestion(name[:80].lower(), known)


def updated(root: T, changes: Mapping[str, Any]) -> T:
    """Return a copy of a settings tree with checked values for the given names."""
    return _replace(root, checked(root, changes), "")  # type: ignore[no-any-return]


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
        number = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return None
    if not math.isfinite(number):
        return None
    if kind is int:
        return int(number) if number.is_integer() else None
    return number
