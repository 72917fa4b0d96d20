"""A kernel that is called directly must notice arguments of another type than it was compiled for."""

from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError

from lcplan_ros.kernels.jit import kernel

GRID = np.arange(12.0).reshape(3, 4)


class Terms(NamedTuple):
    values: np.ndarray
    factor: float


@kernel
def weighed_sum(terms):
    total = 0.0
    for index in np.ndindex(terms.values.shape):
        total += terms.values[index] * (1 + index[0])
    return total * terms.factor


@kernel
def clear(values):
    values[0] = 0.0


@pytest.mark.parametrize(
    "terms",
    [
        Terms(GRID, 0.5),
        Terms(GRID[:, ::2], 2),
        Terms(np.asfortranarray(GRID), 2),
        Terms(GRID.astype(np.int64), 2),
        Terms(GRID.astype(np.float32), 2),
        Terms(GRID.reshape(3, 2, 2), 2),
    ],
    ids=["a fraction", "strides", "columns first", "integers", "single precision", "three axes"],
)
def test_other_types_give_the_right_result(terms):
    assert weighed_sum(Terms(GRID, 2)) == 2 * (6 + 2 * 22 + 3 * 38)
    assert weighed_sum(terms) == terms.factor * sum((1 + i) * row.sum() for i, row in enumerate(terms.values))


def test_a_number_is_not_taken_for_a_truth_and_keywords_are_taken():
    @kernel
    def doubled(value):
        return 2 * value

    assert (doubled(True), doubled(3), doubled(0.25), doubled(value=4)) == (2, 6, 0.5, 8)


@pytest.mark.parametrize("wrong", [None, (), np.frombuffer(np.ones(1).tobytes())])
def test_what_it_cannot_take_is_refused(wrong):
    clear(np.ones(1))
    with pytest.raises(TypingError):
        clear(wrong)
