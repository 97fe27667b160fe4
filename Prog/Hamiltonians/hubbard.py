"""The SU(N) Hubbard model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from Libraries.namelist import ParameterError, parameter, unsupported
from Libraries.wick import Expression, density
from Prog.action import ActionTerm
from Prog.entanglement import Entanglement, requested_entanglement
from Prog.fields import CONTINUOUS, DISCRETE, ISING
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.operator import FlavorOperators
from Prog.Predefined import (
    Bond,
    chemical_potential,
    gaussian_action,
    hubbard_mz,
    hubbard_sun,
    nearest_bonds,
    second_layer,
)

__all__ = ["Hubbard"]


class Hubbard(GenericHamiltonian):
    """H = −t Σ (c†c + h.c.) − μ Σ ν + (U/N) Σ (ν − N/2)², or with Mz the interaction −(U/N) Σ (ν↑ − ν↓)²."""

    Model = "Hubbard"
    ham_T: float = parameter(1.0, "Hopping")
    ham_chem: float = parameter(0.0, "Chemical potential")
    ham_U: float = parameter(4.0, "Interaction")
    ham_T2: float = parameter(1.0, "Hopping in the second layer")
    ham_U2: float = parameter(4.0, "Interaction in the second layer")
    ham_Tperp: float = parameter(1.0, "Hopping between layers or legs")
    Mz: bool = parameter(True, "The field couples to the spin; .F.: to the density, which keeps SU(N)")
    Continuous: bool = parameter(False, "Gaussian instead of four-valued fields")
    ham_h0: float = unsupported(0.0, "the pinning field of later ALF versions")
    two_valued_field: bool = parameter(False, "The exact field of two values, for N_SUN = 2", namelist="VAR_cyalf")
    Renyi_A: str = parameter("", 'Measure the Renyi entropy of these sites, such as "0-3,8"', namelist="VAR_cyalf")
    Renyi_B: str = parameter("", "Also that of these, and their mutual information with Renyi_A", namelist="VAR_cyalf")

    def check_parameters(self) -> None:
        if self.Mz and self.N_SUN % 2:
            raise ParameterError(f"N_SUN = {self.N_SUN} must be even with Mz. Set Mz = .F.", "N_SUN")
        if self.two_valued_field and (self.Continuous or self.N_SUN != 2):
            raise ParameterError("two_valued_field needs N_SUN = 2 and Continuous = .F.", "two_valued_field")

    @property
    def n_fl(self) -> int:
        return 2 if self.Mz else 1

    def bonds(self) -> Sequence[Bond]:
        return nearest_bonds(self.lattice, self.ham_T, self.ham_T2, self.ham_Tperp)

    def on_site(self) -> NDArray[np.float64]:
        return chemical_potential(self.lattice, self.ham_chem, self.ham_T2, self.ham_Tperp)

    def couplings(self) -> NDArray[np.float64]:
        """U of each site."""
        return np.where(second_layer(self.lattice), self.ham_U2, self.ham_U)

    def op_v(self) -> Sequence[FlavorOperators]:
        vertex = hubbard_mz if self.Mz else hubbard_sun
        field = CONTINUOUS if self.Continuous else ISING if self.two_valued_field else DISCRETE
        return [vertex(x, u, self.Dtau, self.n_col, field) for x, u in enumerate(self.couplings()) if abs(u) > 1e-10]

    def action(self) -> Sequence[ActionTerm]:
        return [gaussian_action(range(n))] if self.Continuous and (n := len(self.op_v())) else []

    def entanglement(self) -> Sequence[Entanglement]:
        return requested_entanglement(self.Renyi_A, self.Renyi_B, self.lattice.n_sites)

    def potential_energy(self) -> Expression:
        """The two-body part of the interaction: U n↑ n↓ for N = 2."""
        first = density(self.sites)
        if not self.Mz:
            return self.couplings() / self.N_SUN * (first**2 - first)
        second = density(self.sites, 1)
        return self.couplings() / self.N_SUN * (first + second - (first - second) ** 2)
