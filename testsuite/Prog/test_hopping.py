import tracemalloc
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from Libraries.exceptions import InputError, ModelError
from Prog.Hamiltonians import find
from Prog.Predefined import Bond, Hopping, PredefinedLattice, nearest_bonds
from Prog.Predefined.bonds import families, symmetric_split
from Prog.Predefined.lattices import LATTICE_TYPES

DIAGONALS = [Bond(0, 0, (1, 1), -0.3), Bond(0, 0, (1, -1), -0.3)]


def hopping_on(name, L1, L2, extra=(), **options):
    lattice = PredefinedLattice(name, L1, L2)
    return Hopping(lattice, [*nearest_bonds(lattice, 1.0, 0.7, 0.4), *extra], **options)


def levels(hopping, flavor=0):
    return np.linalg.eigvalsh(hopping.matrix(flavor))


def families_of(hopping):
    return families(hopping.lattice, hopping.bonds, hopping.kind, hopping.x, hopping.y)


def embedded(operator, n):
    matrix = np.zeros((n, n), complex)
    matrix[np.ix_(operator.sites, operator.sites)] = operator.g * operator.matrix
    return matrix


def honeycomb_band(p, q):
    return np.abs(1 + np.exp(1j * p) + np.exp(1j * q))


def kagome_bands(p, q):
    root = np.sqrt(3 + 2 * (np.cos(p) + np.cos(q) + np.cos(p - q)))
    return [-1 - root, -1 + root, 2 + 0 * root]


BANDS = {
    "Square": lambda p, q: -2 * (np.cos(p) + np.cos(q)),
    "Triangular": lambda p, q: -2 * (np.cos(p) + np.cos(q) + np.cos(p - q)),
    "Honeycomb": lambda p, q: [honeycomb_band(p, q), -honeycomb_band(p, q)],
    "Kagome": kagome_bands,
}


@pytest.mark.parametrize("name", BANDS)
@pytest.mark.parametrize("sizes", [(2, 2), (3, 4), (5, 5), (2, 7), (4, 2), ((3, 1), (-1, 3))])
@pytest.mark.parametrize("bulk", [True, False])
def test_twisted_bands(name, sizes, bulk):
    """Periods of 2 count both bonds, and a twist on the boundary finds every corner bond."""
    twists = np.array([[0.13, 0.31], [-0.2, 0.05]])
    hopping = hopping_on(name, *sizes, n_fl=2, phi_x=twists[:, 0], phi_y=twists[:, 1], bulk=bulk)
    lattice = hopping.lattice
    for flavor, twist in enumerate(twists):
        momenta = lattice.momenta + np.linalg.solve([lattice.L1, lattice.L2], 2 * np.pi * twist)
        assert_allclose(levels(hopping, flavor), np.sort(BANDS[name](*lattice.basis @ momenta.T), None), atol=1e-10)


@pytest.mark.parametrize("name", ["Honeycomb", "Bilayer_honeycomb", "Square", "Triangular"])
@pytest.mark.parametrize("sizes", [(3, 3), (4, 4), (5, 5), (3, 4), (6, 4), (3, 8), ((4, 1), (-2, 4)), ((1, 4), (4, 1))])
@pytest.mark.parametrize("n_phi", [0, 1, 3])
def test_every_plaquette_has_the_same_flux(name, sizes, n_phi):
    hopping = hopping_on(name, *sizes, n_phi=n_phi, phi_x=0.2, phi_y=0.37, bulk=False)
    if "oneycomb" in name:
        corners = [(0, (0, 0)), (1, (1, -1)), (0, (1, 0)), (1, (1, 0)), (0, (0, 1)), (1, (0, 0))]
    else:
        corners = [(0, (0, 0)), (0, (1, 0)), (0, (1, 1)), (0, (0, 1))]
    loop = np.array([hopping.lattice.sites(*corner) for corner in corners])
    product = hopping.matrix()[loop, np.roll(loop, -1, axis=0)].prod(axis=0)
    assert_allclose(product, np.exp(2j * np.pi * n_phi / hopping.lattice.n_cells), atol=1e-10)


def test_pi_flux_is_the_square_lattice_with_half_a_quantum_a_plaquette():
    hopping = hopping_on("Pi_Flux", 8, 4)
    assert np.isrealobj(hopping.matrix())
    assert_allclose(levels(hopping), levels(hopping_on("Square", 4, 8, n_phi=16)), atol=1e-12)
    assert_allclose(
        levels(hopping_on("Pi_Flux", 8, 4, n_phi=3)), levels(hopping_on("Square", 4, 8, n_phi=19)), atol=1e-12
    )


def test_open_boundaries_give_standing_waves():
    hopping = hopping_on("Square", 5, 4, open_boundaries=(True, False))
    bands = BANDS["Square"](np.pi * np.arange(1, 6)[:, None] / 6, np.pi * np.arange(4) / 2)
    assert_allclose(levels(hopping), np.sort(bands, None), atol=1e-12)
    assert len(hopping_on("Honeycomb", 4, 3, open_boundaries=(True, True)).x) == 12 + 4 * 2 + 3 * 2


@given(
    name=st.sampled_from(LATTICE_TYPES),
    sizes=st.tuples(st.integers(1, 4), st.integers(1, 4)),
    open_boundaries=st.tuples(st.booleans(), st.booleans()),
    symmetric=st.booleans(),
)
def test_the_checkerboard_adds_up_to_the_hopping(name, sizes, open_boundaries, symmetric):
    lattice = PredefinedLattice(name, *np.multiply(sizes, 2 if name == "Pi_Flux" else 1))
    bonds = [*nearest_bonds(lattice, (1.0, 0.5), 0.7, 0.4), *(b for b in DIAGONALS if not b.is_loop(lattice))]
    disorder = np.random.default_rng(0).normal(size=(2, lattice.n_sites))
    hopping = Hopping(lattice, bonds, disorder, n_fl=2, n_phi=(1, -1), open_boundaries=open_boundaries)
    for family in families_of(hopping):
        assert len({*hopping.x[family], *hopping.y[family]}) == 2 * len(family)
    for flavor in range(2):
        total = sum(embedded(entry[flavor], lattice.n_sites) for entry in hopping.operators(0.1, True, symmetric))
        assert_allclose(total, -0.1 * hopping.matrix(flavor), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "size", "extra", "most"),
    [("Square", 6, (), 4), ("Square", 6, DIAGONALS, 8), ("Square", 7, (), 6), ("Triangular", 6, (), 6)],
)
def test_colouring_is_thrifty(name, size, extra, most):
    assert len(families_of(hopping_on(name, size, size, extra))) <= most


@pytest.mark.parametrize(("name", "sizes"), [("Square", (3, 3)), ("N_leg_ladder", (5, 3)), ("Kagome", (2, 2))])
def test_a_symmetric_step_errs_in_third_order(name, sizes):
    hopping = hopping_on(name, *sizes, on_site=-0.4, phi_x=0.1)

    def error(dtau):
        factors = (expm(embedded(entry[0], hopping.lattice.n_sites)) for entry in hopping.operators(dtau))
        return np.linalg.norm(reduce(np.matmul, factors) - expm(-dtau * hopping.matrix()))

    assert error(0.02) / error(0.01) == pytest.approx(8, rel=0.05)


def test_the_longest_family_goes_in_the_middle_and_none_is_lost():
    steps = symmetric_split([np.array([0]), np.array([1, 2]), np.array([3])])
    assert [(f.tolist(), share) for f, share in steps] == [([0], 0.5), ([3], 0.5), ([1, 2], 1), ([3], 0.5), ([0], 0.5)]


def test_the_square_lattice_keeps_the_order_of_alf():
    """The first operators of ALF 2.4 for the Kondo model on 4 × 4 cells, with sites counted from 1."""
    model = find("Kondo")(L1=4, L2=4).freeze()
    assert [(entry[0].sites + 1).tolist() for entry in model.op_t[:4]] == [[3, 11], [7, 15], [9, 17], [13, 21]]


def test_setting_up_2500_sites_makes_no_dense_matrix():
    tracemalloc.start()
    try:
        ham = find("Hubbard")(L1=49, L2=51, N_Phi=1)
        ham.observables()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * ham.lattice.n_sites**2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hopping_on("Square", 4, 4, [Bond(0, 1, (0, 0))]), "Bond.*no orbital 1"),
        (lambda: hopping_on("Square", 4, 4, [Bond(0, 0, (0.5, 0))]), "Bond.*whole numbers"),
        (lambda: hopping_on("Square", 4, 4, [Bond(0, 0, (4, 0))]), "joins a site to itself"),
        (lambda: hopping_on("Square", 4, 4, [(0, 0, (1, 1))]), "A bond is a Bond"),
        (lambda: hopping_on("Square", 4, 4, [Bond(0, 0, (1, 1), (1, 2))]), "amplitude.*flavor"),
        (lambda: hopping_on("Square", 4, 4, on_site=[1, 2]), "on_site.*shape"),
        (lambda: hopping_on("Square", 4, 4, n_phi=0.5), "must be whole"),
    ],
)
def test_bad_hopping(call, message):
    with pytest.raises(ModelError, match=message):
        call()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("Pi_Flux", 3, 4), "even"), (("Cubic", 2, 2), "Choose one of"), (("Square", 0, 2), "at least 1")],
)
def test_bad_lattices(arguments, message):
    with pytest.raises(InputError, match=message):
        PredefinedLattice(*arguments)
