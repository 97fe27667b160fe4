import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from Libraries.exceptions import InputError
from Libraries.maxent import ContinuationWarning, Correlator, classic_maxent, stochastic_maxent
from Libraries.maxent.kernels import CHANNELS
from Libraries.maxent.stochastic import alpha_weights
from testsuite import spectra

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::Libraries.maxent.ContinuationWarning")

NAMES = [channel.name for channel in CHANNELS.values()]
# The transport distance of a recovered spectrum.
RECOVERED = 0.12


def short_stochastic(data, omega_range, n_omega=120, **options):
    settings = {"n_gamma": 200, "n_bins": 120, "n_warm": 60, "n_sweeps": 80, "n_alpha": 11} | options
    return stochastic_maxent(data, omega_range, n_omega, **settings)


def long_stochastic(data, omega_range):
    return short_stochastic(data, omega_range, n_sweeps=160)


def classic(data, omega_range, n_omega=120, **options):
    return classic_maxent(data, omega_range, n_omega, **options)


both_methods = pytest.mark.parametrize("method", [short_stochastic, classic])
converged_methods = pytest.mark.parametrize("method", [long_stochastic, classic])


def correlator(case, full=False, **changes):
    noise = {"covariance": case.covariance, "n_bins": case.n_bins} if full else {"errors": case.errors}
    arguments = {"times": case.times, "values": case.values, "channel": case.channel, "beta": spectra.BETA}
    return Correlator(**(arguments | noise | changes))


def transport_distance(result):
    """How far in ω the weight must move, on average, to give the true spectrum."""
    omega, channel = result.omega, result.data.channel
    true = spectra.image(omega, channel) * spectra.to_spectrum(omega, channel)
    return np.abs(np.cumsum(result.values - true)).sum() * (omega[1] - omega[0]) / true.sum()


@converged_methods
@pytest.mark.parametrize("channel", NAMES)
def test_known_spectrum_and_sum_rule(channel, method):
    case = spectra.known(channel)
    result = method(correlator(case), case.omega_range)
    assert result.image.sum() * np.diff(result.omega)[0] == pytest.approx(case.weight, rel=2e-3)
    assert transport_distance(result) < RECOVERED
    assert result.chi2 < 65
    assert np.abs(result.fit - result.data.values).max() < 6e-4
    assert not any("piles up" in message for message in result.warnings)


@pytest.mark.parametrize("channel", NAMES)
def test_the_default_model_alone_misses_the_known_spectrum(channel):
    case = spectra.known(channel)
    silent = correlator(case, errors=np.full(26, 1e3), tolerance=1e9)
    assert transport_distance(classic(silent, case.omega_range)) > 5 * RECOVERED


@converged_methods
def test_covariance_enters_chi2(method):
    case = spectra.known("P", correlation=0.9)
    result = method(correlator(case, full=True), case.omega_range)
    residual = result.fit - case.values[:-1]
    assert result.data.chi2(result.fit) == pytest.approx(
        residual @ np.linalg.solve(case.covariance[:-1, :-1], residual)
    )
    assert 5 < result.chi2 < 65
    assert transport_distance(result) < RECOVERED


@converged_methods
@pytest.mark.parametrize("n_bins", [5, 20, 25])
def test_fewer_bins_than_points_is_regularized_with_a_notice(method, n_bins):
    case = spectra.known("P", noise=5e-5, n_bins=n_bins, correlation=0.5)
    with pytest.warns(ContinuationWarning, match=f"singular .{n_bins} bins for 25 points"):
        result = method(correlator(case, full=True), case.omega_range)
    assert transport_distance(result) < RECOVERED


def test_a_covariance_from_few_bins_is_called_noisy():
    for n_bins, noisy in ((50, True), (200, False)):
        result = classic(correlator(spectra.known("P", n_bins=n_bins), full=True), (-6, 6))
        assert any("noisy" in message for message in result.warnings) == noisy


def test_exact_dependence_between_points_is_regularized():
    case = spectra.known("PH")
    case.covariance[:] = 1e-8
    with pytest.warns(ContinuationWarning, match="rank 1 for 26 points"):
        classic(correlator(case, full=True), case.omega_range)


@both_methods
def test_data_without_noise_give_their_pole(method):
    times = np.linspace(0, 5, 26)
    values = np.exp(-1.25 * times) / (1 + np.exp(-1.25 * 5))
    with pytest.warns(ContinuationWarning, match="next to no error"):
        result = method(Correlator(times, values, np.zeros(26), channel="P", beta=5), (-6, 6))
    assert result.values[np.abs(result.omega - 1.25) < 0.25].sum() * 0.1 == pytest.approx(np.pi, rel=0.02)


@pytest.mark.parametrize("channel", NAMES)
def test_kernels_are_finite(channel):
    times, omega = np.linspace(0, 100, 11), np.array([-80.0, -10, 0, 10, 80])
    found = CHANNELS[channel.upper()]
    assert np.isfinite(found.kernel(times, omega[:, None], 100)).all()
    assert np.isfinite(found.to_spectrum(omega, 100)).all()


def test_kernel_limits():
    times = np.array([0.0, 50, 100])
    assert_allclose(np.pi * CHANNELS["P"].kernel(times, np.array(-10.0), 100), [0, np.exp(-500), 1], rtol=1e-12)
    assert_allclose(np.pi * CHANNELS["PH"].kernel(times, np.array(0.0), 100), 1)
    assert_allclose(CHANNELS["PP"].to_spectrum(np.array([0, 1e-12]), 100), 50)
    assert_allclose(CHANNELS["MATSUBARA"].kernel(times, np.array(0.0), 100), [1, 0, 0])


@both_methods
@pytest.mark.parametrize("channel", ["P", "T0"])
def test_low_temperature_with_negative_frequencies(channel, method):
    times = np.linspace(0, 100, 201)
    values = 0.7 * np.exp(-0.3 * times) + (0.3 * np.exp(-0.5 * times[::-1]) if channel == "P" else 0)
    errors = 2e-3 * values + 1e-12
    values = values + errors * np.random.default_rng(3).normal(size=201)
    result = method(Correlator(times, values, errors, channel=channel, beta=100), (-10, 10), 2000)
    assert result.values[np.abs(result.omega - 0.3) < 0.1].sum() * 0.01 == pytest.approx(0.7 * np.pi, rel=0.03)


def test_points_in_use():
    case = spectra.known("P")
    case.errors[0], case.values[5], case.errors[9] = 9e-6, -case.values[5], 0.11 * case.values[9]
    data = correlator(case)
    assert_allclose(data.times, np.delete(case.times, [0, 5, 9, 25]))
    assert data.weight == pytest.approx(np.pi * (case.values[0] + case.values[-1]))
    assert len(correlator(case, channel="PP").times) == 24
    assert len(correlator(case, channel="T0", tolerance=0.12).times) == 24


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tolerance": 1e-6}, "Only 0 of 26 points"),
        ({"channel": "--"}, "has no kernel"),
        ({"beta": None}, "positive beta"),
        ({"beta": 4.0}, "beyond beta"),
        ({"beta": 6.0}, r"needs g\(β\)"),
        ({"times": np.linspace(0.1, 5, 26)}, "start at 0"),
        ({"values": np.full(26, np.nan)}, "finite"),
        ({"values": np.ones(26, complex)}, "real numbers"),
        ({"errors": np.ones(25)}, "shape"),
        ({"errors": -np.ones(26)}, "negative"),
        ({"errors": None}, "either"),
        ({"errors": None, "covariance": 1e-8 * (2 * np.eye(26) - 0.5)}, "positive semidefinite"),
    ],
)
def test_bad_data(changes, message):
    with pytest.raises(InputError, match=message):
        correlator(spectra.known("P"), **changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_alpha": 10}, "at least 11"),
        ({"n_gamma": 1}, "Ngamma"),
        ({"n_gamma": 10**9}, "gigabytes"),
        ({"n_bins": 61}, "warm-up"),
        ({"alpha_ratio": 1.0}, "larger than 1"),
        ({"default": np.zeros(120)}, "vanishes"),
        ({"default": -np.ones(120)}, "negative"),
        ({"default": np.ones(7)}, "shape"),
        ({"omega_range": (-3, -1)}, "empty"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        short_stochastic(correlator(spectra.known("PH")), **({"omega_range": (0, 6)} | options))


@both_methods
def test_a_narrow_range_draws_both_warnings(method):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = method(correlator(spectra.known("P")), (-6, 3))
    assert tuple(str(each.message) for each in caught) == result.warnings
    assert any("piles up" in message and "ω = 3" in message for message in result.warnings)
    assert any("number of points" in message and "Widen" in message for message in result.warnings)


def test_overstated_errors_draw_a_warning_and_the_nearest_alpha_is_named():
    case = spectra.known("PH")
    result = short_stochastic(correlator(case, errors=30 * case.errors), (0, 6))
    assert any("No α has χ² near" in message and "too large" in message for message in result.warnings)
    wide = short_stochastic(correlator(case), (0, 6), alpha_start=0.01, alpha_ratio=2)
    assert wide.chi2 == wide.energies[list(wide.alphas).index(wide.alpha)]
    assert abs(wide.chi2 - 26) == np.abs(wide.energies - 26).min()


@both_methods
def test_the_default_model_is_the_answer_when_the_data_say_nothing(method):
    case, omega = spectra.known("PH"), np.linspace(0.25, 5.75, 12)
    default = np.where((omega > 2) & (omega < 3), 0, omega + 1)
    image = default / spectra.to_spectrum(omega, "PH")
    result = method(correlator(case, errors=np.full(26, 1e3), tolerance=1e9), (-6, 6), 12, default=default)
    assert_allclose(
        result.image, image * case.weight / (0.5 * image.sum()), rtol=0.25 if result.errors is not None else 0.01
    )


def test_classic_solution_is_stationary_and_meets_its_criterion():
    case = spectra.known("PP")
    result = classic(correlator(case), case.omega_range)
    kernel, weights = spectra.kernel(case.times, result.omega, "PP") / case.errors[:, None], 0.1 * result.image
    default = result.data.weight / 120
    force = kernel.T @ (kernel @ weights - case.values / case.errors)
    assert_allclose(-result.alpha * np.log(weights / default), force, atol=1e-3)
    entropy = np.sum(weights - default - weights * np.log(weights / default))
    curvatures = np.linalg.svd(kernel * np.sqrt(weights), compute_uv=False) ** 2
    assert -2 * result.alpha * entropy == pytest.approx(np.sum(curvatures / (result.alpha + curvatures)), rel=0.01)


@pytest.mark.parametrize(("channel", "mirror"), [("P", 0), ("P_PH", 1), ("PH", None)])
def test_green_function_is_the_direct_sum(channel, mirror):
    result = classic(correlator(spectra.known(channel)), (0.5 if mirror == 1 else -6, 6))
    omega, step = result.omega, np.diff(result.omega)[0]
    mirrored = result.values * (np.exp(-spectra.BETA * omega) if mirror is None else mirror)
    z = omega[:, None] + 1j * step
    assert_allclose(result.green(), -step / np.pi * (result.values / (z - omega) + mirrored / (z + omega)).sum(axis=1))


def test_average_over_alpha_stays_positive():
    assert_allclose(alpha_weights(np.array([9.0, 8, 5, 4]), 1), [0, 0.75, 0.25, 0])
    assert_allclose(alpha_weights(np.array([8.0, 5, 6, 5]), 0), [0.75, 0, 0.25, 0])
    assert_allclose(alpha_weights(np.ones(3), 0), [0.5, 0.5, 0])


def test_the_seed_fixes_the_result():
    data = correlator(spectra.known("T0"))
    first, again, other = (short_stochastic(data, (0, 6), n_bins=4, n_warm=0, seed=seed).values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
