"""OpenDRIVE: geometry and links through CARLA's library, and the rules of the road from the XML."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lcplan_ros.maps.formats import opendrive_rules as rules
from lcplan_ros.maps.formats.extras import require
from lcplan_ros.maps.formats.opendrive_rules import number
from lcplan_ros.maps.lane import Lane, LightLine, check_length
from lcplan_ros.maps.links import fuse, join_parallel
from lcplan_ros.support.children import same_imports
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming, parse_xml
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

_DRIVING = {"driving", "entry", "exit", "onramp", "offramp", "connectingramp", "mwyentry", "mwyexit"}
_SHORTEST = 0.1  # m: shorter lane sections are rounding errors
_NARROW = 1.0  # m: a lane that ends this narrow has no way on, whatever it is linked to
_TIMEOUT = 300.0  # s

Key = tuple[int, int, int]  # road, section and lane, as CARLA numbers them


@dataclass(frozen=True, eq=False)
class _Source:
    """One driving lane of one lane section."""

    key: Key
    name: str  # of the road, as the file has it
    road: Element
    section: Element
    s: Floats  # where to sample it, in the driving direction

    @property
    def forward(self) -> bool:
        return bool(self.s[-1] > self.s[0])


def parse(text: str) -> list[Lane]:
    """Return the driving lanes of OpenDRIVE text."""
    tree = parse_xml(text, "OpenDRIVE")
    require("carla", "opendrive")
    names = _renumber(tree)
    sources = _sources(tree, names)
    origin = _move_to_origin(tree)
    signals = rules.signals_of(tree)
    sampled = dict(zip(sources, _run_sampler(tree, sources), strict=True))
    lanes = {}
    for source, result in sampled.items():
        rows = np.array(result["rows"])
        if rows[:, 2].max() > 0.1 and np.ptp(rows[:, :2], axis=0).any():
            with naming(f"road {source.name}"):
                lanes[source.key] = _lane(source, rows[:, :2] + origin, np.abs(rows[:, 2]), signals)
    for source, result in sampled.items():
        if source.key in lanes:
            _link(source, [tuple(key) for key in result["successors"]], lanes)
    _inherit_limits(
        [lanes[a.key] for a in sources if a.key in lanes and a.road.get("junction", "-1") != "-1"]
    )
    fused = fuse(list(lanes.values()))
    join_parallel(fused)
    return fuse(fused)


def _renumber(tree: Element) -> list[str]:
    """Number roads and junctions, whose ids may be any text, apart. Return the roads' old ids."""
    roads, junctions = tree.findall("road"), tree.findall("junction")
    names = [road.get("id", "") for road in roads]
    new = {
        "road": {name: str(i) for i, name in enumerate(names)},
        "junction": {junction.get("id", ""): str(len(roads) + i) for i, junction in enumerate(junctions)},
    }
    if len(new["road"]) < len(roads):
        raise InputError("two roads have the same id")

    def rename(element: Element, attribute: str, kind: str) -> bool:
        element.set(attribute, new.get(kind, {}).get(element.get(attribute, ""), "-1"))
        return element.get(attribute) != "-1"

    for road in roads:
        rename(road, "id", "road")
        rename(road, "junction", "junction")
        for link in road.findall("link"):  # links out of an excerpt lead nowhere
            link[:] = [end for end in link if rename(end, "elementId", end.get("elementType", "road"))]
    for junction in junctions:
        rename(junction, "id", "junction")
        for way in junction.findall("connection"):
            way.attrib.setdefault("connectingRoad", way.get("linkedRoad", ""))
        ends = ("incomingRoad", "connectingRoad")
        junction[:] = [
            a for a in junction.findall("connection") if all(rename(a, end, "road") for end in ends)
        ]
    return names


def _sources(tree: Element, names: list[str]) -> list[_Source]:
    spans = []
    for i, road in enumerate(tree.findall("road")):
        with naming(f"road {names[i]}"):
            rules.check_numbers(road)
            spans += [(i, road, *span) for span in _driving_lanes(road)]
    check_length(sum(end - start for *_, start, end in spans))
    sources = []
    for i, road, j, section, lane, start, end in spans:
        margin = 1e-3 + 2e-7 * end  # the library takes s in single precision
        s = np.linspace(start + margin, end - margin, math.ceil(end - start) + 1)
        forward = (lane < 0) != (road.get("rule") == "LHT")
        sources.append(_Source((i, j, lane), names[i], road, section, s if forward else s[::-1]))
    return sources


def _driving_lanes(road: Element) -> Iterator[tuple[int, Element, int, float, float]]:
    sections = road.findall("lanes/laneSection")
    starts = [number(section, "s") for section in sections] + [number(road, "length")]
    for i, section in enumerate(sections):
        for lane in section.findall("left/lane") + section.findall("right/lane"):
            if lane.get("type", "").lower() in _DRIVING and starts[i + 1] - starts[i] >= _SHORTEST:
                if lane.find("width") is None:
                    raise InputError(f"lane {lane.get('id')} has no <width>; <border> is not supported")
                lane.set("type", "driving")
                yield i, section, int(number(lane, "id")), starts[i], starts[i + 1]


def _move_to_origin(tree: Element) -> Floats:
    """Shift the map, because the library's positions are single precision. Return the shift."""
    pieces = tree.findall("road/planView/geometry")
    starts = np.array([(number(piece, "x"), number(piece, "y")) for piece in pieces]).reshape(-1, 2)
    origin = np.round(np.median(starts, axis=0), -3) if len(starts) else np.zeros(2)
    for piece, (x, y) in zip(pieces, (starts - origin).tolist(), strict=True):
        piece.attrib.update(x=repr(x), y=repr(y))
    return origin


def _run_sampler(tree: Element, sources: list[_Source]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "lanes.json"
        job = {
            "text": rules.without_furniture(tree),
            "left_hand": any(source.road.get("rule") == "LHT" for source in sources),
            "lanes": [{"key": source.key, "name": source.name, "s": source.s.tolist()} for source in sources],
            "result": str(result),
        }
        command = [sys.executable, "-m", "lcplan_ros.maps.formats.carla_sampler"]
        try:
            done = subprocess.run(
                command,
                input=json.dumps(job).encode(),
                capture_output=True,
                cwd=scratch,
                env=same_imports(),
                timeout=_TIMEOUT,
            )
        except subprocess.TimeoutExpired as error:
            raise InputError(f"the OpenDRIVE library did not finish within {_TIMEOUT:g} s") from error
        if done.returncode != 0:
            said = done.stderr.decode(errors="replace").strip().splitlines()
            cause = said[-1][:200] if said and done.returncode > 0 else "its geometry or links are malformed"
            raise InputError(f"the OpenDRIVE library cannot read it: {cause}")
        return list(json.loads(result.read_text()))


def _lane(source: _Source, points: Floats, width: Floats, signals: rules.Signals) -> Lane:
    own = source.key[2]
    # Lane ids rise to the left of the road's reference line.
    up, down = (TO_LEFT, TO_RIGHT) if source.forward else (TO_RIGHT, TO_LEFT)
    exits = up * rules.may_cross(source.section, own, own + 1, source.s)
    exits |= down * rules.may_cross(source.section, own, own - 1, source.s)
    signs = rules.signs(source.road, own, source.forward, signals)
    limit = rules.speed_limits(source.road, source.section, own, source.s, signs)
    lane = Lane.through(points, width, exits, limit)

    def placed(s: float) -> list[float]:
        share = (s - source.s[0]) / (source.s[-1] - source.s[0])
        at = float(np.interp(share, np.linspace(0, 1, len(lane.centre)), lane.distance))
        return [at] if source.s.min() - 0.02 <= s <= source.s.max() + 0.02 else []

    lane.stops = [at for s in rules.stops(signs) for at in placed(s)]
    lane.lights = [LightLine(at, name) for s, name in rules.lights(signs) for at in placed(s)]
    return lane


def _link(source: _Source, successors: list[Key], lanes: dict[Key, Lane]) -> None:
    lane, (road, section, own) = lanes[source.key], source.key
    for key in successors:
        after = lanes.get(key)
        if after is not None and (after is not lane or lane.length > 20.0):
            alike = (lane.width[-1] < _NARROW) == (after.width[0] < _NARROW)
            if alike and lane.normal[-1] @ after.normal[0] > 0.0:
                lane.lead_to(after)
    left = lanes.get((road, section, own + 1 if source.forward else own - 1))
    if left is not None:
        lane.put_right_of(left)


def _inherit_limits(junction_lanes: list[Lane]) -> None:
    """Give lanes in junctions that have no limit the one under which they are entered."""
    unlimited = {lane for lane in junction_lanes if np.isinf(lane.speed_limit).all()}
    pending = list(junction_lanes)
    while pending:
        lane = pending.pop()
        limit = min((before.speed_limit[-1] for before in lane.predecessors), default=math.inf)
        if lane in unlimited and limit < lane.speed_limit[0]:
            lane.speed_limit[:] = limit
            pending += lane.successors
