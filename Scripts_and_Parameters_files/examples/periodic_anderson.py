"""Hybridization screens the f moments of the periodic Anderson model.    python periodic_anderson.py [--quick]"""

import sys
from math import pi

from matplotlib.figure import Figure

from Prog import Simulation

if "--quick" in sys.argv:
    l1, l2, beta, hybridizations, sweeps = 2, 1, 2.0, [1.0], 100
else:
    l1, l2, beta, hybridizations, sweeps = 4, 4, 12.0, [0.5, 0.75, 1.0, 1.25, 1.5, 2.0], 15
# The first layer holds free conduction electrons, and the second the f electrons, which do not hop.
model = {"Lattice_type": "Bilayer_square", "L1": l1, "L2": l2, "Beta": beta, "ham_U": 0.0, "ham_T2": 0.0, "ham_U2": 4.0}
run = {"NSweep": sweeps, "NBin": 30, "Measure_every": 4, "Seed": 1}
factors = []
for v in hybridizations:
    directory = f"periodic_anderson/{l1}x{l2}_V{v:g}"
    results = Simulation("Hubbard", model | run | {"ham_Tperp": v}, directory=directory, quiet=True).run()
    factors.append(results["SpinT_eq"].at(k=(pi, pi if l2 > 1 else 0), orbitals=(1, 1)).real)
    print(f"V = {v:g}: f structure factor = {factors[-1]:.4f}")
figure = Figure(layout="constrained")
axes = figure.subplots()
axes.errorbar(hybridizations, [s.mean for s in factors], [s.error for s in factors], fmt="o-")
axes.set(title=f"{l1}×{l2}, $U_f$ = 4, β = {beta:g}", xlabel="hybridization V", ylabel="$S_f$(π, π)")
figure.savefig("periodic_anderson.png", dpi=200)
