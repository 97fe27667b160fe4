"""Ordered products of fermion operators, with the summation convention for their colors."""

import zlib
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import ModelError

# A number ≥ 0 is one color, a string an open index, and −1, −2, … are the indices that a term sums over.
Color = int | str


class Sites:
    """An array of site indices that is hashed and compared by value, or the name of one symbolic site."""

    __slots__ = ("_hash", "indices", "name")

    def __init__(self, sites: ArrayLike) -> None:
        self.name = sites if isinstance(sites, str) else None
        given = np.asarray(0 if isinstance(sites, str) else sites)
        if given.size and given.dtype.kind not in "iu":
            raise ModelError(f"Sites are integers, as lattice.sites() gives them, not {given.dtype} values.")
        self.indices: NDArray[np.intp] = given.astype(np.intp)
        self.indices.flags.writeable = False
        # The same in every process: factors are ordered by it, and their order decides the rounding.
        self._hash = zlib.crc32(self.indices.tobytes(), zlib.crc32(repr((self.name, given.shape)).encode()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Sites)
            and (self._hash, self.name) == (other._hash, other.name)
            and np.array_equal(self.indices, other.indices)
        )

    def __repr__(self) -> str:
        return self.name or np.array2string(self.indices, threshold=6, edgeitems=2).replace("\n", "")


class Ladder(NamedTuple):
    """c† if `creator`, else c."""

    creator: bool
    sites: Sites
    flavor: int
    color: Color


class Word(NamedTuple):
    """A product of ladder operators and of Kronecker deltas between colors."""

    ladders: tuple[Ladder, ...] = ()
    deltas: tuple[tuple[Color, Color], ...] = ()

    def colors(self) -> list[Color]:
        return [ladder.color for ladder in self.ladders] + [color for pair in self.deltas for color in pair]

    def summed_colors(self) -> set[int]:
        return {color for color in self.colors() if isinstance(color, int) and color < 0}

    def recolored(self, new: dict[Any, Any]) -> "Word":
        if not new:
            return self
        return Word(
            tuple(ladder._replace(color=new.get(ladder.color, ladder.color)) for ladder in self.ladders),
            tuple((new.get(a, a), new.get(b, b)) for a, b in self.deltas),
        )

    def closed(self) -> "Word":
        """Sum over the open indices that appear twice, and number the summed ones in their order."""
        colors = self.colors()
        summed = [a for a in dict.fromkeys(colors) if (colors.count(a) > 1 if isinstance(a, str) else a < 0)]
        return self.recolored({color: -1 - n for n, color in enumerate(summed)})

    def times(self, other: "Word") -> "Word":
        taken = len(self.summed_colors())
        other = other.recolored({color: color - taken for color in other.summed_colors()})
        return Word(self.ladders + other.ladders, self.deltas + other.deltas).closed()

    def adjoint(self) -> "Word":
        ladders = tuple(ladder._replace(creator=not ladder.creator) for ladder in reversed(self.ladders))
        return Word(ladders, self.deltas).closed()

    def open_colors(self) -> set[str]:
        return {color for color in self.colors() if isinstance(color, str)}

    def spelled_out(self, n_col: int) -> Iterator[tuple[Ladder, ...]]:
        """The operators for each value of the summed indices that the deltas allow."""
        summed = sorted(self.summed_colors())
        for values in product(range(n_col), repeat=len(summed)):
            word = self.recolored(dict(zip(summed, values, strict=True)))
            if all(a == b for a, b in word.deltas):
                yield word.ladders


class Term(NamedTuple):
    """weight · word. The weight is a number, a SymPy expression, or an array that broadcasts against the sites."""

    weight: Any
    word: Word
