"""The predictors that `prediction.model` can name."""

from __future__ import annotations

from pathlib import Path

from lcplan_ros.config import Config
from lcplan_ros.prediction.learned import weights
from lcplan_ros.prediction.learned.gstcn import Gstcn
from lcplan_ros.prediction.learned.predictor import LearnedPredictor
from lcplan_ros.prediction.learned.sgan import Sgan
from lcplan_ros.prediction.predictor import ConstantVelocity, Predictor


def make_predictor(config: Config) -> Predictor:
    """Return the configured predictor, or raise an InputError that names a bad weights file."""
    settings = config.prediction
    if settings.model == "constant_velocity":
        return ConstantVelocity()
    path = Path(settings.weights or weights.SHIPPED / f"{settings.model}.npz").expanduser()
    if settings.model == "sgan":
        generator = Sgan(weights.load(path, "sgan", Sgan.SHAPES), settings.samples, config.seed)
        return LearnedPredictor(generator, config.vehicle)
    return LearnedPredictor(Gstcn(weights.load(path, "gstcn", Gstcn.SHAPES)), config.vehicle)
