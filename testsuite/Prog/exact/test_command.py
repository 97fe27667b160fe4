"""python -m Prog.exact in a run directory."""

import subprocess
import sys

import pytest

from Analysis import load
from Prog import Simulation, parameter
from Prog.exact import compare, main, solve
from Prog.Hamiltonians import find
from Prog.main import main as run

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


def test_a_run_is_compared(tmp_path):
    settings = {"L1": 2, "L2": 1, "Beta": 1.0, "Dtau": 0.25, "Symm": False, "ham_chem": 0.5, "Ltau": 1, "Seed": 5}
    results = Simulation("Hubbard", settings | {"NBin": 41, "NSweep": 100}, directory=tmp_path, quiet=True).run()
    table = compare(tmp_path)
    rows = {row.label: row for row in table.rows}
    assert (rows["Pot"].mean, rows["Pot"].error) == (results["Pot"].mean, results["Pot"].error)
    assert {"Den_tau k=(0, 0) tau=0.5", "SpinZ_eq k=(3.142, 0)"} <= rows.keys()
    assert max(abs(row.deviation) for row in table.rows) < 5.5
    assert abs(rows["Pot"].mean - rows["Pot"].exact) > 10 * rows["Pot"].error
    assert f"Largest of {len(rows)} deviations" in str(table)

    assert all("tau" not in row.label for row in compare(tmp_path, times=0).rows)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("Hubbard", {"ham_U": 2.0, "N_SUN": 4}),
        ("Hubbard", {"Mz": False, "Projector": True, "Theta": 0.5, "measure_s_wave": True}),
        ("tV", {"ham_V": 0.3}),
    ],
)
def test_a_run_with_overrides_is_compared_with_the_model_that_its_bins_record(tmp_path, name, overrides):
    (tmp_path / "parameters").write_text(DEFAULTS)
    overrides = overrides | {"L1": 2, "L2": 1, "Beta": 0.5}
    words = [f"{key}={value}" for key, value in overrides.items()]
    assert run(["-C", str(tmp_path), "-q", f"ham_name={name}", "NBin=3", "NSweep=2", "Ltau=1", *words]) == 0
    table = compare(tmp_path)
    rows = {row.label: row for row in table.rows}
    assert rows["Ener"].at_dtau == pytest.approx(solve(find(name)(**overrides)).at_dtau["Ener"])
    assert rows["Ener"].mean == load(tmp_path)["Ener"].mean
    assert load(tmp_path).parameters["ham_name"] == name
    assert rows["Den_tau k=(0, 0) tau=0"].mean is not None
    assert "the model that the bins record" in str(table)


def test_bins_of_a_model_that_is_not_at_hand_are_not_compared(tmp_path):
    class Elsewhere(find("Hubbard")):
        mass: float = parameter(0.0, "Unused")

    Simulation(Elsewhere, {"L1": 2, "L2": 1, "NBin": 2, "NSweep": 1}, directory=tmp_path, quiet=True).run()
    (tmp_path / "parameters").write_text(DEFAULTS + RING)
    table = compare(tmp_path)
    assert all(row.mean is None for row in table.rows)
    assert "not compared" in table.notes[-1]


@pytest.mark.filterwarnings("error")
def test_a_warning_of_the_model_is_a_plain_note(tmp_path, capsys):
    (tmp_path / "parameters").write_text(DEFAULTS + RING.replace("2.0", "2.03"))
    assert main([str(tmp_path)]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == "Beta = 2.03 is no multiple of Dtau = 0.1; using 2."


def test_a_model_with_its_own_observables_still_obeys_the_switches(tmp_path):
    class Frugal(find("Hubbard")):
        def observables(self):
            return self.scalars()

    settings = {"L1": 2, "L2": 1, "Beta": 0.5, "measure_s_wave": True, "measure_bond": True}
    results = Simulation(Frugal, settings | {"NBin": 2, "NSweep": 1}, directory=tmp_path, quiet=True).run()
    for names in (results, solve(Frugal(**settings)).exact):
        assert {name for name in names if name.endswith("_eq")} == {"PairS_eq", "Bond_eq"}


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


def test_the_projector_is_solved_on_the_slices_that_the_bins_record(tmp_path):
    (tmp_path / "parameters").write_text(DEFAULTS + RING.replace("2.0", "2.0, Projector = .T., Theta = 0.1"))
    everywhere = compare(tmp_path).rows[0].at_dtau
    assert run(["-C", str(tmp_path), "LOBS_ST=2", "LOBS_EN=2", "NSweep=1"]) == 0
    ham = find("Hubbard")(L1=4, L2=1, Beta=2.0, Projector=True, Theta=0.1)
    expected = solve(ham, measured=range(2, 3)).at_dtau["Kin_scal"]
    assert compare(tmp_path).rows[0].at_dtau == pytest.approx(expected) != everywhere
