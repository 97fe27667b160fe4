"""The notebooks run, and their formulas give what the engine measures."""

from functools import cache
from pathlib import Path

import nbformat
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from Prog.Hamiltonians.hubbard import Hubbard
from Prog.observables import HookCorrelation
from Prog.Predefined.observables import cotunneling_correlation, dimer_correlation
from testsuite.measuring import frozen_bin

FOLDER = Path(__file__).parents[2] / "Mathematica"
GREENS = sympy.symbols("GT0 G0T G00 GTT G", cls=sympy.IndexedBase)
# The sites of the formulas: (orbital, whether at the later time).
DIMER = {"x": (0, True), "y": (1, True), "w": (0, False), "z": (1, False)}
COTUNNELING = {"xc": (0, True), "x": (1, True), "yc": (0, False), "y": (1, False)}
DOUBLON = {"x": (0, True), "y": (0, False)}


@cache
def executed(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    namespace = {"__name__": "__main__"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert not cell.outputs, "notebooks are stored without outputs"
            exec(compile(cell.source, f"{name} {cell.id}", "exec"), namespace)
    return namespace


@cache
def formulas(name, sites):
    namespace = executed(name)
    arguments = [*GREENS, namespace["N"], *sympy.symbols(sites, integer=True)]
    return [
        sympy.lambdify(arguments, namespace.get(key, 0), docstring_limit=0) for key in ("correlation", "background")
    ]


@pytest.mark.parametrize("n_col", [1, 2, 4])
@pytest.mark.parametrize(
    ("name", "n_fl", "sites"),
    [
        ("DimerDimer_SUN_NFL_1", 1, DIMER),
        ("DimerDimer_SU2_NFL_2", 2, DIMER),
        ("Cotunneling_SUN_NFL_1", 1, COTUNNELING),
        ("Cotunneling_SU2_NFL_2", 2, COTUNNELING),
        ("New_observable", 2, DOUBLON),
    ],
)
def test_the_formula_is_what_the_engine_measures(name, n_fl, sites, n_col):
    settings = {"L1": 3, "L2": 1 if sites is DOUBLON else 2, "Lattice_type": "N_leg_ladder", "Beta": 0.3, "Phi_X": 0.2}
    cls = executed(name)["Doublons"] if sites is DOUBLON else Hubbard
    ham = cls(**settings, ham_chem=0.5, N_SUN=n_fl * n_col, Mz=n_fl == 2)
    lattice = ham.lattice
    if sites is DIMER:
        compiled = dimer_correlation(lattice, n_fl, [(0, 1)])
    else:
        compiled = (
            ham.observables()[-1] if sites is DOUBLON else cotunneling_correlation(lattice, n_fl, n_col, [(0, 1)])
        )
    correlation, background = formulas(name, tuple(sites))
    indices = [
        lattice.sites(orbital)[:, None] if later else lattice.sites(orbital) for orbital, later in sites.values()
    ]

    def obser_t(m, gt0, g0t, g00, gtt, fields):
        arguments = gt0, g0t, g00, gtt, gtt, n_col, *indices
        return {
            "Formula_tau": (correlation(*arguments) + np.zeros((3, 3)), np.ravel(background(*arguments)) + np.zeros(3))
        }

    formula = HookCorrelation("Formula", lattice=lattice.with_orbitals([(0, 0)]), times="tau")
    bins = frozen_bin(ham, [compiled, formula], obser_t=obser_t)
    measured, derived = bins[f"{compiled.name}_tau"], bins["Formula_tau"]
    assert_allclose(measured.values, derived.values, rtol=1e-9, atol=1e-9)
    assert_allclose(measured.background, derived.background, rtol=1e-9, atol=1e-9)
    assert np.abs(measured.values).max() > 1e-3 or (sites is COTUNNELING and n_fl * n_col == 1)


def test_the_lesson_ends_in_agreement_with_the_exact_result():
    assert np.abs(executed("New_observable")["deviations"]).max() < 6
