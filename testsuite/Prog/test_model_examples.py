import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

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
