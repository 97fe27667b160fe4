"""Fourier acceleration in imaginary time."""

import numpy as np
from numpy.typing import NDArray


class FourierAcceleration:
    """The symmetric map A = √Q on the slice axis, with Q(ω) = (m² + 4) / (m² + 4 sin²(ω/2)) and m = Δτ·frequency.

    Q is the inverse stiffness of an oscillator of that frequency, scaled to 1 for the stiffest mode, so that all its
    modes relax at one rate. The projector drops the links in time beyond its ends but keeps each φ², which ties the
    path to 0 there. Its modes are sines: those of the path followed by its inverted mirror image.
    """

    def __init__(self, frequency: float, dtau: float, n_slices: int, periodic: bool) -> None:
        self._periodic, self._period = periodic, n_slices if periodic else 2 * n_slices + 2
        mass = (dtau * frequency) ** 2
        stiffness = 4 * np.sin(np.pi * np.fft.rfftfreq(self._period)) ** 2
        self._gain = np.sqrt((mass + 4) / (mass + stiffness))[:, None]

    def __call__(self, values: NDArray[np.float64], transpose: bool = False) -> NDArray[np.float64]:
        path = values
        if not self._periodic:
            node = np.zeros_like(values[:1])
            path = np.concatenate([values, node, -values[::-1], node])
        return np.fft.irfft(self._gain * np.fft.rfft(path, axis=0), self._period, axis=0)[: len(values)]
