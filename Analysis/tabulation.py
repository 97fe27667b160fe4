"""The results of many run directories as one table."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Mapping
from glob import glob
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from Analysis.estimate import NO_ERROR, Estimate, with_error
from Analysis.results import Results, load
from Libraries.exceptions import CyalfError, InputError

if TYPE_CHECKING:
    import pandas

Directory = str | os.PathLike[str]


def table(
    directories: Directory | Iterable[Directory],
    quantities: Mapping[str, Callable[[Results], Estimate]] | None = None,
    **options: Any,
) -> "Table":
    """One row for each directory, with its parameters, scalars and sign. A single string may be a pattern, "U*".

    `quantities` adds columns: each function gets a directory's results and returns an estimate.
    `options` are those of `load`.
    """
    if isinstance(directories, str | os.PathLike):
        pattern = os.fspath(directories)
        directories = [pattern] if os.path.isdir(pattern) else sorted(filter(os.path.isdir, glob(pattern)))
        if not directories:
            raise InputError(f"No directory matches {pattern}.")
    return Table([_Row(directory, load(directory, **options), quantities or {}) for directory in directories])


def labelled_table(labels: Mapping[Path, Mapping[str, Any]]) -> "Table":
    """The table of these directories, each with further parameters that its bins do not record."""
    rows = [_Row(directory, load(directory), {}) for directory in labels]
    for row, values in zip(rows, labels.values(), strict=True):
        own = {name.lower(): value for name, value in values.items()}
        row.parameters = own | {name: value for name, value in row.parameters.items() if name not in own}
    return Table(rows)


class _Row:
    def __init__(
        self, directory: Directory, results: Results, quantities: Mapping[str, Callable[[Results], Estimate]]
    ) -> None:
        self.directory, self.parameters = os.fspath(directory), results.parameters
        self.values: dict[str, tuple[float, float | None]] = {}
        summary = results.summarize([name for name in results if name.endswith("_scal")])
        self.warnings = summary.warnings + summary.failures
        for series in summary.series:
            self._add(series.estimate.name, series.estimate)
        for name, function in quantities.items():
            estimate = function(results)
            if not isinstance(estimate, Estimate):
                raise InputError(f"The function for {name} must return a result, not {estimate!r}. Leave out .mean.")
            self._add(name, estimate)

    def _add(self, name: str, estimate: Estimate) -> None:
        if np.iscomplexobj(estimate.samples):
            self._add(f"Re {name}", estimate.real)
            self._add(f"Im {name}", estimate.imag)
            return
        for index in np.ndindex(estimate.shape):
            element = estimate[index]
            self.values[name + (str(list(index)) if index else "")] = (element.mean, element.error)


class Table:
    """`columns` maps names to lists: directory, the parameters, X and X_error for each result X, and warnings.

    What a run lacks is None. Printing shows only the parameters that differ between the runs.
    """

    def __init__(self, rows: list[_Row]) -> None:
        self._results = list(dict.fromkeys(name for row in rows for name in row.values))
        taken = {"directory", "warnings", *self._results, *(f"{name}_error" for name in self._results)}
        parameters = {
            f"parameter.{name}" if name in taken else name: [row.parameters.get(name) for row in rows]
            for name in dict.fromkeys(name for row in rows for name in row.parameters)
        }
        self._varying = [name for name, values in parameters.items() if len({*map(repr, values)} - {"None"}) > 1]
        self.columns: dict[str, list[Any]] = {"directory": [row.directory for row in rows], **parameters}
        for name in self._results:
            for part, column in enumerate((name, f"{name}_error")):
                self.columns[column] = [row.values.get(name, (None, None))[part] for row in rows]
        self.columns["warnings"] = [" ".join(row.warnings) for row in rows]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV, which is also written to `path` if there is one."""
        columns = dict(self.columns)
        for name in self._results:
            pairs = zip(columns[name], columns[f"{name}_error"], strict=True)
            columns[f"{name}_error"] = [
                NO_ERROR if mean is not None and error is None else error for mean, error in pairs
            ]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
        if path is not None:
            Path(path).write_text(text.getvalue(), encoding="utf-8")
        return text.getvalue()

    def to_pandas(self) -> "pandas.DataFrame":
        try:
            import pandas
        except ImportError:
            raise CyalfError("to_pandas needs pandas. Run `pip install pandas`, or use to_csv.") from None
        return pandas.DataFrame(self.columns)

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, *self._warnings()])

    def _repr_html_(self) -> str:
        head, *body = ([escape(cell) for cell in row] for row in self._cells())
        rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
        notes = "".join(f"<p>{escape(text)}</p>" for text in self._warnings())
        return f"<table><thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead><tbody>{rows}</tbody></table>{notes}"

    def _cells(self) -> list[tuple[str, ...]]:
        shown = {name: list(map(str, self.columns[name])) for name in ("directory", *self._varying)}
        for name in self._results:
            pairs = zip(self.columns[name], self.columns[f"{name}_error"], strict=True)
            shown[name] = ["-" if mean is None else with_error(mean, error) for mean, error in pairs]
        return [tuple(shown), *zip(*shown.values(), strict=True)]

    def _warnings(self) -> list[str]:
        pairs = zip(self.columns["directory"], self.columns["warnings"], strict=True)
        return [f"warning: {directory}: {text}" for directory, text in pairs if text]
