"""Classic maximum entropy: the maximum of αS − χ²/2, at the most probable α."""

import numpy as np
from numpy.typing import ArrayLike

from Libraries.maxent.correlator import Correlator
from Libraries.maxent.kernels import Reals
from Libraries.maxent.problem import Problem
from Libraries.maxent.spectrum import Spectrum, announce, chi2_excess, edge_warnings

FIRST_ALPHA = 1e5
ALPHA_FACTOR = 2.0
SMALLEST_ALPHA, LARGEST_ALPHA = 1e-8, 1e16
MOST_NEWTON_STEPS = 200


def classic_maxent(
    data: Correlator,
    omega_range: tuple[float, float] = (-10.0, 10.0),
    n_omega: int = 2000,
    *,
    default: ArrayLike | None = None,
) -> Spectrum:
    """Continue the data with the classic maximum entropy method.

    `default` gives the default model as a spectrum, in each of the `n_omega` boxes. No sum rule is imposed.
    """
    spectrum, _ = solve(Problem(data, omega_range, n_omega, default, classic=True))
    announce(spectrum)
    return spectrum


def solve(problem: Problem) -> tuple[Spectrum, Reals]:
    """The spectrum, and rows of α, χ², −2αS and Σ λ/(α + λ) for every α that was tried."""
    from scipy.optimize import brentq

    data = problem.data
    default = problem.default * problem.step
    used = default > 0
    search = _Search(problem.whitened_kernel(problem.omega[used]), problem.whitened_data, default[used])

    # Following the maximum down from where the default model dominates keeps Newton's method close to it.
    for alpha in np.geomspace(LARGEST_ALPHA, FIRST_ALPHA, 23)[:-1]:
        search.maximize(alpha)
    log_alpha = np.log(FIRST_ALPHA)
    sign = np.sign(search.imbalance(log_alpha))
    step = -sign * np.log(ALPHA_FACTOR)
    while search.converged and np.log(SMALLEST_ALPHA) < log_alpha < np.log(LARGEST_ALPHA):
        previous = search.dual
        if sign * search.imbalance(log_alpha + step) <= 0 and search.converged:
            log_alpha = brentq(search.imbalance, log_alpha, log_alpha + step, xtol=1e-4)
            break
        if search.converged:
            log_alpha += step
        else:
            search.dual = previous
    balanced = abs(search.imbalance(log_alpha)) < 0.01

    weights = np.zeros_like(default)
    weights[used] = search.weights(search.dual)
    fit = weights[used] @ data.kernel(problem.omega[used])
    alpha, chi2, n_points = float(np.exp(log_alpha)), data.chi2(fit), len(fit)
    messages = [*problem.notices, *edge_warnings(problem, weights)]
    if not balanced and sign > 0:
        messages.append(f"No α meets the classic criterion; the search ends at α = {alpha:.3g}.")
    if chi2_excess(chi2, n_points) > 0:
        messages.append(
            f"χ² = {chi2:.4g} is far above the number of points, {n_points}. "
            "Widen the range, use more boxes, or check the channel and the errors."
        )
    values = weights / problem.step * problem.to_spectrum
    return Spectrum(values, None, fit, alpha, chi2, tuple(messages), _problem=problem), np.array(search.history)


class _Search:
    """Finds the maximum through its dual, which is convex and has one variable for each singular value of K.

    The weights are A = D exp(K y), where y minimizes F = α|y|²/2 − g·y + Σ A.
    """

    def __init__(self, kernel: Reals, data: Reals, default: Reals) -> None:
        left, singular, right = np.linalg.svd(kernel, full_matrices=False)
        significant = singular > 1e-14 * singular[0]
        self.kernel, self.default = (left * singular)[:, significant], default
        self.data = right[significant] @ data
        self.offset = np.sum((data - self.data @ right[significant]) ** 2)
        self.dual = np.zeros_like(self.data)
        self.converged = True
        self.history: list[tuple[float, float, float, float]] = []

    def weights(self, dual: Reals) -> Reals:
        return self.default * np.exp(np.minimum(self.kernel @ dual, 300))

    def imbalance(self, log_alpha: float) -> float:
        """(−2αS − N) / N at the maximum, where N = Σ λ/(α + λ) counts the well-measured directions."""
        alpha = np.exp(log_alpha)
        self.maximize(alpha)
        weights = self.weights(self.dual)
        entropy = np.sum(weights - self.default - weights * (self.kernel @ self.dual))
        curvatures, _ = self._curvatures(weights)
        measured = np.sum(curvatures / (alpha + curvatures))
        chi2 = np.sum((weights @ self.kernel - self.data) ** 2) + self.offset
        self.history.append((alpha, chi2, -2 * alpha * entropy, measured))
        return float(-2 * alpha * entropy / measured - 1)

    def maximize(self, alpha: float) -> None:
        self.converged = False
        for _ in range(MOST_NEWTON_STEPS):
            weights = self.weights(self.dual)
            gradient = alpha * self.dual - self.data + weights @ self.kernel
            curvatures, directions = self._curvatures(weights)
            step = -(directions @ gradient / (alpha + curvatures)) @ directions
            slope, exponents = gradient @ step, self.kernel @ step
            # α·slope estimates how far αS − χ²/2 is from its maximum.
            if -alpha * slope < 1e-8 and -slope < 1e-12 * weights.sum():
                self.dual, self.converged = self.dual + step, True
                return
            for length in 0.5 ** np.arange(60):
                # The change of F beyond first order, in a form that is free of cancellation.
                change = np.minimum(length * exponents, 300)
                rise = alpha * length**2 * (step @ step) / 2 + weights @ (np.expm1(change) - change)
                if rise < -0.75 * length * slope and (self.kernel @ (self.dual + length * step)).max() < 300:
                    self.dual = self.dual + length * step
                    break
            else:
                return

    def _curvatures(self, weights: Reals) -> tuple[Reals, Reals]:
        """Eigenvalues λ and eigenvectors of KᵀAK, from its square root so that the small ones stay accurate."""
        _, singular, directions = np.linalg.svd(np.linalg.qr(np.sqrt(weights)[:, None] * self.kernel, mode="r"))
        return singular**2, directions
