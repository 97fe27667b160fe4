"""python -m Prog.exact in a run directory."""

import subprocess
import sys

import pytest

from Prog import Simulation
from Prog.exact import compare, main

DEFAULTS = '&VAR_ham_name\nham_name = "Hubbard"\n/\n&VAR_QMC\n/\n'
RING = "&VAR_lattice\nL1 = 4\nL2 = 1\n/\n&VAR_Model_Generic\nBeta = 2.0\n/\n"


def test_the_command_prints_both_values_and_writes_nothing(tmp_path):
    (tmp_path / "parameters").write_text(DEFAULTS + RING)
    done = subprocess.run([sys.executable, "-m", "Prog.exact"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    (energy,) = [line.split() for line in done.stdout.splitlines() if line.startswith("Ener")]
    assert energy[1] == "-1.47261997"
    assert 1e-3 < abs(float(energy[2]) + 1.47261997) < 0.05
    assert [path.name for path in tmp_path.iterdir()] == ["parameters"]


def test_a_run_is_compared_unless_its_parameters_have_changed(tmp_path):
    settings = {"L1": 2, "L2": 1, "Beta": 1.0, "Dtau": 0.25, "Symm": False, "ham_chem": 0.5, "Ltau": 1, "Seed": 5}
    results = Simulation("Hubbard", settings | {"NBin": 41, "NSweep": 100}, directory=tmp_path, quiet=True).run()
    table = compare(tmp_path)
    rows = {row.label: row for row in table.rows}
    assert (rows["Pot"].mean, rows["Pot"].error) == (results["Pot"].mean, results["Pot"].error)
    assert {"Den_tau k=(0, 0) tau=0.5", "SpinZ_eq k=(3.142, 0)"} <= rows.keys()
    assert max(abs(row.deviation) for row in table.rows) < 5.5
    assert abs(rows["Pot"].mean - rows["Pot"].exact) > 10 * rows["Pot"].error
    assert f"Largest of {len(rows)} deviations" in str(table)

    path = tmp_path / "parameters"
    path.write_text(path.read_text().replace("0.5", "0.6"))
    table = compare(tmp_path, times=0)
    assert all(row.mean is None and "tau" not in row.label for row in table.rows)
    assert "ham_chem" in table.notes[-1]


def test_one_set_of_a_tempering_run_is_solved(tmp_path, capsys):
    (tmp_path / "parameters").write_text(DEFAULTS)
    for index in range(2):
        (tmp_path / f"Temp_{index}").mkdir()
        (tmp_path / f"Temp_{index}/parameters").write_text(f"{RING}&VAR_Hubbard\nham_U = {4 * index}\n/\n")
    assert main([str(tmp_path)]) == 1
    assert "Name one of them" in capsys.readouterr().err
    assert main([str(tmp_path / "Temp_1")]) == 0
    assert "-1.47261997" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("parameters", "arguments", "message"),
    [(None, [], "no file `parameters`"), (DEFAULTS, [], "36 sites"), (DEFAULTS + RING, ["--times", "-1"], "0 or more")],
)
def test_a_refusal_is_one_message(tmp_path, capsys, parameters, arguments, message):
    if parameters:
        (tmp_path / "parameters").write_text(parameters)
    assert main([str(tmp_path), *arguments]) == 1
    out, err = capsys.readouterr()
    assert message in err and err.count("\n") == 1 and not out
