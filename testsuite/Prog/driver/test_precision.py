"""Lost precision never reaches a bin, and a collapsing sign is reported."""

import numpy as np
import pytest

from Libraries.exceptions import PrecisionError
from Prog.updates import Sampler
from testsuite.Prog.driver.runs import assert_same_bins, energies, info, n_bins, run, small

HARD = {"L1": 4, "L2": 4, "Beta": 6.0, "ham_U": 8.0, "Nwrap": 60}

NAN_MODEL = """
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.observables import HookScalar

class Faulty(Hubbard):
    def observables(self):
        return [*super().observables(), HookScalar("Broken", 1)]

    def obser(self, time_slice, green, fields):
        return {"Broken_scal": float("nan")}
"""


def test_the_interval_shrinks_and_the_bins_are_those_of_a_short_one(tmp_path, capsys):
    adaptive, short = small(tmp_path / "adaptive", **HARD), small(tmp_path / "short", **HARD | {"Nwrap": 2})
    assert run(adaptive) == run(short) == 0
    assert "The bin starts again with Nwrap" in capsys.readouterr().err
    assert "With Nwrap = 60" in info(adaptive, "Notice")[0] and not info(short, "Notice")
    np.testing.assert_allclose(energies(adaptive), energies(short), rtol=1e-5)


def test_the_shorter_interval_is_kept_until_nwrap_is_edited(tmp_path):
    straight, pieces = small(tmp_path / "straight", **HARD), small(tmp_path / "pieces", **HARD)
    assert run(straight) == run(pieces, "NBin=1") == run(pieces, "NBin=1") == 0
    assert_same_bins(straight, pieces)
    assert run(pieces, "Nwrap=3") == 0
    shortened = info(pieces, "Final Nwrap")[0]
    assert int(shortened) < 60 and info(pieces, "Nwrap")[1:] == [shortened, "3"]


def test_the_default_tv_model_finds_its_interval(tmp_path):
    assert run(small(tmp_path, "tV", L1=4, L2=4, Beta=4.0, ham_V=4.0, Nwrap=10)) == 0
    assert int(info(tmp_path, "Final Nwrap")[0]) < 10
    assert float(info(tmp_path, "Precision Green  Mean, Max")[0].split()[0]) < 1e-7


def test_a_fixed_interval_stops_with_advice(tmp_path, capsys):
    assert run(small(tmp_path, **HARD), "--fixed-nwrap") == 1
    assert "Lower Nwrap" in capsys.readouterr().err
    assert n_bins(tmp_path) == 0 and info(tmp_path, "Outcome")[0].startswith("failed")


def test_a_run_stops_if_no_interval_helps(tmp_path, capsys):
    assert run(small(tmp_path, **HARD | {"Dtau": 20.0, "Beta": 80.0})) == 1
    assert "lower Dtau" in capsys.readouterr().err and n_bins(tmp_path) == 0


def test_a_late_nan_leaves_no_trace_in_the_bins(tmp_path, monkeypatch):
    clean, hit = small(tmp_path / "clean", Renyi_A="0"), small(tmp_path / "hit", Renyi_A="0")
    assert run(clean) == 0
    sweep, calls = Sampler.sweep, iter(range(100))

    def failing(*arguments):
        sweep(*arguments)
        if next(calls) == 9:
            raise PrecisionError("NaN")

    monkeypatch.setattr(Sampler, "sweep", failing)
    assert run(hit) == 0
    assert info(hit, "Final Nwrap") == ["6"]
    np.testing.assert_allclose(energies(hit), energies(clean), rtol=1e-9)


def test_rejected_trajectories_do_not_count_as_lost_precision(tmp_path):
    """This step is unstable: the fields grow until G is noise, though it stays finite."""
    hmc = {"Continuous": True, "HMC": True, "Delta_t_Langevin_HMC": 2.2, "Leapfrog_steps": 3}
    assert run(small(tmp_path, **hmc)) == 0
    assert (info(tmp_path, "Acceptance_HMC"), info(tmp_path, "Final Nwrap")) == (["0"], ["10"])


def test_hmc_alone_finds_its_interval(tmp_path):
    hmc = {"Continuous": True, "HMC": True, "Delta_t_Langevin_HMC": 0.1, "Leapfrog_steps": 1, "Sequential": False}
    assert run(small(tmp_path, **HARD, **hmc)) == 0
    assert int(info(tmp_path, "Final Nwrap")[0]) < 60


def test_a_nan_from_a_hook_is_not_written(tmp_path, capsys):
    assert run(small(tmp_path, "Faulty", NAN_MODEL)) == 1
    assert "Broken" in capsys.readouterr().err and n_bins(tmp_path) == 0


@pytest.mark.parametrize(("chemical_potential", "warnings"), [(0.0, 0), (2.0, 1)])
def test_a_collapsing_sign_draws_one_warning(tmp_path, capsys, chemical_potential, warnings):
    settings = {"L1": 8, "Mz": False, "Beta": 4.0, "NSweep": 20, "NBin": 20, "Nwrap": 5}
    assert run(small(tmp_path, ham_chem=chemical_potential, **settings)) == 0
    assert capsys.readouterr().err.count("The average sign is") == warnings


@pytest.mark.parametrize(("step", "warnings"), [(0.2, 0), (30.0, 1)])
def test_a_chain_that_does_not_move_draws_warnings(tmp_path, capsys, step, warnings):
    scheme = {"HMC": True, "Sequential": False, "Leapfrog_steps": 2, "Delta_t_Langevin_HMC": step}
    assert run(small(tmp_path, Continuous=True, NSweep=4, NBin=16, **scheme), "-q") == 0
    said = capsys.readouterr().err
    assert said.count("Only 0 of 32 trajectories") == said.count("accepted no move in 50 sweeps") == warnings
    assert said.count("notice") == 2 * warnings
