import re

import numpy as np
import pytest

import Analysis
from Analysis.binning import Binning
from Analysis.diagnostics import choose_rebin, choose_skip
from testsuite.Analysis.runs import ar1, correlation, scalar, square, write_run


def analysed(values, n_skip=0, n_rebin=1, sign=1.0):
    return Analysis.Scalar("X_scal", scalar(values, sign), Binning(None, len(values), n_skip, n_rebin))


def only_warning(observable):
    (warning,) = observable.warnings
    return warning


@pytest.mark.parametrize(("phi", "n", "transient"), [(0, 200, 0), (0.8, 2000, 0), (0.5, 2000, 10)])
def test_automatic_binning_covers_the_true_mean_in_68_percent(phi, n, transient):
    rng = np.random.default_rng(1)
    covered = 0
    for _ in range(1000):
        series = 3 + ar1(rng, phi, n) + transient * np.exp(-np.arange(n) / 30)
        n_skip = choose_skip(series)
        result = analysed(series, n_skip, choose_rebin(series[n_skip:]))
        covered += abs(result.mean - 3) < result.error
    assert 630 <= covered <= 730


@pytest.mark.parametrize("n", [8, 30, 1000])
def test_independent_bins_rarely_draw_a_warning(n):
    rng = np.random.default_rng(2)
    assert sum(bool(analysed(rng.normal(size=n)).warnings) for _ in range(1000)) < 25


def test_time_and_effective_bins_are_those_of_the_reweighted_quantity():
    rng = np.random.default_rng(3)
    sign = 0.6 + 0.2 * rng.normal(size=200_000)
    # The numerator alone is dominated by the uncorrelated noise of the sign.
    result = analysed(sign * (50 + ar1(rng, 0.8, len(sign))), n_rebin=500, sign=sign)
    time = 0.5 + 4 * 0.6**2 / (0.6**2 + 0.2**2)
    assert result.autocorrelation_time == pytest.approx(time, rel=0.12)
    assert result.effective_bins == pytest.approx(len(sign) / (2 * time), rel=0.12)


def test_the_suggested_n_skip_ends_the_warm_up():
    series = np.random.default_rng(4).normal(size=500) + 10 * np.exp(-np.arange(500) / 15)
    n_skip = int(re.search(r"warm-up.*Set n_skip = (\d+)", only_warning(analysed(series, n_skip=5)))[1])
    assert 35 < n_skip <= 255
    assert not analysed(series, n_skip).warnings


def test_a_drift_through_the_whole_run_asks_for_a_longer_one():
    series = np.random.default_rng(5).normal(size=400) + np.linspace(0, 8, 400)
    assert re.search("warm-up.*run longer", analysed(series).warnings[0])


def test_a_burst_soon_after_the_start_is_no_warm_up():
    runs = np.random.default_rng(10).normal(size=(100, 200))
    runs[:, 5:8] += 12
    assert sum(choose_skip(series) > 5 for series in runs) < 15


def test_auto_says_when_it_drops_half_of_the_run(tmp_path):
    series = np.random.default_rng(11).normal(size=40) + 20 * (np.arange(40) < 15)
    write_run(tmp_path, {"Ener_scal": scalar(series)})
    assert "run longer too" in Analysis.load(tmp_path).warnings[0]
    assert "drops half of the bins" in Analysis.load(tmp_path, auto=True).warnings[0]


def test_the_suggested_n_rebin_gives_the_true_error():
    series = ar1(np.random.default_rng(6), 0.8, 50_000)
    n_rebin = int(re.search(r"correlated.*Set N_rebin = (\d+)", only_warning(analysed(series)))[1])
    result = analysed(series, n_rebin=n_rebin)
    assert not result.warnings
    assert result.error == pytest.approx(np.sqrt(9 / 50_000), rel=0.1)


def test_a_weak_slow_mode_is_noticed():
    rng = np.random.default_rng(7)
    assert "correlated" in only_warning(analysed(rng.normal(size=50_000) + 0.2 * ar1(rng, 0.99, 50_000)))


def test_a_dominant_bin_is_named():
    series = np.random.default_rng(8).normal(size=100)
    series[70] = 30
    assert "dominates the variance: bin 71" in only_warning(analysed(series, n_skip=3))


def test_a_sign_compatible_with_zero():
    sign = np.resize([0.3, -0.28], 40)
    assert "compatible with zero" in only_warning(analysed(2 * sign, sign=sign))
    assert not analysed(2 * (sign + 0.5), sign=sign + 0.5).warnings


def test_rounding_errors_of_a_constant_draw_no_warning():
    result = analysed(16 + 1e-12 * np.arange(100) ** 0.5)
    assert (result.warnings, result.autocorrelation_time) == ([], None)


def test_auto_follows_the_slowest_series_which_may_be_a_structure_factor(tmp_path):
    rng, lattice, n = np.random.default_rng(9), square(4), 20_000
    values = rng.normal(1, 0.1, (n, 1, 1, 1, 4))
    values[:, 0, 0, 0, 3] = slow = 5 + ar1(rng, 0.9, n) + 20 * np.exp(-np.arange(n) / 50)
    write_run(tmp_path, {"Ener_scal": scalar(rng.normal(size=n)), "Spin_eq": correlation(lattice, values)})

    assert any("Spin_eq at k = (3.14, 0.00): the warm-up" in text for text in Analysis.load(tmp_path).warnings)
    assert Analysis.load(tmp_path)["Ener"].binning.count == n

    results = Analysis.load(tmp_path, auto=True)
    binning = results["Ener"].binning
    assert (binning.n_skip, binning.n_rebin) == (choose_skip(slow), choose_rebin(slow[binning.n_skip :]))
    assert results["Spin_eq"].autocorrelation_time == pytest.approx(9.5, rel=0.4)
    assert not results["Spin_eq"].warnings
    assert Analysis.load(tmp_path, auto=True, n_skip=7)["Ener"].binning.n_skip == 7
