"""What a chain must have in common with its dense twin."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from Prog.engine.chain import Chain
from testsuite.Prog.engine.dense import Dense, random_fields, random_tables


def assert_consistent(chain):
    """The state is that of the fields, and fast updates never strayed from it."""
    dense, figures = Dense(chain.model, chain.fields), chain.statistics()
    assert_allclose(np.exp(chain.log_weight), dense.weight, rtol=1e-9)
    assert_allclose(chain.green(), [dense.green(f, 0) for f in dense.flavors], atol=1e-8)
    assert max(figures.green.largest, figures.phase_max, figures.tau.largest) < 1e-7
    return figures


def assert_measures_like_dense(model, rng, **options):
    fields, tables = random_fields(rng, model), random_tables(rng, model)
    seen = {}
    chain = Chain(
        model, fields, rng, equal_time=tables, displaced=tables, observer=lambda at, g, w: seen.update({-at: g}),
        observer_t=lambda m, *four: seen.update({m: four[:4]}), **options,
    )  # fmt: skip
    chain.sweep(update=False)
    assert_array_equal(chain.fields, fields)
    assert_consistent(chain)
    (equal, displaced), dense = chain.collect(), Dense(model, fields)
    weight = dense.weight / abs(dense.weight.real)
    window = range(model.n_theta + 1, model.n_slices - model.n_theta + 1)
    slices = [*window, *(at for at in window if at < model.n_slices)]
    origin = model.n_theta + 1 if model.projector else 0
    scalars, pairs = zip(*(dense.measure(tables, at, 0) for at in slices), strict=True)
    assert (equal.count, displaced.count) == (len(slices), 1)
    assert_allclose([equal.sign, displaced.sign], weight.real)
    assert_allclose(equal.scalars, weight * np.mean(scalars, axis=0), rtol=1e-7, atol=1e-8)
    assert_allclose(equal.pairs[:, 0], weight * np.mean(pairs, axis=0), rtol=1e-7, atol=1e-8)
    scalars, pairs = zip(*(dense.measure(tables, origin, m) for m in range(model.n_tau)), strict=True)
    assert_allclose(displaced.scalars, weight * np.mean(scalars, axis=0), rtol=1e-7, atol=1e-8)
    assert_allclose(displaced.pairs, weight * np.swapaxes(pairs, 0, 1), rtol=1e-7, atol=1e-8)
    assert_allclose(seen[-3], dense.displaced(3, 0)[0], atol=1e-8)
    assert_allclose(seen[2], dense.displaced(origin, 2), atol=1e-8)
    assert chain.collect() == (None, None)
    return chain
