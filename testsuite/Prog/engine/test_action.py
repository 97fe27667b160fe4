"""The declared action, against a sum written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from Libraries.lattices import Lattice
from Prog.action import ActionTerm
from Prog.engine.chain import Chain
from Prog.engine.model import Model
from Prog.operator import Operator
from testsuite.Prog.engine.dense import flip_probability

TERMS = [
    ActionTerm([0.3, -0.2], [[0, 1], [2, 2]], [0, 1]),
    ActionTerm(0.4, [[1, 1, 0, 3]], [2, 0, -1, 0]),
    ActionTerm(0.5, [[3, 3], [0, 2]]),
]


def written_out(fields, periodic):
    total, count = 0.0, len(fields)
    for term in TERMS:
        for coefficient, vertices in zip(
            np.broadcast_to(term.coefficient, len(term.vertices)), term.vertices, strict=True
        ):
            for start in range(-3, count + 3):
                times = start + np.array(term.offsets or [0] * len(vertices))
                if 0 <= start < count if periodic else np.all((times >= 0) & (times < count)):
                    total += coefficient * fields[times % count, vertices].prod()
    return total


def bosons_only(kind, n_slices, periodic):
    trial = None if periodic else [np.eye(4, 2)]
    vertices = [[Operator(x, 1, 0, type=kind)] for x in range(4)]
    lattice = Lattice((1, 0), (0, 1), (4, 0), (0, 1))
    return Model(lattice, 1, 1, [], vertices, 0.1, n_slices, trial_left=trial, trial_right=trial, action=TERMS)


@pytest.mark.parametrize("n_slices", [1, 2, 3, 6])
@pytest.mark.parametrize("periodic", [False, True])
class TestAction:
    def test_value_and_gradient(self, n_slices, periodic):
        rng = np.random.default_rng(0)
        fields, step = rng.normal(size=(2, n_slices, 4))
        chain = Chain(bosons_only(3, n_slices, periodic), fields, rng)
        slope = (written_out(fields + 1e-6 * step, periodic) - written_out(fields - 1e-6 * step, periodic)) / 2e-6
        assert_allclose(chain.action(), written_out(fields, periodic))
        assert_allclose(np.sum(chain.action_gradient() * step), slope, rtol=1e-6)

    def test_each_flip_follows_the_change_of_the_action(self, n_slices, periodic):
        fields, replay = np.ones((n_slices, 4)), np.random.default_rng(1)
        chain = Chain(bosons_only(1, n_slices, periodic), fields, np.random.default_rng(1))
        upwards = list(np.ndindex(fields.shape))
        for _ in range(5):
            for place in upwards + upwards[::-1]:
                flipped = fields.copy()
                flipped[place] *= -1
                ratio = np.exp(written_out(fields, periodic) - written_out(flipped, periodic))
                if replay.random() < flip_probability(ratio):
                    fields = flipped
            chain.sweep()
            assert_array_equal(chain.fields, fields)
