"""Stretches of traffic in the lane frame, and the batches that are cut from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcplan_ros.intake.neighbours import MAX_NEIGHBOURS
from lcplan_ros.intake.tracker import STANDING_SPEED
from lcplan_ros.prediction.learned.crowd import NODE, TRACKS, Crowd
from lcplan_ros.world.arrays import Floats, Floats32, Ints, Records
from lcplan_ros.world.jit import kernel
from lcplan_ros.world.scene import DRIFT, FUTURE, PAST, SPEED, TICK, D, S

MAX_LANES = 12
NOISE = np.array([0.07, 0.07, 0.15, 0.1], np.float32)  # the most that is left in s, d, speed and drift
NOISE_MEMORY = 0.5  # correlation from one tick to the next: the intake has filtered it


@dataclass(frozen=True, eq=False)
class Clip:
    name: str
    states: Floats32  # (ticks, cars, 4): s, d, speed and drift; NaN where a car is absent
    halves: Floats32  # (cars, 2): half length and half width
    lanes: Floats32  # (MAX_LANES,): d of the lanes' centres, then NaN
    moments: Ints  # (n, 2): the ticks to predict from, each with the car that plays the ego
    headings: Floats32  # (n,): of that car
    measured: bool = False  # a recording brings its own noise
    fingerprint: frozenset[tuple[float, ...]] = frozenset()  # tells overlapping recordings


class Batch(NamedTuple):
    crowd: Crowd
    paths: Floats32  # (scenes, FUTURE, 4): what the ego did
    truth: Floats32  # (scenes, cars, FUTURE, 4): what the others did; NaN where that is not known


def padded_lanes(centres: Floats) -> Floats32:
    return np.append(centres, np.full(MAX_LANES, np.nan))[:MAX_LANES].astype(np.float32)


def draw(clips: Sequence[Clip], count: int, random: np.random.Generator) -> list[tuple[Clip, int]]:
    """Return random moments, each as its clip and its index there."""
    chosen = [clips[i] for i in random.integers(len(clips), size=count)]
    return [(clip, int(u * len(clip.moments))) for clip, u in zip(chosen, random.random(count), strict=True)]


def cut(moments: Sequence[tuple[Clip, int]], random: np.random.Generator) -> Batch:
    """Return the moments as a sensor and the intake would have given them."""
    count = len(moments)
    windows = np.full((count, 1 + TRACKS, PAST + FUTURE - 1, 4), np.nan, np.float32)
    now = np.zeros((count, 1 + TRACKS), NODE)
    for (clip, index), window, nodes in zip(moments, windows, now, strict=True):
        tick, ego = clip.moments[index]
        _window(clip.states, clip.halves, tick, _nearest(clip.states[tick], ego), window, nodes)
    now["heading"][:, 0] = [clip.headings[index] for clip, index in moments]
    past = windows[:, :, :PAST].copy()
    _spoil(past[:, 1:], np.array([not clip.measured for clip, _ in moments]), random)
    for name, column in (("s", S), ("d", D), ("speed", SPEED), ("drift", DRIFT)):
        now[name] = past[:, :, -1, column]
    crowd = Crowd(now, past[:, : 1 + MAX_NEIGHBOURS].copy(), np.array([clip.lanes for clip, _ in moments]))
    paths, truth = windows[:, 0, PAST - 1 :].copy(), windows[:, 1 : 1 + MAX_NEIGHBOURS, PAST - 1 :]
    for scene, tick in np.argwhere(np.isnan(paths[..., S])):  # the recording of the ego has ended
        paths[scene, tick] = paths[scene, tick - 1]
        paths[scene, tick, S] += TICK * paths[scene, tick, SPEED]
    return Batch(crowd, paths, truth)


def _nearest(states: Floats32, ego: int) -> Ints:
    """Return the ego and the cars about it, roughly in the intake's order."""
    ahead, aside = states[:, S] - states[ego, S], np.abs(states[:, D] - states[ego, D])
    remoteness = np.abs(ahead) * np.where(aside > 1.9, 1.0, np.where(ahead > 0.0, 0.5, 2.0))
    remoteness += 8.0 * np.maximum(aside - 4.4, 0.0)
    remoteness[ego] = -1.0
    order = np.argsort(remoteness)[: 1 + TRACKS]
    return order[remoteness[order] < 300.0]


def _spoil(past: Floats32, simulated: Ints, random: np.random.Generator) -> None:
    """Add noise to half of the simulated scenes, and take samples out of some histories."""
    scenes, tracks = past.shape[:2]
    level = random.random(scenes) * (random.random(scenes) < 0.5) * simulated
    noise = random.standard_normal(past.shape, np.float32)
    for k in range(1, PAST):
        noise[:, :, k] = NOISE_MEMORY * noise[:, :, k - 1] + math.sqrt(1.0 - NOISE_MEMORY**2) * noise[:, :, k]
    past += noise * (level[:, None, None, None] * NOISE)
    first_seen = random.integers(PAST, size=(scenes, tracks, 1)) * (random.random((scenes, tracks, 1)) < 0.05)
    missed = (np.arange(PAST) < first_seen) | (random.random(past.shape[:3]) < 0.02)
    missed[..., -1] = False
    past[missed & simulated[:, None, None]] = np.nan


@kernel
def _window(
    states: Floats32, halves: Floats32, tick: int, cars: Ints, window: Floats32, nodes: Records
) -> None:
    start = tick - PAST + 1
    for i in range(len(cars)):
        car, node = cars[i], nodes[i]
        node.half_length, node.half_width = halves[car, 0], halves[car, 1]
        for k in range(max(start, 0), min(tick + FUTURE, len(states))):
            for column in range(4):
                window[i, k - start, column] = states[k, car, column]
        moved = tick
        while moved > 0 and abs(states[moved, car, SPEED]) < STANDING_SPEED:
            moved -= 1
        node.standing = (tick - moved) * TICK
