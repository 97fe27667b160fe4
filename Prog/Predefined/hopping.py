"""The hopping matrix of a list of bonds, with twists and a uniform magnetic field, and its Trotter step."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError, ModelError
from Libraries.lattices import Lattice
from Prog.operator import Operator
from Prog.Predefined.bonds import Bond, Integers, families, symmetric_split

_ZERO = 1e-10


class Hopping:
    """T = Σ_links (−t Z c†_x c_y + h.c.) + Σ_x on_site_x n_x for each flavor. Bonds on the same two sites add.

    The twists `phi_x` and `phi_y` along L1 and L2 and the total flux `n_phi` count flux quanta, and are numbers or
    one for each flavor. `bulk` spreads a twist over all bonds, rather than put it on the boundary.
    `on_site` broadcasts to [flavor, site]. `open_boundaries` cuts the links that close the period L1 or L2.

    A link is the copy of a bond in one cell: `x` and `y` hold its sites, and `amplitudes` and `phases` its t and Z
    as [flavor, link].
    """

    def __init__(
        self,
        lattice: Lattice,
        bonds: Sequence[Bond],
        on_site: ArrayLike = 0.0,
        *,
        n_fl: int = 1,
        phi_x: ArrayLike = 0.0,
        phi_y: ArrayLike = 0.0,
        n_phi: ArrayLike = 0,
        bulk: bool = True,
        open_boundaries: tuple[bool, bool] = (False, False),
    ) -> None:
        self.lattice, self.bonds, self.n_fl = lattice, tuple(bonds), n_fl
        self.on_site = _broadcast("on_site", on_site, (n_fl, lattice.n_sites), "[flavor, site]")
        twists = np.column_stack([_broadcast("phi_x", phi_x, (n_fl,)), _broadcast("phi_y", phi_y, (n_fl,))])
        flux = _broadcast("n_phi", n_phi, (n_fl,))
        if np.any(flux % 1) and not any(open_boundaries):
            raise ModelError(f"n_phi = {n_phi!r} must be whole: a torus holds whole flux quanta only.")

        shape = (len(self.bonds), lattice.n_cells)
        x, y, kept = np.empty(shape, np.intp), np.empty(shape, np.intp), np.empty(shape, bool)
        phases = np.empty((n_fl, *shape), complex)
        for n, bond in enumerate(self.bonds):
            x[n], y[n] = _ends(lattice, bond)
            kept[n] = ~(_crossings(lattice, bond) & np.array(open_boundaries, dtype=bool)).any(axis=1)
            if bond.is_loop(lattice) and kept[n].any():
                raise ModelError(f"{bond} joins a site to itself on this lattice. Leave it out or enlarge the lattice.")
            phases[:, n] = bond.phase * np.exp(1j * _peierls_angles(lattice, bond, twists, flux, bulk))
        self.kind, self.x, self.y = np.nonzero(kept)[0], x[kept], y[kept]
        self.phases = _real_if_close(phases[:, kept])
        amplitudes = [_broadcast(f"The amplitude of {bond}", bond.amplitude, (n_fl,)) for bond in self.bonds]
        self.amplitudes = np.reshape(amplitudes, (-1, n_fl)).T[:, self.kind]

    def entries(self, flavor: int = 0) -> tuple[Integers, Integers, NDArray[np.inexact]]:
        """Rows, columns and values of the terms of T. Terms at the same place add."""
        forward, sites = -self.amplitudes[flavor] * self.phases[flavor], np.arange(self.lattice.n_sites)
        values = np.concatenate([forward, forward.conj(), self.on_site[flavor]])
        present = values != 0
        rows, columns = np.concatenate([self.x, self.y, sites]), np.concatenate([self.y, self.x, sites])
        return rows[present], columns[present], values[present]

    def matrix(self, flavor: int = 0) -> NDArray[np.inexact]:
        """T as a dense matrix."""
        rows, columns, values = self.entries(flavor)
        matrix = np.zeros((self.lattice.n_sites,) * 2, values.dtype)
        np.add.at(matrix, (rows, columns), values)
        return matrix

    def trotter_sequence(self, symmetric: bool) -> list[tuple[int, float]]:
        """Each link with its share of Δτ, family after family; there and back again if `symmetric`."""
        found = families(self.lattice, self.bonds, self.kind, self.x, self.y)
        steps = symmetric_split(found) if symmetric else [(family, 1.0) for family in found]
        return [(link, share) for family, share in steps for link in family.tolist()]

    def operators(self, dtau: float, checkerboard: bool = True, symmetric: bool = True) -> list[list[Operator]]:
        """op_t as [operator][flavor]: the whole of T, or one operator a link."""
        flavors, sites = range(self.n_fl), np.arange(self.lattice.n_sites)
        if np.all(np.abs(self.amplitudes) < _ZERO):
            if np.all(np.abs(self.on_site) < _ZERO):
                return [[Operator(0, 0.0, 0.0)] * self.n_fl]
            return self._site_operators(sites, dtau)
        if not checkerboard:
            return [[Operator(sites, self.matrix(flavor), -dtau) for flavor in flavors]]
        # The on-site energy is shared among the links of a site.
        degree = np.bincount(np.concatenate([self.x, self.y]), minlength=len(sites))
        shared, forward = self.on_site / np.maximum(degree, 1), -self.amplitudes * self.phases
        blocks = np.array([[shared[:, self.x], forward], [forward.conj(), shared[:, self.y]]]).transpose(3, 2, 0, 1)
        pairs = np.column_stack([self.x, self.y])
        operators = [
            [Operator(pairs[link], block, -share * dtau) for block in blocks[link]]
            for link, share in self.trotter_sequence(symmetric)
        ]
        return operators + self._site_operators(sites[(degree == 0) & self.on_site.any(axis=0)], dtau)

    def _site_operators(self, sites: Integers, dtau: float) -> list[list[Operator]]:
        return [[Operator(site, energy, -dtau) for energy in self.on_site[:, site]] for site in sites]


def _peierls_angles(lattice: Lattice, bond: Bond, twists: NDArray, flux: NDArray, bulk: bool) -> NDArray[np.float64]:
    """arg Z as [flavor, cell], in the Landau gauge A = −B(y, 0)."""
    periods, target = lattice.periods @ lattice.basis, lattice.cells + np.asarray(bond.shift)
    start = lattice.positions + lattice.orbitals[bond.start, :2]
    end = target @ lattice.basis + lattice.orbitals[bond.end, :2]
    winding = lattice.winding(target)
    turns = (end - start) @ np.linalg.inv(periods) if bulk else winding
    field = -(end - start)[:, 0] * (end + start)[:, 1] / 2
    # A step by the period L from r changes the gauge by B·L_y·r_x. Walk from the listed site out to the bond's end.
    reached = (end - winding @ periods)[:, 0]
    for w, (along_x, along_y) in zip(winding.T[::-1], periods[::-1], strict=True):
        field += along_y * w * (reached + (w - 1) * along_x / 2)
        reached = reached + w * along_x
    return 2 * np.pi * (twists @ turns.T + np.outer(flux / abs(np.linalg.det(periods)), field))


def _ends(lattice: Lattice, bond: Bond) -> tuple[Integers, Integers]:
    if not isinstance(bond, Bond):
        raise ModelError(f"A bond is a Bond(start, end, shift, amplitude), not {bond!r}.")
    try:
        return lattice.sites(bond.start), lattice.sites(bond.end, bond.shift)
    except InputError as problem:
        raise ModelError(f"{bond}: {problem}") from None


def _crossings(lattice: Lattice, bond: Bond) -> NDArray[np.bool_]:
    """[cell, period]: whether the link leaves the parallelogram (−½, ½]·L1 + (−½, ½]·L2, or a copy of it."""
    inverse = np.linalg.inv(lattice.periods)
    start, end = (np.ceil((lattice.cells + np.asarray(shift)) @ inverse - 0.5 - 1e-9) for shift in (0, bond.shift))
    return start != end


def _broadcast(name: str, values: ArrayLike, shape: tuple[int, ...], axes: str = "[flavor]") -> NDArray:
    try:
        array = np.broadcast_to(values, shape) * 1.0
    except (ValueError, TypeError):
        raise ModelError(f"{name} must be a number or fit the shape {shape} of {axes}.") from None
    if not np.isfinite(array).all():
        raise ModelError(f"{name} must be finite.")
    return array


def _real_if_close(values: NDArray[np.complex128]) -> NDArray:
    """Phases of ±1 become exactly real, so that the engine can use real arithmetic."""
    return values.real.copy() if np.all(np.abs(values.imag) < 1e-12) else values
