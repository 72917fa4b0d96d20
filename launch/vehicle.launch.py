"""The stack and its bridge to Autoware's messages, disengaged. See docs/vehicle.md."""

from lcplan_ros.cli.launching import MAP, SIM_TIME, describe, stack
from lcplan_ros.resources import share_folder


def generate_launch_description():
    config = (str(share_folder() / "config" / "vehicle.yaml"), "Your copy of the vehicle file")
    return describe(lambda given: stack(given, "autoware"), config=config, map=MAP, use_sim_time=SIM_TIME)
