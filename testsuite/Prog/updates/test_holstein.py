"""The example of a user's model with a phonon action."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from Prog.Hamiltonians import find
from testsuite.Prog.updates.exact_sums import Run, assert_mean, many_body

EXAMPLE = Path(__file__).parents[3] / "Scripts_and_Parameters_files/examples/holstein"


def dimer_x2(beta, dtau, omega, g):
    """⟨x²⟩ of two sites from the transfer matrix on a grid of q = (x₀ − x₁)/√2.

    The other coordinate is an oscillator displaced by the particle number, and is integrated in closed form.
    """
    n_slices, q = round(beta / dtau), np.linspace(-9, 9, 49)

    def both_spins(matrix):
        return np.kron(many_body(matrix), np.eye(4)) + np.kron(np.eye(4), many_body(matrix))

    levels, vectors = np.linalg.eigh(both_spins(-np.eye(2)[::-1]))
    imbalance, excess = both_spins(np.diag([1, -1])).diagonal(), both_spins(np.eye(2)).diagonal() - 2
    potential = omega**2 * q[:, None] ** 2 / 2 + g * q[:, None] * imbalance / 2**0.5 - (g * excess / omega) ** 2 / 4
    kinetic = np.kron(np.exp(-((q[:, None] - q) ** 2) / (2 * dtau)), vectors * np.exp(-dtau * levels) @ vectors.T)
    weights = np.linalg.matrix_power(np.exp(-dtau * potential).reshape(-1, 1) * kinetic, n_slices).diagonal()
    free = np.mean(1 / (dtau * omega**2 + 4 / dtau * np.sin(np.pi * np.arange(n_slices) / n_slices) ** 2))
    return (free + np.average((q[:, None] ** 2 + (g * excess / omega**2) ** 2 / 2).ravel(), weights=weights)) / 2


def test_acceleration_shortens_the_autocorrelation_time_and_keeps_the_mean():
    done = subprocess.run([sys.executable, EXAMPLE / "autocorrelation.py", "--quick"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = {line[:18].strip(): list(map(float, line[18:].split())) for line in done.stdout.splitlines()[1:]}
    _, time, _, x2, error = rows["accelerated HMC"]
    assert 10 * time < rows["HMC"][1]
    assert abs(x2 - dimer_x2(2.0, 0.2, 0.5, 0.5)) < 5 * error < 2.5


def test_hmc_with_reflections_gives_the_exact_displacement():
    ham = find("Holstein", EXAMPLE)(Lattice_type="N_leg_ladder", L1=1, L2=2, Beta=1.0, Dtau=0.25, omega=1.5, ham_g=2.0)
    settings = {"HMC": True, "Leapfrog_steps": 2, "Delta_t_Langevin_HMC": 0.2, "Fourier_mass": 1.5, "Sequential": False}
    bins = Run(ham, **settings, Global_moves=True, N_Global=1).bins(3000)
    assert_mean(bins, "X2_scal", dimer_x2(1.0, 0.25, 1.5, 2.0), largest_error=0.03)


def test_long_leapfrog_steps_give_the_exact_displacement():
    """Half the trajectories are rejected, and every mode of a fast phonon adds to x²: a wrong Metropolis step shows."""
    ham = find("Holstein", EXAMPLE)(Lattice_type="N_leg_ladder", L1=1, L2=2, Beta=1.0, Dtau=0.25, omega=4.0, ham_g=2.0)
    run = Run(ham, HMC=True, Leapfrog_steps=1, Delta_t_Langevin_HMC=0.31, Fourier_mass=4.0, Sequential=False)
    assert_mean(run.bins(17000, count=100), "X2_scal", dimer_x2(1.0, 0.25, 4.0, 2.0), largest_error=0.002)
    assert dict(run.sampler.statistics().lines())["Acceptance_HMC"] < 0.6


def test_the_projector_ties_the_ends_of_a_phonon_path_to_zero():
    ham = find("Holstein", EXAMPLE)(L1=4, L2=1, Beta=0.2, Projector=True, Theta=0.1, omega=0.7)
    x = np.random.default_rng(1).normal(size=(4, 4))
    action = 0.1 * 0.7**2 / 2 * np.sum(x**2) + np.sum(np.diff(x, axis=0, prepend=0, append=0) ** 2) / 0.2
    assert Run(ham, fields=x).chain.action() == pytest.approx(action)


def test_the_example_directory_runs_and_reports_its_moves(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    command = [sys.executable, "-m", "Prog.main", "NBin=1", "NSweep=10"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    info = {key.strip(): value for key, _, value in (line.partition(":") for line in (tmp_path / "info").open())}
    assert float(info["Average cluster size"]) == 1 / 16
    assert {"Acceptance_HMC", "Acceptance_Glob", "Fourier_mass"} <= info.keys()
