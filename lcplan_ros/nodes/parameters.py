"""The settings as ROS parameters."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    ParameterEvent,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from lcplan_ros.config import Config
from lcplan_ros.messages.common import Message, seconds, stamp_fields
from lcplan_ros.nodes.wire import LATCHED, build
from lcplan_ros.settings import Declaration, Value, walk
from lcplan_ros.support.errors import InputError

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
# Parameters that are not settings. Every node takes them all, so that one file can serve all nodes.
INPUTS = {
    "map": "Intake: a map file; without one, the map comes on `opendrive`",
    "scenario": "Simulator: a built-in name or a file. Intake takes its road, and nothing else, as the map",
    "out": "Simulator: a folder for summary.json and report.html",
    "record": "Simulator: a bag to record",
}


def declare(node: Node) -> tuple[Config, dict[str, str]]:
    """Declare every parameter, and return the settings and the inputs.

    The node has declared what it was given automatically, which is how a misspelt name is found.
    """
    given = {n: p.value for n, p in node.get_parameters_by_prefix("").items() if not n.startswith(_ROS_OWN)}
    for name in given:
        node.undeclare_parameter(name)
    inputs = {name: str(given.pop(name, "")) for name in INPUTS}
    config = Config().updated(given)
    declared = [(name, value, _describe(declaration)) for name, declaration, value in walk(config)]
    declared += [(n, inputs[n], ParameterDescriptor(description=INPUTS[n], read_only=True)) for n in INPUTS]
    node.declare_parameters("", declared, ignore_override=True)
    return config, inputs


def _describe(declaration: Declaration) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=declaration.description + (f" ({declaration.unit})" if declaration.unit else ""),
        additional_constraints=f"one of {', '.join(declaration.choices)}" if declaration.choices else "",
        read_only=not declaration.live,
        dynamic_typing=declaration.live,  # `ros2 param set ... 2` means 2.0
    )
    if declaration.limits:
        low, high = declaration.limits
        if isinstance(declaration.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        else:
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(low), to_value=float(high))
            ]
    return descriptor


class LiveSettings:
    """Applies a change of parameters, and shares it so that setting it on one node is enough."""

    def __init__(self, node: Node, config: Config, apply: Callable[[Mapping[str, Value]], None]) -> None:
        self._node, self._apply = node, apply
        self._live = {name for name, declaration, _ in walk(config) if declaration.live}
        self._changed: dict[str, Parameter] = {}
        self._stamp = -math.inf
        self._following = False
        self._publisher = node.create_publisher(ParameterEvent, "live_settings", LATCHED)
        node.create_subscription(ParameterEvent, "live_settings", self._on_shared, LATCHED)
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        ours = {parameter.name: parameter for parameter in parameters if parameter.name in self._live}
        try:
            self._apply({name: parameter.value for name, parameter in ours.items()})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._changed.update(ours)
        if ours and not self._following:
            self._share()
        return SetParametersResult(successful=True)

    def _share(self) -> None:
        changed = [parameter.to_parameter_msg() for parameter in self._changed.values()]
        stamp = stamp_fields(max(time.time(), self._stamp + 1e-3))
        event = build(ParameterEvent, {"stamp": stamp, "changed_parameters": changed})
        self._stamp = seconds(event.stamp)
        self._publisher.publish(event)

    def _on_shared(self, event: Message) -> None:
        if seconds(event.stamp) <= self._stamp:
            return
        self._stamp, self._following = seconds(event.stamp), True
        shared = [Parameter.from_parameter_msg(p) for p in event.changed_parameters if p.name in self._live]
        self._node.set_parameters_atomically(shared)
        self._following = False
