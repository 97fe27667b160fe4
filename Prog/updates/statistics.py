"""What the schemes count, for `info`."""

from dataclasses import astuple, dataclass


@dataclass
class UpdateStatistics:
    """Totals over some sweeps. Those of several bins or chains add."""

    global_proposed: int = 0
    global_accepted: int = 0
    size_proposed: float = 0.0
    size_accepted: float = 0.0
    trajectories: int = 0
    trajectories_accepted: int = 0
    trajectories_abandoned: int = 0
    langevin_steps: int = 0
    langevin_time: float = 0.0
    force_sum: float = 0.0
    force_max: float = 0.0

    def __add__(self, other: "UpdateStatistics") -> "UpdateStatistics":
        total = UpdateStatistics(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))
        total.force_max = max(self.force_max, other.force_max)
        return total

    def lines(self) -> list[tuple[str, object]]:
        """(label, value) for each figure of a scheme that has run."""
        lines: list[tuple[str, object]] = []
        if self.global_proposed:
            lines.append(("Acceptance_Glob", self.global_accepted / self.global_proposed))
            lines.append(("Average cluster size", self.size_proposed / self.global_proposed))
        if self.global_accepted:
            lines.append(("Average accepted cluster size", self.size_accepted / self.global_accepted))
        if self.trajectories:
            lines.append(("Acceptance_HMC", self.trajectories_accepted / self.trajectories))
        if self.trajectories_abandoned:
            lines.append(("Diverged trajectories", self.trajectories_abandoned))
        if self.langevin_steps:
            lines.append(("Langevin mean force", self.force_sum / self.langevin_steps))
            lines.append(("Langevin max force", self.force_max))
            lines.append(("Langevin mean step", self.langevin_time / self.langevin_steps))
        return lines
