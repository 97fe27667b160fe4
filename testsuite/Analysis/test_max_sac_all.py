import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

from Analysis import ana
from Analysis.Max_SAC import main
from Libraries.lattices import Lattice
from Libraries.storage import Configuration, CorrelationBin, RunDirectory

CHAIN = Lattice((1, 0), (0, 1), (8, 0), (0, 1))
# Its path meets momenta with a negative component, for which the analysis writes no folder.
TRIANGULAR = Lattice((1, 0), (0.5, np.sqrt(0.75)), (3, 0), (1.5, 3 * np.sqrt(0.75)))


def band(lattice, k):
    """Not even in k, so that a spectrum taken from −k shows."""
    return -2 * np.cos(k @ lattice.a1 + 0.7) + 0.5 * np.sin(k @ lattice.a2)


def analysed_run(directory, lattice, settings="", silent=None):
    """Noisy bins of free fermions. The momentum of index `silent` holds nothing but noise."""
    energies, times = band(lattice, lattice.momenta), np.linspace(0, 4, 21)[:, None]
    green = np.exp(-times * energies) / (1 + np.exp(-4 * energies)) * (np.arange(lattice.n_cells) != silent)
    rng = np.random.default_rng(1)
    with RunDirectory(directory, {}, [1], 1) as run:
        for _ in range(12):
            values = (green + 1e-3 * rng.normal(size=green.shape))[None, None].astype(complex)
            one = CorrelationBin(values, np.zeros(1, complex), 1.0, lattice, 0.2, "P")
            run.commit({"Green_tau": one}, [Configuration(np.ones((1, 1)), np.arange(8, dtype=np.int32), None)])
    (directory / "parameters").write_text(
        f"&VAR_Max_Stoch Ngamma=30, Om_st=-4, Om_en=4, Ndis=80, Nbins=30, NWarm=20, Nsweeps=100 {settings} /\n"
    )
    assert ana.main([]) == 0


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_band(path, lattice, momenta):
    table = np.loadtxt(path).reshape(len(momenta), 80, 5)
    assert_allclose(table[:, 0, 1:3], momenta, atol=1e-12)
    centres = np.average(table[..., 3], axis=1, weights=table[..., 4])
    assert_allclose(centres, band(lattice, table[:, 0, 1:3]), atol=0.1)


def test_a_chain_on_two_processes_equals_one(tmp_path, capsys):
    analysed_run(tmp_path, CHAIN)
    assert main(["--all", "Green", "--processes", "2"]) == 0
    assert "6/6" in capsys.readouterr().err
    assert len(list(tmp_path.glob("Green_*/Aom_ps_4"))) == 6
    assert_band(tmp_path / "Green_spectra.dat", CHAIN, [(k, 0) for k in np.linspace(0, np.pi, 5)])
    assert imread(tmp_path / "Green_spectra.png").std() > 0.1
    parallel = (tmp_path / "Green_spectra.dat").read_text()
    assert main(["--all", "Green_tau", "--processes", "1"]) == 0
    assert (tmp_path / "Green_spectra.dat").read_text() == parallel


def test_momenta_on_the_path_without_a_folder_come_from_the_bins(tmp_path):
    analysed_run(tmp_path, TRIANGULAR, "Stochastic=.F.")
    momenta = TRIANGULAR.momenta[TRIANGULAR.high_symmetry_path().indices]
    assert momenta.min() < -0.1
    assert main(["--all", "Green", "--processes", "1"]) == 0
    assert_band(tmp_path / "Green_spectra_cl.dat", TRIANGULAR, momenta)


def test_a_momentum_without_signal_is_skipped_and_a_damaged_one_fails(tmp_path, capsys):
    analysed_run(tmp_path, CHAIN, "Stochastic=.F.", silent=np.abs(CHAIN.momenta[:, 0]).argmin())
    assert main(["--all", "Green", "--processes", "1"]) == 0
    assert "skipped: Green_0.00_0.00: Only" in capsys.readouterr().err
    (tmp_path / "Green_1.57_0.00" / "g_dat").write_text("damaged\n")
    assert main(["--all", "Green", "--processes", "1"]) == 1
    assert "g_dat, line 1" in capsys.readouterr().err
    assert_band(tmp_path / "Green_spectra_cl.dat", CHAIN, [(k * np.pi / 4, 0) for k in (1, 3, 4)])


def test_without_bins_the_momenta_are_listed(tmp_path, capsys):
    analysed_run(tmp_path, CHAIN, "Stochastic=.F.")
    (tmp_path / "data.h5").unlink()
    assert main(["--all", "Green", "--processes", "1"]) == 0
    assert "lattice is unknown" in capsys.readouterr().err
    assert_band(tmp_path / "Green_spectra_cl.dat", CHAIN, [(k, 0) for k in (0, 0.79, 1.57, 2.36, 3.14)])


def test_wrong_place_or_name(tmp_path, capsys):
    assert main(["--all", "Green"]) == 1
    assert "Ltau = 1" in capsys.readouterr().err
    analysed_run(tmp_path, CHAIN)
    assert main(["--all", "Gren"]) == 1
    assert "Did you mean Green?" in capsys.readouterr().err
    assert main([]) == 1
    assert "--all Green" in capsys.readouterr().err


@pytest.mark.parametrize("settings", ["Checkpoint=.T.", "Stochastic=.F."])
def test_no_result_is_written_through_a_link(tmp_path, tmp_path_factory, monkeypatch, settings):
    analysed_run(tmp_path, CHAIN, settings)
    folder, other = tmp_path / "Green_1.57_0.00", tmp_path_factory.mktemp("other_run") / "file"

    def continue_all_and_one():
        monkeypatch.chdir(tmp_path)
        assert main(["--all", "Green", "--processes", "1"]) == 0
        monkeypatch.chdir(folder)
        assert main([]) == 0

    continue_all_and_one()
    other.write_text("kept")
    results = [path for path in (*folder.iterdir(), *tmp_path.glob("Green_spectra*")) if path.name != "g_dat"]
    for path in results:
        path.unlink()
        if not path.name.startswith("dump_"):
            path.symlink_to(other)
    continue_all_and_one()
    assert other.read_text() == "kept"
    assert len(results) > 7 and all(path.is_file() and not path.is_symlink() for path in results)


def test_a_linked_folder_is_refused(tmp_path, tmp_path_factory, capsys):
    analysed_run(tmp_path, CHAIN, "Stochastic=.F.")
    moved = (tmp_path / "Green_R0").rename(tmp_path_factory.mktemp("other_run") / "Green_R0")
    (tmp_path / "Green_R0").symlink_to(moved)
    assert main(["--all", "Green", "--processes", "1"]) == 1
    assert "Remove the link" in capsys.readouterr().err
    assert [path.name for path in moved.iterdir()] == ["g_dat"]


def test_workers_import_nothing_from_the_run_directory(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    analysed_run(tmp_path, CHAIN, "Stochastic=.F.")
    for name in ("random", "signal", "pickle"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a script of the user')")
    assert main(["--all", "Green", "--processes", "2"]) == 0


def test_all_momenta_are_binned_as_the_analysis_has_binned_them(tmp_path, capsys):
    analysed_run(tmp_path, TRIANGULAR, "Stochastic=.F.")
    with open(tmp_path / "parameters", "a") as file:
        file.write("&VAR_errors N_rebin = 3 /\n")
    assert ana.main(["--auto"]) == 0 and main(["--all", "Green", "--processes", "1"]) == 0
    assert "not all analysed alike" not in capsys.readouterr().err
    (count,) = {path.read_text().split()[1] for path in tmp_path.glob("Green_*/g_dat")}
    assert int(count) > 3

    assert ana.main([]) == 0
    (tmp_path / "parameters").write_text((tmp_path / "parameters").read_text().replace("N_rebin = 3", "N_rebin = 2"))
    assert main(["--all", "Green", "--processes", "1"]) == 0
    assert "not all analysed alike" in capsys.readouterr().err


def test_the_group_of_an_observable_asks_for_its_covariance(tmp_path):
    analysed_run(tmp_path, CHAIN, "Stochastic=.F. /\n&Green_tau N_Cov = 1")
    assert main(["--all", "Green", "--processes", "1"]) == 0
    assert "with covariance" in (tmp_path / "Green_1.57_0.00/Info_MaxEnt_cl").read_text()


def test_rounding_noise_of_either_sign_is_skipped(tmp_path, capsys):
    analysed_run(tmp_path, CHAIN, "Stochastic=.F.")
    rows = "".join(f"{0.2 * n} {3e-14 if n else -3e-14} 1e-16\n" for n in range(11))
    (tmp_path / "Green_0.00_0.00/g_dat").write_text(f"11 11 2.0 1 T0\n{rows}")
    assert main(["--all", "Green", "--processes", "1"]) == 0
    assert "skipped: Green_0.00_0.00: The data vanish" in capsys.readouterr().err
