from importlib.metadata import version
from pathlib import Path

import f90nml
import pytest

from Analysis import load
from Libraries.seeds import read_seeds
from Prog.cli import COMMANDS, main
from Prog.driver.plan import Layout
from Prog.driver.request import Request
from Prog.Hamiltonians import BUILT_IN, find

SMALL = ["L1=4", "L2=1", "Beta=1", "NBin=4", "NSweep=2"]


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"cyalf {version('cyalf')}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_and_a_row_in_the_manual(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert capsys.readouterr().out.startswith("usage: ")
    assert f"| `cyalf {command}` |" in (Path(__file__).parents[2] / "Documentation/commands.md").read_text("utf-8")


def test_without_a_command_the_commands_are_listed(capsys):
    assert main([]) == 2
    assert "scan" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (["rn"], "Did you mean run?"),
        (["init", "Hubard"], "Did you mean Hubbard?"),
        (["init", "U=4"], "Did you mean ham_U?"),
        (["init", "Beta=1,5"], "must be a number"),
        (["init", "N_SUN=3"], "must be even"),
        (["init", "Hubbard", "elsewhere"], "use -C"),
        (["init", "--template"], "Give yours a name"),
        (["init", "../up", "--template"], "cannot name a class"),
        (["init", "Bond", "--template"], "cannot name a class"),
        (["init", "QMC", "--template"], "cannot name a class"),
        (["models", "Kond"], "Did you mean Kondo?"),
        (["run"], "cyalf init"),
        (["scan", "ham_U=2,x"], "must be a number"),
        (["scan", "ham_U=2,2.0"], "same set"),
        (["scan", "NBin=2,3"], "same set"),
        (["scan", "N_SUN=2,3"], "must be even"),
        (["scan", "ham_U=2,4", "-n", "0"], "positive"),
    ],
)
def test_a_bad_command_gives_one_line_and_writes_nothing(argv, cause, capsys):
    assert main(argv) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not any(Path().iterdir())


@pytest.mark.parametrize("name", BUILT_IN)
def test_init_writes_a_valid_directory_for_each_model(name):
    assert main(["init", name.lower(), "l1=4", "beta=2", "-C", "a/b"]) == 0
    plan = Layout(Request(Path("a/b"))).plan(0)
    assert plan.ham.values() == find(name)(L1=4, Beta=2).values()
    assert plan.ham.freeze().n_slices == 20
    assert plan.notices == []
    assert all(0 < seed < 2**31 for seed in read_seeds("a/b/seeds"))
    written = f90nml.read("a/b/parameters")
    # ALF compares the name with its case, and stops at variables of later versions.
    assert written["var_ham_name"]["ham_name"] == name
    assert "sequential" not in written["var_qmc"]


@pytest.mark.parametrize("name", ["parameters", "Mine.py", "seeds"])
def test_init_replaces_no_file(name):
    Path(name).write_text("1\n")
    assert main(["init", "Mine", "--template"]) == (0 if name == "seeds" else 1)
    assert Path(name).read_text() == "1\n"


def test_the_file_of_one_model_also_serves_another():
    main(["init", "Hubbard"])
    assert type(Layout(Request(Path(), {"ham_name": "tV"})).plan(0).ham).__name__ == "tV"


def test_a_run_refuses_an_override_that_it_would_not_use(capsys):
    main(["init"])
    assert main(["run", "n_skip=2"]) == 1
    assert "Set it in &VAR_errors" in capsys.readouterr().err


def test_the_template_runs_under_its_new_name(capsys):
    assert main(["init", "Mine", "--template", "ham_Jz=0.25", *SMALL]) == 0
    assert main(["run"]) == 0
    assert load().parameters["ham_jz"] == 0.25
    assert "Magnetization_scal" in load()
    assert main(["models", "Mine"]) == 0
    assert "&VAR_Mine" in capsys.readouterr().out


def test_models_gives_each_parameter_with_default_and_meaning(capsys):
    assert main(["models"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "ham_JK 2.0 Kondo coupling" in lines
    assert all(f"&VAR_{name}" in lines for name in BUILT_IN)


def test_the_overrides_of_a_run_are_used_and_recorded():
    main(["init", *SMALL])
    before = Path("parameters").read_text()
    assert main(["run", "ham_u=0", "nsweep=3", "--dry-run"]) == 0
    assert sorted(path.name for path in Path().iterdir()) == ["parameters", "seeds"]
    assert main(["run", "ham_u=0", "nsweep=3"]) == 0
    assert (load()["Pot"].mean, load().parameters["ham_u"]) == (0, 0)
    assert "nsweep=3" in Path("info").read_text().lower().replace(" ", "")
    assert Path("parameters").read_text() == before
    assert main(["ana"]) == 0
    assert Path("Ener_scalJ").exists()
