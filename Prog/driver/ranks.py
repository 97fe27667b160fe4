"""The processes of a run. A serial run is a group of one, and needs no MPI library."""

import os
import time
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from mpi4py import MPI
    from numpy.typing import NDArray

T = TypeVar("T")

_YIELDING_SECONDS, _LONGEST_NAP = 2e-4, 2e-3


class Ranks:
    """A group of processes, of which rank 0 is the leader. All of them make the same calls in the same order."""

    def __init__(self, communicator: "MPI.Comm | None" = None) -> None:
        self.communicator = communicator
        self.rank = 0 if communicator is None else communicator.rank
        self.size = 1 if communicator is None else communicator.size
        self._parts: list[Ranks] = []

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def split(self, color: int) -> "Ranks":
        """The ranks that give the same color, in their present order."""
        return self._part(self.communicator and self.communicator.Split(color, self.rank))

    def on_this_node(self) -> "Ranks":
        """The ranks that share this one's memory."""
        if self.communicator is None:
            return self
        from mpi4py import MPI

        return self._part(self.communicator.Split_type(MPI.COMM_TYPE_SHARED, self.rank))

    def _part(self, communicator: "MPI.Comm | None") -> "Ranks":
        self._parts.append(Ranks(communicator))
        return self._parts[-1]

    def free_parts(self) -> None:
        """Release the groups made from this one: MPI has room for about 2000."""
        for part in self._parts:
            part.free_parts()
            if part.communicator is not None:
                part.communicator.Free()
        self._parts.clear()

    def barrier(self) -> None:
        if self.communicator is not None:
            _wait(self.communicator.Ibarrier().Test)

    def broadcast(self, value: Any) -> Any:
        """The leader's value."""
        self.barrier()
        return value if self.communicator is None else self.communicator.bcast(value)

    def scatter(self, values: Sequence[T]) -> T:
        """This rank's entry of the leader's list."""
        return values[0] if self.communicator is None else self.communicator.scatter(values if self.leads else None)

    def gather(self, value: T) -> list[T]:
        """All values on the leader, none on the others."""
        return [value] if self.communicator is None else self.communicator.gather(value) or []

    def total(self, value: T) -> T:
        """The sum of small objects, on all ranks."""
        self.barrier()
        return value if self.communicator is None else self.communicator.allreduce(value)

    def sum_on_leader(self, values: "NDArray[np.complex128]") -> None:
        """Add the others' values to the leader's, in place."""
        if self.communicator is not None:
            from mpi4py import MPI

            self.communicator.Reduce(*((MPI.IN_PLACE, values) if self.leads else (values, None)))

    def maximum(self, *values: float) -> list[float]:
        """The largest of each value, on all ranks."""
        if self.communicator is None:
            return list(values)
        from mpi4py import MPI

        largest = array("d", values)
        _wait(self.communicator.Iallreduce(MPI.IN_PLACE, largest, MPI.MAX).Test)
        return largest.tolist()

    def swap(self, value: T, partner: int) -> T:
        """Give a value to the partner, which makes the same call, and return the partner's."""
        assert self.communicator is not None
        sending = self.communicator.isend(value, partner)
        _wait(partial(self.communicator.Iprobe, partner))
        received = self.communicator.recv(source=partner)
        _wait(sending.Test)
        return received


def _wait(is_done: Callable[[], bool]) -> None:
    """MPI's own waits spin, which starves the awaited rank if there are more ranks than free cores."""
    began = time.monotonic()
    while not is_done():
        waited = time.monotonic() - began
        if waited < _YIELDING_SECONDS:
            os.sched_yield()
        else:
            time.sleep(min(waited / 20, _LONGEST_NAP))
