"""A stand-in for a simulation: bin n and the configurations after it are known functions of n."""

import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

from Libraries.lattices import Lattice
from Libraries.storage import Configuration, CorrelationBin, RunDirectory, ScalarBin, open_bins
from Libraries.storage.bins import arrays

SAMPLES = Path(__file__).parent / "samples"
FORMATS = ["hdf5", "text"]
LATTICE = Lattice((1, 0), (0.5, 0.75**0.5), (2, 0), (1, 3**0.5), [(0, 0), (0, 3**-0.5)], coordination=3)
PARAMETERS = {"VAR_lattice": {"L1": 2, "Lattice_type": "Honeycomb"}, "VAR_toy": {"ham_U": 4.0, "Mz": True}}
TYPES, SLICES = [1, 2, 3], 4


def bins(n):
    rng = np.random.default_rng(n)

    def draw(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    return {
        "Ener_scal": ScalarBin(draw(2), rng.random(), "renyi_entropie", "Two lines\nof words"),
        "Den_eq": CorrelationBin(draw(2, 2, 1, 4), draw(2), rng.random(), LATTICE, 0.1),
        "Green_tau": CorrelationBin(draw(2, 2, 9, 4), draw(2), rng.random(), LATTICE, 0.1, "P"),
    }


def configuration(n_bins, chain):
    rng = np.random.default_rng([n_bins, chain])
    columns = rng.choice([-1, 1], SLICES), rng.choice([-2, -1, 1, 2], SLICES), rng.normal(size=SLICES)
    state = {"bins": n_bins, "chain": chain, "generator": 2**127 + n_bins}
    return Configuration(np.column_stack(columns), rng.integers(-(2**31), 2**31, 8), state)


def opened(directory, format=None, parameters=PARAMETERS):
    return RunDirectory(directory, parameters, TYPES, SLICES, format)


def add(run, count=1, chains=2):
    for _ in range(count):
        run.commit(bins(run.n_bins), [configuration(run.n_bins + 1, chain) for chain in range(chains)])


def make(directory, format, count, chains=2):
    with opened(directory, format) as run:
        add(run, count, chains)
    return directory


def check_bins(directory, last=None):
    """Every observable has the same number of bins, and they (or the last few) are right. Returns that number."""
    store = open_bins(directory)
    if not store.names:
        return 0
    assert set(store.names) == set(bins(0))
    (count,) = {store.count(name) for name in store.names}
    start = max(0, count - last) if last else 0
    expected = [bins(n) for n in range(start, count)]
    for name in store.names:
        for part, array in arrays(store.read(name, start)).items():
            assert_array_equal(array, [arrays(one[name])[part] for one in expected])
    return count


def check_configurations(run, chains=2):
    found = run.configurations(chains)
    assert len(found) == (chains if run.n_bins else 0)
    for chain, got in enumerate(found):
        want = configuration(run.n_bins, chain)
        assert got.state == want.state
        assert_array_equal(got.fields, want.fields)
        assert_array_equal(got.seed, want.seed)


def out_to_in(directory):
    """What ALF's restart script does."""
    for path in directory.glob("confout_*"):
        path.replace(path.with_name(path.name.replace("confout", "confin")))


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


if __name__ == "__main__":
    from Libraries.storage import journal

    journal.MAX_BYTES = 1 << 20  # Readers meet new journals often.
    with opened(sys.argv[1], sys.argv[2]) as endless:
        add(endless)
        print("running", flush=True)
        add(endless, 100_000)
