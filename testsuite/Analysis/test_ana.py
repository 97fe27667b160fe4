import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from Analysis import ana
from Analysis.addresses import momentum_names
from Analysis.output import write_inside
from Libraries.exceptions import InputError
from Libraries.storage.convert import convert
from testsuite.Analysis.runs import connected, honeycomb, leave_one_out, noise, rows, scalar, square, write_run

ENERGY = {"Ener_scal": scalar([1, 2, 3, 4])}

pytestmark = pytest.mark.usefixtures("in_scratch_directory")


def columns(mean, error):
    return np.stack([mean.real, error.real, mean.imag, error.imag], axis=-1)


@pytest.mark.parametrize(("format", "n_back"), [("hdf5", 1), ("text", 0)])
def test_every_file_follows_its_definition(tmp_path, monkeypatch, format, n_back):
    rng, lattice = np.random.default_rng(1), honeycomb(3)
    equal, displaced = noise(rng, lattice, 13), noise(rng, lattice, 13, n_tau=5, channel="P")
    energy = scalar(rng.normal(size=(13, 2)), equal.sign)
    settings = f"n_skip = 2, N_rebin = 2, N_Cov = 1, N_Back = {n_back}, N_auto = 9"
    run = write_run(tmp_path / "hdf5", {"E_scal": energy, "S_eq": equal, "G_tau": displaced}, settings)
    if format == "text":
        convert(run, run := tmp_path / "text")
    monkeypatch.chdir(run)
    assert ana.main(os.listdir()) == 0

    def merged(x):
        return x[2:12].reshape(5, 2, *x.shape[1:]).mean(axis=1)

    def analysed(bins, function):
        return connected(bins, function, merged, subtract=n_back)

    mean, error, _ = leave_one_out(lambda x, s: np.append(x / s, s), merged(energy.values), merged(energy.sign))
    header, *body = rows(run / "E_scalJ")
    assert header == [5, 13]
    assert_allclose(body, np.column_stack([[1, 2, 3], mean, error]))

    fourier = np.exp(1j * lattice.momenta @ lattice.positions.T) / 9
    for name, points, matrix in (("S_eqJK", lattice.momenta, np.eye(9)), ("S_eqJR", lattice.positions, fourier)):
        found = rows(run / name)
        assert_allclose(found[::5], points, atol=1e-12)
        found = np.reshape([row for row in found if len(row) == 6], (9, 2, 2, 6)).transpose(1, 2, 0, 3)
        assert found[0, 1, 0, :2].tolist() == [1, 2]
        assert_allclose(found[..., 2:], columns(*analysed(equal, lambda f, m=matrix: f[:, :, 0] @ m)[:2]), atol=1e-12)

    for name, weights in (("G_0.00_0.00", np.eye(9)[3]), ("G_4.19_0.00", np.eye(9)[8]), ("G_R0", np.full(9, 1 / 9))):
        mean, error, samples = analysed(displaced, lambda f, w=weights: np.trace(f).real @ w)
        header, *body = rows(run / name / "g_dat")
        assert_allclose(header, [5, 5, 0.4, 2])
        assert_allclose(body[:5], np.column_stack([0.1 * np.arange(5), mean, error]))
        assert_allclose(np.reshape(body[5:], (5, 5)), np.cov(samples.T) * 4 * 4 / 5)
    assert len(list(run.glob("G_*/g_dat"))) == 6

    chi = analysed(displaced, lambda f: np.trapezoid(f.sum(axis=(0, 1)), dx=0.1, axis=0))
    assert_allclose(rows(run / "G_tauJK"), np.column_stack([lattice.momenta, columns(*chi[:2])]), atol=1e-12)

    traces = np.einsum("baak->bk", equal.values[:, :, :, 0]).real
    for name, y in (("E_scal_Auto_2", energy.values[2:, 1]), ("S_eq_Auto_Tr_0.00_0.00", traces[2:, 3])):
        found, d = rows(run / name), y - y[:-1].mean()
        assert len(found) == 11 // 3
        assert_allclose(found[0], [1, d[:-1] @ d[1:] / (d[:-1] @ d[:-1]), y.std(ddof=1) / 11**0.5])


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        ([], {"Ener_scalJ", "Kin_scalJ"}),
        (["Kin_scal"], {"Kin_scalJ"}),
        (["parameters", "Kin"], {"Kin_scalJ"}),
        (["."], {"Ener_scalJ", "Kin_scalJ"}),
    ],
)
def test_choice_of_observables(tmp_path, capsys, arguments, written):
    write_run(tmp_path, ENERGY | {"Kin_scal": scalar([1, 3])})
    assert ana.main(arguments) == 0
    assert {path.name for path in tmp_path.glob("*J")} == written
    assert "2.0 ± 1.0" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (["Ener_scl"], "", "Did you mean Ener_scal?"),
        (["parameters"], "", "No bins among"),
        (["../Ener_scal"], "", "not in the working directory"),
        ([], "N_rebn = 2", "N_rebin"),
        ([], "n_skip = 4", "lower n_skip"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(tmp_path, capsys, arguments, settings, message):
    write_run(tmp_path, ENERGY, settings)
    assert ana.main(arguments) == 1
    printed = capsys.readouterr().err
    assert message in printed and printed.count("error:") == 1
    assert sorted(os.listdir()) == ["data.h5", "parameters"]


def test_a_directory_without_bins(capsys):
    assert ana.main([]) == 1
    assert "holds no bins" in capsys.readouterr().err


def test_a_damaged_observable_does_not_stop_the_others(tmp_path, capsys):
    write_run(tmp_path, {"Bad_scal": scalar([1, np.nan, 3])} | ENERGY)
    assert ana.main([]) == 1
    assert "bin 2" in capsys.readouterr().err
    assert [path.name for path in tmp_path.glob("*J")] == ["Ener_scalJ"]


def test_the_sets_of_a_tempering_run_are_analysed_from_the_top(tmp_path):
    for name in ("Temp_0", "Temp_1"):
        write_run(tmp_path / name, ENERGY)
    (tmp_path / "seeds").write_text("1\n")
    assert ana.main(os.listdir()) == 0
    assert len(list(tmp_path.glob("Temp_*/Ener_scalJ"))) == 2


def test_auto_replaces_the_settings_and_leaves_the_file(tmp_path, capsys):
    series = np.random.default_rng(2).normal(size=400) + 50 * (np.arange(400) < 20)
    before = (write_run(tmp_path, {"Ener_scal": scalar(series)}) / "parameters").read_text()
    ana.main([])
    assert rows(tmp_path / "Ener_scalJ")[1][1] > 2 and "warm-up" in capsys.readouterr().err
    ana.main(["--auto"])
    assert abs(rows(tmp_path / "Ener_scalJ")[1][1]) < 0.25 and "--auto chose" in capsys.readouterr().out
    assert (tmp_path / "parameters").read_text() == before


def test_one_bin_writes_neither_zero_nor_nan_as_an_error(tmp_path, capsys):
    rng, lattice = np.random.default_rng(3), square(2)
    bins = {"Ener_scal": scalar([1.5]), "S_eq": noise(rng, lattice, 1), "S_tau": noise(rng, lattice, 1, 3)}
    write_run(tmp_path, bins, "n_skip = 1, N_Cov = 1, N_auto = 5")
    assert ana.main([]) == 0
    printed = capsys.readouterr()
    assert "1.5 (no error estimate)" in printed.out and "the only bin is used" in printed.err
    for name in ("Ener_scalJ", "S_eqJK", "S_eqJR", "S_tauJK", "S_R0/g_dat"):
        assert (tmp_path / name).read_text().endswith("no error estimate\n")


def test_long_chains_get_distinct_directories():
    assert len(set(momentum_names(square(800)).values())) == 401


@pytest.mark.parametrize("module", ["Analysis.ana", "Analysis.report"])
def test_no_code_of_the_run_directory_is_executed(tmp_path, module):
    write_run(tmp_path, ENERGY | {"Kin_scal": scalar(np.arange(10.0) % 3)})
    with (tmp_path / "parameters").open("a") as file:
        file.write('&VAR_ham_name ham_name = "Mine" /\n')
    for name in ("Mine", "numpy", "h5py", "scipy", "matplotlib", "argparse", "random", "Libraries", "html"):
        (tmp_path / f"{name}.py").write_text("open('executed', 'w')\n")
    (tmp_path / "matplotlibrc").write_text("no.such.setting: 1\n")
    done = subprocess.run([sys.executable, "-m", module], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "no.such.setting" not in done.stderr
    assert not (tmp_path / "executed").exists()


def test_nothing_is_written_outside_the_directory(tmp_path, monkeypatch):
    outside = tmp_path / "outside"
    outside.mkdir()
    (outside / "kept").write_text("kept")
    displaced = noise(np.random.default_rng(4), square(2), 4, 3)
    run = write_run(tmp_path / "run", ENERGY | {"S_tau": displaced, ".._tau": displaced})
    (run / "Ener_scalJ").symlink_to(outside / "kept")
    (run / "S_R0").symlink_to(outside)
    monkeypatch.chdir(run)

    assert ana.main([]) == 1
    with pytest.raises(InputError):
        write_inside(run, "../outside/kept", "lost")
    assert rows(run / "Ener_scalJ")[1][1] == 2.5
    assert {path.name: path.read_text() for path in outside.iterdir()} == {"kept": "kept"}
    assert sorted(os.listdir(tmp_path)) == ["outside", "run"]
