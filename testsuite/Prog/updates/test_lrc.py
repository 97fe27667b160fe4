"""The long-range Coulomb model."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from Libraries.exceptions import InputError
from Prog.Hamiltonians.lrc import LRC
from testsuite.Prog.updates.exact_sums import Run, assert_mean, many_body

SMALL = {"Beta": 1.0, "Dtau": 0.25, "ham_U": 1.0, "ham_alpha": 0.4, "ham_chem": 0.5, "Percent_change": 0.5}
SMALL |= {"Checkerboard": False, "Symm": False}
RING, RUNG = SMALL | {"L1": 4, "L2": 1}, SMALL | {"Lattice_type": "N_leg_ladder", "L1": 1, "L2": 2}
MODES = {"Global_tau_moves": True}


def exact(ham, repulsion):
    """Kin, Pot and Part from the many-body transfer matrix, which has the Trotter error of the simulation."""
    n, colors = len(repulsion), ham.N_SUN

    def all_colors(matrix):
        one = many_body(matrix)
        return sum(reduce(np.kron, [one if a == b else np.eye(2**n) for b in range(colors)]) for a in range(colors))

    kinetic = all_colors(ham.hopping.matrix())
    nu = np.array([all_colors(np.diag(site)).diagonal() for site in np.eye(n)])
    interaction = np.einsum("xs,xy,ys->s", nu - colors / 2, repulsion, nu - colors / 2) / colors
    two_body = (np.einsum("xs,xy,ys->s", nu, repulsion, nu) - repulsion.diagonal() @ nu) / colors
    step = np.exp(-ham.Dtau * interaction)[:, None] * expm(-ham.Dtau * kinetic)
    if ham.Projector:
        orbitals = ham.freeze().trial_right[0]
        state = reduce(
            np.kron, [np.linalg.eigh(many_body(np.eye(n) - 2 * orbitals @ orbitals.conj().T))[1][:, 0]] * colors
        )
        right = np.linalg.matrix_power(step, ham.n_theta + 1) @ state
        density = np.outer(right, state.conj() @ np.linalg.matrix_power(step, ham.n_slices - ham.n_theta - 1))
    else:
        density = np.linalg.matrix_power(step, ham.n_slices)
    operators = {"Kin_scal": kinetic, "Pot_scal": np.diag(two_body), "Part_scal": np.diag(nu.sum(axis=0))}
    return {name: (np.trace(density @ operator) / np.trace(density)).real for name, operator in operators.items()}


@pytest.mark.parametrize(
    ("parameters", "settings", "sweeps"),
    [
        (RING, MODES, 4500),
        (RING | {"Projector": True, "Theta": 0.5, "Beta": 0.25}, MODES, 4500),
        (RING, {"Amplitude": 6.0}, 6000),
        (RING, {"HMC": True, "Sequential": False, "Delta_t_Langevin_HMC": 0.9, "Leapfrog_steps": 3}, 2100),
        # With a complex phase, Langevin steps come near Re W = 0, where the estimators have no variance.
        (RING | {"ham_chem": 0.0}, {"Langevin": True, "Delta_t_Langevin_HMC": 0.1, "Max_Force": 5.0}, 6000),
        (RUNG | {"N_SUN": 4}, MODES, 4500),
        (RUNG | {"N_SUN": 1}, MODES, 4500),
    ],
    ids=["mode moves", "projector", "box moves", "HMC", "Langevin", "SU(4) on a rung", "one color"],
)
def test_averages_equal_those_of_exact_diagonalization(parameters, settings, sweeps):
    ham = LRC(**parameters)
    first_row = [1, 0.4, 0.2, 0.4] if ham.L1 == 4 else [1, 0.4]
    bins = Run(ham, **settings).bins(sweeps)
    for name, value in exact(ham, np.array([np.roll(first_row, x) for x in range(len(first_row))])).items():
        assert_mean(bins, name, value, largest_error=0.05, bias=0.01 * ("Langevin" in settings))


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
