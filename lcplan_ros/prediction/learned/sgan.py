"""The generator of the Social GAN (Gupta et al. 2018), as Song et al. (2024) use it."""

from __future__ import annotations

import numpy as np

from lcplan_ros.prediction.learned.crowd import Crowd, replay, roll_out
from lcplan_ros.prediction.learned.graph import FEATURES, describe
from lcplan_ros.prediction.learned.layers import Weights, cell_of, dense_of, update_lstm, widened
from lcplan_ros.prediction.learned.weights import Shapes, cell_shapes, dense_shapes
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.scene import PAST, SIGMA_D, SIGMA_S, SPEED

OBSERVED = 8  # ticks
EMBEDDING, HIDDEN, POOLED, RELATION, NOISE, ACTIONS = 24, 20, 16, 4, 4, 8


def relations(crowd: Crowd) -> Floats32:
    """Return (scenes, cars, cars, RELATION): where car j is, seen from car i, and whether both exist."""
    cars = crowd.now[:, 1 : 1 + crowd.cars]
    states = np.stack([cars["s"] / 20.0, cars["d"] / 3.5, cars["speed"] / 3.0], axis=-1)
    offsets = np.tanh(states[:, None] - states[:, :, None])
    present = np.isfinite(offsets[..., :1])
    return np.concatenate([np.where(present, offsets, 0.0), present], axis=-1, dtype=np.float32)


def draws(samples: int, seed: int) -> Floats32:
    """Return (samples, NOISE) noise in mirrored pairs. Unlike a few free draws, they cancel out."""
    pairs = np.random.default_rng(seed).standard_normal((samples // 2, NOISE))
    pairs *= np.sqrt(NOISE) / np.linalg.norm(pairs, axis=1, keepdims=True)
    return np.concatenate([pairs, -pairs, np.zeros((samples % 2, NOISE))], dtype=np.float32)


class Sgan:
    SHAPES: Shapes = {
        **dense_shapes("observe", FEATURES, EMBEDDING),
        **cell_shapes("encoder", EMBEDDING, HIDDEN, gates=4),
        **dense_shapes("pool", RELATION + HIDDEN, POOLED),
        **dense_shapes("context", HIDDEN + POOLED + NOISE, 2 * HIDDEN),
        **dense_shapes("embed", FEATURES, EMBEDDING),
        **cell_shapes("decoder", EMBEDDING, HIDDEN, gates=4),
        **dense_shapes("head", HIDDEN, ACTIONS),
    }

    def __init__(self, weights: Weights, samples: int, seed: int) -> None:
        self._observe, self._pool, self._embed = (
            dense_of(weights, name, relu=True) for name in ("observe", "pool", "embed")
        )
        self._encoder, self._decoder = cell_of(weights, "encoder"), cell_of(weights, "decoder")
        self._context, self._head = dense_of(weights, "context"), dense_of(weights, "head")
        self.noise = draws(samples, seed)  # the same in every cycle, so that forecasts do not flicker

    def encode(self, crowd: Crowd) -> Floats32:
        """Return each car's past and the pool of its neighbours', as (features, scenes * cars)."""
        scenes, cars = len(crowd.now), crowd.cars
        count = scenes * cars
        seen = self._observe(describe(replay(crowd)[(PAST - OBSERVED) * scenes :], crowd.lanes, cars))
        hidden, cell = (widened(np.zeros((HIDDEN, count), np.float32)) for _ in range(2))
        for tick in range(OBSERVED):
            update_lstm(self._encoder, widened(seen[:, tick * count : (tick + 1) * count]), hidden, cell)
        offsets = relations(crowd).reshape(-1, RELATION).T
        others = np.repeat(hidden[:, :count].reshape(HIDDEN, scenes, 1, cars), cars, axis=2)
        pairs = self._pool(widened(np.concatenate([offsets, others.reshape(HIDDEN, -1)])))
        pooled = (pairs[:, : count * cars] * offsets[-1]).reshape(POOLED, count, cars).max(axis=2)
        return np.concatenate([hidden[:, :count], pooled])

    def sample(self, crowd: Crowd, code: Floats32, paths: Floats32) -> Floats32:
        """Return (samples, paths, cars, FUTURE, 6): a future for each row of `noise`, with no deviations."""
        samples = len(self.noise)
        codes = np.tile(code, samples * len(paths) // len(crowd.now))
        noise = np.repeat(self.noise.T, len(paths) * crowd.cars, axis=1)
        hidden, cell = self._context(widened(np.concatenate([codes, noise]))).reshape(2, HIDDEN, -1)

        def act(nodes: Records) -> Floats32:
            update_lstm(self._decoder, self._embed(describe(nodes, crowd.lanes, crowd.cars)), hidden, cell)
            return self._head(hidden)

        futures = roll_out(crowd, np.tile(paths, (samples, 1, 1)), act)
        return futures.reshape(samples, len(paths), *futures.shape[1:])

    def decode(self, crowd: Crowd, code: Floats32, paths: Floats32) -> Floats32:
        """Return the samples' mean, with their spread as the standard deviation."""
        futures = self.sample(crowd, code, paths)
        forecasts: Floats32 = futures.mean(axis=0)
        spread = np.sqrt(np.square(futures - forecasts).mean(axis=0))
        forecasts[..., SIGMA_S : SIGMA_D + 1] = spread[..., :SPEED]
        return forecasts
