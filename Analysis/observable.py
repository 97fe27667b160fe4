"""What scalars and correlation functions share: a sign, and quantities whose bins are watched."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Analysis.binning import Binning
from Analysis.curves import Chart, Curve
from Analysis.diagnostics import Diagnosis, diagnose, sign_warnings, varies
from Analysis.estimate import NO_ERROR, Estimate
from Libraries.errors import jackknife, pseudo_values, rebin, rebinned_errors

# A longer history is drawn in groups of bins.
_MAX_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Series:
    """One real quantity, and what each bin of the run contributes to it, the skipped ones included."""

    estimate: Estimate
    history: NDArray

    @cached_property
    def diagnosis(self) -> Diagnosis:
        binning = self.estimate.binning
        return diagnose(self.history[binning.n_skip :], binning.n_skip, binning.n_rebin)

    @property
    def varies(self) -> bool:
        return varies(np.nan_to_num(self.history))

    def history_chart(self) -> Chart:
        estimate, size = self.estimate, -(-len(self.history) // _MAX_POINTS)
        curve = Curve(rebin(np.arange(1, len(self.history) + 1), size), rebin(self.history, size))
        axis = "bin" if size == 1 else f"bin (means of {size})"
        shaded = estimate.binning.n_skip + 0.5
        return Chart(f"{estimate.name} = {estimate}", axis, (curve,), level=estimate.mean, shaded=shaded)

    def rebinning_chart(self) -> Chart | None:
        """The error against N_rebin, up to four merged bins. An error from M bins is uncertain by 1/√(2(M−1))."""
        binning = self.estimate.binning
        bins = self.history[binning.n_skip :]
        if self.diagnosis.autocorrelation_time is None:
            return None
        sizes = np.unique(np.geomspace(1, max(2, len(bins) // 4), 20).round().astype(int))
        errors = rebinned_errors(bins, sizes)
        curve = Curve(sizes, errors, errors / np.sqrt(2 * (len(bins) // sizes - 1)))
        return Chart(f"Error of {self.estimate.name}", "N_rebin", (curve,), mark=binning.n_rebin, log_x=True)


def history(function: Callable[[NDArray], NDArray], bins: NDArray, sign: NDArray, n_skip: int) -> NDArray:
    """The pseudo-values of function(x/s) for each of the bins[bin, column]. The skipped bins affect no others."""

    def from_bin(first: int) -> NDArray:
        return pseudo_values(function(jackknife(bins[first:]) / jackknife(sign[first:])[:, None]))

    with np.errstate(all="ignore"):
        values = np.concatenate([from_bin(0)[:n_skip], from_bin(n_skip)]) if n_skip else from_bin(0)
    return np.where(np.isfinite(values), values, np.nan)


class Observable(Estimate):
    """A measured quantity. `sign` is its own mean sign, and `series` are the numbers whose error bars are checked."""

    series: Sequence[Series] = ()

    def __init__(self, samples: NDArray, binning: Binning, name: str, signs: NDArray) -> None:
        super().__init__(samples, binning, name)
        merged = binning.merge(signs)
        self.sign = Estimate(jackknife(merged), binning, "sign")
        self.sign_series = Series(self.sign, signs)
        self._notices = list(sign_warnings(merged))
        if binning.count == 1:
            self._notices.append(f"{binning} leave one bin: {NO_ERROR}. Run more bins, or lower n_skip or N_rebin.")
        elif len(samples) == 1:
            self._notices.append(f"{NO_ERROR}, since leaving out one bin makes the value undefined. Run longer.")

    @property
    def autocorrelation_time(self) -> Any:
        """The integrated autocorrelation time in bins, ½ for independent ones; a list if there are components."""
        return _one_or_all([series.diagnosis.autocorrelation_time for series in self.series])

    @property
    def effective_bins(self) -> Any:
        """How many independent bins the run is worth; a list if there are components."""
        return _one_or_all([series.diagnosis.effective_bins for series in self.series])

    @property
    def warnings(self) -> list[str]:
        """Why the error bar may be wrong, and what to do."""
        return [f"{name}: {text}" for name, text in self.complaints()]

    def complaints(self) -> list[tuple[str, str]]:
        """The warnings as (quantity, text)."""
        found = [(self.name, text) for text in self._notices]
        return found + [(each.estimate.name, text) for each in self.series for text in each.diagnosis.warnings]


def _one_or_all(values: list[float | None]) -> Any:
    return values if len(values) > 1 else next(iter(values), None)
