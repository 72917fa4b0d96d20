"""The public Road: the lane graph, with constructors for every map format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from lcplan_ros.maps import graph
from lcplan_ros.maps.formats import commonroad, lanelet, lanes_file, opendrive
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import MAX_XML_BYTES, naming, read_text, read_yaml


class Road(graph.Road):
    """A road network. Make one with `load`, `from_centerlines` or `from_opendrive`."""

    @classmethod
    def load(cls, path: str | Path, local_xy: bool = False) -> Road:
        """Read a lanes file (.yaml), CommonRoad (.xml), OpenDRIVE (.xodr) or Lanelet2 (.osm).

        `local_xy` places a Lanelet2 map by its local_x and local_y even where Autoware would not.
        """
        suffix = Path(path).suffix.lower()
        with naming(path):
            if suffix in (".yaml", ".yml"):
                return cls.from_mapping(read_yaml(path))
            if suffix == ".xml":
                return cls.from_commonroad(commonroad.read_network(path))
            if suffix == ".xodr":
                return cls.from_opendrive(read_text(path, MAX_XML_BYTES))
            if suffix == ".osm":
                return cls(lanelet.read(path, local_xy))
            raise InputError("a map's name must end in .yaml, .xml (CommonRoad), .xodr or .osm")

    @classmethod
    def from_mapping(cls, content: Any) -> Road:
        """Return the road that the content of a lanes file describes."""
        return cls.from_centerlines(**lanes_file.arguments(content))

    @classmethod
    def from_opendrive(cls, text: str) -> Road:
        """Return the road of OpenDRIVE text, such as CARLA's bridge publishes."""
        return cls(opendrive.parse(text))

    @classmethod
    def from_commonroad(cls, network: Any) -> Road:
        """Return the road of a commonroad-io LaneletNetwork."""
        return cls(commonroad.lanes(network))
