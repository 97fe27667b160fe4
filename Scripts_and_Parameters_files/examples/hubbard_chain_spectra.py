"""Spectra of the half-filled Hubbard chain at U = 4t: the charges have a Mott gap, and the spins have none.

    python hubbard_chain_spectra.py [--quick] [DIRECTORY]

It simulates, analyses, continues every momentum and draws DIRECTORY/hubbard_chain_spectra.png. Running it again adds
bins, which sharpens the spectra. ALF's documentation shows the same for 46 sites and 80,000 sweeps.
"""

import argparse
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from Analysis import Max_SAC, ana
from Prog import Simulation

MODEL = {"Lattice_type": "Square", "L1": 20, "L2": 1, "ham_U": 4.0, "Beta": 10.0, "Dtau": 0.1}
SAMPLING = {"Ltau": 1, "NBin": 500, "NSweep": 16, "n_skip": 5, "N_Cov": 1, "Seed": 1}
CONTINUATION = {"Om_st": -8.0, "Om_en": 8.0, "Ndis": 200, "Ngamma": 200, "NBins": 100, "NWarm": 40, "Tolerance": 0.3}
QUICK = {"L1": 8, "Beta": 6.0, "Dtau": 0.2, "Nwrap": 5, "NBin": 100, "NSweep": 20, "Ndis": 80, "NBins": 30, "NWarm": 15}

PANELS = {"Den": "Charge, N(q, ω)", "Green": "Single particle, A(k, ω)", "SpinZ": "Spin, S(q, ω)"}


def read_spectra(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The momenta, the frequencies and the spectra [k, ω] that `Max_SAC --all` has written."""
    k, omega, values = np.loadtxt(f"{name}_spectra.dat", usecols=(1, 3, 4), unpack=True)
    return np.unique(k), np.unique(omega), values.reshape(len(np.unique(k)), -1)


def peak(name: str, momentum: float) -> float:
    """The frequency ω ≥ 0 at which the spectrum is largest."""
    k, omega, values = read_spectra(name)
    return omega[omega >= 0][values[np.abs(k - momentum).argmin(), omega >= 0].argmax()]


def draw() -> Figure:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
        k, omega, values = read_spectra(name)
        norm = PowerNorm(0.5, 0, np.quantile(values.max(axis=1), 0.8))
        figure.colorbar(axes.pcolormesh(k, omega, values.T, norm=norm, cmap="inferno"), extend="max")
        axes.set_xticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
        axes.set(title=title, ylabel="ω / t", ylim={"Den": (0, 8), "Green": (-5, 5), "SpinZ": (0, 3)}[name])
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", nargs="?", type=Path, default=Path("hubbard_chain"))
    parser.add_argument("--quick", action="store_true", help="a short chain, in seconds")
    options = parser.parse_args()

    parameters = MODEL | SAMPLING | CONTINUATION | (QUICK if options.quick else {})
    Simulation("Hubbard", parameters, directory=options.directory).run()
    with chdir(options.directory):
        if status := ana.main([f"{name}_tau" for name in PANELS]) or Max_SAC.main(["--all", *PANELS]):
            return status
        draw().savefig("hubbard_chain_spectra.png", dpi=90)
        print(f"Single-particle peak at k = π/2: ω = {peak('Green', np.pi / 2):.2f}")
        print(f"Spin peak at q = π/2: ω = {peak('SpinZ', np.pi / 2):.2f}")
        print(f"Spin peak at q = π: ω = {peak('SpinZ', np.pi):.2f}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
