"""The planner node, with the fault that the file $PLANNER_FAULT names at the moment."""

import dataclasses
import os
import sys
import time
from pathlib import Path

from lcplan_ros.nodes.start import main
from lcplan_ros.planning.stage import Planner

sound_plan = Planner.plan


def plan(self, *args, **options):
    fault, _, amount = Path(os.environ["PLANNER_FAULT"]).read_text().partition(" ")
    if fault == "raise":
        raise ZeroDivisionError("on purpose")
    result = sound_plan(self, *args, **options)
    if fault == "overrun":
        time.sleep(float(amount))
    if fault == "nan" and result.trajectory:
        spoilt = dataclasses.replace(result.trajectory, points=result.trajectory.points * float("nan"))
        return dataclasses.replace(result, trajectory=spoilt)
    return result


Planner.plan = plan
sys.exit(main(sys.argv[1:]))
