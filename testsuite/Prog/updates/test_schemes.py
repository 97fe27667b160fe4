"""Every scheme samples the exact distribution of a model with a complex phase."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from Prog.action import GlobalProposal
from testsuite.Prog.updates.exact_sums import Run, assert_mean, fermion_weight
from testsuite.Prog.updates.toy_models import (
    MEASURED,
    FlippedSpins,
    GloballyHookedSpins,
    HookedOscillators,
    HookedSpins,
    Modes,
    Oscillators,
    Spins,
    toy,
)

SLICE_MOVES = {"Global_tau_moves": True, "N_Global_tau": 1, "Nt_sequential_start": 3, "Nt_sequential_end": 3}
MIDDLE = SLICE_MOVES | {"N_Global_tau": 0, "Nt_sequential_start": 2, "Nt_sequential_end": 2}
GLOBAL = {"Global_moves": True, "N_Global": 2}
HMC = {"HMC": True, "Delta_t_Langevin_HMC": 0.7, "Leapfrog_steps": 2, "Sequential": False}
LANGEVIN = {"Langevin": True, "Delta_t_Langevin_HMC": 0.1, "Max_Force": 100.0}
BOTH, THERMAL, PROJECTOR = (False, True), (False,), (True,)

SCHEMES = {
    "sequential": (Spins, BOTH, 12000, {}),
    "Propose_S0": (Spins, BOTH, 12000, {"Propose_S0": True}),
    "declared slice moves": (FlippedSpins, BOTH, 12000, {}),
    "slice moves of a hook": (Spins, BOTH, 2400, SLICE_MOVES),
    "range in the middle": (Spins, BOTH, 3000, GLOBAL | MIDDLE),
    "s0 hook": (HookedSpins, BOTH, 4500, {"Propose_S0": True}),
    "s0 hook in slice moves": (HookedSpins, THERMAL, 2400, SLICE_MOVES),
    "global moves": (Spins, BOTH, 3000, GLOBAL | {"Sequential": False}),
    "box moves": (Oscillators, BOTH, 6000, {"Amplitude": 3.0}),
    "mode moves": (Modes, BOTH, 6000, {}),
    "HMC": (Oscillators, BOTH, 2400, HMC),
    "HMC, several and sequential": (Oscillators, THERMAL, 1200, HMC | {"N_HMC_sweeps": 2, "Sequential": True}),
    "HMC, accelerated": (Oscillators, PROJECTOR, 2400, HMC | {"Fourier_mass": 4.0}),
    "HMC with hooks": (HookedOscillators, THERMAL, 2400, HMC),
    "Langevin, adaptive": (Oscillators, THERMAL, 15000, LANGEVIN | {"Max_Force": 2.5}),
    "Langevin, accelerated": (Oscillators, PROJECTOR, 12000, LANGEVIN | {"Fourier_mass": 6.0}),
}
# In SCHEMES, the averages of continuous fields hardly feel a wrong Metropolis step.
LARGE_STEPS = {
    "box moves": (Oscillators, False, 12000, {"Amplitude": 4.0}),
    "mode moves": (Modes, True, 20000, {}),
    "global moves": (HookedOscillators, True, 10000, GLOBAL | {"Sequential": False}),
    "HMC": (Oscillators, False, 18000, HMC | {"Leapfrog_steps": 1, "Delta_t_Langevin_HMC": 1.05}),
}


@cache
def exact(kind, projector, **parameters):
    return toy(kind, projector, **parameters).exact()


def reference(kind):
    """The simplest toy with the same weight."""
    return kind if kind is Modes else Spins if issubclass(kind, Spins) else Oscillators


def measuring_run(ham, settings):
    return Run(ham, LOBS_ST=MEASURED, LOBS_EN=MEASURED, Nwrap=2, **settings)


@pytest.mark.parametrize(("scheme", "projector"), [(name, each) for name in SCHEMES for each in SCHEMES[name][1]])
def test_scheme_gives_the_exact_averages(scheme, projector):
    kind, _, sweeps, settings = SCHEMES[scheme]
    bins = measuring_run(toy(kind, projector), settings).bins(sweeps)
    # A Langevin step δ adds about δ/2 to the variance of each field.
    bias = settings["Delta_t_Langevin_HMC"] / 2 if "Langevin" in settings else 0.0
    for name, value in exact(reference(kind), projector).items():
        assert_mean(bins, name, value, largest_error=0.07, bias=bias)


@pytest.mark.parametrize("scheme", LARGE_STEPS)
def test_the_metropolis_step_of_a_scheme_gives_the_exact_action(scheme):
    """A factor 0.8 in the log acceptance ratio acts as a higher temperature, which the mean action shows best.

    It shows only where the Metropolis step has work to do: short leapfrog steps are nearly exact without it.
    """
    kind, projector, sweeps, settings = LARGE_STEPS[scheme]
    bins = measuring_run(toy(kind, projector, measure_action=True), settings).bins(sweeps, count=100)
    for name, value in exact(reference(kind), projector, measure_action=True).items():
        assert_mean(bins, name, value, largest_error=0.07)


@pytest.mark.parametrize("projector", BOTH)
@pytest.mark.parametrize("kind", [Spins, HookedSpins, GloballyHookedSpins])
def test_a_global_move_is_accepted_with_the_ratio_of_the_real_parts(kind, projector):
    ham, pair = (
        toy(kind, projector),
        np.array([[[1.0, 1, 2], [1, 1, 1], [-1, 1, 2]], [[-1, 1, -1], [1, -1, 1], [1, 1, -2]]]),
    )
    ham.global_move = lambda fields, rng: GlobalProposal(pair[1], -9.0)
    old, new = fermion_weight(ham.freeze(), pair)[0] * np.exp(-ham.dense_action(pair))
    assert abs(np.log(abs(new / old) / abs(new.real / old.real))) > 0.01
    for margin, outcome in ((-1e-9, pair[0]), (1e-9, pair[1])):
        run = Run(ham, fields=pair[0], Global_moves=True, N_Global=1, Sequential=False)
        threshold = 9 - np.log(abs(new.real / old.real)) + margin
        run.sampler.sweep(run.chain, SimpleNamespace(standard_exponential=threshold.item))
        assert_array_equal(run.chain.fields, outcome)
