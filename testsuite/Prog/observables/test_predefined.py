"""The predefined observables on one field configuration, against closed forms and spin matrices."""

from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sympy.combinatorics import Permutation

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice
from Prog.observables.lowering import pair_polynomial, polynomial
from Prog.Predefined import observables as predefined
from testsuite.fock_space import Configuration, pair_matrix, scalar

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def chain(cells, orbitals=1):
    return Lattice((1, 0), (0, 1), (cells, 0), (0, 1), [(0, o) for o in range(orbitals)])


def measure(correlation, configuration, n_col, a=0, b=0):
    """X[i, j] and the sum of the background over the cells."""
    n_cells = correlation.later[0][0].shape[0]
    table = pair_polynomial(correlation.products(a, b), n_cells, n_col, correlation.connected)
    background = (
        scalar(polynomial(correlation.background[a].sum(), n_col), configuration.gtt) if correlation.background else 0
    )
    return pair_matrix(table, *configuration.greens), background


def one_body_functions(configuration):
    """⟨c†_x(τ) c_y⟩, ⟨c_x(τ) c†_y⟩, and the densities at τ and 0, for each flavor."""
    gt0, g0t, g00, gtt = configuration.greens
    return -g0t.swapaxes(1, 2), gt0, 1 - np.einsum("fxx->fx", gtt), 1 - np.einsum("fxx->fx", g00)


@pytest.mark.parametrize(("n_fl", "n_col"), [(1, 1), (1, 2), (1, 5), (2, 1), (2, 3)])
def test_standard_correlations_have_alfs_normalisations(n_fl, n_col):
    configuration = Configuration(6, n_fl, n_col)
    p, q, n, n0 = one_body_functions(configuration)
    exchange = n_col * (p * q).sum(axis=0)
    zero, density = np.zeros(6), n_col * n.sum(axis=0)
    expected = {
        "Green_eq": (n_col * p.sum(axis=0), zero),
        "Green_tau": (q.mean(axis=0), zero),
        "Den_both": (np.outer(density, n_col * n0.sum(axis=0)) + exchange, density),
    }
    if n_fl == 1:
        expected["SpinZ_both"] = exchange, zero
    else:
        m = n_col * (n[1] - n[0])
        z, xy = np.outer(m, n_col * (n0[1] - n0[0])) + exchange, n_col * (p[0] * q[1] + p[1] * q[0])
        expected |= {"SpinZ_eq": (z, m), "SpinZ_tau": (z, -m), "SpinXY_both": (xy, zero)}
        expected |= {"SpinT_eq": ((2 * xy + z) / 3, m / 3**0.5), "SpinT_tau": ((2 * xy + z) / 3, -m / 3**0.5)}

    correlations = {f"{o.name}_{o.times}": o for o in predefined.standard_correlations(chain(3, 2), n_fl, n_col)}
    assert correlations.keys() == expected.keys()
    for (name, (matrix, background)), a, b in product(expected.items(), (0, 1), (0, 1)):
        measured = measure(correlations[name], configuration, n_col, a, b)
        assert_allclose(measured[0], matrix[a::2, b::2], atol=1e-11, err_msg=name)
        assert_allclose(measured[1], background[a::2].sum(), atol=1e-11, err_msg=name)


@pytest.mark.parametrize("n", [2, 4, 10])
def test_kondo_correlations_for_any_number_of_colors(n):
    configuration, lattice = Configuration(4, 1, n), chain(2, 2)
    (p,), (q,), _, _ = one_body_functions(configuration)
    (g00,), (gtt,) = configuration.g00, configuration.gtt
    dimer, background = measure(predefined.dimer_correlation(lattice, 1, [(0, 1)]), configuration, n)
    cotunneling, _ = measure(predefined.cotunneling_correlation(lattice, 1, n, [(0, 1)]), configuration, n)

    means = [n * (0.5 - gtt[c, c]) * (0.5 - gtt[f, f]) - n**2 * gtt[c, f] * gtt[f, c] for c, f in ((0, 1), (2, 3))]
    assert_allclose(background, sum(means))
    for i, j in product((0, 1), repeat=2):
        (c, f), (d, g) = late, early = (2 * i, 2 * i + 1), (2 * j, 2 * j + 1)
        connected = q[f, g] * (p[f, g] * p[c, d] + p[f, d] * p[c, g] / n)
        assert_allclose(cotunneling[i, j], (n**2 - 1) * (connected + (n - 1 / n) * p[f, g] * gtt[f, c] * g00[d, g]))
        half, across = np.eye(2) / 2, np.ix_(late, early)
        m = np.block(
            [[half - gtt[np.ix_(late, late)].T, p[across]], [-q[across].T, half - g00[np.ix_(early, early)].T]]
        )
        terms = (
            pi.signature() * n ** (pi * Permutation([1, 0, 3, 2])).cycles * m[range(4), pi.array_form].prod()
            for pi in map(Permutation, permutations(range(4)))
        )
        assert_allclose(dimer[i, j], complex(sum(terms)))


@pytest.fixture(scope="module", params=[(2, 1), (1, 2)], ids=["two flavors", "two colors"])
def electrons(request):
    """Four sites of spin ½, and c(site, spin)."""
    n_fl, n_col = request.param
    configuration = Configuration(4, n_fl, n_col)
    fermions = configuration.many_body()
    return configuration, n_fl, n_col, lambda x, s: fermions.c(x, s, 0) if n_fl == 2 else fermions.c(x, 0, s)


def assert_correlates(correlation, electrons, components):
    """The correlation is Σ ⟨A_i(τ) A_j†⟩ over components[k][i]."""
    configuration, _, n_col, _ = electrons
    expected = sum(
        np.array([[configuration.mean(a, b.conj().T) for b in group] for a in group]) for group in components
    )
    assert np.abs(expected).max() > 1e-3
    assert_allclose(measure(correlation, configuration, n_col)[0], expected, atol=1e-10)


def test_dimer_and_cotunneling_in_terms_of_spins(electrons):
    _, n_fl, n_col, c = electrons
    spins = list(product((0, 1), repeat=2))
    spin = [[sum(sigma[s, t] / 2 * c(x, s).T @ c(x, t) for s, t in spins) for sigma in PAULI] for x in range(4)]
    charge = [(c(x, 0).T @ c(x, 0) - c(x, 1) @ c(x, 1).T) for x in range(4)]
    dimers = [
        sum(2 * a @ b for a, b in zip(spin[x], spin[x + 1], strict=True)) + charge[x] @ charge[x + 1] / 2
        for x in (0, 2)
    ]
    assert_correlates(predefined.dimer_correlation(chain(2, 2), n_fl, [(0, 1)]), electrons, [dimers])
    composite = [
        [sum(PAULI[k, t, s] * c(x, t).T @ spin[x + 1][k] for t in (0, 1) for k in range(3)) for x in (0, 2)]
        for s in (0, 1)
    ]
    assert_correlates(predefined.cotunneling_correlation(chain(2, 2), n_fl, n_col, [(0, 1)]), electrons, composite)


def test_pairing(electrons):
    _, n_fl, n_col, c = electrons
    square = Lattice((1, 0), (0, 1), (2, 0), (0, 2))
    assert_correlates(
        predefined.s_wave_correlation(square, n_fl, n_col), electrons, [[c(x, 1) @ c(x, 0) for x in range(4)]]
    )

    def singlet(x, y):
        return (c(y, 1) @ c(x, 0) + c(x, 1) @ c(y, 0)) / 2

    d_wave = [singlet(x, x ^ 2) - singlet(x, x ^ 1) for x in range(4)]
    assert_correlates(predefined.d_wave_correlation(square, n_fl, n_col), electrons, [d_wave])


def test_current_obeys_the_continuity_equation_and_bond_is_its_energy(electrons):
    _, n_fl, _, c = electrons
    amplitudes = -np.exp(1j * np.arange(1, 5))
    forward = [sum(t * c(x, s).T @ c((x + 1) % 4, s) for s in (0, 1)) for x, t in enumerate(amplitudes)]
    energies = [hop + hop.conj().T for hop in forward]
    occupations = [sum(c(x, s).T @ c(x, s) for s in (0, 1)) for x in range(4)]
    outflow = [-1j * (h @ n - n @ h) for h, n in zip(energies, occupations, strict=True)]
    bonds = [predefined.BondOperator(0, 0, (1, 0), amplitudes)]
    assert_correlates(predefined.bond_correlation(chain(4), n_fl, bonds), electrons, [energies])
    current = predefined.current_correlation(chain(4), n_fl, bonds)
    assert_correlates(current, electrons, [outflow])
    configuration, _, n_col, _ = electrons
    one = np.eye(2**8)
    assert_allclose(measure(current, configuration, n_col)[1], configuration.mean(sum(outflow), one))
    assert current.lattice.orbitals.tolist() == [[0.5, 0]]


def test_what_has_no_meaning_is_refused():
    with pytest.raises(ModelError, match="square Bravais lattice"):
        predefined.d_wave_correlation(chain(4), 2, 1)
    with pytest.raises(ModelError, match="two colors"):
        predefined.s_wave_correlation(chain(4), 1, 1)
    with pytest.raises(ModelError, match="one or two flavors"):
        predefined.spin_correlations(chain(4), 3, 1)
