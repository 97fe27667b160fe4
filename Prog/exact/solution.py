"""The exact values of a model's observables."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from Libraries.exceptions import InputError
from Libraries.storage.bins import SUFFIXES, Bin, ScalarBin
from Prog.exact.size import projector_size, require_room, thermal_size
from Prog.hamiltonian import Hamiltonian
from Prog.observables import Correlation, Observable, Scalar
from Prog.observables.definitions import by_full_name

if TYPE_CHECKING:
    from Prog.exact.evaluate import State


def solve(
    hamiltonian: Hamiltonian,
    *,
    time_displaced: bool | Iterable[int] = False,
    observables: Iterable[Observable] | None = None,
    measured: range | None = None,
) -> "Solution":
    """The model's observables, or the given ones, without statistical error.

    `time_displaced` is True for all τ = m·Δτ, or lists the m. `measured` restricts the projector's equal-time slices.
    """
    if not isinstance(hamiltonian, Hamiltonian):
        raise InputError(f"solve takes a model with its parameters, such as Hubbard(L1=4, L2=1), not {hamiltonian!r}.")
    return Solution(hamiltonian, time_displaced, observables, measured)


class Values(Mapping[str, Any]):
    """Maps names to what the analysis of an endless run gives: a scalar's real value, or a correlation's F[a, b, k] or
    F[a, b, τ, k] without its background. "Ener" is short for "Ener_scal". `bins` holds them as a run stores them.
    """

    def __init__(self, bins: dict[str, Bin]) -> None:
        self.bins = bins

    def __iter__(self) -> Iterator[str]:
        return iter(self.bins)

    def __len__(self) -> int:
        return len(self.bins)

    def __getitem__(self, name: str) -> Any:
        name = next((name + suffix for suffix in ("", *SUFFIXES) if name + suffix in self.bins), name)
        found = self.bins[name]
        if isinstance(found, ScalarBin):
            return found.values.real if len(found.values) > 1 else float(found.values[0].real)
        values, lattice = found.values.copy(), found.lattice
        origin = np.argmin(np.abs(lattice.momenta).sum(axis=1))
        values[..., origin] -= lattice.n_cells * np.outer(found.background, found.background)[..., None]
        return values if name.endswith("_tau") else values[:, :, 0]

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {self[name] if name.endswith('_scal') else self[name].shape}" for name in self)


class Solution:
    """`exact` and `at_dtau`, each computed when it is first read. `skipped` names what is no operator's mean."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        time_displaced: bool | Iterable[int],
        observables: Iterable[Observable] | None,
        measured: range | None,
    ) -> None:
        from Prog.exact.fock import FockSpace
        from Prog.exact.hamiltonian import field_covariance

        n_sites, _, n_slices = hamiltonian.size_estimate()
        self.points = _time_points(time_displaced, n_slices - 2 * hamiltonian.n_theta)
        if n_sites > 16:  # before a large model is set up
            self._require_room(hamiltonian, [min(hamiltonian.n_part, n_sites)] * hamiltonian.n_fl, 8)
        self._model = model = hamiltonian.freeze()
        field_covariance(model)
        operators = [op for flavors in (*model.op_t, *model.op_v) for op in flavors]
        arrays = [*(op.matrix for op in operators), *(model.trial_right or ()), *(model.trial_left or ())]
        itemsize = 16 if any(np.iscomplex(array).any() for array in arrays) else 8
        self._require_room(hamiltonian, [orbitals.shape[1] for orbitals in model.trial_right or ()], itemsize)

        declared = list(hamiltonian.all_observables() if observables is None else observables)
        named = by_full_name((o for o in declared if isinstance(o, Observable)), model, bool(self.points))
        self._observables = {
            name: observable
            for name, observable in named.items()
            if (isinstance(observable, Scalar) and observable.analysis_mode == "identity")
            or (isinstance(observable, Correlation) and not observable.connected)
        }
        self.skipped = [name for name in named if name not in self._observables]
        self.skipped += [getattr(o, "name", repr(o)) for o in declared if not isinstance(o, Observable)]
        self.warnings: list[str] = []
        self._space, self._measured = FockSpace(n_sites, model.n_fl, model.n_col), measured

    @cached_property
    def exact(self) -> Values:
        """Without Trotter error: the thermal state, or for the projector the ground state."""
        from Prog.exact import hamiltonian, pure, thermal

        model, space = self._model, self._space
        if not model.projector:
            powers = thermal.exact_powers(hamiltonian.ManyBodyHamiltonian(model, space), model.dtau)
            return self._values(thermal.ThermalState(space, powers, model.n_slices, self.points))
        state = pure.GroundState(model, space, self.points)
        if not state.reached:
            self.warnings.append("The trial state is orthogonal to the ground state, so no Theta projects onto it.")
        return self._values(state)

    @cached_property
    def at_dtau(self) -> Values:
        """What a run converges to: with its Trotter decomposition and fields, and the projector's finite Theta."""
        from Prog.exact import pure, thermal, transfer

        model, space = self._model, self._space
        if model.projector:
            return self._values(pure.ProjectedState(model, space, self.points, self._measured))
        powers = thermal.trotter_powers(transfer.TransferMatrix(model, space), space)
        return self._values(thermal.ThermalState(space, powers, model.n_slices, self.points))

    def _values(self, state: "State") -> Values:
        from Prog.exact.evaluate import evaluate

        return Values(evaluate(self._observables, self._model, self._space, state, self.points))

    def _require_room(self, hamiltonian: Hamiltonian, particles: list[int], itemsize: int) -> None:
        n_sites, n_fl, n_slices = hamiltonian.size_estimate()
        if hamiltonian.Projector:
            n_vectors = 2 * (n_slices - 2 * hamiltonian.n_theta) + 4 * n_sites + 40
            size = projector_size(n_sites, particles * hamiltonian.n_col, n_vectors, itemsize)
        else:
            n_powers = len({n_slices, *self.points, *(n_slices - m for m in self.points)} - {0})
            size = thermal_size(n_sites, n_fl * hamiltonian.n_col, n_powers, itemsize)
        require_room(n_sites, size, hamiltonian.Projector)


def _time_points(time_displaced: bool | Iterable[int], last: int) -> list[int]:
    if not isinstance(time_displaced, Iterable):
        return list(range(last + 1)) if time_displaced else []
    points = list(time_displaced)
    if outside := [m for m in points if m not in range(last + 1)]:
        raise InputError(f"A time point is a whole number of steps from 0 to {last}, not {outside[0]!r}.")
    return sorted({int(m) for m in points})
