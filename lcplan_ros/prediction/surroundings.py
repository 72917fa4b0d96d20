"""Where optimisers written for version 0.1 find the type of `Problem.world`."""

from lcplan_ros.planning.surroundings import Manners, Surroundings

__all__ = ["Manners", "Surroundings"]
