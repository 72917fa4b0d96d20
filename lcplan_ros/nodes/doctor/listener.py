"""A node that has no publisher and no service, and listens for a while."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from lcplan_ros.messages.common import Message, seconds
from lcplan_ros.nodes.doctor.heard import Endpoint, Heard, Hearing
from lcplan_ros.nodes.wire import LATCHED_CHANGES, message_type
from lcplan_ros.support.errors import InputError

DISCOVERY = 4.0  # s before a publisher counts as absent: Fast DDS makes up for a missed greeting after 3 s
_STREAM = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_LOOK_PERIOD = 0.25  # s between looks for new publishers
_TF = ("/tf", "/tf_static")


def listen(topics: Iterable[tuple[str, str]], namespace: str, duration: float, sim_time: bool) -> Hearing:
    """Return what comes on these topics, each given by its type and name, in `duration` or more."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node, executor = (
            _Listener(context, namespace, topics, sim_time),
            SingleThreadedExecutor(context=context),
        )
        executor.add_node(node)
        end = time.monotonic() + max(DISCOVERY, duration)
        while (now := time.monotonic()) < end:
            if node.subscribe_to_what_is_offered():
                end = max(end, time.monotonic() + duration)
            while (left := min(now + _LOOK_PERIOD, end) - time.monotonic()) > 0.0:
                executor.spin_once(timeout_sec=left)
        return node.hearing()
    finally:
        context.try_shutdown()


class _Listener(Node):
    def __init__(
        self, context: Any, namespace: str, topics: Iterable[tuple[str, str]], sim_time: bool
    ) -> None:
        super().__init__(
            f"doctor_{os.getpid()}",
            namespace=namespace,
            context=context,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._kinds = {"/clock": "rosgraph_msgs/Clock", "/diagnostics": "diagnostic_msgs/DiagnosticArray"}
        self._kinds |= dict.fromkeys(_TF, "tf2_msgs/TFMessage") | {name: kind for kind, name in topics}
        self._heard = {name: Heard(self.resolve_topic_name(name)) for name in self._kinds}
        self._subscribed: set[str] = set()
        self._sim_time = sim_time
        self._diagnostics: dict[str, tuple[int, str]] = {}
        self._frames: dict[str, str] = {}

    def create_publisher(self, *_: Any, **__: Any) -> Any:
        """rclpy would announce its parameters on /parameter_events."""
        return SimpleNamespace(publish=lambda message: None)

    def subscribe_to_what_is_offered(self) -> bool:
        """Return whether any is new. Ask no more than is offered, so that a wrong QoS hides nothing else."""
        known = len(self._subscribed)
        for name, heard in self._heard.items():
            if name in self._subscribed:
                continue
            offers = [
                a
                for a in self._endpoints(self.get_publishers_info_by_topic, heard)
                if a.kind == self._kinds[name]
            ]
            if offers:
                self._subscribed.add(name)
                latched = all(offer.latched and offer.reliable for offer in offers)
                try:
                    kind, take = message_type(self._kinds[name]), functools.partial(self._take, name)
                    self.create_subscription(
                        kind,
                        heard.name,
                        lambda m, take=take: take(m),
                        LATCHED_CHANGES if latched else _STREAM,
                    )
                except InputError as error:
                    heard.unreadable = str(error)
        return len(self._subscribed) > known

    def _take(self, name: str, message: Message) -> None:
        heard = self._heard[name]
        header: Message = getattr(message, "header", message)
        heard.last, stamp = message, getattr(header, "stamp", getattr(message, "clock", None))
        clock = self._heard["/clock"].stamps[-1:] if self._sim_time else [time.time()]
        stamped = stamp is not None and (seconds(stamp) != 0.0 or name == "/clock")
        heard.stamps.append(seconds(stamp) if stamped else time.monotonic())
        heard.ages += [now - seconds(stamp) for now in clock if stamped]
        if hasattr(header, "frame_id"):
            heard.frames.add(header.frame_id.lstrip("/"))
        if name == "/diagnostics":
            self._diagnostics |= {a.name: (ord(a.level), a.message) for a in message.status}
        if name in _TF:
            self._frames |= {
                a.child_frame_id.lstrip("/"): a.header.frame_id.lstrip("/") for a in message.transforms
            }

    def _endpoints(self, find: Any, heard: Heard) -> list[Endpoint]:
        return [
            Endpoint(
                f"{info.node_namespace.rstrip('/')}/{info.node_name}",
                info.topic_type.replace("/msg/", "/"),
                info.qos_profile.reliability == ReliabilityPolicy.RELIABLE,
                info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for info in find(heard.name)
            if info.node_name != self.get_name()
        ]

    def hearing(self) -> Hearing:
        for heard in self._heard.values():
            heard.publishers = self._endpoints(self.get_publishers_info_by_topic, heard)
            heard.subscribers = self._endpoints(self.get_subscriptions_info_by_topic, heard)
        offered = [
            (name, kinds) for name, kinds in self.get_topic_names_and_types() if self.count_publishers(name)
        ]
        graph = {name: [kind.replace("/msg/", "/") for kind in kinds] for name, kinds in offered}
        return Hearing(self._heard, graph, self._diagnostics, self._frames)
