"""When to leave a bin or a run, and how the ranks agree on it."""

import math
import time
from collections.abc import Callable
from enum import IntEnum

from Prog.driver.ranks import Ranks

# Ranks that exchange nothing compare their verdicts about this often, so that they rarely wait for each other.
_SECONDS_BETWEEN_POLLS = 1.0


class Verdict(IntEnum):
    """What interrupts a bin. Among ranks the largest holds."""

    GO_ON = 0
    IMPRECISE = 1
    OUT_OF_TIME = 2
    SIGNAL = 3


class Stopping:
    """Watches for a request to stop and for the end of CPU_MAX, on behalf of ranks that stop together."""

    def __init__(self, ranks: Ranks, requested: Callable[[], bool], started: float, hours: float) -> None:
        self.ranks = ranks
        self.requested = requested
        self.deadline = started + 3600 * hours if hours > 0 else math.inf

    def verdict(self, seconds_needed: float = 0.0) -> Verdict:
        """This rank's view of work that would take that long."""
        if self.requested():
            return Verdict.SIGNAL
        return Verdict.OUT_OF_TIME if time.monotonic() + seconds_needed >= self.deadline else Verdict.GO_ON

    def agreed(self, verdict: Verdict) -> Verdict:
        return Verdict(int(self.ranks.maximum(verdict)[0]))

    def repeat(
        self, count: int, step: Callable[[int], None], review: Callable[[int], Verdict], in_lockstep: bool
    ) -> Verdict:
        """Call step(1) … step(count) on all ranks, and review(steps done) now and then, unless a rank objects.

        Steps that communicate must be taken in lockstep. Otherwise a rank that has to stop waits for the next poll.
        """
        done, stride = 0, 1
        while done < count:
            began, verdict, poll_at = time.monotonic(), Verdict.GO_ON, min(done + stride, count)
            while done < poll_at and not verdict:
                done += 1
                step(done)
                if done < count:
                    verdict = self.verdict()
            largest, seconds = self.ranks.maximum(max(verdict, review(done)), time.monotonic() - began)
            if largest:
                return Verdict(int(largest))
            if not in_lockstep:
                stride = max(1, min(8 * stride, int(stride * _SECONDS_BETWEEN_POLLS / max(seconds, 1e-9))))
        return Verdict.GO_ON
