"""The parameter sets of a scan, checked before anything is written."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from Libraries.exceptions import InputError
from Libraries.namelist import ParameterFile, Value
from Libraries.namelist.schema import Schema
from Prog.driver.streams import seed_of_file
from Prog.hamiltonian import Hamiltonian
from Prog.Hamiltonians import BUILT_IN
from Prog.inputs import check_file, default_file, find_model, overridden, settable, with_settings
from Prog.settings import QMC, HamName, Run

_MOST_SETS = 100_000
# These say how long and on what a set runs. A change of any other parameter makes another set.
_EFFORT = ("NBin", "CPU_MAX", "Threads")


@dataclass(frozen=True)
class Point:
    """One parameter set. `values` are those that the scan varies, and `source` is the file of a user's model."""

    model: type[Hamiltonian]
    source: Path | None
    file: ParameterFile
    values: dict[str, Value]

    @property
    def label(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.values.items())


@dataclass(frozen=True)
class Grid:
    """All combinations of the `axes`, applied to the file `base` or else to the defaults.

    `source` is the directory of `seeds` and of the user's model. `model` replaces ham_name.
    """

    axes: Mapping[str, Sequence[object]]
    source: Path
    base: ParameterFile | None = None
    model: "str | type[Hamiltonian] | None" = None

    def seed(self) -> int | None:
        return seed_of_file(self.source / "seeds") if (self.source / "seeds").exists() else None

    def points(self) -> tuple[list[Point], list[str]]:
        """The sets, with the last axis running fastest, and the notices about the input."""
        count = math.prod(map(len, self.axes.values()))
        if not 0 < count <= _MOST_SETS:
            raise InputError(f"The scan has {count} parameter sets. Give values that make 1 to {_MOST_SETS}.")
        starts: dict[str, tuple[type[Hamiltonian], ParameterFile]] = {}
        points: dict[object, Point] = {}
        notices = []
        for values in itertools.product(*self.axes.values()):
            overrides = dict(zip(self.axes, values, strict=True))
            name = overridden(ParameterFile(), overrides, HamName).text
            if name not in starts:
                starts[name] = model, start = self._start(overrides)
                notices += check_file(start, model, self.source)
            point = self._point(*starts[name], overrides)
            first = points.setdefault(identity(point.model, point.file), point)
            if first is not point:
                raise InputError(
                    f"{first.label} and {point.label} are the same set. "
                    f"Give each value once, and one value for each of {', '.join(_EFFORT)} and the analysis."
                )
        return list(points.values()), list(dict.fromkeys(notices))

    def model_for(self, point: Point) -> "str | type[Hamiltonian] | None":
        """How a run in another directory, and perhaps another process, finds the model."""
        return str(point.source.with_suffix("")) if point.source else self.model

    def _start(self, overrides: Mapping[str, object]) -> tuple[type[Hamiltonian], ParameterFile]:
        if self.model is not None and overridden(ParameterFile(), overrides, HamName).text:
            raise InputError("The model is given twice. Leave ham_name out of the parameters.")
        if self.base:
            return find_model(self.model, self.base, overrides, self.source), self.base
        chosen = self.model or overridden(ParameterFile(), overrides, HamName).load(HamName).ham_name
        model = find_model(chosen, ParameterFile(), {}, self.source)
        return model, default_file(model, chosen if isinstance(chosen, str) else model.__name__)

    def _point(self, model: type[Hamiltonian], start: ParameterFile, overrides: Mapping[str, object]) -> Point:
        file = with_settings(start, overrides, model)
        varied = {name: value for name, value in overrides.items() if len(self.axes[name]) > 1}
        resolved = Schema(settable(model)).resolve(varied)
        path = self.source.absolute() / f"{file.load(HamName).ham_name}.py"
        by_file = not isinstance(self.model, type) and path.stem.lower() not in map(str.lower, BUILT_IN)
        return Point(
            model, path if by_file else None, file, {declaration.name: value for declaration, value in resolved.items()}
        )


def identity(model: type[Hamiltonian], file: ParameterFile) -> object:
    """Equal for two files whose bins belong to the same set."""
    settings = (model, QMC, Run)
    values = (file.given(cls).items() - {(each.name, each.default) for each in cls.declarations()} for cls in settings)
    return file.load(HamName).ham_name.lower(), *(
        frozenset(item for item in each if item[0] not in _EFFORT) for each in values
    )
