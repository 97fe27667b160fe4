"""Measurements as tables of Green-function products: what Wick's theorem leaves for the compiled kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Contraction:
    """⟨c†_x c_y⟩ if `creator_first`, else ⟨c_x c†_y⟩, of one flavor and color, for arrays of sites x and y."""

    creator_first: bool
    flavor: int
    x: NDArray[np.intp]
    y: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Monomial:
    """Row r is weights[r] · Π contractions, each at its sites x[r] and y[r], all at one time."""

    weights: NDArray[np.inexact]
    contractions: tuple[Contraction, ...] = ()


@dataclass(frozen=True, eq=False)
class PairProduct:
    """For cells i and j, later[i] · origin[j] · Π links, each link at its sites x[i] (time τ) and y[j] (time 0).

    `later` and `origin` have one row per cell. At equal time τ is 0⁺, so the operators of i stand left of those of j.
    """

    later: Monomial
    origin: Monomial
    links: tuple[Contraction, ...] = ()


# A number: the sum over all rows of all monomials.
Polynomial = Sequence[Monomial]
# A function of two cells: the sum of the products.
PairPolynomial = Sequence[PairProduct]


@dataclass(frozen=True)
class Tables:
    """What to measure at one kind of time. `Chain.collect` returns the means in this order.

    At displaced times the `scalars` are evaluated at τ and averaged over all τ, as backgrounds need.
    """

    scalars: Sequence[Polynomial] = ()
    pairs: Sequence[PairPolynomial] = ()
