"""How the processes that a launcher has started find each other, and fail as one."""

import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from Libraries.exceptions import CyalfError, InputError, is_remediable, message_of
from Prog.driver.mpi_library import prefer_the_launchers_library
from Prog.driver.ranks import Ranks

# What launchers tell their processes. SLURM_NTASKS is not among them: a batch script has it too.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")

INSTALL_MPI = "Run `pip install mpi4py cloudpickle mpich`. On a cluster, load its MPI and leave out mpich."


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
        message = message_of(failure) if is_remediable(failure) else traceback.format_exc().rstrip()
        report(f"rank {world.rank}: {message}")
        # A launcher drops the output that it has not yet forwarded.
        time.sleep(0.1)
        world.communicator.Abort(1)
    world.free_parts()
