"""Error² × time on the case hubbard_8, for the energy and the antiferromagnetic structure factor. Smaller is better."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from cases import built_in
from programs import execute, prepare

from Libraries.storage import open_bins

VARIANTS = {
    "cyalf": [],
    "cyalf, `Measure_every=5`": ["Measure_every=5"],
    "cyalf, `two_valued_field`": ["two_valued_field=T"],
    "cyalf, both": ["Measure_every=5", "two_valued_field=T"],
}
SWEEPS_PER_BIN, WARM_UP_BINS = 25, 4


def series(directory):
    """The bins of the energy and of S(π,π) from SpinT. There is no sign problem."""
    bins = open_bins(directory)
    spin = bins.read("SpinT_eq")
    corner = np.abs(spin.lattice.momenta - np.pi).sum(axis=1).argmin()
    return bins.read("Ener_scal").values[WARM_UP_BINS:, 0].real, spin.values[WARM_UP_BINS:, 0, 0, 0, corner].real


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alf", type=Path, help="the executable ALF.out")
    parser.add_argument("--bins", type=int, default=400, help=f"bins of {SWEEPS_PER_BIN} sweeps for cyalf")
    parser.add_argument("--alf-bins", type=int, default=64)
    options = parser.parse_args()
    runs = {name: ([sys.executable, "-m", "Prog.main", "-q", *more], options.bins) for name, more in VARIANTS.items()}
    if options.alf:
        runs["ALF 2.4"] = [options.alf.resolve()], options.alf_bins
    print("| Program | Bins | Energy | error² × s | S(π,π) | error² × s |\n|---|--:|--:|--:|--:|--:|")
    for name, (command, n_bins) in runs.items():
        with tempfile.TemporaryDirectory() as directory:
            prepare(directory, built_in()["hubbard_8"], nsweep=SWEEPS_PER_BIN, nbin=n_bins)
            seconds_per_bin = execute(command, directory).seconds / n_bins
            cells = [name, str(n_bins)]
            for values in series(directory):
                variance = values.var(ddof=1)
                cost = variance * seconds_per_bin
                # The estimators have heavy tails, so the variance has an uncertainty worth stating.
                spread = np.std((values - values.mean()) ** 2) / variance / np.sqrt(len(values))
                cells += [f"{values.mean():.3f} ± {np.sqrt(variance / len(values)):.3f}", f"{cost:.2g} ± {spread:.0%}"]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
