"""Sums of products of fermion operators, which broadcast over arrays of sites as NumPy arrays do."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from Libraries.exceptions import ModelError
from Libraries.wick.terms import Color, Ladder, Sites, Term, Word


class Expression:
    """An array of operators, one for each entry of its site arrays. Combine with +, −, *, / and **.

    A color is a number, or the name of an index. An index that appears twice in a product is summed over all colors,
    and its name is free again afterwards. Weights are numbers, arrays or SymPy expressions.

    After `sum` the shape is (), and each term runs over the entries of its own weight array.
    """

    __slots__ = ("shape", "terms")
    __array_ufunc__ = None  # so that array * expression reaches __rmul__

    def __init__(self, terms: Iterable[Term] = (), shape: tuple[int, ...] = ()) -> None:
        merged: dict[tuple[Word, tuple[int, ...]], Any] = {}
        for weight, word in terms:
            key = word, () if shape else np.shape(weight)
            merged[key] = merged[key] + weight if key in merged else weight
        self.terms = tuple(Term(weight, word) for (word, _), weight in merged.items() if np.any(weight != 0))
        self.shape = shape

    def sum(self) -> "Expression":
        """The sum over all entries."""
        if not self.shape:
            return self
        return Expression(Term(np.broadcast_to(weight, self.shape), word) for weight, word in self.terms)

    def dagger(self) -> "Expression":
        """The Hermitian conjugate."""
        return Expression((Term(weight.conjugate(), word.adjoint()) for weight, word in self.terms), self.shape)

    def __add__(self, other: Any) -> "Expression":
        other = _promoted(other)
        return Expression(self.terms + other.terms, _common_shape(self, other))

    def __mul__(self, other: Any) -> "Expression":
        other = _promoted(other)
        shape = _common_shape(self, other)
        pairs = ((a if shape else _with_more_axes(a, np.ndim(b.weight)), b) for a in self.terms for b in other.terms)
        return Expression((Term(a.weight * b.weight, a.word.times(b.word)) for a, b in pairs), shape)

    def __rmul__(self, other: Any) -> "Expression":
        return _promoted(other) * self

    def __neg__(self) -> "Expression":
        return self * -1

    def __radd__(self, other: Any) -> "Expression":
        return self + other

    def __sub__(self, other: Any) -> "Expression":
        return self + -_promoted(other)

    def __rsub__(self, other: Any) -> "Expression":
        return -self + other

    def __truediv__(self, divisor: Any) -> "Expression":
        return self * (1 / divisor)

    def __pow__(self, exponent: int) -> "Expression":
        if not isinstance(exponent, Integral) or exponent < 1:
            raise ModelError(f"The power of an operator must be a positive integer, not {exponent!r}.")
        return self if exponent == 1 else self * self ** (exponent - 1)

    def __repr__(self) -> str:
        return " + ".join(_text(term) for term in self.terms) or "0"


def c(sites: ArrayLike, flavor: int = 0, color: Color = 0) -> Expression:
    """The annihilation operator on each of `sites`. A string names one symbolic site."""
    where = Sites(sites)
    if not isinstance(flavor, Integral) or flavor < 0:
        raise ModelError(f"A flavor is an integer from 0 on, not {flavor!r}.")
    return Expression([Term(1, Word((Ladder(False, where, int(flavor), _checked(color)),)))], where.indices.shape)


def cdag(sites: ArrayLike, flavor: int = 0, color: Color = 0) -> Expression:
    """The creation operator on each of `sites`."""
    return c(sites, flavor, color).dagger()


def delta(a: Color, b: Color) -> Expression:
    """The Kronecker delta of two colors."""
    return Expression([Term(1, Word(deltas=((_checked(a), _checked(b)),)).closed())])


def hop(x: ArrayLike, y: ArrayLike, flavor: int = 0) -> Expression:
    """c†_x c_y of one flavor, summed over the colors."""
    return cdag(x, flavor, "a") * c(y, flavor, "a")


def density(sites: ArrayLike, flavor: int = 0) -> Expression:
    """c†_x c_x of one flavor, summed over the colors."""
    return hop(sites, sites, flavor)


def bilinear(matrix: Any, flavor: int = 0) -> Expression:
    """Σ_xy matrix[x, y] c†_x c_y of one flavor, summed over the colors. The matrix is dense or a SciPy sparse one."""
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo()
        return (entries.data * hop(entries.row, entries.col, flavor)).sum()
    matrix = np.asarray(matrix)
    if matrix.ndim != 2:
        raise ModelError(f"bilinear needs one matrix [site, site], not an array of shape {matrix.shape}.")
    x, y = np.nonzero(matrix)
    return (matrix[x, y] * hop(x, y, flavor)).sum()


def _checked(color: Color) -> Color:
    if isinstance(color, str):
        return color
    if not isinstance(color, Integral) or color < 0:
        raise ModelError(f"A color is an integer from 0 on, or the name of an index, not {color!r}.")
    return int(color)


def _promoted(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if hasattr(value, "free_symbols"):
        return Expression([Term(value, Word())])
    weight = np.array(value)
    if weight.dtype.kind not in "biufc" or not np.isfinite(weight).all():
        raise ModelError(f"The weight of an operator must consist of finite numbers, but is {value!r}.")
    if weight.ndim == 0:
        return Expression([Term(weight.item(), Word())])
    return Expression([Term(weight.astype(np.result_type(weight, float), copy=False), Word())], weight.shape)


def _common_shape(a: Expression, b: Expression) -> tuple[int, ...]:
    for total, array in ((a, b), (b, a)):
        if array.shape and not total.shape and any(np.ndim(term.weight) for term in total.terms):
            raise ModelError(f"A sum over sites meets operators of shape {array.shape}. Call .sum() on those as well.")
    try:
        return np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise ModelError(
            f"Operators of the shapes {a.shape} and {b.shape} do not combine. To add totals, call .sum() on each."
        ) from None


def _with_more_axes(term: Term, count: int) -> Term:
    """Append axes of length 1, so that the product of two sums runs over all pairs of their entries."""
    if not count or not np.ndim(term.weight):
        return term
    axes = (..., *(None,) * count)
    ladders = tuple(ladder._replace(sites=Sites(ladder.sites.indices[axes])) for ladder in term.word.ladders)
    return Term(term.weight[axes], Word(ladders, term.word.deltas))


def _text(term: Term) -> str:
    def name(color: Color) -> str:
        return f"σ{-color}" if isinstance(color, int) and color < 0 else str(color)

    weight = f"w{list(term.weight.shape)}" if np.ndim(term.weight) else f"({term.weight})"
    deltas = [f"δ({name(a)}, {name(b)})" for a, b in term.word.deltas]
    ladders = [f"c{'†' * op.creator}({op.sites}, {op.flavor}, {name(op.color)})" for op in term.word.ladders]
    return " ".join([weight, *deltas, *ladders])
