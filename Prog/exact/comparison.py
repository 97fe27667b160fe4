"""python -m Prog.exact: the exact values for a run directory, beside those of its bins."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from Libraries.exceptions import InputError, exit_status
from Libraries.storage import ScalarBin, open_bins
from Prog.driver.notices import warnings_into
from Prog.driver.plan import Plan
from Prog.exact.directory import changes, measured_slices, read_plan, recorded_model
from Prog.exact.solution import Solution, Values, solve

if TYPE_CHECKING:
    from Analysis.results import Results

DEFAULT_TIMES = 3
# A run's value that has no variance, such as Part at half filling, is compared to this precision.
_ROUNDING = 1e-8


class Row(NamedTuple):
    """One number. `mean` and `error` are the run's, or None."""

    label: str
    exact: float
    at_dtau: float
    mean: float | None = None
    error: float | None = None

    @property
    def deviation(self) -> float | None:
        """Of the run from the value at its Δτ, in units of its error."""
        if self.mean is None or self.error is None:
            return None
        return (self.mean - self.at_dtau) / max(self.error, _ROUNDING * (1 + abs(self.at_dtau)))


@dataclass(frozen=True, repr=False)
class Comparison:
    """The scalars, and the correlations traced over their orbitals. It prints as a table."""

    title: str
    rows: list[Row]
    notes: list[str]

    def __repr__(self) -> str:
        width = max((len(row.label) for row in self.rows), default=0)
        header = f"{'':{width}}  {'exact':>14}  {'at Dtau':>14}"
        if any(row.mean is not None for row in self.rows):
            header += f"  {'run':>14}  {'error':>8}  {'(run - at Dtau)/error':>21}"
        lines = [self.title, header]
        for row in self.rows:
            values = [value for value in (row.exact, row.at_dtau, row.mean) if value is not None]
            line = f"{row.label:{width}}" + "".join(f"  {round(value, 8) + 0.0:14.8f}" for value in values)
            lines.append(
                line
                if row.deviation is None
                else f"{line}  {row.error:8.1e}  {round(row.deviation, 1) + 0.0:+15.1f} sigma"
            )
        return "\n".join(lines + self.notes)


def compare(directory: str | PathLike[str] = ".", *, times: int = DEFAULT_TIMES) -> Comparison:
    """Solve the model of a run directory, and set its bins beside the result. Nothing is written.

    With Ltau = 1, the time-displaced correlations are compared at this many evenly spaced `times`.
    """
    if times < 0:
        raise InputError(f"The number of times is {times}, but must be 0 or more.")
    warned: list[str] = []
    with warnings_into(warned):
        plan, results, notes = _run_in(Path(directory))
        ham = plan.ham
        last = ham.n_slices - 2 * ham.n_theta
        displaced = plan.qmc.Ltau or any(name.endswith("_tau") for name in results or ())
        points = np.rint(np.linspace(0, last, times if displaced else 0)).astype(int).tolist()
        stored = results.namelists if results else {}
        solution = solve(ham, time_displaced=points, measured=measured_slices(stored, plan))
        rows = [row for name in solution.exact for row in _rows(name, solution, results)]
    notes = list(dict.fromkeys([*plan.notices, *warned, *solution.warnings, *notes]))
    if solution.skipped:
        notes.append(f"Left out, as they are not means of operator expressions: {', '.join(solution.skipped)}.")
    if judged := [row for row in rows if row.deviation is not None]:
        worst = max(judged, key=lambda row: abs(row.deviation or 0))
        notes.append(f"Largest of {len(judged)} deviations: {worst.deviation:+.1f} sigma, in {worst.label}.")
    state = f"ground state; at Dtau with Theta = {ham.Theta:g}" if ham.Projector else f"Beta = {last * ham.Dtau:g}"
    title = f"{type(ham).__name__} on {ham.lattice.n_sites} sites, Dtau = {ham.Dtau:g}, {state}"
    return Comparison(title, rows, notes)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="cyalf exact",
        description="Solve the small model of a run directory exactly, and compare its bins with the result.",
    )
    parser.add_argument("directory", nargs="?", default=".", help="the run directory (default: the current one)")
    parser.add_argument(
        "--times",
        type=int,
        default=DEFAULT_TIMES,
        metavar="N",
        help="with Ltau = 1, the number of evenly spaced values of tau; 0 for none (default: %(default)s)",
    )
    options = parser.parse_args(argv)
    if "=" in options.directory and not Path(options.directory).is_dir():
        parser.error("name=value is not taken. The model is the one that the bins record, or that of `parameters`.")
    return exit_status(lambda: print(compare(options.directory, times=options.times)))


def _run_in(directory: Path) -> tuple[Plan, "Results | None", list[str]]:
    """The settings, the analysis of the bins if there are any, and a note if `parameters` has another model."""
    from Analysis.results import load

    plan, notes = read_plan(directory), []
    bins = open_bins(plan.directory)
    if not bins.names:
        return plan, None, []
    if changed := "; ".join(changes(bins.parameters, plan.ham)):
        ham = recorded_model(bins.parameters, plan)
        if ham is None:
            return plan, None, [f"The bins are not compared, as they come from another model: {changed}."]
        plan = replace(plan, ham=ham)
        notes.append(f"This is the model that the bins record, {ham!r}, and not that of `parameters`.")
    return plan, load(plan.directory, background=True), notes


def _rows(name: str, solution: Solution, results: "Results | None") -> Iterator[Row]:
    stored = solution.exact.bins[name]
    columns = [_traced(values, name) for values in (solution.exact, solution.at_dtau)]
    if results is not None and name in results:
        estimate = results[name] if isinstance(stored, ScalarBin) else results[name].at()
        if np.size(estimate.mean) != columns[0].size:
            raise InputError(f"The bins of {name} have another shape than this model's. Move them away.")
        columns += [np.reshape(part, columns[0].shape) for part in (estimate.mean, estimate.error) if part is not None]
    for index in np.ndindex(columns[0].shape):
        if isinstance(stored, ScalarBin):
            label = name.removesuffix("_scal") + (f"[{index[0]}]" if columns[0].size > 1 else "")
        else:
            kx, ky = stored.lattice.momenta[index[-1]].round(3) + 0.0
            label = f"{name} k=({kx:g}, {ky:g})" + (f" tau={index[0] * stored.dtau:g}" if len(index) > 1 else "")
        if not np.isnan(columns[0][index]):
            yield Row(label, *(float(column[index]) for column in columns))


def _traced(values: Values, name: str) -> Any:
    return np.atleast_1d(values[name]) if name.endswith("_scal") else np.trace(values[name].real)
