"""One Markov chain: the engine as the rest of the program sees it."""

import cmath
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError, PrecisionError
from Libraries.linalg import Algebra
from Prog.engine.bosons import Bosons
from Prog.engine.displaced import Displaced
from Prog.engine.layers import hopping_layers, vertex_layers
from Prog.engine.layout import Layout
from Prog.engine.meter import Meter
from Prog.engine.model import Model, Schedule
from Prog.engine.observers import DisplacedObserver, Observer, Reconstruction
from Prog.engine.products import ProductPlan
from Prog.engine.propagator import Propagator
from Prog.engine.slice_moves import slice_moves
from Prog.engine.stack import Stack
from Prog.engine.statistics import Deviation, Statistics
from Prog.engine.sweep import Sweep
from Prog.engine.symmetry import flavor_images, mirror_signs
from Prog.engine.tables import Tables
from Prog.engine.upgrade import Upgrade
from Prog.engine.validation import check_schedule, checked_fields, validate
from Prog.engine.walker import Walker
from Prog.engine.weight import WeightFormula
from Prog.fields import DISCRETE, GAMMA, field_values

Matrix = NDArray[np.inexact]


class Means(NamedTuple):
    """Weighted means over `count` measurements, in the order of the Tables.

    pairs[p, m, r] is the mean of W · Σ X_ij / N_cells over the cells with rᵢ − rⱼ = r, at the displacement m.
    """

    count: int  # type: ignore[assignment]
    sign: float
    scalars: NDArray[np.complex128]
    pairs: NDArray[np.complex128]


class Chain:
    """Samples a model, starting from a copy of `fields` [slice, vertex].

    The structure of the operators decides how: real or complex arithmetic, which flavors are computed, which layers
    commute. After a sweep the state is bit for bit that of a new chain with the same fields and generator.
    `share` may move a large read-only table into shared memory. `delay` and `vector_unit` override what is fastest.
    """

    def __init__(
        self,
        model: Model,
        fields: ArrayLike,
        rng: np.random.Generator,
        schedule: Schedule | None = None,
        equal_time: Tables | None = None,
        displaced: Tables | None = None,
        observer: Observer | None = None,
        observer_t: DisplacedObserver | None = None,
        detect_symmetries: bool = True,
        share: Callable[[Matrix], Matrix] | None = None,
        *,
        delay: int | None = None,
        vector_unit: str | None = None,
    ) -> None:
        schedule = schedule or Schedule()
        validate(model)
        check_schedule(schedule, model)
        if displaced is not None and model.projector and not model.n_theta:
            raise InputError(
                "Time-displaced measurements in the projector need Theta ≥ Dtau. Raise it or set Ltau = 0."
            )
        self.model, self.schedule, self.rng = model, schedule, rng
        self._types, n_sites = model.field_types, model.lattice.n_sites

        layout = Layout(model.lattice)
        images = flavor_images(model, detect_symmetries)
        self._formula = formula = WeightFormula(model, images)
        self._reconstruction = Reconstruction(images, layout)
        hopping = hopping_layers(model.op_t, formula.computed, layout)
        vertices = vertex_layers(model.op_v, formula.computed, layout)
        trials = [_trial_states(model, flavor, layout) for flavor in formula.computed]
        real = formula.is_real and all(layer.is_real for layer in hopping + vertices)
        real = real and not any(state is not None and np.iscomplexobj(state) for pair in trials for state in pair)
        signs = mirror_signs(model, formula.computed) if detect_symmetries else None
        algebra = Algebra(not real, vector_unit)
        self.is_complex, self.n_computed = not real, len(formula.computed)
        self.description = (
            f"{'real' if real else 'complex'} arithmetic, {self.n_computed} of {model.n_fl} flavors computed, "
            f"{'' if signs is None else 'particle-hole symmetric G, '}{algebra.vector_unit} kernels"
        )

        propagator = Propagator(
            algebra, n_sites, self.n_computed, hopping, vertices, self._types, model.symm, share or np.asarray
        )
        self._bosons = Bosons(algebra, model, formula.linear)
        self._walker = walker = Walker(propagator, self._bosons, formula.powers, rng)
        self._stack = Stack(walker, min(schedule.nwrap, model.n_slices), trials, formula.constant, bool(displaced))
        plan = ProductPlan(equal_time or Tables(), images, layout, real, displaced=False)
        self._meters = [Meter(algebra, plan, layout, self.n_computed, 0, self._reconstruction.equal_time(observer))]
        self._displaced = None
        if displaced is not None:
            plan = ProductPlan(displaced, images, layout, real, displaced=True)
            observe = self._reconstruction.displaced(observer_t)
            self._meters.append(Meter(algebra, plan, layout, self.n_computed, model.n_tau, observe))
            origin = model.n_theta + 1 if model.projector else 0
            self._displaced = Displaced(self._stack, self._meters[1], origin, model.projector)
        everywhere = range(model.n_theta + 1, model.n_slices - model.n_theta + 1)
        self._sweep = Sweep(
            self._stack,
            Upgrade(
                walker, schedule, delay or _best_delay(n_sites), None if signs is None else signs[:, layout.external]
            ),
            slice_moves(walker, schedule, self._types),
            self._meters[0],
            self._displaced,
            list(everywhere if schedule.measured is None else schedule.measured),
        )
        self.set_fields(fields)

    @property
    def fields(self) -> NDArray[np.float64]:
        """A read-only view, which follows the chain."""
        return self._bosons.array

    def set_fields(self, fields: ArrayLike) -> None:
        self._bosons.assign(self._checked(fields))
        self._stack.rebuild()

    def sweep(self, update: bool = True, measure: bool = True) -> None:
        """Go up and down through all slices, then take the time-displaced series."""
        self._sweep.up_and_down(update, measure)
        if measure and self._displaced is not None:
            self._sweep.survey(False, True, False, 1.0)
        self._check_numbers()

    def measure(self, equal_time: bool = True, displaced: bool = False, weight: float = 1.0) -> None:
        """Measure the configuration as it stands: each measured slice once, and the series."""
        if equal_time or (displaced and self._displaced is not None):
            self._sweep.survey(equal_time, displaced, False, weight)
            self._check_numbers()

    def forces(self, measure: bool = False, weight: float = 1.0) -> NDArray[np.complex128]:
        """−∂ log W/∂φ of the fermion weight as [slice, vertex], with equal-time measurements on the way if asked."""
        forces = self._sweep.survey(measure, False, True, weight)
        self._check_numbers()
        return forces

    @property
    def phase(self) -> complex:
        return self._walker.phase

    @property
    def log_weight(self) -> complex:
        """The logarithm of the fermion weight, with γ and exp(g α φ) and without S₀."""
        return complex(self._stack.log_determinants + self._log_factors(self.fields).real, cmath.phase(self.phase))

    def trial_log_weight(self, fields: ArrayLike) -> complex:
        """`log_weight` of other fields. The chain stays as it is."""
        checked = self._checked(fields)
        log = self._stack.trial_determinants(checked) + self._log_factors(checked)
        return complex(log.real, np.angle(np.exp(1j * log.imag)))

    def action(self, fields: ArrayLike | None = None) -> float:
        """S₀ of the declared terms."""
        return self._bosons.action(self._values(fields), False)[0]

    def action_gradient(self, fields: ArrayLike | None = None) -> NDArray[np.float64]:
        return self._bosons.action(self._values(fields), True)[1]

    def green(self) -> Matrix:
        """⟨c_x c†_y⟩ on slice 0 as [flavor, x, y], before the symmetric transform."""
        return self._reconstruction.greens(self._walker.greens())

    def collect(self) -> tuple[Means | None, Means | None]:
        """The equal-time and the time-displaced means since the last call; None where nothing was measured."""
        means = [Means(*found) if (found := meter.collect()) else None for meter in self._meters]
        return means[0], means[1] if self._displaced is not None else None

    def statistics(self) -> Statistics:
        """The figures since the last call."""
        walker, stack, none = self._walker, self._stack, vars(Deviation())
        figures = Statistics(
            Deviation(**stack.green_deviation),
            Deviation(**(none if self._displaced is None else self._displaced.deviation)),
            stack.phase_deviation,
            walker.proposed,
            walker.accepted,
            walker.declined,
            *self._sweep.take_timers(),
        )
        walker.proposed = walker.accepted = walker.declined = 0
        stack.green_deviation, stack.phase_deviation = none, 0
        if self._displaced is not None:
            self._displaced.deviation = none
        return figures

    def _checked(self, fields: ArrayLike) -> NDArray[np.float64]:
        return checked_fields(fields, self._types, self.model.n_slices)

    def _values(self, fields: ArrayLike | None) -> NDArray[np.float64]:
        return field_values(self.fields if fields is None else self._checked(fields), self._types)

    def _log_factors(self, fields: NDArray[np.float64]) -> complex:
        gamma = GAMMA[fields[:, self._types == DISCRETE].astype(int) + 2]
        return field_values(fields, self._types).sum(axis=0) @ self._formula.linear + np.log(gamma).sum()

    def _check_numbers(self) -> None:
        total = self._stack.green_deviation["total"] + self._stack.log_determinants + self.phase
        if not cmath.isfinite(total + (0 if self._displaced is None else self._displaced.deviation["total"])):
            self.statistics()
            raise PrecisionError(
                f"The Green function is not finite with Nwrap = {self.schedule.nwrap}. Lower Nwrap, or Dtau."
            )


def _trial_states(model: Model, flavor: int, layout: Layout) -> tuple[Matrix | None, Matrix | None]:
    if model.trial_left is None or model.trial_right is None:
        return None, None
    left, right = (np.asarray(states[flavor])[layout.external] for states in (model.trial_left, model.trial_right))
    return (left, right) if left.imag.any() or right.imag.any() else (left.real, right.real)


def _best_delay(n_sites: int) -> int:
    return 8 if n_sites <= 40 else 16 if n_sites <= 150 else 24 if n_sites <= 200 else 32 if n_sites <= 400 else 48
