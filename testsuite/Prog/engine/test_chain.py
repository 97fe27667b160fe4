"""Weights, Green functions, measurements and updates against dense NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from Libraries.linalg import vector_units
from Prog.action import FlipMove, ModeMove, SliceProposal
from Prog.engine.chain import Chain
from Prog.engine.model import Schedule
from Prog.operator import Operator
from testsuite.Prog.engine.comparisons import assert_consistent, assert_measures_like_dense
from testsuite.Prog.engine.dense import Dense, flip_probability, numbers, random_fields, random_model, random_tables

both_arithmetics = pytest.mark.parametrize("is_complex", [False, True])
both_algorithms = pytest.mark.parametrize("projector", [False, True])
TORI = [((3, 0), (0, 2)), ((1, 0), (0, 5)), ((2, 1), (-1, 2)), ((2, 2), (2, -2)), ((1, 0), (0, 1)), ((3, 0), (0, 3))]


@both_arithmetics
@both_algorithms
@settings(max_examples=8)
@given(
    seed=st.integers(0, 999), periods=st.sampled_from(TORI), orbitals=st.integers(1, 2), n_col=st.integers(1, 3),
    symm=st.booleans(), nwrap=st.sampled_from([1, 2, 3, 7, 20]), unit=st.sampled_from(vector_units()),
)  # fmt: skip
def test_frozen_sweep(is_complex, projector, seed, periods, orbitals, n_col, symm, nwrap, unit):
    rng = np.random.default_rng(seed)
    model = random_model(
        rng, is_complex=is_complex, projector=projector, periods=periods, orbitals=orbitals, n_col=n_col, symm=symm
    )
    chain = assert_measures_like_dense(model, rng, schedule=Schedule(nwrap), vector_unit=unit)
    assert chain.is_complex == is_complex


@both_arithmetics
@both_algorithms
@pytest.mark.parametrize("delay", [1, 2, 5, 32])
@pytest.mark.parametrize(("n_fl", "sizes"), [(1, (1,)), (1, (2,)), (2, (1, 2, 3))])
def test_updates_keep_green_function_and_phase(is_complex, projector, delay, n_fl, sizes):
    rng = np.random.default_rng(delay)
    model = random_model(rng, is_complex=is_complex, projector=projector, n_fl=n_fl, sizes=sizes, orbitals=3, n_col=2)
    chain = Chain(model, random_fields(rng, model), rng, Schedule(3), delay=delay)
    chain.sweep()
    figures = assert_consistent(chain)
    assert 0 < figures.accepted < figures.proposed == 2 * chain.fields.size


@both_arithmetics
@pytest.mark.parametrize("size", [1, 2, 3])
def test_each_decision_follows_the_dense_ratio(is_complex, size):
    """Replay the generator: an Ising flip takes one number, and is accepted if that is below the ratio of |Re W|."""
    model = random_model(np.random.default_rng(size), is_complex=is_complex, projector=False, n_col=2, n_slices=3)
    rng = np.random.default_rng(5)
    matrices = numbers(rng, is_complex, 6 // size, size, size)
    op_v = [
        [Operator(k * size + np.arange(size), m + m.conj().T, 0.3 * numbers(rng, is_complex), 0.4, 1) for _ in "ud"]
        for k, m in enumerate(matrices)
    ]
    model = replace(model, op_v=op_v)
    fields = random_fields(rng, model)
    chain, replay = Chain(model, fields, np.random.default_rng(8)), np.random.default_rng(8)
    upwards = list(np.ndindex(fields.shape))
    for place in (upwards + upwards[::-1]) * 2:
        flipped = fields.copy()
        flipped[place] *= -1
        ratio = abs(Dense(model, flipped).weight.real / Dense(model, fields).weight.real)
        if replay.random() < flip_probability(ratio):
            fields = flipped
    chain.sweep()
    chain.sweep()
    assert_array_equal(chain.fields, fields)


def scatter(fields, row, rng):
    vertices = rng.choice(fields.shape[1], 4, replace=False)
    return SliceProposal(vertices, -fields[row, vertices]) if rng.random() < 0.9 else None


@both_arithmetics
@both_algorithms
@pytest.mark.parametrize("kind", ["flips", "modes", "modes in one layer", "hook"])
def test_slice_moves_keep_green_function_and_phase(is_complex, projector, kind):
    rng = np.random.default_rng(3)
    model = random_model(rng, is_complex=is_complex, projector=projector, orbitals=2)
    real_fields = np.arange(2, 15, 3)
    if kind == "modes in one layer":
        op_v = [[Operator([x, x + 5], [[1, 2], [2, 0]], 0.1 * numbers(rng, is_complex), 0.3, 3)] * 2 for x in range(5)]
        model, real_fields = replace(model, op_v=op_v), np.arange(5)
    modes = ModeMove(real_fields, np.linalg.qr(rng.normal(size=(5, 4)))[0], [0.5, 1, 1.5, 0.7], 0.5)
    move = {"flips": FlipMove([[0, 3, 6], [9], [12, 0]]), "hook": scatter}.get(kind, modes)
    chain = Chain(model, random_fields(rng, model), rng, Schedule(3, range(0), move, 20))
    chain.sweep()
    figures = assert_consistent(chain)
    assert 0 < figures.accepted < figures.proposed


@both_arithmetics
@both_algorithms
def test_forces_are_the_slope_of_the_weight(is_complex, projector):
    rng = np.random.default_rng(4)
    model = random_model(rng, is_complex=is_complex, projector=projector, n_col=2)
    chain = Chain(model, random_fields(rng, model), rng, Schedule(3))
    step = 1e-6 * rng.normal(size=chain.fields.shape) * (model.field_types == 3)
    ratio = Dense(model, chain.fields + step).weight / Dense(model, chain.fields - step).weight
    assert_allclose(-2 * np.sum(chain.forces() * step), np.log(ratio), rtol=1e-6)
    other = random_fields(rng, model)
    assert_allclose(np.exp(chain.trial_log_weight(other)), Dense(model, other).weight, rtol=1e-9)
    chain.sweep()
    assert_consistent(chain)


@both_arithmetics
@both_algorithms
def test_a_new_chain_continues_bit_for_bit(is_complex, projector):
    rng = np.random.default_rng(6)
    model = random_model(rng, is_complex=is_complex, projector=projector, orbitals=2)
    tables = random_tables(rng, model)
    straight = Chain(model, random_fields(rng, model), rng, Schedule(3), tables, tables)
    straight.sweep()
    straight.collect()
    resumed = Chain(model, straight.fields, np.random.default_rng(), Schedule(3), tables, tables)
    resumed.rng.bit_generator.state = rng.bit_generator.state
    assert resumed.log_weight == straight.log_weight
    for chain in (straight, resumed):
        chain.sweep()
    for one, other in zip(straight.collect(), resumed.collect(), strict=True):
        assert_array_equal(one.pairs, other.pairs)


@both_arithmetics
@pytest.mark.parametrize("factorizes", [False, True])
def test_dense_hopping(is_complex, factorizes):
    rng = np.random.default_rng(7)
    model = random_model(rng, is_complex=is_complex, projector=False, periods=((4, 0), (0, 3)), orbitals=2, n_fl=1)
    pieces = [numbers(rng, is_complex, size, size) for size in (2, 4, 3, 24)]
    matrix = np.kron(np.eye(12), pieces[0]) + np.kron(pieces[1], np.eye(6))
    matrix += np.kron(np.eye(4), np.kron(pieces[2], np.eye(2))) + (0 if factorizes else pieces[3])
    assert_measures_like_dense(replace(model, op_t=[[Operator(range(24), matrix + matrix.conj().T, -0.03)]]), rng)
