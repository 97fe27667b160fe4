"""The kinds of observable that a model declares."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice
from Libraries.storage.bins import check_name
from Libraries.wick import Expression
from Prog.engine.model import Model

# One operator per cell: a single expression, or one for each orbital of the correlation's unit cell.
CellOperators = Expression | Sequence[Expression]
Times = Literal["both", "eq", "tau"]
CHANNELS = ("P", "PH", "PP")


class Scalar:
    """`<name>_scal`: the mean of each component, summed over its sites."""

    def __init__(
        self, name: str, *components: Expression, analysis_mode: str = "identity", description: str = ""
    ) -> None:
        self.name, self.analysis_mode, self.description = name, analysis_mode, description
        self.components = tuple(component.sum() for component in _expressions(name, components))

    def operators(self) -> Iterator[Expression]:
        return iter(self.components)


class Correlation:
    """`<name>_eq` and `<name>_tau`: factor · Σ_operators ⟨A_a(i, τ) A_b(j, 0)†⟩ for cells i, j and orbitals a, b.

    Each of `operators` is an expression with one entry per cell, or a list of them, one per orbital. `origin` replaces
    A† at time 0. `background` is the operator whose squared mean the analysis subtracts; True stands for A itself.
    `lattice` gives the positions of the orbitals where they are not the model's. `connected` keeps only the
    contractions that join the two cells, field configuration by field configuration, which is no operator's mean.
    """

    def __init__(
        self,
        name: str,
        *operators: CellOperators,
        origin: CellOperators | None = None,
        background: CellOperators | bool = False,
        factor: float = 1.0,
        lattice: Lattice | None = None,
        channel: str = "PH",
        times: Times = "both",
        connected: bool = False,
    ) -> None:
        self.name, self.lattice, self.channel, self.times, self.connected = name, lattice, channel, times, connected
        if not operators:
            raise ModelError(f"The correlation {name} has no operator.")
        if len(operators) > 1 and (origin is not None or background is True):
            raise ModelError(f"The correlation {name} sums over operators, so it takes no origin or background=True.")
        given = [_expressions(name, operator) for operator in operators]
        self.later = [tuple(factor * a for a in orbitals) for orbitals in given]
        self.origin = [tuple(a.dagger() for a in orbitals) for orbitals in given]
        if origin is not None:
            self.origin = [_expressions(name, origin)]
        self.background: tuple[Expression, ...] = ()
        if background is True:
            self.background = tuple(np.emath.sqrt(factor) * a for a in given[0])
        elif background is not False and background is not None:
            self.background = _expressions(name, background)
        self.n_orbitals = len(given[0])
        if any(len(group) not in (0, self.n_orbitals) for group in (*self.later, *self.origin, self.background)):
            raise ModelError(f"The operators and the background of {name} differ in their number of orbitals.")

    def operators(self) -> Iterator[Expression]:
        return (a for group in (*self.later, *self.origin, self.background) for a in group)

    def products(self, a: int, b: int) -> list[tuple[Expression, Expression]]:
        """The operators at the later time and at the origin whose products add up to the entry [a, b]."""
        return [(later[a], origin[b]) for later, origin in zip(self.later, self.origin, strict=True)]


@dataclass(frozen=True)
class HookScalar:
    """`<name>_scal`, whose `size` components the model's `obser` returns."""

    name: str
    size: int = 1
    _: KW_ONLY
    analysis_mode: str = "identity"
    description: str = ""


@dataclass(frozen=True)
class HookCorrelation:
    """`<name>_eq` from the model's `obser`, and `<name>_tau` from its `obser_t`.

    The hook returns X[x, y] over the sites of `lattice` (the model's by default), or the pair (X, background[x]).
    """

    name: str
    _: KW_ONLY
    lattice: Lattice | None = None
    channel: str = "PH"
    times: Times = "eq"


Observable = Scalar | Correlation | HookScalar | HookCorrelation


def by_full_name(observables: Iterable[Observable], model: Model, time_displaced: bool) -> dict[str, Observable]:
    """Check the observables against the model, and key them by the names of their bins."""
    named: dict[str, Observable] = {}
    for observable in observables:
        if not isinstance(observable, Observable):
            raise ModelError(f"A model's observables are Scalar and Correlation objects, but one is {observable!r}.")
        if isinstance(observable, Correlation | HookCorrelation):
            _check_correlation(observable, model)
            suffixes = ["eq", "tau"] if observable.times == "both" else [observable.times]
        else:
            suffixes = ["scal"]
        if isinstance(observable, Scalar | Correlation):
            for operator in observable.operators():
                _check_indices(observable.name, operator, model)
        elif isinstance(observable, HookScalar) and observable.size < 1:
            raise ModelError(f"The scalar {observable.name} needs at least one component.")
        for name in (f"{observable.name}_{suffix}" for suffix in suffixes):
            check_name(name)
            if name in named:
                raise ModelError(f"Two observables are called {name}. Rename one of them.")
            named[name] = observable
    return {name: observable for name, observable in named.items() if time_displaced or not name.endswith("_tau")}


def unit_cell(correlation: Correlation | HookCorrelation, model: Model) -> Lattice:
    """The lattice of a correlation's bins. Orbitals that are not the model's stand at the origin of the cell."""
    if correlation.lattice is not None:
        return correlation.lattice
    if isinstance(correlation, Correlation) and correlation.n_orbitals != model.lattice.n_orbitals:
        return model.lattice.with_orbitals(np.zeros((correlation.n_orbitals, 2)))
    return model.lattice


def _expressions(name: str, given: CellOperators) -> tuple[Expression, ...]:
    group = tuple(given) if isinstance(given, Iterable) else (given,)
    if not group or not all(isinstance(member, Expression) for member in group):
        raise ModelError(f"The observable {name} needs operator expressions, built from c and cdag, not {given!r}.")
    return group


def _check_correlation(correlation: Correlation | HookCorrelation, model: Model) -> None:
    name, lattice = correlation.name, unit_cell(correlation, model)
    if correlation.channel not in CHANNELS:
        raise ModelError(f"The channel of {name} is {correlation.channel!r}. Choose one of {', '.join(CHANNELS)}.")
    if correlation.times not in ("both", "eq", "tau"):
        raise ModelError(f"The times of {name} are {correlation.times!r}. Choose 'eq', 'tau' or 'both'.")
    if lattice.with_orbitals(model.lattice.orbitals).cells.tolist() != model.lattice.cells.tolist():
        raise ModelError(f"The lattice of {name} has other cells than the model's. Use lattice.with_orbitals(...).")
    if isinstance(correlation, HookCorrelation):
        return
    if lattice.n_orbitals != correlation.n_orbitals:
        raise ModelError(
            f"{name} has operators for {correlation.n_orbitals} orbitals, its lattice {lattice.n_orbitals}."
        )
    for operator in correlation.operators():
        if operator.terms and operator.shape != (lattice.n_cells,):
            raise ModelError(
                f"An operator of {name} has the shape {operator.shape}, but needs one entry for each of the "
                f"{lattice.n_cells} cells. Give a list with one expression per orbital, each on lattice.sites(orbital)."
            )


def _check_indices(name: str, operator: Expression, model: Model) -> None:
    for weight, word in operator.terms:
        if hasattr(weight, "free_symbols") or any(ladder.sites.name for ladder in word.ladders):
            raise ModelError(f"The observable {name} has a symbolic site or weight. A measurement needs numbers.")
        ranges = (
            ("site", model.lattice.n_sites, [ladder.sites.indices for ladder in word.ladders]),
            ("flavor", model.n_fl, [np.array(ladder.flavor) for ladder in word.ladders]),
            ("color", model.n_col, [np.array(max(a, 0)) for a in word.colors() if isinstance(a, int)]),
        )
        for kind, count, arrays in ranges:
            for indices in arrays:
                if (outside := indices[(indices < 0) | (indices >= count)]).size:
                    raise ModelError(
                        f"The observable {name} acts on {kind} {outside[0]}, but the model has 0 to {count - 1}."
                    )
