"""Langevin dynamics and hybrid Monte Carlo: moves of all continuous fields along their forces."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError, ModelError, PrecisionError
from Prog.engine.statistics import Deviation, Statistics
from Prog.fields import CONTINUOUS
from Prog.updates.action_hooks import FORCE, GLOBAL_CHANGE, require_whole_action
from Prog.updates.fourier import FourierAcceleration
from Prog.updates.statistics import UpdateStatistics
from Prog.updates.weight import accepts, log_action_ratio, log_real_weight

if TYPE_CHECKING:
    from Prog.engine.chain import Chain
    from Prog.engine.model import Model
    from Prog.hamiltonian import Hamiltonian
    from Prog.settings import QMC

Fields = NDArray[np.float64]


class Dynamics:
    """What both schemes need: the forces, and the linear map A that rescales the speed of each mode."""

    def __init__(self, scheme: str, qmc: QMC, ham: Hamiltonian, model: Model) -> None:
        name = type(ham).__name__
        discrete = np.flatnonzero(model.field_types != CONTINUOUS)
        if len(discrete) or not len(model.op_v):
            found = f"vertex {discrete[0]} of {name} is discrete" if len(discrete) else f"{name} has no fields"
            raise InputError(
                f"{scheme} needs continuous fields (type 3), but {found}. "
                f"Set {scheme} = .F., or decouple continuously where the model can (Hubbard: Continuous = .T.)."
            )
        if qmc.Delta_t_Langevin_HMC <= 0:
            raise InputError(f"{scheme} needs a step. Set Delta_t_Langevin_HMC to a positive value, such as 0.01.")
        require_whole_action(ham, scheme, FORCE)
        if qmc.Fourier_mass and ham.apply_b_hmc is not None:
            raise InputError(f"{name} brings its own map apply_b_hmc, so Fourier_mass cannot apply. Set it to 0.")
        self._ham, self._step, self._map = ham, qmc.Delta_t_Langevin_HMC, ham.apply_b_hmc
        if qmc.Fourier_mass:
            self._map = FourierAcceleration(qmc.Fourier_mass, model.dtau, model.n_slices, not model.projector)

    def _mapped(self, values: Fields, transpose: bool = False) -> Fields:
        if self._map is None:
            return values
        return self._like(values, self._map(values, transpose), "apply_b_hmc")

    def _bosonic_force(self, chain: Chain) -> Fields:
        force = chain.action_gradient()
        if self._ham.s0_gradient is None:
            return force
        return force + self._like(force, self._ham.s0_gradient(chain.fields), "s0_gradient")

    def _like(self, fields: Fields, returned: Fields, hook: str) -> Fields:
        if np.shape(returned) != fields.shape:
            raise ModelError(
                f"{type(self._ham).__name__}.{hook} returned the shape {np.shape(returned)}, "
                f"but [slice, vertex] is {fields.shape}."
            )
        return returned


def real_force(forces: NDArray[np.complex128], phase: complex) -> Fields:
    """−∂ log |Re W| = Re(pF) / Re p, from F = −∂ log W and the phase p of W."""
    return forces.real - phase.imag / phase.real * forces.imag


class Langevin(Dynamics):
    """φ ← φ − δ AᵀA ∂S/∂φ + √(2δ) Aᵀξ, with a step δ that shrinks where a force exceeds Max_Force."""

    def __init__(self, qmc: QMC, ham: Hamiltonian, model: Model) -> None:
        super().__init__("Langevin", qmc, ham, model)
        if qmc.Max_Force <= 0:
            raise InputError("Langevin makes no step while Max_Force is 0. Set it to a positive value, such as 1.5.")
        self._max_force, self._time_displaced = qmc.Max_Force, bool(qmc.Ltau)
        # The step that led to the present fields is the weight of their measurement.
        self.last_step = self._step

    def run(self, chain: Chain, rng: np.random.Generator, statistics: UpdateStatistics, measure: bool) -> None:
        fermionic = chain.forces(measure=measure and not self._time_displaced, weight=self.last_step)
        bosonic = self._bosonic_force(chain)
        force = bosonic + real_force(fermionic, chain.phase)
        if not np.isfinite(force).all():
            raise PrecisionError("A Langevin force is not finite. Lower Delta_t_Langevin_HMC, Max_Force or Nwrap.")
        sizes = np.abs(fermionic.real)
        largest = float(sizes.max())
        step = self._step * self._max_force / max(self._max_force, largest, float(np.abs(bosonic).max()))
        kick = math.sqrt(2 * step) * rng.standard_normal(force.shape) - step * self._mapped(force)
        chain.set_fields(chain.fields + self._mapped(kick, transpose=True))
        self.last_step = step
        statistics.langevin_steps += 1
        statistics.langevin_time += step
        statistics.force_sum += float(sizes.mean())
        statistics.force_max = max(statistics.force_max, largest)
        if measure and self._time_displaced:
            chain.measure(displaced=True, weight=step)


class HybridMonteCarlo(Dynamics):
    """Leapfrog trajectories of dφ/dt = Aᵀπ and dπ/dt = −A ∂S/∂φ, each with a Metropolis test."""

    def __init__(self, qmc: QMC, ham: Hamiltonian, model: Model) -> None:
        super().__init__("HMC", qmc, ham, model)
        require_whole_action(ham, "The Metropolis test of HMC", GLOBAL_CHANGE)
        for name in ("Leapfrog_steps", "N_HMC_sweeps"):
            if getattr(qmc, name) < 1:
                raise InputError(f"HMC moves nothing with {name} = {getattr(qmc, name)}. Set it to 1 or more.")
        self._n_steps, self._n_trajectories = qmc.Leapfrog_steps, qmc.N_HMC_sweeps
        # The chain's figures, taken from it around each trajectory.
        self.engine = Statistics()

    def run(self, chain: Chain, rng: np.random.Generator, statistics: UpdateStatistics, measure: bool) -> None:
        """All trajectories of a sweep. The fields between two of them are measured on the way to their forces."""
        for trajectory in range(self._n_trajectories):
            old, old_weight = np.array(chain.fields), log_real_weight(chain.log_weight)
            force = self._force(chain, measure=measure and trajectory > 0)
            self.engine += chain.statistics()
            momenta = rng.standard_normal(old.shape)
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    final = self.leapfrog(chain, momenta, force)
                    kinetic = float(np.vdot(momenta, momenta) - np.vdot(final, final)) / 2
                fermions = log_real_weight(chain.log_weight) - old_weight
                log_ratio = kinetic + fermions + log_action_ratio(self._ham, chain, old, chain.fields)
            except PrecisionError:
                log_ratio = -math.inf
                statistics.trajectories_abandoned += 1
            statistics.trajectories += 1
            if accepts(log_ratio, rng):
                statistics.trajectories_accepted += 1
            else:
                # No bin depends on the precision along a rejected trajectory, which may reach any size of field.
                self.engine += replace(chain.statistics(), green=Deviation(), phase_max=0.0)
                chain.set_fields(old)

    def leapfrog(self, chain: Chain, momenta: Fields, force: Fields) -> Fields:
        """Move the chain along one trajectory, given the force at its start, and return the final momenta."""
        for step in range(self._n_steps):
            momenta = momenta - (self._step if step else self._step / 2) * self._mapped(force)
            fields = chain.fields + self._step * self._mapped(momenta, transpose=True)
            if not np.isfinite(fields).all():
                raise PrecisionError("The trajectory has diverged.")
            chain.set_fields(fields)
            force = self._force(chain)
        return momenta - self._step / 2 * self._mapped(force)

    def _force(self, chain: Chain, measure: bool = False) -> Fields:
        return self._bosonic_force(chain) + real_force(chain.forces(measure=measure), chain.phase)
