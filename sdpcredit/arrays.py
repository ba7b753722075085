"""Names for the array types, and the one sum that NumPy has no name for."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]


def sums_onward(values: Floats) -> Floats:
    """The sum from each item to the last, along the last axis."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
