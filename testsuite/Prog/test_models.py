"""The built-in models on a fixed field configuration, against closed formulas of densely computed Green functions.

Most cases are ones in which ALF 2.4 gives another number or does not run.
"""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from Libraries.exceptions import InputError
from Prog import Hamiltonian, Simulation
from Prog.engine.chain import Chain
from Prog.engine.model import Schedule
from Prog.fields import field_values
from Prog.Hamiltonians import find
from Prog.observables import Measurements, Scalar

VANILLA = "Hubbard_Plain_Vanilla"


class Frozen:
    """The bins of the last measured slice, and the same slice's G = ⟨cc†⟩ and C = ⟨c†c⟩ as [flavor, x, y]."""

    def __init__(self, name, extra=lambda ham: [], **values):
        self.ham = ham = find(name)(Beta=0.3, Theta=0.2, Symm=False, **values)
        self.model, self.lattice = model, _ = ham.freeze(), ham.lattice
        rng = np.random.default_rng(5)
        fields = ham.initial_fields(rng)
        last = model.n_slices - model.n_theta
        measurements = Measurements([*ham.all_observables(), *extra(ham)], model, not model.projector)
        schedule = Schedule(nwrap=2, measured=range(last, last + 1))
        chain = Chain(
            model, fields, rng, schedule=schedule, equal_time=measurements.equal_time, displaced=measurements.displaced
        )
        chain.sweep(update=False)
        self.bins, self.weight = measurements.bin(chain), chain.phase / abs(chain.phase.real)
        phi = field_values(fields, model.field_types)
        self.b = np.array([[self.propagator(flavor, row) for row in phi] for flavor in range(model.n_fl)])
        self.g = np.array([self.green(flavor, last) for flavor in range(model.n_fl)])
        self.c = np.eye(self.lattice.n_sites) - self.g.transpose(0, 2, 1)
        self.n = np.einsum("fxx->fx", self.c)

    def propagator(self, flavor, phi):
        b = np.eye(self.lattice.n_sites, dtype=complex)
        hopping = [(entry[flavor], 1) for entry in reversed(self.model.op_t)]
        for op, value in hopping + [(entry[flavor], v) for entry, v in zip(self.model.op_v, phi, strict=True)]:
            b[op.sites] = expm(op.g * value * op.matrix) @ b[op.sites]
        return b

    def product(self, flavor, start, stop):
        return reduce(lambda total, b: b @ total, self.b[flavor, start:stop], np.eye(self.lattice.n_sites))

    def green(self, flavor, time):
        one = np.eye(self.lattice.n_sites)
        before, after = self.product(flavor, 0, time), self.product(flavor, time, None)
        if not self.model.projector:
            return np.linalg.inv(one + before @ after)
        right, left = before @ self.model.trial_right[flavor], self.model.trial_left[flavor].conj().T @ after
        return one - right @ np.linalg.solve(left @ right, left)

    def scalar(self, name):
        return self.bins[f"{name}_scal"].values[0] / self.weight

    def assert_correlation(self, name, x, point=0):
        waves, cells = np.exp(-1j * self.lattice.momenta @ self.lattice.positions.T), self.lattice.n_cells
        blocks = x.reshape(cells, len(x) // cells, cells, -1)
        expected = np.einsum("ki,iajb,kj->abk", waves, blocks, waves.conj()) / cells
        assert_allclose(self.bins[name].values[:, :, point] / self.weight, expected, atol=1e-9)


def test_hubbard_energy_counts_all_orbitals_of_the_honeycomb_bilayer():
    run = Frozen("Hubbard", Lattice_type="Bilayer_honeycomb", L1=2, L2=2, ham_U=4, ham_U2=1)
    assert_allclose(run.scalar("Pot"), np.tile([4, 4, 1, 1], 4) @ (run.n[0] * run.n[1]))
    assert_allclose(run.scalar("Ener"), run.scalar("Pot") + (run.ham.hopping.matrix() * run.c).sum())


def whole_interaction(ham):
    return [Scalar("Whole", Hamiltonian.potential_energy(ham))]


@pytest.mark.parametrize("n", [1, 3, 4])
def test_hubbard_energy_counts_all_colors(n):
    run = Frozen("Hubbard", whole_interaction, L1=4, L2=1, Mz=False, N_SUN=n, ham_chem=0.3)
    density = run.n[0]
    assert_allclose(run.scalar("Pot"), 4 * (n - 1) * density @ density, atol=1e-12)
    assert_allclose(run.scalar("Whole"), 4 * (n * (density - 0.5) ** 2 + density * (1 - density)).sum())


def test_mz_with_two_colors_has_its_energy_and_spin_correlations():
    run = Frozen("Hubbard", whole_interaction, L1=4, L2=1, N_SUN=4, ham_chem=0.3)
    (up, down), moment = run.n, 2 * (run.n[1] - run.n[0])
    assert_allclose(run.scalar("Pot"), 4 * (2 * up * down - (up**2 + down**2) / 2).sum())
    assert_allclose(run.scalar("Whole"), run.scalar("Pot") - run.scalar("Part"))
    zz, xy = np.outer(moment, moment) + 2 * (run.c * run.g).sum(axis=0), 2 * (run.c * run.g[::-1]).sum(axis=0)
    for name, expected in (("SpinZ", zz), ("SpinXY", xy), ("SpinT", (2 * xy + zz) / 3)):
        run.assert_correlation(f"{name}_eq", expected)
        run.assert_correlation(f"{name}_tau", expected)


@pytest.mark.parametrize(
    ("values", "declared"),
    [
        ({"L1": 3, "L2": 3}, False),
        ({"L1": 5, "L2": 1}, False),
        ({"L1": 4, "L2": 4, "Projector": True, "N_part": 5}, False),
        ({"L1": 4, "L2": 4, "Projector": True}, True),
        ({"L1": 4, "L2": 1}, True),
        ({"L1": 3, "L2": 3, "ham_U": -4}, True),
    ],
)
def test_plain_vanilla_uses_a_symmetry_only_where_it_holds(values, declared):
    run = Frozen(VANILLA, **values)
    assert bool(run.model.symmetries) == declared
    assert_allclose(run.scalar("Part"), run.n.sum())
    assert_allclose(run.scalar("Pot"), run.ham.ham_U * run.n[0] @ run.n[1])


@pytest.mark.parametrize(
    ("name", "values", "rung"), [("Hubbard", {"Checkerboard": False}, 2), (VANILLA, {}, 1)], ids=["doubled", "single"]
)
def test_on_a_period_of_two_the_energy_is_that_of_the_propagated_bonds(name, values, rung):
    bands = np.add.outer([-2, 0, 0, 2], [-rung, rung])
    run = Frozen(name, L1=4, L2=2, ham_U=0, **values)
    assert_allclose(run.scalar("Kin"), 2 * (bands / (1 + np.exp(0.3 * bands))).sum())


@pytest.mark.parametrize(
    ("lattice", "L1", "L2"),
    [
        ("Honeycomb", 5, 2),
        ("Honeycomb", 2, 6),
        ("Square", 3, 3),
        ("Square", 1, 4),
        ("N_leg_ladder", 3, 2),
        ("Bilayer_square", 3, 1),
        ("Pi_Flux", 4, 2),
        ("Triangular", 3, 2),
        ("Kagome", 2, 1),
    ],
)
def test_sizes_and_lattices_beyond_alf(lattice, L1, L2):
    run = Frozen("tV", Lattice_type=lattice, L1=L1, L2=L2, ham_V=1.0, ham_V2=1.0, Phi_X=0.2)
    (c,), (g,), (n,) = run.c, run.g, run.n
    run.assert_correlation("Den_eq", 4 * np.outer(n, n) + 2 * c * g)
    assert_allclose(run.scalar("Kin"), 2 * (run.ham.hopping.matrix() * c).sum())


@pytest.mark.parametrize(("n", "v"), [(1, 1.5), (3, -1.5)])
def test_tv_energy(n, v):
    run = Frozen("tV", whole_interaction, L1=4, L2=1, N_SUN=n, ham_V=v, Phi_X=0.3)
    x, y, z = run.lattice.sites(), run.lattice.sites(shift=(1, 0)), np.exp(2j * np.pi * 0.3 / 4)
    (c,), (g,) = run.c, run.g
    exchange = z**2 * c[x, y] * g[y, x] + c[y, x] * g[x, y] / z**2 + c[x, x] * g[y, y] + c[y, y] * g[x, x]
    assert_allclose(run.scalar("Pot"), -v * (n * (z * c[x, y] + c[y, x] / z) ** 2 + exchange).sum())
    assert_allclose(run.scalar("Whole"), run.scalar("Pot"))


@pytest.mark.parametrize("mu", [0.0, 0.5])
def test_without_hopping_the_sites_are_atoms(mu):
    run = Frozen("Hubbard", L1=2, L2=2, ham_T=0, ham_U=0, ham_chem=mu)
    assert_allclose(run.scalar("Part"), 8 / (1 + np.exp(-0.3 * mu)))


@pytest.mark.parametrize("n", [2, 10])
def test_kondo_on_an_odd_number_of_cells(n):
    run = Frozen("Kondo", Lattice_type="Bilayer_honeycomb", L1=3, L2=1, N_SUN=n, ham_Uc=0.5, ham_chem=0.2)
    c, f = (np.flatnonzero(np.arange(12) % 4 // 2 == layer) for layer in range(2))
    (hops,), (density,) = run.c, run.n
    q = n * (density - 0.5) ** 2 + density * (1 - density)
    mixed = 2 * n * hops[c, f] * hops[f, c] + density[c] * (1 - density[f]) + density[f] * (1 - density[c])
    assert_allclose(run.scalar("Pot"), 0.5 * q[c].sum() + 2 * (0.25 - mixed / 2).sum())
    assert_allclose(run.scalar("Constraint"), q[f].sum())
    run.assert_correlation("Green_tau", (run.product(0, 0, 2) @ run.g[0])[np.ix_(c, c)], point=2)


def test_requested_correlations():
    wanted = dict.fromkeys(("measure_s_wave", "measure_d_wave", "measure_current", "measure_bond"), True)
    run = Frozen("Hubbard", L1=4, L2=3, N_Phi=1, ham_chem=0.3, **wanted)
    run.assert_correlation("PairS_eq", run.g[0] * run.g[1])
    assert "PairD_tau" in run.bins
    assert_allclose(12 * run.bins["Bond_eq"].background.sum() / run.weight, run.scalar("Kin") + 0.3 * run.n.sum())
    x, y = run.lattice.sites(), run.lattice.sites(shift=(1, 0))
    forward = 1j * run.ham.hopping.matrix()[x, y]
    current = forward * run.c[:, x, y] + forward.conj() * run.c[:, y, x]
    assert_allclose(12 * run.bins["Current_eq"].background[1] / run.weight, current.sum())


PROJECTOR = {"L1": 6, "L2": 1, "Beta": 0.4, "Projector": True, "Ltau": 1, "NSweep": 1, "NBin": 3}


def test_a_projector_without_fields_restarts_and_has_times_with_any_nwrap(tmp_path):
    values = PROJECTOR | {"Theta": 0.3, "Nwrap": 5, "ham_U": 0}
    for _ in range(2):
        results = Simulation(VANILLA, values | {"N_part": 1}, directory=tmp_path / "vanilla").run()
        free = Simulation("Hubbard", values | {"Checkerboard": False}, directory=tmp_path / "hubbard").run()
    decay = np.exp(-2 * 0.1 * np.arange(5))
    assert_allclose(free["Green_tau"].at(k=(np.pi, 0)).mean, decay, rtol=1e-3)
    assert_allclose(results["Green_tau"].at(k=(np.pi, 0)).mean, 2 * decay, rtol=1e-3)


@pytest.mark.parametrize(
    ("values", "message"), [({"Theta": 0}, "Theta"), ({"Theta": 0.2, "LOBS_ST": 5, "LOBS_EN": 4}, "LOBS_ST")]
)
def test_a_projector_that_cannot_measure_is_refused(tmp_path, values, message):
    with pytest.raises(InputError, match=message):
        Simulation("Hubbard", PROJECTOR | values, directory=tmp_path).run()
