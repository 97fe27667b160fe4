"""From operator expressions to the engine's tables: expand, merge equal terms, drop zeros."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.wick import Expression
from Libraries.wick.expansion import Pairing, diagrams
from Prog.engine.tables import Contraction, Monomial, PairProduct

# What is left of a sum of weights, relative to the largest of them, when they cancel.
_ROUNDING = 1e-14


def polynomial(total: Expression, n_col: int) -> list[Monomial]:
    """The mean of an expression that is summed over its sites."""
    merged: dict[tuple[tuple[Pairing, ...], tuple[int, ...]], list[Any]] = defaultdict(list)
    for diagram in diagrams(total, None, n_col):
        shape = np.shape(diagram.later_weight)
        for factor, pairings in _creators_first(diagram.later):
            merged[pairings, shape].append(diagram.factor * factor * diagram.later_weight)
    monomials = []
    for (pairings, shape), parts in merged.items():
        weights = _added(parts)
        if not pairings:
            weights, shape = _added([weights.sum()]), ()
        rows = np.broadcast_to(weights != 0, shape or (1,))
        if rows.any():
            monomials.append(_monomial(weights, pairings, rows))
    return monomials


def pair_polynomial(
    products: Iterable[tuple[Expression, Expression]], n_cells: int, n_col: int, connected: bool = False
) -> list[PairProduct]:
    """The sum of ⟨later(i) origin(j)⟩ over the products."""
    cells = np.ones(n_cells, dtype=bool)
    merged: dict[Hashable, tuple[Any, ...]] = {}
    for diagram in (diagram for later, origin in products for diagram in diagrams(later, origin, n_col)):
        if connected and not diagram.links:
            continue
        links = _ordered(diagram.links)
        for origin_factor, origin in _creators_first(diagram.origin):
            # Terms merge where their weights at the origin are proportional.
            at_origin = np.broadcast_to(origin_factor * diagram.origin_weight, n_cells)
            scale = at_origin[np.argmax(at_origin != 0)]
            if scale == 0:
                continue
            at_origin = _added([at_origin / scale + 0.0])
            for later_factor, later in _creators_first(diagram.later):
                entry = merged.setdefault(
                    (later, origin, links, at_origin.tobytes()), (later, origin, links, at_origin, [])
                )
                entry[-1].append(diagram.factor * scale * later_factor * diagram.later_weight)
    return [
        PairProduct(_monomial(weights, later, cells), _monomial(at_origin, origin, cells), _contractions(links, cells))
        for later, origin, links, at_origin, parts in merged.values()
        if (weights := _added(parts)).any()
    ]


def _creators_first(pairings: tuple[Pairing, ...]) -> Iterator[tuple[Any, tuple[Pairing, ...]]]:
    """Multiply out ⟨c_x c†_y⟩ = δ_xy − ⟨c†_y c_x⟩, so that equal terms look alike."""
    if not pairings:
        yield 1, ()
        return
    first = pairings[0]
    for factor, rest in _creators_first(pairings[1:]):
        if first.creator_first:
            yield factor, _ordered((first, *rest))
            continue
        yield -factor, _ordered((Pairing(True, first.flavor, first.y, first.x), *rest))
        if (same := first.x.indices == first.y.indices).any():
            yield factor * (1 if same.all() else same.astype(np.int8)), rest


def _ordered(pairings: tuple[Pairing, ...]) -> tuple[Pairing, ...]:
    return tuple(sorted(pairings, key=lambda p: (p.creator_first, p.flavor, hash(p.x), hash(p.y))))


def _added(parts: list[Any]) -> NDArray[np.inexact]:
    """The sum, with rounding residues set to zero; real where it can be."""
    total = np.asarray(sum(parts, 0.0))
    if len(parts) > 1:
        total = np.where(np.abs(total) > _ROUNDING * sum(np.abs(part) for part in parts), total, 0.0)
    return total.real if np.iscomplexobj(total) and not total.imag.any() else total


def _monomial(weights: NDArray[np.inexact], pairings: tuple[Pairing, ...], rows: NDArray[np.bool_]) -> Monomial:
    return Monomial(np.broadcast_to(weights, rows.shape)[rows], _contractions(pairings, rows))


def _contractions(pairings: tuple[Pairing, ...], rows: NDArray[np.bool_]) -> tuple[Contraction, ...]:
    picked = {sites: np.broadcast_to(sites.indices, rows.shape)[rows] for p in pairings for sites in (p.x, p.y)}
    return tuple(Contraction(p.creator_first, p.flavor, picked[p.x], picked[p.y]) for p in pairings)
