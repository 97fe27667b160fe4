"""The engine's own order of sites, in which translations along one direction are shifts of the index."""

import numpy as np
from numpy.typing import NDArray

from Libraries.lattices import Lattice


class Layout:
    """Site (orbital, i1, i2) has the index (orbital · cycle + i1) · cosets + i2, and lies in the cell first[i2] + i1·t.

    The translation t is the simple one with the longest `cycle`.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        counts = np.arange(lattice.n_cells)[:, None]
        cycles = {t: len(np.unique(lattice.cell_index(counts * t))) for t in ((1, 0), (0, 1), (1, 1))}
        step = np.array(max(cycles, key=cycles.__getitem__))
        self.cycle = max(cycles.values())
        self.cosets = lattice.n_cells // self.cycle
        unseen = np.ones(lattice.n_cells, bool)
        orbits = []
        for _ in range(self.cosets):
            orbits.append(lattice.cell_index(lattice.cells[unseen.argmax()] + counts[: self.cycle] * step))
            unseen[orbits[-1]] = False
        self.cells = np.transpose(orbits).ravel()
        self.external = (self.cells * lattice.n_orbitals + np.arange(lattice.n_orbitals)[:, None]).ravel()
        self.internal = np.argsort(self.external)
        self._is_identity = bool(np.all(np.diff(self.external) == 1))

    def distances(self) -> NDArray[np.intp]:
        """The lattice's index of rᵢ − rⱼ, at [i2, (j − i1 · cosets) mod cells]."""
        cells = self._lattice.cells[self.cells]
        return self._lattice.cell_index(cells[: self.cosets, None] - cells)

    def to_external(self, matrix: NDArray[np.inexact]) -> NDArray[np.inexact]:
        return matrix if self._is_identity else matrix.take(self.internal, 0).take(self.internal, 1)
