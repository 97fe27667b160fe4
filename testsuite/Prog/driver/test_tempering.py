"""Parameter sets in Temp_k, with and without exchanges."""

import os
import shutil
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.linalg import expm

from Libraries.storage import open_bins
from Libraries.storage.lock import LOCK
from Prog.driver.plan import Layout
from Prog.driver.request import Request
from Prog.driver.tally import Tally
from Prog.driver.walker import Position, Walker
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.settings import Tempering
from Prog.updates.tempering import Exchanges, partner_in_ring
from testsuite.Prog.driver.ring import STEPS, Ring
from testsuite.Prog.driver.runs import (
    assert_mean,
    assert_same_bins,
    bins,
    contents,
    energies,
    info,
    jackknife,
    mpiexec,
    n_bins,
    run,
    small,
    succeeds,
    write_parameters,
)

START = Path(__file__).parents[3] / "Scripts_and_Parameters_files/Start_Tempering"
RING = {"L1": 4, "L2": 1, "Beta": 1.0}

BIASED = """
from Libraries.wick import density
from Prog import ActionTerm, parameter
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.observables import Scalar

class Biased(Hubbard):
    bias: float = parameter(0.0)

    def action(self):
        return [ActionTerm(self.bias, [[0], [1], [2], [3]])]

    def observables(self):
        return [Scalar("Up", density(self.sites).sum())]
"""

# In its second commit Temp_1 lets Temp_0 get as far as it can, and dies before or after the step that KILL names.
DOOMED = """
import itertools, os, signal, time
from Libraries.storage import RunDirectory
from Prog.driver.loop import BinLoop
from Prog.Hamiltonians.hubbard import Hubbard

class Doomed(Hubbard):
    pass

def doom(owner, name, after):
    real, calls = getattr(owner, name), itertools.count(1)

    def method(*arguments, **options):
        fatal = next(calls) == 2
        if after or not fatal:
            real(*arguments, **options)
        if fatal:
            time.sleep(0.3)
            signal.raise_signal(signal.SIGKILL)

    setattr(owner, name, method)

if os.environ.get("PMI_RANK") == "1" and (step := os.environ.pop("KILL", None)):
    doom(RunDirectory, "commit", False) if step == "commit" else doom(BinLoop, "_agree", True)
"""


def layout(top, sets, model="Hubbard", source=None, **settings):
    defaults = {"NSweep": 4, "NBin": 2, "Seed": 3, "N_Tempering_frequency": 1, "N_exchange_steps": 1}
    write_parameters(top, model, source, **defaults | settings)
    return [write_parameters(top / f"Temp_{k}", model, source, **values) for k, values in enumerate(sets)]


def assert_as_alone(directory, name, largest_error):
    """A set agrees with a serial run of its parameters, from another seed."""
    alone = directory.parent / f"{directory.name}_alone"
    ignored = shutil.ignore_patterns("conf*", "data.h5", "info")
    shutil.copytree(directory, alone, ignore=ignored)
    assert run(alone, "NSweep=200", "NBin=20", "Seed=11") == 0
    (tempered, error), (single, its_error) = jackknife(directory, name), jackknife(alone, name)
    assert abs(tempered - single) < 5 * np.hypot(error, its_error) < 5 * largest_error


@pytest.mark.parametrize("n_sets", range(2, 8))
def test_neighbours_pair_up_and_each_pair_equally_often(n_sets):
    rounds = [[partner_in_ring(k, n_sets, offset) for k in range(n_sets)] for offset in range(n_sets)]
    for partners in rounds:
        assert partners.count(None) == n_sets % 2
        assert all(
            p is None or (partners[p] == k and (p - k) % n_sets in (1, n_sets - 1)) for k, p in enumerate(partners)
        )
    assert len({sum(partners[k] == (k + 1) % n_sets for partners in rounds) for k in range(n_sets)}) == 1


def test_an_exchange_is_weighted_by_the_real_part_of_the_weight(tmp_path):
    small(tmp_path, Mz=False, ham_chem=1.5, Beta=0.5, N_exchange_steps=1)
    plan = Layout(Request(tmp_path)).plan(0)
    own, offered = np.random.default_rng(2).choice([-2.0, -1, 1, 2], size=(2, 5, 4))
    walker = Walker(plan)
    walker.start(start := Position(own, np.random.PCG64(1).state), nwrap=10)
    weights = np.exp([walker.chain.trial_log_weight(fields) for fields in (own, offered)])
    expected = np.log(abs(weights[1].real / weights[0].real))
    assert abs(expected - np.log(abs(weights[1] / weights[0]))) > 0.01

    for margin, outcome in ((1e-6, offered), (-1e-6, own)):
        # The partner's ratio and random number put the decision right at this rank's ratio.
        replies = [offered, (margin - expected - 0.7, -0.7)]
        ring = SimpleNamespace(rank=1, size=2, leads=False, broadcast=lambda _: [0], swap=Mock(side_effect=replies))
        walker.start(start, nwrap=10)
        Exchanges(Tempering(N_exchange_steps=1), ring).run(walker)
        np.testing.assert_array_equal(walker.chain.fields, outcome)


def test_three_sets_with_a_complex_phase_give_the_exact_values_and_those_of_independent_runs(tmp_path):
    """On slice 1 a measurement follows the exchange at once, so a wrong exchange shows most."""
    sets = [
        {"L1": 4, "ham_U": u, "ham_chem": mu, "Beta": 1.0, "Dtau": 0.25} for u, mu in ((0.2, 1), (2, 0.2), (1, 0.4))
    ]
    settings = {"NSweep": 120, "NBin": 25, "LOBS_ST": 1, "LOBS_EN": 1}
    directories = layout(tmp_path, [values | STEPS | {"Mz": False} for values in sets], **settings)
    succeeds(mpiexec(3, tmp_path))
    for directory, values in zip(directories, sets, strict=True):
        assert_mean(directory, "Part_scal", Ring(**values).particles, 0.01)
        assert_mean(directory, "Pot_scal", Ring(**values).potential, 0.025)
        assert_as_alone(directory, "Part_scal", 0.012)
        rate = bins(directory, "Acc_Temp_scal").values.real.mean()
        assert 0.1 < rate < 0.95
        assert float(info(directory, "Acceptance Tempering")[0]) == pytest.approx(rate, abs=0.02)


def test_sets_that_differ_in_the_action_alone_give_the_exact_values_and_those_of_independent_runs(tmp_path):
    biases, values = (0.0, 0.3), RING | {"Dtau": 0.5, "two_valued_field": True, "Checkerboard": False}
    settings = {"NSweep": 40, "NBin": 25, "Tempering_calc_det": False}
    directories = layout(tmp_path, [values | {"bias": bias} for bias in biases], "Biased", BIASED, **settings)
    succeeds(mpiexec(2, tmp_path))
    # All 256 configurations, as [configuration, flavor, slice, site, site].
    spins = np.array(list(product([-1, 1], repeat=8))).reshape(-1, 1, 2, 4, 1)
    couplings = np.array([vertex.g.real * vertex.matrix[0, 0] for vertex in Hubbard(**values).freeze().op_v[0]])
    steps = np.exp(couplings[:, None, None, None] * spins) * expm(
        0.5 * (np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0))
    )
    matrices = np.eye(4) + steps[:, :, 1] @ steps[:, :, 0]
    ups = 4 - np.trace(np.linalg.inv(matrices[:, 0]), axis1=1, axis2=2)
    for directory, bias in zip(directories, biases, strict=True):
        up = np.average(
            ups, weights=np.linalg.det(matrices).prod(axis=1) * np.exp(-bias * spins.sum(axis=(1, 2, 3, 4)))
        )
        assert_mean(directory, "Up_scal", up, 0.06)
        assert_as_alone(directory, "Up_scal", 0.07)
        assert 0.05 < bins(directory, "Acc_Temp_scal").values.real.mean() < 0.8


def test_several_ranks_a_set_resume_bit_for_bit_through_lost_precision(tmp_path):
    sets = [RING | {"Beta": 6.0, "ham_U": u} for u in (7.9, 8.0)]
    straight = layout(tmp_path / "straight", sets, mpi_per_parameter_set=2, Nwrap=60)
    pieces = layout(tmp_path / "pieces", sets, mpi_per_parameter_set=2, Nwrap=60)
    for directory, count in (("straight", 2), ("pieces", 1), ("pieces", 1)):
        succeeds(mpiexec(4, tmp_path / directory, f"NBin={count}"))
    for one, other in zip(straight, pieces, strict=True):
        assert_same_bins(one, other)
        assert (one / "confout_1.h5").exists() and int(info(one, "Final Nwrap")[0]) < 60
    assert bins(straight[0], "Acc_Temp_scal").values.real.sum() > 0


def test_a_kill_between_the_commits_of_two_sets_leaves_them_in_step(tmp_path):
    sets = [RING | {"ham_U": u} for u in (3.8, 4.0)]
    straight, killed = (layout(tmp_path / name, sets, "Doomed", DOOMED) for name in ("straight", "killed"))
    succeeds(mpiexec(2, tmp_path / "straight", "NBin=4"))
    # The first kill costs both sets the second bin. After the other, both have their third.
    for step in ("commit", "decision"):
        assert mpiexec(2, tmp_path / "killed", env=os.environ | {"KILL": step}).returncode != 0
    succeeds(mpiexec(2, tmp_path / "killed", "NBin=1"))
    for one, other in zip(straight, killed, strict=True):
        assert_same_bins(one, other)
    assert not list(tmp_path.rglob("cyalf.*"))


def test_independent_sets_may_differ_in_anything(tmp_path):
    first, second = layout(tmp_path, [RING | {"NSweep": 3, "NBin": 3}, RING | {"L1": 6}], N_exchange_steps=0)
    assert "run independently" in succeeds(mpiexec(2, tmp_path)).stderr
    assert (n_bins(first), n_bins(second)) == (3, 2) and "Acc_Temp_scal" not in open_bins(first).names
    assert run(small(tmp_path / "alone", NBin=3, Seed=3)) == 0
    np.testing.assert_array_equal(energies(first), energies(tmp_path / "alone"))


@pytest.mark.parametrize(
    ("other", "settings", "message"),
    [({"Beta": 2.0}, {}, "number of time slices"), ({"ham_U": 3.0}, {"Tempering_calc_det": False}, "fermion weights")],
)
def test_sets_that_cannot_exchange_are_refused(tmp_path, other, settings, message):
    layout(tmp_path, [RING, RING | other], **settings)
    before = contents(tmp_path)
    done = mpiexec(2, tmp_path)
    assert done.returncode != 0 and message in done.stderr
    # The lock of a rank that was aborted may stay, and needs no removal.
    assert {path for path in contents(tmp_path) if path.name != LOCK} == before.keys()


def test_a_wrong_number_of_ranks_and_a_gap_are_refused(tmp_path, capsys):
    layout(tmp_path, [RING] * 3, mpi_per_parameter_set=2)
    assert run(tmp_path) == 1
    assert "-n 6" in capsys.readouterr().err
    shutil.rmtree(tmp_path / "Temp_1")
    assert run(tmp_path) == 1
    assert "no Temp_1" in capsys.readouterr().err


def test_the_shipped_directory_is_valid_and_warns_if_it_would_never_exchange(tmp_path, capsys):
    shutil.copytree(START, tmp_path, dirs_exist_ok=True)
    assert run(tmp_path, "--dry-run", "-n", "4", "NSweep=1") == 0
    assert capsys.readouterr().out.count("No exchange is ever made") == 4
    assert Tally().exchange_acceptance == 0


def test_analysis_settings_of_the_top_file_draw_a_notice(tmp_path):
    for index in range(2):
        write_parameters(tmp_path / f"Temp_{index}", **RING)
    (tmp_path / "parameters").write_text('&VAR_ham_name ham_name = "Hubbard" /\n&VAR_QMC /\n&VAR_errors n_skip = 7 /\n')
    assert any("Temp_1 does not take n_skip" in each for each in Layout(Request(tmp_path, {})).plan(1).notices)


def test_an_added_set_warms_up_before_it_exchanges(tmp_path):
    write_parameters(tmp_path, NBin=1, NSweep=2, N_Tempering_frequency=1, Warmup_sweeps=3)
    for index in range(3):
        write_parameters(tmp_path / f"Temp_{index}", **RING)
        if index:
            said = succeeds(mpiexec(index + 1, tmp_path)).stderr
            assert said.count("warms up") == said.count("(Temp_2): This set is new") == index - 1
