"""From VAR_QMC and the model's override to what the sequential pass does on each slice."""

from __future__ import annotations

from typing import TYPE_CHECKING

from Libraries.exceptions import InputError, ModelError
from Prog.engine.model import Model, Schedule

if TYPE_CHECKING:
    from Prog.hamiltonian import Hamiltonian
    from Prog.settings import QMC


def measured_slices(qmc: QMC, model: Model) -> range:
    """The slices, counted from 1, of the equal-time measurements."""
    first, last = model.n_theta + 1, model.n_slices - model.n_theta
    start, end = qmc.LOBS_ST or first, qmc.LOBS_EN or last
    if not first <= start <= end <= last:
        where = "that the projection leaves" if model.projector else "of this model"
        raise InputError(
            f"LOBS_ST = {qmc.LOBS_ST} and LOBS_EN = {qmc.LOBS_EN} select the slices {start} to {end}, but measurements "
            f"need at least one of the slices {first} to {last} {where}, and no other. Set both to 0 for all of them."
        )
    if model.projector and qmc.Ltau and not model.n_theta:
        raise InputError("Ltau = 1 in the projector needs at least one slice of projection. Set Theta ≥ Dtau.")
    return range(start, end + 1)


def requested_schedule(qmc: QMC, ham: Hamiltonian, model: Model) -> Schedule:
    """What `parameters` asks for, before the model has its say."""
    slice_moves = qmc.Global_tau_moves
    return Schedule(
        nwrap=qmc.Nwrap,
        sequential=range(qmc.Nt_sequential_start - 1, qmc.Nt_sequential_end) if slice_moves else None,
        slice_move=ham.global_move_tau if slice_moves else None,
        n_slice_moves=qmc.N_Global_tau if slice_moves else 0,
        propose_s0=qmc.Propose_S0,
        amplitude=qmc.Amplitude,
        measured=measured_slices(qmc, model),
    )


def sequential_range(schedule: Schedule, model: Model) -> range:
    """The vertices that are updated one by one."""
    n_vertices = len(model.op_v)
    if schedule.sequential is None:
        return range(n_vertices)
    if not schedule.sequential:
        return range(0)
    if schedule.sequential.start < 0 or schedule.sequential.stop > n_vertices:
        raise InputError(
            f"Nt_sequential_start = {schedule.sequential.start + 1} and Nt_sequential_end = {schedule.sequential.stop} "
            f"reach beyond the vertices 1 to {n_vertices} of this model. Choose a range inside them, or an end below "
            "the start for none."
        )
    return schedule.sequential


def overridden_schedule(requested: Schedule, ham: Hamiltonian) -> Schedule:
    """The schedule after the model's override."""
    name, schedule = type(ham).__name__, ham.schedule(requested)
    if not isinstance(schedule, Schedule):
        raise ModelError(f"{name}.schedule must return a Schedule, as dataclasses.replace(schedule, ...) does.")
    if schedule.n_slice_moves and schedule.slice_move is None:
        raise InputError(
            f"Global_tau_moves asks for {schedule.n_slice_moves} moves on each slice, but {name} defines no such move. "
            "Set Global_tau_moves = .F., or give the model a global_move_tau method."
        )
    return schedule
