import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from Prog.exact import solve
from Prog.Hamiltonians import find

EXAMPLES = Path(__file__).parents[2] / "Scripts_and_Parameters_files" / "examples"


@pytest.fixture
def quick(tmp_path, monkeypatch, capsys):
    """Run an example in its quick mode, and return the decimal numbers of each printed line that holds a marker."""

    def run(name, marker):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, "--quick"])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        lines = [line for line in capsys.readouterr().out.splitlines() if marker in line]
        return [[float(x) for x in re.findall(r"-?\d+\.\d+", line)] for line in lines]

    return run


def test_tt_prime_hubbard(quick):
    assert len((EXAMPLES / "tt_prime_hubbard.py").read_text("utf-8").splitlines()) < 40
    free, interacting = quick("tt_prime_hubbard.py", "PairD")
    x, y = np.cos(np.pi / 2 * np.indices((4, 4)))
    filling = 1 / (1 + np.exp(-2 * (x + y) + x * y + 1))
    # The tolerance is the Trotter error of the checkerboard.
    assert_allclose(free[::2], [2 * filling.mean(), ((x - y) ** 2 * (1 - filling) ** 2).mean()], rtol=2e-3)
    # Repulsion pushes the density towards half filling.
    assert free[0] + 5 * interacting[1] < interacting[0] < 1


def test_plain_hubbard(quick):
    ((mean, error),) = quick("plain_hubbard.py", "Ener =")
    assert error < 0.02
    assert mean == pytest.approx(-1.47261997, abs=4.5 * error + 0.002)  # exact diagonalization; Trotter error


def test_the_users_hubbard_model_gives_the_engine_the_operators_of_the_built_in_one():
    mine, built_in = (cls(ham_chem=0.3).freeze() for cls in (find("plain_hubbard", EXAMPLES), find("Hubbard")))
    assert repr((mine.op_t, mine.op_v, mine.n_col)) == repr((built_in.op_t, built_in.op_v, built_in.n_col))


def test_hofstadter(quick, tmp_path):
    (square,), (honeycomb,) = quick("hofstadter.py", "band edge")
    assert square == pytest.approx(8**0.5)
    assert 5**0.5 < honeycomb <= round(6**0.5, 6)
    assert (tmp_path / "hofstadter.png").stat().st_size


def assert_agrees(mean, error, exact, largest_error):
    assert error < largest_error
    assert mean == pytest.approx(exact, abs=5 * error)


def test_trotter_error(quick, tmp_path):
    lines = quick("trotter_error.py", "Ener =")
    for _, mean, error, endless in lines:
        assert_agrees(mean, error, endless, 0.04)
    symmetric, _, asymmetric, _ = (abs(line[-1] + 1.47261997) for line in lines)  # exact diagonalization
    assert 5 * symmetric < asymmetric
    assert (tmp_path / "trotter_error.png").stat().st_size


def test_projector(quick):
    model = find("Hubbard")(Lattice_type="Honeycomb", L1=2, L2=2, ham_U=2.0, Projector=True)
    ground_state = solve(model).exact
    spin = ground_state["SpinT_eq"][..., np.abs(model.lattice.momenta).sum(axis=1).argmin()].real
    thermal, projected = quick("projector.py", "Ener =")
    for line in (thermal, projected):
        assert_agrees(*line[:2], ground_state["Ener"], 0.1)
        assert_agrees(*line[2:], spin @ [1, -1] @ [1, -1], 0.1)


def solve_two_cells(name, **parameters):
    """The values of an endless run on a bilayer of two cells, and the index of the momentum π."""
    model = find(name)(Lattice_type="Bilayer_square", L1=2, L2=1, Beta=2.0, **parameters)
    return solve(model).at_dtau, np.abs(model.lattice.momenta[:, 0]).argmax()


def test_periodic_anderson(quick):
    exact, pi = solve_two_cells("Hubbard", ham_U=0.0, ham_T2=0.0, ham_U2=4.0, ham_Tperp=1.0)
    (factor,) = quick("periodic_anderson.py", "structure factor")
    assert_agrees(*factor, exact["SpinT_eq"][1, 1, pi].real, 0.02)


def test_kondo_constraint(quick):
    exact, pi = solve_two_cells("Kondo", ham_JK=2.0, ham_Uf=1.0)
    (line,) = quick("kondo_constraint.py", "Constraint")
    assert_agrees(*line[:2], exact["Constraint"], 0.02)
    assert_agrees(*line[2:], exact["SpinZ_eq"][1, 1, pi].real, 0.08)


def test_the_manual_lists_every_example():
    page = (EXAMPLES.parents[1] / "Documentation" / "examples.md").read_text("utf-8")
    assert {EXAMPLES / name for name in re.findall(r"examples/([\w/]+\.py)", page)} == set(EXAMPLES.rglob("*.py"))
