"""The second Rényi entropy and the mutual information, from the Green functions of two replicas.

With G₁ and G₂ restricted to the subsystem, exp(−S₂) = ⟨Π_{flavors, colors} det[G₁G₂ + (1 − G₁)(1 − G₂)]⟩.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError, ModelError

# The flavor and the sites of one determinant.
Block = tuple[int, tuple[int, ...]]


class Subsystem:
    """Sites for each flavor and color. `Subsystem(sites)` has the same sites for all of them.

    `colors` keeps only that many colors. `by_flavor` and `by_color` are the more general forms.
    """

    def __init__(self, sites: ArrayLike, colors: int | None = None) -> None:
        self._common = (sites, colors)
        self._by_flavor: Sequence[tuple[ArrayLike, int | None]] | None = None
        self._by_color: Sequence[Sequence[ArrayLike]] | None = None

    @classmethod
    def by_flavor(cls, sites: Sequence[ArrayLike], colors: Sequence[int] | None = None) -> "Subsystem":
        """sites[flavor], in the first colors[flavor] colors or else in all."""
        if colors is not None and len(colors) != len(sites):
            raise ModelError(f"A subsystem has {len(sites)} lists of sites but {len(colors)} numbers of colors.")
        subsystem = cls(())
        subsystem._by_flavor = list(zip_longest(sites, () if colors is None else colors))
        return subsystem

    @classmethod
    def by_color(cls, sites: Sequence[Sequence[ArrayLike]]) -> "Subsystem":
        """sites[flavor][color]."""
        subsystem = cls(())
        subsystem._by_color = sites
        return subsystem

    def site_lists(self, n_fl: int, n_col: int, n_sites: int) -> list[list[list[int]]]:
        """The checked sites, as [flavor][color]."""
        lists = self._by_color
        if lists is None:
            flavors = [self._common] * n_fl if self._by_flavor is None else self._by_flavor
            if any(colors is not None and not 0 <= colors <= n_col for _, colors in flavors):
                raise ModelError(f"A subsystem can have 0 to {n_col} colors, as the model has {n_col}.")
            lists = [[sites if colors is None or c < colors else () for c in range(n_col)] for sites, colors in flavors]
        if len(lists) != n_fl or any(len(colors) != n_col for colors in lists):
            raise ModelError(f"A subsystem needs sites for each of the model's {n_fl} flavors and {n_col} colors.")
        return [[_checked_sites(sites, n_sites) for sites in colors] for colors in lists]


def _checked_sites(sites: ArrayLike, n_sites: int) -> list[int]:
    array = np.asarray(sites)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ModelError(f"The sites of a subsystem are a list of integers, not {sites!r}.")
    if outside := [site for site in array.tolist() if not 0 <= site < n_sites]:
        raise ModelError(f"A subsystem has the site {outside[0]}, but the sites are 0 to {n_sites - 1}.")
    return array.tolist()


def _determinants(parts: Sequence[Subsystem], n_fl: int, n_col: int, n_sites: int) -> Counter[Block]:
    """The determinants of the union of the parts, each with its power."""
    lists = [part.site_lists(n_fl, n_col, n_sites) for part in parts]
    powers: Counter[Block] = Counter()
    for flavor, color in np.ndindex(n_fl, n_col):
        sites = sorted(site for part in lists for site in part[flavor][color])
        if repeated := [site for site, count in Counter(sites).items() if count > 1]:
            raise ModelError(f"The site {repeated[0]} is listed twice. Subsystems must not repeat or share a site.")
        if sites:
            powers[flavor, tuple(sites)] += 1
    return powers


@dataclass(frozen=True)
class Entanglement:
    """The scalar `name`: exp(−S₂) for each component, which is a union of subsystems."""

    name: str
    analysis_mode: str
    components: Sequence[Sequence[Subsystem]]

    def determinants(self, n_fl: int, n_col: int, n_sites: int) -> list[Counter[Block]]:
        try:
            return [_determinants(parts, n_fl, n_col, n_sites) for parts in self.components]
        except ModelError as failure:
            raise ModelError(f"{self.name}: {failure}") from None


def _subsystem(given: Subsystem | ArrayLike) -> Subsystem:
    return given if isinstance(given, Subsystem) else Subsystem(given)


def renyi_entropy(name: str, *subsystems: Subsystem | ArrayLike) -> Entanglement:
    """S₂ = −ln Tr ρ² of each subsystem, which may be a plain list of sites."""
    if not subsystems:
        raise ModelError(f"{name}: give at least one subsystem.")
    return Entanglement(name, "renyi_entropie", [[_subsystem(given)] for given in subsystems])


def mutual_information(name: str, a: Subsystem | ArrayLike, b: Subsystem | ArrayLike) -> Entanglement:
    """I₂ = S₂(A) + S₂(B) − S₂(A ∪ B) of two disjoint subsystems."""
    first, second = _subsystem(a), _subsystem(b)
    return Entanglement(name, "mutual_information", [[first], [second], [first, second]])


def requested_entanglement(a: str, b: str, n_sites: int) -> list[Entanglement]:
    """What the parameters Renyi_A and Renyi_B ask for: `Renyi` of A, or of A and B with their `Mutual_information`."""
    if not a:
        if b:
            raise InputError("Renyi_B is the second subsystem. Give Renyi_A too.")
        return []
    parts = [_parse_sites(name, text, n_sites) for name, text in (("Renyi_A", a), ("Renyi_B", b)) if text]
    return [renyi_entropy("Renyi", *parts), *([mutual_information("Mutual_information", *parts)] if b else [])]


def _parse_sites(name: str, text: str, n_sites: int) -> list[int]:
    sites: list[int] = []
    for item in re.split(r"[\s,]+", re.sub(r"\s*-\s*", "-", text)):
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item)
        if not match or not int(match[1]) <= int(match[2] or match[1]) < n_sites:
            raise InputError(f'{name} = "{text}" must list sites from 0 to {n_sites - 1}, in the form "0-3,8".')
        sites += range(int(match[1]), int(match[2] or match[1]) + 1)
    return sites


def overlap(first: NDArray[np.inexact], second: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """det[G₁G₂ + (1 − G₁)(1 − G₂)] for two stacks of matrices."""
    return np.linalg.det(2 * first @ second - first - second + np.eye(first.shape[-1]))
