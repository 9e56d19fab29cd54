"""Array types, and the packing of step coefficients."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

LARGEST_DENSE_N = 2000  # beyond this h has millions of entries, and only its stages are kept

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]


def pack(h: Array) -> Array:
    """The lower triangle of h, row by row."""
    return h[np.tril_indices(len(h))]


def unpack(packed: ArrayLike) -> Array:
    """The lower-triangular matrix whose rows are listed in `packed`."""
    entries = np.asarray(packed, dtype=float)
    n = math.isqrt(2 * len(entries))
    h = np.zeros((n, n))
    h[np.tril_indices(n)] = entries
    return h


def symmetric(matrix: Array) -> Array:
    return (matrix + matrix.mT) / 2
