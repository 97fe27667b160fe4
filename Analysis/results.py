"""The results of a run directory, by name."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any, cast

from Analysis.binning import Binning
from Analysis.correlation import Correlation
from Analysis.diagnostics import choose_rebin, choose_skip
from Analysis.estimate import Estimate
from Analysis.scalar import Scalar
from Analysis.settings import Errors, read_errors
from Analysis.summary import Summary
from Libraries.exceptions import InputError
from Libraries.namelist import ParameterFile
from Libraries.namelist.spelling import suggestion
from Libraries.storage import CorrelationBin, ScalarBin, open_bins
from Libraries.storage.bins import SUFFIXES
from Libraries.time_slices import simulated_time


class UnknownObservable(InputError, KeyError):
    __str__ = InputError.__str__


def load(
    directory: str | os.PathLike[str] = ".",
    *,
    n_skip: int | None = None,
    n_rebin: int | None = None,
    background: bool | None = None,
    auto: bool = False,
    n_bins: int | None = None,
) -> "Results":
    """The results of the bins that `directory` holds now. Nothing is written.

    `n_skip`, `n_rebin` and `background` replace n_skip, N_rebin and N_Back of its `parameters`. With `auto`, the
    first two are chosen from the bins unless they are given. `n_bins` restricts the analysis to the first bins.
    """
    if n_bins is not None and (n_bins < 1 or n_bins % 1):
        raise InputError(f"n_bins must be a positive whole number, not {n_bins!r}.")
    given = {"n_skip": n_skip, "N_rebin": n_rebin, "N_Back": None if background is None else int(background)}
    overrides = {name: value for name, value in given.items() if value is not None}
    Errors(**overrides)
    return Results(Path(directory), overrides, auto, n_bins)


class Results(Mapping[str, Any]):
    """Maps full names to a `Scalar` or a `Correlation`; "Ener" is short for "Ener_scal", "Den" for "Den_eq".

    An observable is read when it is asked for, and only the latest stays in memory.
    """

    def __init__(self, directory: Path, overrides: dict[str, int], auto: bool, n_bins: int | None) -> None:
        self.directory = directory.resolve()
        self._store = open_bins(self.directory)
        if not self._store.names:
            remedy = "Give a run directory in which `cyalf run` has completed a bin"
            if (directory / "Temp_0").is_dir():
                remedy = f"Its runs are in the directories Temp_k: name {directory / 'Temp_0'}, for example"
            raise InputError(f"{self.directory} holds no bins. {remedy}.")
        path = directory / "parameters"
        self._file = ParameterFile.read(path) if path.exists() else ParameterFile()
        read_errors(self._file)
        self._overrides, self._n_bins = overrides, n_bins and int(n_bins)
        self._latest: dict[str, Scalar | Correlation] = {}
        self._notices: list[str] = []
        if auto:
            self._overrides = self._automatic() | overrides

    def __iter__(self) -> Iterator[str]:
        return (name for suffix in SUFFIXES for name in self._store.names if name.endswith(suffix))

    def __len__(self) -> int:
        return len(self._store.names)

    def __contains__(self, name: object) -> bool:
        return any(f"{name}{suffix}" in self._store.names for suffix in ("", *SUFFIXES))

    def __getitem__(self, name: str) -> Any:
        name = self.full_name(name)
        if name not in self._latest:
            self._latest.clear()
            self._latest[name] = self._analyse(name, self.settings(name))
        return self._latest[name]

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def full_name(self, name: str) -> str:
        for suffix in ("", *SUFFIXES):
            if f"{name}{suffix}" in self._store.names:
                return f"{name}{suffix}"
        raise UnknownObservable(f"{self.directory} has no observable {name}. {suggestion(str(name), self)}")

    def settings(self, name: str) -> Errors:
        """VAR_errors as it applies to an observable."""
        values = read_errors(self._file, self.full_name(name)).values()["VAR_errors"]
        return Errors(**values | self._overrides)

    @cached_property
    def namelists(self) -> dict[str, dict[str, Any]]:
        """The parameters by namelist, in lower case: those that the bins record; for ALF's, also the file's."""
        groups = {"var_ham_name": self._file.untyped("var_ham_name")}
        model = f"var_{groups['var_ham_name'].get('ham_name', '')}".lower()
        groups |= self._store.parameters or {
            name: self._file.untyped(name) for name in ("var_lattice", "var_model_generic", model)
        }
        if "ham_name" in groups.get("var_cyalf", {}):
            groups["var_cyalf"] = dict(groups["var_cyalf"])
            groups["var_ham_name"] = {"ham_name": groups["var_cyalf"].pop("ham_name")}
        else:
            # A run of ours may have overridden the file, but one of ALF has not.
            groups |= {name: self._file.untyped(name) for name in ("var_qmc", "var_cyalf") if name not in groups}
        return {name: _with_whole_slices(values) for name, values in groups.items() if values}

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The parameters by lower-case name. A name that occurs a second time is `namelist.name` there."""
        flat: dict[str, Any] = {}
        for namelist, values in self.namelists.items():
            for name, value in values.items():
                flat[f"{namelist}.{name}" if name in flat else name] = value
        return flat

    @property
    def sign(self) -> Estimate:
        """The mean sign."""
        return self["Ener_scal" if "Ener_scal" in self else next(iter(self))].sign

    @property
    def warnings(self) -> list[str]:
        """Why the error bar of a scalar or of a structure factor at its peak may be wrong, and what to do."""
        return self._summary.warnings + self._summary.failures

    def summarize(self, names: Iterable[str] | None = None, each: Callable[[str], None] | None = None) -> Summary:
        """The table of these observables. One that cannot be analysed is noted. `each` is called with the others."""
        summary = Summary()
        for name in self._checked() if names is None else names:
            try:
                summary.add(self[name])
                if each:
                    each(name)
            except InputError as failure:
                summary.failures.append(str(failure))
        summary.notices += self._notices
        return summary

    def plot(self, file: str | os.PathLike[str] | None = None) -> None:
        """Draw the history of each scalar, each structure factor, and each local correlation against τ."""
        from Analysis.plots import show

        show([self[name].chart() for name in self], file)

    def __repr__(self) -> str:
        return str(self._summary)

    def _repr_html_(self) -> str:
        return self._summary.html()

    @cached_property
    def _summary(self) -> Summary:
        return self.summarize()

    def _checked(self) -> list[str]:
        return [name for name in self if not name.endswith("_tau")] or list(self)

    def _analyse(self, name: str, settings: Errors) -> Scalar | Correlation:
        stored = self._store.count(name)
        count = min(stored, self._n_bins or stored)
        n_skip, n_rebin = settings.n_skip, settings.N_rebin
        if count == 1 and (n_skip, n_rebin) != (0, 1):
            notice = f"the only bin is used, although n_skip = {n_skip} and N_rebin = {n_rebin}."
            self._notices += [notice] * (notice not in self._notices)
            n_skip, n_rebin = 0, 1
        try:
            binning = Binning(self.directory, count, n_skip, n_rebin, max(map(self._store.count, self)) - stored)
            if name.endswith("_scal"):
                return Scalar(name, cast(ScalarBin, self._store.read(name, 0, count)), binning)
            chunks = cast(Iterator[CorrelationBin], self._store.chunks(name, 0, count))
            return Correlation(name, chunks, binning, background=settings.N_Back == 1)
        except InputError as failure:
            raise InputError(str(failure) if name in str(failure) else f"{name}: {failure}") from None

    def _automatic(self) -> dict[str, int]:
        """One n_skip and N_rebin for the whole run, those of its slowest series, so that results can be combined."""
        histories = []
        for name in self._checked():
            # An observable that cannot be analysed says so when it is asked for.
            with suppress(InputError):
                observable = self._analyse(name, Errors(n_skip=0, N_Back=self.settings(name).N_Back))
                histories += [series.history for series in observable.series or [observable.sign_series]]
        n_skip = self._overrides.get("n_skip", max(map(choose_skip, histories), default=0))
        if "n_skip" not in self._overrides and any(1 < len(each) // 2 <= n_skip for each in histories):
            self._notices.append(
                "--auto drops half of the bins, and the run is too short to tell a warm-up from a slow fluctuation. "
                "Run longer before you trust the errors."
            )
        return {"n_skip": n_skip, "N_rebin": max((choose_rebin(each[n_skip:]) for each in histories), default=1)}


def _with_whole_slices(values: dict[str, Any]) -> dict[str, Any]:
    """β and Θ are recorded as they were given, but simulated as the nearest multiple of Δτ."""
    dtau, simulated = values.get("dtau"), dict(values)
    for name in ("beta", "theta"):
        if (
            isinstance(dtau, float)
            and dtau > 0
            and isinstance(time := values.get(name), float)
            and isfinite(time / dtau)
        ):
            simulated[name] = simulated_time(time, dtau)
    return simulated
