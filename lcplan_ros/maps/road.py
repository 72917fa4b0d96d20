"""The public Road: the lane graph, with constructors for every map format."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from lcplan_ros.maps import graph
from lcplan_ros.maps.formats import commonroad, commonroad_files, lanelet, lanes_file, opendrive
from lcplan_ros.maps.lane import Lane
from lcplan_ros.maps.omissions import Omissions
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import MAX_XML_BYTES, naming, read_text, read_yaml

FORMATS = {  # by the end of a file's name
    **dict.fromkeys((".yaml", ".yml"), "lanes file"),
    **dict.fromkeys((".csv", ".tsv", ".txt"), "waypoints"),
    **dict.fromkeys((".xml", ".pb"), "CommonRoad"),
    ".xodr": "OpenDRIVE",
    ".osm": "Lanelet2",
}


class Road(graph.Road):
    """A road network. Make one with `load`, `from_centerlines` or `from_opendrive`."""

    @classmethod
    def load(cls, path: str | Path, local_xy: bool = False) -> Road:
        """Read a lanes file (.yaml), waypoints (.csv), CommonRoad (.xml, .pb), OpenDRIVE or Lanelet2.

        `local_xy` places a Lanelet2 map by its local_x and local_y even where Autoware would not.
        """
        kind = FORMATS.get(Path(path).suffix.lower())
        with naming(path):
            if kind == "lanes file":
                return cls.from_mapping(read_yaml(path))
            if kind == "CommonRoad":
                return cls.from_commonroad(
                    commonroad_files.read(path, map_only=True)[0].lanelet_network, path
                )
            if kind == "OpenDRIVE":
                return cls.from_opendrive(read_text(path, MAX_XML_BYTES), path)
            if kind == "Lanelet2":
                return cls._read(lambda omissions: lanelet.read(path, local_xy, omissions), path)
            if kind == "waypoints":
                from lcplan_ros.maps.formats import waypoints  # pandas is slow to import

                return cls._read(lambda omissions: waypoints.read(Path(path), omissions), path)
            raise InputError("a map's name must end in .yaml, .csv, .xml or .pb (CommonRoad), .xodr or .osm")

    @classmethod
    def from_mapping(cls, content: Any) -> Road:
        """Return the road that the content of a lanes file describes."""
        return cls.from_centerlines(**lanes_file.arguments(content))

    @classmethod
    def from_opendrive(cls, text: str, source: str | Path = "the OpenDRIVE map") -> Road:
        """Return the road of OpenDRIVE text, such as CARLA's bridge publishes."""
        return cls._read(lambda omissions: opendrive.parse(text, omissions), source)

    @classmethod
    def from_commonroad(cls, network: Any, source: str | Path = "the CommonRoad map") -> Road:
        """Return the road of a commonroad-io LaneletNetwork."""
        return cls._read(lambda omissions: commonroad.lanes(network, omissions), source)

    @classmethod
    def _read(cls, read: Callable[[Omissions], list[Lane]], source: str | Path) -> Road:
        omissions = Omissions()
        lanes = read(omissions)
        omissions.warn(source)
        return cls(lanes, left_out=omissions)
