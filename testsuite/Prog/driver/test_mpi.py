"""Runs under a real mpiexec."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from Prog.driver.launch import find_mpiexec
from Prog.driver.mpi_library import prefer_the_launchers_library
from Prog.driver.progress import is_interactive
from testsuite.Prog.driver.ring import STEPS, Ring
from testsuite.Prog.driver.runs import (
    COMMAND,
    TIMEOUT,
    assert_mean,
    assert_same_bins,
    bins,
    contents,
    energies,
    info,
    mpiexec,
    n_bins,
    run,
    small,
    succeeds,
    wait_until,
)

SCRIPTS = Path(__file__).parents[3] / "Scripts_and_Parameters_files"

RANK_MODEL = """
import os, signal
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.observables import HookScalar

class Unlucky(Hubbard):
    calls = 0

    def observables(self):
        return [*super().observables(), HookScalar("Rank", 1)]

    def obser(self, time_slice, green, fields):
        from mpi4py import MPI

        self.calls += 1
        if MPI.COMM_WORLD.rank == 1 and self.calls == 2 * 3 * 19 + 1:
            {}
        return {{"Rank_scal": MPI.COMM_WORLD.rank}}
"""


def fields(directory, chain):
    with h5py.File(directory / f"confout_{chain}.h5") as file:
        return file["configuration"][()]


def test_ranks_with_one_seed_sample_independently_and_average_to_the_exact_values(tmp_path):
    model = {"L1": 4, "ham_U": 4.0, "ham_chem": 0.7, "Beta": 2.0, "Dtau": 0.2}
    (small(tmp_path, **model, **STEPS, Seed=None, NSweep=120, NBin=25) / "seeds").write_text("11\n")
    done = succeeds(mpiexec(3, tmp_path))
    assert done.stdout.count("bins 25/25") == 1
    assert len({fields(tmp_path, chain).tobytes() for chain in range(3)}) == 3
    ring = Ring(**model)
    assert_mean(tmp_path, "Kin_scal", ring.kinetic, 0.02)
    assert_mean(tmp_path, "Pot_scal", ring.potential, 0.02)
    assert_mean(tmp_path, "Part_scal", ring.particles, 0.005)


def test_a_bin_is_the_mean_of_the_chains(tmp_path):
    ranks = small(tmp_path / "ranks")
    assert run(ranks, "-n", "2") == 0
    # One process with two replicas has the same two chains.
    assert run(small(tmp_path / "replicas", Renyi_A="0")) == run(small(tmp_path / "serial")) == 0
    np.testing.assert_allclose(energies(ranks), energies(tmp_path / "replicas"), rtol=1e-12)
    assert np.abs(energies(ranks) - energies(tmp_path / "serial")).min() > 1e-6


def test_the_number_of_ranks_may_change(tmp_path, capsys):
    cold, warm = small(tmp_path / "cold", Warmup_sweeps=0), small(tmp_path / "warm", Warmup_sweeps=6)
    assert run(cold) == run(warm) == 0
    assert "1 of 2 chains are new. They warm up for 6 sweeps" in succeeds(mpiexec(2, warm)).stderr
    succeeds(mpiexec(2, cold, "NBin=4"))
    np.testing.assert_array_equal(fields(warm, 1), fields(cold, 1))
    assert not np.array_equal(fields(warm, 0), fields(warm, 1))

    resting = fields(warm, 1)
    assert run(warm) == run(small(tmp_path / "serial", NBin=6)) == 0
    assert "The last run had 2 chains and this one has 1" in capsys.readouterr().err
    np.testing.assert_array_equal(energies(warm)[4:], energies(tmp_path / "serial")[4:])
    np.testing.assert_array_equal(fields(warm, 1), resting)


def test_a_failing_rank_ends_all_with_its_message(tmp_path):
    done = mpiexec(3, small(tmp_path, "Unlucky", RANK_MODEL.format("raise ValueError('only me')"), NBin=1000))
    assert done.returncode != 0
    assert "rank 1" in done.stderr and "ValueError: only me" in done.stderr
    assert n_bins(tmp_path) == 2
    np.testing.assert_allclose(bins(tmp_path, "Rank_scal").values, (0 + 1 + 2) / 3)


def test_a_signal_to_one_rank_stops_all(tmp_path):
    succeeds(
        mpiexec(2, small(tmp_path, "Unlucky", RANK_MODEL.format("signal.raise_signal(signal.SIGTERM)"), NBin=1000))
    )
    assert n_bins(tmp_path) == 2 and info(tmp_path, "Outcome") == ["stopped on request"]


@pytest.mark.parametrize(
    ("launcher", "number", "status"),
    [("mpiexec", signal.SIGUSR1, 0), ("-n", signal.SIGINT, 130), ("-n", signal.SIGKILL, -signal.SIGKILL)],
)
def test_a_signal_to_the_launcher_stops_the_ranks_cleanly(tmp_path, launcher, number, status):
    command = [find_mpiexec(), "-n", "2", *COMMAND] if launcher == "mpiexec" else [*COMMAND, "-n", "2"]
    directory = small(tmp_path / "run", NSweep=10**9, CPU_MAX=TIMEOUT / 3600)
    with subprocess.Popen(command, cwd=directory, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        wait_until((directory / "info").exists, process)
        process.send_signal(number)
        assert process.wait(TIMEOUT) == status
    wait_until(lambda: info(directory, "Outcome"), None)
    assert info(directory, "Outcome") == ["stopped on request"]


def test_bad_input_under_mpi_writes_nothing(tmp_path):
    before = contents(small(tmp_path))
    done = mpiexec(2, tmp_path, "ham_UU=1")
    assert done.returncode != 0 and "Did you mean ham_U" in done.stderr and "Traceback" not in done.stderr
    assert contents(tmp_path) == before


def test_a_serial_run_needs_no_mpi_and_a_launched_one_says_that_it_does(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setenv("SLURM_NTASKS", "4")
    assert run(small(tmp_path)) == 0
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    assert run(tmp_path) == 1
    assert "pip install mpi4py" in capsys.readouterr().err and n_bins(tmp_path) == 2


def test_copies_that_mpi_does_not_connect_are_refused(tmp_path):
    environment = os.environ | {"SLURM_STEP_NUM_TASKS": "4"}
    done = subprocess.run(COMMAND, cwd=small(tmp_path), env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "started 4 processes" in done.stderr and n_bins(tmp_path) == 0


OPEN_MPI, HYDRA = {"OMPI_COMM_WORLD_SIZE": "2", "PMIX_RANK": "0"}, {"PMI_SIZE": "2", "MPI_LOCALNRANKS": "2"}


@pytest.mark.skipif(sys.platform != "linux", reason="the names are those of Linux")
@pytest.mark.parametrize(
    ("launcher", "library", "is_taken"),
    [
        (OPEN_MPI, "libmpi.so.40", True),
        (OPEN_MPI, "libmpi.so.12", False),
        (HYDRA, "libmpi.so.12", True),
        (HYDRA, "libmpi.so.40", False),
        ({"SLURM_STEP_NUM_TASKS": "2"}, "libmpi.so.40", True),
        (OPEN_MPI | {"MPI4PY_LIBMPI": "mine"}, "libmpi.so.40", False),
    ],
)
def test_the_library_of_a_loaded_module_is_taken_if_it_fits_the_launcher(
    tmp_path, monkeypatch, launcher, library, is_taken
):
    (tmp_path / library).touch()
    monkeypatch.setattr(os, "environ", launcher | {"LD_LIBRARY_PATH": f"/nowhere:{tmp_path}"})
    prefer_the_launchers_library()
    assert os.environ.get("MPI4PY_LIBMPI", "").startswith(str(tmp_path / library)) == is_taken


@pytest.mark.skipif(sys.platform != "linux", reason="the names are those of Linux")
def test_under_open_mpi_its_library_is_loaded_and_not_the_extras(tmp_path):
    (small(tmp_path) / "libmpi.so.40").write_text("no library")
    environment = os.environ | OPEN_MPI | {"LD_LIBRARY_PATH": str(tmp_path)}
    done = subprocess.run(COMMAND, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and str(tmp_path / "libmpi.so.40") in done.stderr and n_bins(tmp_path) == 0


def test_the_pseudo_terminal_of_open_mpi_gets_no_bar(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert is_interactive()
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    assert not is_interactive()


def test_shared_tables_give_the_same_bins(tmp_path):
    """The interval is too long at first, so the chains are built more than once."""
    model = {"L1": 12, "L2": 12, "Beta": 3.0, "ham_U": 8.0, "Checkerboard": False, "NSweep": 1, "NBin": 1, "Nwrap": 30}
    private, shared = small(tmp_path / "private", **model), small(tmp_path / "shared", **model)
    succeeds(mpiexec(2, private))
    succeeds(mpiexec(2, shared, env=os.environ | {"ALF_SHM_CHUNK_SIZE_GB": "0.001"}))
    assert_same_bins(private, shared)
    assert info(shared, "Shared memory per node")[0] != "0 bytes" and int(info(shared, "Final Nwrap")[0]) < 30


@pytest.mark.parametrize(("status", "jobs", "submitted"), [(0, 3, True), (0, 1, False), (1, 3, False)])
def test_the_job_script_submits_its_successor_only_after_success(tmp_path, status, jobs, submitted):
    for name, body in (("srun", f"exit {status}"), ("sbatch", 'echo "$@"')):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    script = SCRIPTS / "chained_job.slurm"
    environment = {"PATH": f"{tmp_path}:{os.defpath}", "SLURM_JOB_ID": "42"}
    done = subprocess.run(["bash", script, str(jobs)], env=environment, capture_output=True, text=True)
    assert done.returncode == status
    assert done.stdout == (f"--dependency=afterok:42 {script} 2\n" if submitted else "")
