"""The prediction stage: builds the candidates, and asks how the neighbours react to each."""

from __future__ import annotations

import math

import numpy as np

from lcplan_ros.config import Config
from lcplan_ros.planning.candidates import manoeuvres_for
from lcplan_ros.planning.rollout import roll_out
from lcplan_ros.planning.surroundings import surroundings_of, traffic_of
from lcplan_ros.prediction.models import make_predictor
from lcplan_ros.prediction.predictor import Predictor
from lcplan_ros.world.arrays import Floats, Floats32
from lcplan_ros.world.jit import kernel
from lcplan_ros.world.scene import DRIFT, FUTURE, MANOEUVRE, SPEED, TICK, D, Predictions, S, Scene
from lcplan_ros.world.vehicle import DT, Body, centre_of, load

_NO_FORECAST = np.zeros((1, 0, FUTURE, 6), np.float32)


class Prediction:
    def __init__(self, config: Config, predictor: Predictor | None = None) -> None:
        self._config = config
        self.predictor = predictor or make_predictor(config)

    def configure(self, config: Config) -> None:
        self._config = config

    def predict(self, scene: Scene) -> Predictions:
        if scene.fault:
            return Predictions(
                scene, np.zeros(0, MANOEUVRE), np.zeros((0, FUTURE, 4), np.float32), _NO_FORECAST[:0]
            )
        config = self._config
        manoeuvres = manoeuvres_for(scene, config)
        world = surroundings_of(scene, config)
        candidates = roll_out(world, manoeuvres, traffic_of(scene, _NO_FORECAST), scene.state, 0.0)
        paths = paths_of(world.body, candidates.motions, 0)
        return Predictions(scene, manoeuvres, paths, self.predictor.predict(scene, paths))


def paths_of(body: Body, motions: Floats, delay: int) -> Floats32:
    """Return motions as a predictor takes them. They start `delay` steps after the scene."""
    paths = np.empty((len(motions), FUTURE, 4), np.float32)
    _fill_paths(body, motions, delay, paths)
    return paths


@kernel
def _fill_paths(body: Body, motions: Floats, delay: int, paths: Floats32) -> None:
    for c in range(len(motions)):
        for k in range(FUTURE):
            wanted = k * round(TICK / DT) - delay
            step = min(max(wanted, 0), motions.shape[1] - 1)
            state, row = load(motions[c], step), paths[c, k]
            s, d = centre_of(body, state)
            row[SPEED] = state.speed * math.cos(state.heading)
            row[DRIFT] = state.speed * (math.sin(state.heading) + body.rear_axle * state.curvature)
            row[S], row[D] = s + row[SPEED] * (wanted - step) * DT, d
