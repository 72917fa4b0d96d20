"""The networks in torch. prediction/learned/ runs the same arithmetic from their weights.

A rollout moves the cars with the predictor's own kernels, outside torch. Gradients reach the
actions through REACH, which says how far each action moves a car by each later tick.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from lcplan_ros.prediction.learned import gstcn, sgan
from lcplan_ros.prediction.learned.crowd import (
    GAIN_ACROSS,
    GAIN_ALONG,
    STEP_TICKS,
    STEPS,
    Crowd,
    replay,
    roll_out,
)
from lcplan_ros.prediction.learned.graph import FEATURES, LEADER, describe
from lcplan_ros.world.arrays import Floats32, Records
from lcplan_ros.world.scene import FUTURE, PAST, SPEED, TICK

# (ticks after the first, STEPS): the action that holds on the way to each tick
HOLDS = torch.eye(STEPS)[(torch.arange(FUTURE - 1) // STEP_TICKS).clamp(max=STEPS - 1)]
REACH = TICK**2 * (HOLDS.cumsum(0) - 0.5 * HOLDS).cumsum(0)  # m for each m/s² of an action
GAINS = torch.tensor([GAIN_ALONG, GAIN_ACROSS])


class Rollout(NamedTuple):
    """Rows are the cars of each path in turn."""

    positions: Tensor  # (rows, FUTURE - 1, 2): s and d at the ticks after now
    actions: Tensor  # (rows, STEPS, ...)


def features(nodes: Records, crowd: Crowd) -> Tensor:
    return torch.from_numpy(describe(nodes, crowd.lanes, crowd.cars)[:, : len(nodes) * crowd.cars].T)


def history(crowd: Crowd) -> Tensor:
    """Return (PAST, scenes * cars, FEATURES)."""
    return features(replay(crowd), crowd).reshape(PAST, -1, FEATURES)


def unroll(crowd: Crowd, paths: Floats32, step: Callable[[Tensor], Tensor]) -> Rollout:
    taken = []

    def act(nodes: Records) -> Floats32:
        taken.append(step(features(nodes, crowd)))
        return np.ascontiguousarray(taken[-1].detach().numpy().T)

    forecasts = torch.from_numpy(roll_out(crowd, paths, act)[:, :, 1:, :SPEED]).flatten(0, 1)
    actions = torch.stack(taken, dim=1)
    moved = (REACH @ actions[..., :2]) * GAINS
    return Rollout(forecasts + (moved - moved.detach()), actions)


def _head(inputs: int, outputs: int) -> nn.Linear:
    """Return a last layer that starts out predicting constant velocity."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


class Gstcn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        hidden = gstcn.HIDDEN
        self.spatial = nn.Linear(FEATURES, hidden)
        self.temporal = nn.Linear(gstcn.WINDOW * hidden, hidden)
        self.encoder = nn.GRUCell(hidden, hidden)
        self.graph, self.message = nn.Linear(FEATURES, gstcn.WIDE), nn.Linear(gstcn.WIDE, hidden)
        self.decoder = nn.GRUCell(hidden, hidden)
        self.head = _head(hidden, gstcn.ACTIONS)

    def forward(self, crowd: Crowd, paths: Floats32) -> Rollout:
        windows = self.spatial(history(crowd)).relu().unfold(0, gstcn.WINDOW, gstcn.STRIDE)
        hidden = None
        for extracted in self.temporal(windows.transpose(2, 3).flatten(2)).relu():
            hidden = self.encoder(extracted, hidden)

        def step(seen: Tensor) -> Tensor:
            nonlocal hidden
            hidden = self.decoder(self.message(self.graph(seen).relu()).relu(), hidden)
            return self.head(hidden)

        return unroll(crowd, paths, step)


class Sgan(nn.Module):
    """The generator."""

    def __init__(self) -> None:
        super().__init__()
        hidden, embedding = sgan.HIDDEN, sgan.EMBEDDING
        self.observe, self.encoder = nn.Linear(FEATURES, embedding), nn.LSTMCell(embedding, hidden)
        self.pool = nn.Linear(sgan.RELATION + hidden, sgan.POOLED)
        self.context = nn.Linear(hidden + sgan.POOLED + sgan.NOISE, 2 * hidden)
        self.embed, self.decoder = nn.Linear(FEATURES, embedding), nn.LSTMCell(embedding, hidden)
        self.head = _head(hidden, sgan.ACTIONS)

    def forward(self, crowd: Crowd, paths: Floats32, noise: Tensor) -> Rollout:
        """Roll out once for each of the (samples, scenes * cars, NOISE) draws."""
        code = self._encode(crowd).expand(len(noise), -1, -1)
        state = self.context(torch.cat([code, noise], dim=2).flatten(0, 1)).chunk(2, dim=1)

        def step(seen: Tensor) -> Tensor:
            nonlocal state
            state = self.decoder(self.embed(seen).relu(), state)
            return self.head(state[0])

        return unroll(crowd, np.tile(paths, (len(noise), 1, 1)), step)

    def _encode(self, crowd: Crowd) -> Tensor:
        state = None
        for seen in self.observe(history(crowd)[-sgan.OBSERVED :]).relu():
            state = self.encoder(seen, state)
        assert state is not None
        relations = torch.from_numpy(sgan.relations(crowd))
        others = state[0].reshape(-1, 1, crowd.cars, sgan.HIDDEN).expand(-1, crowd.cars, -1, -1)
        pairs = self.pool(torch.cat([relations, others], dim=3)).relu() * relations[..., -1:]
        return torch.cat([state[0], pairs.amax(dim=2).flatten(0, 1)], dim=1)


class Discriminator(nn.Module):
    """Tells real motion from generated, by the velocities of each step."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.LSTM(3, 16, batch_first=True)
        self.verdict = nn.Sequential(nn.Linear(16, 16), nn.ReLU(), nn.Linear(16, 1))

    def forward(self, positions: Tensor) -> Tensor:
        """Score (rows, ticks, 2) positions."""
        velocity = positions[:, ::STEP_TICKS].diff(dim=1) / (STEP_TICKS * TICK)
        steps = torch.cat([velocity.diff(dim=1), velocity[:, 1:, :1] / 15.0], dim=2)
        return self.verdict(self.encoder(steps)[0][:, -1])[:, 0]


class Lstm(nn.Module):
    """Sheng's baseline: an encoder and a decoder that see one car's own motion and nothing else."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder, self.decoder = nn.LSTM(LEADER, 32), nn.LSTMCell(LEADER, 32)
        self.head = _head(32, gstcn.ACTIONS)

    def forward(self, crowd: Crowd, paths: Floats32) -> Rollout:
        state = tuple(part[0] for part in self.encoder(history(crowd)[..., :LEADER])[1])

        def step(seen: Tensor) -> Tensor:
            nonlocal state
            state = self.decoder(seen[:, :LEADER], state)
            return self.head(state[0])

        return unroll(crowd, paths, step)
