"""Operations on large index arrays."""

import numpy as np
from numpy.typing import NDArray


def sorted_distinct(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """np.unique of a flat array. From NumPy 2.3 on that hashes, which takes far longer for millions of values."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
