"""Auxiliary fields. A configuration is a float array [slice, vertex] of labels (types 1, 2) or values (type 3)."""

import numpy as np
from numpy.typing import NDArray

ISING, DISCRETE, CONTINUOUS = 1, 2, 3

# exp(λA²) = Σ_l γ(l) exp(√λ η(l) A) / 4 + O(λ⁴), indexed by the label l + 2.
_ROOT6 = np.sqrt(6.0)
ETA = np.array([-1.0, -1.0, 0.0, 1.0, 1.0]) * np.sqrt(2 * (3 + _ROOT6 * np.array([1, -1, 0, -1, 1])))
GAMMA = 1 + _ROOT6 / 3 * np.array([-1.0, 1.0, 0.0, 1.0, -1.0])


def field_values(fields: NDArray[np.float64], types: NDArray[np.integer]) -> NDArray[np.float64]:
    """φ for every stored label: η(l) for type 2, the label itself otherwise."""
    values = np.array(fields, dtype=float)
    discrete = types == DISCRETE
    values[..., discrete] = ETA[values[..., discrete].astype(int) + 2]
    return values


def invalid_fields(fields: NDArray[np.float64], types: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Where a stored number is no value of its field's type."""
    size = np.abs(fields)
    return ~np.where(types == CONTINUOUS, np.isfinite(size), (size == 1) | ((size == 2) & (types == DISCRETE)))


def random_fields(n_slices: int, n_vertices: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """The default start: ±1, which is a value of every type."""
    return rng.choice([-1.0, 1.0], size=(n_slices, n_vertices))
