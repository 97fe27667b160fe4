"""Parallel tempering: chains of neighbouring parameter sets exchange their configurations."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Prog.updates.action_hooks import GLOBAL_CHANGE, require_whole_action
from Prog.updates.weight import log_action_ratio, log_real_weight

if TYPE_CHECKING:
    from Prog.driver.ranks import Ranks
    from Prog.driver.walker import Walker
    from Prog.settings import Tempering


def partner_in_ring(index: int, n_sets: int, offset: int) -> int | None:
    """Pair the sets offset and offset + 1, offset + 2 and offset + 3, … An odd ring leaves its last one out."""
    place = (index - offset) % n_sets
    return (offset + (place ^ 1)) % n_sets if place ^ 1 < n_sets else None


class Exchanges:
    """`ring` has one rank of each set, in the order of the sets. All of them make the same calls."""

    def __init__(self, settings: Tempering, ring: Ranks) -> None:
        self.settings, self.ring = settings, ring

    def check_sets(self, walker: Walker, n_chains: int) -> None:
        """Refuse sets whose configurations or chains cannot stand in for each other."""
        require_whole_action(walker.plan.ham, "Tempering exchanges", GLOBAL_CHANGE)
        model = walker.model
        own = {
            "number of time slices": model.n_slices,
            "number of vertices": len(model.op_v),
            "field types": model.field_types.tolist(),
            "measurement of entanglement": n_chains,
        }
        first = self.ring.broadcast(own)
        if different := [what for what in own if own[what] != first[what]]:
            raise InputError(
                f"Temp_{self.ring.rank} and Temp_0 differ in their {different[0]}, so they cannot exchange "
                "configurations. Make them alike (vary Beta through Dtau), or set N_exchange_steps = 0."
            )

    def check_fermion_weights(self, walker: Walker) -> None:
        """Refuse to leave out a fermion weight that depends on the set. One configuration tells."""
        if self.settings.Tempering_calc_det:
            return
        fields, first = self.ring.broadcast((np.array(walker.chain.fields), walker.chain.log_weight))
        if not abs(np.expm1(walker.chain.trial_log_weight(fields) - first)) < 1e-5:
            raise InputError(
                f"Tempering_calc_det = .F. needs sets that differ in the bosonic action alone, but Temp_0 and "
                f"Temp_{self.ring.rank} have different fermion weights. Set it to .T."
            )

    def precede(self, sweep: int) -> bool:
        """Whether exchanges come before this sweep, counted from 1 within its bin."""
        return sweep % self.settings.N_Tempering_frequency == 0

    def run(self, walker: Walker) -> None:
        """Sets a and b swap with probability min(1, w_a(C_b) w_b(C_a) / w_a(C_a) w_b(C_b)), where w = |Re W|."""
        ring, rng = self.ring, walker.rng
        offsets = rng.integers(ring.size, size=self.settings.N_exchange_steps).tolist() if ring.leads else None
        start = fields = np.array(walker.chain.fields)
        # A configuration often comes back within one series of rounds, and its weight is the costly part.
        known = {start.tobytes(): log_real_weight(walker.chain.log_weight)}
        for offset in ring.broadcast(offsets):
            partner = partner_in_ring(ring.rank, ring.size, offset)
            if partner is None:
                continue
            offered = ring.swap(fields.astype(walker.wire_type), partner).astype(float)
            log_ratio = log_action_ratio(walker.plan.ham, walker.chain, fields, offered)
            if self.settings.Tempering_calc_det:
                log_ratio += _log_fermion_weight(walker, offered, known) - known[fields.tobytes()]
            threshold = -rng.standard_exponential()
            their_log_ratio, their_threshold = ring.swap((log_ratio, threshold), partner)
            accepted = bool(log_ratio + their_log_ratio > (threshold if ring.rank < partner else their_threshold))
            walker.count_exchange(accepted)
            if accepted:
                fields = offered
        if fields is not start:
            with walker.guarded():
                walker.chain.set_fields(fields)


def _log_fermion_weight(walker: Walker, fields: NDArray[np.float64], known: dict[bytes, float]) -> float:
    key = fields.tobytes()
    if key not in known:
        known[key] = math.nan
        with walker.guarded():
            known[key] = log_real_weight(walker.chain.trial_log_weight(fields))
    return known[key]
