"""Measures taken over the signals of a whole drive."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lcplan_ros.report.log import BoxColumn
from lcplan_ros.world.arrays import Floats, Ints

SMOOTHING = 0.8  # s
COMFORT_LIMITS = {  # those of the nuPlan benchmark
    "acceleration": (-4.05, 2.40),
    "lateral_acceleration": (-4.89, 4.89),
    "jerk": (-4.13, 4.13),
    "yaw_rate": (-0.95, 0.95),
    "yaw_acceleration": (-1.93, 1.93),
}


def discomfort(time: Floats, speed: Floats, yaw: Floats) -> dict[str, float]:
    """Return the peak of each signal that leaves its comfort limits, after a moving average."""
    if time[-1] - time[0] < 2 * SMOOTHING:
        return {}
    dt = float(np.median(np.diff(time)))
    even = np.arange(time[0], time[-1] + 1e-6, dt)
    speed, yaw = np.interp(even, time, speed), np.interp(even, time, np.unwrap(yaw))
    count = max(round(SMOOTHING / dt), 1)

    def smooth(signal: Floats) -> Floats:
        return np.convolve(signal, np.full(count, 1.0 / count), mode="valid")

    acceleration, yaw_rate = smooth(np.diff(speed) / dt), smooth(np.diff(yaw) / dt)
    signals = {
        "acceleration": acceleration,
        "lateral_acceleration": smooth(speed[1:] * np.diff(yaw) / dt),
        "jerk": np.diff(acceleration) / dt,
        "yaw_rate": yaw_rate,
        "yaw_acceleration": np.diff(yaw_rate) / dt,
    }
    peaks = {}
    for name, (low, high) in COMFORT_LIMITS.items():
        excess = np.maximum(low - signals[name], signals[name] - high)
        if excess.max() > 0.0:
            peaks[name] = float(signals[name][excess.argmax()])
    return peaks


def rms_jerk(time: Floats, speed: Floats, yaw: Floats) -> float | None:
    """Return the root mean square of the jerk, along and across together. It is not smoothed."""
    if len(time) < 3:
        return None
    middles = 0.5 * (time[1:] + time[:-1])
    accelerations = np.array([np.diff(speed), speed[1:] * np.diff(np.unwrap(yaw))]) / np.diff(time)
    return float(np.sqrt(((np.diff(accelerations) / np.diff(middles)) ** 2).sum(axis=0).mean()))


def stop_gaps(bumper: Floats, at_rest: NDArray[np.bool_], lines: Sequence[float]) -> list[float | None]:
    """Return how far before each stop line the ego last rested; None if it did not, within 10 m."""
    gaps: list[float | None] = []
    for line in lines:
        before = line - bumper[at_rest & (np.abs(bumper - line) < 10.0)]
        gaps.append(float(before[-1]) if len(before) else None)
    return gaps


def may_be_nearest(egos: Floats, others: Floats, steps: Ints) -> NDArray[np.bool_]:
    """Pick the boxes that can be the nearest to the ego of their step, by inner and outer circles."""
    ego = egos[steps]
    apart = np.hypot(
        others[:, BoxColumn.X] - ego[:, BoxColumn.X], others[:, BoxColumn.Y] - ego[:, BoxColumn.Y]
    )
    sizes = [boxes[:, BoxColumn.LENGTH :] for boxes in (ego, others)]
    at_most = np.full(len(egos), np.inf)
    np.minimum.at(at_most, steps, apart - 0.5 * sum(size.min(axis=1) for size in sizes))
    at_least = apart - 0.5 * sum(np.hypot(*size.T) for size in sizes)
    return np.asarray(at_least <= np.maximum(at_most[steps], 0.0))
