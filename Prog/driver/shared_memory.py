"""Read-only tables that the ranks of a node hold once."""

import hashlib
import math
import os
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Prog.driver.ranks import Ranks

if TYPE_CHECKING:
    from mpi4py import MPI

CHUNK_VARIABLE = "ALF_SHM_CHUNK_SIZE_GB"
_ALIGNMENT = 64


def chunk_bytes() -> int:
    """The size of a chunk of shared memory that the environment asks for; 0 for no sharing."""
    text = os.environ.get(CHUNK_VARIABLE, "").strip() or "0"
    try:
        return max(0, math.ceil(float(text) * 2**30))
    except (ValueError, OverflowError):
        raise InputError(f"{CHUNK_VARIABLE} is {text!r}. Set it to a number of GB, such as 1.0, or unset it.") from None


class SharedTables:
    """Moves tables into MPI windows. All ranks of the node offer the same tables in the same order."""

    def __init__(self, node: Ranks, chunk: int) -> None:
        self.node = node
        self.chunk = chunk
        self._windows: list[MPI.Win] = []
        self._free: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._tables: dict[tuple[Any, ...], NDArray[Any]] = {}

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self._tables.values())

    def __call__(self, table: NDArray[Any]) -> NDArray[Any]:
        order: Literal["C", "F"] = "F" if np.isfortran(table) else "C"
        # A chain that is built again offers its tables again.
        key = (table.shape, table.dtype, order, hashlib.sha256(table.ravel(order).data).digest())
        if self.node.total(int(key not in self._tables)):
            shared = self._allocate(table.nbytes).view(table.dtype).reshape(table.shape, order=order)
            if self.node.leads:
                shared[...] = table
            self.node.barrier()
            self._tables[key] = shared
        return self._tables[key]

    def _allocate(self, size: int) -> NDArray[np.uint8]:
        if size > self._free.size:
            from mpi4py import MPI

            assert isinstance(self.node.communicator, MPI.Intracomm)
            window_size = max(size + _ALIGNMENT, self.chunk) if self.node.leads else 0
            window = MPI.Win.Allocate_shared(window_size, comm=self.node.communicator)
            self._windows.append(window)
            memory = np.asarray(window.Shared_query(0)[0], np.uint8)
            self._free = memory[self.node.broadcast(-memory.ctypes.data % _ALIGNMENT) :]
        block, self._free = self._free[:size], self._free[size + -size % _ALIGNMENT :]
        return block

    def free(self) -> None:
        """Release the memory, once no chain uses the tables."""
        self._tables.clear()
        while self._windows:
            self._windows.pop().Free()
