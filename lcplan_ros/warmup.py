"""Compiles the kernels, or loads them from the cache, before anything depends on their speed."""

from __future__ import annotations

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.intake.stage import Intake
from lcplan_ros.world.inputs import EgoState, Obstacle, Request
from lcplan_ros.world.road import Road


def warm_up(config: Config, stage: str = "all") -> None:
    """Run a few cycles of a made-up scene as far as a stage: "intake", "prediction", "planner" or "all"."""
    along = np.linspace(-50.0, 250.0, 31)
    lanes = [np.column_stack([along, np.full_like(along, d)]) for d in (0.0, 3.5)]
    intake = Intake(Road.from_centerlines(lanes), config)
    intake.request(Request.LEFT)
    scenes = []
    # In the last scene a car stands just ahead, so that every plan is refused.
    for t, gap in ((0.0, 40.0), (0.1, 40.0), (0.2, 1.0)):
        ahead = Obstacle(1, 10.0 * t + config.vehicle.length / 2 + 2.0 + gap, 0.0, 0.0, 0.0, 4.0, 1.8)
        intake.observe(t, [ahead, Obstacle(2, 10.0 * t - 20.0, 3.5, 0.0, 10.0, 4.0, 1.8)])
        scenes.append(intake.scene(t, EgoState(10.0 * t, 0.0, 0.0, 10.0)))
    if stage == "intake":
        return

    from lcplan_ros.prediction.stage import Prediction  # a node loads no later stage than its own

    prediction = Prediction(config)
    predicted = [prediction.predict(scene) for scene in scenes]
    if stage == "prediction":
        return

    from lcplan_ros.planning.stage import Planner

    planner = Planner(config)
    for predictions in predicted:
        planner.plan(predictions, show_search=True)
