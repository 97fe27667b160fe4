"""Which MPI library a process loads that a launcher has started.

Left alone, mpi4py takes the MPICH that the `mpi` extra puts into the environment, whatever the launcher.
"""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

_OPEN_MPI = "libmpi.so.40"
_MPICH = "libmpi.so.12"  # Also Intel MPI, MVAPICH, and Cray's cray-mpich-abi.
_CHOICE = "MPI4PY_LIBMPI"


def _candidates(environment: Mapping[str, str]) -> list[str]:
    """The libraries that fit the launcher, best first. An empty list leaves the choice to mpi4py."""
    is_hydra = "MPI_LOCALNRANKS" in environment
    is_open_mpi = "OMPI_COMM_WORLD_SIZE" in environment
    names = [_OPEN_MPI] if is_open_mpi else [_MPICH] if is_hydra else [_OPEN_MPI, _MPICH]
    # This is where a cluster's module puts its MPI.
    folders = filter(None, environment.get("LD_LIBRARY_PATH", "").split(os.pathsep))
    found = [str(path) for folder in folders for name in names if (path := Path(folder, name)).exists()]
    if is_open_mpi or ("PMIX_RANK" in environment and not is_hydra):
        # The extra's MPICH aborts under PMIx, so it is no last resort. A bare name is looked up by the system.
        found += [str(Path(sys.prefix, "lib", _OPEN_MPI)), *names]
    return found


def prefer_the_launchers_library() -> None:
    """To be called before mpi4py loads MPI. A user's choice stands, as does the library that mpi4py was built for."""
    if sys.platform == "linux" and (found := _candidates(os.environ)):
        os.environ.setdefault(_CHOICE, os.pathsep.join(found))
