"""A correlator together with its frequency boxes and default model: what both methods start from."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError
from Libraries.maxent.correlator import Correlator, real_array, require_count
from Libraries.maxent.kernels import Reals

MOST_BOXES = 100_000
# A frequency is excluded if this share of the weight there would by itself exceed the largest data point.
NEGLIGIBLE_SHARE = 1e-4


class Problem:
    """`default` is the default model as an image. It vanishes outside `support`, and integrates to the sum rule.

    For the `classic` method, a given single-particle default model keeps its own weight.
    """

    def __init__(
        self,
        data: Correlator,
        omega_range: tuple[float, float],
        n_omega: int,
        default: ArrayLike | None,
        *,
        classic: bool = False,
    ) -> None:
        self.data, self.channel, self.whitening = data, data._channel, data._whitening
        self.notices = data._notices
        start, end = real_array("frequency range", omega_range, (2,))
        if self.channel.mirror is not None:
            start = max(start, 0.0)
        if not start < end:
            raise InputError(f"The frequency range from {start:g} to {end:g} is empty. Raise its end (Om_en).")
        require_count("The number of boxes (Ndis)", n_omega, 2)
        if n_omega > MOST_BOXES:
            raise InputError(f"{n_omega} boxes (Ndis) are more than the {MOST_BOXES} that a spectrum may have.")
        self.edges = np.linspace(start, end, n_omega + 1)
        self.omega = (self.edges[:-1] + self.edges[1:]) / 2
        self.step = (end - start) / n_omega
        self.to_spectrum = self.channel.to_spectrum(self.omega, data.beta)

        image = np.where(self._possible_boxes(), self._default_image(default), 0)
        if not image.any():
            raise InputError(
                f"No weight is possible between ω = {start:g} and {end:g}: the default model vanishes there, "
                "or the data decay while exp(−τω) grows. Change the range or the default model."
            )
        unscaled = classic and default is not None and self.channel.single_particle
        self.default = image if unscaled else image / image.sum() * data.weight / self.step
        occupied = np.flatnonzero(self.default)
        self.support = slice(int(occupied[0]), int(occupied[-1]) + 1)
        self.support_edges = self.edges[self.support.start : self.support.stop + 1]

    def whitened_kernel(self, omega: Reals) -> Reals:
        """[ω, component], such that χ² = |Σ weight(ω) kernel[ω] − whitened_data|²."""
        return self.data.kernel(omega) @ self.whitening.T

    @property
    def whitened_data(self) -> Reals:
        return self.whitening @ self.data.values

    def _default_image(self, default: ArrayLike | None) -> Reals:
        if default is None:
            return 1 / self.to_spectrum if self.channel.name == "PH" else np.ones_like(self.omega)
        spectrum = real_array("default model", default, self.omega.shape)
        if (spectrum < 0).any():
            raise InputError(f"The default model is negative at ω = {self.omega[spectrum < 0][0]:g}.")
        return spectrum / self.to_spectrum

    def _possible_boxes(self) -> NDArray[np.bool_]:
        """At zero temperature exp(−τω) grows without bound for ω < 0, and would swamp every other term of χ²."""
        data = self.data
        at_last_time = self.channel.kernel(data.times[-1:], self.edges[:-1], data.beta)
        return (self.edges[:-1] >= 0) | (NEGLIGIBLE_SHARE * data.weight * at_last_time < data.values.max())
