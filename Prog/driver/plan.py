"""The checked settings of a run: from `parameters`, the directories Temp_k and the overrides."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from Analysis.settings import Errors, MaxStoch
from Libraries.exceptions import InputError
from Libraries.namelist import ParameterFile, Parameters, render
from Prog.driver.request import Request
from Prog.driver.streams import seed_of_file
from Prog.hamiltonian import Hamiltonian
from Prog.inputs import check_file, find_model, overridden, refuse_unread
from Prog.settings import QMC, HamName, Run, Tempering

_GENERATED = "! Written by Prog.Simulation, which replaces this file for as long as it starts with this line.\n\n"
_ARGUMENTS_OF_LOAD = {"n_skip": "n_skip", "N_rebin": "n_rebin", "N_Back": "background"}


@dataclass(frozen=True)
class Plan:
    """The settings of one parameter set, whose output goes to `directory`. `seed` is None if the user gave none."""

    request: Request
    directory: Path
    index: int
    ham: Hamiltonian
    qmc: QMC
    run: Run
    tempering: Tempering | None
    seed: int | None
    file_to_save: ParameterFile | None = None
    notices: list[str] = field(default_factory=list)


class Layout:
    """The top directory and its parameter sets. Without directories Temp_k it is itself the only set."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.top = _top_file(request)
        self.sets = set_directories(request.directory)
        self.tempering = overridden(self.top, request.overrides, Tempering).load(Tempering)
        exchanges = self.tempering.N_exchange_steps and self.tempering.N_Tempering_frequency
        self.exchanges = bool(exchanges) and len(self.sets) > 1 and _has_group(self.top, QMC) and not request.frozen

    @property
    def n_ranks(self) -> int:
        """The number of ranks that the directories Temp_k need."""
        return len(self.sets) * self.tempering.mpi_per_parameter_set

    def set_of(self, rank: int, n_ranks: int) -> int:
        if not self.sets:
            return 0
        if n_ranks != self.n_ranks:
            raise InputError(
                f"{len(self.sets)} directories Temp_k with mpi_per_parameter_set = "
                f"{self.tempering.mpi_per_parameter_set} need {self.n_ranks} processes, not {n_ranks}. "
                f"Start the run with -n {self.n_ranks} or `mpiexec -n {self.n_ranks}`, or change that setting."
            )
        return rank // self.tempering.mpi_per_parameter_set

    def refuse_running_alf(self) -> None:
        """Later versions of ALF do not know our lock. They keep a file RUNNING while they write."""
        for directory in (self.request.directory, *self.sets):
            if (marker := directory / "RUNNING").exists():
                raise InputError(
                    f"{marker} says that ALF is running here. Wait for it to end, or remove the file if ALF has died."
                )

    def plan(self, index: int) -> Plan:
        request = self.request
        directory = self.sets[index] if self.sets else request.directory
        own = ParameterFile.read(directory / "parameters") if self.sets else self.top
        model = find_model(
            request.model, self._source(HamName, self.top, own), request.overrides, directory, request.directory
        )
        self._refuse_idle_overrides(model)
        classes: list[type[Parameters]] = [HamName, QMC, Run, model]
        notices = [
            each for file in dict.fromkeys((self.top, own)) for each in check_file(file, model, request.directory)
        ]
        # An override of what this run does not read would be lost without a word.
        classes += [Errors] * request.defines_directory + [Tempering] * bool(self.sets)
        classes += [MaxStoch] * (self.top.text == _GENERATED)
        refuse_unread(request.overrides, classes)
        top, own = (file.with_overrides(request.overrides, classes) for file in (self.top, own))

        ham = own.load(model)
        qmc, run = self._source(QMC, top, own).load(QMC), self._source(Run, top, own).load(Run)
        errors = own.load(Errors)
        if self.sets:
            in_effect = (ham, qmc, run, errors, self.tempering)
            notices += [each for file in (top, own) for each in _without_effect(file, in_effect, directory)]
            if not self.exchanges:
                notices.append("The parameter sets run independently, without exchanges.")
        seeds = request.directory / "seeds"
        seed = run.Seed if run.Seed >= 0 else seed_of_file(seeds) if seeds.exists() else None

        to_save = None
        if self.top.text == _GENERATED:
            text = _GENERATED + render([HamName(ham_name=model.__name__), ham, qmc, run, errors, own.load(MaxStoch)])
            to_save = ParameterFile(text).with_overrides(request.overrides, classes)
        tempering = self.tempering if self.exchanges else None
        return Plan(request, directory, index, ham, qmc, run, tempering, seed, to_save, notices)

    def analysis_overrides(self) -> dict[str, Any]:
        """The overrides of VAR_errors, as arguments of `Analysis.load`."""
        given = self._overrides_of(Errors)
        return {argument: given[name] for name, argument in _ARGUMENTS_OF_LOAD.items() if name in given}

    def _overrides_of(self, settings: type[Parameters]) -> dict[str, Any]:
        return overridden(ParameterFile(), self.request.overrides, settings).given(settings)

    def _refuse_idle_overrides(self, model: type[Hamiltonian]) -> None:
        name = self._overrides_of(HamName).get("ham_name")
        if self.request.model is not None and name is not None and str(name).lower() != model.__name__.lower():
            raise InputError(f"The model is given twice, as {model.__name__} and as {name}. Leave out ham_name.")
        if self.top.text != _GENERATED:
            given = self._overrides_of(Errors)
            refuse_unread({name: given[name] for name in given if name not in _ARGUMENTS_OF_LOAD}, [])

    def _source(self, settings: type[Parameters], top: ParameterFile, own: ParameterFile) -> ParameterFile:
        """Sets that exchange must sweep alike. Independent ones may have settings of their own."""
        if self.exchanges or not self.sets:
            return top
        return own if _has_group(ParameterFile.read(own.source), settings) else top


def _top_file(request: Request) -> ParameterFile:
    path = request.directory / "parameters"
    if path.exists():
        file = ParameterFile.read(path)
        if not (request.defines_directory and file.text.startswith(_GENERATED)):
            return file
    elif not request.defines_directory:
        raise InputError(
            f"There is no file `parameters` in {request.directory.resolve()}. "
            "Change to a run directory, or make one with `cyalf init`."
        )
    return ParameterFile(_GENERATED, str(path))


def set_directories(top: Path) -> list[Path]:
    found = {path.name for path in top.glob("Temp_*") if path.is_dir() and re.fullmatch(r"Temp_\d+", path.name)}
    expected = [f"Temp_{index}" for index in range(len(found))]
    if missing := [name for name in expected if name not in found]:
        raise InputError(
            f"There is a directory {min(found.difference(expected))} but no {missing[0]}. "
            "Number the parameter sets from 0, without gaps or leading zeros."
        )
    return [top / name for name in expected]


def _has_group(file: ParameterFile, settings: type[Parameters]) -> bool:
    return settings.declarations()[0].namelist.lower() in map(str.lower, file.namelists)


def _without_effect(file: ParameterFile, in_effect: Iterable[Parameters], directory: Path) -> list[str]:
    names = [
        name
        for settings in in_effect
        for name, value in file.given(type(settings)).items()
        if getattr(settings, name) != value
    ]
    return [f"{file.source}: {directory.name} does not take {', '.join(names)} from this file."] if names else []
