"""Precision, acceptance and timing figures of one or several chains."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

PHASES = ("update", "wrap", "stabilize", "measure", "time-displaced")


@dataclass(frozen=True)
class Deviation:
    """How far propagated Green functions were from recomputed ones: the mean and the largest entry."""

    total: float = 0.0
    largest: float = 0.0
    count: float = 0.0

    @property
    def mean(self) -> float:
        return self.total / self.count if self.count else 0.0

    def __add__(self, other: "Deviation") -> "Deviation":
        return Deviation(self.total + other.total, max(self.largest, other.largest), self.count + other.count)


@dataclass(frozen=True)
class Statistics:
    """`declined` counts the flips that Propose_S0 did not propose. `seconds` and `flops` go by PHASES."""

    green: Deviation = Deviation()
    tau: Deviation = Deviation()
    phase_max: float = 0.0
    proposed: int = 0
    accepted: int = 0
    declined: int = 0
    seconds: NDArray[np.float64] = field(default_factory=lambda: np.zeros(len(PHASES)))
    flops: NDArray[np.float64] = field(default_factory=lambda: np.zeros(len(PHASES)))

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.green + other.green,
            self.tau + other.tau,
            max(self.phase_max, other.phase_max),
            self.proposed + other.proposed,
            self.accepted + other.accepted,
            self.declined + other.declined,
            self.seconds + other.seconds,
            self.flops + other.flops,
        )

    @property
    def acceptance(self) -> float | None:
        return self.accepted / self.proposed if self.proposed else None

    def lines(self, dgemm_rate: float | None = None) -> list[tuple[str, str]]:
        """(label, value) for `info`. The rate is in floating-point operations per second."""
        lines = [
            ("Precision Green  Mean, Max", f"{self.green.mean:.3e} {self.green.largest:.3e}"),
            ("Precision Phase, Max", f"{self.phase_max:.3e}"),
        ]
        if self.tau.count:
            lines.append(("Precision tau    Mean, Max", f"{self.tau.mean:.3e} {self.tau.largest:.3e}"))
        if self.proposed:
            lines.append(("Acceptance", f"{self.acceptance:.6f}"))
            lines.append(("Effective Acceptance", f"{self.accepted / (self.proposed + self.declined):.6f}"))
        for name, seconds, flops in zip(PHASES, self.seconds, self.flops, strict=True):
            share = f", {flops / seconds / dgemm_rate:.0%} of the dgemm rate" if dgemm_rate and seconds else ""
            lines.append((f"Time {name}", f"{seconds:.4f} s{share}"))
        return lines
