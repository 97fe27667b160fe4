"""A model's observables in a many-body state, as the bins of an endless run."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from Libraries.storage.bins import Bin
from Libraries.wick import Expression
from Prog.engine.model import Model
from Prog.exact.fock import FockSpace, Sector
from Prog.observables import Correlation, Scalar
from Prog.observables.measurements import make_bin

Array = NDArray[Any]


class State(Protocol):
    """Sums over `sectors` of the shares that these methods return. Operators are stacked sparse matrices."""

    sectors: list[Sector]

    def means(self, sector: Sector, operators: Any, displaced: bool) -> Array: ...

    def correlations(self, sector: Sector, middle: Sector, later: Any, origin: Any, displaced: bool) -> Array: ...


def evaluate(
    observables: Mapping[str, Scalar | Correlation], model: Model, space: FockSpace, state: State, points: Sequence[int]
) -> dict[str, Bin]:
    """The bins by full name. Time points other than `points` are NaN."""
    bins, lattice = {}, model.lattice
    for name, observable in observables.items():
        displaced = name.endswith("_tau")
        if isinstance(observable, Scalar):
            bins[name] = make_bin(name, observable, model, 1.0, _means(observable.components, space, state, False))
            continue
        n, n_cells = observable.n_orbitals, lattice.n_cells
        pairs = np.zeros((len(points) if displaced else 1, n * n_cells, n * n_cells), dtype=complex)
        for later, origin in zip(observable.later, observable.origin, strict=True):
            _add_correlations(pairs, later, origin, n_cells, space, state, displaced)
        by_cells = pairs.reshape(-1, n, n_cells, n, n_cells).transpose(1, 3, 0, 2, 4)
        values = np.full((n, n, model.n_tau if displaced else 1, n_cells), np.nan, dtype=complex)
        by_distance = by_cells[..., np.arange(n_cells)[:, None], lattice.difference].mean(axis=-2)
        values[:, :, list(points) if displaced else [0]] = by_distance
        background = _means(observable.background, space, state, displaced) / n_cells
        bins[name] = make_bin(name, observable, model, 1.0, values, background)
    return bins


def _means(totals: Sequence[Expression], space: FockSpace, state: State, displaced: bool) -> Array:
    if not totals:
        return np.zeros(0, dtype=complex)
    operators = space.conserving(list(totals))
    shares = [state.means(sector, space.matrix(operators, sector, sector), displaced) for sector in state.sectors]
    return np.sum(shares, axis=0, dtype=complex)


def _add_correlations(
    pairs: Array,
    later: Sequence[Expression],
    origin: Sequence[Expression],
    n_cells: int,
    space: FockSpace,
    state: State,
    displaced: bool,
) -> None:
    """Add ⟨later[a](i, τ) origin[b](j)⟩ to pairs[τ, (a, i), (b, j)], summed over the color indices that they share."""
    names = [{name for a in group for term in a.terms for name in term.word.open_colors()} for group in (later, origin)]
    shared = sorted(names[0] & names[1])
    for values in product(range(space.n_col), repeat=len(shared)):
        colors = dict(zip(shared, values, strict=True))
        returning, leaving = (
            space.family([(a, cell) for a in group for cell in range(n_cells)], colors) for group in (later, origin)
        )
        for change, operators in leaving.items():
            back = returning.get(tuple(-step for step in change))
            if back is None:
                continue
            for sector in state.sectors:
                if (middle := space.shifted(sector, change)) is not None:
                    matrices = space.matrix(back, middle, sector), space.matrix(operators, sector, middle)
                    pairs += state.correlations(sector, middle, *matrices, displaced)
