"""The stack with the simulator. The launch ends with the drive."""

from lcplan_ros.cli.launching import describe, simulation


def generate_launch_description():
    return describe(
        simulation,
        {"use_sim_time": "true"},
        scenario=("noncooperative", "A built-in name, a scenario YAML or a CommonRoad XML"),
        seed=("", "The episode to draw; by default the first"),
        out=("", "A folder for summary.json and report.html"),
        record=("", "A bag to record"),
    )
