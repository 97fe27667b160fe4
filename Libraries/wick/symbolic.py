"""Wick expansions as SymPy formulas."""

from typing import Any

from Libraries.exceptions import CyalfError, ModelError
from Libraries.wick.expansion import Pairing, diagrams
from Libraries.wick.expression import Expression


def wick(later: Expression, origin: Expression | None = None, *, n_col: Any = 1, distinct: bool = False) -> Any:
    """⟨later(τ) origin(0)⟩ for one configuration of the fields, as a SymPy expression.

    It is written in GT0, G0T, G00 and GTT, each indexed [flavor, x, y]; without `origin`, in the equal-time G.
    Sites are names or single numbers, and `n_col` may be a symbol. With `distinct`, different names never coincide.
    """
    try:
        import sympy
    except ImportError:
        raise CyalfError("Formulas need SymPy. Run `pip install sympy`.") from None

    if later.shape or (origin is not None and origin.shape):
        raise ModelError('A formula needs single sites, such as c("x"), not arrays of them.')
    gt0, g0t, g00, gtt = map(sympy.IndexedBase, ("GT0", "G0T", "G00", "G" if origin is None else "GTT"))

    def indices(pairing: Pairing) -> list[Any]:
        if pairing.x.indices.ndim or pairing.y.indices.ndim:
            raise ModelError('A formula needs single sites, such as c("x"), not sums over arrays of them.')
        return [sympy.Symbol(s.name, integer=True) if s.name else int(s.indices) for s in (pairing.x, pairing.y)]

    def equal_time(green: Any, pairing: Pairing) -> Any:
        x, y = indices(pairing)
        if not pairing.creator_first:
            return green[pairing.flavor, x, y]
        return (int(x == y) if distinct else sympy.KroneckerDelta(x, y)) - green[pairing.flavor, y, x]

    def displaced(pairing: Pairing) -> Any:
        x, y = indices(pairing)
        return -g0t[pairing.flavor, y, x] if pairing.creator_first else gt0[pairing.flavor, x, y]

    products = (
        sympy.Mul(
            sympy.nsimplify(diagram.factor * diagram.later_weight * diagram.origin_weight, rational=True),
            *(equal_time(gtt, pairing) for pairing in diagram.later),
            *(equal_time(g00, pairing) for pairing in diagram.origin),
            *map(displaced, diagram.links),
        )
        for diagram in diagrams(later, origin, n_col)
    )
    return sympy.expand(sympy.Add(*products))
