"""The Hofstadter butterflies of the square and honeycomb lattices.    python hofstadter.py [--quick]"""

import sys

import numpy as np
from matplotlib.figure import Figure

from Prog.Predefined import Hopping, PredefinedLattice, nearest_bonds

size = 6 if "--quick" in sys.argv else 18
quanta = np.arange(size**2 + 1)
figure = Figure(figsize=(10, 5), layout="constrained")
for name, axes in zip(("Square", "Honeycomb"), figure.subplots(1, 2), strict=True):
    lattice = PredefinedLattice(name, size, size)
    levels = np.array([np.linalg.eigvalsh(Hopping(lattice, nearest_bonds(lattice), n_phi=n).matrix()) for n in quanta])
    axes.plot(quanta / size**2, levels, "k.", markersize=12 / size, markeredgewidth=0)
    axes.set(title=name, xlabel="flux quanta per plaquette", ylabel="energy / t")
    print(f"{name}: the band edge at half a quantum per plaquette is {levels[size**2 // 2, -1]:.6f}")
figure.savefig("hofstadter.png", dpi=200)
