"""Forces, the steps of Langevin dynamics and HMC, and Fourier acceleration."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from Libraries.exceptions import InputError
from Prog.Hamiltonians import find
from Prog.updates.fourier import FourierAcceleration
from Prog.updates.time_steps import read_time_step, write_time_steps
from testsuite.Prog.updates.exact_sums import Run, assert_mean, fermion_weight
from testsuite.Prog.updates.toy_models import HookedOscillators, Oscillators, toy

FIELDS = np.array([[0.3, 1.6], [-0.8, 0.9], [0.5, 1.2]])
LANGEVIN = {"Langevin": True, "Delta_t_Langevin_HMC": 0.05}


def gradient(function, fields, h=1e-5):
    """By central differences, for a function of a batch of configurations."""
    steps = h * np.eye(fields.size).reshape(-1, *fields.shape)
    return ((function(fields + steps) - function(fields - steps)) / (2 * h)).reshape(fields.shape)


def fermion_force(model, fields):
    return -gradient(lambda batch: fermion_weight(model, batch)[0], fields) / fermion_weight(model, fields[None])[0]


def sampled_force(ham, fields):
    """−∂ log |Re W|."""

    def action(batch):
        return ham.dense_action(batch) - np.log(np.abs(fermion_weight(ham.freeze(), batch)[0].real))

    return gradient(action, fields)


def small(name, **parameters):
    return find(name)(L1=4, L2=1, Beta=0.5, ham_chem=0.7, **parameters)


@pytest.mark.parametrize(
    "ham",
    [
        toy(Oscillators),
        toy(Oscillators, projector=True),
        small("Hubbard", Continuous=True, Mz=False, ham_U=-2.0),
        small("Hubbard", Continuous=True, Mz=False, N_SUN=3, Phi_X=0.2),
        small("Hubbard", Continuous=True, Projector=True, Theta=0.2),
        small("LRC"),
    ],
    ids=repr,
)
def test_fermion_forces_are_the_derivatives_of_the_log_weight(ham):
    fields = np.random.default_rng(2).normal(size=(ham.n_slices, len(ham.freeze().op_v)))
    assert_allclose(Run(ham, fields=fields, Nwrap=2).chain.forces(), fermion_force(ham.freeze(), fields), atol=1e-7)


@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize("max_force", [100.0, 0.5])
def test_a_langevin_step_follows_its_formula(projector, max_force):
    ham = toy(Oscillators, projector)
    run = Run(ham, fields=FIELDS, **LANGEVIN, Max_Force=max_force)
    noise, fermionic = copy.deepcopy(run.rng).standard_normal(FIELDS.shape), fermion_force(run.model, FIELDS).real
    largest = max(np.abs(fermionic).max(), np.abs(gradient(ham.dense_action, FIELDS)).max())
    step = 0.05 * min(1, max_force / largest)
    assert abs(run.chain.phase.imag) > 0.01

    run.sweeps(1)

    assert_allclose(run.chain.fields, FIELDS - step * sampled_force(ham, FIELDS) + np.sqrt(2 * step) * noise, atol=1e-8)
    assert dict(run.sampler.statistics().lines()) == pytest.approx(
        {
            "Langevin mean force": np.abs(fermionic).mean(),
            "Langevin max force": np.abs(fermionic).max(),
            "Langevin mean step": step,
        }
    )


@pytest.mark.parametrize("ltau", [0, 1])
def test_a_langevin_measurement_weighs_as_the_step_that_led_to_it(ltau):
    ham = toy(Oscillators)
    run = Run(ham, fields=FIELDS, **LANGEVIN, Max_Force=0.5, Ltau=ltau)
    run.sampler.restore({"langevin_step": 0.003})

    measured = run.bin(1)

    weight, fields = (run.sampler.state()["langevin_step"], run.chain.fields) if ltau else (0.003, FIELDS)
    assert weight < 0.04
    assert [each.sign for each in measured.values()] == pytest.approx([weight, weight])
    assert_allclose(measured["Fields_scal"].values.real, weight * np.array(ham.moments(fields)))


def test_langevin_keeps_the_attractive_hubbard_model_half_filled():
    """Without α in the force, the ring would fill up to 7 particles."""
    ham = find("Hubbard")(L1=4, L2=1, Beta=1.0, Dtau=0.25, ham_U=-2.0, Mz=False, Continuous=True)
    assert_mean(Run(ham, **LANGEVIN, Max_Force=10.0).bins(4500), "Part_scal", 4.0, largest_error=0.35)


@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize(("kind", "matrix"), [(Oscillators, np.eye(2)), (HookedOscillators, [[1, 0.6], [0, 0.8]])])
def test_a_trajectory_is_accepted_with_its_exact_change_of_energy(kind, matrix, projector):
    """Far sharper than the sampled averages, which need thousands of trajectories to show a wrong factor of 0.8."""
    ham, step, start = toy(kind, projector), 0.4, np.random.default_rng(5).normal(size=FIELDS.shape)

    def energy(fields, momenta):
        weight = fermion_weight(ham.freeze(), fields[None])[0][0]
        return np.sum(momenta**2) / 2 + ham.dense_action(fields) - np.log(abs(weight.real))

    fields, momenta = FIELDS, start
    for _ in range(2):
        momenta = momenta - step / 2 * sampled_force(ham, fields) @ np.transpose(matrix)
        fields = fields + step * momenta @ matrix
        momenta = momenta - step / 2 * sampled_force(ham, fields) @ np.transpose(matrix)
    for margin, outcome in ((-1e-6, FIELDS), (1e-6, fields)):
        run = Run(ham, fields=FIELDS, HMC=True, Sequential=False, Delta_t_Langevin_HMC=step, Leapfrog_steps=2)
        threshold = energy(fields, momenta) - energy(FIELDS, start) + margin
        rng = SimpleNamespace(standard_normal=lambda _: start, standard_exponential=threshold.item)
        run.sampler.sweep(run.chain, rng)
        assert_allclose(run.chain.fields, outcome, atol=1e-7)


def test_the_energy_error_of_a_trajectory_is_of_second_order():
    def rejected(step):
        settings = {"HMC": True, "Sequential": False, "Delta_t_Langevin_HMC": step, "Leapfrog_steps": round(0.6 / step)}
        run = Run(toy(Oscillators), **settings)
        run.sweeps(300, measure=False)
        return 1 - dict(run.sampler.statistics().lines())["Acceptance_HMC"]

    assert rejected(0.6) > 0.04
    assert rejected(0.1) < 0.02


@pytest.mark.parametrize("n_slices", [1, 2, 7, 8])
@pytest.mark.parametrize("periodic", [True, False])
def test_the_fourier_map_squares_to_the_inverse_stiffness_of_an_oscillator(n_slices, periodic):
    unit = np.eye(n_slices)
    links = np.roll(unit, 1, axis=0) - unit if periodic else np.diff(unit, axis=0, prepend=0, append=0)
    mass = (0.1 * 0.7) ** 2

    matrix = FourierAcceleration(0.7, 0.1, n_slices, periodic)(np.eye(n_slices))

    assert_allclose(matrix, matrix.T, atol=1e-12)
    assert_allclose(
        matrix @ matrix @ (links.T @ links + mass * np.eye(n_slices)), (mass + 4) * np.eye(n_slices), atol=1e-10
    )


def test_the_file_of_time_steps_has_one_line_for_each_chain(tmp_path):
    assert read_time_step(tmp_path, 0) is None
    write_time_steps(tmp_path, [0.1 / 3, 0.002])
    assert_array_equal(np.loadtxt(tmp_path / "Langevin_time_steps"), [0.1 / 3, 0.002])
    assert [read_time_step(tmp_path, chain) for chain in range(3)] == [0.1 / 3, 0.002, None]
    (tmp_path / "Langevin_time_steps").write_bytes(b"   5.0000000000000003E-002\r\n 1.D-2")
    assert [read_time_step(tmp_path, chain) for chain in range(2)] == [0.05, 0.01]


@pytest.mark.parametrize("entry", ["0.0", "NaN", "-1", "step"])
def test_a_damaged_time_step_is_named(tmp_path, entry):
    (tmp_path / "Langevin_time_steps").write_text(f"0.1\n{entry}\n")
    with pytest.raises(InputError, match=f"Langevin_time_steps: entry 2 is '{entry}'"):
        read_time_step(tmp_path, 1)
