"""The stack and its bridge to CARLA's ros-bridge. See docs/carla.md."""

from lcplan_ros.cli.launching import describe, stack


def generate_launch_description():
    return describe(
        lambda given: stack(given, "carla"),
        {"bridge": "carla", "use_sim_time": "true"},
        map=("", "A map file to use instead of CARLA's"),
    )
