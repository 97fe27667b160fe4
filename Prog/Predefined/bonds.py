"""Bonds that repeat in every cell, and their split into families of bonds without a common site."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.lattices import Lattice

Integers = NDArray[np.intp]


@dataclass(frozen=True)
class Bond:
    """−amplitude · phase · c†_x c_y + h.c., with x the orbital `start` of any cell i, and y `end` of i + shift.

    `amplitude` is a number, or one for each flavor. `phase` is a fixed factor beside the Peierls phase.
    `family` places the bond in the checkerboard: one number for all cells, or one for even and one for odd cells.
    Bonds without it are coloured automatically.
    """

    start: int
    end: int
    shift: tuple[int, int]
    amplitude: ArrayLike = 1.0
    _: KW_ONLY
    phase: complex = 1.0
    family: int | tuple[int, int] | None = None

    def is_loop(self, lattice: Lattice) -> bool:
        """Whether the bond joins a site to itself."""
        return self.start == self.end and bool(lattice.cell_index(self.shift) == lattice.cell_index((0, 0)))


def families(lattice: Lattice, bonds: Sequence[Bond], kind: Integers, x: Integers, y: Integers) -> list[Integers]:
    """Split the links x[n]–y[n], each a copy of bonds[kind[n]], into families. Links are sorted by kind, then cell.

    The declared families come first. If one of them has a site twice, as on odd sizes, none is used.
    """
    cell = x // lattice.n_orbitals
    declared = np.array([bond.family is not None for bond in bonds], dtype=bool)[kind]
    by_parity = np.array([isinstance(bond.family, tuple) for bond in bonds], dtype=bool)[kind]
    labels = np.array([np.broadcast_to(bond.family or 0, 2) for bond in bonds]).reshape(-1, 2)
    label = labels[kind, lattice.parity[cell]]
    # ALF lists a family cell by cell if it takes every other cell, and otherwise bond by bond.
    order = np.argsort(np.where(by_parity, cell, -1), kind="stable")
    order = order[declared[order]]
    found = [order[label[order] == value] for value in np.unique(label[order])]
    if any(len(np.union1d(x[family], y[family])) < 2 * len(family) for family in found):
        found, declared = [], np.zeros_like(declared)
    return found + _colour(np.flatnonzero(~declared), kind.tolist(), x.tolist(), y.tolist())


def symmetric_split(sequence: Sequence[Integers]) -> list[tuple[Integers, float]]:
    """The families and their shares of Δτ in a symmetric step. The longest goes in the middle and is applied once."""
    if not sequence:
        return []
    ordered = list(sequence)
    longest = int(np.argmax([len(family) for family in ordered]))
    ordered[longest], ordered[-1] = ordered[-1], ordered[longest]
    halves = [(family, 0.5) for family in ordered[:-1]]
    return [*halves, (ordered[-1], 1.0), *reversed(halves)]


def _colour(links: Integers, kind: list[int], x: list[int], y: list[int]) -> list[Integers]:
    """Give each link the first colour that both its ends lack.

    Following each line of equal bonds to its end makes the colours alternate along it.
    """
    waiting = {(kind[link], x[link]): link for link in links.tolist()}
    taken: dict[int, set[int]] = {site: set() for site in (*x, *y)}
    members: dict[int, list[int]] = {}
    for key in list(waiting):
        while key in waiting:
            link = waiting.pop(key)
            first, second = taken[x[link]], taken[y[link]]
            colour = min(set(range(len(members) + 1)) - first - second)
            first.add(colour)
            second.add(colour)
            members.setdefault(colour, []).append(link)
            key = (kind[link], y[link])
    return [np.sort(family) for family in members.values()]
