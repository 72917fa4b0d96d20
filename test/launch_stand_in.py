"""Stands in for `ros2 launch [--describe] PACKAGE FILE NAME:=VALUE ...`, which is not on PyPI.

As there, the launch file runs in this Python, an argument that it does not declare is ignored, and the status
is 1 only after an exception. Nothing is respawned. `--describe` prints the nodes as JSON instead.
"""

import json
import os
import runpy
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace


class Action:
    def __init__(self, *values, **options):
        self.values = values
        vars(self).update(options)


_NAMES = """LaunchDescription DeclareLaunchArgument OpaqueFunction RegisterEventHandler Shutdown Node
OnProcessExit ParameterValue ExecuteProcess LogInfo SetEnvironmentVariable UnsetEnvironmentVariable"""
_MODULES = """launch launch.actions launch.event_handlers
launch_ros launch_ros.actions launch_ros.parameter_descriptions"""
launch = SimpleNamespace(**{name: type(name, (Action,), {}) for name in _NAMES.split()})


def install():
    sys.modules.update(dict.fromkeys(_MODULES.split(), launch))


def expand(actions, context):
    for action in actions:
        if isinstance(action, launch.DeclareLaunchArgument):
            context.launch_configurations.setdefault(action.values[0], action.default_value)
        elif isinstance(action, launch.OpaqueFunction):
            yield from expand(action.function(context), context)
        else:
            yield action


def parameters(node):
    return {name: getattr(value, "values", [value])[0] for name, value in node.parameters[0].items()}


def described(node):
    if getattr(node, "package", "") == "rviz2":
        return "rviz", {"view": Path(node.arguments[1]).read_text(), "parameters": parameters(node)}
    return node.name, {"python": node.executable, "namespace": node.namespace, "parameters": parameters(node)}


def command(node):
    flags = [("-r", f"{old}:={new}") for old, new in [("__ns", node.namespace), *node.remappings]]
    flags += [("-p", f"{name}:={json.dumps(value)}") for name, value in parameters(node).items()]
    return [node.executable, *node.arguments, "--ros-args", *(word for flag in flags for word in flag)]


def run(nodes, handlers, context):
    running = {node: subprocess.Popen(command(node)) for node in nodes}
    try:
        while running:
            time.sleep(0.05)
            for handler in handlers:
                if (process := running.get(handler.target_action)) and process.poll() is not None:
                    del running[handler.target_action]
                    if handler.on_exit(process, context):
                        return
    finally:
        for process in running.values():
            process.terminate()
            process.wait()


def main(words):
    package, file, *given = [word for word in words if word != "--describe"]
    shares = [Path(prefix, "share", package) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(":")]
    path = file if "/" in file else next(share / "launch" / file for share in shares if share.is_dir())
    install()
    context = SimpleNamespace(launch_configurations=dict(a.split(":=", 1) for a in given), is_shutdown=False)
    actions = list(expand(runpy.run_path(path)["generate_launch_description"]().values[0], context))
    nodes = [action for action in actions if isinstance(action, launch.Node)]
    if "--describe" in words:
        print(json.dumps(dict(map(described, nodes))))
    else:
        run(nodes, [a.values[0] for a in actions if isinstance(a, launch.RegisterEventHandler)], context)


if __name__ == "__main__":
    try:
        main(sys.argv[2:])
    except Exception as error:
        sys.exit(f"Caught exception in launch: {error}")
