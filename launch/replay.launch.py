"""The stack on `ros2 bag play`, on simulated time, in a ROS domain of its own on this host."""

import os

from launch.actions import ExecuteProcess, LogInfo, SetEnvironmentVariable, UnsetEnvironmentVariable

from lcplan_ros.cli.launching import MAP, describe, is_true, stack
from lcplan_ros.nodes.domain import private_environment
from lcplan_ros.nodes.process import bag_player


def actions(given):
    environment = private_environment(os.environ, int(given["domain"]) if given["domain"] else None)
    changed = {name: value for name, value in environment.items() if os.environ.get(name) != value}
    player = bag_player(given["bag"], given["namespace"], is_true(given["clock"]), is_true(given["loop"]))
    open_loop = f"ros.engaged=true control.watch_response=false {given['set']}"
    replayed = {**given, "set": open_loop}
    return [
        *(UnsetEnvironmentVariable(name) for name in os.environ if name not in environment),
        *(SetEnvironmentVariable(name, value) for name, value in changed.items()),
        LogInfo(msg=f"To join this replay: export ROS_DOMAIN_ID={environment['ROS_DOMAIN_ID']}"),
        *stack(replayed, given["bridge"]),
        *([ExecuteProcess(cmd=player, output="screen")] if given["bag"] else []),
    ]


def generate_launch_description():
    return describe(
        actions,
        {"use_sim_time": "true"},
        bag=("", "The bag; without one, run `ros2 bag play --clock` yourself in the same domain"),
        map=MAP,
        bridge=("", "carla or autoware, if the bag holds their messages"),
        clock=("true", "Whether the player makes /clock; false for a bag that holds its own"),
        loop=("false", "Whether to play it over and over"),
        domain=("", "The ROS domain; by default one that nothing on this host uses"),
    )
