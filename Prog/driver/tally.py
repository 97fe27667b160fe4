"""The figures that a run reports about itself."""

from dataclasses import dataclass, field, fields

from Prog.engine.statistics import Statistics
from Prog.updates import UpdateStatistics

_LOW_SIGN = 0.1
_SWEEPS_TO_JUDGE_SIGN = 20


@dataclass
class Tally:
    """Totals over sweeps, which add over bins and chains. `sign` sums sgn Re W after each sweep."""

    engine: Statistics = field(default_factory=Statistics)
    updates: UpdateStatistics = field(default_factory=UpdateStatistics)
    sweeps: int = 0
    sign: int = 0
    exchanges_proposed: int = 0
    exchanges_accepted: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def mean_sign(self) -> float:
        return self.sign / max(self.sweeps, 1)

    @property
    def exchange_acceptance(self) -> float:
        return self.exchanges_accepted / max(self.exchanges_proposed, 1)

    def sign_warning(self) -> str | None:
        if self.sweeps < _SWEEPS_TO_JUDGE_SIGN or abs(self.mean_sign) >= _LOW_SIGN:
            return None
        return (
            f"The average sign is {self.mean_sign:.2f} after {self.sweeps} sweeps, and errors grow as 1/sign. "
            "Consider a smaller Beta or lattice, or another decoupling."
        )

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
