"""The storage under `python -m Prog.main`."""

import shutil
import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal

from Libraries.storage import open_bins
from Libraries.storage.configurations import read_checkpoint
from testsuite.benchmarks.kills import survive
from testsuite.storage.runs import FORMATS, SAMPLES

NEEDS_MPI = pytest.mark.skipif(not shutil.which("mpiexec"), reason="no mpiexec")


@pytest.mark.parametrize("text", [False, True], ids=["hdf5", "text"])
@pytest.mark.parametrize(("processes", "n_kills"), [(1, 2), pytest.param(2, 1, marks=NEEDS_MPI)])
def test_killed_run_gives_the_bins_of_a_straight_one(tmp_path, text, processes, n_kills):
    _, n_bins = survive(tmp_path, n_kills, text, processes)
    assert n_bins >= 2


@pytest.mark.parametrize("format", FORMATS)
def test_directory_of_format_version_1_opens_and_continues(tmp_path, format):
    """Every release must pass this with the samples as they are."""
    sample = SAMPLES / "version_1" / format
    directory, old = shutil.copytree(sample, tmp_path / "run"), open_bins(sample)
    assert (old.format, old.count("Den_eq"), old.parameters["var_hubbard"]["ham_chem"]) == (format, 2, 0.3)
    (stored,) = (read_checkpoint(path).configuration.state for path in sample.glob("confout_0*"))

    command = [sys.executable, "-m", "Prog.main", "--quiet", "-C", directory, "NBin=1"]
    done = subprocess.run(command, capture_output=True, text=True)

    assert (done.returncode, done.stderr) == (0, "")
    new = open_bins(directory)
    for name in old.names:
        assert new.count(name) == 3
        assert_array_equal(new.read(name, 0, 2).values, old.read(name).values)
    (resumed,) = (read_checkpoint(path).configuration.state for path in directory.glob("confout_0*"))
    # The increment identifies a PCG stream: this is the stored one, further on.
    assert resumed["generator"]["state"]["inc"] == stored["generator"]["state"]["inc"]
    assert resumed["generator"] != stored["generator"]
