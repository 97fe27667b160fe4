"""Fourier acceleration in imaginary time."""

import numpy as np
from numpy.typing import NDArray


class FourierAcceleration:
    """The symmetric map A = √Q on the slice axis, with Q(ω) = (m² + 4) / (m² + 4 sin²(ω/2)) and m = Δτ·frequency.

    Q is the inverse stiffness of an oscillator of that frequency, scaled to 1 for the stiffest mode, so that all its
    modes relax at one rate. With open ends the modes are cosines: those of the path followed by its mirror image.
    """

    def __init__(self, frequency: float, dtau: float, n_slices: int, periodic: bool) -> None:
        self._n_slices = n_slices
        self._period = n_slices if periodic else 2 * n_slices
        mass = (dtau * frequency) ** 2
        stiffness = 4 * np.sin(np.pi * np.fft.rfftfreq(self._period)) ** 2
        self._gain = np.sqrt((mass + 4) / (mass + stiffness))[:, None]

    def __call__(self, values: NDArray[np.float64], transpose: bool = False) -> NDArray[np.float64]:
        path = values if self._period == self._n_slices else np.concatenate([values, values[::-1]])
        return np.fft.irfft(self._gain * np.fft.rfft(path, axis=0), self._period, axis=0)[: self._n_slices]
