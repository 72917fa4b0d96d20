"""The predictors that `prediction.model` can name."""

from __future__ import annotations

from lcplan_ros.config import Config
from lcplan_ros.prediction.predictor import ConstantVelocity, Predictor


def make_predictor(config: Config) -> Predictor:
    return ConstantVelocity()
