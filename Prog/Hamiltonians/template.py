"""A model to start from: spin-½ fermions with a Hubbard U, a Zeeman field and an Ising exchange.

Copy this file into a run directory as My_Model.py, rename the class to My_Model, and write in `parameters`:

    &VAR_ham_name  ham_name = "My_Model"  /
    &VAR_My_Model  ham_U = 6.0  /

Every method is optional. Sites, orbitals and flavors count from 0. `cyalf exact` checks a small system.
"""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from Libraries.wick import density
from Prog import GenericHamiltonian, parameter
from Prog.observables import Correlation, Observable, Scalar
from Prog.operator import FlavorOperators
from Prog.Predefined import Bond, hubbard_mz, nearest_bonds, spin_jz


class Template(GenericHamiltonian):
    """H = −t Σ (c†c + h.c.) − Σ (μ n + 2h Sᶻ) − 2U Σ (Sᶻ)² − (|J|/2) Σ_⟨xy⟩ (Sᶻ_x − sgn J · Sᶻ_y)²."""

    # These form the namelist VAR_<name of the class>. VAR_lattice and VAR_Model_Generic are inherited.
    ham_T: float = parameter(1.0, "Hopping")
    ham_chem: float = parameter(0.0, "Chemical potential")
    ham_h: float = parameter(0.0, "Zeeman field")
    ham_U: float = parameter(4.0, "On-site interaction")
    ham_Jz: float = parameter(0.5, "Ising exchange between neighbours")

    # Flavors have operators of their own; colors are identical copies. N_SUN counts both, and here must be 2.
    n_fl = 2
    N_SUN: int = parameter(2, choices=(2,))

    # self.lattice follows from VAR_lattice. For another one, return a Lattice from geometry().

    def bonds(self) -> Sequence[Bond]:
        """The hopping of one cell. Bond(0, 0, (1, 1), t) would add a diagonal."""
        return nearest_bonds(self.lattice, self.ham_T)

    def on_site(self) -> ArrayLike:
        """The diagonal of the hopping matrix as [flavor, site]. An axis of length 1 stands for all."""
        return [[-self.ham_chem - self.ham_h], [-self.ham_chem + self.ham_h]]

    def op_v(self) -> Sequence[FlavorOperators]:
        """One vertex for each field: an Operator, or one for each flavor.

        Any square −λ(c†Oc + α)² is Operator(sites, O, g=√(Δτ λ), alpha=α, type=2).
        """
        neighbours = zip(self.hopping.x, self.hopping.y, strict=True)
        return [
            *(hubbard_mz(x, self.ham_U, self.Dtau, self.n_col) for x in self.sites),
            *(spin_jz(x, y, self.ham_Jz, self.Dtau) for x, y in neighbours),
        ]

    # Ising and real fields get their weight from action(). The projector starts from trial_state().

    def observables(self) -> Sequence[Observable]:
        """The inherited ones are Kin, Pot, Part, Ener, Green, Den and Spin. Wick's theorem is applied for you."""
        orbitals = [self.lattice.sites(orbital) for orbital in range(self.lattice.n_orbitals)]
        return [
            *super().observables(),
            Scalar("Magnetization", (density(self.sites, flavor=0) - density(self.sites, flavor=1)) / 2),
            Correlation("Doublon", [density(x, flavor=0) * density(x, flavor=1) for x in orbitals], background=True),
        ]
