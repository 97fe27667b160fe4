"""The Z₂ gauge theory with matter."""

import math
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

from Libraries.exceptions import InputError
from Prog.Hamiltonians.z2_matter import Z2_Matter
from testsuite.Prog.updates.exact_sums import Run, assert_mean, assert_resolved, full_matrix, many_body

COUPLINGS = {"ham_T": 0.5, "ham_TZ2": 0.8, "ham_chem": 1.5, "Ham_J": 0.6, "Ham_K": -0.3, "Ham_g": 1.8, "Ham_h": 1.4}


class Trace:
    """The trace over two slices of a 2×2 lattice, in the space of 8 spins σ, 4 spins τ and the fermions.

    A state of the spins is a number whose set bits point down. Gauge invariance lets one slice have all τ up.
    """

    def __init__(self, ham):
        self.ham, self.states = ham, np.arange(4096)
        spins = 1 - 2 * (self.states[:, None] >> np.arange(12) & 1)
        ends = np.array([vertex[0].sites for vertex in ham.freeze().op_v[:8]])
        sigma, mu = spins[:, :8], spins[:, 8:][:, ends].prod(axis=-1)
        self.flux = sigma[:, ham.links.plaquettes].prod(axis=-1).sum(axis=-1)
        self.diagonal = np.exp(-ham.Dtau * (ham.Ham_K * self.flux + ham.Ham_J * (sigma * mu).sum(axis=-1)))
        fields = ham.Dtau * np.repeat([ham.Ham_g, ham.Ham_h], [8, 4])
        self.transverse = np.where(spins < 0, np.sinh(fields), np.cosh(fields)).prod(axis=-1)
        self.stars = [sum(1 << b for b in range(8) if site in ends[b]) | 1 << 8 + site for site in range(4)]
        self.b = expm(ham.Dtau * ham.ham_chem * many_body(np.eye(4)))
        for hopping, signs in ((ham.ham_TZ2, sigma), (ham.ham_T, mu)):
            for bond, vertex in enumerate(ham.freeze().op_v[:8]):
                exponent = ham.Dtau * hopping * many_body(full_matrix(vertex[0], 4).real)
                self.b = np.array([expm(exponent), expm(-exponent)])[(1 - signs[:, bond]) // 2] @ self.b
        self.plain = self.fermions(np.eye(16))
        self.rest = self.transverse[self.states[:256, None] ^ self.states] * self.diagonal
        self.total = self.weight(self.plain**ham.N_SUN)

    def fermions(self, operator):
        """tr[B(second state) · operator · B(first state)] of one color."""
        return (operator @ self.b[:256]).reshape(256, -1) @ self.b.transpose(0, 2, 1).reshape(4096, -1).T

    def weight(self, fermions, flipped=0):
        first = self.states[:256, None] ^ flipped
        return np.sum(fermions * self.diagonal[first] * self.transverse[first ^ self.states] * self.rest)

    def gauss(self, *sites):
        parity = np.diag(np.cos(np.pi * many_body(np.diag(np.isin(range(4), sites) * 1.0)).diagonal()))
        flipped = np.bitwise_xor.reduce([self.stars[site] for site in sites])
        return self.weight(self.fermions(parity) ** self.ham.N_SUN, flipped) / self.total

    def one_body(self, matrix):
        colors = self.ham.N_SUN
        return colors * self.weight(self.fermions(many_body(matrix)) * self.plain ** (colors - 1)) / self.total

    def averages(self):
        lattice, weights = self.ham.lattice, self.plain**self.ham.N_SUN
        waves = np.exp(1j * lattice.momenta @ lattice.positions.T).real
        pairs = np.eye(4)
        for i, j in combinations(range(4), 2):
            pairs[i, j] = pairs[j, i] = self.gauss(i, j)
        x = [self.weight(weights, 1 << spin) / self.total for spin in range(12)]
        return {
            "Part_scal": self.one_body(np.eye(4)),
            "Flux_scal": [self.weight(self.flux[:256, None] * weights) / self.total, 4],
            "X_scal": [sum(x[:8]), sum(x[8:])],
            "Q_scal": sum(self.gauss(site) for site in range(4)),
            "Q_eq": [wave @ pairs @ wave / 4 for wave in waves],
            "Greenf_eq": [self.one_body(np.outer(wave, wave)) / 4 for wave in waves],
        }


@pytest.mark.parametrize(
    ("parameters", "settings", "sweeps", "resolved"),
    [
        ({"N_SUN": 2, "Ham_J": 0.8}, {}, 20000, ["ham_T", "ham_TZ2", "Ham_J"]),
        (
            {"N_SUN": 1, "ham_T": 1.0, "Ham_J": 0.3, "Ham_K": -0.9},
            {"Propose_S0": True, "Global_tau_moves": True},
            32000,
            ["Ham_K", "Ham_g", "Ham_h"],
        ),
    ],
    ids=["two colors", "one color"],
)
def test_averages_equal_the_exact_trace(parameters, settings, sweeps, resolved):
    """Each coupling of the spins is resolved to 5% in one case. A large J, which shows best, hides h in noise."""
    parameters = COUPLINGS | {"L1": 2, "L2": 2, "Dtau": 0.4, "Beta": 0.8} | parameters
    ham = Z2_Matter(**parameters)
    # A slice has one star move, so τ is slow, and a measurement costs far more than a sweep.
    bins = Run(ham, **settings).bins(sweeps, count=100, skipped=4)
    for name, value in Trace(ham).averages().items():
        assert_mean(bins, name, value, largest_error=0.06)
    for coupling in resolved:
        assert_resolved(bins, Trace(Z2_Matter(**parameters | {coupling: 1.05 * parameters[coupling]})).averages())


def random_spins(ham, rng):
    """σ[slice, cell, direction], τ[slice, cell], and their stored form, with bonds found from the vertices' order."""
    lattice, n = ham.lattice, ham.lattice.n_sites
    sigma, tau = rng.choice([-1.0, 1.0], (ham.n_slices, n, 2)), rng.choice([-1.0, 1.0], (ham.n_slices, n))
    gauge = np.empty((ham.n_slices, 2 * n))
    gauge[:, ham.links.stars[:, :2]] = sigma
    ends = np.array([vertex[0].sites for vertex in ham.freeze().op_v[: 2 * n]])
    assert_array_equal(ends[ham.links.stars[:, 1]].T, [lattice.sites(), lattice.sites(0, (0, 1))])
    return sigma, tau, np.hstack([gauge, tau[:, ends[:, 0]] * tau[:, ends[:, 1]], tau[:, -1:]])


@pytest.mark.parametrize(("l1", "l2", "projector"), [(4, 6, False), (4, 2, True), (3, 5, False)])
def test_the_declared_action_is_that_of_the_spins(l1, l2, projector):
    ham = Z2_Matter(L1=l1, L2=l2, Beta=0.3, Projector=projector, Theta=0.1, N_part=1 if projector else -1, **COUPLINGS)
    sigma, tau, fields = random_spins(ham, np.random.default_rng(3))
    right, up = ham.lattice.sites(0, (1, 0)), ham.lattice.sites(0, (0, 1))
    flux = sigma[..., 0] * sigma[:, right, 1] * sigma[:, up, 0] * sigma[..., 1]
    coupled = tau * (sigma[..., 0] * tau[:, right] + sigma[..., 1] * tau[:, up])
    action = 0.1 * (ham.Ham_K * flux.sum() + ham.Ham_J * coupled.sum())
    for spins, field in ((sigma, ham.Ham_g), (tau, ham.Ham_h)):
        links = spins * np.roll(spins, -1, axis=0)
        action += math.log(math.tanh(0.1 * field)) / 2 * links[: -1 if projector else None].sum()
    assert Run(ham, fields=fields).chain.action() == pytest.approx(action)


@pytest.mark.parametrize(("l1", "l2"), [(2, 2), (2, 4), (4, 4), (3, 3)])
def test_the_gauss_correlation_flips_the_bonds_of_exactly_one_star(l1, l2):
    ham, rng = Z2_Matter(L1=l1, L2=l2, Beta=0.2, N_SUN=3, **COUPLINGS), np.random.default_rng(4)
    n, (sigma, tau, fields) = l1 * l2, random_spins(ham, rng)
    green = rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n))
    left, down = ham.lattice.sites(0, (-1, 0)), ham.lattice.sites(0, (0, -1))
    stars = [{(i, 0), (i, 1), (left[i], 0), (down[i], 1)} for i in range(n)]
    u, v = math.tanh(0.1 * ham.Ham_g) ** sigma.prod(axis=0), math.tanh(0.1 * ham.Ham_h) ** tau.prod(axis=0)

    found, background = ham.obser(1, green[None], fields)["Q_eq"]

    for i, j in combinations(range(n), 2):
        parity = np.linalg.det(2 * green[np.ix_([i, j], [i, j])] - np.eye(2))
        assert_allclose(found[[i, j], [j, i]], parity**3 * v[i] * v[j] * math.prod(u[b] for b in stars[i] ^ stars[j]))
    assert_allclose(found.diagonal(), 1)
    assert_allclose(background, (2 * green.diagonal() - 1) ** 3 * v * [math.prod(u[b] for b in star) for star in stars])


def test_a_fresh_run_starts_with_pi_flux_and_keeps_the_matter_fields_a_pure_gauge():
    ham = Z2_Matter(L1=4, L2=4, Beta=0.4, ham_U=1.0)
    run = Run(ham)
    start = np.array(run.chain.fields)
    assert ham.obser(1, run.chain.green(), start)["Flux_scal"][0] == -16
    run.sweeps(20)
    mu = run.chain.fields[:, 48:80]
    assert (mu != start[:, 48:80]).any()
    assert_array_equal(mu[:, ham.links.plaquettes].prod(axis=-1), 1)


def test_a_configuration_with_a_single_flipped_matter_bond_is_refused():
    ham = Z2_Matter(L1=4, L2=4, Beta=0.2)
    fields = ham.initial_fields(np.random.default_rng(1))
    fields[:, 40] *= -1
    with pytest.raises(InputError, match="not of the form μ = ττ"):
        Run(ham, fields=fields).sweeps(1)


def test_a_weak_transverse_field_loses_the_kinks_of_the_start():
    ham = Z2_Matter(L1=4, L2=4, Beta=0.4, ham_TZ2=0.0, Ham_h=0.001)
    run = Run(ham)
    run.sweeps(400, measure=False)
    assert run.bin(5)["X_scal"].values.real == pytest.approx([0, 16 * math.tanh(1e-4)])


def test_the_projector_has_one_time_point_for_each_measured_slice_and_one_more():
    ham = Z2_Matter(L1=4, L2=4, Beta=0.4, Projector=True, Theta=0.3, N_part=5)
    density = Run(ham, Ltau=1).bin(1)["Den_tau"]
    assert density.values.shape == (1, 1, 5, 16)
    assert density.background == pytest.approx([2 * 5 / 16])


@pytest.mark.parametrize(
    ("parameters", "couplings"), [({}, [1, 1, 1, 1]), ({"ham_T": 0.0}, [0, 1, 1, 0]), ({"ham_TZ2": 0.0}, [0, 0, 0, 1])]
)
def test_the_couplings_of_an_absent_sector_are_recorded_as_zero(parameters, couplings):
    recorded = Z2_Matter(**parameters).recorded_parameters()
    assert list(recorded) == ["VAR_lattice", "VAR_Z2_Matter"]
    assert [recorded["VAR_Z2_Matter"][f"Ham_{name}"] for name in "JKgh"] == couplings
    assert recorded["VAR_Z2_Matter"]["N_part"] == 18


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Ham_g": 0.0}, "Ham_g = 0.0 must be positive"),
        ({"Ham_h": -1.0}, "Ham_h = -1.0 must be positive"),
        ({"Projector": True}, "Theta = 0.0 leaves no slice"),
        ({"Lattice_type": "Honeycomb"}, "is not available"),
        ({"L2": 1}, "must be at least 2"),
    ],
)
def test_what_has_no_action_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Z2_Matter(**parameters)
