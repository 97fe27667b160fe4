"""The files of a directory as one commit left them, while a run goes on or after it was killed.

A snapshot takes no lock and writes nothing. After each read it looks into the journal, where a writer puts the old
bytes before it overwrites them, and restores those in memory.
"""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from Libraries.exceptions import CyalfError
from Libraries.storage.changes import ABSENT, Change, SizedFile, opened, overlay, size_of
from Libraries.storage.journal import JOURNAL, read_header, read_records

ATTEMPTS = 50
Result = TypeVar("Result")


class Snapshot:
    def __init__(self, directory: Path, resources: ExitStack) -> None:
        self.directory = directory
        self._resources = resources
        self._path = directory / JOURNAL
        self._old_sizes: dict[str, int] = {}
        self._old_bytes: dict[str, dict[tuple[int, int], bytes]] = {}  # The oldest comes first.
        self._unguarded: dict[Path, tuple[int, ...] | None] = {}
        self._journal: int | None
        try:
            self._journal = resources.enter_context(opened(self._path, os.O_RDONLY))
        except FileNotFoundError:
            self._journal = None
            return
        header = read_header(self._path, self._journal)
        records, self._read_to = read_records(self._path, self._journal, header[1])
        changes = [change for record in records for change in record]
        if len(records) == 1:
            # If the header stands still, this record may be a dead job's, and ALF may have run here since.
            explained = [change for change in changes if change.explains(directory)]
            if read_header(self._path, self._journal) == header:
                changes = explained
        self._remember(changes)

    def sizes(self, wanted: Callable[[str], bool]) -> dict[str, int]:
        """The size of each file whose name is wanted."""
        files = [path for path in self.directory.iterdir() if wanted(path.name) and path.is_file()]
        now = {path.name: size_of(path) for path in sorted(files)}
        self._catch_up()
        then = {name: self._old_sizes.get(name, size) for name, size in now.items()}
        return {name: size for name, size in then.items() if size != ABSENT}

    def open(self, name: str) -> SizedFile:
        path = self.directory / name
        if self._journal is None:
            self._unguarded[path] = _signature(path)
        descriptor = self._resources.enter_context(opened(path, os.O_RDONLY))
        size = os.fstat(descriptor).st_size
        self._catch_up()
        return _PastFile(self, name, descriptor, self._old_sizes.get(name, size))

    def is_valid(self) -> bool:
        """Whether the journal has covered every write so far."""
        if self._journal is None:
            return not self._path.exists() and all(_signature(path) == was for path, was in self._unguarded.items())
        try:
            return os.path.samestat(os.fstat(self._journal), self._path.stat())
        except OSError:
            return False

    def read(self, name: str, descriptor: int, offset: int, length: int) -> bytearray:
        found = bytearray(os.pread(descriptor, length, offset).ljust(length, b"\0"))
        self._catch_up()
        if not self.is_valid():
            return bytearray(length)  # HDF5 rejects zeros cleanly, which it may not do with a mix of two states.
        for (start, _), old in reversed(self._old_bytes.get(name, {}).items()):
            overlay(found, offset, old, start)
        return found

    def _catch_up(self) -> None:
        if self._journal is not None:
            records, self._read_to = read_records(self._path, self._journal, self._read_to)
            self._remember([change for record in records for change in record])

    def _remember(self, changes: list[Change]) -> None:
        for name, old_size, _, patches in changes:
            size = self._old_sizes.setdefault(name, old_size)
            for offset, old, _ in patches:
                if old and offset < size:
                    self._old_bytes.setdefault(name, {}).setdefault((offset, len(old)), old)


class _PastFile(SizedFile):
    def __init__(self, snapshot: Snapshot, name: str, descriptor: int, size: int) -> None:
        super().__init__(size)
        self._source = snapshot, name, descriptor

    def _bytes_at(self, offset: int, length: int) -> bytearray:
        snapshot, name, descriptor = self._source
        return snapshot.read(name, descriptor, offset, length)


def consistently(directory: Path, read: Callable[[Snapshot], Result]) -> Result:
    """Repeat `read` until it has seen a single state of the directory."""
    for attempt in range(ATTEMPTS):
        with ExitStack() as resources:
            try:
                snapshot = Snapshot(directory, resources)
            except FileNotFoundError:  # A new job is recovering the directory.
                continue
            try:
                result = read(snapshot)
            except (CyalfError, OSError):
                if snapshot.is_valid():
                    raise
            else:
                if snapshot.is_valid():
                    return result
        time.sleep(0.002 * attempt)
    raise CyalfError(f"The bins in {directory} change faster than they can be read. Try again when the run has ended.")


def _signature(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
