"""d-wave pairing in the t-t′ Hubbard model, with and without U.    python tt_prime_hubbard.py [--quick]"""

import sys

from Prog import GenericHamiltonian, Simulation, parameter
from Prog.Predefined import Bond, hubbard_mz, nearest_bonds
from Prog.Predefined.observables import d_wave_correlation


class TtPrime(GenericHamiltonian):
    """H = −Σ_⟨xy⟩ c†c − t′ Σ_⟨⟨xy⟩⟩ c†c − μ Σ (n↑ + n↓) − (U/2) Σ (n↑ − n↓)²."""

    ham_Tp: float = parameter(-0.25, "Hopping along the diagonals")
    ham_chem: float = parameter(-1.0, "Chemical potential")
    ham_U: float = parameter(4.0, "Interaction")
    n_fl = 2

    def bonds(self):
        return [*nearest_bonds(self.lattice), Bond(0, 0, (1, 1), self.ham_Tp), Bond(0, 0, (1, -1), self.ham_Tp)]

    def on_site(self):
        return -self.ham_chem

    def op_v(self):
        return [hubbard_mz(x, self.ham_U, self.Dtau, self.n_col) for x in self.sites]

    def observables(self):
        return [*super().observables(), d_wave_correlation(self.lattice, self.n_fl, self.n_col)]


if __name__ == "__main__":
    size, beta, sweeps = (4, 1.0, 20) if "--quick" in sys.argv else (8, 4.0, 200)
    for u in (0.0, 4.0):
        parameters = {"L1": size, "L2": size, "Beta": beta, "ham_U": u, "NSweep": sweeps, "NBin": 20, "Seed": 1}
        results = Simulation(TtPrime, parameters, directory=f"tt_prime_L{size}_U{u:g}").run()
        pairing, density = results["PairD_eq"].at(k=(0, 0)).real, results["Part"] / size**2
        print(f"U = {u:g}: density = {density:.5f}, PairD(k = 0) = {pairing:.5f}")
