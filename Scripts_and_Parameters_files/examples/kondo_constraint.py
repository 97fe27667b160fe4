"""U_f freezes the charge of the f sites in the Kondo lattice model.    python kondo_constraint.py [--quick]"""

import sys
from math import pi

import numpy as np
from matplotlib.figure import Figure

from Prog import Simulation

l1, l2, repulsions = (2, 1, [1.0]) if "--quick" in sys.argv else (4, 4, [0.0, 0.5, 1.0, 2.0, 3.0, 4.0])
beta = 2.0
model = {"L1": l1, "L2": l2, "Beta": beta, "ham_JK": 2.0}
run = {"NSweep": 30, "NBin": 30, "Seed": 1}
constraints, factors = [], []
for u in repulsions:
    directory = f"kondo_constraint/{l1}x{l2}_Uf{u:g}"
    results = Simulation("Kondo", model | run | {"ham_Uf": u}, directory=directory, quiet=True).run()
    constraints.append(results["Constraint"])
    factors.append(results["SpinZ_eq"].at(k=(pi, pi if l2 > 1 else 0), orbitals=(1, 1)).real)
    print(f"Uf = {u:g}: Constraint = {constraints[-1]:.4f}, f structure factor = {factors[-1]:.4f}")
figure = Figure(figsize=(10, 4), layout="constrained")
left, right = figure.subplots(1, 2)
for axes, values, name in ((left, constraints, "Constraint"), (right, factors, "$S_f$(π, π)")):
    axes.errorbar(repulsions, [v.mean for v in values], [v.error for v in values], fmt="o")
    axes.set(title=f"{l1}×{l2}, J = 2, β = {beta:g}", xlabel="$U_f$", ylabel=name)
grid = np.linspace(0, max(repulsions))
left.semilogy(grid, l1 * l2 / 2 / (1 + np.exp(beta * grid / 2)), label="isolated f sites")
left.legend()
figure.savefig("kondo_constraint.png", dpi=200)
