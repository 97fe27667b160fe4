"""Each vertex, averaged over its field in the many-body space, is the Trotter factor of its interaction."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from Libraries.exceptions import ModelError
from Prog.fields import CONTINUOUS, DISCRETE, ETA, GAMMA, ISING
from Prog.Predefined import bond_square, hubbard_mz, hubbard_sun, ising_bond, long_range, spin_jz

DTAU = 0.01
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
FIELDS = {
    ISING: ([-1, 1], [0.5, 0.5]),
    DISCRETE: (np.delete(ETA, 2), np.delete(GAMMA, 2) / 4),
    CONTINUOUS: (NODES, WEIGHTS / WEIGHTS.sum()),
}


def hops(n_sites, n_fl, n_col):
    """[flavor, x, y]: the Jordan-Wigner matrices of Σ_colors c†_x c_y."""
    n, z, lower = n_sites * n_fl * n_col, np.diag([1, -1]), np.array([[0, 1], [0, 0]])
    c = np.array([reduce(np.kron, [z] * k + [lower] + [np.eye(2)] * (n - k - 1)) for k in range(n)])
    c = c.reshape(n_fl, n_col, n_sites, 2**n, 2**n)
    return np.einsum("faxji,fayjk->fxyik", c, c)


def exponent(vertex, bilinears, n_col):
    flavors = vertex if isinstance(vertex, tuple) else (vertex,)
    one = np.eye(bilinears.shape[-1])
    pairs = zip(flavors, bilinears, strict=True)
    return sum(op.g * (np.tensordot(op.matrix, b) + n_col * op.alpha * one) for op, b in pairs), flavors[0].type


def assert_decouples(vertex, bilinears, n_col, interaction, tolerance=1e-5):
    a, field = exponent(vertex, bilinears, n_col)
    average = sum(weight * expm(value * a) for value, weight in zip(*FIELDS[field], strict=True))
    assert_allclose(average, expm(-DTAU * interaction), rtol=0, atol=tolerance)


@pytest.mark.parametrize("u", [3.0, -3.0])
@pytest.mark.parametrize(("field", "n"), [(ISING, 2), (DISCRETE, 2), (DISCRETE, 4), (CONTINUOUS, 2), (CONTINUOUS, 4)])
def test_hubbard(u, field, n):
    tolerance = 1e-5 if field == DISCRETE else 1e-13
    b = hops(1, 1, n)
    charge = b[0, 0, 0] - n / 2 * np.eye(2**n)
    assert_decouples(hubbard_sun(0, u, DTAU, n, field), b, n, u / n * charge @ charge, tolerance)
    b = hops(1, 2, n // 2)
    spin = b[0, 0, 0] - b[1, 0, 0]
    assert_decouples(hubbard_mz(0, u, DTAU, n // 2, field), b, n // 2, -u / n * spin @ spin, tolerance)


def test_two_values_are_refused_where_they_are_not_exact():
    with pytest.raises(ModelError, match="N_SUN = 2 only"):
        hubbard_mz(0, 4.0, DTAU, 2, ISING)


@pytest.mark.parametrize("v", [2.0, -2.0])
def test_bond_square(v):
    b, phase = hops(2, 1, 2), np.exp(0.7j)
    bond = phase * b[0, 0, 1] + b[0, 1, 0] / phase
    assert_decouples(bond_square(0, 1, v, DTAU, 2, phase), b, 2, -v / 2 * bond @ bond)


@pytest.mark.parametrize("jz", [2.0, -2.0])
def test_jz_of_either_sign(jz):
    b = hops(2, 2, 1)
    first, second = ((b[0, x, x] - b[1, x, x]) / 2 for x in range(2))
    interaction = jz * first @ second - abs(jz) / 2 * (first @ first + second @ second)
    assert_decouples(spin_jz(0, 1, jz, DTAU), b, 1, interaction)


def test_ising_bond():
    b = hops(2, 1, 2)
    a, field = exponent(ising_bond(0, 1, 0.7, DTAU), b, 2)
    assert field == ISING
    assert_allclose(a, -DTAU * 0.7 * (b[0, 0, 1] + b[0, 1, 0]))


def test_long_range():
    n, v = 3, 2.5
    b = hops(1, 1, n)
    vertex = long_range(0, DTAU)
    vertex.g *= np.sqrt(2 * v / (n * DTAU))  # the width of a field with the action NΔτφ²/4V
    charge = b[0, 0, 0] - n / 2 * np.eye(2**n)
    assert_decouples(vertex, b, n, v / n * charge @ charge, 1e-13)
