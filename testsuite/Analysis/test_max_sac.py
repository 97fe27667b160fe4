import codecs
import os
import subprocess
import sys
from contextlib import chdir

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from Analysis.continuation.inputs import read_g_dat, read_inputs
from Analysis.continuation.single import continue_directory
from Analysis.Max_SAC import main
from Libraries.exceptions import InputError
from testsuite import spectra

G_DAT = spectra.g_dat(spectra.known("P"), covariance=True)


def prepare(directory, channel="P", n_cov=0, **changes):
    directory.mkdir(exist_ok=True)
    case = spectra.known(channel)
    (directory / "g_dat").write_text(spectra.g_dat(case, covariance=True))
    settings = {"Ngamma": 50, "Om_st": -6, "Om_en": 6, "Ndis": 60, "Nbins": 6, "Nsweeps": 10, "NWarm": 2} | changes
    assignments = "\n".join(f"{name} = {value}" for name, value in settings.items())
    (directory / "parameters").write_text(f"&VAR_Max_Stoch\n{assignments}\n/\n&VAR_errors N_Cov = {n_cov} /\n")
    return case


def green_columns(path):
    return np.loadtxt(path, usecols=(1, 2, 3)).T


def test_the_command_writes_every_file(tmp_path):
    case = prepare(tmp_path, n_cov=1, Ngamma=100, Nbins=80, NWarm=40, Nsweeps=70, N_alpha=12)
    done = subprocess.run([sys.executable, "-m", "Analysis.Max_SAC"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(os.listdir(tmp_path)) == {
        *["g_dat", "parameters", "energies", "Aom_ps_1", "Aom_ps_2", "Green", "Best_fit", "Data_out"],
        *["moments", "DIDV.dat", "Default_used", "Info_MaxEnt", "Max_stoch_log", "spectrum.png"],
        *(f"Aom_{m}" for m in range(1, 13)),
    }

    alphas, energies, _ = np.loadtxt(tmp_path / "energies").T
    assert_allclose(alphas, 1.2 ** np.arange(12))
    assert f"(Aom_{np.abs(energies - 25).argmin() + 1})" in done.stdout
    each = np.array([np.loadtxt(tmp_path / f"Aom_{m}") for m in range(1, 13)])
    omega, weight = each[0, :, 0], np.pi * (case.values[0] + case.values[-1])
    assert_allclose(omega, np.linspace(-5.9, 5.9, 60))
    assert_allclose(0.2 * each[:, :, 1].sum(axis=1), weight)

    drops, average = np.maximum(-np.diff(energies[1:]), 0), np.loadtxt(tmp_path / "Aom_ps_2")
    assert_allclose(average[:, 1:3], np.tensordot(drops, each[1:-1, :, 1:], 1) / drops.sum())
    assert_allclose(average[:, 3:], average[:, 1:3] / average[:, 1].max())
    green = -0.2 / np.pi * (average[:, 1] / (omega[:, None] - omega + 0.2j)).sum(axis=1)
    assert_allclose(green_columns(tmp_path / "Green"), [omega, green.real, green.imag])

    frequencies, shares = np.loadtxt(tmp_path / "Best_fit").T
    fit = weight * spectra.kernel(case.times, frequencies, "P") @ shares
    assert_allclose(np.loadtxt(tmp_path / "Data_out").T, np.array([case.times, case.values, case.errors, fit])[:, :-1])

    true, moments = spectra.image(omega, "P"), np.loadtxt(tmp_path / "moments")
    assert_allclose(moments[:, 1], 1)
    assert_allclose(moments[:, 3], true @ omega / true.sum(), atol=0.03)
    fermi = 1 / (1 + np.exp(spectra.BETA * np.linspace(-6, 6, 61)))
    assert_allclose(np.loadtxt(tmp_path / "DIDV.dat")[:, 1], each[:, :, 1] @ -np.diff(fermi))


def test_particle_hole_starts_at_zero_and_gives_the_fisher_information(tmp_path):
    prepare(tmp_path, "PH", Nbins=80, NWarm=40, Nsweeps=70)
    continue_directory(tmp_path)
    omega = np.loadtxt(tmp_path / "Aom_1")[:, 0]
    assert_allclose(omega, np.linspace(0.05, 5.95, 60))
    exact = 0.1 * 4 / np.pi * np.tanh(spectra.BETA * omega / 2) ** 2 @ spectra.image(omega, "PH")
    assert_allclose(np.loadtxt(tmp_path / "QFI_ph.dat")[:, 1], exact, rtol=0.01)


def test_classic_writes_its_own_files(tmp_path):
    case = prepare(tmp_path, Stochastic=".F.", Ndis=600)
    with chdir(tmp_path):
        assert main([]) == 0
    written = set(os.listdir(tmp_path)) - {"g_dat", "parameters"}
    assert written == {"Green_cl", "Data_out_cl", "Info_MaxEnt_cl", "Max_cl_log", "Default_used", "spectrum_cl.png"}
    omega, _, broadened = green_columns(tmp_path / "Green_cl")
    assert 0.02 * np.abs(broadened - spectra.image(omega, "P")).sum() < 0.3 * case.weight


def test_parameters_come_from_here_then_the_parent_then_the_defaults(tmp_path):
    inner = tmp_path / "run" / "Green_R0"
    prepare(inner.parent, Ndis=30)
    prepare(inner, Ndis=40)
    for path, n_boxes in ((inner / "parameters", 40), (inner.parent / "parameters", 30)):
        assert len(read_inputs(inner).problem.omega) == n_boxes
        path.unlink()
    assert_allclose(read_inputs(inner).problem.edges, np.linspace(-10, 10, 2001))


def test_default_model_in_both_layouts(tmp_path):
    case = prepare(tmp_path, "PP")
    omega = np.linspace(-5.9, 5.9, 60)
    values = np.where(omega < 5, np.exp(-(omega**2) / 8), 0)
    image = values / spectra.to_spectrum(omega, "PP")
    for row in ("{} {}", "X {} -7.0 {}"):
        (tmp_path / "Default").write_text("".join(f"{row.format(*pair)}\n" for pair in zip(omega, values, strict=True)))
        spectrum = continue_directory(tmp_path).spectrum
        assert_allclose(
            np.loadtxt(tmp_path / "Default_used")[:, 1], image * case.weight / (0.2 * image.sum()), rtol=1e-3
        )
        assert not spectrum.values[omega > 5].any()
        assert not any("Default" in message for message in spectrum.warnings)
    prepare(tmp_path, "P", Om_en=7, Stochastic=".F.")
    assert any("frequencies in Default" in message for message in continue_directory(tmp_path).spectrum.warnings)
    assert_allclose(np.loadtxt(tmp_path / "Default_used")[:, 1], values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n" * 59, "59 rows"),
        ("0 1\n0 -1\n" * 30, "line 2: .* negative"),
        ("0 1 2\n" * 60, "line 1: expected"),
        ("0,5 1 0,5 1\n" * 60, "line 1: expected"),
        ("0 0\n" * 60, "vanishes"),
        ("\n", "empty"),
    ],
)
def test_damaged_default_model(tmp_path, text, message):
    prepare(tmp_path)
    (tmp_path / "Default").write_text(text)
    with pytest.raises(InputError, match=message):
        read_inputs(tmp_path)


@pytest.mark.parametrize("channel", ["P", "PH"])
def test_a_resumed_run_equals_a_straight_one(tmp_path, channel):
    straight, resumed = tmp_path / "straight", tmp_path / "resumed"
    prepare(straight, channel, Nbins=10)
    continue_directory(straight)
    prepare(resumed, channel, Checkpoint=".T.")
    continue_directory(resumed)
    prepare(resumed, channel, Nbins=4)
    (resumed / "dump_notes").write_text("mine")
    assert "8 bins, with those of the checkpoint" in continue_directory(resumed).summary
    for name in ("energies", "Aom_ps_4", "Best_fit"):
        assert (resumed / name).read_text() == (straight / name).read_text()
    assert [path.name for path in resumed.glob("*dump*")] == ["dump_notes"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Ngamma": 51}, "does not fit"),
        ({"Ndis": 61}, "does not fit"),
        ({"Om_en": 7}, "Om_en"),
        ({"R": 1.3}, ": R"),
        ({"n_cov": 1}, "errors"),
        ({"channel": "PP"}, "data"),
    ],
)
def test_a_checkpoint_of_another_problem_is_refused_and_kept(tmp_path, changes, message):
    prepare(tmp_path, Checkpoint=".T.")
    continue_directory(tmp_path)
    before = (tmp_path / "dump_conf").read_text()
    prepare(tmp_path, **changes)
    with pytest.raises(InputError, match=f"{message}.* remove dump_conf and dump_Aom"):
        continue_directory(tmp_path)
    assert (tmp_path / "dump_conf").read_text() == before


def test_a_damaged_checkpoint_is_refused(tmp_path):
    prepare(tmp_path, Checkpoint=".T.")
    continue_directory(tmp_path)
    lines = (tmp_path / "dump_conf").read_text().splitlines()
    (tmp_path / "dump_conf").write_text("\n".join([lines[0], "1.5 0.02", *lines[2:], ""]))
    with pytest.raises(InputError, match="damaged"):
        continue_directory(tmp_path)


def read(directory, content):
    (directory / "g_dat").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_g_dat(directory / "g_dat", with_covariance=True, tolerance=0.1)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + G_DAT.encode(),
        G_DAT.encode("utf-16"),
        f"# größer\n\n{G_DAT}\n\n".encode("latin-1"),
        G_DAT.replace("\n", "\r\n"),
        G_DAT.replace("  ", "\t"),
        G_DAT.replace("E", "d").replace("P", '"p"'),
        "\n".join(", ".join(line.split()) for line in G_DAT.splitlines()),
        G_DAT.rstrip(),
    ],
    ids=["mark", "utf-16", "comments", "crlf", "tabs", "fortran", "commas", "unterminated"],
)
def test_g_dat_as_people_save_it(tmp_path, content):
    got, clean = read(tmp_path, content), read(tmp_path, G_DAT)
    assert_array_equal([got.times, got.values, got.errors], [clean.times, clean.values, clean.errors])
    assert (got.beta, got.channel, got.chi2(np.zeros(25))) == (5, "P", clean.chi2(np.zeros(25)))


def with_line(number, text):
    lines = G_DAT.splitlines(keepends=True)
    return "".join([*lines[: number - 1], text, *lines[number:]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(1, "26 200 5.0 1\n"), "line 1: expected"),
        (with_line(1, "25 200 5.0 1 P\n"), "line 27: .* more rows"),
        (with_line(1, "27 200 5.0 1 P\n"), "line 28: expected"),
        (with_line(1, "26 200 5,0 1 P\n"), "line 1: .* decimal point"),
        (with_line(1, "26 200 5.0 1 --\n"), "g_dat: The channel"),
        (with_line(2, "0.0 0.5 no error estimate\n"), "line 2: .* more bins"),
        (with_line(4, "0.4 NaN 1e-4\n"), "line 4: 'NaN'"),
        (with_line(4, "0.4 1e999 1e-4\n"), "line 4: .* finite"),
        (with_line(4, "0.4 0,3\n"), "line 4: expected"),
        (with_line(4, "0.4 0.3 -1e-4\n"), "line 4: .* negative"),
        (with_line(4, "0.2 0.3 1e-4\n"), "line 4: τ"),
        (with_line(40, "0,5\n"), "line 40: .* decimal points"),
        (with_line(40, ""), "675 entries"),
        (G_DAT[:-2], "line 703: .* within a number"),
        ("".join(G_DAT.splitlines(keepends=True)[:9]), "line 9: .* 8 of 26"),
        ("".join(G_DAT.splitlines(keepends=True)[:27]), "no covariance"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_damaged_g_dat(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@given(st.integers(0, 2500), st.integers(0, 30), st.text("0123456789.,-+E \nPx", max_size=4) | st.text(max_size=2))
def test_mangled_g_dat_is_read_or_refused(tmp_path_factory, start, length, inserted):
    try:
        data = read(tmp_path_factory.mktemp("mangled"), G_DAT[:start] + inserted + G_DAT[start + length :])
    except InputError as failure:
        assert "g_dat" in str(failure)
    else:
        assert np.isfinite(data.chi2(data.values))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Tolerance": 1e-6}, "points are usable"),
        ({"Ngama": 5}, "Ngamma"),
        ({"NWarm": 6}, "NWarm"),
        ({"N_alpha": 5}, "11"),
    ],
)
def test_a_failure_is_one_message_and_writes_nothing(tmp_path, capsys, changes, message):
    prepare(tmp_path, **changes)
    with chdir(tmp_path):
        assert main([]) == 1
    assert message in capsys.readouterr().err
    assert set(os.listdir(tmp_path)) == {"g_dat", "parameters"}
