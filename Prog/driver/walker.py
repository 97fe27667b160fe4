"""One Markov chain with its updates and measurements."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import PrecisionError
from Libraries.storage.bins import Bin
from Prog.driver.plan import Plan
from Prog.driver.tally import Tally
from Prog.engine.chain import Chain
from Prog.fields import CONTINUOUS
from Prog.observables import Measurements
from Prog.updates import Sampler

Recorder = Callable[[NDArray[Any], complex], None]
Share = Callable[[NDArray[Any]], NDArray[Any]]


@dataclass(frozen=True)
class Position:
    """All that decides a chain's future: its fields, the states of its generator and schemes, and any warm-up."""

    fields: NDArray[np.float64]
    generator: dict[str, Any]
    sampler: dict[str, Any] = field(default_factory=dict)
    warms_up: bool = False


class Walker:
    """After lost precision a walker keeps the cause in `failure` and does nothing more, until it is started again.

    It raises no exception then, since the other ranks go on talking to this one up to the next poll.
    """

    chain: Chain

    def __init__(self, plan: Plan, recorder: Recorder | None = None, share: Share | None = None) -> None:
        ham, self.model = plan.ham, plan.ham.freeze()
        self.plan, self._recorder, self._share = plan, recorder, share
        self.sampler = Sampler(plan.qmc, ham, self.model, plan.request.frozen)
        assert self.sampler.schedule.measured is not None
        self.measured = self.sampler.schedule.measured[:: plan.run.Measure_every]
        observables = ham.all_observables()
        self.measurements = Measurements(observables, self.model, bool(plan.qmc.Ltau), ham.obser, ham.obser_t)
        self.rng = np.random.Generator(np.random.PCG64(0))
        # The type in which its fields travel to other ranks.
        self.wire_type = np.float64 if CONTINUOUS in self.model.field_types else np.int8
        self.failure: str | None = None
        self.warms_up = False
        self._tally = Tally()

    def start(self, position: Position, nwrap: int) -> None:
        """Go to this position, and forget what was measured since the last bin."""
        self.stop()
        self.rng.bit_generator.state = position.generator
        self.sampler.restore(position.sampler)
        self.failure, self.warms_up, self._tally = None, position.warms_up, Tally()
        measurements = self.measurements
        with self.guarded():
            self.chain = Chain(
                self.model,
                position.fields,
                self.rng,
                schedule=replace(self.sampler.schedule, nwrap=nwrap, measured=self.measured),
                equal_time=measurements.equal_time,
                displaced=measurements.displaced,
                observer=self._observe if self._recorder else measurements.observer,
                observer_t=measurements.observer_t,
                detect_symmetries=self.plan.run.Detect_symmetries,
                share=self._share,
            )
            measurements.attach(self.chain)
            measurements.bin(self.chain)

    def stop(self) -> None:
        """Release the chain's memory."""
        self.measurements.attach(None)
        vars(self).pop("chain", None)

    def position(self) -> Position:
        return Position(np.array(self.chain.fields), dict(self.rng.bit_generator.state), self.sampler.state())

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except PrecisionError:
            self.failure = "the Green function is not finite"

    def sweep(self, measure: bool = True) -> None:
        if self.failure is None:
            with self.guarded():
                self.sampler.sweep(self.chain, self.rng, measure)
                self._tally.sweeps += 1
                self._tally.sign += 1 if self.chain.phase.real >= 0 else -1

    def count_exchange(self, accepted: bool) -> None:
        self._tally.exchanges_proposed += 1
        self._tally.exchanges_accepted += accepted

    def tally(self) -> Tally:
        """The figures since the last bin."""
        self._tally += Tally(self.sampler.engine_statistics(self.chain), self.sampler.statistics())
        return self._tally

    def reset_tally(self) -> None:
        self.tally()
        self._tally = Tally()

    def bin(self) -> dict[str, Bin]:
        self.reset_tally()
        return self.measurements.bin(self.chain)

    def _observe(self, time_slice: int, green: NDArray[Any], weight: complex) -> None:
        assert self._recorder is not None
        self._recorder(green, weight)
        if self.measurements.observer:
            self.measurements.observer(time_slice, green, weight)
