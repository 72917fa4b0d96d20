"""Gives each lanelet one way for each border, as the Lanelet2 library demands."""

from __future__ import annotations

import itertools
from xml.etree.ElementTree import Element, SubElement

from lcplan_ros.maps.formats.lanelet_frame import tags
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError

Chain = list[str | None]  # the ids of nodes


def members(relation: Element, role: str) -> list[str | None]:
    return [member.get("ref") for member in relation.findall("member") if member.get("role") == role]


def mend_borders(tree: Element, omissions: Omissions) -> None:
    """Join borders that come in parts. Take out lanelets that lack one: the library would misplace them."""
    lanelets = [a for a in tree.findall("relation") if tags(a).get("type") == "lanelet"]
    if not lanelets:
        raise InputError("has no lanelets; plain OpenStreetMap data is not a Lanelet2 map")
    borders, faults = _Borders(tree), []
    for lanelet in lanelets:
        if role := next((role for role in ("left", "right") if not borders.make_one(lanelet, role)), ""):
            faults.append(f"lanelet {lanelet.get('id')} lacks its {role} border, or a part of it")
            omissions.add("broken lanelets", faults[-1])
            tree.remove(lanelet)
    if len(faults) == len(lanelets):
        raise InputError(faults[0])


class _Borders:
    def __init__(self, tree: Element) -> None:
        self._tree = tree
        self._nodes = {node.get("id") for node in tree.findall("node")}
        self._ways = {way.get("id"): way for way in tree.findall("way")}
        self._joined: dict[frozenset[str | None], str] = {}  # neighbours must get the same way
        taken = {element.get("id") for element in tree}
        self._unused = (name for name in map(str, itertools.count(10**12)) if name not in taken)

    def make_one(self, lanelet: Element, role: str) -> bool:
        """Return whether the lanelet then has that border."""
        names = list(dict.fromkeys(members(lanelet, role)))
        parts = [self._ways.get(name, Element("")) for name in names]
        chain = _end_to_end([[node.get("ref") for node in part.findall("nd")] for part in parts])
        if not chain or not self._nodes.issuperset(chain):
            return False
        first, *others = (member for member in lanelet.findall("member") if member.get("role") == role)
        for member in others:
            lanelet.remove(member)
        if len(parts) > 1:
            if frozenset(names) not in self._joined:
                self._joined[frozenset(names)] = self._new_way(chain, parts)
            first.set("ref", self._joined[frozenset(names)])
        return True

    def _new_way(self, chain: Chain, parts: list[Element]) -> str:
        """It may be crossed only if all its parts may."""
        name = next(self._unused)
        way = SubElement(self._tree, "way", id=name)
        way.extend(Element("nd", ref=str(node)) for node in chain)
        strictest = min(
            parts, key=lambda a: tags(a).get("subtype") == "dashed" or tags(a).get("lane_change") == "yes"
        )
        way.extend(strictest.findall("tag"))
        return name


def _end_to_end(parts: list[Chain]) -> Chain:
    """Return the line that the parts make, in any order and direction, or nothing if they make none."""
    if not parts or min(map(len, parts)) < 2:
        return []
    chain, *waiting = parts
    while waiting:
        fitting = [part for part in waiting if {part[0], part[-1]} & {chain[0], chain[-1]}]
        if not fitting:
            return []
        part = fitting[0]
        waiting.remove(part)
        if chain[-1] in (part[0], part[-1]):
            chain = chain + (part if part[0] == chain[-1] else part[::-1])[1:]
        else:
            chain = (part if part[-1] == chain[0] else part[::-1])[:-1] + chain
    return chain
