"""The result files of a continuation, with ALF's names and columns."""

from pathlib import Path

import numpy as np

from Analysis.files import replace_files
from Libraries.maxent.kernels import Reals, occupation
from Libraries.maxent.problem import Problem
from Libraries.maxent.spectrum import Spectrum
from Libraries.maxent.stochastic import AVERAGED_ALPHAS, StochasticSpectrum, alpha_weights


def format_table(*columns: Reals, prefix: str = "") -> str:
    """Rows of numbers that read back exactly."""
    row = prefix + " %24.16E" * len(columns) + "\n"
    return row * len(columns[0]) % tuple(np.column_stack(columns).ravel().tolist())


def write_table(path: Path, *columns: Reals, prefix: str = "") -> None:
    replace_files({path: format_table(*columns, prefix=prefix)})


def write_common(directory: Path, spectrum: Spectrum, problem: Problem, suffix: str) -> None:
    data, green = spectrum.data, spectrum.green()
    write_table(directory / f"Green{suffix}", spectrum.omega, green.real, green.imag, prefix="X")
    write_table(directory / f"Data_out{suffix}", data.times, data.values, data.errors, spectrum.fit)
    write_table(directory / "Default_used", spectrum.omega, problem.default)


def write_spectra(directory: Path, spectrum: StochasticSpectrum) -> None:
    write_table(directory / "energies", spectrum.alphas, spectrum.energies, spectrum.energy_errors)
    for m, (values, errors) in enumerate(zip(spectrum.spectra, spectrum.spectra_errors, strict=True), 1):
        write_table(directory / f"Aom_{m}", spectrum.omega, values, errors)
    for first in range(len(spectrum.alphas) - AVERAGED_ALPHAS + 1):
        shares = alpha_weights(spectrum.energies, first)
        values, errors = shares @ spectrum.spectra, shares @ spectrum.spectra_errors
        peak = values.max()
        write_table(directory / f"Aom_ps_{first + 1}", spectrum.omega, values, errors, values / peak, errors / peak)


def integrands(problem: Problem) -> dict[str, Reals]:
    """For each file of integrals, the functions [box, integral] that multiply the share of the weight in a box."""
    omega, beta, weight = problem.omega, problem.data.beta, problem.data.weight
    functions = {"moments": np.column_stack([np.ones_like(omega), omega])}
    if problem.channel.name == "PH":
        functions["QFI_ph.dat"] = weight * 4 / np.pi * np.tanh(beta * omega[:, None] / 2) ** 2
    if halves := {"P": 1, "P_PH": 2}.get(problem.channel.name):
        # The mean over each box of the negative derivative of the Fermi function.
        functions["DIDV.dat"] = halves * weight * np.diff(occupation(problem.edges, beta))[:, None] / problem.step
    return functions


def write_integrals(path: Path, alphas: Reals, means: Reals, errors: Reals) -> None:
    """α, then the mean and the error of each integral."""
    write_table(path, alphas, *(column for pair in zip(means.T, errors.T, strict=True) for column in pair))
