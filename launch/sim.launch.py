"""The stack with the simulator. The launch ends with the drive."""

from lcplan_ros.cli.launching import describe, nodes, settings
from lcplan_ros.nodes.processes import simulation
from lcplan_ros.sim.suites import FIRST_SEED


def actions(given):
    options = {name: given[name] for name in ("namespace", "out", "record")}
    return nodes(simulation(given["scenario"], int(given["seed"]), settings(given), **options))


def generate_launch_description():
    return describe(
        actions,
        scenario=("noncooperative", "A built-in name, a scenario YAML or a CommonRoad XML"),
        seed=(str(FIRST_SEED), "The episode to draw"),
        out=("", "A folder for summary.json and report.html"),
        record=("", "A bag to record"),
    )
