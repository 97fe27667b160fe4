"""The whitened kernel in a form that stays in the cache: few components, and piecewise cubic in ω."""

from dataclasses import dataclass

import numpy as np

from Libraries.maxent.kernels import Reals
from Libraries.maxent.problem import Problem

# How far each approximation may move the fit, in standard deviations, were all weight at the worst ω.
# The error of the interpolation changes sign four times in every interval, so it all but cancels in a real spectrum.
PROJECTION_ERROR = 1e-3
INTERPOLATION_ERROR = 0.03
MOST_INTERVALS = 2**14
# Chebyshev points of the unit interval, where the cubics interpolate.
NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2


@dataclass(frozen=True)
class KernelTable:
    """χ² = |Σᵢ aᵢ Σₚ cubics[interval of ωᵢ, p] tᵢᵖ − target|² + offset, for weights with Σᵢ aᵢ = 1."""

    cubics: Reals
    target: Reals
    offset: float


def tabulate(problem: Problem) -> KernelTable:
    start, end = problem.support_edges[[0, -1]]
    basis = _significant_directions(problem, start, end)
    projection = problem.data.weight * problem.whitening.T @ basis

    def rows(n_intervals: int, t: float) -> Reals:
        return problem.data.kernel(start + (np.arange(n_intervals) + t) * (end - start) / n_intervals) @ projection

    n_intervals = 64
    while True:
        samples = np.stack([rows(n_intervals, t) for t in NODES], axis=1)
        cubics = np.linalg.inv(np.vander(NODES, increasing=True)) @ samples
        # The error of a Chebyshev interpolant peaks at the ends, and falls as the fourth power of the interval.
        error = max(np.linalg.norm(t ** np.arange(4) @ cubics - rows(n_intervals, t), axis=1).max() for t in (0.0, 1.0))
        if error <= INTERPOLATION_ERROR or n_intervals == MOST_INTERVALS:
            break
        n_intervals = min(int(1.1 * n_intervals * (error / INTERPOLATION_ERROR) ** 0.25), MOST_INTERVALS)
    target = problem.whitened_data @ basis
    return KernelTable(cubics, target, float(np.sum((problem.whitened_data - basis @ target) ** 2)))


def _significant_directions(problem: Problem, start: float, end: float) -> Reals:
    """Orthonormal columns that span the kernel. What lies outside them is the same for every spectrum."""
    # Every kernel varies fastest near ω = 0, on the scale of the temperature.
    near_zero = (end - start) * np.geomspace(1e-6, 1, 200)
    omega = np.concatenate([np.linspace(start, end, 600), near_zero, -near_zero])
    kernel = problem.data.weight * problem.whitened_kernel(omega[(omega >= start) & (omega <= end)])
    left, singular, right = np.linalg.svd(kernel, full_matrices=False)
    left_out = np.sqrt(np.cumsum((left * singular)[:, ::-1] ** 2, axis=1).max(axis=0))[::-1]
    rank = max(int((left_out > PROJECTION_ERROR).sum()), 1)
    # The vector loops take four components at a time, so the last few come free.
    return right[: rank + -rank % 4].T
