"""The stochastic maximum entropy method: the mean of all spectra, weighted by exp(−α χ²)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from Libraries.exceptions import InputError
from Libraries.maxent.correlator import Correlator, require_count
from Libraries.maxent.kernels import Reals
from Libraries.maxent.problem import Problem
from Libraries.maxent.spectrum import Spectrum, announce, chi2_excess, edge_warnings
from Libraries.maxent.tempering import Tempering

# The result averages over this many of the largest α, but for the last, which only closes the weights.
AVERAGED_ALPHAS = 11
MOST_VALUES = 10**8


@dataclass(frozen=True, eq=False, repr=False)
class StochasticSpectrum(Spectrum):
    """The average over the largest α, with the spectrum and the mean χ² (`energies`) at each of the `alphas`."""

    alphas: Reals
    energies: Reals
    energy_errors: Reals
    spectra: Reals
    spectra_errors: Reals


def stochastic_maxent(
    data: Correlator,
    omega_range: tuple[float, float] = (-10.0, 10.0),
    n_omega: int = 2000,
    *,
    default: ArrayLike | None = None,
    n_gamma: int = 400,
    n_bins: int = 250,
    n_sweeps: int = 70,
    n_warm: int = 20,
    n_alpha: int = 14,
    alpha_start: float = 1.0,
    alpha_ratio: float = 1.2,
    seed: int | None = 0,
) -> StochasticSpectrum:
    """Continue the data by sampling sums of `n_gamma` δ functions, with parallel tempering in α.

    `default` gives the default model as a spectrum, in each of the `n_omega` boxes.
    The `n_bins` bins of `n_sweeps` sweeps include the first `n_warm`, which are discarded.
    """
    problem = Problem(data, omega_range, n_omega, default)
    require_bins(n_bins, n_sweeps, n_warm)
    tempering = prepare(problem, n_gamma, n_alpha, alpha_start, alpha_ratio, seed)
    for number in range(n_bins):
        tempering.run_bin(n_sweeps, measure=number >= n_warm)
    spectrum = summarize(tempering)
    announce(spectrum)
    return spectrum


def require_bins(n_bins: int, n_sweeps: int, n_warm: int) -> None:
    require_count("The number of sweeps (Nsweeps)", n_sweeps, 1)
    require_count("The number of warm-up bins (NWarm)", n_warm, 0)
    require_count(f"The number of bins (Nbins), which includes {n_warm} for the warm-up (NWarm),", n_bins, n_warm + 2)


def prepare(
    problem: Problem, n_gamma: int, n_alpha: int, alpha_start: float, alpha_ratio: float, seed: int | None = 0
) -> Tempering:
    require_count("The number of δ functions (Ngamma)", n_gamma, 2)
    require_count("The number of α (N_alpha)", n_alpha, AVERAGED_ALPHAS)
    if n_alpha * max(n_gamma, len(problem.omega)) > MOST_VALUES:
        raise InputError("The chains would take many gigabytes. Lower N_alpha, Ngamma or Ndis.")
    if not (alpha_start > 0 and alpha_ratio > 1 and np.log(alpha_start) + n_alpha * np.log(alpha_ratio) < 200):
        raise InputError(
            f"The first α (alpha_st = {alpha_start:g}) must be positive, the ratio (R = {alpha_ratio:g}) "
            "larger than 1, and the last α finite."
        )
    return Tempering(problem, alpha_start * float(alpha_ratio) ** np.arange(n_alpha), n_gamma, seed)


def summarize(tempering: Tempering) -> StochasticSpectrum:
    problem, alphas, state = tempering.problem, tempering.alphas, tempering.state()
    data = problem.data
    energies, energy_errors = mean_and_error(state.chi2_sums, state.n_bins)
    spectra, spectra_errors = data.weight * problem.to_spectrum * mean_and_error(state.image_sums, state.n_bins)
    shares = alpha_weights(energies, len(alphas) - AVERAGED_ALPHAS)
    values = shares @ spectra
    frequencies, weights = tempering.coldest_terms()
    best = int(np.abs(energies - len(data.times)).argmin())
    messages = (
        *problem.notices,
        *_chi2_warnings(energies[best], energies, len(data.times)),
        *edge_warnings(problem, values / problem.to_spectrum),
    )
    return StochasticSpectrum(
        values=values,
        errors=shares @ spectra_errors,
        fit=data.weight * weights @ data.kernel(frequencies),
        alpha=float(alphas[best]),
        chi2=float(energies[best]),
        warnings=messages,
        alphas=alphas,
        energies=energies,
        energy_errors=energy_errors,
        spectra=spectra,
        spectra_errors=spectra_errors,
        _problem=problem,
    )


def mean_and_error(sums: Reals, n_bins: int) -> Reals:
    """From the sums of x and x² over the bins, stacked along the first axis."""
    mean = sums[0] / n_bins
    return np.stack([mean, np.sqrt(np.maximum(sums[1] / n_bins - mean**2, 0) / n_bins)])


def alpha_weights(energies: Reals, first: int) -> Reals:
    """The share of each α in the average from index `first` on: the drop of χ² from it to the next.

    χ² falls with α. Where noise makes it rise, the share is zero, so that the average stays positive.
    """
    drops = np.zeros_like(energies)
    drops[first:-1] = np.maximum(-np.diff(energies[first:]), 0)
    if not drops.any():
        drops[first:-1] = 1
    return drops / drops.sum()


def _chi2_warnings(nearest: float, energies: Reals, n_points: int) -> list[str]:
    excess = chi2_excess(nearest, n_points)
    if not excess:
        return []
    if energies.min() < n_points < energies.max():
        remedy = "The steps in α are too coarse: lower R."
    elif excess > 0:
        remedy = "Widen the range, warm up for longer (NWarm), raise N_alpha, or check the channel and the errors."
    else:
        remedy = "The errors are correlated or too large: use the covariance (N_Cov = 1), or lower alpha_st."
    return [
        f"No α has χ² near the number of points, {n_points}: "
        f"it runs from {energies[0]:.4g} to {energies[-1]:.4g}. {remedy}"
    ]
