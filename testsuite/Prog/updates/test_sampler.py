"""From the settings to the sweep: what is refused, what is reported, and what a checkpoint holds."""

import copy
import json

import pytest
from numpy.testing import assert_array_equal

from Libraries.exceptions import InputError
from Prog.Hamiltonians import find
from Prog.settings import QMC
from Prog.updates import Sampler
from testsuite.Prog.updates.exact_sums import Run
from testsuite.Prog.updates.toy_models import HookedOscillators, Oscillators, Spins, toy

LANGEVIN = {"Langevin": True, "Delta_t_Langevin_HMC": 0.05, "Max_Force": 0.5}
HMC = {"HMC": True, "Delta_t_Langevin_HMC": 0.5, "Leapfrog_steps": 2}
GLOBAL = {"Global_moves": True, "N_Global": 1}


class WithoutGradient(HookedOscillators):
    s0_gradient = None


class WithoutLocalChange(HookedOscillators):
    s0 = None

    def delta_s0_global(self, old, new):
        return 0.0


class GlobalChangeAlone(WithoutLocalChange):
    s0_gradient = None


class GradientAlone(WithoutLocalChange):
    delta_s0_global = None


def built_in(name, **parameters):
    return find(name)(L1=4, L2=4, Beta=1.0, **parameters)


def sampler(ham, frozen=False, **settings):
    return Sampler(QMC(**settings), ham, ham.freeze(), frozen)


def sequential(start, end):
    return {"Global_tau_moves": True, "Nt_sequential_start": start, "Nt_sequential_end": end}


@pytest.mark.parametrize(
    ("ham", "settings", "message"),
    [
        (built_in("Hubbard"), sequential(0, -1), "No field would be updated: the sequential range is empty"),
        (built_in("Hubbard"), {"Sequential": False}, "No field would be updated: Sequential is off"),
        (built_in("Hubbard"), sequential(1, 17), "beyond the vertices 1 to 16"),
        (built_in("Hubbard"), sequential(0, 3), "Nt_sequential_start = 0"),
        (built_in("Hubbard"), sequential(1, 16) | {"N_Global_tau": 1}, "Hubbard defines no such move"),
        (built_in("Hubbard"), GLOBAL, "Hubbard defines no global move"),
        (built_in("Hubbard"), {"Propose_S0": True}, "Hubbard has none"),
        (built_in("Hubbard"), LANGEVIN, "Langevin needs continuous fields"),
        (built_in("Hubbard", ham_U=0.0, Continuous=True), HMC, "Hubbard has no fields"),
        (built_in("Z2_Matter"), HMC, "vertex 0 of Z2_Matter is discrete"),
        (built_in("LRC"), LANGEVIN | {"Max_Force": 0.0}, "while Max_Force is 0"),
        (built_in("LRC"), LANGEVIN | {"Delta_t_Langevin_HMC": 0.0}, "Langevin needs a step"),
        (built_in("LRC"), HMC | {"Delta_t_Langevin_HMC": 0.0}, "HMC needs a step"),
        (built_in("LRC"), HMC | {"Leapfrog_steps": 0}, "Leapfrog_steps = 0"),
        (built_in("LRC"), HMC | {"N_HMC_sweeps": 0}, "N_HMC_sweeps = 0"),
        (built_in("LRC"), {"Fourier_mass": 1.0}, "both are off"),
        (toy(HookedOscillators), HMC | {"Fourier_mass": 1.0}, "its own map apply_b_hmc"),
        (toy(WithoutGradient), HMC, "add the method s0_gradient"),
        (toy(GlobalChangeAlone), LANGEVIN, "add the method s0_gradient"),
        (toy(WithoutLocalChange), HMC, "updates on a slice would leave out .* add the method s0\\."),
        (toy(GradientAlone), HMC | {"Sequential": False}, "HMC would leave out .* delta_s0_global or s0"),
        (toy(GradientAlone), GLOBAL | {"Sequential": False}, "Global_moves would leave out"),
        (built_in("Hubbard"), {"LOBS_ST": 6, "LOBS_EN": 5}, "slices 6 to 5"),
        (built_in("Hubbard"), {"LOBS_EN": 11}, "slices 1 to 10 of this model"),
        (built_in("Hubbard", Projector=True, Theta=0.3), {"LOBS_ST": 3}, "slices 4 to 13 that the projection leaves"),
        (built_in("Hubbard", Projector=True, Theta=0.0), {"Ltau": 1}, "at least one slice of projection"),
    ],
)
def test_what_cannot_work_is_refused(ham, settings, message):
    with pytest.raises(InputError, match=message):
        sampler(ham, **settings)


@pytest.mark.parametrize(
    ("ham", "settings", "notice"),
    [
        (toy(Oscillators), LANGEVIN | HMC, "HMC has no effect: Langevin excludes"),
        (toy(Oscillators), LANGEVIN | GLOBAL, "Global_moves has no effect: Langevin excludes"),
        (built_in("LRC"), LANGEVIN | {"Global_tau_moves": True}, "Global_tau_moves has no effect"),
        (toy(Spins), {"Global_moves": True}, "N_Global is 0"),
        (built_in("Z2_Matter", ham_TZ2=0.0), {"Propose_S0": True}, "no Ising field is updated singly"),
        (built_in("Hubbard"), sequential(3, 9), "Only the vertices 3 to 9 of 16"),
    ],
)
def test_a_switch_without_effect_draws_a_notice(ham, settings, notice):
    (found,) = sampler(ham, **settings).notices
    assert notice in found


def test_info_lists_the_settings_in_effect_and_names_the_others():
    plain = sampler(built_in("Hubbard"), Nt_sequential_start=0, N_Global=1, Amplitude=2.0, Max_Force=1.5)
    assert not plain.notices
    assert dict(plain.lines()) == {
        "Update scheme": "sequential",
        "Sequential vertices": "1 to 16",
        "Settings without effect": "Amplitude, Nt_sequential_start, N_Global, Max_Force",
    }
    assert dict(sampler(built_in("LRC"), **HMC, Global_tau_moves=True, N_Global_tau=3).lines()) == {
        "Update scheme": "HMC, slice moves",
        "Moves on each slice": 10,
        "Delta_t_Langevin_HMC": 0.5,
        "Leapfrog_steps": 2,
        "N_HMC_sweeps": 1,
        "Settings without effect": "N_Global_tau",
    }


def test_the_measured_slices_default_to_those_that_the_projection_leaves():
    assert sampler(built_in("Hubbard")).schedule.measured == range(1, 11)
    assert sampler(built_in("Hubbard"), LOBS_ST=3, LOBS_EN=4).schedule.measured == range(3, 5)
    assert sampler(built_in("Hubbard", Projector=True, Theta=0.3)).schedule.measured == range(4, 14)


def test_free_fermions_need_no_update():
    assert Run(built_in("Hubbard", ham_U=0.0)).bin(1)["Part_scal"].values == pytest.approx([16])


def test_fields_outside_the_sequential_range_stay():
    run = Run(built_in("Hubbard"), **sequential(3, 9))
    before = run.chain.fields.copy()
    run.sweeps(3)
    assert (run.chain.fields != before).any(axis=0).nonzero()[0].tolist() == list(range(2, 9))


def test_a_frozen_sweep_measures_and_moves_nothing():
    run = Run(toy(Oscillators), **HMC, **GLOBAL)
    run.sampler, before = sampler(toy(Oscillators), frozen=True, **HMC, **GLOBAL), run.chain.fields.copy()
    assert run.bin(2)["Fields_scal"].values.real == pytest.approx(toy(Oscillators).moments(before))
    assert_array_equal(run.chain.fields, before)


@pytest.mark.parametrize(
    ("settings", "count"),
    [({}, 5), (LANGEVIN, 3), (HMC | {"N_HMC_sweeps": 3}, 11), (HMC | {"N_HMC_sweeps": 3, "Sequential": False}, 9)],
)
def test_the_number_of_measurements_in_a_sweep(settings, count):
    run = Run(toy(Oscillators), **settings)
    run.sweeps(1, measure=False)
    run.sweeps(1)
    assert run.chain.collect()[0].count == count


@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize("settings", [LANGEVIN, LANGEVIN | {"Ltau": 1}, HMC | GLOBAL | {"Fourier_mass": 2.0}])
def test_a_resumed_chain_repeats_a_straight_one_bit_for_bit(settings, projector):
    straight = Run(toy(Oscillators, projector), **settings)
    straight.bin(5)
    resumed = Run(toy(Oscillators, projector), fields=straight.chain.fields, **settings)
    resumed.rng.bit_generator.state = copy.deepcopy(straight.rng.bit_generator.state)
    resumed.sampler.restore(json.loads(json.dumps(straight.sampler.state())))

    expected, found = straight.bin(5), resumed.bin(5)

    for name, each in expected.items():
        assert_array_equal([*found[name].values, found[name].sign], [*each.values, each.sign])
