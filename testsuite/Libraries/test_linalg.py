import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from Libraries.linalg import Algebra, vector_units

sizes = st.integers(1, 45)
every_kernel = pytest.mark.parametrize(("unit", "is_complex"), [(u, c) for u in vector_units() for c in (False, True)])


def random_matrix(m, n, is_complex):
    parts = np.random.default_rng([m, n]).normal(size=(2, m, n))
    return parts[0] + 1j * parts[1] if is_complex else parts[0]


@every_kernel
@given(m=sizes, n=st.integers(1, 90), k=sizes)
def test_product(unit, is_complex, m, n, k):
    a, b = random_matrix(m, k, is_complex), random_matrix(k, n, is_complex)
    assert_allclose(Algebra(is_complex, unit).product(a, b), a @ b, atol=1e-12)


@pytest.mark.parametrize("is_complex", [False, True])
def test_large_product_through_blas(is_complex):
    a, b = random_matrix(200, 195, is_complex), random_matrix(195, 203, is_complex)
    assert_allclose(Algebra(is_complex).product(a, b), a @ b, atol=1e-11)


@every_kernel
@given(m=sizes, n=sizes | st.just(210))
def test_division_and_determinant(unit, is_complex, m, n):
    a, b = random_matrix(n, n, is_complex), random_matrix(m, n, is_complex)
    quotient, log_determinant = Algebra(is_complex, unit).divide(b, a)
    phase, log = np.linalg.slogdet(a)
    assert_allclose(quotient @ a, b, atol=1e-9)
    assert_allclose([log_determinant.real, np.exp(1j * log_determinant.imag)], [log, phase], atol=1e-10)


def test_determinant_beyond_the_range_of_a_double():
    _, log_determinant = Algebra(False).divide(np.ones((1, 50)), 1e30 * np.eye(50))
    assert_allclose(log_determinant, 1500 * np.log(10))


def test_mismatched_shapes_never_reach_a_kernel():
    with pytest.raises(ValueError, match="broadcast"):
        Algebra(False).product(np.ones((3, 4)), np.ones((5, 2)))
