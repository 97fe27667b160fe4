"""The result files of the error analysis, in ALF's layout."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Analysis.addresses import momentum_names
from Analysis.correlation import SYMMETRIC_CHANNELS, Correlation
from Analysis.estimate import NO_ERROR, Estimate
from Analysis.files import write_inside
from Analysis.scalar import Scalar
from Analysis.settings import Errors
from Libraries.errors import autocorrelation, rebinned_errors
from Libraries.storage.text_format import reals

Files = Iterator[tuple[str, list[str]]]


def write_results(directory: Path, name: str, observable: Scalar | Correlation, settings: Errors) -> None:
    if isinstance(observable, Scalar):
        files = _scalar_files(name, observable, settings.N_auto)
    elif observable.time_displaced:
        files = _displaced_files(name, observable, covariance=settings.N_Cov == 1)
    else:
        files = _equal_time_files(name, observable, settings.N_auto)
    for relative, lines in files:
        write_inside(directory, relative, "\n".join(lines) + "\n")


def _scalar_files(name: str, scalar: Scalar, n_auto: int) -> Files:
    binning = scalar.binning
    lines = [f" Effective number of bins, and bins: {binning.count:12d}{binning.n_bins:12d}"]
    for index, text in enumerate([*_with_errors(scalar), *_with_errors(scalar.sign)], 1):
        lines += ["", f"{index:11d}{text}"]
    yield f"{name}J", lines
    if n_auto:
        for index, bins in enumerate(scalar.bins[binning.n_skip :].T, 1):
            yield f"{name}_Auto_{index}", _autocorrelation(bins, n_auto)


def _equal_time_files(name: str, correlation: Correlation, n_auto: int) -> Files:
    lattice, binning = correlation.lattice, correlation.binning
    in_space = Estimate(lattice.to_space(correlation.samples), binning)
    pairs = [f"{a + 1:11d}{b + 1:11d}" for a, b in np.ndindex(correlation.shape[:2])]
    for suffix, points, values in (("JK", lattice.momenta, correlation), ("JR", lattice.positions, in_space)):
        texts, lines = _with_errors(values), []
        for index, point in enumerate(_vectors(points)):
            lines += [point, *map(str.__add__, pairs, texts[index :: len(points)])]
        yield name + suffix, lines
    if n_auto:
        for index, k in momentum_names(lattice).items():
            yield f"{name}_Auto_Tr_{k}", _autocorrelation(correlation.traces[binning.n_skip :, index], n_auto)


def g_dat_lines(correlation: Correlation, k: NDArray | None, covariance: bool) -> list[str]:
    """The input of a continuation, at the momentum `k` or else at r = 0."""
    times, n_bins = correlation.times, correlation.binning.count
    values = correlation.at(r=(0, 0)) if k is None else correlation.at(k)
    if correlation.channel in SYMMETRIC_CHANNELS:
        at_minus_k = values if k is None else correlation.at(-k)
        values = ((values + at_minus_k[::-1]) / 2)[: (len(times) + 1) // 2]
    beta = _e26(times[-1])[0]
    lines = [f"{len(values):11d}{n_bins:11d}{beta}{correlation.lattice.n_orbitals:11d} {correlation.channel}"]
    lines += map(str.__add__, _e26(times), _with_errors(values))
    if covariance and (matrix := values.covariance) is not None:
        lines += (text[1:] for text in _e26(matrix))
    return lines


def _displaced_files(name: str, correlation: Correlation, covariance: bool) -> Files:
    lattice, stem = correlation.lattice, name.removesuffix("_tau")
    for index, label in momentum_names(lattice).items():
        yield f"{stem}_{label}/g_dat", g_dat_lines(correlation, lattice.momenta[index], covariance)
    yield f"{stem}_R0/g_dat", g_dat_lines(correlation, None, covariance)
    yield f"{name}JK", list(map(str.__add__, _vectors(lattice.momenta), _with_errors(correlation.susceptibility())))


def _autocorrelation(bins: NDArray, n_auto: int) -> list[str]:
    lags = np.arange(1, min(n_auto, len(bins) // 3) + 1)
    rows = zip(lags, _e26(autocorrelation(bins, len(lags))), _e26(rebinned_errors(bins, lags)), strict=True)
    return ["", *(f"{lag:11d}{value}{error}" for lag, value, error in rows)]


def _with_errors(estimate: Estimate) -> list[str]:
    """Mean and error of each element; if it is complex, those of the real and then of the imaginary part."""
    if np.iscomplexobj(estimate.samples):
        return list(map(str.__add__, _with_errors(estimate.real), _with_errors(estimate.imag)))
    means = _e26(estimate.mean)
    errors = [f"{NO_ERROR:>26}"] * len(means) if estimate.error is None else _e26(estimate.error)
    return list(map(str.__add__, means, errors))


def _vectors(points: NDArray) -> list[str]:
    return list(map(str.__add__, _e26(points[:, 0]), _e26(points[:, 1])))


def _e26(values: ArrayLike) -> list[str]:
    text = reals(np.add(values, 0.0)).tobytes().decode()
    return [" " + text[start : start + 25] for start in range(0, len(text), 25)]
