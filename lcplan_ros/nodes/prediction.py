"""The prediction node: scenes in, plain paths and their forecasts out."""

from __future__ import annotations

import dataclasses
import time

from lcplan_ros.messages.common import Message
from lcplan_ros.messages.scene import predictions_fields, read_scene
from lcplan_ros.nodes.base import BaseNode, describe
from lcplan_ros.nodes.wire import NEWEST
from lcplan_ros.prediction.stage import Prediction
from lcplan_ros.warmup import warm_up


class PredictionNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("prediction")
        warm_up(self.config, "prediction")
        self._rebuild()
        self._send = self.sender("lcplan_ros/Predictions", "predictions")
        self.subscribe("lcplan_ros/Scene", "scene", self._on_scene, NEWEST)
        self.follow_geometry(self._rebuild)

    def _rebuild(self) -> None:
        self._stage = Prediction(self.config)

    def configure(self) -> None:
        self._stage.configure(self.config)

    def _on_scene(self, message: Message) -> None:
        started, scene, problem = time.perf_counter(), read_scene(message), ""
        try:
            predictions = self._stage.predict(scene)
        except Exception as error:  # as a fault, it reaches the status
            problem = f"prediction failed: {describe(error)}"
            predictions = self._stage.predict(dataclasses.replace(scene, fault=problem))
        self._send(predictions_fields(message.header, predictions))
        self.health.report("stage", problem)
        self.health.values["predict_ms"] = 1e3 * (time.perf_counter() - started)
