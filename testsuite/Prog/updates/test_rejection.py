"""Moves that are rejected, abandoned, faulty or extreme."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from Libraries.exceptions import ModelError
from Prog.action import ActionTerm, FlipMove, GlobalProposal, SliceProposal
from testsuite.Prog.updates.exact_sums import Run
from testsuite.Prog.updates.toy_models import Oscillators, Spins, toy

GLOBAL = {"Global_moves": True, "N_Global": 2, "Sequential": False}
ON_SLICES = {"Global_tau_moves": True, "N_Global_tau": 1}
UP = np.ones((3, 3))

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_hooks(kind=Spins, projector=False, **hooks):
    ham = toy(kind, projector)
    vars(ham).update(hooks)
    return ham


def assert_unchanged_by_sweeps(run):
    before = np.array(run.chain.fields), np.array(run.chain.green()), run.chain.phase, run.chain.log_weight
    run.sweeps(5)
    after = run.chain.fields, run.chain.green(), run.chain.phase, run.chain.log_weight
    for old, new in zip(before, after, strict=True):
        assert_array_equal(new, old)


@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize(("log_ratio", "counted"), [(-1000.0, 10), (-math.inf, 0), (None, 0)])
def test_a_global_move_that_fails_leaves_no_trace(projector, log_ratio, counted):
    def move(fields, rng):
        return None if log_ratio is None else GlobalProposal(-fields, log_ratio)

    run = Run(with_hooks(projector=projector, global_move=move), **GLOBAL)
    assert_unchanged_by_sweeps(run)
    assert run.sampler.statistics().global_proposed == counted


@pytest.mark.parametrize("projector", [False, True])
def test_rejected_slice_moves_leave_the_measurements_of_frozen_fields(projector):
    def move(fields, row, rng):
        return SliceProposal([0, 2], -fields[row, [0, 2]], -1000.0)

    run, frozen = Run(with_hooks(projector=projector, global_move_tau=move), **ON_SLICES), Run(toy(Spins, projector))
    assert_unchanged_by_sweeps(run)
    frozen.chain.sweep(update=False)
    assert_allclose(run.bin(0)["Fermions_scal"].values, frozen.bin(0)["Fermions_scal"].values, atol=1e-12)


@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize(("step", "count"), [(5.0, 1), (5.0, 12), (1e200, 2)])
def test_an_unstable_trajectory_leaves_no_trace(projector, step, count):
    run = Run(toy(Oscillators, projector), HMC=True, Sequential=False, Delta_t_Langevin_HMC=step, Leapfrog_steps=count)
    assert_unchanged_by_sweeps(run)
    figures = dict(run.sampler.statistics().lines())
    assert figures["Acceptance_HMC"] == 0
    assert figures.get("Diverged trajectories", 0) == (5 if count > 1 else 0)


@pytest.mark.parametrize("size", [1000.0, -1000.0])
def test_huge_logarithms_cancel_in_a_global_move(size):
    def sweeps(shift):
        def move(fields, rng):
            return GlobalProposal(fields * rng.choice([-1, 1], fields.shape), shift)

        run = Run(with_hooks(global_move=move, delta_s0_global=lambda old, new: -shift), **GLOBAL)
        run.sweeps(50)
        return run.sampler.statistics().global_accepted, run.chain.fields.tolist()

    assert sweeps(size) == sweeps(0.0)
    assert 0 < sweeps(size)[0] < 100


@pytest.mark.parametrize(
    ("hooks", "settings"),
    [
        ({}, {}),
        ({}, {"Propose_S0": True}),
        ({"action": list, "s0": lambda fields, row, vertex, value: -1000 * value * (vertex == 0)}, {}),
        (
            {
                "schedule": lambda given: replace(
                    given, sequential=range(0), slice_move=FlipMove([[0]]), n_slice_moves=1
                )
            },
            {},
        ),
        ({"global_move_tau": lambda fields, row, rng: SliceProposal([0], [-fields[row, 0]])}, ON_SLICES),
        ({"global_move": lambda fields, rng: GlobalProposal(fields * [-1, 1, 1])}, GLOBAL),
    ],
    ids=["sequential", "Propose_S0", "s0 hook", "declared move", "slice hook", "global"],
)
def test_an_action_that_changes_by_1000_flips_a_spin_once_and_for_all(hooks, settings):
    run = Run(with_hooks(**{"action": lambda: [ActionTerm(500.0, [[0]])]} | hooks), fields=UP, **settings)
    # Where S₀ only proposes the flip, the fermions may refuse it a few times.
    run.sweeps(20)
    for _ in range(4):
        run.sweeps(1)
        assert_array_equal(run.chain.fields[:, 0], -1)


def test_cluster_sizes_are_averaged_over_proposed_and_accepted_moves():
    proposals = iter([GlobalProposal(UP * [1, 1, -1], 1000.0), GlobalProposal(UP, -1000.0, size=1.0)])
    run = Run(with_hooks(global_move=lambda fields, rng: next(proposals)), fields=UP, **GLOBAL)
    run.sweeps(1)
    counted = run.sampler.statistics()
    expected = {"Acceptance_Glob": 0.5, "Average cluster size": 2 / 3, "Average accepted cluster size": 1 / 3}
    assert dict((counted + counted).lines()) == pytest.approx(expected)
    assert run.sampler.statistics().lines() == []


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"global_move": lambda fields, rng: -fields}, "must return a GlobalProposal or None, not ndarray"),
        ({"global_move": lambda fields, rng: GlobalProposal(fields[1:])}, r"shape \(2, 3\)"),
        ({"global_move": lambda fields, rng: GlobalProposal(2 * UP)}, r"2.0 for fields\[0, 0\].*type 1"),
        ({"global_move": lambda fields, rng: GlobalProposal(UP, math.nan)}, "NaN as log_proposal_ratio"),
        ({"delta_s0_global": lambda old, new: math.nan}, "returned NaN"),
    ],
)
def test_a_faulty_global_move_is_named(hooks, message):
    with pytest.raises(ModelError, match=message):
        Run(with_hooks(**hooks), **GLOBAL).sweeps(1)


@pytest.mark.parametrize("hook", ["s0_gradient", "apply_b_hmc"])
def test_a_hook_of_the_dynamics_must_keep_the_shape(hook):
    ham = with_hooks(Oscillators, **{hook: lambda values, *_: values[0]})
    with pytest.raises(ModelError, match=rf"{hook} returned the shape \(2,\)"):
        Run(ham, Langevin=True, Delta_t_Langevin_HMC=0.1, Max_Force=1.0).sweeps(1)
