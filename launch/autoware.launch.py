"""The stack in the place of Autoware's planning and follower. See docs/autoware.md."""

from lcplan_ros.cli.launching import SIM_TIME, describe, stack


def generate_launch_description():
    return describe(
        lambda given: stack(given, "autoware", replace_planning=True),
        config=("", "The vehicle file that `lcplan vehicle` has made"),
        map=("", "The lanelet2_map.osm that Autoware runs on"),
        use_sim_time=SIM_TIME,
    )
