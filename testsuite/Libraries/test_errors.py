import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from Libraries import errors
from testsuite.Analysis.runs import ar1


def test_bins_1_2_3_4():
    samples = errors.jackknife(np.array([1, 2, 3, 4]))
    assert samples.mean() == pytest.approx(2.5)
    assert errors.jackknife_error(samples) == pytest.approx(0.6455, abs=5e-5)


def test_rebinning_drops_the_surplus_at_the_end():
    assert_array_equal(errors.rebin(np.arange(8.0), 3), [1, 4])


def test_jackknife_of_a_mean_is_the_textbook_estimate():
    bins = np.random.default_rng(1).normal(size=(9, 3))
    samples = errors.jackknife(bins)
    assert_allclose(errors.jackknife_covariance(samples), np.cov(bins.T) / 9)
    assert_allclose(errors.pseudo_values(samples), bins)
    error = errors.jackknife_error(samples[:, 0] + 1j * samples[:, 1])
    assert_allclose([error.real, error.imag], bins.std(axis=0, ddof=1)[:2] / 3)


def test_a_million_bins_keep_an_error_far_below_their_mean():
    bins = 30.1 + 1e-4 * np.random.default_rng(2).normal(size=(10**6, 2))
    assert_allclose(errors.jackknife_error(errors.jackknife(bins)), 1e-7, rtol=5e-3)


def test_autocorrelation_and_rebinned_errors_follow_their_definitions():
    y = 1e4 + ar1(np.random.default_rng(3), 0.6, 50)
    lags = np.arange(1, 17)
    centred = [y - y[:-t].mean() for t in lags]
    expected = [d[:-t] @ d[t:] / (d[:-t] @ d[:-t]) for t, d in zip(lags, centred, strict=True)]
    assert_allclose(errors.autocorrelation(y, 16), expected, atol=1e-10)
    merged = [y[: 50 // t * t].reshape(-1, t).mean(axis=1) for t in lags]
    assert_allclose(errors.rebinned_errors(y, lags), [m.std(ddof=1) / len(m) ** 0.5 for m in merged], rtol=1e-8)


def test_constant_bins_have_no_autocorrelation():
    assert_array_equal(errors.autocorrelation(np.full(30, 0.1), 5), 0)
    assert errors.integrated_time(np.full(30, 0.1)) == 0.5


@pytest.mark.parametrize("phi", [0, 0.5, 0.9, 0.98])
def test_integrated_time_of_ar1_series(phi):
    rng = np.random.default_rng(4)
    times = [errors.integrated_time(ar1(rng, phi, 100_000)) for _ in range(10)]
    assert np.mean(times) == pytest.approx((1 + phi) / (1 - phi) / 2, rel=0.1)
