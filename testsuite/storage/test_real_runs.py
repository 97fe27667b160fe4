"""The storage under `python -m Prog.main`."""

import shutil

import pytest

from testsuite.benchmarks.kills import survive

NEEDS_MPI = pytest.mark.skipif(not shutil.which("mpiexec"), reason="no mpiexec")


@pytest.mark.parametrize("text", [False, True], ids=["hdf5", "text"])
@pytest.mark.parametrize(("processes", "n_kills"), [(1, 2), pytest.param(2, 1, marks=NEEDS_MPI)])
def test_killed_run_gives_the_bins_of_a_straight_one(tmp_path, text, processes, n_kills):
    _, n_bins = survive(tmp_path, n_kills, text, processes)
    assert n_bins >= 2
