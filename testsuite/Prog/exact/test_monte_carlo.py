"""Monte Carlo against the exact solver at the run's Δτ: every entry of every observable, real and imaginary part.

Each case also fails the same comparison when the solver's coupling is 5% larger, so that it is known to be tight.
"""

from typing import NamedTuple

import numpy as np
import pytest

from Libraries.namelist import parameter
from Libraries.storage import ScalarBin
from Prog import GenericHamiltonian
from Prog.exact import solve
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.Hamiltonians.hubbard_plain_vanilla import Hubbard_Plain_Vanilla
from Prog.Hamiltonians.kondo import Kondo
from Prog.Hamiltonians.lrc import LRC
from Prog.Hamiltonians.tv import tV
from Prog.Predefined import fermi_sea, ising_bond, spin_jz
from Prog.Predefined.observables import cotunneling_correlation, dimer_correlation, green_correlations
from testsuite.measuring import measuring_chain

N_BINS = 100
# Student's t with 99 degrees of freedom exceeds this with probability 3e-7. A case has a few hundred entries.
THRESHOLD = 5.5


class IsingExchange(GenericHamiltonian):
    """A user's model with the vertex J_z Sᶻ Sᶻ."""

    ham_Jz: float = parameter(1.0, "Exchange")
    n_fl = 2

    def op_v(self):
        return [spin_jz(x, x + 1, self.ham_Jz, self.Dtau) for x in self.sites[:-1]]


class IsingBonds(GenericHamiltonian):
    """Spinless fermions whose hopping is modulated by free Ising spins."""

    xi: float = parameter(1.5, "Coupling")
    N_SUN = 1

    def op_v(self):
        return [ising_bond(x, x + 1, self.xi, self.Dtau) for x in self.sites[:-1]]


class Anderson(Hubbard):
    """Dimer and cotunneling for two flavors."""

    def observables(self):
        pairs = [(0, 1)]
        own = dimer_correlation(self.lattice, 2, pairs), cotunneling_correlation(self.lattice, 2, 1, pairs)
        return [*super().observables(), *own]


class OneBody(Hubbard):
    """Where the determinant has zeros, the estimators of two-body correlations have heavy tails."""

    def observables(self):
        return [*self.scalars(), *green_correlations(self.lattice, 2)]


class Frustrated(Hubbard):
    """Two particles of each spin leave a shell of the triangle open. A potential in the real trial state splits it."""

    def trial_state(self):
        return fermi_sea(self.hopping.matrix().real + np.diag([1.0, 0, 0]), self.n_part)


class Case(NamedTuple):
    model: type
    coupling: str
    settings: dict
    sweeps: int = 200
    largest_sign: float = 1.0


def hubbard(system, sweeps=200, largest_sign=1.0, **settings):
    return Case(Hubbard, "ham_U", {"ham_U": 2.0} | system | settings, sweeps, largest_sign)


SHORT = {"Beta": 0.75, "Dtau": 0.25}
RING = SHORT | {"L1": 4, "L2": 1}
TRIANGLE = SHORT | {"L1": 3, "L2": 1}
RUNG = SHORT | {"Lattice_type": "N_leg_ladder", "L1": 1, "L2": 2}
PROJECTOR = {"Projector": True, "Theta": 0.5, "Beta": 0.5}
ON_BONDS = {"measure_current": True, "measure_bond": True, "measure_s_wave": True}
SU_N = {"Mz": False}
KONDO = SHORT | {"L1": 2, "L2": 1, "ham_JK": 1.0, "ham_Uf": 1.0}
COULOMB = {"ham_U": 0.5, "ham_alpha": 0.4, "ham_chem": 0.0}
CASES = {
    "Hubbard Mz, pairing": hubbard(RING | ON_BONDS, L1=2, L2=2, measure_d_wave=True),
    "Hubbard Mz, attractive": hubbard(TRIANGLE, 800, ham_U=-2.0, ham_chem=0.3),
    "Hubbard Mz, Gaussian": hubbard(TRIANGLE, 400, ham_U=1.0, ham_chem=1.0, Continuous=True),
    "Hubbard Mz, two values": hubbard(RING, two_valued_field=True, Symm=False),
    "Hubbard Mz, N = 4": hubbard(RUNG, N_SUN=4, ham_chem=0.4),
    "Hubbard Mz, sign problem": Case(
        OneBody, "ham_U", TRIANGLE | {"Beta": 3.0, "Dtau": 0.5, "ham_chem": 0.5}, 800, 0.93
    ),
    "Hubbard Mz, projector": hubbard(RING | PROJECTOR),
    # Two-valued fields on three slices have few configurations, so no rare one near a zero of the determinant.
    "Hubbard Mz, projector with a sign problem": Case(
        Frustrated, "ham_U", TRIANGLE | PROJECTOR | {"Dtau": 0.5, "N_part": 2, "two_valued_field": True}, 3000, 0.8
    ),
    "Hubbard Mz, dimer and cotunneling": Case(Anderson, "ham_U", RUNG | {"L1": 2, "ham_U": 2.0}),
    "Hubbard SU(2), complex phase": hubbard(TRIANGLE | SU_N | ON_BONDS, 1400, 0.995, ham_chem=1.0, Phi_X=0.2),
    "Hubbard SU(2), Gaussian": hubbard(RUNG | SU_N, 1200, ham_U=-1.0, Continuous=True, ham_chem=0.6),
    "Hubbard SU(3)": hubbard(RUNG | SU_N, 1600, N_SUN=3, ham_U=1.0),
    "Hubbard SU(2), projector with a twist": hubbard(RING | PROJECTOR | SU_N, 400, ham_U=-2.0, Phi_X=0.1, N_part=1),
    "vanilla": Case(Hubbard_Plain_Vanilla, "ham_U", RING | {"ham_U": 2.0}),
    "vanilla, doped projector": Case(
        Hubbard_Plain_Vanilla, "ham_U", RING | PROJECTOR | {"ham_U": 2.0, "N_part": 1}, 300
    ),
    "tV, spinless": Case(tV, "ham_V", RING | {"N_SUN": 1, "ham_V": 0.5}, 300),
    "tV, complex partition function": Case(tV, "ham_V", TRIANGLE | {"ham_V": 0.5, "Phi_X": 0.2, "Symm": False}, 400),
    "tV, attractive": Case(tV, "ham_V", RING | {"N_SUN": 1, "ham_V": -0.3, "Symm": False}, 400),
    "tV, projector": Case(tV, "ham_V", RING | PROJECTOR | {"ham_V": 0.5}, 600),
    "Kondo SU(2)": Case(Kondo, "ham_JK", KONDO | {"ham_Uc": 0.5}, 300),
    "Kondo SU(4)": Case(Kondo, "ham_JK", KONDO | {"L1": 1, "N_SUN": 4}),
    "Kondo, projector": Case(Kondo, "ham_JK", KONDO | PROJECTOR | {"ham_Uf": 0.3}, 400),
    "long range": Case(LRC, "ham_U", COULOMB | RING, 800),
    "long range, between the sites": Case(LRC, "ham_alpha", COULOMB | RUNG | {"ham_alpha": 0.8}, 3600),
    "Ising bonds": Case(IsingBonds, "xi", RING | {"Symm": False}),
    "Jz, antiferromagnetic": Case(IsingExchange, "ham_Jz", TRIANGLE | {"ham_Jz": 2.0}),
    "Jz, ferromagnetic": Case(IsingExchange, "ham_Jz", TRIANGLE | {"ham_Jz": -2.0}),
}


def entries(found):
    values = found.values if isinstance(found, ScalarBin) else np.append(found.values, found.background)
    return np.append(values.real, values.imag)


def simulate(ham, sweeps, seed):
    """The means and errors of all entries by name, and the mean sign."""
    chain, measurements = measuring_chain(ham, ham.all_observables(), seed, amplitude=4.0)
    bins = []
    for _ in range(1 + N_BINS):
        for _ in range(sweeps):
            chain.sweep()
        bins.append(measurements.bin(chain))
    estimates = {}
    for name in bins[0]:
        values, sign = np.array([entries(b[name]) for b in bins[1:]]), np.array([[b[name].sign] for b in bins[1:]])
        mean = values.sum(axis=0) / sign.sum()
        estimates[name] = mean, (values - sign * mean).std(axis=0, ddof=1) / sign.mean() / np.sqrt(N_BINS)
    return estimates, np.mean([b["Part_scal"].sign for b in bins[1:]])


def deviations(estimates, ham):
    """The largest deviation of each observable, in error bars."""
    exact = solve(ham, time_displaced=True).at_dtau.bins
    return {
        name: np.max(abs(estimates[name][0] - entries(exact[name])) / (estimates[name][1] + 1e-9)) for name in exact
    }


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_monte_carlo_agrees_with_the_exact_solver(case):
    ham = case.model(**case.settings)
    estimates, sign = simulate(ham, case.sweeps, seed=1)

    found = deviations(estimates, ham)
    assert max(found.values()) < THRESHOLD, found
    assert estimates.keys() - found.keys() == ({"SpinZ_eq", "SpinZ_tau"} if ham.n_fl * ham.n_col == 1 else set())
    for name, (mean, error) in estimates.items():
        assert error.max() < 0.02 * max(abs(mean).max(), 0.5), f"{name} is too noisy to show a wrong factor"
    assert sign < case.largest_sign + 1e-12

    # Pot and Ener have the coupling as a factor, which would give it away. The state itself must tell.
    stronger = deviations(estimates, case.model(**case.settings | {case.coupling: 1.05 * getattr(ham, case.coupling)}))
    for kinds in (("_eq", "Kin_scal", "Part_scal"), ("_tau",)):
        assert max(value for name, value in stronger.items() if name.endswith(kinds)) > THRESHOLD
