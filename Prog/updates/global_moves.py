"""The model's moves of the whole configuration."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from Libraries.exceptions import ModelError, PrecisionError
from Prog.action import GlobalProposal
from Prog.fields import invalid_fields
from Prog.updates.action_hooks import GLOBAL_CHANGE, require_whole_action
from Prog.updates.statistics import UpdateStatistics
from Prog.updates.weight import accepts, log_action_ratio, log_real_weight

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from Prog.engine.chain import Chain
    from Prog.engine.model import Model
    from Prog.hamiltonian import Hamiltonian


class GlobalMoves:
    """Metropolis steps with the proposals of `ham.global_move`. Only an accepted one touches the chain."""

    def __init__(self, ham: Hamiltonian, model: Model, count: int) -> None:
        assert ham.global_move is not None
        require_whole_action(ham, "Global_moves", GLOBAL_CHANGE)
        self._ham, self._propose, self._types, self._count = ham, ham.global_move, model.field_types, count

    def run(self, chain: Chain, rng: np.random.Generator, statistics: UpdateStatistics) -> None:
        for _ in range(self._count):
            old = chain.fields
            proposal = self._propose(old, rng)
            if proposal is None:
                continue
            new = self._checked_fields(proposal, old.shape)
            if proposal.log_proposal_ratio == -math.inf:
                continue
            size = float(np.mean(new != old)) if proposal.size is None else proposal.size
            statistics.global_proposed += 1
            statistics.size_proposed += size
            try:
                fermions = log_real_weight(chain.trial_log_weight(new)) - log_real_weight(chain.log_weight)
            except PrecisionError:
                continue
            if accepts(fermions + log_action_ratio(self._ham, chain, old, new) + proposal.log_proposal_ratio, rng):
                chain.set_fields(new)
                statistics.global_accepted += 1
                statistics.size_accepted += size

    def _checked_fields(self, proposal: GlobalProposal, shape: tuple[int, ...]) -> NDArray[np.float64]:
        hook = f"{type(self._ham).__name__}.global_move"
        if not isinstance(proposal, GlobalProposal):
            raise ModelError(f"{hook} must return a GlobalProposal or None, not {type(proposal).__name__}.")
        if math.isnan(proposal.log_proposal_ratio):
            raise ModelError(f"{hook} returned NaN as log_proposal_ratio. Return None to propose nothing.")
        fields = np.asarray(proposal.fields, dtype=float)
        if fields.shape != shape:
            raise ModelError(f"{hook} proposed fields of shape {fields.shape}, but [slice, vertex] is {shape}.")
        invalid = invalid_fields(fields, self._types)
        if invalid.any():
            row, vertex = np.argwhere(invalid)[0]
            raise ModelError(
                f"{hook} proposed {fields[row, vertex]} for fields[{row}, {vertex}], "
                f"which is no value of a field of type {self._types[vertex]}."
            )
        return fields
