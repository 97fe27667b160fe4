"""What readers and writers of bins have in common, whatever the format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Protocol

import numpy as np

from Libraries.exceptions import InputError
from Libraries.storage.bins import Bin, arrays, with_arrays
from Libraries.storage.changes import Change
from Libraries.storage.messages import damaged
from Libraries.storage.parameters import Record

BLOCK_BYTES = 4 << 20
BLOCK_BINS = 1 << 14


class BinStore(ABC):
    """The bins that a directory held when it was opened. A run may go on adding to it; nothing needs closing.

    `names` are full names such as `Ener_scal`. `parameters` is {namelist: {name: value}} in lower case, with logicals
    as 0 and 1; it is empty for ALF's text bins. `format` is "hdf5" or "text".
    """

    format: str
    directory: Path
    names: tuple[str, ...]
    parameters: Record

    def count(self, name: str) -> int:
        """The number of whole bins."""
        return self._describe(self._known(name))[1]

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Bin:
        """The bins [start:stop], with a leading bin axis. `read(name, 0, 0)` gives shapes, lattice and labels."""
        layout, count = self._describe(self._known(name))
        length, done = len(range(count)[start:stop]), 0
        parts = {part: np.empty((length, *array.shape[1:]), array.dtype) for part, array in arrays(layout).items()}
        for block in self.chunks(name, start, stop):
            for part, array in arrays(block).items():
                parts[part][done : done + len(array)] = array
            done += len(block.sign)
        return with_arrays(layout, parts)

    def chunks(self, name: str, start: int = 0, stop: int | None = None) -> Iterator[Bin]:
        """The same bins in consecutive pieces of a few megabytes."""
        layout, count = self._describe(self._known(name))
        wanted = range(count)[start:stop]
        step = min(BLOCK_BINS, max(1, BLOCK_BYTES // (16 * int(np.prod(layout.values.shape[1:])))))
        for first in wanted[::step]:
            block = self._read(name, first, min(first + step, wanted.stop))
            for array in arrays(block).values():
                finite = np.isfinite(array).reshape(len(array), -1).all(axis=1)
                if not finite.all():
                    raise damaged(self._place(name), f"bin {first + finite.argmin() + 1} holds NaN or infinity")
            yield block

    def _known(self, name: str) -> str:
        if name not in self.names:
            raise InputError(f"{self.directory} has no bins of {name}. It has: {', '.join(self.names) or 'none'}.")
        return name

    @abstractmethod
    def _place(self, name: str) -> str:
        """Where an observable is stored, for messages."""

    @abstractmethod
    def _describe(self, name: str) -> tuple[Bin, int]:
        """A series of no bins that shows the layout, and the number of bins."""

    @abstractmethod
    def _read(self, name: str, start: int, stop: int) -> Bin: ...


class BinWriter(Protocol):
    def append(self, series: Mapping[str, Bin]) -> tuple[list[Change], dict[str, bytes]]:
        """The changes and the replaced files that add these checked bins. Commit them, or close the writer."""

    def committed(self) -> None:
        """The files now hold what `append` returned."""

    def close(self) -> list[Change]:
        """What remains to be committed."""
