"""The data of a continuation: checked, reduced to the usable points, and with their sum rule."""

import numpy as np
from numpy.typing import ArrayLike

from Libraries.exceptions import InputError
from Libraries.maxent.covariance import whitening
from Libraries.maxent.kernels import Reals, find_channel

FEWEST_POINTS = 5
# Below this variance, g(0) counts as fixed by a symmetry.
FIXED_VARIANCE = 1e-10
# Below this, data without a positive sum rule are rounding noise.
ROUNDING = 1e-9
# Relative to β; wide enough for times that were printed with a few digits.
TIME_ROUNDING = 1e-4


class TooFewPoints(InputError):
    """The data are sound, but vanish or drown in noise at nearly all times."""


class Correlator:
    """A correlation function g(τ) with its errors or its covariance.

    `times` rise from 0; in the channel "Matsubara" they are the bosonic frequencies Ω. `n_bins` is the number of bins
    behind the covariance. A point is used if g > 0 and error/g < `tolerance`. The attributes `times`, `values` and
    `errors` hold the points in use, and `weight` the sum rule ∫dω A.
    """

    def __init__(
        self,
        times: ArrayLike,
        values: ArrayLike,
        errors: ArrayLike | None = None,
        *,
        channel: str,
        beta: float | None = None,
        covariance: ArrayLike | None = None,
        n_bins: int | None = None,
        tolerance: float = 0.1,
    ) -> None:
        self._channel = find_channel(channel)
        self.channel = self._channel.name
        times = real_array("times", times, (np.size(times),))
        values = real_array("values", values, times.shape)
        if (errors is None) == (covariance is None):
            raise InputError("Give either the errors or the covariance of the data.")
        matrix = None if covariance is None else real_array("covariance", covariance, times.shape * 2)
        spread = real_array("errors", errors, times.shape) if matrix is None else np.diag(matrix)
        if (spread < 0).any():
            raise InputError(f"The error or variance at τ = {times[spread < 0][0]:g} is negative.")
        errors = spread if matrix is None else np.sqrt(spread)
        if len(times) < FEWEST_POINTS:
            raise InputError(f"A continuation needs {FEWEST_POINTS} points, but the data have {len(times)}.")
        self.beta = self._checked_beta(times, beta)
        times = np.minimum(times, self.beta)

        ends = values[0] + values[-1] if self._channel.both_ends else values[0]
        self.weight = float(self._channel.sum_rule_factor * ends)
        kept = (values > 0) & (errors < tolerance * values)
        if self._channel.single_particle:
            kept[0] &= errors[0] ** 2 >= FIXED_VARIANCE
            kept[-1] &= not self._channel.both_ends
        if kept.sum() < FEWEST_POINTS:
            raise TooFewPoints(
                f"Only {kept.sum()} of {len(kept)} points are usable (g > 0 and error/g < {tolerance:g}), and a "
                f"continuation needs {FEWEST_POINTS}. Collect more bins or raise the tolerance."
            )
        if self.weight <= 0 and np.abs(values).max() < ROUNDING:
            raise TooFewPoints("The data vanish up to rounding, as those of a conserved quantity do.")
        if self.weight <= 0:
            raise InputError(f"The sum rule gives the weight {self.weight:g}, which no positive spectrum has.")
        self.times, self.values, self.errors = times[kept], values[kept], errors[kept]
        self._whitening, self._notices = whitening(
            self.values, self.errors, None if matrix is None else matrix[np.ix_(kept, kept)], n_bins
        )

    def kernel(self, omega: ArrayLike) -> Reals:
        """K[ω, τ] for the points in use."""
        return self._channel.kernel(self.times, np.asarray(omega, dtype=float)[..., None], self.beta)

    def chi2(self, fit: ArrayLike) -> float:
        """The χ² of a curve through the points in use."""
        return float(np.sum((self._whitening @ (real_array("fit", fit, self.values.shape) - self.values)) ** 2))

    def _checked_beta(self, times: Reals, beta: float | None) -> float:
        if abs(times[0]) > 1e-10 or (np.diff(times) <= 0).any():
            raise InputError("The times must rise strictly, and start at 0, where the sum rule is read.")
        if not self._channel.needs_beta:
            return np.inf
        if beta is None or not 0 < beta < np.inf:
            raise InputError(f"The channel {self.channel} needs a positive beta, not {beta}.")
        if times[-1] > beta * (1 + TIME_ROUNDING):
            raise InputError(f"The last time, {times[-1]:g}, lies beyond beta = {beta:g}.")
        if self._channel.both_ends and times[-1] < beta * (1 - TIME_ROUNDING):
            raise InputError(
                f"The sum rule of the channel {self.channel} needs g(β), but the data end at τ = {times[-1]:g} "
                f"and beta = {beta:g}."
            )
        return float(beta)


def real_array(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Reals:
    """A copy of the values, which must be real, finite and of this shape."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise InputError(f"The {name} must be real numbers, not of type {array.dtype}.")
    if array.shape != shape:
        raise InputError(f"The {name} must have the shape {shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"The {name} must be finite, but entry {np.argwhere(~np.isfinite(array))[0]} is not.")
    return array.astype(float)


def require_count(name: str, value: int, minimum: int) -> None:
    if not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(f"{name} must be an integer of at least {minimum}, not {value!r}.")
