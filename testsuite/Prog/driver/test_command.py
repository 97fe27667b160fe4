"""What `python -m Prog.main` reads, refuses, shows and writes."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import Prog
from Libraries.storage import open_bins
from Prog.driver import memory
from Prog.driver.progress import Progress
from Prog.engine.memory import estimate_memory
from testsuite.Prog.driver.runs import COMMAND, bins, contents, energies, info, n_bins, run, small, succeeds

PACKAGE = Path(Prog.__file__).parent


def test_a_run_writes_its_files_and_one_plain_line(tmp_path):
    done = succeeds(subprocess.run(COMMAND, cwd=small(tmp_path, Ltau=1), capture_output=True, text=True))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["confout_0.h5", "data.h5", "info", "parameters"]
    assert done.stderr == "" and "\r" not in done.stdout
    assert all(word in done.stdout.splitlines()[-1] for word in ("bins 2/2", "sign 1.00", "acceptance", "precision"))
    assert bins(tmp_path, "Green_tau").values.shape == (2, 1, 1, 11, 4)
    assert (info(tmp_path, "Seed"), info(tmp_path, "Bins done")) == (["7"], ["2"])
    text = (tmp_path / "info").read_text()
    assert all(label in text for label in ("Precision Green", "Acceptance", "dgemm", "CPU Time"))


def test_a_terminal_gets_a_bar(tmp_path):
    reader, terminal = pty.openpty()
    succeeds(subprocess.run(COMMAND, cwd=small(tmp_path), stdout=terminal, stderr=subprocess.PIPE))
    shown = os.read(reader, 100_000).decode()
    os.close(reader), os.close(terminal)
    assert "\r|" in shown and shown.splitlines()[-1].startswith("bins 2/2, took")


def test_a_log_gets_few_lines_from_a_long_run(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr("time.monotonic", lambda: now)
    progress = Progress(100, np.inf, bar=False)
    for now in np.arange(1.0, 86400):
        if progress.due:
            progress.show(now / 864, "sign 1.00")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "bins 0/100, 23:59:50 left, sign 1.00"
    assert 96 < len(lines) < 110


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ham_UU=1"], "Did you mean ham_U"),
        (["NSweeps=3"], "NSweeps has no effect"),
        (["Fourier_mass=1e300"], "must be 0, or from"),
        (["n_skip=3"], "n_skip has no effect"),
        (["N_exchange_steps=3"], "N_exchange_steps has no effect"),
        (["Beta=-1"], "Beta"),
        (["Beta"], "name=value"),
        (["Beta=1", "Beta=2"], "twice"),
        (["--seed=1", "Seed=2"], "twice"),
        (["ham_name=Hubard"], "Did you mean Hubbard"),
        (["-n", "0"], "at least 1"),
        (["--frozen"], "no confin_0"),
        (["--frozen", "--dry-run"], "no confin_0"),
        (["LOBS_ST=5", "LOBS_EN=4"], "LOBS_ST"),
        (["Projector=T", "Theta=0", "Ltau=1"], "Theta"),
        (["Renyi_A=0-4"], "from 0 to 3"),
        (["Renyi_A=0-1", "Renyi_B=1-2"], "site 1 is listed twice"),
        (["L1=6000", "L2=6000"], "of memory"),
        (["L1=6000", "L2=6"], "of memory"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(tmp_path, capsys, arguments, message):
    before = contents(small(tmp_path))
    assert run(tmp_path, *arguments) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert contents(tmp_path) == before


def test_a_missing_file_and_a_misspelt_model_are_named(tmp_path, capsys):
    assert run(tmp_path) == 1
    assert "cyalf init" in capsys.readouterr().err
    (tmp_path / "parameters").write_text('&VAR_ham_name\nham_name = "Kundo"\n/\n')
    assert run(tmp_path) == 1
    assert "parameters, line 2" in capsys.readouterr().err


def test_a_run_that_is_too_large_is_refused_before_it_is_built(tmp_path, monkeypatch):
    monkeypatch.setattr(Prog.Hamiltonian, "freeze", lambda _: pytest.fail("the model was built"))
    assert run(small(tmp_path, L1=6000, L2=6)) == 1


@pytest.mark.parametrize(("arguments", "status"), [([], 0), (["ham_chem=0.5"], 1), (["Phi_X=0.1"], 1)])
def test_the_estimate_follows_the_computed_flavors_and_the_arithmetic(tmp_path, monkeypatch, arguments, status):
    monkeypatch.setattr(memory, "node_memory", lambda: memory.PROCESS_BYTES + 1.1 * estimate_memory(4, 1, 10, 10))
    assert run(small(tmp_path), *arguments) == status


@pytest.mark.parametrize(("model", "status"), [("Hubbard_Plain_Vanilla", 0), ("Hubbard", 1)])
def test_the_estimate_counts_a_complex_trial_state(tmp_path, monkeypatch, model, status):
    real = estimate_memory(4, 2, 14, 10, projector=True)
    monkeypatch.setattr(memory, "node_memory", lambda: memory.PROCESS_BYTES + 1.1 * real)
    assert run(small(tmp_path, model, Projector=True, Theta=0.2), "--no-symmetries") == status


def test_a_full_disk_gets_a_remedy(tmp_path, capsys):
    (small(tmp_path) / "info").symlink_to("/dev/full")
    assert run(tmp_path) == 1
    assert "No space left on device. Free some space" in capsys.readouterr().err


@pytest.mark.parametrize(("entry", "file"), [("0::", "memory.max"), ("4:memory:", "memory/memory.limit_in_bytes")])
def test_the_limit_of_a_batch_job_counts(tmp_path, entry, file):
    (tmp_path / "cgroup").write_text(f"3:cpu:/other\n{entry}/job/step\n")
    top = (tmp_path / file).parent
    (top / "job/step").mkdir(parents=True)
    (top / "job/step" / Path(file).name).write_text("max\n")
    (top / "job" / Path(file).name).write_text("12345678\n")
    assert memory.node_memory(tmp_path / "cgroup", tmp_path) == 12345678


def test_overrides_take_effect_and_are_recorded(tmp_path):
    text = (small(tmp_path) / "parameters").read_text()
    assert run(tmp_path, "ham_u=0", "NBin=1", "--text-bins") == 0
    band = -2 * np.cos(np.pi / 2 * np.arange(4))
    assert energies(tmp_path) == pytest.approx([2 * band @ (1 / (1 + np.exp(band)))], abs=1e-9)
    assert open_bins(tmp_path).parameters["var_hubbard"]["ham_u"] == 0
    assert "ham_u = 0" in info(tmp_path, "Override")
    assert (tmp_path / "Ener_scal").exists() and not (tmp_path / "data.h5").exists()
    assert (tmp_path / "parameters").read_text() == text


def test_symmetry_detection_changes_the_work_but_not_the_chain(tmp_path):
    on, off = small(tmp_path / "on"), small(tmp_path / "off")
    assert run(on) == run(off, "--no-symmetries") == 0
    assert info(on, "Engine") != info(off, "Engine")
    np.testing.assert_allclose(energies(on), energies(off), rtol=1e-9)


def test_every_nth_slice_is_measured(tmp_path):
    assert run(small(tmp_path / "start")) == 0

    def frozen(name, *arguments):
        shutil.copy(tmp_path / "start/confout_0.h5", small(tmp_path / name) / "confin_0.h5")
        assert run(tmp_path / name, "--frozen", *arguments) == 0
        first, second = energies(tmp_path / name)
        assert first == second
        return first

    slices = [frozen(f"at{n}", f"LOBS_ST={n}", f"LOBS_EN={n}") for n in (1, 5, 9)]
    assert np.ptp(slices) > 1e-3
    assert frozen("stepped", "--measure-every", "4") == pytest.approx(np.mean(slices), rel=1e-9)


@pytest.mark.parametrize(
    ("variable", "arguments", "threads"), [(None, [], 1), ("2", [], 2), (None, ["--threads=2"], 2)]
)
def test_threads(tmp_path, variable, arguments, threads):
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    environment |= {"OMP_NUM_THREADS": variable} if variable else {}
    succeeds(subprocess.run([*COMMAND, *arguments], cwd=small(tmp_path), env=environment, capture_output=True))
    limit = len(os.sched_getaffinity(0)) if variable and sys.platform == "linux" else threads
    assert info(tmp_path, "BLAS threads") == [str(min(threads, limit))]


def test_a_dry_run_checks_and_estimates_but_writes_nothing(tmp_path, capsys):
    assert run(small(tmp_path)) == 0
    before = contents(tmp_path)
    assert run(tmp_path, "--dry-run") == 0
    shown = capsys.readouterr().out
    assert "Time per bin" in shown and "Memory per process" in shown
    assert run(tmp_path, "--dry-run", "ham_U=3") == 1
    assert "ham_u" in capsys.readouterr().err
    assert contents(tmp_path) == before and n_bins(tmp_path) == 2


def test_the_simulated_beta_is_stated(tmp_path, capsys):
    assert run(small(tmp_path, Beta=1.04)) == 0
    assert "Beta = 1.04 is no multiple" in capsys.readouterr().err
    assert info(tmp_path, "Time slices") == ["10"] and len(info(tmp_path, "Notice")) == 1


@pytest.mark.parametrize(("with_dependencies", "cause"), [(False, "lacks numpy"), (True, "extensions are not built")])
def test_a_bare_source_tree_says_what_to_do(tmp_path, with_dependencies, cause):
    for package in ("Prog", "Libraries", "Analysis"):
        shutil.copytree(PACKAGE.parent / package, tmp_path / package, ignore=shutil.ignore_patterns("*.so", "*.pyc"))
    environment = os.environ | {"PYTHONPATH": str(Path(np.__file__).parents[1]) if with_dependencies else ""}
    command = [sys.executable, "-S", "-m", "Prog.main"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert cause in done.stderr and "make demo" in done.stderr and done.stderr.count("\n") == 1


def test_a_dry_run_refuses_another_format_as_the_run_does(tmp_path, capsys):
    assert run(small(tmp_path)) == 0 and run(tmp_path, "--dry-run", "--text-bins") == 1
    assert "holds bins in the format hdf5" in capsys.readouterr().err
