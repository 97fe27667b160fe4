"""The Hubbard model on the square lattice with every operator written out: the model to read first."""

import cmath
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from Libraries.lattices import Lattice
from Libraries.namelist import parameter
from Libraries.wick import Expression, bilinear, density
from Prog.engine.model import FlavorSymmetry
from Prog.hamiltonian import Hamiltonian
from Prog.observables import Observable
from Prog.operator import FlavorOperators, Operator
from Prog.Predefined import TrialState, fermi_sea
from Prog.Predefined.observables import density_correlation, green_correlations, spin_correlations

GROUP = "VAR_Hubbard_Plain_Vanilla"


class Hubbard_Plain_Vanilla(Hamiltonian):
    """H = −t Σ (c†c + h.c.) − μ Σ (n↑ + n↓) − (U/2) Σ (n↑ − n↓)²."""

    Lattice_type: str = parameter("Square", choices=("Square",))
    L1: int = parameter(6, minimum=2)
    ham_T: float = parameter(1.0, "Hopping")
    ham_chem: float = parameter(0.0, "Chemical potential")
    ham_U: float = parameter(4.0, "Interaction")
    Symm: bool = parameter(True, "Symmetric Trotter decomposition")
    # This model reads no VAR_Model_Generic, so these inherited parameters move into its own group.
    Dtau: float = parameter(0.1, namelist=GROUP)
    Beta: float = parameter(5.0, namelist=GROUP)
    Projector: bool = parameter(False, namelist=GROUP)
    Theta: float = parameter(10.0, namelist=GROUP)
    N_part: int = parameter(-1, namelist=GROUP)

    n_fl = 2  # spin up and down

    def geometry(self) -> Lattice:
        return Lattice(a1=(1, 0), a2=(0, 1), L1=(self.L1, 0), L2=(0, self.L2))

    def neighbour_matrix(self, dimerization: float = 0.0) -> NDArray[np.float64]:
        """−t between neighbours. A period of 2 has a single bond."""
        matrix = np.zeros((self.lattice.n_sites, self.lattice.n_sites))
        right, above = self.lattice.sites(shift=(1, 0)), self.lattice.sites(shift=(0, 1))
        for x, parity in enumerate(self.lattice.parity):
            matrix[x, right[x]] = matrix[right[x], x] = -self.ham_T * (1 + dimerization * (-1) ** parity)
            if self.L2 > 1:
                matrix[x, above[x]] = matrix[above[x], x] = -self.ham_T * (1 - dimerization)
        return matrix

    def op_t(self) -> Sequence[FlavorOperators]:
        """exp(−Δτ T), the same for both spins."""
        hopping = self.neighbour_matrix() - self.ham_chem * np.eye(self.lattice.n_sites)
        return [Operator(self.sites, hopping, g=-self.Dtau)]

    def op_v(self) -> Sequence[FlavorOperators]:
        """exp(Δτ (U/2)(n↑ − n↓)²) is the average of exp(gφ(n↑ − n↓)) over a field φ of type 2."""
        g = cmath.sqrt(self.Dtau * self.ham_U / 2)
        return [[Operator(x, 1, sign * g, alpha=-0.5, type=2) for sign in (1, -1)] for x in self.sites]

    def trial_state(self) -> TrialState:
        """A slight dimerization opens a gap at half filling."""
        return fermi_sea(self.neighbour_matrix(dimerization=0.01), self.n_part, lift_degeneracy=True)

    @property
    def symmetries(self) -> Mapping[int, FlavorSymmetry]:
        """Where spin up follows from spin down, only one of them is computed."""
        if self.ham_U < 0:
            return {0: FlavorSymmetry(source=1, conjugate=True)}
        bipartite = self.L1 % 2 == 0 and (self.L2 % 2 == 0 or self.L2 == 1)
        half_filled = not self.Projector or (2 * self.n_part == self.lattice.n_sites and self.ham_T != 0)
        if bipartite and half_filled and self.ham_chem == 0:
            return {0: FlavorSymmetry(source=1, particle_hole=True, phases=(-1.0) ** self.lattice.parity)}
        return {}

    def kinetic_energy(self) -> Expression:
        """The hopping without the chemical potential."""
        hopping = self.neighbour_matrix()
        return bilinear(hopping, flavor=0) + bilinear(hopping, flavor=1)

    def potential_energy(self) -> Expression:
        return self.ham_U * density(self.sites, flavor=0) * density(self.sites, flavor=1)

    def observables(self) -> Sequence[Observable]:
        return [
            *self.scalars(),
            *green_correlations(self.lattice, self.n_fl, flavor_sum=True),
            *spin_correlations(self.lattice, self.n_fl, self.n_col, background=False),
            density_correlation(self.lattice, self.n_fl),
        ]
