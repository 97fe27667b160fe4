"""The class that every model derives from."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import ModelError
from Libraries.lattices import Lattice
from Libraries.namelist import ParameterError, Parameters, Value, parameter
from Libraries.time_slices import count_slices, simulated_time
from Libraries.wick import Expression
from Prog.action import ActionTerm
from Prog.engine import model as engine
from Prog.engine.model import FlavorSymmetry, Schedule
from Prog.engine.validation import validate
from Prog.entanglement import Entanglement
from Prog.fields import CONTINUOUS, random_fields
from Prog.observables import Observable, Scalar
from Prog.operator import FlavorOperators, Operator
from Prog.Predefined.energies import hopping_energy, vertex_energy
from Prog.Predefined.lattices import LATTICE_TYPES, PredefinedLattice
from Prog.Predefined.observables import density_correlation, green_correlations, occupation, standard_correlations
from Prog.Predefined.trial import TrialState
from Prog.slips import check_members, warn_of_unread_parameters

# One state for all flavors, or one for each. A bare matrix is [site, particle].
FlavorStates = TrialState | NDArray[np.inexact] | Sequence[TrialState | NDArray[np.inexact]]
_GENERIC, _OWN = "VAR_Model_Generic", "VAR_cyalf"


class Hamiltonian(Parameters, namelist="VAR_lattice"):
    """A model, given by its operators. It declares its parameters and overrides the methods and hooks it needs."""

    Model: str = parameter("", "A label for the record; it has no effect")
    Lattice_type: str = parameter("Square", "The lattice", choices=LATTICE_TYPES)
    L1: int = parameter(6, "Cells along a1", positive=True)
    L2: int = parameter(6, "Cells along a2, or legs of a ladder", positive=True)
    Dtau: float = parameter(0.1, "Trotter step", positive=True, namelist=_GENERIC)
    Beta: float = parameter(5.0, "Inverse temperature, or the projector's measuring span", minimum=0, namelist=_GENERIC)
    Projector: bool = parameter(False, "Project a trial state onto the ground state", namelist=_GENERIC)
    Theta: float = parameter(10.0, "Projection time on each side", minimum=0, namelist=_GENERIC)
    N_part: int = parameter(-1, "Projector: particles of each flavor and color; negative: half filling", namelist=_OWN)

    # Optional hooks, which a model defines as methods. Weights and ratios are logarithms.
    s0: Callable[..., Any] | None = None
    global_move_tau: Callable[..., Any] | None = None
    global_move: Callable[..., Any] | None = None
    delta_s0_global: Callable[..., Any] | None = None
    s0_gradient: Callable[..., Any] | None = None
    apply_b_hmc: Callable[..., Any] | None = None
    obser: Callable[..., Any] | None = None
    obser_t: Callable[..., Any] | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        check_members(cls)

    @property
    def n_fl(self) -> int:
        """The number of flavors: components that have their own operators."""
        return 1

    @property
    def n_col(self) -> int:
        """The number of colors: identical copies of each flavor."""
        return 1

    @property
    def symmetries(self) -> Mapping[int, FlavorSymmetry]:
        """The flavors that follow from another one. A declaration is verified; the common cases are detected."""
        return {}

    def geometry(self) -> Lattice:
        """The lattice, which the model reads as `self.lattice`."""
        return PredefinedLattice(self.Lattice_type, self.L1, self.L2)

    def op_t(self) -> Iterable[FlavorOperators]:
        """The factors of exp(−Δτ T), from left to right."""
        raise ModelError(f"{type(self).__name__} defines no op_t(). Add it, or derive from GenericHamiltonian.")

    def op_v(self) -> Iterable[FlavorOperators]:
        """The vertices, each with its own field. The first one acts first."""
        return []

    def action(self) -> Sequence[ActionTerm]:
        """The terms of the bosonic action S₀."""
        return []

    def trial_state(self) -> FlavorStates:
        """The state that the projector starts from."""
        raise ModelError(f"{type(self).__name__} defines no trial_state(). Add it, or set Projector = .F.")

    def left_trial_state(self) -> FlavorStates | None:
        """The state on the left, if it is not `trial_state()`."""
        return None

    def observables(self) -> Sequence[Observable]:
        """What to measure: by default the scalars, and the correlations Green, Den and, up to two flavors, Spin."""
        lattice, n_fl = self.lattice, self.n_fl
        if n_fl > 2:
            return [*self.scalars(), *green_correlations(lattice, n_fl), density_correlation(lattice, n_fl)]
        return [*self.scalars(), *standard_correlations(lattice, n_fl, self.n_col)]

    def kinetic_energy(self) -> Expression:
        """The operator of `Kin`. By default it is read off op_t."""
        return hopping_energy(self.freeze())

    def potential_energy(self) -> Expression | None:
        """The operator of `Pot`. By default it is read off op_v if all fields have type 2, and else not measured."""
        return vertex_energy(self.freeze())

    def entanglement(self) -> Sequence[Entanglement]:
        """The Rényi entropies and mutual informations to measure. They need pairs of chains."""
        return []

    def initial_fields(self, rng: np.random.Generator) -> NDArray[np.float64]:
        """The configuration [slice, vertex] that a fresh run starts from."""
        return random_fields(self.n_slices, len(self.freeze().op_v), rng)

    def schedule(self, schedule: Schedule) -> Schedule:
        """The updates on one slice, given those that VAR_QMC asks for."""
        return schedule

    @cached_property
    def lattice(self) -> Lattice:
        lattice = self.geometry()
        if not isinstance(lattice, Lattice):
            raise ModelError(f"{type(self).__name__}.geometry() must return a Lattice, not {lattice!r}.")
        return lattice

    @property
    def sites(self) -> NDArray[np.intp]:
        """All sites."""
        return np.arange(self.lattice.n_sites)

    @property
    def n_theta(self) -> int:
        """The slices of the projection on each side."""
        return self._slices(self.Theta) if self.Projector else 0

    @property
    def n_slices(self) -> int:
        return self._slices(self.Beta) + 2 * self.n_theta

    @property
    def n_part(self) -> int:
        return self.N_part if self.N_part >= 0 else self.lattice.n_sites // 2

    def scalars(self) -> list[Scalar]:
        """Kin and Part, and with a potential energy Pot and Ener."""
        kinetic, potential = self.kinetic_energy().sum(), self.potential_energy()
        particles = Scalar("Part", occupation(self.sites, self.n_fl))
        if potential is None:
            return [Scalar("Kin", kinetic), particles]
        return [Scalar("Kin", kinetic), Scalar("Pot", potential), particles, Scalar("Ener", kinetic + potential.sum())]

    def all_observables(self) -> list[Observable]:
        """What a run measures: `observables()`, and the correlations that the parameters measure_... ask for."""
        observables = self.observables()
        if not isinstance(observables, Iterable):
            raise ModelError(f"{type(self).__name__}.observables() must return a list, not {observables!r}.")
        return list(observables)

    def size_estimate(self) -> tuple[int, int, int]:
        """The numbers of sites, flavors and slices, without building anything."""
        return self.lattice.n_sites, self.n_fl, self.n_slices

    def freeze(self) -> engine.Model:
        """The checked model that the engine runs. It is built once."""
        return self._frozen

    def recorded_parameters(self) -> dict[str, dict[str, Value]]:
        """The values after set-up, as data.h5 records them."""
        resolved = self.resolved_parameters()
        return {
            namelist: {name: resolved.get(name, value) for name, value in values.items()}
            for namelist, values in self.values().items()
        }

    def resolved_parameters(self) -> dict[str, Value]:
        """The parameters that set-up changes, with the values it uses."""
        return {"N_part": self.n_part}

    def summary(self) -> dict[str, Value]:
        """What set-up arrives at, as the labels and values of `info`."""
        lines: dict[str, Value] = {"Sites": self.lattice.n_sites, "Flavors": self.n_fl, "Colors": self.n_col}
        lines["Time slices"] = self.n_slices
        if self.Projector:
            lines["Projection slices"] = self.n_theta
            for flavor, state in enumerate(self._trial_states[1]):
                gap = "" if state.gap is None else f", gap {state.gap:.6g}"
                lines[f"Trial state, flavor {flavor}"] = f"{state.orbitals.shape[-1]} particles{gap}"
        return lines

    def files(self) -> dict[str, str]:
        """Text files that set-up leaves in the run directory, as {name: content}."""
        return {}

    def _slices(self, time: float) -> int:
        return count_slices(time, self.Dtau)

    @cached_property
    def _trial_states(self) -> tuple[list[TrialState], list[TrialState]]:
        right, left = self._states("trial_state", self.trial_state()), self.left_trial_state()
        return right if left is None else self._states("left_trial_state", left), right

    def _states(self, method: str, given: Any) -> list[TrialState]:
        single = isinstance(given, TrialState) or (isinstance(given, np.ndarray) and given.ndim == 2)
        states = self._per_flavor(f"{method}()", given, single, (TrialState, np.ndarray))
        return [state if isinstance(state, TrialState) else TrialState(state * 1.0) for state in states]

    def _operators(self, method: str, given: Any) -> list[list[Operator]]:
        if not isinstance(given, Iterable):
            raise ModelError(f"{type(self).__name__}.{method}() must return a list of operators, not {given!r}.")
        return [
            self._per_flavor(f"{method}[{n}]", entry, isinstance(entry, Operator), (Operator,))
            for n, entry in enumerate(given)
        ]

    def _action_terms(self) -> tuple[ActionTerm, ...]:
        given = self.action()
        terms = tuple(given) if isinstance(given, Iterable) else None
        if terms is None or not all(isinstance(term, ActionTerm) for term in terms):
            raise ModelError(f"{type(self).__name__}.action() must return a list, with an ActionTerm for each term.")
        return terms

    def _per_flavor(self, name: str, given: Any, single: bool, kinds: tuple[type, ...]) -> list[Any]:
        if single:
            return [given] * self.n_fl
        members = list(given) if isinstance(given, Iterable) else [given]
        if strangers := [member for member in members if not isinstance(member, kinds)]:
            raise ModelError(
                f"{name} must be one {kinds[0].__name__}, or one for each flavor, "
                f"but holds a {type(strangers[0]).__name__}."
            )
        if len(members) != self.n_fl:
            raise ModelError(
                f"{name} is given for {len(members)} flavors, but {type(self).__name__} has n_fl = {self.n_fl}."
            )
        return members

    def _check_settings(self) -> None:
        if self._slices(self.Beta) < 1:
            raise ParameterError(
                f"Beta = {self.Beta} leaves no time slice. Make it at least Dtau = {self.Dtau}.", "Beta"
            )
        for name in ("Beta", "Theta") if self.Projector else ("Beta",):
            time = getattr(self, name)
            if (used := simulated_time(time, self.Dtau)) != time:
                warnings.warn(f"{name} = {time} is no multiple of Dtau = {self.Dtau}; using {used:.6g}.", stacklevel=1)
        if not isinstance(self.lattice, PredefinedLattice) and self.Lattice_type != type(self).Lattice_type:
            raise ParameterError(f"{type(self).__name__} has its own lattice. Remove Lattice_type.", "Lattice_type")
        if self.values().get(_OWN, {}).get("N_part", -1) != -1 and not self.Projector:
            raise ParameterError("N_part fixes the filling in the projector only. Use a chemical potential.", "N_part")
        # ALF's files may have it in the model's own group, so there it is no error.
        if self.N_part >= 0 and not self.Projector:
            warnings.warn(f"N_part = {self.N_part} has no effect, since Projector is off.", stacklevel=1)

    @cached_property
    def _frozen(self) -> engine.Model:
        self._check_settings()
        warn_of_unread_parameters(self)
        left, right = ([s.orbitals for s in side] for side in self._trial_states) if self.Projector else (None, None)
        model = engine.Model(
            lattice=self.lattice,
            n_fl=self.n_fl,
            n_col=self.n_col,
            op_t=self._operators("op_t", self.op_t()),
            op_v=self._operators("op_v", self.op_v()),
            dtau=self.Dtau,
            n_slices=self.n_slices,
            n_theta=self.n_theta,
            symm=getattr(self, "Symm", False),
            trial_left=left,
            trial_right=right,
            action=self._action_terms(),
            s0=self.s0,
            symmetries=dict(self.symmetries),
        )
        validate(model)
        self._check_real_fields(model)
        return model

    def _check_real_fields(self, model: engine.Model) -> None:
        """Without an action a real field wanders off, and its results look like any others."""
        if self.s0 or self.delta_s0_global or self.s0_gradient:
            return
        weighted = {vertex for term in model.action for vertex in np.unique(np.asarray(term.vertices)).tolist()}
        free = [n for n, flavors in enumerate(model.op_v) if flavors[0].type == CONTINUOUS and n not in weighted]
        if free:
            warnings.warn(
                f"The real field of op_v[{free[0]}] is in no term of action(), so nothing bounds it. "
                "A Gaussian field needs gaussian_action.",
                stacklevel=1,
            )
