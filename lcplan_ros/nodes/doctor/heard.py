"""What was heard on a topic."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from lcplan_ros.messages.common import Message


class Endpoint(NamedTuple):
    node: str  # its full name
    kind: str  # as "package/Name"
    reliable: bool
    latched: bool


@dataclass
class Heard:
    name: str  # in full
    publishers: list[Endpoint] = field(default_factory=list)
    subscribers: list[Endpoint] = field(default_factory=list)
    unreadable: str = ""  # why it could not be listened to
    last: Message = None
    stamps: list[float] = field(default_factory=list)  # of each message, or else when it came
    ages: list[float] = field(default_factory=list)  # s by which each stamp was behind the stack's clock
    frames: set[str] = field(default_factory=set)


@dataclass
class Hearing:
    topics: dict[str, Heard]  # by the name that was asked for
    graph: dict[str, list[str]]  # the types of every topic that anyone publishes
    diagnostics: dict[str, tuple[int, str]]  # the level and the text, by node
    frames: dict[str, str]  # the parent of each frame on /tf and /tf_static
