"""Sparse Hermitian one-body operators, the building block of every model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Operator:
    """The factor exp(g φ (Σ_ab c†_{sites[a]} matrix[a, b] c_{sites[b]} + alpha)) for one flavor.

    Sites count from 0. `type` selects the field φ: 0 for none (a hopping term, φ = 1), 1 for an Ising spin,
    2 for the four-valued Hubbard-Stratonovich field of a perfect square, 3 for a real number.
    Operators are checked when their model is set up, where the message can say which one is at fault.
    """

    __slots__ = ("alpha", "g", "matrix", "sites", "type")

    def __init__(self, sites: ArrayLike, matrix: ArrayLike, g: complex, alpha: complex = 0.0, type: int = 0) -> None:
        self.sites: NDArray[np.intp] = np.atleast_1d(np.array(sites))
        values = np.atleast_2d(np.asarray(matrix))
        self.matrix: NDArray[np.inexact] = values.astype(complex if np.iscomplexobj(values) else float)
        self.g = complex(g)
        self.alpha = complex(alpha)
        self.type = type

    def __repr__(self) -> str:
        return f"Operator({self.sites.tolist()}, {self.matrix.tolist()}, {self.g}, {self.alpha}, type={self.type})"


# One entry of op_t or op_v: the same operator for all flavors, or one for each.
FlavorOperators = Operator | Sequence[Operator]
