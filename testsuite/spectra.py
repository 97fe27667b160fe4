"""Noisy data of a known spectrum. The formulas are written out here, independently of Libraries.maxent."""

from types import SimpleNamespace

import numpy as np

BETA = 5.0
FOLDED = ("PH", "P_PH", "PH_C", "Matsubara")


def image(omega, channel):
    """Two peaks of unequal weight and width."""
    first = 1.0 if channel in (*FOLDED, "T0") else -1.5
    return 2.4 * np.exp(-2 * (omega - 3) ** 2) + 0.9 * np.exp(-4 * (omega - first) ** 2)


def to_spectrum(omega, channel):
    if channel == "PH":
        return 1 / (1 + np.exp(-BETA * omega))
    return np.tanh(BETA * omega / 2) / omega if channel in ("PP", "PH_C") else np.ones_like(omega)


def kernel(times, omega, channel):
    tau = times[:, None]
    if channel == "Matsubara":
        return omega**2 / (omega**2 + tau**2)
    if channel == "T0":
        return np.exp(-tau * omega) / np.pi
    mirrored = np.exp(-(BETA - tau) * omega) if channel in FOLDED else 0
    return (np.exp(-tau * omega) + mirrored) / (1 + np.exp(-BETA * omega)) / np.pi


def known(channel, noise=1e-4, n_bins=200, correlation=0.0, seed=1):
    """The mean of `n_bins` bins, whose errors are `noise` and are correlated as correlation^|τ − τ′| in steps."""
    omega_range = (0.0 if channel in (*FOLDED, "T0") else -6.0, 6.0)
    steps = np.arange(26)
    times = steps * {"Matsubara": 2 * np.pi / BETA, "P": 0.2, "PP": 0.2}.get(channel, 0.1)
    edges = np.linspace(*omega_range, 4001)
    omega, weights = (edges[1:] + edges[:-1]) / 2, image((edges[1:] + edges[:-1]) / 2, channel) * np.diff(edges)
    mixing = np.linalg.cholesky(correlation ** np.abs(steps[:, None] - steps))
    scatter = noise * np.sqrt(n_bins) * np.random.default_rng(seed).normal(size=(n_bins, len(steps))) @ mixing.T
    bins = kernel(times, omega, channel) @ weights + scatter
    covariance = np.cov(bins.T) / n_bins
    return SimpleNamespace(
        channel=channel,
        times=times,
        values=bins.mean(axis=0),
        errors=np.sqrt(np.diag(covariance)),
        covariance=covariance,
        n_bins=n_bins,
        omega_range=omega_range,
        weight=weights.sum(),
    )


def g_dat(case, covariance=False):
    lines = [f"{len(case.times):11d}{case.n_bins:11d}{BETA:26.17E}{1:11d} {case.channel}"]
    lines += ["".join(f"{x:26.17E}" for x in row) for row in zip(case.times, case.values, case.errors, strict=True)]
    lines += [f"{x:25.17E}" for x in case.covariance.ravel()] if covariance else []
    return "\n".join(lines) + "\n"
