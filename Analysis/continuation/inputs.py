"""What a continuation reads: `g_dat`, `parameters` and `Default`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from Analysis.continuation.rows import RowFile
from Analysis.estimate import NO_ERROR
from Analysis.settings import MaxStoch, read_errors, read_max_stoch
from Libraries.exceptions import InputError
from Libraries.maxent.correlator import Correlator
from Libraries.maxent.kernels import Reals
from Libraries.maxent.problem import Problem
from Libraries.namelist import ParameterFile

FOLDER = re.compile(r"(?P<stem>.+?)_(?:(?P<kx>-?\d*\.\d+)_(?P<ky>-?\d*\.\d+)|R0)")


@dataclass(frozen=True)
class Inputs:
    settings: MaxStoch
    source: str
    with_covariance: bool
    problem: Problem


def read_inputs(directory: Path) -> Inputs:
    if not (directory / "g_dat").exists():
        raise InputError(
            f"There is no g_dat in {directory.absolute()}. Enter a folder that the analysis has written, such as "
            "Green_0.00_0.00, or continue all of them from the run directory with --all Green."
        )
    settings, with_covariance, source = read_settings(directory)
    data = read_g_dat(directory / "g_dat", with_covariance=with_covariance, tolerance=settings.Tolerance)
    omega, default = read_default(directory / "Default", settings.Ndis)
    problem = Problem(data, (settings.Om_st, settings.Om_en), settings.Ndis, default, classic=not settings.Stochastic)
    # ALF labels a box by one of its edges.
    if omega is not None and np.abs(omega - problem.omega).max() > 0.6 * problem.step:
        problem.notices += (
            f"The frequencies in Default are not those of the boxes from {problem.edges[0]:g} to "
            f"{problem.edges[-1]:g}. Its rows are taken in order, one for each box.",
        )
    return Inputs(settings, source, with_covariance, problem)


def read_settings(directory: Path) -> tuple[MaxStoch, bool, str]:
    """VAR_Max_Stoch, whether to use the covariance, and their source: this directory, its parent, or the defaults."""
    paths = (directory / "parameters", directory.resolve().parent / "parameters")
    file = next((ParameterFile.read(path) for path in paths if path.exists()), ParameterFile(source="the defaults"))
    folder = FOLDER.fullmatch(directory.resolve().name)
    return read_max_stoch(file), read_errors(file, f"{folder['stem']}_tau" if folder else None).N_Cov == 1, file.source


def read_g_dat(path: Path, *, with_covariance: bool, tolerance: float) -> Correlator:
    file = RowFile(path)
    header, *rows = file.rows
    if len(header.fields) != 5:
        raise file.error(header, "expected the numbers of times and of bins, beta, the orbital count and the channel.")
    n_times, n_bins, _ = (file.number(header, column, int) for column in (0, 1, 3))
    beta, channel = file.number(header, 2, float), header.fields[4].strip("'\"")
    if n_times < 1 or n_bins < 0:
        raise file.error(header, f"{n_times} times and {n_bins} bins cannot be.")
    if rows and " ".join(rows[0].fields).endswith(NO_ERROR):
        raise file.error(rows[0], "the data have no errors. Collect more bins, and run the analysis again.")
    times, values, errors = file.table(rows[:n_times], 3, f"τ, g and the error for each of {n_times} times").T
    if len(times) < n_times:
        raise file.error(file.rows[-1], f"the file ends after {len(times)} of {n_times} times.")
    rest = rows[n_times:]
    if rest and len(rest[0].fields) not in (1, n_times):
        raise file.error(rest[0], f"line {header.line} announces {n_times} times, but more rows follow.")
    for faulty, complaint in (
        (errors < 0, "the error is negative."),
        (np.diff(times, prepend=-np.inf) <= 0, "τ is not larger than in the row before."),
    ):
        if faulty.any():
            raise file.error(rows[faulty.argmax()], complaint)

    covariance = None
    if with_covariance:
        if not rest:
            raise InputError(f"{path} has no covariance, but N_Cov = 1. Run the analysis again, or set N_Cov = 0.")
        covariance = file.table(rest, len(rest[0].fields), "the covariance, laid out as in its first row")
        if covariance.size != n_times**2:
            raise file.error(rest[-1], f"the covariance has {covariance.size} entries, not {n_times}².")
        covariance = covariance.reshape(n_times, n_times)
    try:
        return Correlator(
            times,
            values,
            None if with_covariance else errors,
            channel=channel,
            beta=beta,
            covariance=covariance,
            n_bins=n_bins or None,
            tolerance=tolerance,
        )
    except InputError as failure:
        raise type(failure)(f"{path}: {failure}") from None


def read_default(path: Path, n_boxes: int) -> tuple[Reals, Reals] | tuple[None, None]:
    """The frequencies and the values of the default model, if there is one."""
    if not path.exists():
        return None, None
    file = RowFile(path)
    if len(file.rows[0].fields) == 4 and file.rows[0].fields[0].upper() == "X":
        table = file.table(file.rows, 4, "X, ω and two values, as in the file Green", first_column=1)
    else:
        table = file.table(file.rows, 2, "ω and the value, or the layout of the file Green")
    if len(table) != n_boxes:
        raise InputError(f"{path} has {len(table)} rows, but needs one for each of the Ndis = {n_boxes} boxes.")
    if (negative := table[:, -1] < 0).any():
        raise file.error(file.rows[negative.argmax()], "the default model is negative.")
    return table[:, 0], table[:, -1]
