"""The analysis of a correlation function `Y_eq` or `Y_tau`."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Analysis import addresses
from Analysis.binning import Binning, reweighted_samples
from Analysis.curves import Chart, Curve
from Analysis.estimate import Estimate
from Analysis.observable import Observable, Series, history
from Libraries.exceptions import InputError
from Libraries.storage import CorrelationBin

# Channels in which F(k, τ) = F(−k, β−τ)*.
SYMMETRIC_CHANNELS = ("PH", "P_PH", "PH_C")


class Correlation(Observable):
    """F_ab(k) = S_ab(k)/s − N δ_k0 (B_a/s)(B_b/s), indexed [a, b, k], or [a, b, τ, k] if time displaced.

    `times` are the values of τ, and `traces` holds Re Σ_a S_aa(k) at τ = 0 as measured, [bin, k].
    """

    def __init__(self, name: str, chunks: Iterable[CorrelationBin], binning: Binning, background: bool) -> None:
        first, merged, self.traces, backgrounds, sign = _gather(chunks, binning)
        self.lattice, self.channel = first.lattice, first.channel
        self.times = first.dtau * np.arange(merged.shape[3])
        self.time_displaced = name.endswith("_tau")
        samples = reweighted_samples(merged, binning.merge(sign))
        origin = int(addresses.momentum_index(self.lattice, (0, 0)))
        weight = self.lattice.n_cells if background else 0
        means = reweighted_samples(binning.merge(backgrounds), binning.merge(sign))
        samples[..., origin] -= weight * means[:, :, None, None] * means[:, None, :, None]
        self._full = samples
        super().__init__(samples if self.time_displaced else samples[:, :, :, 0], binning, name, sign)

        if not self.time_displaced:
            # Of equal peaks, as at ±k, the last has the positive momentum.
            peak = self.lattice.n_cells - 1 - int(self.at().mean.round(10)[::-1].argmax())
            disconnected = weight * (peak == origin)

            def connected(x: NDArray) -> NDArray:
                return (x[:, 0] - disconnected * np.square(x[:, 1:]).sum(axis=1)).real

            columns = np.column_stack([self.traces[:, peak], backgrounds])
            at_peak = self.at(k=self.lattice.momenta[peak])
            self.series = [Series(at_peak, history(connected, columns, sign, binning.n_skip))]

    def at(
        self,
        k: ArrayLike | None = None,
        *,
        r: ArrayLike | None = None,
        tau: ArrayLike | None = None,
        orbitals: tuple[int, int] | None = None,
    ) -> Estimate:
        """The value at Cartesian momenta `k` or distances `r` and at times `tau`; by default at all τ and all k.

        With orbitals (a, b), where a is at the later time, it is complex. Without, it is Re Σ_a F_aa.
        """
        if k is not None and r is not None:
            raise InputError("Give either the momentum k or the distance r.")
        if tau is not None and not self.time_displaced:
            raise InputError(f"{self.name} is measured at equal times. Leave out tau, or use the observable …_tau.")
        samples, name = self._full, self.name
        if k is not None:
            index = addresses.momentum_index(self.lattice, k)
            samples = samples[..., index]
            name += f" at k = {addresses.label(self.lattice.momenta[index])}" if not index.ndim else ""
        elif r is not None:
            cells = self.lattice.positions[addresses.cell_index(self.lattice, r)]
            phases = np.exp(1j * cells @ self.lattice.momenta.T) / self.lattice.n_cells
            samples = np.tensordot(samples, phases, axes=(-1, -1))
            name += f" at r = {addresses.label(cells)}" if cells.ndim == 1 else ""
        if orbitals is None:
            samples = np.einsum("jaa...->j...", samples.real)
        else:
            a, b = addresses.orbital_pair(self.lattice, orbitals)
            samples = samples[:, a, b]
        if self.time_displaced and tau is None:
            return Estimate(samples, self.binning, name, self.times)
        steps = addresses.time_index(self.times, 0 if tau is None else tau)
        return Estimate(samples[:, steps], self.binning, name, self.times[steps])

    def susceptibility(self, k: ArrayLike | None = None) -> Estimate:
        """χ(k) = ∫dτ Σ_ab F_ab(k, τ), complex, by the trapezoid rule; by default at all k."""
        if not self.time_displaced:
            raise InputError(f"{self.name} is measured at equal times. A susceptibility needs the observable …_tau.")
        intervals = np.ones(len(self.times) - 1)
        if symmetric := self.channel in SYMMETRIC_CHANNELS:
            # The first half at k and that at −k make up the whole. An interval across β/2 counts once.
            intervals = 1 + np.sign(len(intervals) - 1 - 2.0 * np.arange(len(intervals)))
        halves = intervals * np.diff(self.times) / 2
        weights = np.append(halves, 0) + np.append(0, halves)
        samples = (weights @ self._full).sum(axis=(1, 2))
        if symmetric:
            opposite = addresses.momentum_index(self.lattice, -self.lattice.momenta)
            samples = (samples + samples[:, opposite].conj()) / 2
        index = slice(None) if k is None else addresses.momentum_index(self.lattice, k)
        return Estimate(samples[:, index], self.binning, f"χ of {self.name}")

    def chart(self) -> Chart:
        if self.time_displaced:
            return self.at(r=(0, 0)).chart()
        path = self.lattice.high_symmetry_path()
        values = self.at(k=self.lattice.momenta[path.indices])
        return Chart(self.name, "k", (Curve(path.distances, values.mean, values.error),), ticks=path.corners)

    def __repr__(self) -> str:
        if self.time_displaced:
            values, labels = self.at(r=(0, 0)), [f"tau = {tau:g}" for tau in self.times]
        else:
            values, labels = self.at(), [f"k = {addresses.label(k)}" for k in self.lattice.momenta]
        width = max(map(len, labels))
        rows = [f"  {label:{width}}  {values[index]}" for index, label in enumerate(labels)]
        return "\n".join([f"{values.name}, traced over the orbitals", *rows])


def _gather(
    chunks: Iterable[CorrelationBin], binning: Binning
) -> tuple[CorrelationBin, NDArray, NDArray, NDArray, NDArray]:
    """The first chunk, the merged values, and each bin's trace, background and sign. Holds one chunk at a time."""
    remaining = iter(chunks)
    first = next(remaining)
    merged = np.zeros((binning.count, *first.values.shape[1:]), complex)
    parts, done = [], 0
    for chunk in chain([first], remaining):
        binning.accumulate(merged, chunk.values, done)
        trace = np.trace(chunk.values[:, :, :, 0].real, axis1=1, axis2=2)
        parts.append((trace, chunk.background.copy(), chunk.sign.copy()))
        done += len(chunk.sign)
    traces, backgrounds, sign = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return first, merged, traces, backgrounds, sign
