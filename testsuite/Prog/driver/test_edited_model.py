"""Bins of one Hamiltonian never join those of another, also if only the code of a user's model has changed."""

import shutil

import pytest

from Prog.cli import main
from Prog.scanning.directories import count_bins
from testsuite.Prog.driver.runs import contents, run, small

SOURCE = """
import numpy as np
from Prog import ActionTerm, GenericHamiltonian
from Prog.Predefined import fermi_sea, hubbard_mz

class Own(GenericHamiltonian):
    n_fl = 2

    def on_site(self):
        return np.array([0.3, 0.0, 0.0, -0.3])

    def op_v(self):
        return [hubbard_mz(x, 4.0, self.Dtau, field=3) for x in (0, 1, 2)]

    def action(self):
        return [ActionTerm(0.5, [[0, 0], [1, 1], [2, 2]]), ActionTerm(0.1, [[0, 1]], (0, 1))]

    def trial_state(self):
        return fermi_sea(np.diag([1.0, 2, 3, 4]) + 0.1, 2)
"""


def edit(directory, old, new):
    assert old in SOURCE
    (directory / "Own.py").write_text(SOURCE.replace(old, new))


@pytest.fixture
def directory(tmp_path):
    assert run(small(tmp_path / "run", "Own", SOURCE, Projector=True, Theta=0.3)) == 0
    return tmp_path / "run"


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("0.3, 0.0, 0.0, -0.3", "-0.3, 0.0, 0.0, 0.3", "op_t"),
        ("4.0, self", "4.0001, self", "op_v"),
        ("(0, 1, 2)", "(0, 1, 3)", "op_v"),
        ("0.1, [[0, 1]]", "0.1, [[0, 2]]", "action"),
        ("(0, 1))", "(0, 2))", "action"),
        ("0.1, 2)", "0.1, 3)", "numbers of flavors, colors or particles"),
    ],
)
def test_other_operators_are_refused(directory, capsys, old, new, part, flags):
    edit(directory, old, new)
    before = contents(directory)
    assert run(directory, *flags) == 1
    assert f"now gives other {part}. Restore" in capsys.readouterr().err
    assert contents(directory) == before


@pytest.mark.parametrize(("old", "new"), [("4.0, self", "4.0 + 1e-13, self"), ("+ 0.1, 2", "+ 0.2, 2")])
def test_rounding_and_another_trial_state_are_the_same_model(directory, old, new):
    edit(directory, old, new)
    assert run(directory) == 0 and count_bins(directory) == 4


def test_the_configuration_may_start_another_model_in_a_new_directory(directory, tmp_path):
    other = shutil.copytree(directory, tmp_path / "other", ignore=shutil.ignore_patterns("data.h5"))
    edit(other, "4.0, self", "5.0, self")
    assert run(other) == run(other) == 0 and count_bins(other) == 4


def test_a_scan_does_not_tabulate_the_finished_sets_of_the_old_code(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(small(tmp_path, "Own", SOURCE))
    scan = ["scan", "Beta=0.5,1", "-n", "1"]
    assert main(scan) == main(scan) == 0
    edit(tmp_path, "4.0, self", "5.0, self")
    assert main(scan) == 1 and "now gives other op_v" in capsys.readouterr().err
