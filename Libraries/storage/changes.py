"""A change to a file that can be applied, recognised and undone, and a file object that collects one."""

import io
import os
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from Libraries.exceptions import CyalfError

ABSENT = -1  # The size of a file that does not exist.


class Patch(NamedTuple):
    """`old` is empty where the patch extends the file."""

    offset: int
    old: bytes
    new: bytes


class Change(NamedTuple):
    """Patches that do not overlap. A file never shrinks, and its extension is the first patch."""

    name: str
    old_size: int
    new_size: int
    patches: list[Patch]

    @classmethod
    def appending(cls, name: str, size: int, data: bytes) -> "Change":
        end = max(size, 0)
        return cls(name, size, end + len(data), [Patch(end, b"", data)])

    def apply(self, directory: Path, sync: bool) -> None:
        with opened(directory / self.name, os.O_WRONLY | os.O_CREAT) as descriptor:
            for patch in self.patches:
                write_at(descriptor, patch.new, patch.offset)
            if sync:
                os.fsync(descriptor)

    def undo(self, directory: Path) -> None:
        if self.old_size == ABSENT:
            (directory / self.name).unlink(missing_ok=True)
            return
        with opened(directory / self.name, os.O_RDWR) as descriptor:
            for offset, old, _ in self.patches:
                # A full copy-on-write disk refuses even to overwrite, so leave alone what was never changed.
                if os.pread(descriptor, len(old), offset) != old:
                    write_at(descriptor, old, offset)
            os.ftruncate(descriptor, self.old_size)
            os.fsync(descriptor)

    def explains(self, directory: Path) -> bool:
        """Whether the file is at some stage of this change, and so no other program has written to it since."""
        size = size_of(directory / self.name)
        if size == ABSENT or not self.old_size <= size <= self.new_size:
            return size == self.old_size
        with opened(directory / self.name, os.O_RDONLY) as descriptor:
            for offset, old, new in self.patches:
                found = os.pread(descriptor, len(new), offset)
                now, before, after = (
                    np.frombuffer(b, np.uint8, len(found)) for b in (found, old.ljust(len(new), b"\0"), new)
                )
                if not ((now == before) | (now == after)).all():
                    return False
        return True


class SizedFile(io.RawIOBase):
    """The position and size of a file object whose bytes come from `_bytes_at`. Past the end it reads zeros."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._position = 0

    @abstractmethod
    def _bytes_at(self, offset: int, length: int) -> bytearray:
        """These bytes, all of which lie before the end."""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        present = max(0, min(len(target), self.size - self._position))
        found = self._bytes_at(self._position, present) if present else bytearray()
        target[:] = found.ljust(len(target), b"\0")
        self._position += len(target)
        return len(target)


class PendingFile(SizedFile):
    """A file whose writes stay in memory until `take_change` hands them over."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.stored_size = size_of(path)
        self._writes: list[tuple[int, bytes]] = []
        super().__init__(max(self.stored_size, 0))

    def _bytes_at(self, offset: int, length: int) -> bytearray:
        found = bytearray()
        if offset < self.stored_size:
            with opened(self._path, os.O_RDONLY) as descriptor:
                found += os.pread(descriptor, length, offset)
        found = found.ljust(length, b"\0")
        for start, data in self._writes:
            overlay(found, offset, data, start)
        return found

    def writable(self) -> bool:
        return True

    def write(self, buffer: Any) -> int:
        data = bytes(buffer)
        self._writes.append((self._position, data))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        """Only ever extends: HDF5 records its own end and ignores what follows it."""
        self.size = max(self.size, self._position if size is None else size)
        return self.size

    def take_change(self) -> Change:
        """The writes so far. The caller applies them before this file is used again."""
        end = max(self.stored_size, 0)
        spans: list[list[int]] = []
        for start, stop in sorted((start, min(start + len(data), end)) for start, data in self._writes if start < end):
            if spans and start <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], stop)
            else:
                spans.append([start, stop])
        starts, old = [start for start, _ in spans], []
        if spans:
            with opened(self._path, os.O_RDONLY) as descriptor:
                old = [os.pread(descriptor, stop - start, start) for start, stop in spans]
        new, extension = [bytearray(data) for data in old], bytearray(self.size - end)
        for start, data in self._writes:
            overlay(extension, end, data, start)
            if start < end:
                index = bisect_right(starts, start) - 1
                overlay(new[index], starts[index], data, start)
        patches = [
            Patch(start, was, bytes(now)) for start, was, now in zip(starts, old, new, strict=True) if was != now
        ]
        change = Change(self._path.name, self.stored_size, self.size, [Patch(end, b"", bytes(extension)), *patches])
        self.stored_size, self._writes = self.size, []
        return change


def overlay(target: bytearray, target_offset: int, data: bytes, offset: int) -> None:
    """Copy the part that two stretches of a file have in common."""
    start, stop = max(target_offset, offset), min(target_offset + len(target), offset + len(data))
    if start < stop:
        target[start - target_offset : stop - target_offset] = data[start - offset : stop - offset]


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return ABSENT


def require_size(path: Path, size: int) -> None:
    if size_of(path) != size:
        raise CyalfError(
            f"Another program changed or removed {path} during the run, so the last bin was not stored. "
            "Make sure that only one job writes here, then start again."
        )


def write_at(descriptor: int, data: bytes, offset: int) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, offset)
        rest, offset = rest[written:], offset + written


def sync_names(directory: Path) -> None:
    with suppress(OSError), opened(directory, os.O_RDONLY) as descriptor:  # Some file systems cannot.
        os.fsync(descriptor)


@contextmanager
def opened(path: Path, flags: int) -> Iterator[int]:
    descriptor = os.open(path, flags, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
