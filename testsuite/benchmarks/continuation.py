"""Time the stochastic continuation of cyalf and of ALF side by side, and compare their fits.

    python testsuite/benchmarks/continuation.py CASE ALF/Analysis/Max_SAC.out

CASE, or CASE/input, holds a g_dat. N_Cov comes from its `parameters`; all other settings are the documented ones.
If it holds `true_spectrum`, with rows of ω and the spectrum, the distance of each result from it is printed too.
Times are those of the whole command, which for cyalf includes starting Python and drawing the picture.
"""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from Analysis.continuation.inputs import read_settings
from Analysis.settings import MaxStoch
from Libraries.namelist.values import format_literal

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def parameter_text(settings: MaxStoch, with_covariance: bool) -> str:
    values = settings.values()["VAR_Max_Stoch"]
    lines = [f"{name} = {format_literal(value)}" for name, value in values.items() if name != "Stochastic"]
    return "\n".join(["&VAR_errors", f"N_Cov = {int(with_covariance)}", "/", "&VAR_Max_Stoch", *lines, "/", ""])


def timed(command: list[str], directory: Path) -> tuple[float, float]:
    """Wall and CPU seconds."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, cwd=directory, env=os.environ | ONE_THREAD, check=True, stdout=subprocess.DEVNULL)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def fit_quality(directory: Path, truth: Path, label_offset: float) -> str:
    """`label_offset` is how far, in boxes, the frequency of a row lies above the centre of its box."""
    energies = np.loadtxt(directory / "energies")
    text = f"χ² {energies[0, 1]:.2f} to {energies[-1, 1]:.2f} ± {energies[-1, 2]:.2f}"
    text += f" for {len(np.loadtxt(directory / 'Data_out'))} points"
    if truth.exists():
        omega, values = np.loadtxt(directory / "Aom_ps_4", usecols=(0, 1)).T
        centres = omega - label_offset * (omega[1] - omega[0])
        true = np.interp(centres, *np.loadtxt(truth, usecols=(0, 1)).T, left=0, right=0)
        text += f", L1 distance from the true spectrum {np.abs(values - true).sum() / true.sum():.3f}"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("alf", type=Path, help="ALF 2.4's Max_SAC.out")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, in turn; the median counts")
    parser.add_argument("--bins", type=int, default=MaxStoch().NBins, help="fewer bins, to try the script")
    options = parser.parse_args()
    case = options.case / "input" if (options.case / "input").is_dir() else options.case
    settings = MaxStoch(NBins=options.bins)
    proposals = settings.NBins * settings.NSweeps * settings.N_alpha * settings.Ngamma
    commands = {"ALF": [str(options.alf.resolve())], "cyalf": [sys.executable, "-m", "Analysis.Max_SAC"]}
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    quality = {}
    for _ in range(options.repeats):
        for name, command in commands.items():
            with tempfile.TemporaryDirectory() as scratch:
                directory = Path(scratch)
                shutil.copyfile(case / "g_dat", directory / "g_dat")
                (directory / "parameters").write_text(parameter_text(settings, read_settings(case)[1]))
                times[name].append(timed(command, directory))
                quality[name] = fit_quality(directory, case / "true_spectrum", 0.5 if name == "ALF" else 0)

    medians = {name: [statistics.median(each) for each in zip(*runs, strict=True)] for name, runs in times.items()}
    for name, (wall, cpu) in medians.items():
        print(
            f"{name:6}{wall:7.2f} s wall {cpu:7.2f} s CPU {1e9 * cpu / proposals:6.1f} ns a proposal; {quality[name]}"
        )
    wall, cpu = np.divide(medians["cyalf"], medians["ALF"])
    print(f"cyalf / ALF: {wall:.3f} wall, {cpu:.3f} CPU")


if __name__ == "__main__":
    main()
