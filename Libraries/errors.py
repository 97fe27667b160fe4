"""Jackknife, rebinning and autocorrelation. Bins run along the first axis of every array."""

import numpy as np
from numpy.typing import NDArray


def rebin(bins: NDArray, size: int) -> NDArray:
    """Means of consecutive groups of `size` bins, as a new array. The surplus at the end is dropped."""
    count = len(bins) // size
    return bins[: count * size].reshape(count, size, *bins.shape[1:]).mean(axis=1)


def jackknife(bins: NDArray, out: NDArray | None = None) -> NDArray:
    """x₍ⱼ₎, the mean of all bins but j. `out` may be `bins`. A single bin is its own sample."""
    if len(bins) == 1:
        return np.positive(bins, out=out)
    samples = np.subtract(bins.sum(axis=0), bins, out=out, dtype=np.result_type(bins, float))
    samples /= len(bins) - 1
    return samples


def jackknife_error(samples: NDArray) -> NDArray:
    """√((M−1)/M Σ (f_j − f̄)²) of M ≥ 2 samples. Real and imaginary parts each get their own."""
    if np.iscomplexobj(samples):
        return jackknife_error(samples.real) + 1j * jackknife_error(samples.imag)
    return np.sqrt(np.square(_deviations(samples)).sum(axis=0) * (1 - 1 / len(samples)))


def jackknife_covariance(samples: NDArray) -> NDArray:
    """C_ab = (M−1)/M Σ (f_ja − f̄_a)(f_jb − f̄_b) of real samples [j, a]."""
    deviations = _deviations(samples)
    return deviations.T @ deviations * (1 - 1 / len(samples))


def pseudo_values(samples: NDArray) -> NDArray:
    """What each bin contributes to a jackknifed function: f̄ − (M−1)(f_j − f̄). For a plain mean, the bins."""
    return samples.mean(axis=0) - (len(samples) - 1) * _deviations(samples)


def rebinned_errors(bins: NDArray, sizes: NDArray) -> NDArray:
    """The error of the mean after rebinning by each of `sizes`, which must leave two bins. Costs Σ n/size."""
    sums = _partial_sums(_deviations(bins))
    errors = np.empty((len(sizes), *bins.shape[1:]))
    for row, size in enumerate(sizes):
        means = np.diff(sums[::size], axis=0) / size
        errors[row] = means.std(axis=0) / np.sqrt(len(means) - 1)
    return errors


def autocorrelation(bins: NDArray, max_lag: int) -> NDArray:
    """A(t) = Σ (y_i − m)(y_{i+t} − m) / Σ (y_i − m)² for t = 1 … max_lag, and 0 where y is constant.

    The sums and the mean m run over the first n − t bins.
    """
    y = _deviations(bins)
    lags = np.arange(1, max_lag + 1)
    lengths = len(y) - lags
    sums, squares = _partial_sums(y), _partial_sums(y * y)
    mean = (sums[lengths].T / lengths).T
    products = _lagged_products(y)[lags] - mean * (sums[-1] - sums[lags])
    variance = squares[lengths] - mean * sums[lengths]
    return np.divide(products, variance, out=np.zeros_like(products), where=variance > 1e-12 * squares[-1])


def integrated_time(series: NDArray) -> float:
    """τ = ½ + Σ_{t≥1} ρ(t), in bins and at least ½: n bins are worth n/(2τ) independent ones.

    The sum ends where noise takes over, by Geyer's initial monotone sequence: the pairs ρ(2t) + ρ(2t+1)
    of a reversible Markov chain are positive and decrease.
    """
    n = len(series)
    products = _lagged_products(_deviations(series))
    if n < 4 or products[0] <= 0:
        return 0.5
    pairs = np.minimum.accumulate(products[: n - n % 2].reshape(-1, 2).sum(axis=1))
    pairs = pairs[pairs > 0]
    # The subtracted mean lowers each of the summed ρ(t) by 2τ/n.
    summed = 4 * len(pairs) - 1
    time = (pairs.sum() / products[0] - 0.5) * (1 + summed / n)
    return float(np.clip(time, 0.5, n / 2))


def _deviations(y: NDArray) -> NDArray:
    """y − ȳ, in two steps: a million jackknife samples differ by less than the rounding error of their sum."""
    deviations = np.subtract(y, y[0], dtype=np.result_type(y, float))
    deviations -= deviations.mean(axis=0)
    return deviations


def _partial_sums(y: NDArray) -> NDArray:
    """Row m is the sum of the first m bins."""
    return np.concatenate([np.zeros((1, *y.shape[1:])), y.cumsum(axis=0)])


def _lagged_products(y: NDArray) -> NDArray:
    """Σ_i y_i y_{i+t} for t = 0 … n−1, by FFT."""
    padded = 1 << (2 * len(y) - 1).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(y, padded, axis=0)) ** 2, padded, axis=0)[: len(y)]
