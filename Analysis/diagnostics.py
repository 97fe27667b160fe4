"""Whether the error bar of a series of bins can be trusted, and which n_skip and N_rebin would make it so."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from Libraries.errors import integrated_time, rebin, rebinned_errors

# How often each test may warn about independent Gaussian bins. A run has some ten series and four tests.
_FALSE_ALARMS = 0.002
# Fewer bins than this show neither a drift nor a correlation.
_MIN_BINS = 6
# Rebinning leaves at least this many bins.
_MIN_REBINNED = 5
# A quantity fixed by symmetry still varies by the rounding errors of the Green function.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Diagnosis:
    """The integrated autocorrelation time in bins (½ if they are independent), n/(2τ), and what is amiss.

    The two numbers are None if the bins are too few, or equal up to rounding.
    """

    autocorrelation_time: float | None
    effective_bins: float | None
    warnings: tuple[str, ...]


def diagnose(series: NDArray, n_skip: int, n_rebin: int) -> Diagnosis:
    """Judge the error bar from `series`, the bins that remain after the first n_skip, rebinned by n_rebin."""
    if not _informative(series):
        return Diagnosis(None, None, ())
    warnings = []
    # A drift also looks like a correlation or an outlier, so the other tests see only what follows it.
    warm_up = _warm_up(series)
    settled = series[warm_up:]
    if warm_up:
        remedy = (
            "The mean drifts through the whole run: run longer, then raise n_skip."
            if _drifts(settled)
            else f"Set n_skip = {n_skip + warm_up}, or use --auto."
            + " That is half of the bins, so run longer too." * (warm_up == len(series) // 2)
        )
        warnings.append(f"the warm-up has not ended after n_skip = {n_skip}. {remedy}")
    if _correlated(rebin(settled, n_rebin), significance=2.9):
        size = _bin_size(settled)
        enough = size > n_rebin and len(settled) > 40 * integrated_time(settled)
        remedy = f"Set N_rebin = {size}, or use --auto." if enough else "Run longer, then raise N_rebin."
        warnings.append(f"the bins are correlated at N_rebin = {n_rebin}, so the error is too small. {remedy}")
    if dominant := _dominant_bin(settled):
        index, share = dominant
        warnings.append(
            f"one bin dominates the variance: bin {n_skip + warm_up + index + 1} holds {share:.0%} of it. "
            "Check the precision in the file info, and run longer; dropping the bin would bias the mean."
        )
    time = integrated_time(series)
    return Diagnosis(time, len(series) / (2 * time), tuple(warnings))


def sign_warnings(sign: NDArray) -> tuple[str, ...]:
    """A warning if the mean of these bins of the sign lies within three errors of zero."""
    error = sign.std(ddof=1) / sqrt(len(sign)) if len(sign) > 1 else 0.0
    if abs(sign.mean()) > 3 * error:
        return ()
    return (
        f"the sign, {sign.mean():.2g} ± {error:.2g}, is compatible with zero, so mean and error are meaningless. "
        "Run longer, or lower Beta or the size.",
    )


def choose_skip(series: NDArray) -> int:
    """The warm-up of a whole run, and at least twice its autocorrelation time."""
    if not _informative(series):
        return int(len(series) > 2)
    warm_up = _warm_up(series)
    return max(warm_up, min(round(2 * integrated_time(series[warm_up:])), len(series) // 4))


def choose_rebin(series: NDArray) -> int:
    """N_rebin for bins in equilibrium. A hint of correlation is enough, since needless rebinning costs little."""
    return _bin_size(series) if _correlated(series, significance=1.0) else 1


def varies(series: NDArray) -> bool:
    """Whether the bins differ by more than rounding errors."""
    return bool(series.std() > _ROUNDING * max(1, abs(series.mean())))


def _informative(series: NDArray) -> bool:
    return len(series) >= _MIN_BINS and varies(series)


def _bin_size(series: NDArray) -> int:
    """Bins of size b miss the share τ'/b of the variance, with τ' = τ − 1/(4τ) for an exponential decay.

    Having only n/b of them costs as much coverage as missing the share b/n. The sum is least at b = √(nτ').
    The error scatters from one size to the next. Of the sizes near that one, take the one whose error is
    closest to σ√(2τ/n), which has less bias and less noise.
    """
    n, time = len(series), integrated_time(series)
    best = max(1, sqrt(n * (time - 0.25 / time)))
    counts = np.clip(n / (best * np.geomspace(0.7, 2, 12)), _MIN_REBINNED, n).astype(int)
    sizes = np.unique(n // counts)
    return int(sizes[np.abs(rebinned_errors(series, sizes) - series.std() * sqrt(2 * time / n)).argmin()])


def _correlated(series: NDArray, significance: float) -> bool:
    """Von Neumann's test of neighbouring bins, repeated on coarser bins, where a weak slow mode shows.

    A correlation below 0.1 passes however significant it is: it changes the error by less than a tenth.
    """
    while _informative(series):
        n = len(series)
        correlation = 1 - np.sum(np.diff(series) ** 2) / (2 * n * series.var())
        if correlation > max(0.1, significance * sqrt((n - 2) / (n * n - 1))):
            return True
        series = rebin(series, 4)
        significance = max(significance, 2.9)
    return False


def _warm_up(series: NDArray) -> int:
    """How many bins to drop, at most half: none without a drift, else twice the cut that minimizes the error."""
    if not _drifts(series):
        return 0
    n = len(series)
    backwards = (series - series[n // 2 :].mean())[::-1]
    kept = np.arange(1, n + 1)
    squared_errors = (np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / kept) / kept**2
    # The least error lies where the drift sinks into the noise, which is before it ends.
    cut = min(max(1, 2 * int(squared_errors[::-1][: n // 2].argmin())), n // 2)
    while cut < n // 2 and _drifts(series[cut:]):
        cut = min(2 * cut, n // 2)
    return cut


def _drifts(series: NDArray) -> bool:
    return _informative(series) and (_starts_elsewhere(series) or _has_slope(series))


def _starts_elsewhere(series: NDArray) -> bool:
    """Whether the first 1, 2, 4, … bins differ from the second half.

    The offset must show in the first quarter of those bins and in their median too. That tells a warm-up from
    the bursts that a structure factor has in equilibrium.
    """
    late = series[len(series) // 2 :]
    inefficiency = 2 * integrated_time(late)
    lengths = 2 ** np.arange((len(series) // 2).bit_length())
    errors = late.std(ddof=1) * np.sqrt(np.minimum(1, inefficiency / lengths) + inefficiency / len(late))
    limits = errors * _threshold(len(late) / inefficiency - 1, tests=len(lengths))
    deviations = series - late.mean()
    for length, limit in zip(lengths, limits, strict=True):
        early = deviations[:length]
        offset = early.mean()
        if abs(offset) > limit and min(early[: (length + 3) // 4].mean() / offset, np.median(early) / offset) > 0.5:
            return True
    return False


def _has_slope(series: NDArray) -> bool:
    n = len(series)
    ramp = np.arange(n) - (n - 1) / 2
    ramp /= np.linalg.norm(ramp)
    slope = ramp @ series
    residual = series - slope * ramp
    inefficiency = 2 * integrated_time(residual)
    return bool(abs(slope) > residual.std(ddof=2) * sqrt(inefficiency) * _threshold(n / inefficiency - 2, tests=2))


def _dominant_bin(series: NDArray) -> tuple[int, float] | None:
    """The bin that holds over a third of the variance, and its share, if chance does not explain it (Grubbs)."""
    if not _informative(series):
        return None
    n = len(series)
    squares = (series - series.mean()) ** 2
    index = int(squares.argmax())
    share = float(squares[index] / squares.sum())
    t = _threshold(n - 2, tests=n)
    return (index, share) if share > max(1 / 3, (1 - 1 / n) * t * t / (n - 2 + t * t)) else None


def _threshold(freedom: float, tests: int) -> float:
    """The |t| of Student's distribution that any of several tests exceeds by chance at the rate of false alarms."""
    from scipy.special import stdtrit

    return float(-stdtrit(max(freedom, 1), _FALSE_ALARMS / (2 * tests)))
