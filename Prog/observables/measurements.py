"""The observables of a run: their tables for the engine, their hooks, and their bins."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Libraries.storage.bins import Bin, CorrelationBin, ScalarBin
from Prog.engine.model import Model
from Prog.engine.tables import PairPolynomial, Polynomial, Tables
from Prog.observables.definitions import (
    Correlation,
    HookCorrelation,
    HookScalar,
    Observable,
    Scalar,
    by_full_name,
    unit_cell,
)
from Prog.observables.hooks import CorrelationSum, HookSums, ScalarSum
from Prog.observables.lowering import pair_polynomial, polynomial

# obser(slice, green, fields) and obser_t(m, gt0, g0t, g00, gtt, fields) return {full name: value}.
Hook = Callable[..., Mapping[str, Any]]


class Measurements:
    """Give `equal_time`, `displaced`, `observer` and `observer_t` to a chain, `attach` it, and take its `bin`s."""

    def __init__(
        self,
        observables: Iterable[Observable],
        model: Model,
        time_displaced: bool,
        obser: Hook | None = None,
        obser_t: Hook | None = None,
    ) -> None:
        observables = list(observables)
        self._model, self._obser, self._obser_t = model, obser, obser_t
        self._chain: Any = None
        self.observables = by_full_name(observables, model, time_displaced)
        declared = by_full_name(observables, model, True) if obser_t and not time_displaced else self.observables
        self._rows: dict[str, tuple[slice, slice]] = {}
        self.equal_time = self._tables(displaced=False)
        self.displaced = self._tables(displaced=True) if time_displaced else None
        self._hooks = self._hook_sums("obser", obser, declared), self._hook_sums("obser_t", obser_t, declared)
        self.observer = self._observe if self._hooks[0].sums else None
        self.observer_t = self._observe_t if self._hooks[1].sums else None

    def attach(self, chain: Any) -> None:
        """Name the chain whose fields the hooks see."""
        self._chain = chain

    def bin(self, chain: Any) -> dict[str, Bin]:
        """The means since the last call, by full name. Those of which nothing was measured are left out."""
        collected = chain.collect()
        bins: dict[str, Bin] = {}
        for name, observable in self.observables.items():
            displaced = name.endswith("_tau")
            means, hook = collected[displaced], self._hooks[displaced]
            if name in hook.sums and hook.count:
                total, sign = hook.sums[name].take(), hook.sign / hook.count
                arrays = [array / hook.count for array in (total if isinstance(total, tuple) else (total,))]
                bins[name] = make_bin(name, observable, self._model, sign, *arrays)
            elif name in self._rows and means is not None:
                scalars, pairs = self._rows[name]
                arrays = [np.array(means.scalars[scalars], dtype=complex)]
                if isinstance(observable, Correlation):
                    n = observable.n_orbitals
                    arrays.insert(0, means.pairs[pairs].reshape(n, n, -1, self._model.lattice.n_cells))
                bins[name] = make_bin(name, observable, self._model, means.sign, *arrays)
        for hook in self._hooks:
            hook.count, hook.sign = 0, 0.0
        return bins

    def _tables(self, displaced: bool) -> Tables:
        scalars: list[Polynomial] = []
        pairs: list[PairPolynomial] = []
        n_cells, n_col = self._model.lattice.n_cells, self._model.n_col
        for name, observable in self.observables.items():
            if name.endswith("_tau") != displaced or not isinstance(observable, Scalar | Correlation):
                continue
            first = len(scalars), len(pairs)
            try:
                if isinstance(observable, Scalar):
                    scalars += [polynomial(component, n_col) for component in observable.components]
                else:
                    orbitals = range(observable.n_orbitals)
                    scalars += [polynomial(b.sum() / n_cells, n_col) for b in observable.background]
                    products = (observable.products(a, b) for a in orbitals for b in orbitals)
                    pairs += [pair_polynomial(entry, n_cells, n_col, observable.connected) for entry in products]
            except ModelError as fault:
                raise ModelError(f"The observable {observable.name}: {fault}") from None
            self._rows[name] = slice(first[0], len(scalars)), slice(first[1], len(pairs))
        return Tables(scalars, pairs)

    def _hook_sums(self, hook_name: str, hook: Hook | None, declared: Mapping[str, Observable]) -> HookSums:
        displaced = hook_name == "obser_t"
        names = [
            name
            for name, observable in declared.items()
            if name.endswith("_tau") == displaced and isinstance(observable, HookScalar | HookCorrelation)
        ]
        if names and hook is None:
            raise ModelError(f"{names[0]} is measured by a hook, but the model defines no {hook_name}.")
        if hook is not None and not names:
            raise ModelError(f"The model defines {hook_name}, but no HookScalar or HookCorrelation takes its values.")
        sums: dict[str, ScalarSum | CorrelationSum] = {}
        for name in names:
            observable = self.observables.get(name)
            if isinstance(observable, HookScalar):
                sums[name] = ScalarSum(name, observable.size)
            elif isinstance(observable, HookCorrelation):
                n_points = self._model.n_tau if displaced else 1
                sums[name] = CorrelationSum(name, unit_cell(observable, self._model), n_points)
        return HookSums(hook_name, sums)

    def _fields(self) -> NDArray[np.float64]:
        if self._chain is None:
            raise RuntimeError("Call Measurements.attach(chain) before the chain measures.")
        return self._chain.fields

    def _observe(self, time_slice: int, green: NDArray[Any], weight: complex) -> None:
        assert self._obser is not None
        self._hooks[0].add(self._obser(time_slice, green, self._fields()), weight)

    def _observe_t(self, m: int, gt0: Any, g0t: Any, g00: Any, gtt: Any, weight: complex) -> None:
        assert self._obser_t is not None
        self._hooks[1].add(self._obser_t(m, gt0, g0t, g00, gtt, self._fields()), weight, m)


def make_bin(
    name: str,
    observable: Observable,
    model: Model,
    sign: float,
    values: NDArray[Any],
    background: NDArray[Any] | None = None,
) -> Bin:
    """The bin of a scalar's values, or of a correlation's values [a, b, τ, r] and background."""
    if isinstance(observable, Scalar | HookScalar):
        return ScalarBin(values, sign, observable.analysis_mode, observable.description)
    lattice = unit_cell(observable, model)
    if background is None or not background.size:
        background = np.zeros(lattice.n_orbitals, dtype=complex)
    channel = "--" if name.endswith("_eq") else "T0" if model.projector else observable.channel
    return CorrelationBin(lattice.to_momentum(values), background, sign, lattice, model.dtau, channel)
