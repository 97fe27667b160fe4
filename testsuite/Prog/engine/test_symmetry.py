"""Flavors that follow from others give the results of dense NumPy, which knows no symmetry."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice
from Prog.engine.chain import Chain
from Prog.engine.model import FlavorSymmetry, Model
from Prog.operator import Operator
from testsuite.Prog.engine.comparisons import assert_consistent, assert_measures_like_dense
from testsuite.Prog.engine.dense import numbers, random_fields, random_model


def with_image(model, symmetry):
    """The model with a second flavor built from the definition of FlavorSymmetry. Its alpha is unrelated."""
    phases, permutation = symmetry.phases, symmetry.permutation
    conjugated = np.conj if symmetry.conjugate else np.asarray

    def image(operator):
        sites = np.argsort(permutation)[operator.sites]
        matrix = conjugated(-operator.matrix.T if symmetry.particle_hole else operator.matrix)
        matrix = phases[sites, None] * matrix * phases[sites].conj()
        return Operator(sites, matrix, conjugated(operator.g), 0.3, operator.type)

    def states(own):
        columns = null_space(own.T) if symmetry.particle_hole else own
        return [own, phases[:, None] * conjugated(columns)[permutation]]

    changes = {name: [[ops[0], image(ops[0])] for ops in getattr(model, name)] for name in ("op_t", "op_v")}
    if model.projector:
        changes |= {name: states(getattr(model, name)[0]) for name in ("trial_left", "trial_right")}
    return replace(model, n_fl=2, **changes)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize("particle_hole", [False, True])
@pytest.mark.parametrize("declared", [False, True])
def test_image_is_not_computed(is_complex, projector, conjugate, particle_hole, declared):
    rng = np.random.default_rng(1)
    phases = np.exp(1j * rng.normal(size=6)) if is_complex else rng.choice([-1.0, 1.0], 6)
    symmetry = FlavorSymmetry(0, conjugate, particle_hole, phases, rng.permutation(6) if declared else np.arange(6))
    model = with_image(random_model(rng, is_complex=is_complex, projector=projector, n_fl=1, n_col=2), symmetry)
    chain = assert_measures_like_dense(replace(model, symmetries={1: symmetry} if declared else {}), rng)
    assert chain.n_computed == 1
    chain.sweep()
    assert_consistent(chain)
    assert Chain(chain.model, chain.fields, rng, detect_symmetries=False).n_computed == 2


def test_a_nearly_symmetric_flavor_is_computed_and_may_not_be_declared():
    rng = np.random.default_rng(2)
    symmetry = FlavorSymmetry(0, phases=np.ones(6), permutation=np.arange(6))
    model = with_image(random_model(rng, is_complex=False, projector=True, n_fl=1), symmetry)
    fields = random_fields(rng, model)
    other_state = replace(model, trial_right=[model.trial_right[0], model.trial_right[1] + 1e-6 * np.eye(6, 3)])
    assert Chain(other_state, fields, rng).n_computed == 2
    with pytest.raises(ModelError, match="the trial state breaks"):
        Chain(replace(other_state, symmetries={1: symmetry}), fields, rng)
    model.op_v[4][1].g *= 1 + 1e-9
    assert Chain(model, fields, rng).n_computed == 2
    with pytest.raises(ModelError, match=r"op_v\[4\] breaks"):
        Chain(replace(model, symmetries={1: symmetry}), fields, rng)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("projector", [False, True])
def test_a_flavor_that_is_its_own_image_updates_one_triangle_to_the_same_effect(is_complex, projector):
    rng = np.random.default_rng(3)
    lattice = Lattice((1, 0), (0, 1), (3, 0), (0, 9), orbitals=[(0, 0), (0.5, 0)])

    def bonds(shift, kind):
        ends = zip(lattice.sites(0), lattice.sites(1, shift), 1 + 0.3 * numbers(rng, is_complex, 27), strict=True)
        return [[Operator([x, y], [[0, z], [np.conj(z), 0]], 0.15, type=kind)] for x, y, z in ends]

    op_v = bonds((0, 0), 2) + bonds((1, 1), 3) + [[Operator(x, 1, 0.4j * is_complex, -0.5, 2)] for x in range(54)]
    trial = [np.kron(np.eye(27), [[1.0], [1.0]])] if projector else None
    model = Model(lattice, 1, 2, bonds((0, 1), 0), op_v, 0.1, 4, int(projector), trial_left=trial, trial_right=trial)
    fields = random_fields(rng, model)
    half, whole = (Chain(model, fields, np.random.default_rng(4), detect_symmetries=on) for on in (True, False))
    assert "particle-hole" in half.description and "particle-hole" not in whole.description
    half.sweep()
    whole.sweep()
    assert_consistent(half)
    assert np.array_equal(half.fields, whole.fields)
