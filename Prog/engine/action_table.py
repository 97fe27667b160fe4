"""The declared action as flat arrays, with the products in which each vertex takes part."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from Libraries.arrays import sorted_distinct
from Prog.action import ActionTerm
from Prog.engine.validation import action_arrays


class ActionTable:
    """An instance is a product seen from one of its times: coefficient · Π φ(vertex, slice + offset).

    Instance i has the factors starts[i] to starts[i + 1]. Those that hold vertex n at offset 0 are
    touching[touching_starts[n]:touching_starts[n + 1]]. The `primary` ones list each product once.
    """

    def __init__(self, terms: Sequence[ActionTerm], n_vertices: int, n_slices: int, periodic: bool) -> None:
        empty = np.zeros(0, np.intp)
        coefficients: list[NDArray[np.float64]] = [np.zeros(0)]
        lengths, vertices, offsets, primary, keys = [empty], [empty], [empty], [empty], [empty]
        count = 0
        for term in terms:
            coefficient, factors, times = action_arrays(term, n_vertices)
            times = times % n_slices if periodic else times
            for origin in np.unique(times):
                instances = count + np.arange(len(factors))
                count += len(factors)
                coefficients.append(coefficient)
                lengths.append(np.full(len(factors), len(times)))
                vertices.append(factors.ravel())
                offsets.append(np.tile(times - origin, len(factors)))
                primary.append(instances if origin == times.min() else empty)
                keys.append((factors[:, times == origin] << 32 | instances[:, None]).ravel())
        self.coefficients = np.concatenate(coefficients)
        self.starts = np.concatenate([[0], np.cumsum(np.concatenate(lengths))])
        self.vertices, self.offsets, self.primary = map(np.concatenate, (vertices, offsets, primary))
        pairs = sorted_distinct(np.concatenate(keys))
        self.touching = pairs & 0xFFFFFFFF
        self.touching_starts = np.searchsorted(pairs >> 32, np.arange(n_vertices + 1))
