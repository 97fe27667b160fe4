"""The long-range Coulomb model."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from Libraries.exceptions import InputError
from Libraries.wick import density
from Prog.Hamiltonians.lrc import LRC
from Prog.observables import HookScalar, Scalar
from testsuite.Prog.updates.exact_sums import Run, assert_mean, assert_resolved, many_body

SMALL = {"Beta": 1.0, "Dtau": 0.25, "ham_U": 1.0, "ham_alpha": 0.4, "ham_chem": 0.5, "Percent_change": 0.5}
SMALL |= {"Checkerboard": False, "Symm": False}
RING, RUNG = SMALL | {"L1": 4, "L2": 1}, SMALL | {"Lattice_type": "N_leg_ladder", "L1": 1, "L2": 2}
# With a complex phase, a short run shows the heavy tails that the estimators have near Re W = 0.
HALF_FILLED = RING | {"ham_chem": 0.0}
MODES = {"Global_tau_moves": True}
HMC = {"HMC": True, "Sequential": False, "Delta_t_Langevin_HMC": 1.0, "Leapfrog_steps": 3}


class Charges(LRC):
    """Also measures Σ q_x² and Σ q_x q_x+1 of the charges q = ν − N/2, which hold no coupling as a factor."""

    def observables(self):
        here, beside = (density(sites) - self.N_SUN / 2 for sites in (self.sites, np.roll(self.sites, 1)))
        return [*self.scalars(), Scalar("Charges", (here * here).sum(), (here * beside).sum())]


class Widths(Charges):
    """Also measures Δτ φ², by which the few sweeps that HMC affords tell the coupling."""

    def observables(self):
        return [*super().observables(), HookScalar("Width")]

    def obser(self, time_slice, green, fields):
        return {"Width_scal": self.Dtau * np.vdot(fields, fields) / fields.size}


def exact(ham):
    """The scalars from the many-body transfer matrix, which has the Trotter error of the simulation."""
    n, colors, alpha = ham.lattice.n_sites, ham.N_SUN, ham.ham_alpha
    first_row = [1, alpha, alpha / 2, alpha] if n == 4 else [1, alpha]
    repulsion = ham.ham_U * np.array([np.roll(first_row, x) for x in range(n)])

    def all_colors(matrix):
        one = many_body(matrix)
        return sum(reduce(np.kron, [one if a == b else np.eye(2**n) for b in range(colors)]) for a in range(colors))

    kinetic = all_colors(ham.hopping.matrix())
    nu = np.array([all_colors(np.diag(site)).diagonal() for site in np.eye(n)])
    charges = nu - colors / 2
    interaction = np.einsum("xs,xy,ys->s", charges, repulsion, charges) / colors
    two_body = (np.einsum("xs,xy,ys->s", nu, repulsion, nu) - repulsion.diagonal() @ nu) / colors
    step = np.exp(-ham.Dtau * interaction)[:, None] * expm(-ham.Dtau * kinetic)
    if ham.Projector:
        orbitals = ham.freeze().trial_right[0]
        state = reduce(
            np.kron, [np.linalg.eigh(many_body(np.eye(n) - 2 * orbitals @ orbitals.conj().T))[1][:, 0]] * colors
        )
        right = np.linalg.matrix_power(step, ham.n_theta + 1) @ state
        rho = np.outer(right, state.conj() @ np.linalg.matrix_power(step, ham.n_slices - ham.n_theta - 1))
    else:
        rho = np.linalg.matrix_power(step, ham.n_slices)
    operators = {"Kin_scal": kinetic, "Pot_scal": np.diag(two_body), "Part_scal": np.diag(nu.sum(axis=0))}
    operators["Charges_scal"] = [np.diag((charges * np.roll(charges, shift, axis=0)).sum(axis=0)) for shift in (0, 1)]
    if isinstance(ham, Widths):
        # For given charges, the fields of a slice are Gaussian, with the covariance 2V/NΔτ and the mean ±2iVq/N.
        shifts = np.mean((2 * repulsion @ charges / colors) ** 2, axis=0)
        operators["Width_scal"] = np.diag(2 * ham.ham_U / colors - ham.Dtau * shifts)
    return {name: (np.einsum("ab,...ba", rho, each) / np.trace(rho)).real for name, each in operators.items()}


@pytest.mark.parametrize(
    ("model", "parameters", "settings", "sweeps"),
    [
        (Charges, RING, MODES, 65000),
        (Charges, RING | {"Projector": True, "Theta": 0.5, "Beta": 0.25}, MODES, 75000),
        (Charges, RING, {"Amplitude": 6.0}, 200000),
        (Widths, HALF_FILLED, HMC, 10000),
        (Charges, RUNG | {"N_SUN": 4}, MODES, 70000),
        (Charges, RUNG | {"N_SUN": 1, "ham_alpha": 0.8}, MODES, 280000),
    ],
    ids=["mode moves", "projector", "box moves", "HMC", "SU(4) on a rung", "one color"],
)
def test_averages_equal_those_of_exact_diagonalization(model, parameters, settings, sweeps):
    ham = model(**parameters)
    bins = Run(ham, **settings).bins(sweeps, count=100)
    for name, value in exact(ham).items():
        assert_mean(bins, name, value, largest_error=0.05)

    # Pot has the coupling as a factor, which would give it away. The state itself must tell.
    stronger = exact(model(**parameters | {"ham_U": 1.05 * ham.ham_U}))
    del stronger["Pot_scal"]
    assert_resolved(bins, stronger)


def test_langevin_dynamics_comes_within_its_bias_of_exact_diagonalization():
    """The bias is as large as the effect of 5% in U, so this tests the scheme, and the cases above the model."""
    ham = Charges(**HALF_FILLED)
    bins = Run(ham, Langevin=True, Delta_t_Langevin_HMC=0.1, Max_Force=5.0).bins(6000)
    for name, value in exact(ham).items():
        assert_mean(bins, name, value, largest_error=0.05, bias=0.01)


@pytest.mark.parametrize(
    ("lattice", "l1", "l2", "distances"),
    [
        ("N_leg_ladder", 4, 3, [0, 1, 1, 1, 2**0.5, 2**0.5, 2, 2, 5**0.5, 5**0.5, 5**0.5, 8**0.5]),
        ("Bilayer_square", 2, 2, [0, 1, 1, 1, 2**0.5, 2**0.5, 2**0.5, 3**0.5]),
        ("Honeycomb", 2, 2, [0, 3**-0.5, 3**-0.5, 3**-0.5, 1, 1, 1, 2 * 3**-0.5]),
        ("Pi_Flux", 2, 2, [0, 1, 1, 2**0.5]),
    ],
)
def test_the_repulsion_falls_with_the_shortest_distance(lattice, l1, l2, distances):
    ham = LRC(Lattice_type=lattice, L1=l1, L2=l2, ham_U=3.0, ham_alpha=0.2)
    rows = [[float(word) for word in line.split()] for line in ham.files()["Coulomb_Rep"].splitlines()]
    pairs, levels = np.array(sorted(rows[: len(distances)])), np.ravel(rows[len(distances) :])

    assert_allclose(pairs[:, 0], distances)
    assert_allclose(pairs[:, 1], [3.0, *(0.6 * distances[1] / np.array(distances[1:]))])
    assert_allclose(levels, np.linalg.eigvalsh(ham.repulsion))
    assert_allclose(ham.repulsion, ham.repulsion.T)


def test_the_action_and_its_force_hold_the_inverse_of_the_repulsion():
    ham = LRC(Lattice_type="Honeycomb", L1=2, L2=2, Beta=0.3, N_SUN=3, ham_alpha=0.3)
    fields = np.random.default_rng(1).normal(size=(3, 8))
    chain, force = Run(ham, fields=fields).chain, 3 * 0.1 / 2 * fields @ np.linalg.inv(ham.repulsion)
    assert_allclose(chain.action_gradient(), force, atol=1e-13)
    assert chain.action() == pytest.approx(np.vdot(fields, force) / 2)


@pytest.mark.parametrize(("share", "count"), [(0.1, 10), (0.4, 3), (1.0, 1)])
def test_mode_moves_redraw_each_mode_about_once_a_slice(share, count):
    schedule = Run(LRC(**RING | {"Percent_change": share}), **MODES, N_Global_tau=7).sampler.schedule
    assert (schedule.n_slice_moves, len(schedule.sequential)) == (count, 0)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Percent_change": 0.0}, "Percent_change = 0.0 must be positive"),
        ({"Percent_change": 2.5}, "must be at most 1"),
        ({"ham_U": -1.0}, "ham_U = -1.0 must be positive"),
        ({"ham_alpha": 0.9}, "needs them all positive"),
    ],
)
def test_what_cannot_be_decoupled_or_moved_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        LRC(**parameters).freeze()
