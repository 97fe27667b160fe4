"""The figures that a run reports about itself."""

from dataclasses import dataclass, field, fields

from Prog.engine.statistics import Statistics
from Prog.updates import UpdateStatistics

_LOW_SIGN = 0.1
_SWEEPS_TO_JUDGE_SIGN = 20
_LOW_ACCEPTANCE = 0.01
# A chain that accepts nothing in this many sweeps in a row is stuck.
SWEEPS_TO_JUDGE_CHAIN = 50


@dataclass
class Tally:
    """Totals over sweeps, which add over bins and chains. `sign` sums sgn Re W after each sweep."""

    engine: Statistics = field(default_factory=Statistics)
    updates: UpdateStatistics = field(default_factory=UpdateStatistics)
    sweeps: int = 0
    sign: int = 0
    exchanges_proposed: int = 0
    exchanges_accepted: int = 0
    stuck_chains: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def mean_sign(self) -> float:
        return self.sign / max(self.sweeps, 1)

    @property
    def exchange_acceptance(self) -> float:
        return self.exchanges_accepted / max(self.exchanges_proposed, 1)

    @property
    def is_still(self) -> bool:
        """Whether moves were tried, and all were rejected."""
        engine, updates = self.engine, self.updates
        tried = engine.proposed + engine.declined + updates.trajectories + updates.global_proposed
        return tried > 0 and not engine.accepted + updates.trajectories_accepted + updates.global_accepted

    def warnings(self) -> dict[str, str]:
        """What is amiss with the sampling, by topic."""
        found = {}
        if self.sweeps >= _SWEEPS_TO_JUDGE_SIGN and abs(self.mean_sign) < _LOW_SIGN:
            found["sign"] = (
                f"The average sign is {self.mean_sign:.2f} after {self.sweeps} sweeps, and errors grow as 1/sign. "
                "Consider a smaller Beta or lattice, or another decoupling."
            )
        if self.stuck_chains:
            found["stuck"] = (
                f"A chain has accepted no move in {SWEEPS_TO_JUDGE_CHAIN} sweeps. Its bins repeat one configuration, "
                "so means and errors are wrong. Make the moves smaller, and start in a new directory."
            )
        updates = self.updates
        # The moves, how many were accepted and proposed, how many it takes to judge, and the remedy.
        for moves, accepted, proposed, enough, remedy in (
            ("moves on a slice", self.engine.accepted, self.engine.proposed, 10_000, "Lower Amplitude, or their size"),
            ("trajectories", updates.trajectories_accepted, updates.trajectories, 30, "Lower Delta_t_Langevin_HMC"),
            ("global moves", updates.global_accepted, updates.global_proposed, 300, "Make them smaller"),
            ("exchanges", self.exchanges_accepted, self.exchanges_proposed, 300, "Bring the sets closer together"),
        ):
            if proposed >= enough and accepted < _LOW_ACCEPTANCE * proposed:
                found[moves] = f"Only {accepted} of {proposed} {moves} were accepted. {remedy}."
        return found

    def summary(self) -> str:
        """The figures of the progress display."""
        figures = [f"sign {self.mean_sign:.2f}"]
        moves = (
            (self.engine.accepted, self.engine.proposed),
            (self.updates.trajectories_accepted, self.updates.trajectories),
            (self.updates.global_accepted, self.updates.global_proposed),
        )
        figures += [f"acceptance {accepted / proposed:.2f}" for accepted, proposed in moves if proposed][:1]
        return ", ".join([*figures, f"precision {self.engine.green.mean:.0e}"])
