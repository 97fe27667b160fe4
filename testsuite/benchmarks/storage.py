"""Time reading and committing bins, in both formats.

    python -m testsuite.benchmarks.storage [--directory PATH] [--tau-bins 1000]

The files go to a temporary folder in PATH, so name one on the file system in question. 1,000 `_tau` bins take 1.4 GB.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from Libraries.lattices import Lattice
from Libraries.storage import Bin, Configuration, CorrelationBin, RunDirectory, ScalarBin, open_bins
from Libraries.storage.directory import FORMATS, open_writer
from Libraries.storage.journal import Journal


@contextmanager
def timed(label: str, repeats: int = 1) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{label:58}{1e3 * wall / repeats:10.1f} ms wall{1e3 * cpu / repeats:10.1f} ms CPU")


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]


def correlation(length: int, n_tau: int, *n_bins: int) -> CorrelationBin:
    lattice = Lattice((1, 0), (0, 1), (length, 0), (0, length))
    return CorrelationBin(noise(*n_bins, 1, 1, n_tau, length**2), noise(*n_bins, 1), np.ones(n_bins), lattice, 0.1)


def fill(directory: Path, format: str, name: str, block: Bin, repeats: int) -> None:
    writer, journal = open_writer(open_bins(directory), format, {}), Journal(directory)
    for _ in range(repeats):
        journal.commit(*writer.append({name: block}), sync=False)
    journal.commit(writer.close(), {}, sync=False)
    journal.close()


def time_commits(directory: Path, format: str) -> None:
    bins: dict[str, Bin] = {f"X{n}_scal": ScalarBin(noise(1), 1.0) for n in range(4)}
    bins |= {f"Y{n}_{kind}": correlation(4, n_tau) for n in range(5) for kind, n_tau in (("eq", 1), ("tau", 11))}
    configurations = [Configuration(np.ones((10, 16)), range(8), {"generator": 2**127})]
    with RunDirectory(directory, {}, [2] * 16, 10, format) as run:
        for count in (100, 1000, 100):
            with timed(f"{format}: a commit of 14 observables at 4×4, from bin {run.n_bins}", count):
                for _ in range(count):
                    run.commit(bins, configurations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--directory", type=Path)
    parser.add_argument("--tau-bins", type=int, default=1000, help="a multiple of 10")
    options = parser.parse_args()
    for format in FORMATS:
        with tempfile.TemporaryDirectory(dir=options.directory) as scratch:
            directory = Path(scratch)
            fill(directory, format, "X_scal", ScalarBin(noise(10**5, 1), np.ones(10**5)), 10)
            fill(directory, format, "Y_tau", correlation(16, 101, 10), options.tau_bins // 10)
            for name, label in (("X_scal", "10⁶ scalar bins"), ("Y_tau", f"{options.tau_bins} bins of 16×16×101")):
                with timed(f"{format}: read {label}"):
                    for _ in open_bins(directory).chunks(name):
                        pass
            time_commits(directory / "commits", format)


if __name__ == "__main__":
    main()
