"""One sweep, with the schemes that VAR_QMC selects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from Libraries.exceptions import InputError
from Prog.engine.statistics import Statistics
from Prog.fields import CONTINUOUS, ISING
from Prog.updates.action_hooks import LOCAL_CHANGE, require_whole_action
from Prog.updates.dynamics import HybridMonteCarlo, Langevin
from Prog.updates.global_moves import GlobalMoves
from Prog.updates.schedule import overridden_schedule, requested_schedule, sequential_range
from Prog.updates.statistics import UpdateStatistics

if TYPE_CHECKING:
    from Prog.engine.chain import Chain
    from Prog.engine.model import Model
    from Prog.hamiltonian import Hamiltonian
    from Prog.settings import QMC

_SLICE_NUMBERS = ("Nt_sequential_start", "Nt_sequential_end", "N_Global_tau")


class Sampler:
    """Checks the update settings against the model, and sweeps one chain.

    `schedule` is for the Chain, and `notices` are sentences for the user. With `frozen`, a sweep only measures.
    """

    def __init__(self, qmc: QMC, ham: Hamiltonian, model: Model, frozen: bool = False) -> None:
        self._qmc, self._model, self._name, self._frozen = qmc, model, type(ham).__name__, frozen
        self._statistics = UpdateStatistics()
        self.notices: list[str] = []
        self._langevin = Langevin(qmc, ham, model) if qmc.Langevin else None
        self._hmc = HybridMonteCarlo(qmc, ham, model) if qmc.HMC and not qmc.Langevin else None
        self._global = self._global_moves(ham) if qmc.Global_moves and not qmc.Langevin else None
        self._sequential = qmc.Sequential and not qmc.Langevin

        requested = requested_schedule(qmc, ham, model)
        if self._sequential:
            self.schedule = overridden_schedule(requested, ham)
        else:
            self.schedule = replace(requested, sequential=range(0), slice_move=None, n_slice_moves=0)
        self._overridden = self.schedule.slice_move != requested.slice_move or (
            (self.schedule.sequential, self.schedule.n_slice_moves) != (requested.sequential, requested.n_slice_moves)
        )
        self._range = sequential_range(self.schedule, model)
        self.schedule = replace(self.schedule, sequential=self._range)
        self._check_combination()
        if (self._range or self.schedule.n_slice_moves) and not frozen:
            require_whole_action(ham, "Unless Sequential = .F., the updates on a slice", LOCAL_CHANGE)

    def sweep(self, chain: Chain, rng: np.random.Generator, measure: bool = True) -> None:
        """Global moves, then the Langevin step or the trajectories, then the sequential pass. `rng` is the chain's."""
        if self._frozen:
            chain.sweep(update=False, measure=measure)
        elif self._langevin:
            self._langevin.run(chain, rng, self._statistics, measure)
        else:
            if self._global:
                self._global.run(chain, rng, self._statistics)
            if self._hmc:
                self._hmc.run(chain, rng, self._statistics, measure)
            if self._sequential:
                chain.sweep(measure=measure)
            elif measure:
                chain.measure(displaced=bool(self._qmc.Ltau))

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold beside the fields and the generator, fit for JSON."""
        return {"langevin_step": self._langevin.last_step} if self._langevin else {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from a `state`, which may stem from a run with other schemes. All counts start anew."""
        self._statistics = UpdateStatistics()
        if self._hmc:
            self._hmc.engine = Statistics()
        if self._langevin and state.get("langevin_step") is not None:
            self._langevin.last_step = float(state["langevin_step"])

    def statistics(self) -> UpdateStatistics:
        """The counts since the last call."""
        counted, self._statistics = self._statistics, UpdateStatistics()
        return counted

    def engine_statistics(self, chain: Chain) -> Statistics:
        """The chain's figures since the last call, without the precision of rejected trajectories."""
        figures = chain.statistics()
        if self._hmc:
            figures, self._hmc.engine = figures + self._hmc.engine, Statistics()
        return figures

    def lines(self) -> list[tuple[str, object]]:
        """(label, value) for each setting in effect, for `info`."""
        if self._frozen:
            return [("Update scheme", "none (frozen fields)")]
        schemes = {
            "global moves": self._global,
            "Langevin": self._langevin,
            "HMC": self._hmc,
            "sequential": self._range,
            "slice moves": self.schedule.n_slice_moves,
        }
        lines: list[tuple[str, object]] = [("Update scheme", ", ".join(filter(schemes.get, schemes)) or "none")]
        if self._range:
            lines.append(("Sequential vertices", f"{self._range.start + 1} to {self._range.stop}"))
        if self.schedule.n_slice_moves:
            lines.append(("Moves on each slice", self.schedule.n_slice_moves))
        used = self._used()
        lines += [(name, getattr(self._qmc, name)) for name in used if used[name] and name not in _SLICE_NUMBERS]
        if unused := self._unused():
            lines.append(("Settings without effect", ", ".join(unused)))
        return lines

    def _global_moves(self, ham: Hamiltonian) -> GlobalMoves | None:
        if not self._qmc.N_Global:
            return None
        if ham.global_move is None:
            raise InputError(
                f"Global_moves asks for {self._qmc.N_Global} moves in each sweep, but {self._name} defines no global "
                "move. Set Global_moves = .F., or give the model a global_move method."
            )
        return GlobalMoves(ham, self._model, self._qmc.N_Global)

    def _check_combination(self) -> None:
        qmc, n_vertices = self._qmc, len(self._model.op_v)
        if qmc.Propose_S0 and ISING not in self._model.field_types:
            raise InputError(f"Propose_S0 flips Ising fields (type 1), but {self._name} has none. Set it to .F.")
        if qmc.Fourier_mass and not (qmc.Langevin or qmc.HMC):
            raise InputError("Fourier_mass accelerates Langevin or HMC, but both are off. Choose one, or set it to 0.")
        other_moves = self._langevin or self._hmc or self._global or self.schedule.n_slice_moves
        if n_vertices and not (other_moves or self._range or self._frozen):
            if not self._sequential:
                raise InputError(
                    "No field would be updated: Sequential is off, and no other scheme is on. "
                    "Set Sequential = .T., or choose HMC, Langevin or Global_moves."
                )
            raise InputError(
                "No field would be updated: the sequential range is empty and there are no moves on a slice. "
                "Set Global_tau_moves = .F., or give Nt_sequential_start and Nt_sequential_end, or N_Global_tau."
            )
        if not other_moves and 0 < len(self._range) < n_vertices:
            self.notices.append(
                f"Only the vertices {self._range.start + 1} to {self._range.stop} of {n_vertices} are updated. "
                "The other fields keep their initial values."
            )
        idle = {
            "HMC": (not self._hmc, "Langevin excludes all other schemes"),
            "Global_moves": (
                not self._global,
                "Langevin excludes all other schemes" if qmc.Langevin else "N_Global is 0",
            ),
            "Global_tau_moves": (not self._sequential, "this run has no sequential pass"),
            "Propose_S0": (not self._updates_singly(ISING), "no Ising field is updated singly"),
        }
        self.notices += [
            f"{name} has no effect: {reason}." for name, (off, reason) in idle.items() if off and getattr(qmc, name)
        ]

    def _updates_singly(self, field_type: int) -> bool:
        return field_type in self._model.field_types[self._range.start : self._range.stop]

    def _used(self) -> dict[str, bool]:
        """For each setting that belongs to a scheme, whether this run reads it."""
        dynamics = bool(self._langevin or self._hmc)
        return {
            "Propose_S0": self.schedule.propose_s0 and self._updates_singly(ISING),
            "Amplitude": self._updates_singly(CONTINUOUS),
            **dict.fromkeys(_SLICE_NUMBERS, self._qmc.Global_tau_moves and not self._overridden),
            "N_Global": bool(self._global),
            "Delta_t_Langevin_HMC": dynamics,
            "Max_Force": bool(self._langevin),
            "Leapfrog_steps": bool(self._hmc),
            "N_HMC_sweeps": bool(self._hmc),
            "Fourier_mass": dynamics and self._qmc.Fourier_mass > 0,
        }

    def _unused(self) -> list[str]:
        defaults = type(self._qmc)()
        changed = {name for name in self._used() if getattr(self._qmc, name) != getattr(defaults, name)}
        return [name for name, used in self._used().items() if name in changed and not used]
