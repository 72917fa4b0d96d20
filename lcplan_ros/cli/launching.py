"""Turns the table of processes into launch descriptions. Only the launch files import this."""

from __future__ import annotations

import argparse
import itertools
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from lcplan_ros.cli import options
from lcplan_ros.nodes import processes
from lcplan_ros.nodes.processes import NAMESPACE, RESPAWN_DELAY, START, Process
from lcplan_ros.resources import share_folder
from lcplan_ros.settings import Value

Arguments = Mapping[str, str]

_ARGUMENTS = {
    "config": ("", "A settings file: plain YAML or ROS parameters"),
    "set": ("", "Single settings, as 'name=value name=value'"),
    "namespace": (NAMESPACE, "Namespace of the nodes and their topics"),
    "rviz": ("false", "Whether to start RViz"),
}
MAP = ("", "A map file; without one, the map comes on the topic `opendrive`")
SIM_TIME = ("false", "Whether to follow /clock")


def describe(actions: Callable[[Arguments], list[Any]], **arguments: tuple[str, str]) -> LaunchDescription:
    """Return a description with the common arguments and these, each a default and its meaning."""
    declared = {**_ARGUMENTS, **arguments}

    def expand(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in declared}
        return actions(values) + ([_rviz(values["namespace"])] if is_true(values["rviz"]) else [])

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=expand)])


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def settings(arguments: Arguments) -> dict[str, Value]:
    return options.settings(
        argparse.Namespace(config=arguments["config"] or None, set=arguments["set"].split())
    )


def stack(arguments: Arguments, bridge: str = "") -> list[Any]:
    """Return the four nodes, and the bridge if there is one."""
    return nodes(
        processes.stack(
            settings(arguments),
            map_file=arguments["map"],
            bridge=bridge,
            namespace=arguments["namespace"],
            sim_time=is_true(arguments.get("use_sim_time", "")),
        )
    )


def nodes(table: Sequence[Process]) -> list[Any]:
    return [action for process in table for action in _node(process)]


def _node(process: Process) -> list[Any]:
    parameters = {name: ParameterValue(v, value_type=type(v)) for name, v in process.parameters.items()}
    node = Node(
        executable=sys.executable,
        arguments=[START, process.name],
        exec_name=process.name,
        name=process.name,
        namespace=process.namespace,
        parameters=[parameters],
        remappings=list(process.remappings.items()),
        respawn=process.respawns,
        respawn_delay=RESPAWN_DELAY,
        output="screen",
    )

    exits = itertools.count()

    def on_exit(event: Any, context: Any) -> list[Any]:
        over = process.ends_the_launch(event.returncode, next(exits) == 0)
        return [Shutdown(reason=f"{process.name} has ended")] if over and not context.is_shutdown else []

    return [node, RegisterEventHandler(OnProcessExit(target_action=node, on_exit=on_exit))]


def _rviz(namespace: str) -> Node:
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", os.fspath(share_folder() / "config" / "lcplan.rviz")],
        remappings=[(f"{NAMESPACE}/markers", f"{namespace.rstrip('/')}/markers")],
    )
