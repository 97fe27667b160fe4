"""Which bins of a run enter the jackknife, and how they are grouped."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from Libraries.errors import jackknife, rebin
from Libraries.exceptions import InputError

# A mean sign below this is a sum of ±1 that has cancelled.
_NO_SIGN = 1e-13


@dataclass(frozen=True)
class Binning:
    """Of the first n_bins of a run, drop n_skip and merge groups of n_rebin. The surplus at the end is dropped.

    `n_unmeasured` is the number of the run's bins that lack this observable.
    """

    directory: Path
    n_bins: int
    n_skip: int
    n_rebin: int
    n_unmeasured: int = field(default=0, compare=False)

    def __post_init__(self) -> None:
        if self.count < 1:
            raise InputError(f"{self} leave no mean and no error estimate. Run more bins, or lower n_skip or N_rebin.")

    def __str__(self) -> str:
        return f"{self.n_bins} bin{'s' * (self.n_bins != 1)} with n_skip = {self.n_skip} and N_rebin = {self.n_rebin}"

    @property
    def count(self) -> int:
        """M, the number of merged bins."""
        return (self.n_bins - self.n_skip) // self.n_rebin

    def merge(self, bins: NDArray) -> NDArray:
        return rebin(bins[self.n_skip : self.n_bins], self.n_rebin)

    def accumulate(self, merged: NDArray, chunk: NDArray, first: int) -> None:
        """Add the share of `chunk`, which starts at bin `first`, to the M merged bins."""
        for index, values in enumerate(chunk, first):
            group = (index - self.n_skip) // self.n_rebin
            if 0 <= group < self.count:
                merged[group] += values / self.n_rebin


def reweighted_samples(merged: NDArray, sign: NDArray) -> NDArray:
    """x₍ⱼ₎/s₍ⱼ₎, overwriting `merged`. If leaving out a bin cancels the sign, the single sample x̄/s̄."""
    signs = jackknife(sign)
    if abs(sign.mean()) < _NO_SIGN:
        raise InputError(
            "the mean sign is zero, so there is no estimate. Run longer, or lower Beta or the size of the lattice."
        )
    if np.abs(signs).min() < _NO_SIGN:
        return merged.mean(axis=0, keepdims=True) / sign.mean()
    samples = jackknife(merged, out=merged)
    samples /= signs.reshape(-1, *[1] * (samples.ndim - 1))
    return samples
