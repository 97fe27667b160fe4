"""Stopping, continuing, and the random streams."""

import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from Prog.driver.streams import seed_of_file
from Prog.driver.walker import Walker
from testsuite.Prog.driver.runs import assert_same_bins, contents, energies, info, n_bins, run, small

SCRIPTS = Path(__file__).parents[3] / "Scripts_and_Parameters_files"
KINDS = {
    "tau": {"Ltau": 1},
    "text": {"Text_bins": True, "Continuous": True},
    "projector": {"Projector": True, "Theta": 0.5, "Mz": False, "Ltau": 1},
    "langevin": {"Continuous": True, "Langevin": True, "Delta_t_Langevin_HMC": 0.1, "Max_Force": 1.0},
    "hmc": {"Continuous": True, "HMC": True, "Delta_t_Langevin_HMC": 0.2, "Leapfrog_steps": 3},
    "replicas": {"Renyi_A": "0-1"},
    "no fields": {"ham_U": 0.0},
}


@pytest.fixture
def at_sweep(monkeypatch):
    """Calls a function with the number of each sweep, before it. Returns the list of those begun."""

    def install(function):
        begun, sweep = [], Walker.sweep

        def counted(self, *arguments, **options):
            begun.append(len(begun) + 1)
            function(begun[-1])
            sweep(self, *arguments, **options)

        monkeypatch.setattr(Walker, "sweep", counted)
        return begun

    return install


@pytest.mark.parametrize("kind", KINDS)
def test_runs_in_a_row_give_the_bins_of_one(tmp_path, kind):
    straight, pieces = small(tmp_path / "straight", **KINDS[kind]), small(tmp_path / "pieces", **KINDS[kind])
    assert run(straight, "NBin=4") == run(pieces, "NBin=1") == run(pieces, "NBin=1") == 0
    subprocess.run([SCRIPTS / "out_to_in.sh"], cwd=pieces, check=True)
    assert list(pieces.glob("confin_0*")) and not list(pieces.glob("confout*"))
    # The second of these runs finds a stale confin_0.
    assert run(pieces, "NBin=1") == run(pieces, "NBin=1") == 0
    assert_same_bins(straight, pieces)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGUSR1, 0), (signal.SIGINT, 130)])
def test_a_signal_stops_within_a_sweep_and_costs_only_the_open_bin(tmp_path, at_sweep, number, status):
    straight, stopped = small(tmp_path / "straight", NSweep=50), small(tmp_path / "stopped", NSweep=50)
    assert run(straight, "NBin=3") == 0
    handler = signal.getsignal(number)
    begun = at_sweep(lambda sweep: sweep == 70 and signal.raise_signal(number))
    assert run(stopped, "NBin=3") == status
    assert (len(begun), n_bins(stopped), info(stopped, "Outcome")) == (70, 1, ["stopped on request"])
    assert signal.getsignal(number) is handler
    assert run(stopped, "NBin=2") == 0
    assert_same_bins(straight, stopped)


def test_a_signal_in_the_last_sweep_keeps_its_bin(tmp_path, at_sweep):
    at_sweep(lambda sweep: sweep == 3 and signal.raise_signal(signal.SIGTERM))
    assert run(small(tmp_path)) == 0
    assert n_bins(tmp_path) == 1


@pytest.mark.parametrize(("hours", "sweeps", "status"), [(10.5, 9, 0), (1.5, 2, 1)])
def test_cpu_max_is_honoured(tmp_path, at_sweep, monkeypatch, capsys, hours, sweeps, status):
    """By this clock a sweep takes an hour, and so a bin three."""
    begun = at_sweep(lambda _: None)
    monkeypatch.setattr("time.monotonic", lambda: 3600.0 * len(begun))
    assert run(small(tmp_path, CPU_MAX=hours, NBin=1)) == status
    assert (len(begun), n_bins(tmp_path)) == (sweeps, sweeps // 3)
    assert ("too short for one bin" in capsys.readouterr().err) == bool(status)


@pytest.mark.parametrize("loss", ["no configuration", "an old configuration", "a configuration of ALF"])
def test_a_stream_is_never_replayed(tmp_path, loss):
    first, last = tmp_path / "confin_0.h5", tmp_path / "confout_0.h5"
    assert run(small(tmp_path, Warmup_sweeps=0)) == 0
    if loss != "no configuration":
        shutil.copy(last, first)
    if loss == "a configuration of ALF":
        with h5py.File(last) as ours, h5py.File(first, "w") as theirs:
            theirs["configuration"], theirs["seed"] = ours["configuration"][()], ours["seed"][()]
    for _ in range(2):
        last.unlink()
        assert run(tmp_path) == 0
    assert len(set(energies(tmp_path))) == 6


def test_a_chain_that_joins_stored_bins_warms_up(tmp_path, at_sweep):
    assert run(small(tmp_path, Warmup_sweeps=17)) == 0
    (tmp_path / "confout_0.h5").unlink()
    begun = at_sweep(lambda _: None)
    assert run(tmp_path) == 0
    assert len(begun) == 17 + 6


def test_seeds(tmp_path):
    def chain(name, seeds=None, *arguments):
        directory = small(tmp_path / name, Seed=None)
        if seeds:
            (directory / "seeds").write_text(seeds)
        assert run(directory, *arguments) == 0
        return tuple(energies(directory)), info(directory, "Seed")[0]

    drawn, listed, single = chain("drawn"), chain("listed", "5\n-6\n"), chain("single", "5\n")
    assert len({drawn[0], chain("drawn again")[0], listed[0], single[0]}) == 4
    assert single[1] == "5" and seed_of_file(tmp_path / "listed/seeds") == int(listed[1])
    for n, recorded in enumerate((drawn, listed)):
        assert chain(f"repeated{n}", "9\n", f"--seed={recorded[1]}") == recorded


def test_the_length_of_a_run_and_nwrap_may_change(tmp_path):
    assert run(small(tmp_path)) == run(tmp_path, "NBin=1", "NSweep=5", "Nwrap=3") == 0
    assert n_bins(tmp_path) == 3 and info(tmp_path, "Final Nwrap") == ["10", "3"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["ham_U=3", "Beta=2"], ["ham_u", "beta"]),
        (["ham_name=tV"], ["ham_name"]),
        (["Renyi_A=0"], ["renyi_a"]),
        (["--frozen"], ["frozen"]),
        (["Langevin=T", "Delta_t_Langevin_HMC=0.1", "Max_Force=1"], ["langevin_step"]),
    ],
)
def test_what_changes_the_meaning_of_a_bin_is_refused(tmp_path, capsys, arguments, named):
    assert run(small(tmp_path, Continuous=True)) == 0
    before = contents(tmp_path)
    assert run(tmp_path, *arguments) == 1
    error = capsys.readouterr().err
    assert all(name in error for name in named)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("change", "message"), [({"L1": 6}, "6 vertices"), ({"Continuous": True}, "of type")])
def test_a_configuration_of_another_model_is_refused(tmp_path, capsys, change, message):
    assert run(small(tmp_path / "source")) == 0
    other = small(tmp_path / "other", **change)
    shutil.copy(tmp_path / "source/confout_0.h5", other / "confin_0.h5")
    before = contents(other)
    assert run(other) == 1
    assert message in capsys.readouterr().err and contents(other) == before


@pytest.mark.parametrize("arguments", [[], ["--dry-run"]])
def test_a_directory_in_which_alf_is_running_is_left_alone(tmp_path, capsys, arguments):
    (small(tmp_path) / "RUNNING").touch()
    before = contents(tmp_path)
    assert run(tmp_path, *arguments) == 1
    assert "ALF is running" in capsys.readouterr().err and contents(tmp_path) == before


def test_a_copied_checkpoint_does_not_give_two_chains_one_stream(tmp_path):
    assert run(small(tmp_path, Renyi_A="0")) == 0
    shutil.copy(tmp_path / "confout_0.h5", tmp_path / "confout_1.h5")
    assert run(tmp_path) == 0
    with h5py.File(tmp_path / "confout_0.h5") as first, h5py.File(tmp_path / "confout_1.h5") as second:
        assert not np.array_equal(first["configuration"], second["configuration"])


@pytest.mark.parametrize(
    ("kind", "change", "refused"),
    [
        ("langevin", "Max_Force=0.1", True),
        ("langevin", "Fourier_mass=1", True),
        ("hmc", "Fourier_mass=1", False),
        ("projector", "LOBS_ST=8", True),
        ("projector", "LOBS_EN=8", True),
        ("projector", "Measure_every=2", True),
        ("projector", "LOBS_ST=6", False),
        ("tau", "LOBS_ST=8", False),
    ],
)
def test_a_setting_may_change_only_if_the_means_do_not(tmp_path, capsys, kind, change, refused):
    assert run(small(tmp_path, **KINDS[kind])) == 0
    assert run(tmp_path, change) == refused
    assert (change.partition("=")[0].lower() in capsys.readouterr().err) == refused
