"""Lists what the importable lcplan_ros offers its users, as JSON: `python surface.py CHECKOUT`.

Run on a release, it gives released/surface.json. The tests run it on today's code, and compare.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import re
import runpy
import sys
from pathlib import Path

import numpy as np

# What the manual shows, and all that a user's own Optimiser or Predictor takes and returns.
NAMES = {
    "api": "Config Costmap Driver EgoState InputError Obstacle ObstacleClass Output Road",
    "cli.launching": "describe is_true nodes settings stack",  # for copies of our launch files
    "nodes.processes": "bag_player simulation stack",
    "config": "Config CostWeights",
    "messages.outputs": "read_trajectory",
    "planning.methods": "METHODS make_optimiser",
    "planning.problem": "Problem Solution Optimiser BEND RIGHT_EDGE LEFT_EDGE SPEED_LIMIT AT_S AT_D "
    "HALF_LENGTH HALF_WIDTH MAX_OBSTACLES",
    "prediction.models": "make_predictor",
    "prediction.predictor": "Predictor ConstantVelocity",
    "prediction.surroundings": "Surroundings Manners",
    "report.log": "Frame",
    "sim.catalog": "open_world",
    "sim.episode": "run_episode Episode",
    "world.corridor": "Corridor SPACING X Y HEADING CURVATURE TO_LEFT TO_RIGHT",
    "world.jit": "kernel inline",
    "world.outputs": "Command Plan Point Signal Status Trajectory",
    "world.scene": "Scene TRACK TICK PAST FUTURE S D SPEED DRIFT SIGMA_S SIGMA_D NO_LANE",
    "world.steering": "Agility",
    "world.vehicle": "State Body DT STEPS S D HEADING SPEED ACCELERATION CURVATURE",
}
STAGES = ("intake", "prediction", "planner", "controller", "simulator")


def arguments(function):
    """Return each argument's name, whether it can be given by position, and whether it must be given."""
    listed = inspect.signature(function).parameters.values()
    return [[a.name, a.kind <= a.POSITIONAL_OR_KEYWORD, a.default is a.empty] for a in listed]


def described(thing):
    if isinstance(thing, np.dtype):
        return {"members": dict.fromkeys(thing.names, {})}
    if isinstance(thing, (int, float)):
        return {"value": thing}
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)} if inspect.isroutine(thing) else {}
    if issubclass(thing, enum.Enum):
        return {"members": {member.name: {"value": member.value} for member in thing}}
    own = [kind for kind in thing.__mro__ if kind.__module__.startswith("lcplan_ros")]
    names = {name for kind in own for name in vars(kind) if name[0] != "_"}
    members = {
        name: described(m) if inspect.isroutine(m := getattr(thing, name)) and callable(m) else {}
        for name in sorted(names)
    }
    if dataclasses.is_dataclass(thing):
        members |= {field.name: {} for field in dataclasses.fields(thing)}
    made = issubclass(thing, Exception) or getattr(thing, "_is_protocol", False)
    return {"members": members} | ({} if made else {"arguments": arguments(thing)})


def python():
    modules = {name: importlib.import_module(f"lcplan_ros.{name}") for name in NAMES}
    found = {
        f"{at}.{name}": getattr(modules[at], name) for at, names in NAMES.items() for name in names.split()
    }
    return {name: described(thing) for name, thing in found.items()}


def flags():
    from lcplan_ros.cli.main import build_parser

    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: {"choices": list(action.choices or ()), "required": action.required}
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, parser in commands.choices.items()
    }


def scenarios():
    from lcplan_ros.sim import suites

    return sorted([*suites.NAMES, *suites.BUILT_IN])


def settings():
    """Return the values that each must accept: its default, the ends of its range and its choices."""
    from lcplan_ros.config import Config
    from lcplan_ros.settings import walk

    return {name: [value, *(it.limits or ()), *it.choices] for name, it, value in walk(Config())}


def launch_arguments(checkout):
    found = {}
    for path in sorted(checkout.glob("launch/*.launch.py")):
        actions = runpy.run_path(path)["generate_launch_description"]().values[0]
        found[path.name] = {a.values[0]: {} for a in actions if hasattr(a, "default_value")}
    return found


def nodes():
    """Return each node's topics with their types, and the parameters that they all have."""
    import rclpy

    rclpy.init()
    found, parameters = {}, []
    for name in STAGES:
        node = getattr(importlib.import_module(f"lcplan_ros.nodes.{name}"), f"{name.title()}Node")()
        ends = {"publishes": node.publishers, "subscribes": node.subscriptions}
        found[name] = {way: {a.topic_name: a.msg_type.__name__ for a in own} for way, own in ends.items()}
        parameters.append(set(node.get_parameters_by_prefix("")))
        node.destroy_node()
    return found | {"all": {"parameters": dict.fromkeys(sorted(set.intersection(*parameters)), "")}}


def messages(checkout):
    def lines(path):
        return [
            " ".join(words)
            for line in path.read_text().splitlines()
            if (words := re.sub("#.*", "", line).split())
        ]

    return {path.stem: lines(path) for path in sorted(checkout.glob("msg/*.msg"))}


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))
    importlib.import_module("launch_stand_in").install()
    checkout = Path(sys.argv[1])
    surface = {
        "python": python(),
        "flags": flags(),
        "scenarios": scenarios(),
        "settings": settings(),
        "launch": launch_arguments(checkout),
        "nodes": nodes(),
        "messages": messages(checkout),
    }
    parts = (
        f'"{kind}": {json.dumps(it)}'
        if isinstance(it, list)
        else f'"{kind}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in it.items())
        + "\n}"
        for kind, it in surface.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
