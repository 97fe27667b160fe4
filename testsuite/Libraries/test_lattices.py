import pickle

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from Libraries.exceptions import InputError
from Libraries.lattices import Lattice

SQUARE = ((1.0, 0.0), (0.0, 1.0))
HEXAGONAL = ((1.0, 0.0), (0.5, 0.75**0.5))
BASES = [SQUARE, HEXAGONAL, ((1.0, 1.0), (1.0, -1.0)), ((1.3, 0.1), (2.9, 0.7))]
quick = settings(max_examples=60, deadline=None, derandomize=True)


def build(basis, periods, **options):
    return Lattice(*basis, *(np.array(periods) @ basis), **options)


@st.composite
def lattices(draw):
    a, b, c, d = (draw(st.integers(-7, 7)) for _ in range(4))
    assume(a * d != b * c)
    return build(draw(st.sampled_from(BASES)), [[a, b], [c, d]], orbitals=[(0, 0), (0, 0.5)])


def selection_rule(steps, first, second, reach):
    """ALF's documented order: a scan of a box for the points between four pairs of planes."""
    points = np.array([(i, j) for i in range(-reach, reach + 1) for j in range(-reach, reach + 1)]) @ steps
    for v in (first, second, second - first, second + first):
        points = points[np.abs(points @ v - 1e-5) <= v @ v / 2]
    return points


@quick
@given(lattices())
@example(build(HEXAGONAL, [[6, 0], [0, 6]]))
@example(build(HEXAGONAL, [[2, 0], [0, 5]]))
@example(build(SQUARE, [[4, 4], [4, -4]]))
def test_order_is_that_of_the_selection_rule_wherever_it_works(lattice):
    cells = selection_rule(lattice.basis, lattice.L1, lattice.L2, 60)
    if len(cells) == lattice.n_cells:
        assert_allclose(lattice.positions, cells, atol=1e-10)
    steps = 2 * np.pi * np.linalg.inv([lattice.L1, lattice.L2]).T * np.sign(np.linalg.det(lattice.periods))
    momenta = selection_rule(steps, *lattice.reciprocal, 60)
    if len(momenta) == lattice.n_cells:
        assert_allclose(lattice.momenta, momenta, atol=1e-10)


def test_honeycomb_order():
    cells = [(-1, 0), (-1, 1), (-1, 2), (0, -1), (0, 0), (0, 1), (1, -1), (1, 0), (1, 1)]
    assert_array_equal(build(HEXAGONAL, [[3, 0], [0, 3]]).cells, cells)


@quick
@given(lattices())
@example(build(HEXAGONAL, [[5, 0], [0, 2]]))
@example(build(HEXAGONAL, [[7, 0], [0, 3]]))
@example(build(HEXAGONAL, [[2, 0], [0, 12]]))
def test_differences_fold_back_with_exact_winding(lattice):
    assert_array_equal(lattice.cell_index(lattice.cells), np.arange(lattice.n_cells))
    differences = lattice.cells[:, None] - lattice.cells
    assert_array_equal(lattice.cells[lattice.difference] + lattice.winding(differences) @ lattice.periods, differences)
    last = lattice.n_orbitals - 1
    assert_array_equal(lattice.sites(last, -lattice.cells[0]), lattice.difference[:, 0] * lattice.n_orbitals + last)


@quick
@given(lattices())
def test_fourier_transform_is_the_plain_sum(lattice):
    waves = np.exp(-1j * lattice.momenta @ lattice.positions.T)
    x = np.random.default_rng(0).normal(size=(lattice.n_cells, 3))
    assert_allclose(lattice.to_momentum(x, axis=0), waves @ x, atol=1e-9)
    assert_allclose(lattice.to_space((waves @ x).T), x.T, atol=1e-9)


@pytest.mark.parametrize(
    ("basis", "sizes", "labels", "band"),
    [
        (SQUARE, (4, 4), "ΓXMΓ", [2, 1, 0, -1, -2, 0, 2]),
        (SQUARE, (4, 1), "ΓX", [2, 1, 0]),
        (SQUARE, (3, 3), "ΓXMΓ", [2, 0.5, -1, 2]),
        (HEXAGONAL, (6, 6), "ΓKMΓ", [2, 0, -1, 0, 0.5, 1.5, 2]),
    ],
)
def test_high_symmetry_path(basis, sizes, labels, band):
    lattice = build(basis, np.diag(sizes))
    path = lattice.high_symmetry_path()
    assert "".join(label for label, _ in path.corners) == labels
    assert_allclose(np.cos(lattice.momenta[path.indices] @ lattice.basis.T).sum(axis=1), band, atol=1e-12)
    assert np.all(np.diff(path.distances) > 0)
    assert path.distances[-1] == pytest.approx(path.corners[-1][1])


def test_a_lattice_is_an_immutable_value():
    lattice = build(SQUARE, [[4, 0], [0, 2]])
    assert {lattice} == {pickle.loads(pickle.dumps(lattice))}
    assert lattice != lattice.with_orbitals([(0, 0), (0, 1)])
    with pytest.raises(ValueError, match="read-only"):
        lattice.cells[0] = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Lattice(*SQUARE, (2.5, 0), (0, 2)), "whole multiples"),
        (lambda: Lattice(*SQUARE, (2, 0), (4, 0)), "span the plane"),
        (lambda: Lattice(*SQUARE, 4, 4), "vectors of two"),
        (lambda: Lattice(*SQUARE, (2, 0), (0, 2), orbitals=(0, 0)), "one position"),
        (lambda: build(SQUARE, np.eye(2)).sites(1), "no orbital 1"),
        (lambda: build(SQUARE, np.eye(2)).sites(0, 1), "pair of whole numbers"),
        (lambda: build(SQUARE, np.eye(2)).to_momentum([1, 2]), "2 entries"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
