"""The public Road: the lane graph, with constructors for every map format."""

from __future__ import annotations

from lcplan_ros.world import road


class Road(road.Road):
    """A road network. Make one with `from_centerlines`, `load` or `from_opendrive`."""
