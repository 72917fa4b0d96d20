"""Turns the table of processes into launch descriptions. Only the launch files import this.

They run in the Python of `ros2`, which lacks our libraries. So the one that has them is asked.
"""

from __future__ import annotations

import itertools
import json
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from lcplan_ros.cli import rviz
from lcplan_ros.interpreter import python
from lcplan_ros.nodes.process import NAMESPACE, RESPAWN_DELAY, START, Process, absolute
from lcplan_ros.settings import Value
from lcplan_ros.support.errors import InputError

Arguments = Mapping[str, str]

_ARGUMENTS = {
    "config": ("", "A settings file: plain YAML or ROS parameters"),
    "set": ("", "Single settings, as 'name=value name=value'"),
    "namespace": (NAMESPACE, "Namespace of the nodes and their topics"),
    "rviz": ("false", "Whether to start RViz"),
    "rviz_frame": ("map", "RViz's fixed frame: that of the odometry"),
    "rviz_follow": ("", "The frame that RViz follows; by default base_link, or in CARLA the car's role"),
}
MAP = ("", "A map file; without one, the map comes on the topic `opendrive`")
SIM_TIME = ("false", "Whether to follow /clock")


def describe(
    actions: Callable[[Arguments], list[Any]], fixed: Arguments | None = None, /, **arguments: tuple[str, str]
) -> LaunchDescription:
    """Return a description with the common arguments and these, each a default and its meaning.

    `fixed` are the values of those that this launch does not offer.
    """
    declared = {**_ARGUMENTS, **arguments}

    def expand(context: Any) -> list[Any]:
        values = {**(fixed or {}), **{name: context.launch_configurations[name] for name in declared}}
        return actions(values) + ([_rviz(values)] if is_true(values["rviz"]) else [])

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=expand)])


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def settings(arguments: Arguments) -> dict[str, Value]:
    return dict(_ask("settings", arguments))


def stack(arguments: Arguments, bridge: str = "", replace_planning: bool = False) -> list[Any]:
    """Return the four nodes, and the bridge if there is one."""
    sim_time = is_true(arguments.get("use_sim_time", ""))
    table = _ask("stack", arguments, bridge=bridge, sim_time=sim_time, replace_planning=replace_planning)
    return nodes([Process(**row) for row in table])


def simulation(arguments: Arguments) -> list[Any]:
    """Return the four nodes and the simulator."""
    return nodes([Process(**row) for row in _ask("simulation", arguments)])


def nodes(table: Sequence[Process]) -> list[Any]:
    return [action for process in table for action in _node(process)]


def _ask(question: str, arguments: Arguments, **options: Any) -> Any:
    command = [python(), str(Path(__file__).with_name("launch_answers.py"))]
    asked = json.dumps([question, dict(arguments), options])
    done = subprocess.run(command, input=asked, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise RuntimeError(
            f"{command[0]} cannot run lcplan_ros; are its libraries installed? See docs/install.md"
        )
    answer, refusal = json.loads(done.stdout.splitlines()[-1])
    if refusal:
        raise InputError(refusal)
    return answer


def _node(process: Process) -> list[Any]:
    parameters = {name: ParameterValue(v, value_type=type(v)) for name, v in process.parameters.items()}
    node = Node(
        executable=python(),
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
        if not process.ends_the_launch(event.returncode, next(exits) == 0) or context.is_shutdown:
            return []
        if event.returncode:  # only an exception gives `ros2 launch` a status that is not 0
            raise RuntimeError(f"{process.name} has ended with status {event.returncode}; it says why above")
        return [Shutdown(reason=f"{process.name} has ended")]

    return [node, RegisterEventHandler(OnProcessExit(target_action=node, on_exit=on_exit))]


def _rviz(arguments: Arguments) -> Node:
    follow = arguments["rviz_follow"] or (
        _ask("role", arguments) if arguments.get("bridge") == "carla" else ""
    )
    view = rviz.view_file(absolute(arguments["namespace"]), arguments["rviz_frame"], follow or "base_link")
    parameters = [{"use_sim_time": is_true(arguments.get("use_sim_time", ""))}]
    return Node(package="rviz2", executable="rviz2", arguments=["-d", view], parameters=parameters)
