"""The Hubbard model as a user's file.

Copy it into a run directory, set ham_name = "plain_hubbard", and put the couplings into &VAR_Plain_Hubbard.
Or run it:    python plain_hubbard.py [--quick]
"""

import sys

from Libraries.wick import density
from Prog import GenericHamiltonian, Simulation, parameter
from Prog.Predefined import hubbard_mz, nearest_bonds


class Plain_Hubbard(GenericHamiltonian):
    """H = −t Σ (c†c + h.c.) − μ Σ (n↑ + n↓) + U Σ (n↑ − ½)(n↓ − ½)."""

    ham_T: float = parameter(1.0, "Hopping")
    ham_chem: float = parameter(0.0, "Chemical potential")
    ham_U: float = parameter(4.0, "Interaction")
    N_SUN: int = parameter(2, choices=(2,))
    n_fl = 2

    def bonds(self):
        return nearest_bonds(self.lattice, self.ham_T)

    def on_site(self):
        return -self.ham_chem

    def op_v(self):
        return [hubbard_mz(x, self.ham_U, self.Dtau) for x in self.sites]

    def potential_energy(self):
        return self.ham_U * density(self.sites, flavor=0) * density(self.sites, flavor=1)


if __name__ == "__main__":
    if "--quick" in sys.argv:
        directory, parameters = "plain_hubbard_ring", {"L1": 4, "L2": 1, "Beta": 2.0, "Dtau": 0.05, "NSweep": 200}
    else:
        directory, parameters = "plain_hubbard_8x8", {"L1": 8, "L2": 8, "Beta": 5.0, "NSweep": 100}
    results = Simulation(Plain_Hubbard, parameters | {"NBin": 40, "Seed": 1}, directory=directory).run()
    print(f"Ener = {results['Ener']:.5f}")
