"""The outcome of a continuation, by either method."""

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from Libraries.maxent.correlator import Correlator
from Libraries.maxent.kernels import Reals
from Libraries.maxent.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Weight piles up if this share of the range, at one end, holds more than the same share of the weight.
EDGE_SHARE = 0.02


class ContinuationWarning(UserWarning):
    """The data had to be regularized, or the spectrum should not be trusted as it is."""


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """`values` at the box centres `omega`, and the `image` A from which the channel's back transformation gives them.

    `fit` is the curve through `data.times`. `alpha` and `chi2` belong to the α that suits the data best.
    """

    values: Reals
    errors: Reals | None
    fit: Reals
    alpha: float
    chi2: float
    warnings: tuple[str, ...]
    _problem: Problem = field(kw_only=True)

    @property
    def data(self) -> Correlator:
        return self._problem.data

    @property
    def omega(self) -> Reals:
        return self._problem.omega

    @property
    def image(self) -> Reals:
        return self.values / self._problem.to_spectrum

    def green(self) -> NDArray[np.complex128]:
        """G(ω) = −(1/π) ∫dΩ spectrum(Ω) / (ω − Ω + iΔ), with the box width Δ. Im G is the spectrum, broadened."""
        problem, n = self._problem, len(self.values)
        offsets = np.arange(2 * n - 1)
        total = np.convolve(1 / (offsets - (n - 1) + 1j), self.values, mode="valid")
        if problem.channel.mirror is not None:
            mirrored = self.values * problem.channel.mirror(self.omega, self.data.beta)
            total += np.convolve(1 / (offsets + 2 * self.omega[0] / problem.step + 1j), mirrored[::-1], mode="valid")
        return np.asarray(-total / np.pi, dtype=complex)

    def plot(self) -> "Figure":
        """A figure of the spectrum, the fit and its residuals."""
        from Libraries.maxent.picture import draw

        return draw(self)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} in channel {self.data.channel}: "
            f"χ² = {self.chi2:.4g} for {len(self.fit)} points at α = {self.alpha:.4g}>"
        )


def chi2_excess(chi2: float, n_points: int) -> int:
    """+1 or −1 if χ² lies above or below the number of points n by more than twice its spread √(2n); else 0."""
    return int(np.sign(chi2 - n_points)) if abs(chi2 - n_points) > 2 * np.sqrt(2 * n_points) else 0


def edge_warnings(problem: Problem, image: Reals) -> list[str]:
    n_outer = max(round(EDGE_SHARE * len(image)), 1)
    ends = [(image[-n_outer:], problem.edges[-1], "Raise the end of the range (Om_en)")]
    # A gapless spectrum rightly has weight at ω = 0, where a one-sided range starts.
    if problem.edges[0] != 0 or problem.channel.both_ends:
        ends.insert(0, (image[:n_outer], problem.edges[0], "Lower the start of the range (Om_st)"))
    return [
        f"Weight piles up at the end of the range: {outer.sum() / image.sum():.1%} lies next to ω = {edge:g}. {remedy}."
        for outer, edge, remedy in ends
        if outer.sum() > n_outer * image.mean()
    ]


def announce(spectrum: Spectrum) -> None:
    for message in spectrum.warnings:
        warnings.warn(message, ContinuationWarning, stacklevel=3)
