"""The SU(N) Kondo lattice model."""

import cmath
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from Libraries.namelist import ParameterError, parameter
from Libraries.wick import Expression, density, hop
from Prog.fields import DISCRETE
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.observables import Observable, Scalar
from Prog.operator import Operator
from Prog.Predefined import Bond, chemical_potential, hubbard_sun, nearest_bonds, second_layer
from Prog.Predefined.observables import (
    cotunneling_correlation,
    density_correlation,
    dimer_correlation,
    green_correlations,
    spin_correlations,
)

_HYBRIDIZATION, _CURRENT = ((0, 1), (1, 0)), ((0, 1j), (-1j, 0))


class Kondo(GenericHamiltonian):
    """H = −t Σ (c†c + h.c.) − μ Σ ν_c + Σ (U/N)(ν − N/2)² − (J/2N) Σ (D†D + DD†), with D = Σ_colors c†f.

    The c sites are the first layer and the f sites the second, where U_f enforces one spin a site.
    """

    Lattice_type: str = parameter("Bilayer_square", choices=("Bilayer_square", "Bilayer_honeycomb"))
    N_FL: int = parameter(1, maximum=1)
    ham_T: float = parameter(1.0, "Hopping of the conduction electrons")
    ham_chem: float = parameter(0.0, "Their chemical potential")
    ham_Uc: float = parameter(0.0, "Their interaction")
    ham_Uf: float = parameter(2.0, "Interaction on the f sites, which suppresses their charge fluctuations")
    ham_JK: float = parameter(2.0, "Kondo coupling")

    def check_parameters(self) -> None:
        if self.N_SUN % 2:
            raise ParameterError(f"N_SUN = {self.N_SUN} must be even: an f site holds N_SUN/2 fermions.", "N_SUN")

    def layers(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The c sites, and the f site of each."""
        local = second_layer(self.lattice)
        return self.sites[~local], self.sites[local]

    def bonds(self) -> Sequence[Bond]:
        return nearest_bonds(self.lattice, self.ham_T, t2=0.0, t_perp=0.0)

    def on_site(self) -> NDArray[np.float64]:
        return chemical_potential(self.lattice, self.ham_chem, t2=0.0, t_perp=0.0)

    def op_v(self) -> Sequence[Operator]:
        n, (c, f) = self.N_SUN, self.layers()
        blocks = ((c, self.ham_Uc), (f, self.ham_Uf))
        vertices = [hubbard_sun(x, u, self.Dtau, n) for sites, u in blocks if abs(u) > 1e-10 for x in sites]
        if abs(self.ham_JK) <= 1e-10:
            return vertices
        # 2(D†D + DD†) is the sum of the squares of hybridization and current. For N = 2, on singly occupied f sites,
        # the two squares are equal.
        squares: list[tuple[tuple[tuple[complex, complex], ...], float]]
        if n == 2:
            squares = [(_HYBRIDIZATION, 2)]
        elif self.Symm:
            squares = [(_HYBRIDIZATION, 0.5), (_CURRENT, 1), (_HYBRIDIZATION, 0.5)]
        else:
            squares = [(_HYBRIDIZATION, 1), (_CURRENT, 1)]
        return vertices + [
            Operator(pair, matrix, cmath.sqrt(share * self.Dtau * self.ham_JK / (4 * n)), 0.0, DISCRETE)
            for pair in zip(c, f, strict=True)
            for matrix, share in squares
        ]

    def potential_energy(self) -> Expression:
        c, f = self.layers()
        exchange = hop(c, f) * hop(f, c) + hop(f, c) * hop(c, f)
        return self.ham_Uc * self._charge_fluctuation(c) + self.ham_JK * (0.25 - exchange / (2 * self.N_SUN))

    def observables(self) -> Sequence[Observable]:
        lattice, half = self.lattice, self.lattice.n_orbitals // 2
        pairs = [(orbital, orbital + half) for orbital in range(half)]
        return [
            *self.scalars(),
            Scalar("Constraint", self._charge_fluctuation(self.layers()[1])),
            *green_correlations(lattice, 1, tau_orbitals=range(half)),
            *spin_correlations(lattice, 1, self.n_col),
            density_correlation(lattice, 1),
            dimer_correlation(lattice, 1, pairs),
            cotunneling_correlation(lattice, 1, self.n_col, pairs),
        ]

    def _charge_fluctuation(self, sites: NDArray[np.intp]) -> Expression:
        return (density(sites) - self.N_SUN / 2) ** 2 / self.N_SUN
