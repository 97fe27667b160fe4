"""The exact solver against known numbers, free fermions, and brute force on the whole Fock space."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from scipy.linalg import expm

from Libraries.exceptions import InputError, ModelError
from Libraries.wick import c, cdag, density, hop
from Prog.action import ActionTerm
from Prog.exact import pure, solve, thermal, transfer
from Prog.fields import ETA, GAMMA
from Prog.hamiltonian import Hamiltonian
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.Hamiltonians.kondo import Kondo
from Prog.observables import Correlation, HookScalar, Scalar
from Prog.observables.lowering import pair_polynomial
from Prog.operator import Operator
from Prog.Predefined import long_range
from testsuite.fock_space import Fermions, pair_matrix

RING = {"L1": 4, "L2": 1, "ham_U": 4.0}


@pytest.mark.parametrize("form", [{}, {"Mz": False}, {"Continuous": True}, {"two_valued_field": True}], ids=str)
def test_the_ring_of_four_sites(form):
    for settings, expected in (({"Projector": True}, -2.10274848), ({"Beta": 2.0}, -1.47261997)):
        ring = Hubbard(**RING, **form, **settings)
        assert solve(ring, observables=ring.scalars()).exact["Ener"] == pytest.approx(expected, abs=5e-9)


def test_the_trotter_error_falls_as_the_square_of_the_step():
    rings = [Hubbard(**RING, Beta=2.0, Dtau=dtau) for dtau in (0.02, 0.01)]
    coarse, fine = (solve(ring, observables=ring.scalars()).at_dtau["Ener"] + 1.47261997 for ring in rings)
    assert coarse / fine == pytest.approx(4, rel=0.01)


def test_low_temperature_reaches_the_ground_state_without_overflow():
    ring = Hubbard(**RING, Beta=800.0, Dtau=0.002)
    solution = solve(ring, observables=ring.scalars())
    assert solution.exact["Ener"] == pytest.approx(-2.10274848, abs=1e-8)
    assert solution.at_dtau["Ener"] == pytest.approx(-2.10274848, abs=1e-4)


class Irregular(Hamiltonian):
    """Three sites with random operators that neither commute nor are translation invariant or alike for the flavors."""

    L1, L2, Dtau, Beta, Theta = 3, 1, 0.2, 0.6, 0.4
    n_fl, Symm = 2, True

    def random(self, seed, sites, g, type=0):
        rng = np.random.default_rng(seed)
        matrices = rng.normal(size=(self.n_fl, len(sites), len(sites), 2)) @ [1, 1j]
        return [Operator(sites, m + m.conj().T, g, rng.normal(), type) for m in matrices]

    def op_t(self):
        return [self.random(0, [0, 1], -self.Dtau), self.random(1, [2, 1], -self.Dtau)]

    def op_v(self):
        kinds = (([2, 0], 0.1j, 2), ([1], 0.2, 2), ([0, 1, 2], 0.08, 3), ([0], 0.15j, 2))
        return [self.random(2 + n, *kind) for n, kind in enumerate(kinds)]

    def action(self):
        return [ActionTerm([0.8], [[2, 2]])]

    def trial_state(self):
        return [np.random.default_rng(n).normal(size=(3, n, 2)) @ [1, 1j] for n in (1, 2)[-self.n_fl :]]

    def left_trial_state(self):
        return [orbitals + 0.3j * orbitals[::-1] for orbitals in self.trial_state()]

    def observables(self):
        x, y = self.lattice.sites(), self.lattice.sites(0, (1, 0))
        other = {"flavor": 1} if self.n_fl == 2 else {"color": 1}
        return [
            Scalar("Two", hop(0, 1), density(x) * density(y, self.n_fl - 1)),
            Correlation("Pair", c(x) * c(y, **other)),
            Correlation("Hop", cdag(x, **other) * c(y, **other), background=True),
            Correlation("Green", c(x, **other)),
        ]


class IrregularColors(Irregular):
    n_fl, n_col, Symm = 1, 2, False


class LongRange(IrregularColors):
    def op_v(self):
        return [long_range(x, self.Dtau) for x in (0, 2)]

    def action(self):
        return [ActionTerm([0.5, 0.7, -0.4], [[0, 0], [1, 1], [1, 0]])]


def brute_force(model, fermions):
    """H, and one slice as an explicit sum over the values of each field."""

    def exponent(flavors):
        matrices = np.zeros((model.n_fl, 3, 3), complex)
        for matrix, op in zip(matrices, flavors, strict=True):
            matrix[np.ix_(op.sites, op.sites)] = op.g * op.matrix
        return (
            fermions.bilinear(matrices) + model.n_col * sum(op.g * op.alpha for op in flavors) * fermions.one
        ).toarray()

    hopping, vertices = [exponent(op) for op in model.op_t], [exponent(op) for op in model.op_v]
    grid = np.linspace(-8, 8, 33)
    if len(model.action[0].vertices) == 1:
        rules = {2: [(GAMMA[n], ETA[n]) for n in (0, 1, 3, 4)], 3: list(zip(np.exp(-0.8 * grid**2), grid, strict=True))}
        averages = [
            sum(w * expm(phi * a) for w, phi in rules[t]) for a, t in zip(vertices, model.field_types, strict=True)
        ]
        squares = sum(a @ a * (1 if t == 2 else 1 / 3.2) for a, t in zip(vertices, model.field_types, strict=True))
    else:
        a, b = (vertex.diagonal() for vertex in vertices)
        weights = {(p, q): np.exp(-0.5 * p**2 - 0.7 * q**2 + 0.4 * p * q) for p, q in product(grid, grid)}
        average = sum(w * np.exp(p * a + q * b) for (p, q), w in weights.items()) / sum(weights.values())
        averages, squares = [np.diag(average)], np.diag(np.log(average))
    step = reduce(np.matmul, [*averages[::-1], *map(expm, hopping)])
    half = reduce(np.matmul, [expm(a * model.symm / 2) for a in hopping])
    return -(sum(hopping) + squares) / model.dtau, step, half


def slater(fermions, trial):
    state = np.eye(64)[0]
    for flavor, color in product(range(fermions.n_fl), range(fermions.n_col)):
        for orbital in trial[flavor].T:
            state = sum(amplitude * fermions.c(x, flavor, color).T for x, amplitude in enumerate(orbital)) @ state
    return state


def assert_values(values, model, fermions, equal_time, displaced):
    """`equal_time(A)` is ⟨A⟩, and `displaced(A, B, m)` is ⟨A(m) B⟩."""
    other, last = ((1, 0), 1) if model.n_fl == 2 else ((0, 1), 0)
    sites = [(x, (x + 1) % 3) for x in range(3)]
    densities = sum(fermions.hop(x, x) @ fermions.hop(y, y, last) for x, y in sites)
    assert_allclose(values.bins["Two_scal"].values, [equal_time(fermions.hop(0, 1)), equal_time(densities)], atol=1e-9)
    operators = {
        "Pair": [fermions.c(x) @ fermions.c(y, *other) for x, y in sites],
        "Hop": [fermions.c(x, *other).T @ fermions.c(y, *other) for x, y in sites],
        "Green": [fermions.c(x, *other) for x, _ in sites],
    }
    phases = np.exp(-1j * model.lattice.momenta @ model.lattice.positions.T) / np.sqrt(3)
    for name, local in operators.items():
        waves = [sum(phase * a.toarray() for phase, a in zip(row, local, strict=True)) for row in phases]
        assert_allclose(
            values.bins[f"{name}_eq"].values[0, 0, 0], [equal_time(a @ a.conj().T) for a in waves], atol=1e-9
        )
        expected = [[displaced(a, a.conj().T, m) for a in waves] for m in range(model.n_tau)]
        assert_allclose(values.bins[f"{name}_tau"].values[0, 0], expected, atol=1e-9, rtol=1e-8)
    mean = sum(operators["Hop"]) / 3
    assert_allclose(values.bins["Hop_eq"].background, equal_time(mean), atol=1e-9)
    over_tau = np.mean([displaced(mean, np.eye(64), m) for m in range(model.n_tau)])
    assert_allclose(values.bins["Hop_tau"].background, over_tau, atol=1e-9)


@pytest.fixture(params=["small", "large"])
def algorithms(request, monkeypatch):
    """The sparse, iterative and chunked paths of large systems run on small ones too."""
    if request.param == "large":
        monkeypatch.setattr(transfer, "_DENSE_STATES", 0)
        monkeypatch.setattr(pure, "_DENSE_STATES", 0)
        monkeypatch.setattr(thermal, "_CHUNK", 50)


@pytest.mark.parametrize("cls", [Irregular, IrregularColors, LongRange])
def test_finite_temperature_against_brute_force(cls, algorithms):
    model, solution = cls().freeze(), solve(cls(), time_displaced=True)
    fermions = Fermions(3, model.n_fl, model.n_col)
    h, step, half = brute_force(model, fermions)
    for values, t in ((solution.exact, expm(-model.dtau * h)), (solution.at_dtau, half @ step @ np.linalg.inv(half))):

        def displaced(a, b, m, t=t):
            return np.trace(matrix_power(t, 3 - m) @ a @ matrix_power(t, m) @ b) / np.trace(matrix_power(t, 3)).real

        assert_values(values, model, fermions, lambda a, mean=displaced: mean(a, np.eye(64), 0), displaced)


@pytest.mark.parametrize("cls", [Irregular, IrregularColors])
def test_the_projector_against_brute_force(cls, algorithms):
    model, solution = cls(Projector=True).freeze(), solve(cls(Projector=True), time_displaced=True)
    fermions = Fermions(3, model.n_fl, model.n_col)
    h, step, half = brute_force(model, fermions)
    left, right = slater(fermions, model.trial_left).conj(), slater(fermions, model.trial_right)

    def projected(a, b, m, origin=3):
        a, b = (np.linalg.inv(half) @ operator @ half for operator in (a, b))
        path = matrix_power(step, 7 - origin - m) @ a @ matrix_power(step, m) @ b @ matrix_power(step, origin)
        return left @ path @ right / (left @ matrix_power(step, 7) @ right).real

    def equal_time(a):
        return np.mean([projected(a, np.eye(64), 0, origin) for origin in (3, 4, 5)])

    assert_values(solution.at_dtau, model, fermions, equal_time, projected)

    sector = np.flatnonzero(right)
    energies, vectors = np.linalg.eigh(h[np.ix_(sector, sector)])
    ground = np.eye(64)[:, sector] @ vectors[:, 0]
    decay = expm(-model.dtau * (h - energies[0] * np.eye(64)))

    def in_ground_state(a, b, m):
        return ground.conj() @ a @ matrix_power(decay, m) @ b @ ground

    assert_values(solution.exact, model, fermions, lambda a: ground.conj() @ a @ ground, in_ground_state)


@pytest.mark.parametrize(
    "free",
    [
        Hubbard(L1=2, L2=2, ham_U=0.0, measure_s_wave=True, measure_d_wave=True, measure_current=True, Phi_X=0.3,
                Checkerboard=False, ham_chem=0.4, Beta=0.2),
        Kondo(L1=2, L2=1, ham_Uf=0.0, ham_JK=0.0, Checkerboard=False, ham_chem=0.4, Beta=0.2),
    ],
    ids=["Hubbard", "Kondo"],
)  # fmt: skip
def test_free_fermions_obey_wicks_theorem(free):
    model, values = free.freeze(), solve(free, time_displaced=[1]).exact
    lattice, one = model.lattice, np.eye(4)
    step = np.array([expm(op.g * op.matrix) for op in model.op_t[0]])
    green = np.linalg.inv(one + step @ step)
    greens = step @ green, -(one - green) @ np.linalg.inv(step), green, green
    phases = np.exp(-1j * lattice.momenta @ lattice.positions.T)
    for observable in free.all_observables():
        if isinstance(observable, Correlation) and observable.times != "eq":
            for a, b in np.ndindex(observable.n_orbitals, observable.n_orbitals):
                x = pair_matrix(pair_polynomial(observable.products(a, b), lattice.n_cells, model.n_col), *greens)
                expected = np.einsum("ki,ij,kj->k", phases, x, phases.conj()) / lattice.n_cells
                computed = values.bins[f"{observable.name}_tau"].values[a, b]
                assert_allclose(computed[1], expected, atol=1e-12, err_msg=observable.name)
                assert np.isnan(computed[[0, 2]]).all()


def test_a_degenerate_level_is_resolved_by_the_trial_state(algorithms):
    ring = Hubbard(L1=4, L2=1, ham_U=0.0, Projector=True, Checkerboard=False, Beta=0.1)
    solution = solve(ring)
    for name in solution.exact:
        assert_allclose(solution.exact[name], solution.at_dtau[name], atol=1e-6)
    assert not solution.warnings


def test_a_trial_state_that_misses_the_ground_state_is_reported(algorithms):
    class Antibonding(Hubbard):
        def trial_state(self):
            return np.array([[1.0], [-1.0], [1.0], [-1.0]])

    solution = solve(Antibonding(L1=4, L2=1, ham_U=0.0, Projector=True, Checkerboard=False, Theta=0.5))
    assert solution.exact["Ener"] == pytest.approx(-4)
    assert solution.at_dtau["Ener"] == pytest.approx(4)
    assert "orthogonal to the ground state" in solution.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"L1": 4, "L2": 4}, r"block of 165,636,900 states and needs about .* of memory"),
        ({"L1": 6, "L2": 4, "Projector": True}, r"24 sites has a block of 10\^13 states"),
        ({"L1": 300, "L2": 300}, "90000 sites"),
    ],
)
def test_a_size_that_cannot_fit_is_refused_with_the_estimate(settings, message):
    with pytest.raises(InputError, match=message):
        solve(Hubbard(**settings))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"action": lambda self: []}, "does not confine"),
        ({"action": lambda self: [ActionTerm([1.0], [[2, 2, 2, 2]])]}, "Term 0 of the action"),
        ({"action": lambda self: [ActionTerm([1.0], [[2, 2]], (0, 1))]}, "Term 0 of the action"),
        ({"s0": lambda self, *change: 0.0}, "s0 hook"),
        ({"op_v": lambda self: [self.random(0, [0, 1], 0.1, 1)], "action": lambda self: []}, r"op_v\[0\]"),
        ({"op_t": lambda self: [self.random(0, [0, 1], 0.1j)]}, "not Hermitian"),
    ],
)
@pytest.mark.filterwarnings("ignore:The real field")
def test_a_model_without_such_a_hamiltonian_is_refused(changes, message):
    with pytest.raises(ModelError, match=message):
        dict(solve(type("Changed", (Irregular,), changes)()).exact)


def test_what_is_no_operator_is_named_and_left_out():
    spinless = Hubbard(L1=4, L2=1, N_SUN=1, Mz=False)
    solution = solve(spinless, observables=[*spinless.observables(), HookScalar("Flux")])
    assert solution.skipped == ["SpinZ_eq", "Flux_scal"]
    with pytest.raises(InputError, match="from 0 to 50, not 51"):
        solve(spinless, time_displaced=[51])
