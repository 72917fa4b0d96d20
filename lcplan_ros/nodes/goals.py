"""The intake's goal or route: the newest that has come, kept until it can be placed on the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lcplan_ros.intake.stage import Intake
from lcplan_ros.messages.common import Message, seconds
from lcplan_ros.nodes.base import BaseNode
from lcplan_ros.nodes.frames import FrameError, Frames
from lcplan_ros.nodes.health import WARN
from lcplan_ros.nodes.odometry import OdometryFeed
from lcplan_ros.nodes.wire import RELIABLE
from lcplan_ros.support.errors import InputError


class _Wish(NamedTuple):
    frame: str
    time: float
    x: float
    y: float
    lanes: Sequence[int] | None = None  # None for a goal, which is driven past


class Goals:
    def __init__(self, node: BaseNode, frames: Frames, odometry: OdometryFeed) -> None:
        self._health, self._frames, self._odometry = node.health, frames, odometry
        self._waiting: _Wish | None = None
        self._given: _Wish | None = None  # in the map frame
        self.fault = ""  # why a route cannot be followed; the car must not drive on without it
        node.subscribe_maybe_latched("geometry_msgs/PoseStamped", "goal", self._on_goal, RELIABLE)
        node.subscribe_maybe_latched("lcplan_ros/Route", "route", self._on_route, RELIABLE)

    def _on_goal(self, message: Message) -> None:
        header, point = message.header, message.pose.position
        self._waiting = _Wish(header.frame_id, seconds(header.stamp), point.x, point.y)

    def _on_route(self, message: Message) -> None:
        header = message.header
        self._waiting = _Wish(
            header.frame_id, seconds(header.stamp), message.x, message.y, list(message.lanes)
        )

    def give_again(self) -> None:
        """Call it when the stage is a new one."""
        self._waiting = self._waiting or self._given

    def give(self, stage: Intake) -> None:
        """Hand over what is waiting, if its frame is known by now."""
        if (wish := self._waiting) is None:
            return
        name, problem = "goal" if wish.lanes is None else "route", ""
        try:
            place = self._frames.place_for_good(wish.frame, wish.time)
            x, y = place.point(wish.x, wish.y) if place else (wish.x, wish.y)
            self._waiting = None
            stage.set_goal(x, y, wish.lanes or (), None if wish.lanes is None else self._odometry.offset)
            self._given = _Wish("", 0.0, x, y, wish.lanes)
        except FrameError as error:
            problem = f"the {name} is waiting: {error}"
        except InputError as error:
            problem = f"the {name} is refused: {error}"
        self._health.report("goal", problem, WARN)
        self.fault = "" if wish.lanes is None else problem
