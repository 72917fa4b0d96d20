"""OpenDRIVE: geometry through CARLA's library; links and the rules of the road from the XML."""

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
from lcplan_ros.maps.formats import opendrive_shapes as shapes
from lcplan_ros.maps.formats.extras import require
from lcplan_ros.maps.formats.opendrive_links import End, lanes_of, linked_roads, meetings
from lcplan_ros.maps.formats.opendrive_rules import number
from lcplan_ros.maps.lane import Lane, LightLine, check_length
from lcplan_ros.maps.links import NARROW, connect, fuse, join_parallel, joints
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.children import same_imports
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import naming, parse_xml
from lcplan_ros.world.arrays import Floats
from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

_DRIVING = {
    "driving",
    "entry",
    "exit",
    "onramp",
    "offramp",
    "connectingramp",
    "mwyentry",
    "mwyexit",
    "sliplane",
}
_BESIDE = {"none", "border", "median", "curb", "shoulder", "stop", "parking", "restricted"}
_BESIDE |= {"sidewalk", "walking", "biking", "shared", "tram", "rail"}
_SHORTEST = 0.1  # m: shorter lane sections are rounding errors
_TIMEOUT = 300.0  # s


@dataclass(frozen=True, eq=False)
class _Source:
    """One lane of one lane section, in one driving direction."""

    entry: End
    index: int  # of its road in the file
    road: Element
    section: Element
    s: Floats  # where to sample it, in the driving direction; nowhere if it is too short

    @property
    def forward(self) -> bool:
        return not self.entry.far


def parse(text: str, omissions: Omissions) -> list[Lane]:
    """Return the driving lanes of OpenDRIVE text."""
    tree = parse_xml(text, "OpenDRIVE")
    require("carla", "opendrive")
    sources = _sources(tree, omissions)
    met, signals, origin = meetings(tree, omissions), rules.signals_of(tree), shapes.move_to_origin(tree)
    rules.note_unread(tree, omissions)
    sampled, lanes = [source for source in sources if len(source.s)], {}
    for source, rows in zip(sampled, map(np.array, _run_sampler(tree, sampled)), strict=True):
        with naming(f"road {source.entry.road}"):
            if np.abs(rows[:, 2]).max() <= 0.1:
                omissions.add("lanes of no width", source.entry.name, harmless=True)
            elif np.ptp(rows[:, :2], axis=0).any():
                lanes[source.entry] = _lane(source, rows[:, :2] + origin, np.abs(rows[:, 2]), signals)
    _link(lanes, {source.entry for source in sources if not len(source.s)}, met, omissions)
    _link_what_meets(lanes, linked_roads(tree))
    in_junctions = [source.entry for source in sources if source.road.get("junction", "-1") != "-1"]
    _inherit_limits([lanes[entry] for entry in in_junctions if entry in lanes])
    fused = fuse(list(lanes.values()))
    join_parallel(fused)
    return fuse(fused)


def _sources(tree: Element, omissions: Omissions) -> list[_Source]:
    roads, spans = tree.findall("road"), []
    if len({road.get("id") for road in roads}) < len(roads):
        raise InputError("two roads have the same id")
    for i, road in enumerate(roads):
        with naming(f"road {road.get('id', '')}"):
            shapes.restate(road)
            spans += [(i, road, *span) for span in _driving_lanes(road, omissions)]
    check_length(sum(max(end - start, 0.0) for *_, start, end in spans))
    sources = []
    for i, road, entry, section, start, end in spans:
        margin = 1e-3 + 2e-7 * end  # the library takes s in single precision
        s = np.linspace(
            start + margin, end - margin, math.ceil(end - start) + 1 if end - start >= _SHORTEST else 0
        )
        sources.append(_Source(entry, i, road, section, s[::-1] if entry.far else s))
    return sources


def _driving_lanes(road: Element, omissions: Omissions) -> Iterator[tuple[End, Element, float, float]]:
    """A two-way lane counts where it is the whole road. Between others, it is one for turning."""
    sections = road.findall("lanes/laneSection")
    starts = [number(section, "s") for section in sections] + [number(road, "length")]
    for i, section in enumerate(sections):
        kinds = {own: lane.get("type", "none").lower() for own, lane in lanes_of(section).items()}
        driven = _DRIVING if _DRIVING.intersection(kinds.values()) else {"bidirectional"}
        for own, lane in lanes_of(section).items():
            entry = End(road.get("id", ""), i, own, (own > 0) != (road.get("rule") == "LHT"))
            if kinds[own] not in driven:
                omissions.add(f"lanes of type {kinds[own]:.30}", entry.name, harmless=kinds[own] in _BESIDE)
                continue
            if lane.find("width") is None and starts[i + 1] - starts[i] >= _SHORTEST:
                raise InputError(f"lane {own} has neither <width> nor <border>")
            direction = "both" if kinds[own] == "bidirectional" else lane.get("direction", "")
            lane.set("type", "driving")
            for way in {"both": (entry, entry.other), "reversed": (entry.other,)}.get(direction, (entry,)):
                yield way, section, starts[i], starts[i + 1]


def _run_sampler(tree: Element, sources: list[_Source]) -> list[Any]:
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "lanes.json"
        job = {
            "text": shapes.bare(tree),
            "lanes": [
                {"road": a.index, "lane": a.entry.lane, "name": a.entry.name, "s": a.s.tolist()}
                for a in sources
            ],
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
            cause = said[-1][:200] if said and done.returncode > 0 else "its geometry is malformed"
            raise InputError(f"the OpenDRIVE library cannot read it: {cause}")
        return list(json.loads(result.read_text()))


def _lane(source: _Source, points: Floats, width: Floats, signals: rules.Signals) -> Lane:
    own = source.entry.lane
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


def _link(lanes: dict[End, Lane], short: set[End], met: dict[End, list[End]], omissions: Omissions) -> None:
    """`lanes`, and those too `short` to be any, are known by the end at which they are entered."""
    for entry, lane in lanes.items():
        reached, waiting = set(), list(met.get(entry.other, ()))
        for end in waiting:
            name = f"{entry.name} to {end.name}"
            if end in short and end not in reached:
                waiting += met.get(end.other, ())
            elif end in lanes and (lane.width[-1] < NARROW) != (lanes[end].width[0] < NARROW):
                omissions.add("links to a lane's thin tip (cars change lane there instead)", name, True)
            elif end in lanes:
                connect(lane, lanes[end], name, omissions)
            elif end.other in lanes and entry.other not in lanes and entry < end.other:
                omissions.add("links between lanes that run against each other", name)
            reached.add(end)
        step = -1 if entry.far else 1
        left = lanes.get(entry._replace(lane=entry.lane + step or step))
        if left is not None:
            lane.put_right_of(left)


def _link_what_meets(lanes: dict[End, Lane], roads: set[frozenset[str | None]]) -> None:
    """Converters say which roads and sections follow each other, but often not, or wrongly, which lanes."""
    entries = {lane: entry for entry, lane in lanes.items()}
    loose = [(a, b) for a, b in joints(list(entries)) if not (a.successors and b.predecessors)]
    for lane, after in loose:
        here, there = entries[lane], entries[after]
        if (here.road == there.road and here.section != there.section) or frozenset(
            (here.road, there.road)
        ) in roads:
            lane.lead_to(after)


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
