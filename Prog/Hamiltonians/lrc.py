"""SU(N) fermions with a long-range Coulomb repulsion."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from Libraries.lattices import Lattice
from Libraries.namelist import ParameterError, parameter
from Libraries.wick import Expression, density
from Prog.action import ActionTerm, ModeMove
from Prog.engine.model import Schedule
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.operator import Operator
from Prog.Predefined import Bond, chemical_potential, long_range, nearest_bonds

Reals = NDArray[np.float64]


class LRC(GenericHamiltonian):
    """H = T + (1/N) Σ_xy (ν_x − N/2) V_xy (ν_y − N/2), with V_xx = U and V_xy = U α d_min / d_xy."""

    Model = "LRC"
    ham_T: float = parameter(1.0, "Hopping")
    ham_T2: float = parameter(1.0, "Hopping in the second layer")
    ham_Tperp: float = parameter(1.0, "Hopping between layers or legs")
    ham_chem: float = parameter(1.0, "Chemical potential")
    ham_U: float = parameter(4.0, "Repulsion on a site", positive=True)
    ham_alpha: float = parameter(0.1, "Repulsion of nearest neighbours, in units of ham_U")
    Percent_change: float = parameter(0.1, "Share of the modes that a slice move redraws", positive=True, maximum=1)

    def bonds(self) -> list[Bond]:
        return nearest_bonds(self.lattice, self.ham_T, self.ham_T2, self.ham_Tperp)

    def on_site(self) -> Reals:
        return chemical_potential(self.lattice, self.ham_chem, self.ham_T2, self.ham_Tperp)

    def op_v(self) -> list[Operator]:
        return [long_range(site, self.Dtau) for site in range(self.lattice.n_sites)]

    def action(self) -> list[ActionTerm]:
        """S₀ = (NΔτ/4) Σ_l φ·V⁻¹φ."""
        strengths, modes = self._spectrum
        quadratic = self.N_SUN * self.Dtau / 4 * (modes / strengths) @ modes.T
        x, y = np.triu_indices(len(modes))
        return [ActionTerm(np.where(x == y, 1, 2) * quadratic[x, y], np.column_stack([x, y]))]

    def schedule(self, schedule: Schedule) -> Schedule:
        """With Global_tau_moves, draw eigenmodes of V from exp(−S₀) instead of moving single fields."""
        if schedule.sequential is None:
            return schedule
        strengths, modes = self._spectrum
        widths = np.sqrt(2 * strengths / (self.N_SUN * self.Dtau))
        move = ModeMove(np.arange(len(modes)), modes, widths, self.Percent_change)
        count = math.floor(1 / self.Percent_change + 0.5)
        return replace(schedule, sequential=range(0), slice_move=move, n_slice_moves=count)

    def potential_energy(self) -> Expression:
        """The normal-ordered two-body part of the interaction."""
        x, y = np.triu_indices(self.lattice.n_sites, 1)
        on_site = self.ham_U * (density(self.sites) ** 2 - density(self.sites))
        return (on_site.sum() + (2 * self.repulsion[x, y] * density(x) * density(y)).sum()) / self.N_SUN

    def files(self) -> dict[str, str]:
        """Distance and repulsion between the first site and each site, then the eigenvalues of V."""
        pairs = zip(self._distances[0], self.repulsion[0], strict=True)
        lines = [f"{d:24.16E}{v:24.16E}" for d, v in pairs] + [f"{value:24.16E}" for value in self._spectrum[0]]
        return {"Coulomb_Rep": "\n".join(lines) + "\n"}

    @cached_property
    def repulsion(self) -> Reals:
        """The matrix V. Any positive definite one will do in a derived model."""
        apart = self._distances + np.diag(np.full(self.lattice.n_sites, np.inf))
        nearest = apart.min() if len(apart) > 1 else 0.0
        return self.ham_U * (np.eye(len(apart)) + self.ham_alpha * nearest / apart)

    @cached_property
    def _distances(self) -> Reals:
        return shortest_distances(self.lattice, periodic=(True, self.Lattice_type != "N_leg_ladder"))

    @cached_property
    def _spectrum(self) -> tuple[Reals, Reals]:
        strengths, modes = np.linalg.eigh(self.repulsion)
        if strengths[0] < 1e-10:
            raise ParameterError(
                f"With ham_U = {self.ham_U} and ham_alpha = {self.ham_alpha} the interaction matrix has the eigenvalue "
                f"{strengths[0]:.3g}, but the decoupling needs them all positive. Bring ham_alpha closer to 0.",
                "ham_alpha",
            )
        return strengths, modes


def shortest_distances(lattice: Lattice, periodic: tuple[bool, bool]) -> Reals:
    """[x, y]: the distance from site x to the nearest image of site y."""
    orbitals = np.pad(lattice.orbitals, ((0, 0), (0, 3 - lattice.orbitals.shape[1])))
    windings = np.array(list(product(*(range(-3, 4) if closed else [0] for closed in periodic))))
    images = lattice.positions[:, None] + windings @ np.array([lattice.L1, lattice.L2])
    vectors = np.pad(images, ((0, 0), (0, 0), (0, 1)))[:, :, None, None] + (orbitals[:, None] - orbitals)
    by_cell = np.linalg.norm(vectors, axis=-1).min(axis=1)
    return by_cell[lattice.difference].transpose(0, 2, 1, 3).reshape(lattice.n_sites, lattice.n_sites)
