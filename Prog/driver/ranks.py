"""The processes of a run. A serial run is a group of one, and needs no MPI library."""

import math
import os
import sys
import time
import traceback
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from Libraries.exceptions import CyalfError, InputError, is_remediable
from Prog.driver.mpi_library import prefer_the_launchers_library

if TYPE_CHECKING:
    import numpy as np
    from mpi4py import MPI
    from numpy.typing import NDArray

T = TypeVar("T")

# What launchers tell their processes. SLURM_NTASKS is not among them: a batch script has it too.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_YIELDING_SECONDS, _LONGEST_NAP = 2e-4, 2e-3

INSTALL_MPI = "Install cyalf with its extra, `pip install 'cyalf[mpi]'`, or on a cluster load its MPI and add mpi4py."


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


def launched_size() -> int | None:
    """The number of processes that a launcher started, 1 without one, None if it does not tell."""
    for name in _SIZE_VARIABLES:
        if os.environ.get(name, "").isdigit():
            return int(os.environ[name])
    return None if any(name in os.environ for name in _RANK_VARIABLES) else 1


def refuse_second_launch() -> None:
    if launched_size() != 1:
        raise InputError("A launcher has already started several processes. Leave out -n, or the launcher.")


def join_world(expected: int | None = None) -> Ranks:
    """All processes that were started together with this one. Their number is the launcher's, unless given."""
    if expected is None and (expected := launched_size()) != 1:
        prefer_the_launchers_library()
    if expected == 1:
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as failure:
        cause = "; ".join(str(failure).splitlines()[:3])
        raise CyalfError(
            f"A launcher started this run, but MPI is not usable ({cause}). {INSTALL_MPI} "
            "MPI4PY_LIBMPI can name the launcher's library."
        ) from None
    size = MPI.COMM_WORLD.size
    stated_rank = next((os.environ[name] for name in _RANK_VARIABLES if name in os.environ), "0")
    if (size != expected) if expected else (size == 1 and stated_rank != "0"):
        library = " ".join(MPI.Get_library_version().partition("\n")[0].strip("\0").split())
        raise CyalfError(
            f"The launcher started {expected or 'several'} processes, but MPI ({library}) connects {size}. "
            "Use the mpiexec that belongs to this library, or with srun its interface, such as --mpi=pmi2."
        )
    return Ranks(MPI.COMM_WORLD) if size > 1 else Ranks()


def print_failure(message: str) -> None:
    print(f"error: {message}", file=sys.stderr, flush=True)


@contextmanager
def failing_together(world: Ranks, report: Callable[[str], None] = print_failure) -> Iterator[None]:
    """If this rank fails, report why and end all of them: the others would wait for it for ever."""
    try:
        yield
    except BaseException as failure:
        if world.communicator is None:
            raise
        # Most failures strike every rank. The low ranks speak first, and their abort silences the rest.
        time.sleep(0.5 * math.log2(1 + world.rank))
        message = str(failure) if is_remediable(failure) else traceback.format_exc().rstrip()
        report(f"rank {world.rank}: {message}")
        # A launcher drops the output that it has not yet forwarded.
        time.sleep(0.1)
        world.communicator.Abort(1)
    world.free_parts()
