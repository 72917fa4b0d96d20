"""The public Python interface: the stack without ROS."""

from lcplan_ros.config import Config
from lcplan_ros.driver import Driver, Output
from lcplan_ros.maps.road import Road
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import Costmap, EgoState, Obstacle, ObstacleClass

__all__ = [
    "Config",
    "Costmap",
    "Driver",
    "EgoState",
    "InputError",
    "Obstacle",
    "ObstacleClass",
    "Output",
    "Road",
]
