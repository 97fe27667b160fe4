import numpy as np
import pytest
from numpy.testing import assert_allclose

from Libraries.exceptions import ModelError
from Prog.Hamiltonians import find
from Prog.Predefined import (
    Hopping,
    PredefinedLattice,
    dimerized_trial_state,
    fermi_sea,
    nearest_bonds,
    predefined_trial_state,
)
from Prog.Predefined.lattices import LATTICE_TYPES


def projector(state):
    return state.orbitals @ state.orbitals.conj().T


def free_hopping(lattice):
    return Hopping(lattice, nearest_bonds(lattice, 1.0, 0.0, 1.0)).matrix()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", LATTICE_TYPES)
@pytest.mark.parametrize("size", [4, 6])
def test_half_filling_closes_a_shell_and_nearly_minimizes_the_hopping(name, size):
    lattice = PredefinedLattice(name, size, size)
    state, hopping = predefined_trial_state(lattice, lattice.n_sites // 2), free_hopping(lattice)
    assert state.gap > 1e-6
    lowest = np.linalg.eigvalsh(hopping)[: lattice.n_sites // 2].sum()
    assert np.trace(hopping @ projector(state)) == pytest.approx(lowest, rel=1e-3)


@pytest.mark.parametrize(("name", "second_twist"), [("Square", 0), ("N_leg_ladder", 0), ("Kagome", 1 / np.pi)])
@pytest.mark.parametrize("sizes", [(4, 4), (6, 3)])
def test_bloch_waves_span_the_fermi_sea_of_the_twisted_matrix(name, second_twist, sizes):
    lattice, twist = PredefinedLattice(name, *sizes), float(np.float32(0.01))
    hopping = Hopping(lattice, nearest_bonds(lattice, 1, 0, 1), phi_x=twist, phi_y=second_twist * twist, bulk=False)
    dense, bloch = (
        fermi_sea(hopping.matrix(), lattice.n_sites // 2),
        predefined_trial_state(lattice, lattice.n_sites // 2),
    )
    assert_allclose(projector(bloch), projector(dense), atol=1e-10)
    assert bloch.gap == pytest.approx(dense.gap)


def test_an_open_shell_is_refused_with_the_closed_ones():
    with pytest.raises(ModelError, match=r"degenerate.*3 of the 6 levels.*5 or 11 particles"):
        fermi_sea(free_hopping(PredefinedLattice("Square", 4, 4)), 8)


def test_a_lifted_degeneracy_does_not_depend_on_rounding():
    hopping = free_hopping(PredefinedLattice("Square", 4, 4))
    noise = 1e-14 * np.random.default_rng(0).normal(size=hopping.shape)
    with pytest.warns(UserWarning, match="degenerate"):
        first, second = (fermi_sea(h0, 8, lift_degeneracy=True) for h0 in (hopping, hopping + noise + noise.T))
    assert_allclose(projector(first), projector(second), atol=1e-10)
    assert np.trace(hopping @ projector(first)) == pytest.approx(-12)


@pytest.mark.parametrize("sizes", [(4, 4), (2, 4), (4, 2), (6, 1)])
def test_the_dimerized_state_is_that_of_the_plain_vanilla_model(sizes):
    ham = find("Hubbard_Plain_Vanilla")(L1=sizes[0], L2=sizes[1], Projector=True)
    assert_allclose(projector(dimerized_trial_state(ham.lattice, ham.n_part)), projector(ham.trial_state()), atol=1e-10)


@pytest.mark.parametrize(
    ("h0", "n_part", "message"),
    [([[0, 1], [0, 0]], 1, "Hermitian"), (np.eye(2), 3, "1 to 2"), (np.eye(2), 0, "1 to 2")],
)
def test_bad_input(h0, n_part, message):
    with pytest.raises(ModelError, match=message):
        fermi_sea(h0, n_part)
