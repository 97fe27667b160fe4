"""The chains of one process, and their ties to the other chains of the run."""

from collections.abc import Callable, Sequence
from functools import partial

from Libraries.exceptions import ModelError
from Libraries.storage.bins import Bin
from Prog.driver.averaging import mean_bins, require_finite
from Prog.driver.memory import (
    PROCESS_BYTES,
    available_memory,
    chain_memory,
    expected_arithmetic,
    require_memory,
    table_memory,
)
from Prog.driver.model_files import checked_files
from Prog.driver.plan import Plan
from Prog.driver.precision import Interval
from Prog.driver.ranks import Ranks
from Prog.driver.replicas import Replicas
from Prog.driver.shared_memory import SharedTables, chunk_bytes
from Prog.driver.tally import Tally
from Prog.driver.walker import Position, Walker
from Prog.updates.tempering import Exchanges


class Ensemble:
    """`ranks` are those of this parameter set. Those of `together` make each sweep's decisions as one.

    `per_node` is the number of processes that share this node's memory.
    """

    def __init__(self, plan: Plan, ranks: Ranks, together: Ranks, per_node: int) -> None:
        self.plan, self.ranks, self.together, self._per_node = plan, ranks, together, per_node
        self.model = plan.ham.freeze()
        self.files = checked_files(plan.ham)
        self.interval = Interval(plan.qmc.Nwrap, self.model.n_slices, plan.run.Fixed_Nwrap, plan.qmc.Langevin)
        entanglement = plan.ham.entanglement()
        self.replicas = Replicas(entanglement, self.model, ranks) if entanglement else None
        chunk = chunk_bytes()
        self.shared = SharedTables(ranks.on_this_node(), chunk) if chunk and ranks.size > 1 else None
        recorders = [partial(r.record, n) for n in range(r.n_chains)] if (r := self.replicas) else [None]
        self.walkers = [Walker(plan, recorder, self.shared) for recorder in recorders]
        self.exchanges = None
        if plan.tempering and together is not ranks:
            self.exchanges = Exchanges(plan.tempering, together.split(ranks.rank))
            self.exchanges.check_sets(self.walkers[0], len(self.walkers))
        names = [*self.walkers[0].measurements.observables, *(self.replicas.names if self.replicas else ())]
        names += ["Acc_Temp_scal"] * bool(plan.tempering)
        if twice := [name for name in names if names.count(name) > 1]:
            raise ModelError(f"Two observables are named {twice[0]}. Rename one.")

    @property
    def n_chains(self) -> int:
        """The chains of the whole parameter set."""
        return len(self.walkers) * self.ranks.size

    @property
    def notices(self) -> list[str]:
        notices, tempering = list(self.walkers[0].sampler.notices), self.plan.tempering
        if tempering and tempering.N_Tempering_frequency > self.plan.qmc.NSweep:
            notices.append("No exchange is ever made, since N_Tempering_frequency exceeds NSweep. Lower it.")
        if tempering and self.plan.qmc.Langevin:
            notices.append("Exchanges are biased where Max_Force shortens the Langevin step. HMC has no such bias.")
        return notices

    @property
    def in_lockstep(self) -> bool:
        return bool(self.exchanges or self.replicas)

    def memory(self) -> float:
        """The estimated bytes of this process, once its chains are started."""
        chain = self.walkers[0].chain
        return self._memory(chain.n_computed, chain.is_complex)

    def _memory(self, n_computed: int, is_complex: bool) -> float:
        of_chain = chain_memory(self.plan, self.interval.nwrap, n_computed, is_complex)
        size = PROCESS_BYTES + len(self.walkers) * (of_chain + table_memory(self.model, is_complex))
        if self.replicas:
            # Two replicas record on the way up and down, and the determinants need as much again.
            n_records = 8 * len(self.walkers[0].measured)
            size += n_records * self.replicas.entries_per_measurement * (16 if is_complex else 8)
        return size

    def start(self, positions: Sequence[Position], say: Callable[[str], None]) -> None:
        """Put the chains at these positions, with an interval at which their Green functions can be computed."""
        while True:
            # The closer estimate takes a look at every operator, so it is made only if the worst case does not fit.
            if self._memory(self.model.n_fl, is_complex=True) > available_memory(self._per_node):
                require_memory(self.plan, self._memory(*expected_arithmetic(self.plan)), self._per_node)
            for walker, position in zip(self.walkers, positions, strict=True):
                walker.start(position, self.interval.nwrap)
            if self.replicas:
                self.replicas.reset()
            cause = next((walker.failure for walker in self.walkers if walker.failure), None)
            if not self.together.maximum(cause is not None)[0]:
                return
            self.shorten(cause, say)

    def shorten(self, cause: str | None, say: Callable[[str], None]) -> None:
        """Shorten the interval if any rank of the set gives a cause."""
        if causes := self.ranks.total([cause] if cause else []):
            say(self.interval.shrink(causes[0]))

    def sweep(self, number: int) -> None:
        for walker in self.walkers:
            if self.exchanges and self.exchanges.precede(number):
                self.exchanges.run(walker)
            walker.sweep()
        if self.replicas:
            self.replicas.combine()

    def warm_up(self, _: int) -> None:
        for walker in self.walkers:
            if walker.warms_up:
                walker.sweep(measure=False)

    def imprecision(self, share_of_bin: float) -> str | None:
        """Why the sweeps so far must not reach a bin, if so."""
        limits = self.interval.limits
        causes = (each.failure or limits.exceeded(each.tally().engine, share_of_bin) for each in self.walkers)
        return next(filter(None, causes), None)

    def tally(self) -> Tally:
        """This process's figures of the open bin."""
        return sum((walker.tally() for walker in self.walkers), Tally())

    def bin(self) -> dict[str, Bin]:
        """Close the bin. The leader gets the mean over the set."""
        entanglement = self.replicas.bin() if self.replicas else {}
        bins = mean_bins([walker.bin() | entanglement for walker in self.walkers], self.ranks)
        if self.ranks.leads:
            require_finite(bins)
        return bins

    def close(self) -> None:
        for walker in self.walkers:
            walker.stop()
        if self.shared:
            self.shared.free()
