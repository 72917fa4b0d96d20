"""The four nodes: intake, prediction, planner and controller."""

from lcplan_ros.cli.launching import MAP, SIM_TIME, describe, stack


def generate_launch_description():
    return describe(stack, map=MAP, use_sim_time=SIM_TIME)
