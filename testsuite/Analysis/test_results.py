import csv
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import Analysis
from Analysis.binning import Binning
from Analysis.estimate import with_error
from Libraries.exceptions import CyalfError, InputError
from Libraries.storage import RunDirectory, ScalarBin
from testsuite.Analysis.runs import connected, correlation, honeycomb, leave_one_out, noise, scalar, square, write_run


@pytest.fixture
def run(tmp_path):
    rng, lattice = np.random.default_rng(1), honeycomb(3)
    equal = noise(rng, lattice, 8)
    bins = {
        "Ener_scal": scalar(rng.normal(-3, 0.1, 8), equal.sign),
        "Vec_scal": scalar(rng.normal(2, 0.1, (8, 3)), equal.sign),
        "Spin_eq": equal,
        "Spin_tau": noise(rng, lattice, 8, n_tau=4, dtau=0.25, channel="P"),
    }
    return Analysis.load(write_run(tmp_path, bins)), bins


def assert_estimate(estimate, expected):
    assert_allclose(estimate.mean, expected[0], atol=1e-12)
    assert_allclose(estimate.error, expected[1], atol=1e-12)


def test_names_and_printing(tmp_path):
    results = Analysis.load(write_run(tmp_path, {"Ener_scal": scalar([1, 2, 3, 4])}))
    assert list(results) == ["Ener_scal"] and "Ener" in results and results.get("Kin") is None
    assert results["Ener"].error == pytest.approx(0.6455, abs=5e-5)
    assert str(results["Ener"]) == "2.50 ± 0.65"
    assert f"{results['Ener']:.3f}" == "2.500 ± 0.645"
    assert "2.50 ± 0.65" in str(results) and "2.50 ± 0.65" in results._repr_html_()
    with pytest.raises(KeyError, match=r"no observable Energy.*Ener_scal"):
        results["Energy"]


@pytest.mark.parametrize(
    ("mean", "error", "text"),
    [
        (-13.18894, 0.00171, "-13.1889 ± 0.0017"),
        (1234.4, 123.0, "1234 ± 123"),
        (16.0, 0.0, "16 ± 0"),
        (1 + 2j, 0.1 + 0.02j, "(1.00 ± 0.10) + (2.000 ± 0.020)i"),
    ],
)
def test_two_digits_of_the_error_are_shown(mean, error, text):
    assert with_error(mean, error) == text


def test_addressing_by_momentum_distance_time_and_orbital(run):
    results, bins = run
    spin, displaced = results["Spin_eq"], results["Spin_tau"]
    lattice, k = spin.lattice, spin.lattice.momenta
    assert_estimate(spin, connected(bins["Spin_eq"], lambda f: f[:, :, 0]))
    trace = connected(bins["Spin_eq"], lambda f: np.trace(f[:, :, 0, 8]).real)
    for same in (k[8], k[8] - 2 * lattice.reciprocal[1], (4.19, 0), 4 * np.pi / 3):
        assert_estimate(spin.at(k=same), trace)
    r = lattice.a2
    expected = connected(bins["Spin_tau"], lambda f: f[0, 1, 2] @ np.exp(1j * k @ r) / 9)
    assert_estimate(displaced.at(r=r + lattice.L1, tau=0.5, orbitals=(0, 1)), expected)
    assert_estimate(displaced.at(k=k[:2]), connected(bins["Spin_tau"], lambda f: np.trace(f).real[:, :2]))
    expected = connected(bins["Spin_tau"], lambda f: np.trapezoid(f.sum(axis=(0, 1))[:, 3], dx=0.25))
    assert_estimate(displaced.susceptibility(k=(0, 0)), expected)
    assert "k = (4.19, 0.00)" in str(spin) and "tau = 0.75" in str(displaced)


@pytest.mark.parametrize(
    ("name", "address", "message"),
    [
        ("Spin_eq", {"k": (4, 0)}, r"nearest is \(4.19, 0.00\)"),
        ("Spin_eq", {"k": (0, 0, 0)}, "Cartesian pair"),
        ("Spin_eq", {"r": (0, 1)}, "no distance"),
        ("Spin_eq", {"k": 0, "r": 0}, "either"),
        ("Spin_eq", {"tau": 0.5}, "equal times"),
        ("Spin_eq", {"orbitals": (1, 2)}, "from 0 to 1"),
        ("Spin_tau", {"tau": 0.3}, "not measured"),
    ],
)
def test_an_address_that_does_not_exist(run, name, address, message):
    with pytest.raises(InputError, match=message):
        run[0][name].at(**address)


def test_functions_are_evaluated_inside_the_jackknife(run):
    results, bins = run
    energy, vector = results["Ener"], results["Vec"]
    raw = bins["Ener_scal"].values[:, 0], bins["Vec_scal"].values, bins["Ener_scal"].sign
    expected = leave_one_out(lambda e, v, s: 1 - np.log(v / s) * [1, 2, 3] / (e / s) ** 2, *raw)
    assert_estimate(1 - np.log(vector) * [1, 2, 3] / energy**2, expected)
    expected = leave_one_out(lambda e, v, s: max(v / s) + 7 * e / s, *raw)
    assert_estimate(Analysis.derive(lambda v, e, c: max(v) + c * e, vector, energy, 7), expected)
    assert_estimate(sum(vector[1:]), leave_one_out(lambda e, v, s: v[1:].sum() / s, *raw))
    assert_estimate(vector @ [1, 0, 2], leave_one_out(lambda e, v, s: (v[0] + 2 * v[2]) / s, *raw))
    assert (energy - energy).error == 0
    with pytest.raises(TypeError, match="mean"):
        assert energy < 0


def test_numpy_averages_inside_the_jackknife(tmp_path):
    samples = np.random.default_rng(1).normal(size=(5, 2, 3))
    estimate = Analysis.Estimate(samples, Binning(tmp_path, 5, 0, 1))
    assert_allclose(np.mean(estimate).samples, samples.mean(axis=(1, 2)))
    assert_allclose(np.mean(estimate, axis=1).samples, samples.mean(axis=2))
    assert_allclose(np.sum(estimate, axis=0).samples, samples.sum(axis=1))
    assert np.shape(estimate) == (2, 3)


def test_results_without_a_common_jackknife_are_not_combined(tmp_path):
    bins = {"A_scal": scalar(np.arange(6.0)), "B_scal": scalar(np.arange(5.0))}
    first, second = (Analysis.load(write_run(tmp_path / name, bins)) for name in "ab")
    with pytest.raises(InputError, match="different runs"):
        first["A"] - second["A"]
    with pytest.raises(InputError, match="n_bins"):
        first["A"] - first["B"]
    shortened = Analysis.load(tmp_path / "a", n_bins=5)
    assert (shortened["A"] - shortened["B"]).error == 0


def test_analysis_modes(tmp_path):
    rng = np.random.default_rng(2)
    x, sign = rng.uniform(0.4, 0.6, (7, 3)), rng.uniform(0.8, 1, 7)
    modes = {"R": "renyi_entropie", "I": "mutual_information", "U": "unheard_of"}
    bins = {f"{name}_scal": scalar(x + 0.3j, sign, mode) for name, mode in modes.items()}
    bins |= {"Two_scal": scalar(x[:, :2], mode=modes["I"]), "Neg_scal": scalar(-x, mode=modes["R"])}
    results = Analysis.load(write_run(tmp_path, bins))
    assert_estimate(results["R"], leave_one_out(lambda x, s: -np.log(x / s), x, sign))
    assert_estimate(results["I"], leave_one_out(lambda x, s: np.log(x[2] * s / (x[0] * x[1])), x, sign))
    assert_estimate(results["U"], leave_one_out(np.divide, x, sign))
    assert "unheard_of" in results["U"].warnings[0]
    with pytest.raises(InputError, match=r"Two_scal.*3 components"):
        results["Two"]
    with pytest.raises(InputError, match=r"Neg_scal.*not positive"):
        results["Neg"]


def test_settings_come_from_the_file_unless_given(tmp_path):
    write_run(tmp_path, dict.fromkeys(("A_scal", "B_scal"), scalar(np.arange(10.0))), "n_skip = 3, N_rebin = 3")
    with (tmp_path / "parameters").open("a") as file:
        file.write("&B_scal n_skip = 4 /\n")
    assert [each.mean for each in Analysis.load(tmp_path).values()] == [5.5, 6.5]
    assert Analysis.load(tmp_path, n_skip=0, n_rebin=1)["B"].mean == pytest.approx(4.5)
    with pytest.raises(InputError, match="N_rebin"):
        Analysis.load(tmp_path, n_rebin=0)
    with pytest.raises(InputError, match="lower n_skip"):
        Analysis.load(tmp_path, n_skip=8)["A"]


@pytest.mark.parametrize(("values", "sign"), [([3.0], [1.0]), ([3.0, 0.0], [1.0, 0.0])])
def test_one_bin_gives_no_error_estimate(tmp_path, values, sign):
    results = Analysis.load(write_run(tmp_path, {"Ener_scal": scalar(values, sign)}))
    assert (results["Ener"].mean, results["Ener"].error) == (3, None)
    assert str(2 * results["Ener"]) == "6 (no error estimate)"
    assert "no error estimate" in Analysis.table([tmp_path]).to_csv().splitlines()[1].split(",")[2]


def test_a_sign_that_sums_to_zero_is_refused(tmp_path):
    results = Analysis.load(write_run(tmp_path, {"Ener_scal": scalar([1.0, 2.0], [1.0, -1.0])}))
    assert "Ener_scal: the mean sign is zero" in str(results)


@pytest.mark.parametrize("format", ["hdf5", "text"])
def test_a_run_in_progress_is_analysed_as_it_was_when_loaded(tmp_path, format):
    with RunDirectory(tmp_path, {}, [1], 1, format) as directory:
        for value in range(5):
            directory.commit({"Ener_scal": ScalarBin(np.array([value]), 1.0)}, [])
        results = Analysis.load(tmp_path)
        directory.commit({"Ener_scal": ScalarBin(np.array([100]), 1.0)}, [])
        assert results["Ener"].mean == pytest.approx(2.5)
        assert Analysis.load(tmp_path)["Ener"].mean == pytest.approx(22)


def test_memory_is_needed_for_one_observable_at_a_time(tmp_path):
    values = np.random.default_rng(3).normal(size=(500, 1, 1, 80, 64))
    bins = correlation(square(8, 8), values, channel="PH")
    results = Analysis.load(write_run(tmp_path, {f"{name}_tau": bins for name in "ABC"}))
    tracemalloc.start()
    results.summarize(results)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.7 * 16 * values.size


def test_table_of_directories(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for u in (2, 4):
        bins = {"Ener_scal": scalar(u * np.arange(1.0, 5)), **({"Vec_scal": scalar(np.eye(4)[:, :2])} if u > 2 else {})}
        write_run(tmp_path / f"U{u}", bins, parameters={"var_hubbard": {"ham_u": u, "beta": 5.0}})
    table = Analysis.table("U*", {"half": lambda results: results["Ener"] / 2})

    table.to_csv("all.csv")
    first, second = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert (first["directory"], first["ham_u"], first["beta"], first["Vec[1]"]) == ("U2", "2", "5.0", "")
    assert_allclose([float(second[name]) for name in ("Ener", "half_error", "Vec[1]")], [10, 1.291, 0.25], rtol=1e-4)
    assert_allclose(table.to_pandas()["Ener_error"], [1.291, 2.582], rtol=1e-4)
    assert "ham_u" in str(table) and "beta" not in str(table) and "10.0 ± 2.6" in table._repr_html_()

    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(CyalfError, match="pip install pandas"):
        table.to_pandas()
    with pytest.raises(InputError, match="No directory matches"):
        Analysis.table("V*")


def test_text_bins_take_their_parameters_from_the_file(tmp_path):
    (tmp_path / "Ener_scal").write_text("2 (1.0,0.0) 1.0\n" * 3)
    (tmp_path / "parameters").write_text(
        '&VAR_ham_name ham_name = "tV" /\n&VAR_Hubbard ham_T = 9 /\n&VAR_tV ham_T = 1.d0 /\n&VAR_Model_Generic Symm=T /'
    )
    assert Analysis.load(tmp_path).parameters == {"ham_name": "tV", "ham_t": 1.0, "symm": True}


@pytest.mark.parametrize("n_bins", [5, 6])
def test_observables_of_different_stretches_of_a_run_share_no_jackknife(tmp_path, n_bins):
    write_run(tmp_path, {"All_scal": scalar(range(12)), "Late_scal": scalar(range(6)), "Torn_scal": scalar(range(11))})
    results = Analysis.load(tmp_path, n_bins=n_bins)
    assert (results["All"] - results["Torn"]).error == 0
    with pytest.raises(InputError, match="not measured in the same bins"):
        results["All"] - results["Late"]
