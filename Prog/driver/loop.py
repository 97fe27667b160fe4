"""The loop over bins."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from Libraries.storage import RunDirectory, ScalarBin
from Libraries.storage.decision import record_decision
from Prog.driver.checkpoints import Origin, configurations
from Prog.driver.ensemble import Ensemble
from Prog.driver.progress import Progress
from Prog.driver.stopping import Stopping, Verdict
from Prog.driver.tally import SWEEPS_TO_JUDGE_CHAIN, Tally
from Prog.driver.walker import Position

# A bin is begun only if this many times the duration of the last one is left of CPU_MAX.
_TIME_MARGIN = 1.1


class BinLoop:
    """Makes bins from the chains at `positions`. Only the leader of a set has a `directory`.

    A bin that is left open is dropped as a whole, so that the next run makes it again, bit for bit.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        positions: list[Position],
        origin: Origin,
        directory: RunDirectory | None,
        stopping: Stopping,
        progress: Progress,
        say: Callable[[str], None],
    ) -> None:
        self.ensemble, self.positions = ensemble, positions
        self._origin, self._directory = origin, directory
        self._stopping, self._progress, self._say = stopping, progress, say
        self.n_bins = 0
        self.tally = Tally()
        self._imprecision: str | None = None
        self._reported: set[str] = set()
        self._still_sweeps = [0] * len(ensemble.walkers)

    def run(self) -> Verdict:
        """Return what ended the run, or GO_ON if it has made its NBin bins."""
        ensemble, qmc = self.ensemble, self.ensemble.plan.qmc
        seconds_per_bin = 0.0
        while qmc.CPU_MAX or self.n_bins < qmc.NBin:
            verdict = self._stopping.agreed(self._stopping.verdict(_TIME_MARGIN * seconds_per_bin))
            verdict = verdict or self._warm_up()
            began = time.monotonic()
            verdict = verdict or self._stopping.repeat(qmc.NSweep, ensemble.sweep, self._review, ensemble.in_lockstep)
            if verdict == Verdict.IMPRECISE:
                ensemble.shorten(self._imprecision, self._say)
                ensemble.start(self.positions, self._say)
            elif verdict:
                return verdict
            else:
                self._commit()
                seconds_per_bin = time.monotonic() - began
        return Verdict.GO_ON

    def _warm_up(self) -> Verdict:
        ensemble, count = self.ensemble, self.ensemble.plan.run.Warmup_sweeps
        if self.n_bins or ensemble.plan.request.frozen:
            return Verdict.GO_ON
        # Sets that exchange wait for each other, whichever has the new chains.
        count = int(ensemble.together.maximum(count * any(walker.warms_up for walker in ensemble.walkers))[0])
        verdict = self._stopping.repeat(count, ensemble.warm_up, lambda done: self._judge(done / count), False)
        if not verdict:
            for walker in ensemble.walkers:
                walker.reset_tally()
        return verdict

    def _judge(self, share_of_bin: float) -> Verdict:
        self._imprecision = self.ensemble.imprecision(share_of_bin)
        return Verdict.IMPRECISE if self._imprecision else Verdict.GO_ON

    def _review(self, sweeps_done: int) -> Verdict:
        share = sweeps_done / self.ensemble.plan.qmc.NSweep
        verdict = self._judge(share)
        if self._progress.due and not verdict:
            tally = self.tally + self.ensemble.tally()
            self._progress.show(self.n_bins + share, tally.summary())
            self._watch(tally)
        return verdict

    def _watch(self, tally: Tally) -> None:
        for topic, warning in tally.warnings().items():
            if topic not in self._reported and not self.ensemble.plan.request.frozen:
                self._reported.add(topic)
                self._say(warning)

    def _count_stuck_chains(self) -> int:
        """Of this process, at the end of a bin. The mean over all ranks would hide a single one."""
        tallies = zip(self._still_sweeps, (walker.tally() for walker in self.ensemble.walkers), strict=True)
        self._still_sweeps = [before + tally.sweeps if tally.is_still else 0 for before, tally in tallies]
        return sum(sweeps >= SWEEPS_TO_JUDGE_CHAIN for sweeps in self._still_sweeps)

    def _commit(self) -> None:
        ensemble, ranks = self.ensemble, self.ensemble.ranks
        tally = ranks.total(replace(ensemble.tally(), stuck_chains=self._count_stuck_chains()))
        bins = ensemble.bin()
        positions = [walker.position() for walker in ensemble.walkers]
        wire_type = ensemble.walkers[0].wire_type
        gathered = ranks.gather([replace(each, fields=each.fields.astype(wire_type)) for each in positions])
        if self._directory:
            if ensemble.exchanges:
                bins["Acc_Temp_scal"] = ScalarBin(np.array([tally.exchange_acceptance], complex), 1.0)
            of_set = [position for of_rank in gathered for position in of_rank]
            checkpoints = configurations(ensemble.plan, self._origin, ensemble.interval.nwrap, of_set)
            self._directory.commit(bins, checkpoints, _agree=self._agree if ensemble.exchanges else None)
        self.positions = positions
        self.n_bins += 1
        self.tally += tally
        self._watch(self.tally)

    def _agree(self, fingerprint: str, sync: bool) -> None:
        """Sets that exchange commit as one, since their configurations belong together."""
        assert self.ensemble.exchanges
        leaders = self.ensemble.exchanges.ring
        leaders.barrier()
        if fingerprints := leaders.gather(fingerprint):
            record_decision(self.ensemble.plan.request.directory, fingerprints, sync)
        leaders.barrier()
