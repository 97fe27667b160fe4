"""When a bin's Green functions are too imprecise, and what to do about it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from Libraries.exceptions import PrecisionError

if TYPE_CHECKING:
    from Prog.engine.statistics import Statistics


@dataclass(frozen=True)
class Limits:
    """On the difference between propagated and recomputed entries of G: its mean over a bin, and its maximum."""

    mean: float
    maximum: float

    def exceeded(self, statistics: "Statistics", share_of_bin: float) -> str | None:
        """The figure at fault. Part of a bin fails only if the whole would, so it does not matter when one looks."""
        figures = (
            ("the mean Precision Green", statistics.green.mean, self.mean / share_of_bin),
            ("the mean Precision tau", statistics.tau.mean, self.mean / share_of_bin),
            ("the largest Precision Green", statistics.green.largest, self.maximum),
            ("the largest Precision tau", statistics.tau.largest, self.maximum),
            ("the largest Precision Phase", statistics.phase_max, self.maximum),
        )
        return next((f"{label} is {value:.1e}" for label, value, limit in figures if not value <= limit), None)


DEGRADED = Limits(mean=1e-7, maximum=1e-2)
LOST = Limits(mean=1e-4, maximum=1.0)


class Interval:
    """The stabilization interval of a parameter set. It shrinks when the precision degrades, unless it is fixed."""

    def __init__(self, nwrap: int, n_slices: int, fixed: bool, langevin: bool) -> None:
        self.nwrap = nwrap
        self._n_slices = n_slices
        self._fixed, self._langevin = fixed, langevin

    @property
    def can_shrink(self) -> bool:
        return not self._fixed and min(self.nwrap, self._n_slices) > 1

    @property
    def limits(self) -> Limits:
        """What a bin must meet."""
        return DEGRADED if self.can_shrink else LOST

    @property
    def advice(self) -> str:
        if self._fixed and min(self.nwrap, self._n_slices) > 1:
            return "Lower Nwrap, or leave it to the run with Fixed_Nwrap = .F."
        if self._langevin:
            return "The fields may have run away: lower Delta_t_Langevin_HMC or Max_Force, or else Dtau."
        return "A single time slice spans too many scales: lower Dtau, or use another decoupling."

    def shrink(self, cause: str) -> str:
        """Shorten the interval and say so, or give up."""
        old = self.nwrap
        if not self.can_shrink:
            raise PrecisionError(
                f"With Nwrap = {old}, {cause}. The run stops, and the open bin is not written. {self.advice}"
            )
        self.nwrap = 2 * min(old, self._n_slices) // 3
        return f"With Nwrap = {old}, {cause}. The bin starts again with Nwrap = {self.nwrap}."
