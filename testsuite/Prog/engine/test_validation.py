"""No bad shape or index gets as far as compiled code."""

from dataclasses import replace

import numpy as np
import pytest

from Libraries.exceptions import InputError
from Prog.action import ActionTerm, FlipMove, ModeMove, SliceProposal
from Prog.engine.chain import Chain
from Prog.engine.model import FlavorSymmetry, Schedule
from Prog.engine.tables import Contraction, Monomial, PairProduct, Tables
from Prog.operator import Operator
from testsuite.Prog.engine.dense import random_fields, random_model

MODEL = random_model(np.random.default_rng(0), is_complex=False, projector=True)
FIELDS = random_fields(np.random.default_rng(0), MODEL)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"op_t": [[Operator([0, 6], np.eye(2), 1)] * 2]}, r"op_t\[0\], flavor 0 must be whole numbers from 0 to 5"),
        ({"op_t": [[Operator([0, -1], np.eye(2), 1)] * 2]}, "from 0 to 5"),
        ({"op_t": [[Operator([0.5], 1, 1)] * 2]}, "whole numbers"),
        ({"op_t": [[Operator([1, 1], np.eye(2), 1)] * 2]}, "without repetition"),
        ({"op_t": [[Operator([0, 1], np.eye(3), 1)] * 2]}, "must be 2 × 2"),
        ({"op_t": [[Operator([0, 1], [[0, 1], [0, 0]], 1)] * 2]}, "not Hermitian"),
        ({"op_t": [[Operator(0, 1, np.nan)] * 2]}, "NaN"),
        ({"op_t": [[Operator(0, 1, 1)]]}, "has 2 flavors"),
        ({"op_v": [[Operator(0, 1, 1)] * 2]}, "has type 0"),
        ({"trial_left": None}, "a left and a right"),
        ({"trial_left": [np.eye(6, 2)] * 2}, "shapes"),
        ({"trial_left": [np.ones((6, 3)), np.ones((6, 2))]}, "no overlap"),
        ({"action": [ActionTerm(1, [[0, 9]])]}, "from 0 to 8"),
        ({"action": [ActionTerm(1, [[0, 1]], [0])]}, "time offset"),
        ({"action": [ActionTerm([1, 2], [[0, 1]])]}, "coefficient"),
        ({"symmetries": {1: FlavorSymmetry(2)}}, "computed flavor"),
        ({"symmetries": {1: FlavorSymmetry(0, permutation=[0, 1])}}, "each of the 6 sites"),
        ({"n_slices": 8}, "8 slices of 9 vertices"),
    ],
)
def test_bad_model(changes, message):
    with pytest.raises(InputError, match=message):
        Chain(replace(MODEL, **changes), FIELDS, np.random.default_rng(0))


def moving(move):
    return {"schedule": Schedule(slice_move=move, n_slice_moves=1)}


def contraction(flavor, sites):
    return (Contraction(True, flavor, np.array(sites), np.array(sites)),)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fields": 3 * np.ones_like(FIELDS)}, "no value of a type 1 field"),
        ({"schedule": Schedule(sequential=range(10))}, "from 0 to 8"),
        ({"schedule": Schedule(measured=range(9))}, "between 1 and 7"),
        ({"schedule": Schedule(nwrap=0)}, "positive"),
        (moving(None), "defines none"),
        (moving(FlipMove([[1]])), "type 1"),
        (moving(ModeMove([2, 5], np.ones((2, 2)), [1, 1], 0.5)), "orthonormal"),
        (moving(lambda *_: SliceProposal([9], [1])), "from 0 to 8"),
        (moving(lambda *_: SliceProposal([1], [7])), "one value of its type"),
        ({"equal_time": Tables([[Monomial(np.ones(1), contraction(0, [6]))]])}, "from 0 to 5"),
        ({"equal_time": Tables([[Monomial(np.ones(1), contraction(2, [0]))]])}, "flavors"),
        ({"equal_time": Tables(pairs=[[PairProduct(Monomial(np.ones(5)), Monomial(np.ones(6)))]])}, "6 cells"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Chain(MODEL, rng=np.random.default_rng(0), **{"fields": FIELDS} | options).sweep()
