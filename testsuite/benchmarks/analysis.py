"""Time `python -m Analysis.ana` on a million scalar bins and on 1,000 bins of a 16×16 time-displaced observable.

    python testsuite/benchmarks/analysis.py [--slices 50] [--scale 1] [--scratch DIRECTORY]

Each case runs in both formats, and with a quarter of the bins too, to show that the time grows linearly. The bins
are random numbers in a temporary directory, which needs 1 GB.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from Libraries.lattices import Lattice
from Libraries.storage import CorrelationBin, ScalarBin, open_bins
from Libraries.storage.directory import open_writer
from Libraries.storage.journal import Journal

SETTINGS = "&VAR_errors\nn_skip = 1, N_rebin = 1, N_Cov = 1, N_auto = 500\n/\n"


def scalar_blocks(rng, n_bins, _):
    for first in range(0, n_bins, 10_000):
        count = min(10_000, n_bins - first)
        yield {"Ener_scal": ScalarBin(rng.normal(-30, 1, (count, 1)) + 0j, rng.uniform(0.8, 1, count))}


def displaced_blocks(rng, n_bins, slices):
    lattice = Lattice((1, 0), (0, 1), (16, 0), (0, 16))
    layout = CorrelationBin(np.empty(0), np.empty(0), np.empty(0), lattice, 0.1, "PH")
    for first in range(0, n_bins, 10):
        count = min(10, n_bins - first)
        values = rng.normal(1, 0.1, (count, 1, 1, slices + 1, 2 * lattice.n_cells)).view(complex)
        yield {"Den_tau": replace(layout, values=values, background=np.zeros((count, 1), complex), sign=np.ones(count))}


def write(directory, blocks, format):
    (directory / "parameters").write_text(SETTINGS)
    journal, writer = Journal(directory), open_writer(open_bins(directory), format, {})
    for block in blocks:
        journal.commit(*writer.append(block), sync=False)
    journal.commit(writer.close(), {}, sync=False)
    journal.close()


def analyse(directory):
    """Seconds from start to exit, and the peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "Analysis.ana"], cwd=directory, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"The analysis ended with status {process.returncode}.")
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--slices", type=int, default=50, help="time slices of the time-displaced observable")
    parser.add_argument("--scale", type=float, default=1, help="factor on the numbers of bins")
    parser.add_argument("--scratch", type=Path, help="where to put the bins")
    options = parser.parse_args()
    cases = (("scalar", scalar_blocks, 10**6), (f"16×16 × {options.slices + 1} τ", displaced_blocks, 1000))
    print("| Observable | Format | Bins | Seconds | Peak memory (MB) |\n|---|---|---|---|---|")
    for label, blocks, full in cases:
        for format in ("hdf5", "text"):
            for n_bins in (int(full * options.scale / 4), int(full * options.scale)):
                with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
                    write(Path(scratch), blocks(np.random.default_rng(0), n_bins, options.slices), format)
                    seconds, memory = analyse(scratch)
                print(f"| {label} | {format} | {n_bins:,} | {seconds:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
