"""Projection and cooling reach the same ground state on the honeycomb lattice.    python projector.py [--quick]"""

import sys

from matplotlib.figure import Figure

from Prog import Simulation

size, lengths, sweeps = (2, [12], 15) if "--quick" in sys.argv else (3, [2, 4, 8, 16, 32], 15)
model = {"Lattice_type": "Honeycomb", "L1": size, "L2": size, "ham_U": 2.0, "Checkerboard": False}
run = {"NSweep": sweeps, "NBin": 30, "Seed": 1}
figure = Figure(figsize=(10, 4), layout="constrained")
panels = figure.subplots(1, 2)
for method in ("temperature", "projector"):
    points = []
    for length in lengths:
        time = {"Projector": True, "Beta": 1.0, "Theta": length / 2} if method == "projector" else {"Beta": length}
        directory = f"projector/L{size}_{method}_{length}"
        results = Simulation("Hubbard", model | time | run, directory=directory, quiet=True).run()
        spin = results["SpinT_eq"]
        neel = spin.at(k=(0, 0)) - 2 * spin.at(k=(0, 0), orbitals=(0, 1)).real
        points.append((results["Ener"], neel))
        print(f"{method} {length}: Ener = {results['Ener']:.4f}, structure factor = {neel:.4f}")
    for axes, values in zip(panels, zip(*points, strict=True), strict=True):
        axes.errorbar(lengths, [v.mean for v in values], [v.error for v in values], fmt="o-", label=method)
for axes, name in zip(panels, ("energy", "antiferromagnetic structure factor"), strict=True):
    axes.set(title=f"{size}×{size} honeycomb, U = 2", xlabel="β, or 2Θ for the projector", ylabel=name)
    axes.legend()
figure.savefig("projector.png", dpi=200)
