"""Names for the array types that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Records = NDArray[Any]  # a structured array; its dtype is named where it is declared
Record = Any  # one element of such an array, with its fields as attributes inside kernels


def copy_of(records: Records) -> Records:
    """Copy records as bytes. NumPy would go field by field, which takes ten times as long."""
    return np.ascontiguousarray(records).view(np.uint8).copy().view(records.dtype)
