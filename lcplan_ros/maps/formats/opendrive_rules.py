"""What OpenDRIVE says about crossing lines, speed and stopping, which CARLA's library leaves out."""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from lcplan_ros.maps.lane import SPEED_UNITS
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.arrays import Floats, Ints

_BARRIERS = {"solid", "solid solid", "curb", "grass", "edge"}
_STOP_SIGNS, _STOP_LINE, _SPEED_SIGNS = {"206", "R1-1"}, "294", {"274", "R2-1"}
_LIGHTS = {"1000001", "1000008", "1000009", "1000010", "1000011", "1000012"}  # those for motor traffic
_NOT_FOR_CARS = {
    "1000002",
    "1000003",
    "1000007",
    "1000013",
}  # lights for those on foot or by bicycle; a zebra
_SIGN_TO_LINE = 15.0  # m within which a stop sign belongs to a painted line

Sign = tuple[float, Element]  # s, and the <signal>


class Signals(NamedTuple):
    by_id: dict[str, Element]
    referred: set[str | None]  # the ids in <signalReference>s


def number(element: Element, name: str, default: float | None = None) -> float:
    text = element.get(name)
    try:
        value = float(text if text is not None else default)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        value = math.nan
    if not abs(value) < 1e9:
        raise InputError(f"<{element.tag}> needs a number for {name}, not {text!r:.40}")
    return value


def may_cross(section: Element, own: int, other: int, s: Floats) -> Ints:
    """Return 1 at each s where the marking allows a change from one lane id to the next."""
    outward = abs(other) > abs(own)
    allowed = np.ones(len(s), dtype=np.int64)
    for mark in _records(section, own if outward else other, "roadMark"):
        kind = mark.get("type", "none")
        # A double line is named from the inside out, and may be crossed from its broken side.
        painted = kind not in _BARRIERS and kind != ("solid broken" if outward else "broken solid")
        permitted = mark.get("laneChange", "both") in ("both", "increase" if other > own else "decrease")
        allowed[s >= number(section, "s") + number(mark, "sOffset", 0.0)] = painted and permitted
    return allowed


def signals_of(tree: Element) -> Signals:
    by_id = {signal.get("id", ""): signal for signal in tree.iter("signal")}
    return Signals(by_id, {reference.get("id") for reference in tree.iter("signalReference")})


def signs(road: Element, lane: int, forward: bool, known: Signals) -> list[Sign]:
    """Return the signals that hold for a lane, in driving order."""
    found, (signals, referred) = [], known
    for placed in road.findall("signals/signal") + road.findall("signals/signalReference"):
        signal = placed if placed.tag == "signal" else signals.get(placed.get("id", ""))
        spans = [sorted((number(a, "fromLane"), number(a, "toLane"))) for a in placed.findall("validity")]
        spans = [span for span in spans if span != [0, 0]]  # editors write that for "not set"
        valid = not spans or any(low <= lane <= high for low, high in spans)
        facing = placed.get("orientation") != ("-" if forward else "+")
        if signal is not None and signal.get("type") in _LIGHTS:
            # CARLA's maps give a light's post no lanes, and refer to it from those that it governs.
            valid &= bool(spans) or placed.find("validity") is None or signal.get("id") not in referred
            facing |= bool(spans) and all(low * high > 0 for low, high in spans)
        if signal is not None and valid and facing:
            found.append((number(placed, "s"), signal))
    return sorted(found, key=lambda sign: sign[0], reverse=not forward)


def note_unread(tree: Element, omissions: Omissions) -> None:
    """Name the signs and rules that the car does not keep to."""
    for road in tree.findall("road"):
        name = f"road {road.get('id')}"
        for signal in road.findall("signals/signal"):
            kind = signal.get("type", "")
            if kind not in {*_STOP_SIGNS, _STOP_LINE, *_SPEED_SIGNS, *_LIGHTS}:
                meant = (
                    "signals for others than cars" if kind in _NOT_FOR_CARS else "signs that are not obeyed"
                )
                omissions.add(meant, f"type {kind!r} on {name}", harmless=kind in _NOT_FOR_CARS)
        if road.find("lanes//access") is not None:
            omissions.add("rules on who may use a lane", name)
    for junction in tree.findall("junction"):
        if junction.find("priority") is not None:
            omissions.add("rules of right of way", f"junction {junction.get('id')}")


def stops(signs: list[Sign]) -> list[float]:
    """Return s of each stop line, and of each stop sign that has none."""
    lines = [s for s, signal in signs if signal.get("type") == _STOP_LINE]
    posts = [s for s, signal in signs if signal.get("type") in _STOP_SIGNS]
    return lines + [s for s in posts if all(abs(s - line) > _SIGN_TO_LINE for line in lines)]


def lights(signs: list[Sign]) -> list[tuple[float, str]]:
    """Return s and the id of each traffic light."""
    return [(s, signal.get("id", "")) for s, signal in signs if signal.get("type") in _LIGHTS]


def speed_limits(road: Element, section: Element, lane: int, s: Floats, signs: list[Sign]) -> Floats:
    """Return the limit at each s. A sign overrules the lane's record, and that the road's."""
    limit = np.full(len(s), math.inf)
    for kind in road.findall("type"):
        limit[s >= number(kind, "s", 0.0)] = _speed(kind.find("speed"), "max", "m/s")
    for record in _records(section, lane, "speed"):
        limit[s >= number(section, "s") + number(record, "sOffset", 0.0)] = _speed(record, "max", "m/s")
    for at, signal in signs:
        if signal.get("type") in _SPEED_SIGNS and number(signal, "value", 0.0) > 0.0:
            unit = "mph" if signal.get("type") == "R2-1" else "km/h"
            limit[(s - at) * (s[-1] - s[0]) >= 0.0] = _speed(signal, "value", unit)
    return limit


def _records(section: Element, lane: int, tag: str) -> list[Element]:
    return [a for each in section.findall("*/lane") if number(each, "id") == lane for a in each.findall(tag)]


def _speed(record: Element | None, name: str, default_unit: str) -> float:
    if record is None or record.get(name) in (None, "no limit", "undefined"):
        return math.inf
    unit = record.get("unit") or default_unit
    if unit not in SPEED_UNITS:
        raise InputError(f"a speed's unit must be one of {', '.join(SPEED_UNITS)}, not {unit!r:.20}")
    value = number(record, name)
    return value * SPEED_UNITS[unit] if value > 0.0 else math.inf
