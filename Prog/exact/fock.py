"""The Fock space in blocks of fixed particle numbers, and operator expressions as sparse matrices between them.

A species is one color of one flavor, numbered flavor · n_col + color. A sector gives the particle number of each
species. Its states are the products of the species' states, with species 0 leftmost and slowest.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from math import comb, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from Libraries.exceptions import ModelError
from Libraries.wick import Expression

Sector = tuple[int, ...]
# For each species, its operators (is a creator, site) from left to right.
String = tuple[tuple[tuple[bool, int], ...], ...]
# Strings with their weights, for a list of operators: [change of the particle numbers][operator][string].
Family = dict[Sector, list[dict[String, complex]]]
# Rows, columns and signs of the entries of a string.
Entries = tuple[NDArray[np.intp], NDArray[np.intp], NDArray[Any]]


class FockSpace:
    def __init__(self, n_sites: int, n_fl: int, n_col: int) -> None:
        self.n_sites, self.n_col, self.n_species = n_sites, n_col, n_fl * n_col
        self._states: dict[int, NDArray[np.int64]] = {}
        self._entries: dict[Any, Entries] = {}

    def sectors(self) -> Iterator[Sector]:
        return product(range(self.n_sites + 1), repeat=self.n_species)

    def shifted(self, sector: Sector, change: Sector) -> Sector | None:
        target = tuple(n + step for n, step in zip(sector, change, strict=True))
        return target if all(0 <= n <= self.n_sites for n in target) else None

    def shape(self, sector: Sector) -> tuple[int, ...]:
        return tuple(comb(self.n_sites, n) for n in sector)

    def size(self, sector: Sector) -> int:
        return prod(self.shape(sector))

    def states(self, n: int) -> NDArray[np.int64]:
        """The states c†_x c†_y ⋯|0⟩ with x < y < … of n particles of one species, as ascending bit masks."""
        if n not in self._states:
            masks = (sum(1 << site for site in sites) for sites in combinations(range(self.n_sites), n))
            self._states[n] = np.sort(np.fromiter(masks, np.int64))
        return self._states[n]

    def occupations(self, n: int) -> NDArray[np.int64]:
        """[state, site] of one species."""
        return self.states(n)[:, None] >> np.arange(self.n_sites) & 1

    def species_entries(self, n: int, operators: tuple[tuple[bool, int], ...]) -> Entries:
        """A product of operators of one species, on its states of n particles."""
        if (n, operators) not in self._entries:
            states = self.states(n)
            columns, signs = np.arange(len(states)), np.ones(len(states))
            for creator, site in reversed(operators):
                alive = (states >> site & 1) != creator
                states, columns, signs = states[alive] ^ (1 << site), columns[alive], signs[alive]
                signs = np.where(np.bitwise_count(states & ((1 << site) - 1)) % 2, -signs, signs)
            final = n + sum(1 if creator else -1 for creator, _ in operators)
            self._entries[n, operators] = np.searchsorted(self.states(final), states), columns, signs
        return self._entries[n, operators]

    def family(self, operators: list[tuple[Expression, int | None]], colors: dict[str, int] | None = None) -> Family:
        """The strings of some operators, each one entry of an expression, or with None the sum of all its entries."""
        family: Family = defaultdict(lambda: [defaultdict(complex) for _ in operators])
        for member, (expression, entry) in enumerate(operators):
            for weight, word in (expression.sum() if entry is None else expression).terms:
                word = word.recolored(colors or {})
                if unpaired := word.open_colors():
                    raise ModelError(f"The color index {min(unpaired)!r} appears only once. Repeat it to sum over it.")
                shape = np.shape(weight) if entry is None else expression.shape
                rows = np.stack(
                    [np.broadcast_to(a, shape).ravel() for a in (weight, *(op.sites.indices for op in word.ladders))]
                )
                rows = rows if entry is None else rows[:, entry : entry + 1]
                weights, sites = rows[0].tolist(), rows[1:].real.astype(int).T.tolist()
                for ladders in word.spelled_out(self.n_col):
                    species = [op.flavor * self.n_col + op.color for op in ladders]  # type: ignore[operator]
                    groups = [[i for i, s in enumerate(species) if s == own] for own in range(self.n_species)]
                    sign = (-1) ** sum(a > b for a, b in combinations(species, 2))
                    change = tuple(sum(1 if ladders[i].creator else -1 for i in group) for group in groups)
                    for value, at in zip(weights, sites, strict=True):
                        string = tuple(tuple((ladders[i].creator, at[i]) for i in group) for group in groups)
                        family[change][member][string] += sign * value
        return dict(family)

    def conserving(self, totals: list[Expression]) -> list[dict[String, complex]]:
        """The parts of these summed expressions that stay within a sector."""
        return self.family([(total, None) for total in totals]).get((0,) * self.n_species, [{} for _ in totals])

    def matrix(self, operators: list[dict[String, complex]], source: Sector, target: Sector) -> Any:
        """The operators from one sector to another, stacked: a sparse matrix [operator · target state, state]."""
        old, new = self.shape(source), self.shape(target)
        n_rows, n_columns = prod(new), prod(old)
        preceding = np.cumsum([0, *source[:-1]]).tolist()
        real = not any(weight.imag for strings in operators for weight in strings.values())
        none = np.zeros(0, dtype=np.intp)
        parts: list[Entries] = [(none, none, np.zeros(0))]
        for member, strings in enumerate(operators):
            diagonal = None
            for string, weight in strings.items():
                factors = [self.species_entries(n, own) for n, own in zip(source, string, strict=True)]
                if not weight or not all(len(signs) for _, _, signs in factors):
                    continue
                rows, columns, values = factors[0]
                sign = (-1) ** sum(len(own) * passed for own, passed in zip(string, preceding, strict=True))
                values = values * (sign * (weight.real if real else weight))
                for (row, column, signs), height, width in zip(factors[1:], new[1:], old[1:], strict=True):
                    rows, columns = (rows[:, None] * height + row).ravel(), (columns[:, None] * width + column).ravel()
                    values = (values[:, None] * signs).ravel()
                if source == target and all(row is column or (row == column).all() for row, column, _ in factors):
                    diagonal = np.zeros(n_rows, values.dtype) if diagonal is None else diagonal
                    diagonal[rows] += values
                else:
                    parts.append((rows + member * n_rows, columns, values))
            if diagonal is not None:
                filled = np.flatnonzero(diagonal)
                parts.append((filled + member * n_rows, filled, diagonal[filled]))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(len(operators) * n_rows, n_columns))


def real_if_possible(array: NDArray[Any]) -> NDArray[Any]:
    """Drop an imaginary part that is only rounding."""
    if np.iscomplexobj(array) and np.abs(array.imag).max(initial=0) <= 1e-14 * np.abs(array).max(initial=0):
        return np.ascontiguousarray(array.real)
    return array
