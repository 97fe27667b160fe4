"""The SU(N) t-V model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from Libraries.namelist import parameter
from Libraries.wick import Expression, hop
from Prog.fields import DISCRETE
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.operator import Operator
from Prog.Predefined import Bond, Hopping, bond_square, chemical_potential, nearest_bonds


class tV(GenericHamiltonian):
    """H = −t Σ b − μ Σ ν − (V/N) Σ b², with b = Σ_colors (c†_x c_y + h.c.) on each bond."""

    ham_T: float = parameter(1.0, "Hopping")
    ham_chem: float = parameter(0.0, "Chemical potential")
    ham_V: float = parameter(4.0, "Interaction; for N_SUN = 1 a repulsion 2V of neighbours")
    ham_T2: float = parameter(1.0, "Hopping in the second layer")
    ham_V2: float = parameter(4.0, "Interaction in the second layer")
    ham_Tperp: float = parameter(1.0, "Hopping between layers or legs")
    ham_Vperp: float = parameter(1.0, "Interaction between layers or legs")

    def bonds(self) -> Sequence[Bond]:
        return nearest_bonds(self.lattice, self.ham_T, self.ham_T2, self.ham_Tperp)

    def on_site(self) -> NDArray[np.float64]:
        return chemical_potential(self.lattice, self.ham_chem, self.ham_T2, self.ham_Tperp)

    @cached_property
    def interaction(self) -> Hopping:
        """The interacting links, with V/N as their amplitude."""
        couplings = (v / self.N_SUN for v in (self.ham_V, self.ham_V2, self.ham_Vperp))
        return self.links(nearest_bonds(self.lattice, *couplings))

    def op_v(self) -> Sequence[Operator]:
        links, n = self.interaction, self.N_SUN
        vertices = [
            bond_square(links.x[k], links.y[k], n * links.amplitudes[0, k], share * self.Dtau, n, links.phases[0, k])
            for k, share in links.trotter_sequence(self.Symm)
        ]
        # Without bonds ALF keeps one idle field, and so do its configuration files.
        return vertices or [Operator(0, 1.0, 0.0, -0.5, DISCRETE)]

    def potential_energy(self) -> Expression:
        links = self.interaction
        forward = links.phases[0] * hop(links.x, links.y)
        return -links.amplitudes[0] * (forward + forward.dagger()) ** 2
