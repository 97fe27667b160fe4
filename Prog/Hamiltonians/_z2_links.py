"""The bonds of the square lattice, as the Z₂ model orders and groups them."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from Libraries.lattices import Lattice


class Links:
    """`ends` [bond, 2] holds sites, and `stars` and `plaquettes` [site, 4] hold bonds.

    Matter spins τ are stored as μ = ττ on each bond, followed by τ of the last site. `paths[i]` lists the stored
    numbers whose product is τ_i.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, n = lattice, lattice.n_sites
        here, right, up = lattice.sites(), lattice.sites(0, (1, 0)), lattice.sites(0, (0, 1))
        # Bond i leaves site i along a1, and bond n + i along a2.
        stars = np.column_stack([here, n + here, lattice.sites(0, (-1, 0)), n + lattice.sites(0, (0, -1))])
        # ALF lists the stars of the even sites, which hold every bond once if both sizes are even.
        self._order = np.arange(2 * n) if np.any(lattice.periods % 2) else stars[lattice.parity == 0].ravel()
        position = np.argsort(self._order)
        self.ends = np.column_stack([np.tile(here, 2), np.concatenate([right, up])])[self._order]
        self.stars = position[stars]
        self.plaquettes = position[np.column_stack([here, n + right, up, n + here])]
        self.paths = self._shortest_paths()

    def stored(self, tau: NDArray[np.float64]) -> NDArray[np.float64]:
        """The stored form of the spins tau[slice, site]."""
        return np.hstack([tau[:, self.ends].prod(axis=-1), tau[:, -1:]])

    def pi_flux(self) -> NDArray[np.float64]:
        """σ = −1 on the bonds that leave an even site along a2."""
        return np.concatenate([np.ones(len(self.stars)), 2.0 * self._lattice.parity - 1])[self._order]

    def paths_by_length(self) -> Iterator[NDArray[np.intp]]:
        for _, paths in groupby(sorted(self.paths, key=len), key=len):
            yield np.array(list(paths))

    def _shortest_paths(self) -> list[list[int]]:
        last, ends = len(self.stars) - 1, self.ends.tolist()
        paths, queue = {last: [len(ends)]}, [last]
        for site in queue:
            for bond in self.stars[site].tolist():
                neighbour = sum(ends[bond]) - site
                if neighbour not in paths:
                    paths[neighbour] = [*paths[site], bond]
                    queue.append(neighbour)
        return [paths[site] for site in range(last + 1)]
