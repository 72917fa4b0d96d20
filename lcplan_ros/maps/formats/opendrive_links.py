"""Which lanes of an OpenDRIVE map meet: within roads, between them, and in junctions of either kind."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from lcplan_ros.maps.formats.opendrive_rules import number
from lcplan_ros.maps.omissions import Omissions

_WAYS = {"predecessor": False, "successor": True}  # whether each is at the far end
MISSING = "links to what the map does not hold"


class End(NamedTuple):
    """One end of a lane in a lane section."""

    road: str
    section: int
    lane: int
    far: bool  # whether it is the end with the greater s

    @property
    def name(self) -> str:
        return f"road {self.road} lane {self.lane}"

    @property
    def other(self) -> End:
        return self._replace(far=not self.far)


def lanes_of(section: Element) -> dict[int, Element]:
    return {int(number(a, "id")): a for a in section.findall("left/lane") + section.findall("right/lane")}


def meetings(tree: Element, omissions: Omissions) -> dict[End, list[End]]:
    """Return the ends that each end is linked to. A link counts whichever of its two lanes states it."""
    roads = {road.get("id", ""): road for road in tree.findall("road")}
    lanes = {name: list(map(lanes_of, road.findall("lanes/laneSection"))) for name, road in roads.items()}
    met: dict[End, list[End]] = {}
    for ends in (*_of_roads(roads, lanes), *_of_junctions(tree, roads, omissions)):
        if all(end.road in lanes and end.lane in _section(lanes[end.road], end) for end in ends):
            first, second = (end._replace(section=end.section % len(lanes[end.road])) for end in ends)
            for here, there in ((first, second), (second, first)):
                met[here] = list(dict.fromkeys([*met.get(here, ()), there]))
        else:
            omissions.add(MISSING, f"{ends[0].name} to {ends[1].name}")
    return met


def linked_roads(tree: Element) -> set[frozenset[str | None]]:
    """Return the pairs of roads that are said to meet, whatever is said of their lanes."""
    pairs = {
        frozenset((way.get("incomingRoad"), way.get("connectingRoad", way.get("linkedRoad"))))
        for way in tree.findall("junction/connection")
    }
    for road in tree.findall("road"):
        others = (
            a.get("elementId") for a in road.findall("link/*") if a.get("elementType", "road") == "road"
        )
        pairs |= {frozenset((road.get("id"), other)) for other in others}
    return pairs


def _section(sections: list[dict[int, Element]], end: End) -> dict[int, Element]:
    return sections[end.section] if sections else {}


def _end_of_road(road: str, lane: float, far: bool) -> End:
    return End(road, -1 if far else 0, int(lane), far)


def _of_roads(
    roads: dict[str, Element], lanes: dict[str, list[dict[int, Element]]]
) -> Iterator[tuple[End, End]]:
    for name, sections in lanes.items():
        for i, section in enumerate(sections):
            for own, lane in section.items():
                for link in lane.findall("link/predecessor") + lane.findall("link/successor"):
                    here, other = End(name, i, own, _WAYS[link.tag]), int(number(link, "id"))
                    beyond, onward = i + (1 if here.far else -1), roads[name].find(f"link/{link.tag}")
                    if other == 0 or lane.get("type") in ("none", "border"):  # editors link these at random
                        continue
                    if 0 <= beyond < len(sections):
                        yield here, End(name, beyond, other, not here.far)
                    elif onward is not None and onward.get("elementType", "road") == "road":
                        far = onward.get("contactPoint", "start" if here.far else "end") == "end"
                        yield here, _end_of_road(onward.get("elementId", ""), other, far)


def _of_junctions(
    tree: Element, roads: dict[str, Element], omissions: Omissions
) -> Iterator[tuple[End, End]]:
    junctions = {junction.get("id", ""): junction for junction in tree.findall("junction")}
    touching: dict[tuple[str, str], list[bool]] = {}  # by road and junction: the ends that lie at it
    for name, road in roads.items():
        for link in road.findall("link/*[@elementType='junction']"):
            if (junction := link.get("elementId", "")) not in junctions:
                omissions.add(MISSING, f"road {name} to junction {junction}")
            touching.setdefault((name, junction), []).append(_WAYS.get(link.tag, False))
    for name, element in junctions.items():
        for way in element.findall("connection"):
            incoming, onward = (
                way.get("incomingRoad", ""),
                way.get("connectingRoad", way.get("linkedRoad", "")),
            )
            far = way.get("contactPoint") == "end"
            ends = _ends_at(roads.get(onward), incoming, far) or touching.get((incoming, name), [])
            if not ends:
                omissions.add(MISSING, f"road {incoming} to road {onward} in junction {name}")
            for link in way.findall("laneLink") if ends else ():
                own = number(link, "from")
                leaves_far = (own < 0) != (roads.get(incoming, way).get("rule") == "LHT")
                end = _end_of_road(incoming, own, ends[0] if len(ends) == 1 else leaves_far)
                yield end, _end_of_road(onward, number(link, "to"), far)


def _ends_at(connecting: Element | None, incoming: str, far: bool) -> list[bool]:
    """Return the end of the incoming road that a connecting road says it meets, if it says so."""
    link = None if connecting is None else connecting.find("link/successor" if far else "link/predecessor")
    if link is None or link.get("elementId") != incoming or link.get("contactPoint") is None:
        return []
    return [link.get("contactPoint") == "end"] if link.get("elementType", "road") == "road" else []
