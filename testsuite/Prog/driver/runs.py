"""Small runs, in this process and as commands."""

import subprocess
import sys
import time

import numpy as np

from Libraries.namelist import ParameterFile
from Libraries.storage import open_bins
from Libraries.storage.bins import arrays
from Prog import Hamiltonians
from Prog.driver.launch import find_mpiexec
from Prog.main import main
from Prog.settings import QMC, HamName, Run, Tempering

SMALL = {"L1": 4, "L2": 1, "Beta": 1.0, "NSweep": 3, "NBin": 2, "Seed": 7}
COMMAND = [sys.executable, "-m", "Prog.main"]
TIMEOUT = 300


def write_parameters(directory, model="Hubbard", source=None, **values):
    """`source` is the text of <model>.py."""
    directory.mkdir(parents=True, exist_ok=True)
    if source:
        (directory / f"{model}.py").write_text(source)
    classes = [HamName, QMC, Run, Tempering, Hamiltonians.find(model, directory)]
    ParameterFile().with_overrides({"ham_name": model, **values}, classes).write(directory / "parameters")
    return directory


def small(directory, model="Hubbard", source=None, **values):
    """A ring of four sites. None leaves a value out."""
    given = {name: value for name, value in (SMALL | values).items() if value is not None}
    return write_parameters(directory, model, source, **given)


def run(directory, *arguments):
    """The exit status of the command, which runs in this process."""
    return main(["-C", str(directory), *arguments])


def mpiexec(n_ranks, directory, *arguments, **options):
    command = [find_mpiexec(), "-n", str(n_ranks), *COMMAND, *arguments]
    return subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=TIMEOUT, **options)


def succeeds(done):
    assert done.returncode == 0, done.stderr
    return done


def bins(directory, name="Ener_scal"):
    return open_bins(directory).read(name)


def energies(directory):
    return bins(directory).values[:, 0].real


def n_bins(directory):
    store = open_bins(directory)
    return store.count("Ener_scal") if store.names else 0


def assert_same_bins(first, second):
    one, other = open_bins(first), open_bins(second)
    assert one.names and sorted(one.names) == sorted(other.names)
    for name in one.names:
        for key, array in arrays(one.read(name)).items():
            np.testing.assert_array_equal(array, arrays(other.read(name))[key], f"{name} {key}", strict=True)


def jackknife(directory, name, transform=lambda means: means):
    """The mean and its error, without the first bin."""
    series = bins(directory, name)
    values, signs = series.values[1:].real, series.sign[1:, None]
    samples = transform((values.sum(axis=0) - values) / (signs.sum() - signs))
    return samples.mean(axis=0), samples.std(axis=0) * np.sqrt(len(samples) - 1)


def assert_mean(directory, name, expected, largest_error, transform=lambda means: means):
    """The mean agrees within 5σ, and σ is small enough for that to mean something."""
    mean, error = jackknife(directory, name, transform)
    assert (error < largest_error).all(), error
    assert (np.abs(mean - expected) <= 5 * error + 1e-10).all(), f"{name}: {mean} ± {error}, expected {expected}"


def info(directory, label):
    """The values of all lines of `info` with this label."""
    lines = (line.partition(":") for line in (directory / "info").read_text().splitlines())
    return [value.strip() for name, _, value in lines if name.strip() == label]


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def wait_until(condition, process):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert process is None or process.poll() is None, "the run has ended early"
        assert time.monotonic() < deadline
        time.sleep(0.05)
