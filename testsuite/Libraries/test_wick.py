"""Operator expressions, expanded and lowered, against traces over the Fock space."""

from functools import cache, reduce
from itertools import product
from operator import matmul, mul

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from Libraries.exceptions import ModelError
from Libraries.wick import bilinear, c, cdag, delta, density, hop, wick
from Prog.observables.lowering import pair_polynomial, polynomial
from testsuite.fock_space import Configuration, pair_matrix, scalar

CELLS = np.arange(2)


@cache
def system(n_sites=2, n_fl=2, n_col=2):
    configuration = Configuration(n_sites, n_fl, n_col)
    return configuration, configuration.many_body()


@st.composite
def strings(draw):
    """Up to three creators and as many annihilators in any order: (creator, shift, flavor, color) of each."""
    shifts, operators = st.integers(0, 1), []
    for name in "abc"[: draw(st.integers(1, 3))]:
        flavor, color = draw(st.integers(0, 1)), draw(st.sampled_from([name, 0, 1]))
        operators += [(True, draw(shifts), flavor, color), (False, draw(shifts), flavor, color)]
    operators = draw(st.permutations(operators))
    return operators, draw(st.integers(0, len(operators)))


def expression(operators, sites):
    factors = [(cdag if creator else c)((sites + shift) % 2, f, a) for creator, shift, f, a in operators]
    return reduce(mul, factors, delta(0, 0))


def matrix(fermions, operators, site, colors):
    factors = [fermions.c((site + shift) % 2, f, colors.get(a, a)) for _, shift, f, a in operators]
    return reduce(matmul, [m.T if op[0] else m for m, op in zip(factors, operators, strict=True)], fermions.one)


@given(strings())
def test_any_product_at_two_times(string):
    (operators, split), (configuration, fermions) = string, system()
    later, origin = operators[:split], operators[split:]
    names = sorted({a for *_, a in operators if isinstance(a, str)})
    choices = [dict(zip(names, values, strict=True)) for values in product((0, 1), repeat=len(names))]
    expected = np.zeros((2, 2), complex)
    for i, j, colors in product(CELLS, CELLS, choices):
        expected[i, j] += configuration.mean(matrix(fermions, later, i, colors), matrix(fermions, origin, j, colors))

    left, right = np.array([0.5, 2j]), np.array([0, 3 - 1j])
    table = pair_polynomial([(left * expression(later, CELLS), right * expression(origin, CELLS))], 2, 2)
    assert_allclose(pair_matrix(table, *configuration.greens), np.outer(left, right) * expected, atol=1e-11)

    formula = wick(expression(later, 1), expression(origin, 0), n_col=2)
    evaluate = sympy.lambdify(sympy.symbols("GT0 G0T G00 GTT", cls=sympy.IndexedBase), formula)
    assert_allclose(evaluate(*configuration.greens), expected[1, 0], atol=1e-11)


def test_sums_broadcast_and_multiply():
    configuration, fermions = system(3, 1, 2)
    x, v = np.arange(3), np.arange(9.0).reshape(3, 3)
    n = [fermions.hop(i, i) - fermions.one for i in x]
    t = v + 1j * v.T
    cases = [
        (v * (density(x[:, None]) - 1) * (density(x) - 1), sum(v[i, j] * n[i] @ n[j] for i in x for j in x)),
        ((density(x) - 1).sum() ** 2 + 2, sum(n) @ sum(n) + 2 * fermions.one),
        (bilinear(t) * (1 - density(x[:2])).sum(), -fermions.bilinear([t]) @ (n[0] + n[1])),
        (bilinear(sparse.csr_array(t)).dagger() / 2, fermions.bilinear([t.conj().T]) / 2),
        (
            (density(x) + 1).sum() + (hop(x[:2], x[1:]) + 1).sum(),
            sum(n) + 8 * fermions.one + fermions.bilinear([np.eye(3, k=1)]),
        ),
    ]
    for total, operator in cases:
        measured = scalar(polynomial(total.sum(), 2), configuration.gtt)
        assert_allclose(measured, configuration.mean(operator, fermions.one), rtol=1e-11)


def test_symbolic_number_of_colors():
    n = sympy.Symbol("N")
    gt0, g0t = sympy.IndexedBase("GT0"), sympy.IndexedBase("G0T")
    x, y = sympy.symbols("x y", integer=True)

    def generator(site, a, b):
        return cdag(site, 0, a) * c(site, 0, b) - delta(a, b) * density(site) / n

    casimir = wick(generator("x", "a", "b"), generator("y", "b", "a"), n_col=n)
    assert sympy.expand(casimir + (n**2 - 1) * g0t[0, y, x] * gt0[0, x, y]) == 0


def test_equal_terms_merge_and_zeros_drop():
    x = np.arange(5)
    (only,) = polynomial((density(x) ** 2 - density(x)).sum(), 3)
    assert_allclose(only.weights, np.full(5, 6.0))
    assert len(only.contractions) == 2
    assert polynomial((density(x) ** 2 - density(x)).sum(), 1) == []
    assert polynomial((0.1 * density(x) + 0.2 * density(x) + 0.3 * (c(x) * cdag(x) - 1)).sum(), 1) == []
    (sparse_rows,) = polynomial((np.array([0, 1, 0, 0, 2]) * density(x)).sum(), 1)
    assert sparse_rows.contractions[0].x.tolist() == [1, 4]
    assert len(pair_polynomial([(density(x), density(x)), (density(x), 2 * density(x))], 5, 2)) == 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: c([0.5]), "integers"),
        (lambda: c(0, -1), "flavor"),
        (lambda: c(0, 0, -1), "color"),
        (lambda: density([0, 1]) + density([0, 1, 2]), r"call .sum\(\)"),
        (lambda: density([0, 1]).sum() + density([0, 1]), r"Call .sum\(\)"),
        (lambda: density(0) * np.nan, "finite"),
        (lambda: density(0) ** 0.5, "positive integer"),
        (lambda: bilinear(np.ones(3)), "one matrix"),
        (lambda: wick(cdag("x", 0, "a") * c("x")), "'a' appears only once"),
        (lambda: wick(density([0, 1])), "single sites"),
    ],
)
def test_a_faulty_expression_is_explained(build, message):
    with pytest.raises(ModelError, match=message):
        build()
