"""Low temperatures, where the product of propagators spans hundreds of orders of magnitude."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from Libraries.exceptions import PrecisionError
from Libraries.lattices import Lattice
from Prog.engine.chain import Chain
from Prog.engine.model import Model, Schedule
from Prog.engine.tables import Tables
from Prog.operator import Operator
from testsuite.Prog.engine.dense import random_fields, random_tables

LATTICE = Lattice((1, 0), (0, 1), (4, 0), (0, 4))


def hopping(twist):
    matrix = np.zeros((16, 16), complex)
    for shift, phase in (((1, 0), twist), ((0, 1), 0.3 * twist)):
        matrix[LATTICE.sites(), LATTICE.sites(0, shift)] = -np.exp(1j * phase)
    return matrix + matrix.conj().T + 0.01 * np.eye(16)


@pytest.mark.parametrize("beta", [1, 20, 200])
@pytest.mark.parametrize("twist", [0, 0.2])
def test_free_fermions(beta, twist):
    model = Model(LATTICE, 1, 2, [[Operator(range(16), hopping(twist), -0.1)]], [], 0.1, 10 * beta)
    energies, modes = np.linalg.eigh(hopping(twist))
    log_sums, seen = np.logaddexp(0, -beta * energies), {}
    chain = Chain(
        model, np.zeros((10 * beta, 0)), np.random.default_rng(0), displaced=Tables(),
        observer_t=lambda m, gt0, g0t, *_: seen.update({m: (gt0[0], g0t[0])}),
    )  # fmt: skip
    chain.sweep()
    assert_allclose(chain.log_weight, 2 * log_sums.sum(), rtol=1e-12, atol=1e-9)
    assert len(seen) == 10 * beta + 1
    for m, (gt0, g0t) in seen.items():
        assert_allclose(gt0, modes * np.exp(-m / 10 * energies - log_sums) @ modes.conj().T, atol=1e-10)
        assert_allclose(g0t, -modes * np.exp((m / 10 - beta) * energies - log_sums) @ modes.conj().T, atol=1e-10)


def hubbard(n_slices, projector=False):
    vertices = [[Operator(x, 1, sign * np.sqrt(0.2), -0.5, 2) for sign in (1, -1)] for x in range(16)]
    trial = [np.linalg.eigh(hopping(0.01))[1][:, :7]] * 2 if projector else None
    op_t = [[Operator(range(16), hopping(0), -0.1)] * 2]
    return Model(LATTICE, 2, 1, op_t, vertices, 0.1, n_slices, 50 * projector, True, trial, trial)


@pytest.mark.parametrize("projector", [False, True])
def test_nwrap_changes_only_the_rounding(projector):
    rng, model, results = np.random.default_rng(1), hubbard(203, projector), []
    fields, tables = random_fields(rng, model), random_tables(rng, model)
    for nwrap in (1, 4, 7):
        chain = Chain(model, fields, np.random.default_rng(2), Schedule(nwrap), tables, tables)
        chain.sweep()
        results.append([chain.fields.ravel(), [chain.log_weight.real], *(m.pairs[:3].ravel() for m in chain.collect())])
        assert chain.statistics().green.mean < 1e-9
    for result in results[1:]:
        assert_allclose(np.concatenate(result), np.concatenate(results[0]), rtol=1e-6, atol=1e-7)


def test_lost_precision_shows_and_overflow_raises():
    rng = np.random.default_rng(3)
    chain = Chain(hubbard(80), np.ones((80, 16)), rng, Schedule(80))
    chain.sweep(update=False)
    assert chain.statistics().green.largest > 1e-2
    with pytest.raises(PrecisionError, match="Lower Nwrap"):
        Chain(hubbard(2000), np.ones((2000, 16)), rng, Schedule(2000)).sweep()
