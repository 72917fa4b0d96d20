"""Arithmetic that stays in float32 and has no branches, so that a loop over particles is vectorised.

One float64 constant in such a loop halves its speed. These helpers and constants serve float64 too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np

from lcplan_ros.kernels.jit import inline

f32 = cast(Callable[[float], float], np.float32)  # typed as float, so that one function serves both widths

ZERO, HALF, ONE, TWO = f32(0.0), f32(0.5), f32(1.0), f32(2.0)
TINY, FAR = f32(1e-3), f32(1e4)  # a divisor's floor, and a distance that stands for none


@inline
def either(first: bool, a: float, b: float) -> float:
    """Choose between two rows of a block. With `if`, only one would be read, and the loop would be scalar."""
    return a if first else b


@inline
def larger(a: float, b: float) -> float:
    return a if a > b else b


@inline
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@inline
def within(value: float, low: float, high: float) -> float:
    return smaller(larger(value, low), high)


@inline
def above(value: float, limit: float) -> float:
    """Return by how much a value exceeds a limit, or zero."""
    return larger(value - limit, ZERO)


@inline
def share(value: float) -> float:
    return within(value, ZERO, ONE)


@inline
def square(value: float) -> float:
    return value * value


@inline
def hinge(excess: float, knee: float) -> float:
    """Rise from zero as a parabola, and from the knee on with a slope of one."""
    bent = within(excess, ZERO, knee)
    return HALF * bent * bent / knee + above(excess, knee)


@inline
def turned(angle: float) -> tuple[float, float]:
    """Return the cosine and sine of an angle of up to about a radian."""
    x = angle * angle
    return ONE - x * (HALF - x * f32(1.0 / 24.0)), angle * (ONE - x * (f32(1.0 / 6.0) - x * f32(1.0 / 120.0)))
