"""The Trotter error of the energy of a Hubbard ring, for four decompositions.    python trotter_error.py [--quick]

The lines are what an endless run would give at each step, from Prog.exact.
"""

import sys
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from Prog import Simulation
from Prog.exact import solve
from Prog.Hamiltonians.hubbard import Hubbard

size, slices, sweeps = (4, [8], 100) if "--quick" in sys.argv else (6, [8, 10, 16], 100)
ring = {"L1": size, "L2": 1, "Beta": 2.0}
steps = ring["Beta"] / np.array(slices)
exact = solve(Hubbard(**ring)).exact["Ener"]
figure = Figure(layout="constrained")
axes = figure.subplots()
for symm, checkerboard in product((True, False), repeat=2):
    label, energies, limits = f"Symm = {symm}, Checkerboard = {checkerboard}", [], []
    for dtau in steps:
        model = ring | {"Dtau": dtau, "Symm": symm, "Checkerboard": checkerboard}
        run = {"NSweep": sweeps, "NBin": 30, "Nwrap": 4, "Seed": 1}
        directory = f"trotter_error/L{size}_symm{symm:d}_checkerboard{checkerboard:d}_dtau{dtau:g}"
        energies.append(Simulation(Hubbard, model | run, directory=directory, quiet=True).run()["Ener"])
        limits.append(solve(Hubbard(**model)).at_dtau["Ener"])
        print(f"{label}, Dtau = {dtau:g}: Ener = {energies[-1]:.4f}, endless run {limits[-1]:.4f}")
    (line,) = axes.plot([*steps**2, 0], [*limits, exact], label=label)
    axes.errorbar(steps**2, [e.mean for e in energies], [e.error for e in energies], fmt="o", color=line.get_color())
axes.set(title=f"{size} sites, U = 4, β = 2", xlabel="Δτ²", ylabel="energy")
axes.legend()
figure.savefig("trotter_error.png", dpi=200)
