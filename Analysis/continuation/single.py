"""One continuation: from the input files of a directory to its result files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import trange

from Analysis.continuation import checkpoint, outputs
from Analysis.continuation.inputs import Inputs, read_inputs
from Analysis.files import replace_files
from Libraries.maxent import classic, stochastic
from Libraries.maxent.spectrum import Spectrum
from Libraries.maxent.stochastic import StochasticSpectrum


@dataclass(frozen=True)
class Outcome:
    """`suffix` ends the names of the files of the method."""

    spectrum: Spectrum
    summary: str
    suffix: str


def continue_directory(directory: Path, *, progress: bool = False) -> Outcome:
    inputs = read_inputs(directory)
    spectrum: Spectrum
    if inputs.settings.Stochastic:
        suffix, (spectrum, verdict) = "", _sample(directory, inputs, progress)
    else:
        suffix, (spectrum, verdict) = "_cl", _maximize(directory, inputs)
    outputs.write_common(directory, spectrum, inputs.problem, suffix)

    data, edges = spectrum.data, inputs.problem.edges
    summary = (
        f"Settings from {inputs.source}.\n"
        f"Channel {data.channel}: {len(data.times)} points {'with' if inputs.with_covariance else 'without'} "
        f"covariance, weight {data.weight:.8g}, ω from {edges[0]:g} to {edges[-1]:g} in {len(edges) - 1} boxes.\n"
        f"{verdict}"
    )
    settings = [f"{name:<12}: {value}" for group in inputs.settings.values().values() for name, value in group.items()]
    lines = [summary, *(f"Warning: {message}" for message in spectrum.warnings), "", *settings, ""]
    replace_files({directory / f"Info_MaxEnt{suffix}": "\n".join(lines)})
    return Outcome(spectrum, summary, suffix)


def _maximize(directory: Path, inputs: Inputs) -> tuple[Spectrum, str]:
    spectrum, history = classic.solve(inputs.problem)
    header = "# alpha, chi^2, -2 alpha S, sum of lambda/(alpha + lambda)\n"
    replace_files({directory / "Max_cl_log": header + outputs.format_table(*history.T)})
    return spectrum, f"Classic maximum entropy: χ² = {spectrum.chi2:.4g} at α = {spectrum.alpha:.4g}."


def _sample(directory: Path, inputs: Inputs, progress: bool) -> tuple[StochasticSpectrum, str]:
    settings, problem = inputs.settings, inputs.problem
    tempering = stochastic.prepare(problem, settings.Ngamma, settings.N_alpha, settings.alpha_st, settings.R)
    resumed = checkpoint.resume(directory, tempering)
    n_warm = 0 if resumed else settings.NWarm
    stochastic.require_bins(settings.NBins, settings.NSweeps, n_warm)

    integrands = outputs.integrands(problem)
    integrals: dict[str, list[np.ndarray]] = {name: [] for name in integrands}
    # Even a disabled bar takes a semaphore, which an interrupted worker would leak.
    numbers = (
        trange(settings.NBins, unit="bin", delay=3, leave=False, disable=None) if progress else range(settings.NBins)
    )
    log_path = directory / "Max_stoch_log"
    if log_path.is_symlink():
        log_path.unlink()
    with log_path.open("a", encoding="ascii") as log:
        log.write("# 1/alpha, chi^2, acceptance of new weights, acceptance of steps in frequency\n")
        for number in numbers:
            measured = tempering.run_bin(settings.NSweeps, measure=number >= n_warm)
            log.write(outputs.format_table(1 / tempering.alphas, measured.chi2, *measured.acceptance.T))
            if number >= n_warm:
                for name, functions in integrands.items():
                    integrals[name].append(measured.shares @ functions)
    if settings.Checkpoint:
        checkpoint.save(directory, tempering)

    spectrum, state = stochastic.summarize(tempering), tempering.state()
    outputs.write_spectra(directory, spectrum)
    outputs.write_table(directory / "Best_fit", *tempering.coldest_terms())
    for name, functions in integrands.items():
        # The histogram holds the bins of earlier runs too; the spread from bin to bin is that of this run.
        means = state.image_sums[0] @ functions * problem.step / state.n_bins
        errors = np.std(integrals[name], axis=0) / np.sqrt(state.n_bins)
        outputs.write_integrals(directory / name, spectrum.alphas, means, errors)
    if resumed and not settings.Checkpoint:
        checkpoint.remove(directory)

    nearest = 1 + int(np.flatnonzero(spectrum.alphas == spectrum.alpha)[0])
    return spectrum, (
        f"{state.n_bins} bins{', with those of the checkpoint' if resumed else ''}: "
        f"χ² runs from {spectrum.energies[0]:.4g} to {spectrum.energies[-1]:.4g}.\n"
        f"Nearest to the number of points is χ² = {spectrum.chi2:.4g}, at α = {spectrum.alpha:.4g} (Aom_{nearest})."
    )
