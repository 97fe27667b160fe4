"""The matrix L with χ² = |L (g − fit)|², from errors or from a covariance that may be singular."""

import numpy as np

from Libraries.exceptions import InputError
from Libraries.maxent.kernels import Reals

# Relative to the largest eigenvalue of the correlation matrix; below it, an eigenvalue is rounding noise.
SMALLEST_EIGENVALUE = 1e-13
SMALLEST_SHRINKAGE = 0.01
# Relative to the largest value. Data without noise, such as those of free fermions, would give an infinite χ².
SMALLEST_ERROR = 1e-8


def whitening(
    values: Reals, errors: Reals, covariance: Reals | None, n_bins: int | None
) -> tuple[Reals, tuple[str, ...]]:
    """L, and a notice for everything that had to be regularized."""
    notices = []
    floor = SMALLEST_ERROR * values.max()
    if (exact := errors < floor).any():
        notices.append(f"{exact.sum()} of {len(errors)} points have next to no error; it is raised to {floor:.2g}.")
    errors = np.maximum(errors, floor)
    if covariance is None:
        return np.diag(1 / errors), tuple(notices)

    n = len(errors)
    correlation = covariance / np.outer(errors, errors)
    np.fill_diagonal(correlation, 1)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -SMALLEST_SHRINKAGE / 2 or np.abs(correlation - correlation.T).max() > 1e-4:
        raise InputError(
            "The covariance is not a symmetric, positive semidefinite matrix. "
            "Compute it again, or use the errors alone (N_Cov = 0)."
        )
    rank = int((eigenvalues > SMALLEST_EIGENVALUE * eigenvalues[-1]).sum())
    too_few_bins = n_bins is not None and n_bins <= n
    if rank < n or too_few_bins:
        shrinkage = _shrinkage(correlation, n_bins or rank + 1)
        eigenvalues = (1 - shrinkage) * eigenvalues + shrinkage
        cause = f"{n_bins} bins for {n} points" if too_few_bins else f"rank {rank} for {n} points"
        notices.append(
            f"The covariance is singular ({cause}). "
            f"It is regularized by reducing its off-diagonal entries by {shrinkage:.0%}."
        )
    elif n_bins is not None and n * (n + 1) > 2 * np.sqrt(2 * n) * (n_bins - n - 2):
        # The mean of χ² exceeds n by n (n + 1) / (n_bins − n − 2), here more than twice its spread.
        notices.append(
            f"A covariance of {n} points from only {n_bins} bins is noisy and inflates χ². "
            "Collect more bins, or use the errors alone (N_Cov = 0)."
        )
    return (vectors / np.sqrt(eigenvalues)).T / errors, tuple(notices)


def _shrinkage(correlation: Reals, n_bins: int) -> float:
    """The share of the identity that minimizes the expected square error: Σ var(r) / Σ r² over the correlations r.

    For Gaussian bins, var(r) = (1 − r²)² / (n_bins − 1).
    """
    squares = correlation[np.triu_indices_from(correlation, 1)] ** 2
    noise = ((1 - squares) ** 2).sum() / max(n_bins - 1, 1)
    return float(np.clip(noise / max(squares.sum(), 1e-30), SMALLEST_SHRINKAGE, 1))
